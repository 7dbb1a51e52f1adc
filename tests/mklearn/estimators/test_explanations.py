"""Contributions, importances, and kernels by name."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import clone
from sklearn.compose import make_column_selector
from sklearn.datasets import load_iris, make_classification, make_friedman1
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.metrics.pairwise import linear_kernel, rbf_kernel
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import scale
from sklearn.svm import SVC

from mklearn import Kernel, MKLClassifier, MKLRegressor, OneClassMKL, kernel_grid, stack_kernels

X, y = make_classification(80, 4, random_state=0)
FRAME = pd.DataFrame(X + 3, columns=["mean a", "mean b", "c", "d"], index=range(500, 580))
ROWS, TARGET = make_friedman1(300, noise=0.5, random_state=0)
STACK = stack_kernels([rbf_kernel(X), linear_kernel(X)])


@pytest.mark.parametrize("by", ["kernel", "view"])
@pytest.mark.parametrize("estimator", [MKLClassifier, MKLRegressor, OneClassMKL])
def test_contributions_sum_to_the_decision_function(estimator, by):
    kernels = kernel_grid(["rbf", "poly"], columns={"first": [0, 1], "last": "d"})
    model = estimator([*kernels, "linear"], norm=2).fit(FRAME, y)
    parts = model.contributions(FRAME, by=by)
    names = model.kernel_names_ if by == "kernel" else ["first", "last", "(no view)"]
    assert list(parts.columns) == names
    assert parts.index.equals(FRAME.index)
    values = getattr(model, "decision_function", model.predict)(FRAME)
    assert parts.sum(axis=1).to_numpy() + model.intercept_ == pytest.approx(values)


@pytest.mark.parametrize("precomputed", [False, True])
def test_a_contribution_is_its_kernels_own_sum(precomputed):
    kernels, data = ("precomputed", STACK) if precomputed else ([Kernel(gamma=0.25), "linear"], X)
    model = MKLClassifier(kernels, norm=2, normalize=None).fit(data, y)
    expected = model.dual_coef_[0] @ STACK[:, model.support_] * model.kernel_weights_
    assert model.contributions(data) == pytest.approx(expected)


def test_many_classes_have_an_axis_of_pairs():
    rows, labels = load_iris(return_X_y=True)
    model = MKLClassifier(norm=2, tol=1e-6).fit(rows, labels)
    K = model.combined_kernel(rows)
    svc = SVC(kernel="precomputed", decision_function_shape="ovo", tol=1e-6).fit(K, labels)
    values = model.contributions(rows).sum(axis=1) + model.intercept_
    assert values == pytest.approx(svc.decision_function(K), abs=2e-3)


def test_a_polars_frame_keeps_its_kind():
    frame = pytest.importorskip("polars").DataFrame(X, ["a", "b", "c", "d"])
    model = MKLClassifier([("one", Kernel(columns="a")), ("all", "rbf")]).fit(frame, y)
    assert model.contributions(frame).columns == ["one", "all"]


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_importances_find_friedmans_columns(container):
    importances = MKLRegressor().fit(container(ROWS), scale(TARGET)).feature_importances_
    assert importances[:5].min() > 0.05
    assert importances[5:].max() < 0.01
    assert importances.sum() == pytest.approx(1)


@pytest.mark.parametrize("kind", ["rbf", "linear", "poly", "cosine"])
def test_importances_of_wide_data_are_near_the_exact_ones(kind, monkeypatch):
    rows = np.random.default_rng(0).normal(size=(300, 30))
    model = MKLRegressor([kind]).fit(rows, rows[:, 3] + 2 * rows[:, 17])
    exact = model.feature_importances_
    monkeypatch.setattr("mklearn._kernels.importance._MOST_EXACT", 10)
    linear = clone(model).fit(rows, rows[:, 3] + 2 * rows[:, 17]).feature_importances_
    assert np.argsort(-exact)[:2].tolist() == [17, 3]
    assert linear == pytest.approx(exact, abs=0.06)


def test_feature_selectors_work():
    selectors = SelectFromModel(MKLRegressor(), threshold=0.02), RFE(MKLRegressor(), step=3)
    for selector in selectors:
        assert selector.fit(ROWS, scale(TARGET)).get_support(indices=True).tolist() == [*range(5)]


def test_a_search_reaches_a_named_kernel():
    kernels = [("shape", Kernel("rbf", columns=[0, 1])), ("all", "linear")]
    labels = np.hypot(X[:, 0], X[:, 1]) > 1.3
    search = GridSearchCV(MKLClassifier(kernels), {"shape__gamma": [1e4, 0.5]}, cv=2).fit(X, labels)
    assert search.best_params_ == {"shape__gamma": 0.5}
    assert search.best_estimator_.kernel_names_ == ["shape", "all"]
    assert kernels[0][1].gamma is None
    with pytest.raises(ValueError, match="shape__width"):
        MKLClassifier(kernels).set_params(shape__width=1)


@pytest.mark.parametrize(
    "columns",
    [
        slice(2),
        slice("mean a", "mean b"),
        [True, True, False, False],
        pd.Series({"d": False, "c": False, "mean b": True, "mean a": True}),
        make_column_selector("^mean"),
    ],
)
def test_every_way_to_choose_columns(columns):
    model = MKLClassifier([Kernel(columns=columns)]).fit(FRAME, y)
    assert model.feature_weights_.tolist() == [0.5, 0.5, 0, 0]


@pytest.mark.parametrize(
    "weights", [[0.7, 0.3], {"mri": 0.3, "rna": 0.7}, pd.Series({"mri": 0.3, "rna": 0.7})]
)
def test_fixed_weights_give_svc_on_that_sum(weights):
    options = {"kernel_names": ["rna", "mri"], "kernel_weights": weights, "normalize": None}
    model = MKLClassifier("precomputed", **options, tol=1e-7).fit(STACK, y)
    K = STACK @ [0.7, 0.3]
    expected = SVC(kernel="precomputed", tol=1e-7).fit(K, y).decision_function(K)
    assert model.decision_function(STACK) == pytest.approx(expected, abs=1e-3)
    assert model.view_weights_ == {"rna": 0.7, "mri": 0.3}
