"""Tables as users have them: each kind of cell is read for what it means."""

import datetime
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import sparse

from mklearn import Kernel, MKLClassifier, MKLRegressor, TabularMKLClassifier, TabularMKLRegressor
from tests.generators.tables import raw_table

pytestmark = pytest.mark.filterwarnings("error")
RANDOM = np.random.default_rng(0)
COUNTS = RANDOM.permutation(240)  # no value repeats, so only their order can predict
DAYS = pd.Timestamp("2021-03-01") + pd.to_timedelta(COUNTS, "D")
GAPS = RANDOM.random(240) < 0.15
WITH_GAPS = np.where(GAPS, 300, COUNTS)


def held_out_score(column, y):
    X = pd.DataFrame({"cell": column})
    return TabularMKLRegressor().fit(X[:160], y[:160]).score(X[160:], y[160:])


QUANTITIES = {
    "huge": 1e290 * COUNTS,
    "tiny": 1e-290 * COUNTS,
    "offset": 1e12 + COUNTS,
    "skewed": 1.1**COUNTS,
    "infinite": np.where(COUNTS > 230, np.inf, np.where(COUNTS < 10, -np.inf, COUNTS)),
    "decimal": [Decimal(int(each)) / 100 for each in COUNTS],
    "text": [f"{each / 10}" for each in COUNTS],
    "date": DAYS,
    "zoned": DAYS.tz_localize("UTC").tz_convert("Asia/Tokyo"),
    "period": DAYS.to_period("D"),
    "periods as objects": DAYS.to_period("D").astype(object),
    "date objects": DAYS.date,
    "ISO text": DAYS.strftime("%Y-%m-%d"),
    "duration": DAYS - DAYS[0],
    "time": [datetime.time(*divmod(each, 60)) for each in COUNTS],
    "ordered": pd.cut(COUNTS, 120),
}


@pytest.mark.parametrize("kind", QUANTITIES)
def test_a_quantity_keeps_its_order(kind):
    assert held_out_score(QUANTITIES[kind], COUNTS) > 0.97


