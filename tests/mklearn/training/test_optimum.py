import csv

import numpy as np
import pytest
from sklearn.datasets import make_classification
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics.pairwise import laplacian_kernel, polynomial_kernel, rbf_kernel
from sklearn.preprocessing import scale
from sklearn.svm import SVC

from mklearn import Kernel, MKLClassifier, MKLRegressor, OneClassMKL
from mklearn._training import libsvm
from tests.generators import dense_mkl, kernel_problems, uci

X, LABELS = make_classification(70, 4, n_informative=3, n_redundant=0, flip_y=0.1, random_state=0)
TARGET = np.sin(2 * X[:, 0]) + X[:, 1] + 5
KERNELS = [
    Kernel("rbf", gamma=0.5),
    Kernel("rbf", gamma=2, columns=0),
    Kernel("poly", gamma=1, degree=2, columns=1),
    Kernel("laplacian", gamma=0.3, columns=[1, 2]),
    "linear",
]
MATRICES = [
    rbf_kernel(X, gamma=0.5),
    rbf_kernel(X[:, :1], gamma=2),
    polynomial_kernel(X[:, 1:2], gamma=1, degree=2),
    laplacian_kernel(X[:, 1:3], gamma=0.3),
    X @ X.T,
]
ESTIMATORS = [(MKLClassifier, LABELS), (MKLRegressor, TARGET), (OneClassMKL, LABELS)]


def assert_optimal(model, y, sample_weight=None):
    matrices = dense_mkl.normalised(MATRICES, model.normalize)
    lower, upper = dense_mkl.optimum(model, matrices, y, sample_weight)
    value = -model.objective_ if isinstance(model, OneClassMKL) else model.objective_
    slack = 1e-6 * abs(value)
    assert model.duality_gap_ <= model.tol
    assert np.linalg.norm(model.kernel_weights_, model.norm) == pytest.approx(1)
    assert lower - slack <= value <= upper + model.duality_gap_ * abs(value) + slack
    assert value == pytest.approx(upper, rel=2 * model.tol)


@pytest.mark.parametrize("norm", [1, 1.2, 2, 5, np.inf])
@pytest.mark.parametrize(("estimator", "y"), ESTIMATORS)
def test_each_objective_and_norm_agrees_with_a_dense_solver(estimator, y, norm):
    assert_optimal(estimator(KERNELS, norm=norm, normalize="variance", tol=1e-5).fit(X, y), y)


@pytest.mark.parametrize("norm", [1, 2])
@pytest.mark.parametrize("method", ["pdcgm", "simplex", "level", "accpm"])
def test_each_method_without_curvature(method, norm):
    model = MKLClassifier(
        KERNELS, C=30, norm=norm, normalize="trace", method=method, curvature=False
    )
    assert_optimal(model.fit(X, LABELS), LABELS)


def test_three_classes_share_the_weights():
    y = np.digitize(TARGET, [4.5, 5.5])
    assert_optimal(MKLClassifier(KERNELS, tol=1e-5).fit(X, y), y)


@pytest.mark.parametrize(("estimator", "y"), ESTIMATORS)
def test_sample_weights(estimator, y):
    weights = np.random.default_rng(0).uniform(0.2, 3, len(X))
    model = estimator(KERNELS, normalize="variance", tol=1e-5)
    assert_optimal(model.fit(X, y, sample_weight=weights), y, weights)


@pytest.mark.parametrize("official", [True, False])
@pytest.mark.parametrize(("estimator", "y"), ESTIMATORS)
def test_one_kernel_is_scikit_learns_svm(estimator, y, official, monkeypatch, capfd):
    if not official:
        monkeypatch.setattr(libsvm, "official_build", lambda: None)
    model = estimator(KERNELS[:1], normalize=None, tol=1e-7).fit(X[:50], y[:50])
    svm = dense_mkl.reference_svm(model).fit(MATRICES[0][:50, :50], y[:50])
    method = "predict" if estimator is MKLRegressor else "decision_function"
    expected = getattr(svm, method)(MATRICES[0][50:, :50])
    assert getattr(model, method)(X[50:]) == pytest.approx(expected, abs=1e-4)
    assert model.support_.tolist() == svm.support_.tolist()
    assert capfd.readouterr() == ("", "")


