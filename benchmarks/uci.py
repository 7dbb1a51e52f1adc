"""The UCI data sets, split and scaled as the kernel learning literature does."""

import numpy as np
import pandas as pd
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import StandardScaler

from .common import DATA

TABLE_1 = ("bupa", "ionosphere", "pima", "sonar", "wpbc")
SMALL = (*TABLE_1, "breast", "wdbc")


def frame(name, folder=DATA):
    """The complete rows, without constant columns."""
    table = pd.read_csv(next((folder / "uci").glob(f"{name}.csv*"))).dropna()
    return table.loc[:, table.nunique() > 1]


def load(name, folder=DATA):
    table = frame(name, folder)
    return table.drop(columns="target").to_numpy(float), table["target"].to_numpy()


def split(name, seed, train_size=0.7, stratify=True):
    """Training and test parts, z-scored by the training part."""
    X, y = load(name)
    X, X_test, y, y_test = train_test_split(
        X, y, train_size=train_size, random_state=seed, stratify=y if stratify else None
    )
    scaler = StandardScaler().fit(X)
    return scaler.transform(X), y, scaler.transform(X_test), y_test


def dense_simplemkl(X):
    """The bank's matrices with unit trace, in plain vectorised NumPy."""
    matrices = []
    for part in (X, *X.T[:, :, None]):
        inner = part @ part.T
        norms = inner.diagonal()
        distances = norms[:, None] + norms - 2 * inner
        group = [np.exp(distances * (-0.5 / s**2)) for s in (0.5, 1, 2, 5, 7, 10, 12, 15, 17, 20)]
        square = (inner + 1) * (inner + 1)
        group += [inner, square, square * (inner + 1)]
        matrices += [matrix / matrix.trace() for matrix in group]
    return matrices