@pytest.mark.parametrize(
    "column",
    [
        np.where(GAPS, np.nan, COUNTS),
        pd.array(np.where(GAPS, None, COUNTS), "Int64"),
        np.where(GAPS, None, COUNTS),
        np.where(GAPS, "?", COUNTS.astype(str)),
        DAYS.where(~GAPS),
        pd.array(np.where(GAPS, None, (COUNTS // 30).astype(str)), "string"),
        pd.Categorical(np.where(GAPS, None, COUNTS // 30)),
    ],
    ids=["NaN", "Int64", "None", "question mark", "NaT", "string", "category"],
)
def test_a_gap_says_something(column):
    assert held_out_score(column, WITH_GAPS) > 0.97


def test_different_texts_among_numbers_stay_apart():
    column = np.where(COUNTS < 40, "<40", np.where(COUNTS > 200, ">200", COUNTS.astype(str)))
    assert held_out_score(column, COUNTS) > 0.97


def test_the_weekday_and_the_hour_of_a_time_are_found():
    times = pd.Timestamp("2020-01-01") + pd.to_timedelta(RANDOM.integers(0, 9000, 240), "h")
    assert held_out_score(times, 2.0 * (times.day_of_week >= 5) + np.sin(times.hour / 4)) > 0.9


def test_a_category_of_many_levels_keeps_them_all():
    levels = np.tile(np.arange(80), 3)
    assert held_out_score([f"{level:05}" for level in levels], RANDOM.normal(size=80)[levels]) > 0.9


def test_every_library_gives_the_same_model():
    polars = pytest.importorskip("polars")
    pytest.importorskip("pyarrow")
    X, y = raw_table(150)
    expected = TabularMKLRegressor().fit(X, y).predict(X)
    nullable, arrow = X.convert_dtypes(), X.convert_dtypes(dtype_backend="pyarrow")
    typed = X.astype({"region": "category"})
    frames = nullable, arrow, typed, polars.from_pandas(X), polars.from_pandas(typed)
    for other in (*frames, X.to_numpy(), X.to_numpy().tolist()):
        assert TabularMKLRegressor().fit(other, y).predict(other) == approx(expected)


def test_a_column_may_change_its_type_after_the_fit():
    X = pd.DataFrame({"ward": pd.Categorical(COUNTS % 4), "ill": GAPS, "age": COUNTS})
    model = TabularMKLRegressor().fit(X, (COUNTS % 2) + GAPS + COUNTS / 100)
    later = X.astype({"ward": float, "ill": object, "age": str})
    assert model.predict(later) == approx(model.predict(X))


def test_new_categories_are_one_unknown_and_other_rows_change_nothing():
    X, y = raw_table()
    model = TabularMKLRegressor().fit(X, y)
    known = [model.predict(X.assign(region=name)).mean() for name in ("south", "north")]
    first, second = (model.predict(X.assign(region=name)) for name in ("Mars", "Venus"))
    assert first == approx(second)
    assert known[0] + 0.3 < first.mean() < known[1] - 0.3
    assert model.predict(X[:1]) == approx(model.predict(X)[:1])


def test_constant_and_identifier_columns_change_nothing():
    X, y = raw_table()
    fewer = X.drop(columns=["ticket", "planet"])
    model = TabularMKLRegressor().fit(X.assign(empty=np.nan), y)
    assert model.predict(X.assign(empty=1.0)) == approx(
        TabularMKLRegressor().fit(fewer, y).predict(fewer)
    )
    assert not model.feature_importances_[-3:].any()


@pytest.mark.parametrize("cell", [[1, 2], {"a": 1}, 1j, (1, 2), object()], ids=type)
def test_a_column_that_cannot_be_used_is_named(cell):
    X, y = raw_table(30)
    with pytest.raises(ValueError, match="column 'tags' cannot be used"):
        TabularMKLRegressor().fit(X.assign(tags=[cell] * 30), y)


@pytest.mark.parametrize("change", [{"age": "old"}, {"day": 5.0}])
def test_a_column_that_has_changed_its_meaning_is_named(change):
    X, y = raw_table(30)
    with pytest.raises(ValueError, match=f"column '{next(iter(change))}' cannot be used: it held"):
        TabularMKLRegressor().fit(X, y).predict(X.assign(**change))


def test_a_sparse_matrix_is_refused():
    with pytest.raises(TypeError, match="toarray"):
        TabularMKLRegressor().fit(sparse.eye(9).tocsr(), np.arange(9))


LABELS = {
    "boolean": pd.array(COUNTS > 99, "boolean"),
    "Int64": pd.array(7 * (COUNTS > 99), "Int64"),
    "objects": np.array(7 * (COUNTS > 99), dtype=object),
    "fractions": (COUNTS > 99) + 0.5,
    "intervals": pd.cut(COUNTS, 3),
    "dates": DAYS.to_period("Q").to_timestamp(),
    "mixed": np.array([1 if each > 99 else "none" for each in COUNTS], dtype=object),
}


@pytest.mark.parametrize("kind", LABELS)
def test_labels_of_any_type_come_back_as_they_were(kind):
    y = pd.Series(LABELS[kind])
    model = TabularMKLClassifier(class_weight={y.to_numpy()[0]: 2}).fit(COUNTS[:, None], y)
    found = model.predict(COUNTS[:, None])
    assert np.mean([a == b for a, b in zip(found, y, strict=True)]) > 0.97
    assert (found.dtype.kind == "f") == (kind == "fractions")


def test_bad_targets_are_named():
    X = COUNTS[:, None]
    with pytest.raises(ValueError, match="missing value, in row 1"):
        TabularMKLClassifier().fit(X[:4], ["a", None, "b", "a"])
    with pytest.raises(ValueError, match="must hold numbers, not 'a'"):
        TabularMKLRegressor().fit(X[:2], ["a", "b"])
    with pytest.raises(ValueError, match="class_weight has 'yes'"):
        TabularMKLClassifier(class_weight={"yes": 2}).fit(X, GAPS)


@pytest.mark.parametrize("estimator", [MKLRegressor, TabularMKLRegressor])
@pytest.mark.parametrize("name", ["y", "sample_weight"])
def test_a_series_in_another_order_is_not_read_in_silence(estimator, name):
    X = pd.DataFrame({"a": RANDOM.normal(size=40)}, index=[f"row {i}" for i in range(40)])
    given = {"y": X["a"], "sample_weight": X["a"] ** 2}
    estimator().fit(X, **given)
    estimator().fit(X.reset_index(drop=True), **given)  # as after a step of a pipeline
    with pytest.warns(UserWarning, match=f"{name} has the labels of the rows of X in another"):
        estimator().fit(X, **given | {name: given[name][::-1]})
    with pytest.warns(UserWarning, match="the rows of y in another"):
        estimator().fit(X.to_numpy(), **given | {name: given[name][::-1]})


@pytest.mark.parametrize(
    ("column", "fault"), [("region", "text"), ("shoe", "missing values"), ("day", "dates")]
)
@pytest.mark.parametrize("by_name", [False, True])
def test_the_plain_estimators_name_the_column_and_point_on(column, fault, by_name):
    X, y = raw_table(60)
    kernels = [Kernel(columns=["age", column])] if by_name else "auto"
    with pytest.raises(ValueError, match=f"'{column}' holds {fault}.*TabularMKLClassifier"):
        MKLClassifier(kernels).fit(X[["age", column]], y > 12)


ROWS = RANDOM.normal(size=(200, 3))
PRODUCT = ROWS[:, 1] * ROWS[:, 2]


@pytest.mark.parametrize(
    ("model", "X", "y", "cause"),
    [
        (MKLRegressor(), ROWS, 1e5 * PRODUCT, "too large for C"),
        (MKLRegressor(), ROWS, 1e-3 * PRODUCT, "below epsilon"),
        (MKLClassifier(), ROWS * [1e3, 1, 1], PRODUCT > 0, "scale of column 'x0'"),
        (MKLClassifier([Kernel(gamma=1)]), 1e3 * ROWS, PRODUCT > 0, "too narrow"),
    ],
)
def test_a_scale_that_spoils_the_fit_draws_a_warning(model, X, y, cause):
    with pytest.warns(UserWarning, match=cause):
        model.fit(X[:100], y[:100])
    assert model.score(X[100:], y[100:]) < 0.7


def test_a_scale_that_does_no_harm_draws_none():
    with warnings.catch_warnings(action="error"):
        assert (
            MKLRegressor(loss="squared").fit(ROWS, 1e5 * PRODUCT).score(ROWS, 1e5 * PRODUCT) > 0.9
        )
        assert MKLRegressor(C=1e5).fit(ROWS, 1e5 * PRODUCT).score(ROWS, 1e5 * PRODUCT) > 0.9
        MKLClassifier().fit(ROWS * [1e3, 1, 1], ROWS[:, 1] > 0)
