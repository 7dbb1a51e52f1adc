"""What the tabular estimators learn, and how far they can be trusted."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import expit, softmax
from sklearn.datasets import make_friedman1
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.feature_selection import SelectFromModel
from sklearn.metrics import log_loss, recall_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from mklearn import TabularMKLClassifier, TabularMKLRegressor
from tests.generators.tables import raw_table

X, Y = raw_table(400)
NEW_X, NEW_Y = raw_table(1500, seed=1)


@parametrize_with_checks([TabularMKLClassifier(), TabularMKLRegressor()])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_it_beats_boosting_on_a_smooth_function_among_noise():
    rows, y = make_friedman1(1600, 30, noise=1, random_state=0)
    ours, theirs = (
        model.fit(rows[:600], y[:600]).score(rows[600:], y[600:])
        for model in (TabularMKLRegressor(), HistGradientBoostingRegressor())
    )
    assert ours > theirs + 0.03


@pytest.mark.parametrize(("unit", "offset"), [(1e-100, 0), (1e100, 0), (1, 1e7)])
def test_the_targets_scale_changes_nothing(unit, offset):
    expected = TabularMKLRegressor().fit(X, Y).predict_interval(X)
    found = TabularMKLRegressor().fit(X, unit * Y + offset).predict_interval(X)
    assert (found - offset) / unit == approx(expected, abs=1e-2)


def test_the_order_of_the_rows_the_unit_of_the_weights_and_threads_change_nothing():
    weights, order = np.linspace(0, 2, 400), np.random.default_rng(0).permutation(400)
    expected = TabularMKLRegressor().fit(X, Y, weights).predict(NEW_X)
    other = TabularMKLRegressor(n_jobs=2).fit(X.iloc[order], Y[order], 1024 * weights[order])
    assert other.predict(NEW_X) == approx(expected, abs=1e-3)


def test_weights_decide_between_two_regimes():
    spoilt = np.where(np.arange(400) < 200, -Y, Y)
    weights = np.where(np.arange(400) < 200, 1e-6, 1)
    assert TabularMKLRegressor().fit(X, spoilt, weights).score(NEW_X, NEW_Y) > 0.9
    assert TabularMKLRegressor().fit(X, Y, 0.5 ** np.arange(400.0)).duality_gap_ <= 1e-3


def test_class_weights_favour_the_rare_class():
    (rows, y), (new_rows, new_y) = raw_table(600, noise=2), raw_table(1500, 1, noise=2)
    plain, balanced = (
        recall_score(new_y > 15, model.fit(rows, y > 15).predict(new_rows))
        for model in (TabularMKLClassifier(), TabularMKLClassifier(class_weight="balanced"))
    )
    assert balanced > plain + 0.3


def test_a_class_without_weight_is_never_predicted():
    classes = np.digitize(Y, [11, 13])
    model = TabularMKLClassifier().fit(X, classes, sample_weight=classes != 1)
    assert model.predict_proba(NEW_X)[:, 1].max() == 0
    assert set(model.predict(NEW_X)) == {0, 2}


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("strength", [0, 1, 4])
def test_probabilities_come_near_the_true_ones(n_classes, strength):
    random = np.random.default_rng(0)
    rows = random.normal(size=(4000, 4))
    truth = softmax(strength * rows[:, :n_classes] + np.arange(n_classes) / 2, axis=1)
    y = (truth.cumsum(axis=1) < random.random((4000, 1))).sum(axis=1)
    found = TabularMKLClassifier().fit(rows[:800], y[:800]).predict_proba(rows[800:])
    assert log_loss(y[800:], found) < log_loss(y[800:], truth[800:]) + 0.025 * n_classes
    assert found.max(axis=1).mean() == approx((found.argmax(axis=1) == y[800:]).mean(), abs=0.04)


def test_many_useless_columns_give_no_confidence():
    random = np.random.default_rng(0)
    rows, y = random.normal(size=(600, 150)), random.random(600) < 0.5
    model = TabularMKLClassifier().fit(rows[:100], y[:100])
    assert log_loss(y[100:], model.predict_proba(rows[100:])) < np.log(2) + 0.04


@pytest.mark.parametrize("coverage", [0.5, 0.9])
@pytest.mark.parametrize("rows", ["left out singly", "held out", "each given thrice"])
def test_intervals_cover_new_rows(coverage, rows, monkeypatch):
    train, y = raw_table(900)
    if rows == "held out":
        monkeypatch.setattr("mklearn._tabular.training._MOST_INVERTED", 100)
    if rows == "each given thrice":
        train, y = pd.concat([train] * 3), np.tile(y, 3)
    low, high = TabularMKLRegressor().fit(train, y).predict_interval(NEW_X, coverage).T
    assert ((low <= NEW_Y) & (high >= NEW_Y)).mean() == approx(coverage, abs=0.045)


def test_rows_that_repeat_by_chance_are_remembered():
    random = np.random.default_rng(0)
    kinds, labels = random.integers(0, 12, (150, 4)), random.random(150) < 0.5
    drawn = random.integers(0, 150, 1200)
    model = TabularMKLClassifier().fit(kinds[drawn[:600]], labels[drawn[:600]])
    assert log_loss(labels[drawn[600:]], model.predict_proba(kinds[drawn[600:]])) < 0.2


def test_intervals_widen_with_the_noise():
    random = np.random.default_rng(0)
    size = random.uniform(1, 10, (900, 1))
    model = TabularMKLRegressor().fit(size, size[:, 0] * random.normal(1, 0.1, 900))
    assert np.diff(model.predict_interval([[2], [9]]))[:, 0] == approx([0.66, 2.96], rel=0.3)
    with pytest.raises(ValueError, match="coverage"):
        model.predict_interval(size, 90)


def patients(n, seed):
    """Only three of many genes matter, and a quarter of the patients have none measured."""
    random = np.random.default_rng(seed)
    genes, clinic, noise = (random.normal(size=(n, width)) for width in (1500, 2, 10))
    y = random.random(n) < expit(3 * (genes[:, :3].sum(axis=1) + clinic[:, 0]))
    genes[random.random(n) < 0.25] = np.nan
    parts = {"gene": genes, "clinic": clinic, "noise": noise}
    return pd.concat([pd.DataFrame(v).add_prefix(k) for k, v in parts.items()], axis=1), y


def test_a_wide_view_that_some_rows_lack():
    rows, y = patients(250, 0)
    views = {"rna": slice("gene0", "gene1499"), "clinical": ["clinic0", "clinic1"]}
    model = TabularMKLClassifier(views).fit(rows, y)
    new_rows, new_y = patients(500, 1)
    assert model.score(new_rows, new_y) > ((new_rows["clinic0"] > 0) == new_y).mean() + 0.05
    weights = model.view_weights_
    assert sum(weights.values()) == approx(1)
    assert weights["rna"] > weights["clinical"] > 3 * weights[None]
    assert "additive on rna" in model.kernel_names_


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"views": {"money": ["cost"]}}, "in view 'money': unknown column 'cost'"),
        ({"views": {"money": []}}, "no columns"),
        ({"views": [["price"]]}, "must be a dict"),
        ({"interactions": "no"}, "True or False"),
        ({"tol": 0}, "tol"),
    ],
)
def test_bad_parameters_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        TabularMKLRegressor(**options).fit(X, Y)


def test_tables_that_teach_nothing():
    assert TabularMKLRegressor().fit(X, np.full(400, 0.1)).predict_interval(NEW_X) == approx(0.1)
    model = TabularMKLClassifier().fit(X[["planet"]], np.arange(400) < 100)
    assert model.predict_proba(X[["planet"]])[:, 1] == approx(0.25, abs=0.01)


def test_a_search_over_a_pipeline():
    rows, y = make_friedman1(300, noise=0.1, random_state=0)
    pipeline = make_pipeline(
        SelectFromModel(TabularMKLRegressor(), threshold=0.02), TabularMKLRegressor()
    )
    search = GridSearchCV(pipeline, {"tabularmklregressor__interactions": [False, True]}, cv=2)
    best = search.fit(rows, y).best_estimator_
    assert best[0].get_support().tolist() == [True] * 5 + [False] * 5
    assert best[-1].interactions


@pytest.mark.parametrize("estimator", [TabularMKLClassifier, TabularMKLRegressor])
def test_a_model_is_plain_data(estimator):
    skops = pytest.importorskip("skops.io")
    model = estimator({"first": ["price"]}).fit(X.astype({"region": "category"}), Y.round() > 12)
    stored = pickle.dumps(model)
    assert b"mklearn._" not in stored and b"pandas" not in stored
    data = skops.dumps(model)
    assert skops.get_untrusted_types(data=data) == [f"mklearn.{estimator.__name__}"]
    for loaded in pickle.loads(stored), skops.loads(data, trusted=[estimator]):
        assert loaded.contributions(X[:9]).equals(model.contributions(X[:9]))
        assert loaded.view_weights_ == model.view_weights_
