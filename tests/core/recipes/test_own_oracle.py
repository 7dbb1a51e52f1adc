"""The core as someone with an oracle of their own uses it."""

import itertools
import runpy
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog, minimize

import pdcgm_core as core
from examples.cutting_stock import cutting_stock, random_orders
from pdcgm_core import Column, Master, Pricing

every_method = pytest.mark.parametrize("method", ["pdcgm", "simplex", "level", "accpm"])
ROLL, WIDTHS, DEMANDS = 100, np.array([45, 36, 31, 14]), np.array([97, 610, 395, 211])
PATTERNS = np.array([p for p in itertools.product(range(8), repeat=4) if WIDTHS @ p <= ROLL])
ROLLS = linprog(np.ones(len(PATTERNS)), -PATTERNS.T, -DEMANDS).fun
MASTER, GREEDY, KNAPSACK = cutting_stock(ROLL, WIDTHS, DEMANDS)


def assert_solves(result, optimum, sign=1):
    assert result.status == "optimal"
    assert result.objective == approx(optimum, rel=2e-5)
    assert sign * (result.bound - optimum) <= 1e-7 * abs(optimum)


@every_method
@pytest.mark.parametrize("start", [None, [Column(1, row, payload=row) for row in np.eye(4)]])
def test_no_convexity_row_and_payloads(method, start):
    result = core.solve(MASTER, KNAPSACK, columns=start, method=method)
    assert_solves(result, ROLLS)
    assert (sum(weight * c.payload for c, weight in result.used()) >= DEMANDS - 1e-4).all()


@every_method
def test_identical_blocks_and_maximising(method):
    values = np.array([9.0, 6, 5, 1])
    best = linprog(-PATTERNS @ values, PATTERNS.T, DEMANDS, [np.ones(len(PATTERNS))], [200])

    def richest(duals):
        pattern = PATTERNS[np.argmax(PATTERNS @ (values - duals))]
        return Column(pattern @ values, pattern)

    master = Master(-np.inf, DEMANDS, multiplicity=[200], maximize=True)
    result = core.solve(master, richest, method=method)
    assert_solves(result, -best.fun, sign=-1)
    assert result.weights.sum() == approx(200)


@every_method
def test_duplicates_are_harmless(method):
    def repeating(duals):
        return [KNAPSACK(duals), KNAPSACK(duals), Column(1, [2, 0, 0, 0])]

    assert_solves(core.solve(MASTER, repeating, method=method), ROLLS)


@every_method
@pytest.mark.parametrize("heuristic", [GREEDY, lambda _: None, lambda _: Column(1, [1, 0, 0, 0])])
def test_a_heuristic_never_changes_the_answer(method, heuristic):
    oracle = core.HeuristicFirst(MASTER, heuristic, KNAPSACK)
    assert_solves(core.solve(MASTER, oracle, method=method), ROLLS)


def test_a_good_heuristic_saves_exact_calls():
    calls = []
    master, _, knapsack = cutting_stock(*random_orders(12))
    oracle = core.HeuristicFirst(master, knapsack, lambda u: calls.append(u) or knapsack(u))
    result = core.solve(master, oracle)
    assert result.success
    assert 1 <= len(calls) <= result.n_iter / 2


@pytest.mark.parametrize(
    ("answer", "error", "message"),
    [
        (Column(1, [1, 2]), ValueError, r"shape \(1,\), not \(2,\)"),
        (Column(np.nan, [1]), ValueError, "cost holds NaN"),
        (Column(1, [np.nan]), ValueError, "coefficients holds NaN"),
        (Column(1, [1], block=3), ValueError, "block 3"),
        (Pricing(Column(1, [1]), np.nan), ValueError, "bound is NaN"),
        (Pricing(Column(1, [1]), 50.0), ValueError, "contradicts the master"),
        ((1, [1]), TypeError, "expected a Column"),
    ],
)
def test_a_faulty_answer_is_named(answer, error, message):
    with pytest.raises(error, match=message):
        core.solve(Master([1], [1]), lambda _: answer)


def test_the_oracles_exception_keeps_its_traceback():
    def broken(*_):
        return {}["key"]

    with pytest.raises(KeyError) as alone:
        core.solve(MASTER, broken)
    with pytest.raises(KeyError) as threaded:
        core.solve_blocks(MASTER, broken, "ab", n_jobs=2)
    assert alone.traceback[-1].name == threaded.traceback[-1].name == "broken"


