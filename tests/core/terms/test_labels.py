import pickle

import numpy as np
import pandas as pd
import pytest

from pdcgm_core import (
    Axis,
    BlockLP,
    Column,
    Columns,
    LinearModel,
    Master,
    Pricing,
    Variables,
    solve,
    solve_blocks,
    solve_convex,
    solve_mixed,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NEEDS = pd.Series({"iron": 4.0, "zinc": 1.0})
FOODS = pd.DataFrame({"beans": {"zinc": 0.0, "iron": 1.0}, "nuts": {"zinc": 1.0, "iron": 0.0}})
PRICES = pd.Series({"nuts": 10.0, "beans": 1.0})


@pytest.mark.parametrize(
    "answer",
    [Columns(PRICES, FOODS), [Column(PRICES[name], FOODS[name]) for name in FOODS]],
    ids=["batch", "single"],
)
def test_columns_are_matched_to_the_rows_by_label(answer):
    result = solve(Master(NEEDS, np.inf, multiplicity=()), lambda _: answer)
    assert result.objective == pytest.approx(4 * 1 + 1 * 10, rel=1e-5)


def test_variables_and_limits_are_matched_by_label():
    variables = Variables(PRICES, FOODS, upper=pd.Series({"nuts": 2.0, "beans": 9.0}))
    master = Master(NEEDS, NEEDS[::-1] + 1, multiplicity=(), variables=variables)
    assert master.row_upper.tolist() == [5, 2]
    assert solve(master, lambda _: []).variable_values == pytest.approx([4, 1], rel=1e-4)


def test_first_duals_are_matched_by_label():
    queries = []
    master = Master(NEEDS, np.inf, multiplicity=())
    solve(master, queries.append, duals=pd.Series({"zinc": 10.0, "iron": 1.0}), max_iter=1)
    assert queries[0].tolist() == [1, 10]


def test_a_misspelt_label_is_named():
    column = Column(1, pd.Series({"iron": 1.0, "zink": 1.0}))
    with pytest.raises(ValueError, match="only one has 'zink'"):
        solve(Master(NEEDS, np.inf), lambda _: column)


def series(*labels):
    return pd.Series(range(10, 10 + len(labels)), list(labels))


@pytest.mark.parametrize(
    ("axis", "labels", "values"),
    [
        ({"labels": "abc"}, "cab", [11, 12, 10]),
        ({"labels": "abc"}, range(3), [10, 11, 12]),
        ({"labels": [7, 3], "names": "ab"}, "ba", [11, 10]),
        ({"labels": [7, 3], "names": "ab"}, [3, 7], [11, 10]),
        ({"labels": range(2)}, [1, 0], [11, 10]),
        ({"labels": ["2030", "2031"]}, [2031, 2030], [11, 10]),
        ({"labels": "aab"}, "aab", [10, 11, 12]),
        ({"labels": [np.nan, 1.5]}, [1.5, np.nan], [11, 10]),
        ({"names": "ab"}, [4, 9], [10, 11]),
        ({"fixed": True}, "ba", [10, 11]),
        ({}, [1, 0], [10, 11]),
    ],
)
def test_labels_that_leave_no_doubt_are_read_in_silence(axis, labels, values):
    assert Axis("the rows", **axis).align("b", series(*labels)).tolist() == values


@pytest.mark.parametrize(
    ("axis", "labels", "values", "said"),
    [
        ({"fixed": True}, [1, 0], [10, 11], "b holds the positions of the rows out of order"),
        ({"labels": [1, 0]}, range(2), [11, 10], "b has the default index.*read by label"),
        ({"names": "ab"}, "BA", [10, 11], "b shares no label.*read by position"),
    ],
)
def test_a_doubtful_reading_is_named_at_the_callers_line(axis, labels, values, said):
    with pytest.warns(UserWarning, match=said) as told:
        assert Axis("the rows", **axis).align("b", series(*labels)).tolist() == values
    assert [each.filename for each in told] == [__file__]


@pytest.mark.parametrize(
    ("labels", "said"),
    [("abd", "only one has 'd'"), ("ab", "only one has 'c'"), ("abcc", "repeat")],
)
def test_other_labels_are_refused(labels, said):
    with pytest.raises(ValueError, match=said):
        Axis("the rows", "abc").align("b", series(*labels))


@pytest.mark.parametrize("plain_first", [False, True])
@pytest.mark.parametrize("indexes", [[[1, 0]], ["ab", "ba"]])
def test_an_open_axis_is_in_doubt_only_beside_a_plain_array(indexes, plain_first):
    def read(*arrays):
        axis = Axis("the rows")
        for each in arrays:
            axis.align("b", each)

    labelled = [series(*index) for index in indexes]
    read(*labelled, 1.0, None, "<=")
    with pytest.warns(UserWarning, match="order"):
        read(*([[1, 2], *labelled] if plain_first else [*labelled, np.ones(2)]))


def test_a_conflict_is_described_without_a_warning():
    axis = Axis("the rows of X", [5, 3, 8])
    assert axis.conflict("y", series(5, 3, 8)) is axis.conflict("y", [1, 2, 3]) is None
    assert axis.conflict("y", series(0, 1, 2)) is None
    assert "another order" in axis.conflict("y", series(3, 5, 8))
    assert "only one has 9" in axis.conflict("y", series(5, 3, 9))
    assert "out of order" in Axis("the rows of X", fixed=True).conflict("y", series(1, 0))


def test_columns_that_disagree_are_refused_when_the_rows_have_no_labels():
    answers = iter([Column(1, FOODS.beans), Column(1, FOODS.nuts[::-1])])
    with pytest.raises(ValueError, match="differ in the order of the master's rows"):
        solve(Master([1, 4], np.inf, multiplicity=()), lambda _: next(answers))


def test_columns_may_be_parts_of_one_long_table():
    entries = pd.Series([9.0, 9.0, 1.0, 0.0, 0.0, 1.0])
    columns = [Column(1, entries[2:4]), Column(10, entries[4:])]
    with pytest.warns(UserWarning, match="read by position"):
        result = solve(Master([4, 1], np.inf, multiplicity=()), lambda _: columns)
    assert result.objective == pytest.approx(14, rel=1e-5)


@pytest.mark.parametrize(
    "build",
    [
        lambda shuffled: Master(shuffled, np.inf),
        lambda shuffled: Master([0], [1], multiplicity=shuffled),
        lambda shuffled: Columns(shuffled, np.eye(2)),
        lambda shuffled: LinearModel([1, 2], np.eye(2), column_names=shuffled.astype(str)),
    ],
)
def test_a_shuffled_index_beside_plain_arrays_is_named(build):
    with pytest.warns(UserWarning, match="out of order"):
        build(series(1, 0))


def test_a_model_remembers_the_labels_of_its_frame():
    model = pickle.loads(pickle.dumps(LinearModel(PRICES, FOODS)))
    blocks = BlockLP(model, pd.Series({"iron": 1, "zinc": 0}), pd.Series({"nuts": 0, "beans": 1}))
    assert (blocks.row_blocks.tolist(), blocks.column_blocks.tolist()) == ([0, 1], [1, 0])


def test_a_start_is_matched_to_the_columns():
    model = LinearModel(PRICES, FOODS, NEEDS, integer=True)
    start = pd.Series({"nuts": 1, "beans": 4})
    assert solve_mixed(model, start=start, deadline=0).x.tolist() == [4, 1]
    with pytest.raises(ValueError, match="only one has 'rice'"):
        solve_mixed(model, start=start.rename({"nuts": "rice"}))


def test_rows_of_a_matrix_may_be_series():
    rows = [FOODS.loc["zinc"], FOODS.loc["iron"][::-1]]
    model = LinearModel(PRICES, rows, column_names=["beans", "nuts"])
    assert model.matrix.toarray().tolist() == [[0, 1], [1, 0]]


def test_an_oracles_own_duals_are_matched_by_label():
    duals = pd.Series({"zinc": 10.0, "iron": 1.0})
    answer = Pricing(Columns(PRICES, FOODS), 0.0, duals=duals)
    result = solve(Master(NEEDS, np.inf, multiplicity=()), lambda _: answer)
    assert (result.status, result.bound) == ("optimal", pytest.approx(14))


def test_blocks_are_matched_to_their_multiplicities():
    master = Master([0], [np.inf], multiplicity=pd.Series({"old": 1, "new": 5}))
    costs = pd.Series({"new": 1.0, "old": 100.0})
    result = solve_blocks(master, lambda cost, _: Column(cost, [1]), costs)
    assert result.objective == pytest.approx(105, rel=1e-5)


def test_a_minimisers_point_is_matched_to_the_start():
    target = pd.Series({"y": 4.0, "x": 3.0})
    result = solve_convex(
        lambda x: (x[0] - 3) ** 2 + (x[1] - 4) ** 2,
        lambda x: [x @ x - 1],
        lambda u: target / (1 + u[0]),
        pd.Series({"x": 5.0, "y": 5.0}),
    )
    assert result.x == pytest.approx([0.6, 0.8], abs=1e-2)
