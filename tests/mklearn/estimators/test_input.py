import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import make_classification
from sklearn.metrics.pairwise import rbf_kernel, sigmoid_kernel

from mklearn import (
    ConvergenceDisplay,
    Kernel,
    KernelWeightsDisplay,
    MKLClassifier,
    MKLRegressor,
    OneClassMKL,
    stack_kernels,
)

pytestmark = pytest.mark.filterwarnings("error")
X, y = make_classification(60, 4, random_state=0)
FRAME = pd.DataFrame(X, columns=list("abcd"))
K = rbf_kernel(X)


@pytest.mark.parametrize("normalize", ["variance", "trace", None])
@pytest.mark.parametrize("kernels", ["auto", "simplemkl"])
def test_constant_columns_duplicate_rows_and_a_class_of_one(kernels, normalize):
    data = np.tile(np.column_stack([X, np.zeros(60), np.full(60, 0.1)]), (2, 1))
    labels = np.append(np.tile(y, 2)[:-1], 2)
    model = MKLClassifier(kernels, C=1200 if normalize == "trace" else 10, normalize=normalize).fit(
        data, labels
    )
    assert model.score(data, labels) > 0.85
    on_constants = [name.endswith(("x4", "x5")) for name in model.kernel_names_]
    assert not model.kernel_weights_[on_constants].any()


@pytest.mark.parametrize("estimator", [MKLClassifier, MKLRegressor, OneClassMKL])
def test_data_that_is_all_constant(estimator):
    assert np.ptp(estimator().fit(np.ones((60, 2)), y).predict(X[:, :2])) == 0


def test_a_constant_target():
    assert MKLRegressor().fit(X, np.full(60, 3.0)).predict(X) == pytest.approx(3.0)


def test_a_zero_weight_removes_a_row():
    weighted = MKLClassifier(["linear"]).fit(X, y, sample_weight=np.arange(60) >= 10)
    shorter = MKLClassifier(["linear"]).fit(X[10:], y[10:])
    assert weighted.decision_function(X) == pytest.approx(shorter.decision_function(X))
    assert (weighted.support_ == shorter.support_ + 10).all()


@pytest.mark.parametrize(
    ("options", "data", "cause"),
    [
        ({}, np.where(X > 2, np.nan, X), "NaN"),
        ({"kernels": [Kernel(columns=[0, 1])]}, np.where(X > 1, np.nan, X), "NaN"),
        ({"kernels": [Kernel(columns="age")]}, FRAME, "unknown column 'age'"),
        ({"kernels": [Kernel(columns="a")]}, X, "no column names"),
        ({"kernels": [Kernel(columns=4)]}, X, "unknown column 4"),
        ({"kernels": [Kernel(columns="a")]}, FRAME.assign(a="text"), "only a callable"),
        ({"kernels": [sigmoid_kernel]}, 3 * X, "sigmoid_kernel is not positive semidefinite"),
        ({"kernels": [lambda A, B: A]}, X, r"must return shape \(60, 60\)"),
        ({"kernels": ["chi2"]}, X, "negative"),
        ({"kernels": ["sigmoid"]}, X, "unknown kernel"),
        ({"kernels": []}, X, "empty"),
        ({"kernels": "simplemkl"}, 1e80 * X, "overflows"),
        ({"kernels": "precomputed"}, np.array([K, K]), "kernel axis last"),
        ({"kernels": "precomputed"}, K, "kernel axis last"),
        ({"kernels": "precomputed"}, np.triu(K)[:, :, None], "not symmetric"),
        ({"kernels": "precomputed"}, stack_kernels([K, -K]), "kernel 1 is not positive"),
        ({"norm": 0.5}, X, "norm"),
        ({"C": 0}, X, "C"),
        ({"tol": -1}, X, "tol"),
        ({"normalize": "unit"}, X, "normalize"),
        ({"method": "newton"}, X, "method"),
    ],
)
def test_errors_name_the_cause(options, data, cause):
    with pytest.raises(ValueError, match=cause):
        MKLClassifier(**options).fit(data, y)


def test_one_class_is_refused():
    with pytest.raises(ValueError, match="only 1 class"):
        MKLClassifier().fit(X, np.zeros(60))


def test_single_precision_kernels_are_repaired_with_a_warning():
    exact = (X @ X.T)[:, :, None]
    with pytest.warns(UserWarning, match="slightly indefinite"):
        model = MKLClassifier("precomputed").fit(exact.astype(np.float32), y)
    expected = MKLClassifier("precomputed").fit(exact, y).objective_
    assert model.objective_ == pytest.approx(expected, rel=2e-3)


def test_displays_show_the_weights_and_the_gaps():
    pytest.importorskip("matplotlib")
    model = MKLClassifier().fit(FRAME, y)
    bars = KernelWeightsDisplay.from_estimator(model).bars_
    used = model.kernel_weights_[model.kernel_weights_ > 0]
    assert [bar.get_width() for bar in bars] == sorted(used)
    line = ConvergenceDisplay.from_estimator(model).ax_.lines[0]
    assert line.get_ydata()[-1] == pytest.approx(model.duality_gap_)