def plan(plant, duals):
    cost, capacity = plant
    return Column(cost * capacity, [capacity]) if duals[0] > cost else Column(0, [0])


@pytest.mark.parametrize("n_jobs", [None, 2])
@pytest.mark.parametrize("heuristic", [None, lambda plant, _: Column(plant[0], [1])])
def test_a_per_block_oracle(n_jobs, heuristic):
    def solve(demand):
        master = Master([demand], [demand], multiplicity=[1, 2, 1])
        plants = [(1, 3), (2, 4), (5, 9)]
        return core.solve_blocks(master, plan, plants, heuristic=heuristic, n_jobs=n_jobs)

    assert_solves(solve(12), 3 * 1 + 8 * 2 + 1 * 5)
    assert solve(21).status == "infeasible"


def test_a_per_block_oracle_is_checked():
    with pytest.raises(ValueError, match="2 blocks, but the master has 1"):
        core.solve_blocks(Master([1], [1]), plan, "ab")
    with pytest.raises(TypeError, match="block 0 gave a float"):
        core.solve_blocks(Master([1], [1]), lambda *_: 1.0, "a")


def test_integer_weights_meet_the_demand_and_report_the_gap():
    relaxed = core.solve(MASTER, KNAPSACK)
    whole = core.solve_integer(MASTER, relaxed)
    assert (whole.weights % 1 == 0).all()
    assert (whole.columns.matrix @ whole.weights >= DEMANDS).all()
    assert (whole.objective, whole.bound) == (np.ceil(ROLLS), relaxed.bound)
    assert whole.gap == approx(1 - ROLLS / 453, abs=2e-5)
    assert whole.status == "stalled" and "heuristic" in whole.message
    assert core.solve_integer(MASTER, relaxed, tol=0.01).success
    assert core.solve_integer(MASTER, relaxed, time_limit=0).status == "time_limit"


def test_a_failed_integer_search_proves_nothing():
    def plant(duals):
        return plan((1, 2), duals)

    half = Master([1], [1])
    whole = core.solve_integer(half, core.solve(half, plant))
    assert (whole.status, whole.objective, whole.weights) == ("stalled", np.inf, None)
    with pytest.raises(ValueError, match="infeasible"):
        core.solve_integer(Master([3], [3]), core.solve(Master([3], [3]), plant))


def nearest_in_balls(target, centres, **options):
    def minimiser(u):
        return np.clip((target + u @ centres) / (1 + u.sum()), -9, 9)

    functions = lambda x: ((x - target) ** 2).sum(), lambda x: ((x - centres) ** 2).sum(1) - 4
    return core.solve_convex(*functions, minimiser, np.full(len(target), 9.0), **options), functions


@every_method
def test_a_convex_program_agrees_with_slsqp(method):
    centres = np.random.default_rng(0).uniform(-1, 1, (4, 3))
    result, (f, limits) = nearest_in_balls(np.array([5.0, -3, 1]), centres, method=method)
    best = minimize(f, np.zeros(3), constraints={"type": "ineq", "fun": lambda x: -limits(x)})
    assert_solves(result, best.fun)
    assert result.objective == approx(f(result.x), rel=1e-12)
    assert limits(result.x).max() < 1e-7 and result.multipliers.min() >= 0


def test_an_infeasible_convex_program():
    result, _ = nearest_in_balls(np.zeros(2), np.array([[-3.0, 0], [3, 1]]))
    assert (result.status, result.x) == ("infeasible", None)


def test_a_function_that_is_not_convex_is_named():
    def best_end(u):
        return max([0.0, 2.0], key=lambda x: x * x + u[0] * (1 - x))

    with pytest.raises(ValueError, match="the objective is not convex"):
        core.solve_convex(lambda x: -x * x, lambda x: x - 1, best_end, 0.0)


@pytest.mark.parametrize("name", ["cutting_stock", "convex_program", "block_lp"])
def test_the_examples_run(name, capsys):
    runpy.run_path(str(Path(__file__).parents[3] / "examples" / f"{name}.py"), run_name="__main__")
    assert capsys.readouterr().out.startswith(("optimal", "At least"))


def test_a_long_run_of_heuristic_rays_is_not_taken_for_a_stall():
    master, greedy, knapsack = cutting_stock(*random_orders(80))
    oracle = core.HeuristicFirst(master, greedy, knapsack)
    assert core.solve(master, oracle, max_iter=200).status in ("optimal", "iteration_limit")
