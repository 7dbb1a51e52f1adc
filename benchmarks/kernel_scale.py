"""mklearn on large data, on views and on regression."""

import numpy as np
from sklearn.model_selection import GridSearchCV
from sklearn.svm import SVC

from mklearn import Kernel, MKLClassifier, MKLRegressor, kernel_grid

from . import uci
from .common import isolated, main, print_table, timed


def _fit(name, n_rows, model):
    X, y, X_test, y_test = uci.split(name, 0)
    _, seconds = timed(model.fit, X[:n_rows], y[:n_rows])
    proof = (model.n_iter_, model.duality_gap_) if hasattr(model, "duality_gap_") else (None, None)
    return len(X[:n_rows]), seconds, 100 * model.score(X_test, y_test), *proof


def large():
    def rows(name, kernels):
        width = 1 / uci.load(name)[0].shape[1]
        grid = {"C": [0.1, 1, 10, 100], "gamma": [width / 4, width, 4 * width]}
        models = {
            f"MKLClassifier({kernels!r})": MKLClassifier(kernels),
            "SVC()": SVC(),
            "12-point grid search, 5 folds": GridSearchCV(SVC(), grid),
        }
        for label, model in models.items():
            cells, peak = isolated(_fit, name, None, model)
            yield name, label, *cells, peak

    header = ["set", "model", "rows", "s", "accuracy", "SVM calls", "gap", "peak MB"]
    cases = [("spambase", "simplemkl"), ("magic", "auto")]
    print_table(header, (row for case in cases for row in rows(*case)))


def growth():
    def row(n_rows):
        (_, seconds, _, calls, _), peak = isolated(_fit, "magic", n_rows, MKLClassifier())
        return n_rows, seconds, calls, peak, _fit("magic", n_rows, SVC())[1]

    print_table(
        ["rows", "s", "SVM calls", "peak MB", "SVC() s"], map(row, (1000, 2000, 5000, 10000))
    )


def _compare(estimator, kernels, splits):
    """Mean test scores. The single kernel is the best on the test data, which flatters it."""

    def score(kernels, **options):
        return np.mean([estimator(kernels, **options).fit(X, y).score(*t) for X, y, *t in splits])

    # Infinite norm gives every kernel weight 1, so this C makes it the plain average.
    average = score(kernels, C=10 / len(kernels), norm=np.inf)
    single = max(score([kernel], C=10) for kernel in kernels)
    return [
        f"{s:.4f}" for s in (score(kernels, C=10), score(kernels, C=10, norm=2), single, average)
    ]


def views_and_regression():
    def rows():
        prefixes = np.array([name[:3] for name in uci.frame("mfeat").columns[:-1]])
        views = {view: prefixes == view for view in dict.fromkeys(prefixes.tolist())}
        splits = [uci.split("mfeat", seed) for seed in range(3)]
        yield "mfeat, accuracy", *_compare(MKLClassifier, kernel_grid(columns=views), splits)
        for name in ("concrete", "airfoil"):
            splits = [uci.split(name, seed, stratify=False) for seed in range(3)]
            splits = [(X, y / y.std(), Z, t / y.std()) for X, y, Z, t in splits]
            d = splits[0][0].shape[1]
            kernels = kernel_grid(["rbf", "linear"], gamma=np.array([0.25, 0.5, 1, 2, 4]) / d)
            kernels += [Kernel(gamma=0.5, columns=j) for j in range(d)]
            yield f"{name}, R²", *_compare(MKLRegressor, kernels, splits)

    print_table(["set", "norm=1", "norm=2", "best single kernel", "plain average"], rows())


if __name__ == "__main__":
    main(views_and_regression, growth, large)
