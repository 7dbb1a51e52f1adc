import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import make_classification
from sklearn.gaussian_process.kernels import RBF
from sklearn.metrics import pairwise

from mklearn import Kernel, MKLClassifier, MKLRegressor, OneClassMKL, kernel_grid, stack_kernels
from mklearn._gram.gram_set import GramSet
from tests.generators.dense_mkl import dense_simplemkl

X, y = make_classification(80, 5, random_state=0)
FRAME = pd.DataFrame(X, columns=list("abcde"))


@pytest.mark.parametrize("n_columns", [1, 3, 50])
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_matrix])
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("linear", {}),
        ("cosine", {}),
        ("poly", {"gamma": 0.3, "degree": 3, "coef0": 2}),
        ("rbf", {"gamma": 0.7}),
        ("laplacian", {"gamma": 0.2}),
        ("chi2", {"gamma": 0.4}),
    ],
)
def test_each_kind_is_scikit_learns(kind, options, container, n_columns):
    data = np.random.default_rng(0).normal(size=(80, 50)).clip(min=0)
    kernel = Kernel(kind, columns=range(n_columns), **options)
    model = MKLClassifier([kernel], normalize=None, tol=1e-6).fit(container(data), y)
    expected = pairwise.pairwise_kernels(data[:, :n_columns], metric=kind, **options)
    given = MKLClassifier("precomputed", normalize=None, tol=1e-6).fit(expected[:, :, None], y)
    assert model.combined_kernel(data, container(data)) == pytest.approx(expected, abs=1e-6)
    assert model.objective_ == pytest.approx(given.objective_, rel=1e-5)


def test_simplemkl_is_the_literatures_bank():
    options = {"C": 100, "normalize": "trace", "tol": 1e-6}
    model = MKLClassifier("simplemkl", **options).fit(X, y)
    given = MKLClassifier("precomputed", **options).fit(stack_kernels(dense_simplemkl(X)), y)
    assert model.objective_ == pytest.approx(given.objective_, rel=2e-6)
    assert model.kernel_weights_ == pytest.approx(given.kernel_weights_, abs=1e-2)


def test_auto_does_not_depend_on_units_or_row_order():
    model = MKLClassifier(tol=1e-6).fit(X, y)
    moved = MKLClassifier(tol=1e-6).fit(1e6 * X[::-1], y[::-1])
    assert moved.decision_function(1e6 * X) == pytest.approx(model.decision_function(X), abs=1e-3)


def test_auto_stays_small_on_wide_sparse_data():
    wide = sparse.hstack([sparse.random(80, 5000, 0.01, random_state=0), 2.0 * y[:, None]]).tocsr()
    model = MKLClassifier().fit(wide[:60], y[:60])
    assert len(model.kernel_weights_) == 6
    assert model.score(wide[60:], y[60:]) > 0.9


def test_single_feature_kernels_take_little_memory():
    data, labels = make_classification(400, 20, random_state=0)
    tracemalloc.start()
    MKLClassifier("simplemkl", normalize="trace").fit(data, labels)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.15 * 273 * 400**2 * 8


@pytest.mark.parametrize("options", [{"kernel_memory": 0}, {"kernel_memory": 0.3, "n_jobs": 2}])
def test_the_memory_budget_does_not_change_the_result(options):
    labels = y + (X[:, 0] > 1) * 2
    held = MKLClassifier(tol=1e-7).fit(X, labels)
    recomputed = MKLClassifier(tol=1e-7, **options).fit(X, labels)
    assert recomputed.kernel_weights_ == pytest.approx(held.kernel_weights_, abs=1e-4)
    assert recomputed.decision_function(X) == pytest.approx(held.decision_function(X), abs=1e-4)


def test_a_fit_that_is_too_large_says_so_first(monkeypatch):
    monkeypatch.setattr("mklearn._training.memory._available_bytes", lambda: 1e8)
    with pytest.raises(MemoryError, match="1,000,000 samples"):
        MKLRegressor().fit(np.zeros((10**6, 1)), np.zeros(10**6))


def test_warm_start_reuses_kernels_only_for_the_same_data(monkeypatch):
    built = []
    monkeypatch.setattr(
        "mklearn._gram.build.GramSet", lambda *args: built.append(1) or GramSet(*args)
    )
    data = X.copy()
    model = MKLClassifier(warm_start=True, tol=1e-5).fit(data, y)
    warm = model.set_params(C=1.1).fit(data, y)
    assert len(built) == 1
    cold = MKLClassifier(C=1.1, tol=1e-5).fit(data, y)
    assert warm.n_iter_ < cold.n_iter_
    assert warm.objective_ == pytest.approx(cold.objective_, rel=2e-5)
    data[:40] *= 3
    assert model.fit(data, y).objective_ == pytest.approx(cold.fit(data, y).objective_, rel=2e-5)


