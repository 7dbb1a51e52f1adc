"""Public tables with their true types and gaps, and the models to compare with."""

import csv
import gzip
import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from .common import DATA

FOLDER = DATA / "tables"
C, R = "classification", "regression"
ATTRIBUTE = re.compile(r"@attribute\s+('[^']*'|\S+)\s*(.*)", re.IGNORECASE)


class Table(NamedTuple):
    file: str
    task: str
    target: int = -1  # the position of its column
    identifiers: tuple = ()  # columns to drop


TABLES = {
    "credit-a": Table("credit.a.arff.gz", C),
    "credit-g": Table("credit.g.arff.gz", C),
    "colic": Table("colic.arff.gz", C),
    "bands": Table("cylinder.bands.arff.gz", C, -1, ("timestamp", "cylinder_number", "job_number")),
    "sick": Table("sick.arff.gz", C),
    "adult": Table("adult-test.csv.gz", C),
    "spambase": Table("spambase.arff.gz", C),
    "cmc": Table("cmc.arff.gz", C),
    "vehicle": Table("vehicle.arff.gz", C),
    "eucalyptus": Table("eucalyptus.arff.gz", C),
    "abalone": Table("abalone.arff.gz", R),
    "autompg": Table("autompg.arff.gz", R),
    "california": Table("cal.housing.arff.gz", R),
    "cpu-act": Table("cpu.act.arff.gz", R),
    "house8L": Table("house8L.arff.gz", R),
    "socmob": Table("socmob.arff.gz", R),
}


def load(table, max_rows=1500, folder=FOLDER):
    """X and y. A larger table gives a fixed sample."""
    path = folder / table.file
    frame = _arff(path) if ".arff" in path.suffixes else _csv(path)
    target = frame.columns[table.target]
    frame = frame.dropna(subset=target)
    if len(frame) > max_rows:
        frame = frame.sample(max_rows, random_state=0)
    frame = frame.reset_index(drop=True)
    y = frame[target].to_numpy(dtype=str if table.task == C else float)
    return frame.drop(columns=[target, *table.identifiers]), y


def boosting(task):
    kind = HistGradientBoostingClassifier if task == C else HistGradientBoostingRegressor
    # scikit-learn 1.9.1 fails on a column that is all NaN
    filled = ("filled", "passthrough", lambda X: list(X.columns[X.notna().any()]))
    keep = ColumnTransformer([filled], verbose_feature_names_out=False)
    return make_pipeline(keep.set_output(transform="pandas"), kind(random_state=0))


def catboost(task):
    """CatBoost's defaults on one thread. It wants categories as text, without gaps."""
    from catboost import CatBoostClassifier, CatBoostRegressor

    class Model(CatBoostClassifier if task == C else CatBoostRegressor):
        def fit(self, X, y):
            return super().fit(X, y, cat_features=list(X.select_dtypes(exclude="number")))

    def as_text(X):
        levels = X.select_dtypes("category")
        return X.assign(**{name: X[name].astype(object).fillna("?") for name in levels})

    model = Model(thread_count=1, verbose=False, allow_writing_files=False, random_seed=0)
    return make_pipeline(FunctionTransformer(as_text), model)


def explainable(task):
    """interpret's defaults on one thread, without pairs of columns."""
    from interpret.glassbox import ExplainableBoostingClassifier, ExplainableBoostingRegressor

    kind = ExplainableBoostingClassifier if task == C else ExplainableBoostingRegressor
    return kind(interactions=0, n_jobs=1, random_state=0)


def _arff(path):
    text = gzip.decompress(path.read_bytes()).decode("latin-1")
    lines = [line.strip() for line in text.splitlines()]
    lines = [line for line in lines if line and not line.startswith("%")]
    start = [line.lower() for line in lines].index("@data")
    attributes = [found.groups() for found in map(ATTRIBUTE.match, lines[:start]) if found]
    rows = csv.reader(lines[start + 1 :], quotechar="'", skipinitialspace=True)
    cells = [[cell.strip() for cell in row] for row in rows]
    kinds = {name.strip("'"): "category" if "{" in kind else float for name, kind in attributes}
    return pd.DataFrame(cells, columns=list(kinds)).replace("?", np.nan).astype(kinds)


def _csv(path):
    table = pd.read_csv(path, header=None, na_values="?", skipinitialspace=True).add_prefix("x")
    return table.astype(dict.fromkeys(table.select_dtypes(exclude="number"), "category"))
