"""The squared loss, against scikit-learn's ridge and against dense kernels under SciPy."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize
from sklearn.datasets import load_iris, make_classification, make_friedman1
from sklearn.linear_model import Ridge, RidgeClassifier
from sklearn.metrics.pairwise import laplacian_kernel, linear_kernel, rbf_kernel

from mklearn import Kernel, MKLClassifier, MKLRegressor, OneClassMKL, stack_kernels

pytestmark = pytest.mark.filterwarnings("error")
X, Y = make_friedman1(70, noise=1, random_state=0)
WEIGHTS = np.random.default_rng(0).uniform(0.2, 3, 70)
KERNELS = [Kernel(gamma=0.5), Kernel(gamma=9, columns=2), Kernel("laplacian", gamma=0.3), "linear"]
MATRICES = [
    *(rbf_kernel(X, gamma=0.5), rbf_kernel(X[:, [2]], gamma=9)),
    *(laplacian_kernel(X, gamma=0.3), linear_kernel(X)),
]


@pytest.fixture(params=["factored", "conjugate gradients"])
def each_solver(request):
    if request.param != "factored":
        request.getfixturevalue("small_thresholds")


def dense_objective(weights, C):
    system = np.ones((71, 71))
    system[:70, :70] = np.tensordot(weights, MATRICES, 1) + np.diag(0.5 / (C * WEIGHTS))
    system[70, 70] = 0
    return Y @ np.linalg.solve(system, np.append(Y, 0))[:70] / 2


@pytest.mark.parametrize("C", [0.1, 1e5])
def test_one_linear_kernel_is_ridge(each_solver, C):
    options = {"C": C, "loss": "squared", "normalize": None, "tol": 1e-6}
    regressor = MKLRegressor(["linear"], **options).fit(X, Y, WEIGHTS)
    classifier = MKLClassifier(["linear"], **options).fit(X, Y > 14, WEIGHTS)
    ridge = Ridge(0.5 / C).fit(X, Y, WEIGHTS).predict(X)
    signs = RidgeClassifier(0.5 / C).fit(X, Y > 14, WEIGHTS).decision_function(X)
    misses = regressor.predict(X) - ridge, classifier.decision_function(X) - signs
    for model, miss in zip((regressor, classifier), misses, strict=True):
        # The loss is strongly convex, so the gap bounds the distance to the optimum's values.
        assert C * WEIGHTS @ miss**2 <= 1e-6 * model.objective_


@pytest.mark.parametrize("norm", [1, 2])
@pytest.mark.parametrize("given", ["features", "precomputed"])
@pytest.mark.parametrize("tol", [1e-2, 1e-6])
def test_the_gap_brackets_the_optimum(each_solver, norm, given, tol):
    best = optimize.minimize(
        lambda weights: np.log(dense_objective(weights, 2.0)),
        np.full(4, 0.25),
        bounds=[(0, 1)] * 4,
        constraints={"type": "eq", "fun": lambda weights: (weights**norm).sum() - 1},
        tol=1e-13,
    )
    optimum = np.exp(best.fun)
    kernels, rows = (KERNELS, X) if given == "features" else (given, stack_kernels(MATRICES))
    model = MKLRegressor(kernels, C=2.0, loss="squared", norm=norm, normalize=None, tol=tol)
    model.fit(rows, Y, WEIGHTS)
    assert model.duality_gap_ <= tol
    assert model.objective_ * (1 - model.duality_gap_) <= optimum * (1 + 1e-9)
    assert optimum <= model.objective_ * (1 + 1e-8)
    alpha, kernel = model.dual_coef_[0], np.tensordot(model.kernel_weights_, MATRICES, 1)
    primal = alpha @ kernel @ alpha / 2 + 2.0 * WEIGHTS @ (Y - model.predict(rows)) ** 2
    assert model.objective_ == approx(primal, rel=1e-8)


def test_each_pair_of_classes_is_a_ridge_classifier(each_solver):
    rows, labels = load_iris(return_X_y=True)
    model = MKLClassifier(["linear"], loss="squared", normalize=None, n_jobs=2).fit(rows, labels)
    last_pair = model.contributions(rows).sum(axis=1)[:, 2] + model.intercept_[2]
    expected = RidgeClassifier(0.5).fit(rows[50:], labels[50:] == 1).decision_function(rows)
    assert last_pair == approx(expected, abs=1e-2)


def test_a_kernel_that_is_not_held_gives_the_same(small_thresholds, monkeypatch):
    held = MKLRegressor(KERNELS, loss="squared", tol=1e-7).fit(X, Y)
    monkeypatch.setattr("mklearn._training.memory.LEAST_ROOM", 4000)
    partly = MKLRegressor(KERNELS, loss="squared", tol=1e-7, kernel_memory=0, n_jobs=2).fit(X, Y)
    assert partly.predict(X) == approx(held.predict(X), abs=1e-3)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_targets_scale_changes_nothing(unit):
    plain, scaled = (MKLRegressor(loss="squared", tol=1e-6).fit(X, y) for y in (Y, unit * Y))
    assert scaled.predict(X) / unit == approx(plain.predict(X), abs=1e-2)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_loss_that_overflows_is_an_error():
    with pytest.raises(ValueError, match="overflows"):
        MKLRegressor(loss="squared").fit(X, 1e200 * Y)


def test_an_unknown_loss_is_refused():
    with pytest.raises(ValueError, match="loss must be one of"):
        MKLRegressor(loss="hinge").fit(X, Y)


@pytest.mark.parametrize(
    "model",
    [MKLClassifier(), MKLClassifier(loss="squared"), MKLRegressor(), OneClassMKL()],
    ids=str,
)
def test_weights_that_decay_to_nothing(model):
    rows, labels = make_classification(1200, 6, random_state=0, flip_y=0.1)
    assert model.fit(rows, labels, 0.5 ** np.arange(1200.0)[::-1]).duality_gap_ <= 1e-3
