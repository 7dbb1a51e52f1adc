"""The tabular estimators beside boosting, on public tables as they are, on one thread."""

import time
import warnings
from functools import cache

import numpy as np
from sklearn.datasets import make_friedman1
from sklearn.metrics import get_scorer, log_loss, roc_auc_score
from sklearn.model_selection import KFold, StratifiedKFold
from threadpoolctl import threadpool_limits

from mklearn import TabularMKLClassifier, TabularMKLRegressor

from .common import isolated, main, print_table
from .table_sets import TABLES, C, R, boosting, catboost, explainable, load

SMALL, LARGE = 1500, 25_000
COVERAGES = (0.5, 0.9)


def ours(task, **options):
    return (TabularMKLClassifier if task == C else TabularMKLRegressor)(**options)


def ours_additive(task):
    return ours(task, interactions=False)


@cache
def _measured(make, name, n_rows):
    """Means over three fixed folds: score, CPU seconds to fit and score, log loss, coverages."""
    task, (X, y) = TABLES[name].task, load(TABLES[name], n_rows)
    metric = get_scorer("r2" if task == R else "roc_auc" if len(set(y)) == 2 else "accuracy")
    folds = []
    splitter = (KFold if task == R else StratifiedKFold)(3, shuffle=True, random_state=0)
    for train, test in splitter.split(X, y):
        rows, truth, start = X.iloc[test], y[test], time.process_time()
        with threadpool_limits(1):
            model = make(task).fit(X.iloc[train], y[train])
            found = [metric(model, rows, truth), time.process_time() - start]
        found.append(log_loss(truth, model.predict_proba(rows)) if task == C else np.nan)
        for coverage in COVERAGES if hasattr(model, "predict_interval") else ():
            low, high = model.predict_interval(rows, coverage).T
            found.append(((low <= truth) & (truth <= high)).mean())
        folds.append(found + [np.nan] * (3 + len(COVERAGES) - len(found)))
    return np.mean(folds, axis=0)


def _compare(makers, header, cells):
    """A table for each size. The second shows only the tables that grow, and the mean of all."""
    ours(R).fit(*make_friedman1(2500, random_state=0))  # compiles the loops
    for most in SMALL, LARGE:
        found = {}
        for name, table in TABLES.items():
            n_rows = len(load(table, most)[1])
            found[name] = n_rows, np.array([_measured(make, name, n_rows) for make in makers])
        shown = {name: each for name, each in found.items() if most == SMALL or each[0] > SMALL}
        rows = [[name, f"{n_rows:,}", *cells(*each)] for name, (n_rows, each) in shown.items()]
        for chosen in [shown] + [found] * (most == LARGE):
            with warnings.catch_warnings(action="ignore"):  # a baseline has no coverage at all
                means = np.nanmean([each for _, each in chosen.values()], axis=0)
            rows.append([f"mean of {len(chosen)}", "", *cells(*means)])
        print_table(["table", "rows", *header], rows)


def _shares(*values):
    return "" if np.isnan(values[0]) else " / ".join(f"{value:.3f}" for value in values)


def accuracy():
    header = ["score", "boosting's", "CatBoost's", "s", "CatBoost's s", "ratio"]
    header += ["log loss / boosting's / CatBoost's", "coverage of 0.5 / 0.9"]

    def cells(own, boosted, cat):
        scores = (_shares(each[0]) for each in (own, boosted, cat))
        losses = _shares(own[2], boosted[2], cat[2])
        return *scores, own[1], cat[1], f"{own[1] / cat[1]:.2f}", losses, _shares(*own[3:])

    _compare([ours, boosting, catboost], header, cells)


def additive():
    def cells(own, other):
        return _shares(own[0], other[0]), _shares(own[2], other[2]), own[1], other[1]

    _compare(
        [ours_additive, explainable], ["score / EBM's", "log loss / EBM's", "s", "EBM's s"], cells
    )


def _fit_seconds(n_rows):
    X, y = make_friedman1(n_rows, 20, noise=1, random_state=0)
    ours(R).fit(X[:2500], y[:2500])
    start = time.process_time()
    ours(R).fit(X, y)
    return time.process_time() - start


def memory():
    """Each fit in a fresh process, on Friedman's function with 20 columns."""
    rows = [[f"{n:,}", *isolated(_fit_seconds, n)] for n in (5000, 10_000, LARGE)]
    print_table(["rows", "s", "peak MB"], rows)


def wide():
    """300 patients with 20,000 genes, which a quarter of them lack, and three clinical columns."""
    rows = []
    for kind in "300 share a factor", "4 matter", "none matters":
        random = np.random.default_rng(0)
        genes, clinic = random.normal(size=(1000, 20_000)), random.normal(size=(1000, 3))
        signal = random.normal(size=1000) * (kind != "none matters")
        if kind == "4 matter":
            signal = genes[:, :4].sum(axis=1) / 2
        else:
            genes[:, :300] += 0.7 * signal[:, None]
        y = 1.5 * signal + clinic[:, 0] + 0.5 * random.normal(size=1000) > 0
        genes[random.random(1000) < 0.25] = np.nan
        X, start = np.hstack([genes, clinic]), time.process_time()
        model = ours(C, views={"rna": slice(20_000), "clinical": slice(20_000, None)})
        model.fit(X[:300], y[:300])
        seconds = time.process_time() - start
        clinical = ours(C).fit(clinic[:300], y[:300]).decision_function(clinic[300:])
        areas = (
            roc_auc_score(y[300:], each) for each in (model.decision_function(X[300:]), clinical)
        )
        rows.append([kind, *map(_shares, areas), f"{model.view_weights_['rna']:.2f}", seconds])
    print_table(["genes", "AUC", "on the clinic alone", "the genes' weight", "s"], rows)


if __name__ == "__main__":
    main(accuracy, additive, memory, wide)
