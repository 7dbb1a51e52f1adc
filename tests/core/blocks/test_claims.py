"""Block models that mix sizes: huge limits, penalty costs and big-M rows."""

from dataclasses import replace

import numpy as np
import pytest
from numpy import inf
from pytest import approx

from pdcgm_core import BlockLP, LinearModel, Status, solve_block_lp
from pdcgm_core._blocks import settle
from pdcgm_core._blocks.pricing import BlockPricer
from pdcgm_core._mixed import relaxation
from tests.generators import mixed_blocks
from tests.generators.block_mips import lot_sizing
from tests.generators.exact import wrong_claim

KNOWN = {
    "a small row beside huge ones": (
        LinearModel(
            [1, 2], [[1, 1], [1, 0], [0, 1], [1, 1]], [-inf] * 3 + [1], [10, 1e9, 1e9, inf]
        ),
        [-1, 0, 0, 0],
        1,
    ),
    "vertices at huge bounds": (
        LinearModel([1, -1], [[1, -1], [1, 1]], row_lower=[1, 0], upper=1e9),
        [-1, 0],
        1,
    ),
    "a zero limit beside a big M": (
        LinearModel(
            [0, -1, 0], [[1, 0, 1], [1, -1, 1e6], [0, 0, 1]], [-inf, -2, -inf], [0, inf, 1]
        ),
        [-1, -1, 0],
        -2,
    ),
    "big-M rows that look infeasible": (
        LinearModel([1, 1], [[1e8, 1], [1, 0], [-1, 1e8]], [2, -inf, 1e8], [inf, 0, inf]),
        [-1, -1, 0],
        2,
    ),
    "a big M that magnifies a row's tolerance": (
        LinearModel(
            costs=[7, 0, 5],
            matrix=[[0, 2, -9], [4, 0, 7], [-5, -1e9, 7], [0, -4, -3]],
            row_lower=[-inf, 42, 8, -12],
            row_upper=[-36, inf, 8, -12],
            upper=1e9,
        ),
        [-1, -1, 0, 0],
        48,
    ),
    "a fixed charge": (
        LinearModel(
            costs=[1, 100, 50],
            matrix=[[1, 0, 0], [1, -1e9, 0], [1, 0, 1]],
            row_lower=[-inf, -inf, 3],
            row_upper=[10, 0, inf],
            upper=[inf, 1, inf],
            integer=[False, True, False],
        ),
        [-1, 0, 0],
        103,
    ),
    "small costs beside a penalty": (
        LinearModel(
            costs=[0.03, 0.02, 0.04, 1e9],
            matrix=[[1, 1, 1, 0], [2, 3, 4, 1]],
            row_lower=[-inf, 4],
            row_upper=[5, inf],
            upper=[1, 1, 1, inf],
            integer=[True, True, True, False],
        ),
        [-1, 0],
        0.04,
    ),
}
SMALL = BlockLP(LinearModel([1, 2], [[1, 1], [1, 0], [0, 1]], [3, 0, 0], [9, 2, 2]), [-1, 0, 1])


@pytest.mark.parametrize("method", ["pdcgm", "simplex"])
@pytest.mark.parametrize("name", KNOWN)
def test_the_optimum_is_reached_on_the_models_own_numbers(name, method):
    model, labels, optimum = KNOWN[name]
    result = solve_block_lp(BlockLP(model, labels), method=method)
    assert result.success and result.objective == approx(optimum, rel=2e-5)
    truth = "optimal", optimum, result.x
    assert wrong_claim(replace(model, integer=False), result, result.x, 2e-5, truth) is None


def test_a_block_that_highs_fails_on_is_infeasible():
    model = LinearModel(
        [1, 1], [[0, 1], [-1e9, 1], [1, -1e9], [1, 0]], [2, -inf, 2, -inf], [inf, 5, inf, 4]
    )
    result = solve_block_lp(BlockLP(model, [-1, 0, 0, 0]))
    assert (result.status, result.x) == ("infeasible", None)


@pytest.mark.parametrize(("verdict", "count"), [("lp_verdict", 100), ("mip_verdict", 60)])
def test_random_models_agree_with_exact_arithmetic(verdict, count):
    verdicts = {seed: getattr(mixed_blocks, verdict)(seed) for seed in range(20, 20 + count)}
    assert verdicts == dict.fromkeys(verdicts, "right")


def test_a_big_m_of_any_size_gives_the_same_bound():
    tight, loose = (solve_block_lp(lot_sizing(0, 2, 4, big_m)) for big_m in (1000, 1e9))
    assert loose.success and loose.objective == approx(tight.objective, rel=1e-4)


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize(
    "fault",
    [
        lambda found: replace(found, weights=0 * found.weights),
        lambda found: replace(found, status=Status.UNBOUNDED),
        lambda found: replace(found, status=Status.STALLED, weights=None, duals=None),
    ],
    ids=["an infeasible point", "a false status", "no answer"],
)
def test_a_fault_of_the_loop_is_not_passed_on(fault, integer, monkeypatch):
    loop = settle.solve
    monkeypatch.setattr(settle, "solve", lambda *given, **options: fault(loop(*given, **options)))
    # With whole values the first block gives 2 at most, and without them 2.5.
    model = replace(SMALL.model, row_upper=[9, 2.5, 2], integer=integer)
    result = solve_block_lp(BlockLP(model, SMALL.row_blocks))
    assert result.success and result.x == approx([2, 1] if integer else [2.5, 0.5], abs=1e-3)


@pytest.mark.parametrize("lie", ["kOptimal", "kInfeasible", "kUnbounded", "kSolveError"])
def test_a_false_status_of_a_block_changes_nothing(lie, monkeypatch):
    run = relaxation.run_highs

    def lying(highs, deadline):
        size = highs.getNumCol()
        highs.changeColsCost(size, np.arange(size, dtype=np.int32), np.ones(size))
        run(highs, deadline)
        return getattr(relaxation._STATUS, lie)

    monkeypatch.setattr(relaxation, "run_highs", lying)
    result = solve_block_lp(SMALL)
    assert result.success and result.objective == approx(4, rel=2e-5)
    assert "whole LP" not in result.message


@pytest.mark.parametrize("seed", range(30, 50))
def test_the_hull_alone_gives_the_dantzig_wolfe_bound(seed, monkeypatch):
    def giving_up(*given, **options):
        raise settle.UnsettledBlock("no answer")

    monkeypatch.setattr(settle, "solve", giving_up)
    problem = mixed_blocks.generate(seed, integer=True)
    result = solve_block_lp(problem)
    assert result.status in mixed_blocks.SETTLED
    assert mixed_blocks.wrong_relaxation(problem, result) is None


@pytest.mark.parametrize("integer", [False, True])
def test_a_block_is_priced_at_costs_beyond_those_of_a_linear_model(integer):
    block = LinearModel(0, [[1, 1e9], [1, -1]], row_upper=[1e9 + 4, 3], upper=9, integer=integer)
    costs = np.array([-1e25, -2e25])
    offer = BlockPricer(block).minimise(costs, np.abs(costs), 0.0, np.inf)
    assert offer.point.tolist() == [4, 1]
    assert offer.bound == pytest.approx(-6e25, rel=1e-9)


def test_a_dive_passes_over_columns_beyond_the_numbers_of_a_linear_model():
    assert mixed_blocks.mip_verdict(2001843) in ("right", "stalled")
