"""`BlockResult.solve_integer`: its stages, its limits, and what reduced costs may fix."""

import itertools
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import milp

import pdcgm_core as core
from pdcgm_core import BlockLP, LinearModel, solve_block_lp
from pdcgm_core._blocks import integer
from pdcgm_core._blocks.fixing import narrowed
from pdcgm_core._blocks.pricing import BlockPricer
from tests.generators.block_mips import assignment, lot_sizing, packing


def compact_optimum(model):
    rows, bounds = (model.matrix, model.row_lower, model.row_upper), (model.lower, model.upper)
    settings = {"integrality": model.integer, "options": {"mip_rel_gap": 0}}
    return milp(model.costs, bounds=bounds, constraints=rows, **settings).fun


def assert_is_solution(model, result):
    activity = model.matrix @ result.x
    assert activity == approx(activity.clip(model.row_lower, model.row_upper), abs=1e-6)
    assert (result.x[model.integer] % 1 == 0).all()
    assert model.costs @ result.x + model.offset == approx(result.objective)


@pytest.mark.parametrize("aggregate", [False, True])
def test_a_dive_packs_equality_rows_and_meets_the_rounded_bound(aggregate):
    problem = packing(np.random.default_rng(2).integers(15, 60, 14), 1, 100, 9)
    whole = solve_block_lp(problem, aggregate=aggregate).solve_integer()
    assert (whole.status, whole.objective, whole.bound, whole.stage) == ("optimal", 6, 6, "dive")
    assert_is_solution(problem.model, whole)
    assert pickle.loads(pickle.dumps(whole)).summary() == whole.summary()


def test_a_dive_cuts_exactly_the_demand():
    rng = np.random.default_rng(0)
    sizes, demands = rng.integers(50, 500, 15), rng.integers(1, 10, 15)
    problem = packing(sizes, demands, 1000, 40)
    whole = solve_block_lp(problem).solve_integer()
    assert (whole.status, whole.stage) == ("optimal", "dive")
    assert whole.objective == math.ceil(sizes @ demands / 1000)
    assert_is_solution(problem.model, whole)


@pytest.mark.parametrize(
    "problem", [assignment(0, 4, 20), assignment(1, 4, 20), lot_sizing(0, 3, 4, big_m=1000)]
)
def test_the_answer_is_the_compact_models_optimum(problem):
    whole = solve_block_lp(problem).solve_integer()
    assert whole.success and whole.objective == approx(compact_optimum(problem.model), rel=1e-5)
    assert_is_solution(problem.model, whole)


def test_the_compact_model_finds_what_the_dive_misses(monkeypatch):
    monkeypatch.setattr(integer.Diver, "run", lambda self: None)
    problem = packing([6, 6, 6, 5, 5, 4, 3, 3], 1, 10, 6)
    whole = solve_block_lp(problem).solve_integer()
    assert (whole.status, whole.objective, whole.stage) == ("optimal", 4, "compact")


def test_master_columns_come_out_whole():
    """Two plants make up to 2.5 and 4 units, and each lorry takes 4 of the 5 that are needed."""
    model = LinearModel(
        costs=[1, 2, 10],
        matrix=[[1, 1, 0], [1, 1, -4], [1, 0, 0], [0, 1, 0]],
        row_lower=[5, -np.inf, 0, 0],
        row_upper=[np.inf, 0, 2.5, 4],
        integer=[False, False, True],
    )
    whole = solve_block_lp(BlockLP(model, [-1, -1, 0, 1])).solve_integer()
    assert whole.success and whole.x == approx([2.5, 2.5, 2])


def test_a_model_with_a_bound_but_no_whole_point_is_infeasible():
    model = LinearModel([1, 1], [[2, 2], [1, 0], [0, 1]], [3, 0, 0], [3, 5, 5], integer=True)
    whole = solve_block_lp(BlockLP(model, [-1, 0, 1])).solve_integer()
    assert (whole.status, whole.x, whole.stage) == ("infeasible", None, None)


def test_a_start_outlasts_the_time_limit_and_a_false_one_is_refused():
    relaxed = solve_block_lp(packing([6, 5, 4, 3], 1, 10, 4))
    one_each = np.c_[np.eye(4), np.ones(4)].ravel()
    late = relaxed.solve_integer(start=one_each, time_limit=0)
    assert (late.status, late.objective, late.bound, late.stage) == ("time_limit", 4, 2, "start")
    assert late.solve_integer().objective == 2
    for wrong in (0 * one_each, one_each / 2, 2 * one_each):
        with pytest.raises(ValueError, match="not an integer solution"):
            relaxed.solve_integer(start=wrong)


def test_an_interrupt_keeps_the_best_answer(monkeypatch):
    def interrupt(*given, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(integer, "solve_mixed", interrupt)
    problem = lot_sizing(1, 3, 4, big_m=1000)
    whole = solve_block_lp(problem).solve_integer()
    assert whole.status == "interrupted"
    assert_is_solution(problem.model, whole)


@pytest.mark.parametrize("block_rows", [1, 2], ids=["knapsacks", "general blocks"])
@pytest.mark.parametrize("maximize", [False, True])
def test_reduced_costs_fix_no_good_solution_away(block_rows, maximize):
    points = np.array(list(itertools.product(range(3), repeat=7)))
    n_narrowed = 0
    for seed in range(8):
        rng = np.random.default_rng(seed)
        labels = np.r_[-1, -1, np.repeat([0, 1], block_rows)]
        meets = (labels[:, None] < 0) | (labels[:, None] == [0, 0, 0, 1, 1, 1, -1])
        matrix, gains = rng.integers(1, 9, meets.shape) * meets, rng.integers(1, 30, 7)
        limits, costs = matrix.sum(axis=1), gains if maximize else -gains
        model = LinearModel(costs, matrix, -np.inf, limits, 0, 2, True, 3, maximize)
        feasible = points[(points @ matrix.T <= limits).all(axis=1)]
        values = -feasible @ gains + (-3 if maximize else 3)
        cutoff = values.min() + 2
        narrow = narrowed(solve_block_lp(BlockLP(model, labels))._solved, cutoff, math.inf)
        good = feasible[values <= cutoff]
        assert ((narrow.lower <= good) & (good <= narrow.upper)).all()
        n_narrowed += (narrow.upper - narrow.lower < 2).sum()
    assert n_narrowed > 0


def test_a_knapsack_is_seen_behind_bounds_that_are_written_as_rows():
    model = LinearModel(0, np.r_[np.eye(3), [[3, 4, 5]]], row_upper=[1, 1, 1, 8], integer=True)
    assert BlockPricer(model).knapsack is not None
    assert BlockPricer(replace(model, integer=[True, True, False])).knapsack is None


def test_labels_in_a_series_go_by_name():
    pandas = pytest.importorskip("pandas")
    model = LinearModel([1, 2], np.ones((3, 2)), row_names=["link", "a", "b"])
    assert BlockLP(model, pandas.Series({"b": 1, "a": 0, "link": -1})).row_blocks.tolist() == [
        -1,
        0,
        1,
    ]


@pytest.mark.parametrize(("name", "optimum"), [("TEST0059", 11), ("N1C1W4_M.BPP", 41)])
def test_the_public_packings(data, name, optimum):
    problem = core.read_block_lp(*(data / "blocklp" / f"{name}.{end}" for end in ("lp", "dec")))
    whole = solve_block_lp(problem).solve_integer()
    assert (whole.status, whole.objective) == ("optimal", optimum)
    assert_is_solution(problem.model, whole)
