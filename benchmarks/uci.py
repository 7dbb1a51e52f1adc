"""The UCI data sets, split and scaled as the kernel learning literature does."""

from sklearn.model_selection import train_test_split
from sklearn.preprocessing import StandardScaler

from tests.generators import uci

from .common import DATA

TABLE_1 = ("bupa", "ionosphere", "pima", "sonar", "wpbc")
SMALL = (*TABLE_1, "breast", "wdbc")


def frame(name):
    return uci.frame(name, DATA)


def load(name):
    return uci.load(name, DATA)


def split(name, seed, train_size=0.7, stratify=True):
    """Training and test parts, z-scored by the training part."""
    X, y = load(name)
    X, X_test, y, y_test = train_test_split(
        X, y, train_size=train_size, random_state=seed, stratify=y if stratify else None
    )
    scaler = StandardScaler().fit(X)
    return scaler.transform(X), y, scaler.transform(X_test), y_test
