"""Explanations in the user's own columns."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from mklearn import (
    ContributionDisplay,
    ConvergenceDisplay,
    KernelWeightsDisplay,
    TabularMKLClassifier,
    TabularMKLRegressor,
)
from tests.generators.tables import PREMIUM, raw_table

X, Y = raw_table(250)
X.index = X["ticket"].to_numpy()
VIEWS = {"money": ["price", "age"], "place": ["region", "age"]}


@pytest.mark.parametrize("views", [None, VIEWS])
def test_a_contribution_is_the_partial_dependence(views):
    model = TabularMKLRegressor(views).fit(X, Y * (X["age"] > 40))
    parts = model.contributions(X)
    assert parts.columns.tolist() == [*X, "interactions"]
    assert parts.index.equals(X.index)
    assert (parts.sum(axis=1) + model.intercept_).to_numpy() == approx(model.predict(X))
    for name in "region", "age", "day", "shoe":
        means = np.array([model.predict(X.assign(**{name: cell})).mean() for cell in X[name][:12]])
        assert np.diff(parts[name][:12]) == approx(np.diff(means), abs=1e-8)
        assert parts[name].mean() == approx(0, abs=1e-8)


@pytest.mark.parametrize("interactions", [False, True])
def test_the_true_curves_are_found(interactions):
    model = TabularMKLRegressor(interactions=interactions).fit(X, Y)
    parts = model.contributions(X)
    truth = {"region": X["region"].map(PREMIUM), "age": ((X["age"] - 50) / 20) ** 2}
    for name, curve in truth.items():
        assert (parts[name] - curve).std() < 0.2 * curve.std()
    assert parts["interactions"].std() <= 0.15 * interactions
    assert (parts.sum(axis=1) + model.intercept_).to_numpy() == approx(model.predict(X))
    variances = np.array([1, 1.5, 1 / 3, 0.45, 0, 0, 0])
    assert model.feature_importances_ == approx(variances / variances.sum(), abs=0.1)


def test_a_product_is_an_interaction_which_an_additive_model_cannot_learn():
    rows = np.random.default_rng(0).uniform(-1, 1, (500, 3))
    y = rows[:, 0] * rows[:, 1]
    model = TabularMKLRegressor().fit(rows[:250], y[:250])
    assert np.corrcoef(model.contributions(rows)[:, -1], y)[0, 1] > 0.98
    assert model.feature_importances_ == approx([0.5, 0.5, 0], abs=0.1)
    additive = TabularMKLRegressor(interactions=False).fit(rows[:250], y[:250])
    assert additive.score(rows[250:], y[250:]) < 0.05


def test_columns_that_are_missing_together_share_the_effect():
    random = np.random.default_rng(0)
    rows, lacks = random.normal(size=(200, 3)), np.arange(200) < 50
    rows[lacks, :2] = np.nan
    parts = TabularMKLRegressor(interactions=False).fit(rows, 4.0 * lacks).contributions(rows)
    assert parts[0] - parts[-1] == approx([2, 2, 0, 0], abs=0.05)


@pytest.mark.parametrize("edges", [[12], [11, 13]])
def test_a_classifiers_parts_sum_to_its_decision_function(edges):
    model = TabularMKLClassifier().fit(X, np.digitize(Y, edges))
    total = np.asarray(model.contributions(X)).sum(axis=1) + model.intercept_
    assert total == approx(model.decision_function(X))


def test_a_polars_frame_with_a_column_called_interactions():
    polars = pytest.importorskip("polars")
    frame = polars.DataFrame({"interactions": X["age"].to_numpy()})
    parts = TabularMKLRegressor().fit(frame, Y).contributions(frame)
    assert parts.columns == ["interactions", "interactions (2)"]


def test_the_plot_speaks_the_users_language(pyplot):
    sizes = pd.cut(X["age"], 3, labels=["young", "middle", "old"])
    frame = X.assign(age=sizes)
    model = TabularMKLRegressor().fit(frame, Y)
    display = ContributionDisplay.from_estimator(model, frame)
    axes = {ax.get_xlabel(): ax for ax in display.axes_}
    assert set(axes) == {"price", "region", "day", "age", "shoe", "spread of the contribution"}

    def ticks(name):
        return [label.get_text() for label in axes[name].get_xticklabels()]

    assert ticks("region") == sorted(PREMIUM)
    assert ticks("age") == ["young", "middle", "old"]
    assert axes["region"].lines[-1].get_ydata().argmax() == ticks("region").index("north")
    assert axes["price"].lines[-1].get_xdata().max() == X["price"].max()
    assert axes["day"].lines[-1].get_xdata().max() == X["day"].max()
    assert [text.get_text() for text in axes["shoe"].texts] == ["missing"]
    assert display.spreads == {
        "interactions": approx(model.contributions(frame).iloc[:, -1].std(ddof=0))
    }


def test_the_other_plots_and_many_classes(pyplot):
    model = TabularMKLClassifier(VIEWS).fit(X, np.digitize(Y, [11, 13]))
    assert len(ContributionDisplay.from_estimator(model, X).lines_[0]) == 3
    assert ContributionDisplay.from_estimator(model, X, target=2).outputs == [2]
    assert KernelWeightsDisplay.from_estimator(model, by="view").names == [*VIEWS, "(no view)"]
    assert KernelWeightsDisplay.from_estimator(model, by="feature").names == list(X)
    assert ConvergenceDisplay.from_estimator(model).gaps[-1] <= 1e-3
