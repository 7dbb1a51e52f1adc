"""`solve_mixed` against exact arithmetic, enumeration, and a HiGHS that lies."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from numpy import inf
from pytest import approx
from scipy import sparse
from scipy.optimize import milp

from pdcgm_core import LinearModel, solve_mixed
from pdcgm_core._mixed import tree
from pdcgm_core._mixed.bounds import tightened
from pdcgm_core._mixed.highs import Claim
from pdcgm_core._mixed.steps import Steps, whole_steps
from tests.generators.block_lps import in_binary
from tests.generators.exact import mixed_model, solve_exactly, wrong_claim


def random_model(seed):
    rng = np.random.default_rng(seed)
    shape, share = rng.integers(1, [7, 9]), rng.choice([0, 0.1, 0.3])
    return in_binary(LinearModel(**mixed_model(rng, *shape, share, 0.5, rng.choice([0.5, 1]))))


def fixed_charges(big_m, n_sites=30, n_customers=6):
    """Customers are served from sites, each of which ships at most `big_m` if it is open."""
    rng = np.random.default_rng(0)
    demands = rng.integers(1, 9, n_customers)
    shipped = sparse.kron(sparse.eye(n_sites), np.ones((1, n_customers)))
    served = sparse.hstack([sparse.eye(n_customers)] * n_sites)
    return LinearModel(
        np.r_[rng.integers(20, 60, n_sites), rng.uniform(1, 20, n_sites * n_customers)],
        sparse.block_array([[-big_m * sparse.eye(n_sites), shipped], [None, served]]),
        row_lower=np.r_[np.full(n_sites, -inf), demands],
        row_upper=np.r_[np.zeros(n_sites), np.full(n_customers, inf)],
        upper=np.r_[np.ones(n_sites), np.full(n_sites * n_customers, inf)],
        integer=np.arange(n_sites * (1 + n_customers)) < n_sites,
    )


def plain_optimum(model):
    rows, bounds = (model.matrix, model.row_lower, model.row_upper), (model.lower, model.upper)
    options = {"mip_rel_gap": 0}
    return milp(
        model.costs, integrality=model.integer, bounds=bounds, constraints=rows, options=options
    ).fun


def test_models_of_mixed_sizes_agree_with_exact_arithmetic():
    statuses = set()
    for seed in range(150):
        model = random_model(seed)
        verdict = solve_mixed(model)
        assert wrong_claim(model, verdict, verdict.x, 1e-6, solve_exactly(model, 300)) is None, seed
        statuses.add(verdict.status)
    assert statuses == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("big_m", [1e5, 1e9, 1e13])
def test_many_big_m_rows_are_paid_for(big_m):
    verdict = solve_mixed(fixed_charges(big_m))
    assert verdict.status == "optimal"
    assert verdict.objective == approx(plain_optimum(fixed_charges(60)))


def test_small_costs_count_beside_a_penalty():
    model = LinearModel(
        [0.03, 0.02, 0.04, 1e9], [[2, 3, 4, 1]], 4, upper=[1, 1, 1, inf], integer=[1, 1, 1, 0]
    )
    verdict = solve_mixed(model)
    assert verdict.x.tolist() == [0, 0, 1, 0] and verdict.bound == approx(0.04)
    assert "checked LPs" in verdict.message


def test_a_big_m_term_hides_no_whole_unit():
    model = LinearModel([-1, -20], [[1, 1e9]], row_upper=1e9 + 2, upper=[9, 1], integer=True)
    assert solve_mixed(model, start=[9, 1]).x.tolist() == [2, 1]


def test_decimal_data_means_what_it_says():
    assert solve_mixed(LinearModel([-1], [[0.1]], row_upper=0.3, integer=True)).x == [3]


def test_a_ray_without_a_whole_point_is_not_unbounded():
    model = LinearModel([-1, 0, 0], [[0, 2, 2]], 3, 3, integer=True)
    assert solve_mixed(model).status == "infeasible"
    assert solve_mixed(replace(model, row_upper=4)).status == "unbounded"


@pytest.mark.parametrize(
    "lie",
    [
        lambda model: Claim(None, -inf, is_finished=False),
        lambda model: Claim(np.zeros(len(model.costs)), 0.0, is_finished=True),
        lambda model: Claim(np.ones(len(model.costs)), 1e6, is_finished=True),
    ],
    ids=["fails", "gives an infeasible point", "gives a bound beyond its point"],
)
def test_a_false_claim_of_highs_is_caught(lie, monkeypatch):
    rng = np.random.default_rng(1)
    costs, sizes = rng.uniform(1, 9, 30), rng.uniform(1, 9, (1, 30))
    model = LinearModel(costs, sizes, row_lower=30, upper=1, integer=True)
    monkeypatch.setattr(tree, "ask_highs", lambda model, *_: lie(model))
    verdict = solve_mixed(model)
    assert verdict.status == "optimal" and verdict.objective == approx(plain_optimum(model))


def test_at_the_deadline_the_start_is_kept_and_a_false_one_is_not():
    model = fixed_charges(60)
    best = solve_mixed(model)
    late = solve_mixed(model, deadline=0, start=best.x)
    assert (late.status, late.bound) == ("time_limit", -inf)
    assert late.objective == approx(best.objective)
    assert solve_mixed(model, deadline=0, start=0 * best.x).x is None
    assert solve_mixed(model, deadline=0, start=best.x, bound=best.bound).status == "optimal"


def test_tightening_keeps_exactly_the_integer_solutions():
    n_changed = 0
    points = np.array(list(itertools.product(range(-1, 3), repeat=4)))

    def solutions(model):
        activity = points @ model.matrix.T
        rows = (model.row_lower <= activity) & (activity <= model.row_upper)
        return rows.all(1) & ((model.lower <= points) & (points <= model.upper)).all(1)

    for seed in range(100):
        rng = np.random.default_rng(seed)
        matrix = rng.integers(-3, 4, (2, 4)) * np.where(rng.random((2, 4)) < 0.3, 1e9, 1)
        limits = matrix @ rng.integers(-1, 3, 4)
        model = LinearModel(0, matrix, [limits[0], -inf], [inf, limits[1]], -1, 2, integer=True)
        tight = tightened(model)
        n_changed += (tight.matrix != model.matrix).nnz > 0
        assert (solutions(tight) == solutions(model)).all(), seed
    assert n_changed > 10


def test_a_bound_rounds_up_to_the_next_step():
    steps = whole_steps(np.array([4.0, 6, 0]), np.array([True, True, False]), offset=0.5)
    assert [steps.round_up(bound) for bound in (2.6, 2.5 + 1e-9, -math.inf)] == [4.5, 2.5, -inf]
    assert whole_steps(np.array([1.0, 1]), np.array([True, False])) == Steps()
    assert whole_steps(np.array([1.5]), np.array([True])).round_up(0.2) == 0.2


def test_a_row_that_only_rounding_exceeds_cuts_nothing():
    rows = [[-0.3, 0.9, -0.1], [0.9, 0.7, 0.5]]  # x = (3, 3, 4) meets both with equality
    model = LinearModel([-8, -1, 1], rows, [1.4, -inf], [1.4, 6.8], [0, 1, 0], [3, 4, 4], True)
    assert solve_mixed(model).x.tolist() == [3, 3, 4]


@pytest.mark.parametrize("power", [3, 6, 9, 12])
def test_a_smaller_big_m_keeps_the_room_that_rounding_needs(power):
    for tenths in range(1, 10):
        big_m, limit = (10**power * 10 + tenths) / 10, (10**power * 10 + tenths + 3) / 10
        model = LinearModel([-1, -20], [[0.1, big_m]], -inf, limit, 0, [9, 1], integer=True)
        assert tightened(model).matrix.max() < big_m or power == 12
        assert solve_mixed(model).x.tolist() == [3, 1]
