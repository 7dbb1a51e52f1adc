import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_iris, make_classification
from sklearn.metrics.pairwise import rbf_kernel, sigmoid_kernel
from sklearn.preprocessing import scale

from mklearn import (
    Kernel,
    MKLClassifier,
    MKLRegressor,
    OneClassMKL,
    kernel_grid,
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
        ({"kernels": [Kernel(columns=[True, False])]}, X, "mask of 2 columns"),
        ({"kernels": [("C", "rbf")]}, X, "cannot be named 'C'"),
        ({"kernels": ["rbf"], "kernel_names": ["a", "b"]}, X, "1 different names"),
        ({"kernels": ["rbf"], "kernel_weights": [-1]}, X, "not negative"),
        ({"kernels": ["rbf"], "kernel_weights": {"rna": 1}}, X, "names no kernel"),
        ({"normalize": "margin"}, X, "normalize"),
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


def test_single_precision_kernels_warn_once():
    matrices = [rbf_kernel(X[:, [j]], gamma=g) for j in range(4) for g in (0.1, 1)]
    with pytest.warns(UserWarning, match="as are 7 more") as caught:
        MKLClassifier("precomputed").fit(stack_kernels(matrices).astype(np.float32), y)
    assert len(caught) == 1


def test_a_class_without_weight_is_never_predicted():
    rows, labels = load_iris(return_X_y=True)
    model = MKLClassifier().fit(rows, labels, sample_weight=labels != 1)
    assert model.classes_.tolist() == [0, 1, 2]
    assert model.decision_function(rows).shape == (150, 3)
    assert set(model.predict(rows)) == {0, 2}
    assert model.score(rows[labels != 1], labels[labels != 1]) == 1


@pytest.mark.parametrize("offset", [2_460_000, 1.7e9])
@pytest.mark.parametrize("kernels", [["linear"], kernel_grid("linear", columns=range(4)), "auto"])
def test_a_columns_offset_changes_nothing(kernels, offset):
    rows, labels = load_iris(return_X_y=True)
    rows, labels = scale(rows[50:]) * [1, 1, 3, 1], labels[50:]
    dated = rows + np.array([0, 0, offset, 0])
    plain = MKLClassifier(kernels, C=1e3).fit(rows, labels)
    model = MKLClassifier(kernels, C=1e3).fit(dated, labels)
    assert model.objective_ == pytest.approx(plain.objective_, rel=model.tol)
    assert (model.predict(dated) == plain.predict(rows)).all()