def test_many_classes_have_svcs_layout():
    y = np.array(list("dcba"))[np.digitize(TARGET, [4, 5, 6])]
    shared = {"class_weight": {"a": 3, "c": 0.5}, "tol": 1e-7}
    model = MKLClassifier(KERNELS[:1], normalize=None, **shared).fit(X, y)
    svc = SVC(gamma=0.5, **shared).fit(X, y)
    assert model.support_.tolist() == svc.support_.tolist()
    assert model.dual_coef_ == pytest.approx(svc.dual_coef_, abs=1e-3)
    assert model.intercept_ == pytest.approx(svc.intercept_, abs=1e-3)
    assert model.decision_function(X + 0.3) == pytest.approx(
        svc.decision_function(X + 0.3), abs=1e-3
    )


@pytest.mark.parametrize("max_iter", [1, 2])
def test_the_gap_belongs_to_the_returned_model(max_iter):
    with pytest.warns(ConvergenceWarning, match="duality gap"):
        model = MKLClassifier(KERNELS, tol=1e-9, max_iter=max_iter).fit(X, LABELS)
    matrices, alpha = dense_mkl.normalised(MATRICES), model.dual_coef_[0]
    K = np.tensordot(model.kernel_weights_, matrices, 1)[np.ix_(model.support_, model.support_)]
    hinge = np.maximum(1 - (2 * LABELS - 1) * model.decision_function(X), 0).sum()
    assert model.objective_ == pytest.approx(alpha @ K @ alpha / 2 + hinge, rel=1e-8)
    best = dense_mkl.optimum(model, matrices, LABELS)[1]
    assert model.objective_ * (1 - model.duality_gap_) <= best * (1 + 1e-7)
    assert model.n_iter_ == max_iter


def test_awkward_random_problems():
    seeds = [*range(3, 45), 77, 173, 230]
    assert {kernel_problems.verdict(seed) for seed in seeds} == {"right"}


@pytest.mark.usefixtures("small_thresholds")
def test_awkward_random_problems_by_working_sets():
    assert {kernel_problems.verdict(seed) for seed in range(100, 130)} == {"right"}


@pytest.mark.usefixtures("small_thresholds")
@pytest.mark.parametrize("norm", [1, 2])
@pytest.mark.parametrize(("estimator", "y"), ESTIMATORS)
def test_working_sets_agree_with_a_dense_solver(estimator, y, norm):
    weights = np.random.default_rng(0).uniform(0.2, 3, len(X))
    model = estimator(KERNELS, norm=norm, normalize="variance", tol=1e-5)
    assert_optimal(model.fit(X, y, sample_weight=weights), y, weights)


@pytest.mark.usefixtures("small_thresholds")
@pytest.mark.parametrize("n_jobs", [None, 2])
def test_working_sets_on_three_classes_and_precomputed_kernels(n_jobs):
    y = np.digitize(TARGET, [4.5, 5.5])
    model = MKLClassifier("precomputed", tol=1e-5, n_jobs=n_jobs)
    assert_optimal(model.fit(np.stack(MATRICES, axis=-1), y), y)


@pytest.mark.usefixtures("small_thresholds")
def test_a_working_set_smaller_than_the_margin_still_gets_there(monkeypatch):
    monkeypatch.setattr("mklearn._training.memory.LEAST_ROOM", 4 * 24**2)
    model = MKLRegressor(KERNELS, C=10, kernel_memory=0).fit(X, TARGET)
    assert_optimal(model, TARGET)


def test_kernels_on_noise_get_exactly_zero():
    rng = np.random.default_rng(0)
    data = rng.normal(size=(200, 8))
    kernels = [Kernel("rbf", columns=j) for j in range(8)]
    model = MKLClassifier(kernels, C=0.1).fit(data, np.abs(data[:, 3]) > 0.7)
    assert np.flatnonzero(model.kernel_weights_).tolist() == [3]
    assert model.feature_weights_.tolist() == [0, 0, 0, 1, 0, 0, 0, 0]


@pytest.mark.parametrize("name", ["bupa", "ionosphere", "wpbc"])
def test_published_optima(data, name):
    with open(data / "uci" / "objectives.csv") as file:
        row = next(row for row in csv.DictReader(file) if row["dataset"] == name)
    features, y = uci.load(name, data)
    model = MKLClassifier("simplemkl", C=100, normalize="trace", tol=1e-4).fit(scale(features), y)
    assert len(model.kernel_weights_) == int(row["kernels"])
    assert float(row["lower"]) <= model.objective_ <= float(row["upper"]) * (1 + 1e-4)
