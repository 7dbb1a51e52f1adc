"""mklearn on large data, beside scikit-learn's SVMs. Each fit has a fresh process."""

import numpy as np
from scipy.stats import gmean
from sklearn.base import clone
from sklearn.datasets import load_digits, make_friedman1
from sklearn.preprocessing import scale
from sklearn.svm import SVC, SVR
from threadpoolctl import threadpool_limits

from mklearn import MKLClassifier, MKLRegressor, kernel_grid

from . import uci
from .common import isolated, main, print_table, timed

HEADER = ["set", "rows", "s", "SVM's s", "ratio", "peak MB", "gap", "predict ratio", "scores"]
WARM_UP_ROWS = 1500  # enough to reach every compiled loop
TEST_ROWS = 5000


def friedman(n_rows, noise=0.0):
    X, y = make_friedman1(n_rows + TEST_ROWS, noise=noise, random_state=0)
    return X[:n_rows], y[:n_rows], X[n_rows:], y[n_rows:]


def data(name, n_rows=None):
    """Training and test parts."""
    if name == "letter, A-M against N-Z":
        X, y, X_test, y_test = uci.split("letter", 0)
        return X, y < 13, X_test, y_test < 13
    if name == "digits":  # all rows train, and are scored
        X, y = load_digits(return_X_y=True)
        return scale(X), y, scale(X), y
    if name == "friedman, cut":
        X, y, X_test, y_test = friedman(n_rows)
        return X, y > np.median(y), X_test, y_test > np.median(y)
    if name == "friedman":
        return friedman(n_rows)
    if name == "friedman, noise 1, scaled":
        X, y, X_test, y_test = friedman(n_rows, noise=1.0)
        return X, y / y.std(), X_test, y_test / y.std()
    return uci.split(name, 0)


def _measure(model, name, n_rows):
    X, y, X_test, y_test = data(name, n_rows)
    with threadpool_limits(1):
        clone(model).fit(X[:WARM_UP_ROWS], y[:WARM_UP_ROWS]).predict(X[:10])
        _, seconds = timed(model.fit, X, y)
        score, predicting = timed(model.score, X_test, y_test)
    return len(X), seconds, predicting, score, getattr(model, "duality_gap_", None)


def _row(name, n_rows=None, models=(MKLClassifier, SVC)):
    (rows, seconds, predicting, score, gap), peak = isolated(_measure, models[0](), name, n_rows)
    (_, theirs, their_predicting, their_score, _), _ = isolated(_measure, models[1](), name, n_rows)
    ratios = seconds / theirs, predicting / their_predicting
    scores = f"{score:.3f} / {their_score:.3f}"
    return name, rows, seconds, theirs, ratios[0], peak, gap, ratios[1], scores


def tables():
    rows = [_row(name) for name in ("magic", "letter, A-M against N-Z", "adult")]
    mean = ["geometric mean", None, None, None, gmean([row[4] for row in rows]), *[None] * 4]
    print_table(HEADER, [*rows, mean])


def classes():
    print_table(HEADER, map(_row, ("letter", "digits")))


def regression():
    names = ("friedman", "friedman, noise 1, scaled")
    print_table(HEADER, (_row(name, 20_000, (MKLRegressor, SVR)) for name in names))


def growth():
    sizes = (1000, 3000, 10_000, 30_000, 100_000)
    print_table(HEADER, (_row("friedman, cut", n_rows) for n_rows in sizes))


def threads():
    def seconds(n_jobs):
        return isolated(_measure, MKLClassifier(n_jobs=n_jobs), "magic", None)[0][1]

    one, two = seconds(1), seconds(2)
    print_table(["set", "one thread, s", "two, s", "speed-up"], [["magic", one, two, one / two]])


def _build_views(X, n_views):
    """The views' Gaussians in NumPy, each filled in place in one array."""
    matrices = np.empty((n_views, len(X), len(X)))
    for part, matrix in zip(np.split(X, n_views, axis=1), matrices, strict=True):
        part = part * np.sqrt(2 / part.shape[1])
        np.matmul(part, part.T, out=matrix)
        halves = matrix.diagonal() / 2
        matrix -= halves
        matrix -= halves[:, None]
        np.exp(matrix, out=matrix)


def _wide():
    X = np.random.default_rng(0).normal(size=(500, 20_000))
    y = X[:, :20].sum(axis=1) + X[:, 20:40].sum(axis=1) + (X[:, 40:60] ** 2).sum(axis=1) > 20
    model = MKLClassifier(kernel_grid(columns=list(np.arange(20_000).reshape(1000, 20))))
    with threadpool_limits(1):
        MKLClassifier().fit(X[:, :5], y)
        _, seconds = timed(model.fit, X, y)
        _, building = timed(_build_views, X, 1000)
    return seconds, building, seconds / building, model.n_iter_, model.duality_gap_


def wide():
    """500 rows and 1,000 views of 20 columns, beside building their matrices."""
    print_table(["s", "building, s", "ratio", "SVM calls", "gap"], [isolated(_wide)[0]])


if __name__ == "__main__":
    main(tables, classes, regression, threads, wide, growth)
