"""The tabular estimators as format version 1 stores them, with a column of each kind.

``python -m tests.promises.record_tables FILE`` writes them.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import mklearn

STEPS = np.arange(40)
TABLE = pd.DataFrame(
    {
        "size": np.where(STEPS % 7, np.sin(STEPS**2), np.nan),
        "colour": ["red", "blue", None, "green"] * 10,
        "grade": pd.cut(STEPS % 9, 3, labels=["low", "fair", "high"]),
        "time": pd.Timestamp("2020-01-01") + pd.to_timedelta(STEPS**3, "h"),
        "dose": np.where(STEPS % 20, STEPS.astype(str), "?"),
    }
)
TARGET = np.sin(STEPS**2) + STEPS % 4 + STEPS / 20


def answers(stored):
    return {
        "intervals": stored["regressor"].predict_interval(TABLE),
        "parts": stored["regressor"].contributions(TABLE).to_numpy(),
        "importances": stored["regressor"].feature_importances_,
        "probabilities": stored["classifier"].predict_proba(TABLE),
        "views": np.array(list(stored["classifier"].view_weights_.values())),
    }


if __name__ == "__main__":
    classifier = mklearn.TabularMKLClassifier({"looks": ["size", "colour"]})
    stored = {
        "regressor": mklearn.TabularMKLRegressor().fit(TABLE, TARGET),
        "classifier": classifier.fit(TABLE, np.digitize(TARGET, [2, 3])),
    }
    models = pickle.dumps(stored)  # before the importances are found and kept
    Path(sys.argv[1]).write_bytes(pickle.dumps((models, answers(stored))))