def test_views_and_features_sum_the_weights():
    views = {"first": ["a", "b"], "rest": ["c", "d", "e"]}
    model = MKLClassifier(kernel_grid(["linear", "rbf"], columns=views), norm=2).fit(FRAME, y)
    first, rest = model.kernel_weights_.reshape(2, 2).sum(axis=1)
    assert model.view_weights_ == pytest.approx({"first": first, "rest": rest})
    assert model.feature_weights_ == pytest.approx([first / 2] * 2 + [rest / 3] * 3)
    assert model.kernel_names_[2] == "linear on rest"


def same_word(A, B):
    return A[:, :1] == B[:, 0]


@pytest.mark.parametrize("numeric", [Kernel("rbf", columns=["a", "b"]), None])
def test_a_callable_takes_strings(numeric):
    frame = FRAME.assign(word=np.array(["007", "7"])[y])
    kernels = [Kernel(same_word, columns="word"), *filter(None, [numeric])]
    model = MKLClassifier(kernels).fit(frame, y)
    assert model.kernel_weights_[0] == 1
    assert model.score(frame, y) == 1


def test_a_callable_beside_a_kernel_on_all_columns():
    mine = MKLClassifier([pairwise.linear_kernel, "rbf"], tol=1e-6).fit(X, y)
    built_in = MKLClassifier(["linear", "rbf"], tol=1e-6).fit(X, y)
    assert mine.objective_ == pytest.approx(built_in.objective_, rel=2e-6)


def test_one_class_auto_finds_novelty_in_any_feature():
    data = np.random.default_rng(0).normal(size=(300, 5))
    model = OneClassMKL(nu=0.1).fit(data)
    assert (model.predict(np.vstack([7 * np.eye(5), -7 * np.eye(5)])) == -1).all()
    assert (model.predict(data) == 1).mean() > 0.85


def test_an_unhashable_callable_is_a_kernel():
    found = MKLClassifier([RBF(1.0), "linear"], tol=1e-6).fit(X, y)
    expected = MKLClassifier([Kernel("rbf", gamma=0.5), "linear"], tol=1e-6).fit(X, y)
    assert found.objective_ == pytest.approx(expected.objective_, rel=2e-6)


def test_a_callable_gets_64_bit_ids_whole():
    stored, first = pairwise.rbf_kernel(X), 2**62 + 1

    def look_up(A, B):
        return stored[np.ix_(A[:, 0] - first, B[:, 0] - first)]

    frame = FRAME.assign(id=first + np.arange(len(X)))
    found = MKLClassifier([Kernel(look_up, columns="id")]).fit(frame, y)
    expected = MKLClassifier([pairwise.rbf_kernel]).fit(X, y)
    assert found.decision_function(frame) == pytest.approx(expected.decision_function(X))


@pytest.mark.parametrize("width", [2, 100])
def test_a_callable_gets_sparse_rows_at_any_width(width):
    seen = set()

    def inner(A, B):
        seen.update([sparse.issparse(A), sparse.issparse(B)])
        return A @ B.T

    rows = sparse.random(80, width, 0.5, random_state=0, format="csr")
    MKLClassifier([inner]).fit(rows, y).predict(rows)
    assert seen == {True}


def test_chi2_keeps_wide_sparse_input_sparse():
    wide = sparse.csr_array(np.abs(X))
    expected = MKLClassifier(["chi2"]).fit(wide, y).decision_function(wide)
    wide.resize(80, 40_000)
    MKLClassifier(["chi2"]).fit(wide[:10], y[:10])  # compiles the loop
    tracemalloc.start()
    found = MKLClassifier(["chi2"]).fit(wide, y).decision_function(wide)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == pytest.approx(expected, abs=1e-6)
    assert peak < 0.2 * 8 * 80 * 40_000


@pytest.mark.parametrize("n_classes", [2, 3])
def test_many_views_of_few_rows_are_their_matrices(n_classes):
    rows = np.random.default_rng(0).normal(size=(150, 24))
    labels = np.argsort(np.argsort(rows[:, :5].sum(axis=1))) * n_classes // len(rows)
    views = list(np.arange(24).reshape(8, 3))
    stack = stack_kernels([pairwise.rbf_kernel(rows[:, view], gamma=0.2) for view in views])
    found = MKLClassifier(kernel_grid(gamma=0.2, columns=views), tol=1e-6).fit(rows, labels)
    expected = MKLClassifier("precomputed", tol=1e-6).fit(stack, labels)
    assert found.objective_ == pytest.approx(expected.objective_, rel=2e-6)
