"""Estimators pickled in each format version must open in every later release."""

import pickle
from pathlib import Path

import pytest
from sklearn.base import clone

from tests.promises import record_tables

STORED = Path(__file__).parent / "format_1/estimators.pickle"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["binary", "multiclass", "regressor", "one-class", "precomputed"])
def test_format_1_opens_whole(name):
    model, X, y, expected = pickle.loads(STORED.read_bytes())[name]
    values = getattr(model, "decision_function", model.predict)
    assert values(X) == pytest.approx(expected, abs=1e-9)
    assert len(model.kernel_names_) == len(model.kernel_weights_)
    assert clone(model).fit(X, y).objective_ == pytest.approx(model.objective_, rel=2e-3)


def test_a_later_format_is_refused():
    model = pickle.loads(STORED.read_bytes())["binary"][0]
    model._stored["format_version"] += 1000
    with pytest.raises(ValueError, match="upgrade pdcgm"):
        pickle.loads(pickle.dumps(model))


@pytest.mark.parametrize("name", ["binary", "regressor", "one-class"])
def test_format_1_can_be_explained(name):
    model, X, _, expected = pickle.loads(STORED.read_bytes())[name]
    total = model.contributions(X).sum(axis=1) + model.intercept_
    assert list(total) == pytest.approx(expected, abs=1e-9)
    assert model.feature_importances_.sum() == pytest.approx(1)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_the_tabular_estimators_of_format_1_open_whole():
    models, expected = pickle.loads(STORED.with_name("tables.pickle").read_bytes())
    for name, found in record_tables.answers(pickle.loads(models)).items():
        assert found == pytest.approx(expected[name], abs=1e-9), name
