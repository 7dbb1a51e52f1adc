"""What mklearn's models are worth: accuracy, explanations and novelty, beside the alternatives."""

import numpy as np
from sklearn import datasets
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingClassifier, IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import StandardScaler, scale
from sklearn.svm import SVC, OneClassSVM
from threadpoolctl import threadpool_limits

from mklearn import ContributionDisplay, MKLClassifier, MKLRegressor, OneClassMKL, kernel_grid

from . import uci
from .common import main, print_table, timed

N_SPLITS = 3
NU = 0.1


def _kernels(name):
    if name != "mfeat":
        return "auto"
    prefixes = np.array([column[:3] for column in uci.frame("mfeat").columns[:-1]])
    return kernel_grid(
        columns={view: prefixes == view for view in dict.fromkeys(prefixes.tolist())}
    )


def accuracy():
    """Percent and seconds, as means over the splits. The search has 9 points and 3 folds."""

    def row(name):
        splits = [uci.split(name, seed) for seed in range(N_SPLITS)]
        width = 1 / splits[0][0].shape[1]
        models = [
            MKLClassifier(_kernels(name)),
            MKLClassifier(_kernels(name), norm=2),
            GridSearchCV(SVC(), {"C": [1, 10, 100], "gamma": [width / 4, width, 4 * width]}, cv=3),
            HistGradientBoostingClassifier(random_state=0),
        ]
        cells = [name]
        for model in models:
            runs = []
            for X, y, *test in splits:
                fitted, seconds = timed(clone(model).fit, X, y)
                runs.append((100 * fitted.score(*test), seconds))
            cells.append("{:.1f} / {:.2f}".format(*np.mean(runs, axis=0)))
        return cells

    MKLClassifier().fit(*uci.split("pima", 0)[:2])
    header = ["set", "MKL", "MKL, norm=2", "searched SVC", "gradient boosting"]
    with threadpool_limits(1):
        print_table(header, map(row, ("mfeat", "ionosphere", "pima", "spambase")))


def explanations():
    """Friedman's first function: only the first five columns count, the third as a parabola."""
    X, y = datasets.make_friedman1(1000, noise=1, random_state=0)
    model = MKLRegressor().fit(X, scale(y))
    rows = [["weight", *model.feature_weights_.round(3)]]
    rows.append(["importance", *model.feature_importances_.round(3)])
    print_table(["", *(f"x{j}" for j in range(10))], rows)
    x, curve = ContributionDisplay.from_estimator(model, X).curves["x2"]
    fit = np.corrcoef(curve[:, 0], (x - 0.5) ** 2)[0, 1]
    print(f"The curve of x2 correlates with (x2 - 0.5)² at {fit:.3f}.\n")


def _novelty_sets(rng):
    """Usual rows and novel ones: points around a shape, or the other classes."""
    shapes = {
        "two clusters": datasets.make_blobs(2000, centers=[[-5, 0], [5, 0]], random_state=0),
        "moons": datasets.make_moons(2000, noise=0.06, random_state=0),
        "rings": datasets.make_circles(2000, noise=0.04, factor=0.4, random_state=0),
    }
    for name, (X, _) in shapes.items():
        yield name, X, rng.uniform(X.min(axis=0), X.max(axis=0), (1000, 2))
    tables = {
        "breast cancer, benign": (datasets.load_breast_cancer(return_X_y=True), [1]),
        "digits, 0-4": (datasets.load_digits(return_X_y=True), range(5)),
        "letter, A-E": (uci.load("letter"), range(5)),
        "ionosphere, good": (uci.load("ionosphere"), [1]),
    }
    for name, ((X, y), usual) in tables.items():
        yield name, X[np.isin(y, usual)], X[~np.isin(y, usual)][:2000]


def novelty():
    """Area under the ROC curve / false alarms on new rows. Half of the usual rows train."""
    rng = np.random.default_rng(1)
    models = {
        "OneClassMKL": OneClassMKL(nu=NU),
        'normalize="variance"': OneClassMKL(nu=NU, normalize="variance"),
        "OneClassSVM": OneClassSVM(nu=NU),
        "IsolationForest": IsolationForest(contamination=NU, random_state=0),
    }

    def row(name, usual, novel):
        train, test = np.array_split(rng.permutation(usual), 2)
        scaler = StandardScaler().fit(train)
        is_usual = np.arange(len(test) + len(novel)) < len(test)
        cells = [name]
        for model in models.values():
            model.fit(scaler.transform(train))
            values = model.decision_function(scaler.transform(np.vstack([test, novel])))
            alarms = (values[is_usual] < 0).mean()
            cells.append(f"{roc_auc_score(is_usual, values):.3f} / {alarms:.2f}")
        return cells

    print_table(["set", *models], (row(*each) for each in _novelty_sets(rng)))


if __name__ == "__main__":
    main(explanations, novelty, accuracy)
