"""Tables of scenarios, bounds in every spelling, and pandas objects."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import Bounds

from stochastic import Scenario, ScenarioTable, TwoStageProblem, evaluate, solve
from tests.generators.two_stage import SENSES, generate, reference

CROPS, COSTS, ACRES = ["wheat", "corn", "beets"], [150, 230, 260], [170, 80, 250]
YIELDS, SHARES = np.diag([2.5, 3.0, 20.0]), np.array([1.2, 1.0, 0.8])


def farmer(**changes):
    arrays = {
        "c": COSTS, "A": [[1, 1, 1]], "b": [500], "first_sense": "<=",
        "q": [238, 210, -170, -150, -36, -10],
        "T": YIELDS,
        "W": [[1, 0, -1, 0, 0, 0], [0, 1, 0, -1, 0, 0], [0, 0, 0, 0, -1, -1]],
        "h": [200, 240, 0], "second_sense": ">=",
        "y_bounds": (0, [None, None, None, None, 6000, None]),
        "scenarios": ScenarioTable(T=SHARES[:, None, None] * YIELDS),
        "x_names": CROPS,
    }  # fmt: skip
    return TwoStageProblem(**arrays | changes)


def cover(c, x_bounds):
    """Cover a need of 20 or 30 with x, or later at 10 a unit."""
    return TwoStageProblem(
        c=c, x_bounds=x_bounds, q=[10], T=[[1] * len(c)], W=[[1]], h=[20], second_sense=">=",
        scenarios=ScenarioTable(h=[[20], [30]]),
    )  # fmt: skip


@pytest.mark.parametrize("seed", range(0, 60, 10))
def test_a_table_holds_every_kind_of_entry(seed):
    data = generate(seed)
    parts = {name: getattr(data, name) for name in ("q", "T", "W", "h", "y_lower", "y_upper")}
    problem = TwoStageProblem(
        c=data.c, A=data.A, b=data.b, x_bounds=Bounds(data.x_lower, data.x_upper),
        first_sense=SENSES[1 + data.first_signs], second_sense=SENSES[1 + data.second_signs],
        scenarios=ScenarioTable(**parts, probabilities=data.p),
        **{name: parts[name][-1] for name in "qTWh"},
    )  # fmt: skip
    optimum = reference(data.equivalent())[1]
    assert solve(problem, strategy="whole").objective == pytest.approx(optimum)


@pytest.mark.parametrize(
    "T",
    [
        SHARES[:, None, None] * YIELDS,
        [sparse.csr_array(share * YIELDS) for share in SHARES],
        {(k, k): SHARES * YIELDS[k, k] for k in range(3)},
    ],
    ids=["array", "sparse", "entries"],
)
def test_each_spelling_of_a_random_matrix_gives_the_vertex(T):
    assert solve(farmer(scenarios=ScenarioTable(T=T))).x.tolist() == ACRES


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "needs one of"),
        ({"h": np.zeros((3, 5))}, r"scenarios.h must have shape \(n_scenarios, 3\)"),
        ({"h": np.zeros((2, 3)), "q": np.zeros((4, 6))}, "q has 4 scenarios, but .*h has 2"),
        ({"h": {0: [1, np.nan]}}, "scenarios.h"),
        ({"h": {0: [1, 2]}, "probabilities": [2, -1]}, "probabilities"),
    ],
)
def test_a_bad_table_is_refused_by_name(fields, message):
    with pytest.raises(ValueError, match=message):
        farmer(scenarios=ScenarioTable(**fields))


@pytest.mark.parametrize(
    ("c", "bounds", "x"),
    [
        ([1, 2, 11], [(0, 4), (1, 6), (2, None)], [4, 6, 2]),
        ([1, 2, 11], np.array([[0, 4], [1, 6], [2, np.inf]]), [4, 6, 2]),
        ([1, 2], Bounds([0, 1], [4, 6]), [4, 6]),
        ([1, 2], ([0, 1], [4, 6]), [4, 6]),
        ([1, 2], [(0, 7), (1, 6)], [7, 6]),  # as two sides, these would cross
        ([1], [(2, 5)], [5]),
    ],
)
def test_bounds_as_sides_or_as_pairs(c, bounds, x):
    assert solve(cover(c, bounds)).x.tolist() == x


def test_two_pairs_that_could_be_sides_are_refused():
    with pytest.raises(ValueError, match="x_bounds could be"):
        cover([1, 2], [(0, 4), (1, 6)])


@pytest.mark.parametrize(
    "change",
    [
        {"c": pd.Series(COSTS, CROPS).sort_index()},
        {"x_bounds": (0, pd.Series([171, 81, 251], CROPS).sort_index())},
        {"x_bounds": pd.DataFrame({"low": 0, "high": [171, 81, 251]}, CROPS).sort_index()},
        {
            "scenarios": [
                Scenario(1 / 3, T=pd.DataFrame(share * YIELDS, columns=CROPS).sort_index(axis=1))
                for share in SHARES
            ]
        },
    ],
)
def test_pandas_objects_are_read_by_label(change):
    assert solve(farmer(**change)).x.tolist() == ACRES


def test_a_decision_is_read_by_label_and_a_wrong_label_is_refused():
    x = pd.Series(ACRES, CROPS)
    assert evaluate(farmer(), x.sort_index()).mean() == pytest.approx(-108390)
    with pytest.raises(ValueError, match=r"labels of c do not match .*: only one has 'rye'"):
        farmer(c=x.rename({"beets": "rye"}))


def table(*order):
    """x0 costs 1 up to 4, and x1 costs 2 up to 30, so that the best x is 4 and 26."""
    columns = {"name": ["near", "far"], "cost": [1, 2], "high": [4, 30], "low": 0, "yields": 1}
    return pd.DataFrame(columns).loc[list(order)]


def test_a_shuffled_index_beside_plain_arrays_is_named():
    with pytest.warns(UserWarning, match="index of c holds the positions of the first-stage col"):
        cover(table(1, 0).cost, (0, None))
    with pytest.warns(UserWarning, match="c and x_bounds differ in the order"):
        cover(pd.Series({"far": 2, "near": 1}), (0, pd.Series({"near": 4, "far": 30})))
    with pytest.warns(UserWarning, match="positions of the scenarios out of order"):
        farmer(scenarios=ScenarioTable(h={0: pd.Series({1: 9, 0: 8})}, probabilities=[0.1, 0.9]))
    with pytest.raises(ValueError, match="A has the default index"):
        farmer(c=pd.Series(COSTS, [2, 1, 0]), A=pd.DataFrame([[1, 1, 1]]), x_names=None)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("named", [False, True])
def test_the_columns_of_a_sorted_table_need_no_warning(named):
    rows = table(1, 0)
    problem = TwoStageProblem(
        c=rows.cost, x_bounds=rows[["high", "low"]], T=rows[["yields"]].T, q=[10], W=[[1]], h=[0],
        second_sense=">=", scenarios=ScenarioTable(h=pd.DataFrame([30, 20], index=[1, 0])),
        x_names=rows.name if named else None,
    )  # fmt: skip
    assert solve(problem).x.tolist() == [26, 4]
    assert evaluate(problem, pd.Series({"0": 4, "1": 26}).iloc[::-1]).tolist() == [56, 56]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("bounds", "x"),
    [
        (pd.DataFrame({"max_size": [4, 6], "min_size": [0, 1]}), [4, 6]),
        (pd.DataFrame({"ub": [4, 6], "lb": [0, 1]}).T, [4, 6]),
        (pd.Series({"upper": 4, "lower": 1}), [4, 4]),
        (pd.Series([(0, 4), (1, 6)]), [4, 6]),
    ],
)
def test_the_sides_of_bounds_are_read_by_name(bounds, x):
    assert solve(cover([1, 2], bounds)).x.tolist() == x


def test_sides_whose_names_say_nothing_are_named():
    with pytest.warns(UserWarning, match="'floor' as the lower side") as told:
        cover([1, 2], pd.DataFrame({"floor": [0, 1], "ceiling": [4, 6]}))
    assert told[0].filename == __file__


def test_scenarios_are_matched_to_their_names():
    chances, needs = pd.Series({"dry": 0.25, "wet": 0.75}), pd.Series({"dry": 300, "wet": 200})
    table = ScenarioTable(h={0: needs}, probabilities=chances, names=["wet", "dry"])
    problem = farmer(scenarios=table)
    assert problem.probabilities.tolist() == [0.75, 0.25]
    assert np.diff(evaluate(problem, [0, 0, 0])) == pytest.approx([100 * 238])


def test_the_rows_of_a_matrix_may_be_series():
    rows = [pd.Series(row, CROPS).sort_index() for row in 1.2 * YIELDS]
    plain = solve(farmer(scenarios=ScenarioTable(T=[1.2 * YIELDS]))).objective
    for change in {"T": rows, "scenarios": None}, {"scenarios": ScenarioTable(T=[rows])}:
        assert solve(farmer(**change)).objective == pytest.approx(plain)


def test_memory_is_linear_in_a_sparse_recourse():
    rows = 1000
    needs = np.random.default_rng(0).uniform(0, 10, (3, rows))
    problem = TwoStageProblem(
        c=[rows / 2], q=np.ones(rows), T=np.ones((rows, 1)), W=sparse.eye_array(rows), h=needs[0],
        second_sense=">=", scenarios=ScenarioTable(h=needs),
    )  # fmt: skip
    solve(problem)  # so that imports and compiling are not counted
    tracemalloc.start()
    try:
        result = solve(problem)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (result.status, result.strategy) == ("optimal", "decompose")
    assert peak < 8 * rows**2
