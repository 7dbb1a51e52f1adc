from collections import Counter

import numpy as np
import pytest
from numpy import inf
from scipy.optimize import linprog

from pdcgm_core import Judge, LinearModel, box_minimum, solve_linear, within_limits
from pdcgm_core._proof import linear
from tests.generators.exact import mixed_model, wrong_claim


def judged(seed, share):
    rng = np.random.default_rng(seed)
    model = LinearModel(**mixed_model(rng, rng.integers(1, 8), rng.integers(1, 10), share))
    verdict = solve_linear(model)
    assert wrong_claim(model, verdict, verdict.x, 1e-9) is None, seed
    return verdict


@pytest.fixture
def floats_only(monkeypatch):
    """Treat every model as too large for exact arithmetic."""
    monkeypatch.setattr(linear, "EXACT_WORK", 0)
    monkeypatch.setattr(linear, "_MOST_WORK", 0)


def test_mixed_sizes_get_the_exact_answer():
    statuses = Counter(judged(seed, 0.25).status for seed in range(250))
    assert set(statuses) == {"optimal", "infeasible", "unbounded"}


def test_large_models_need_no_exact_arithmetic(floats_only):
    statuses = Counter(judged(seed, 0.1).status for seed in range(150))
    assert statuses["stalled"] <= 3


def test_a_stall_names_the_numbers(floats_only, monkeypatch):
    monkeypatch.setattr(linear, "candidates", lambda *_: iter([(np.ones(2), np.zeros(1))]))
    model = LinearModel([1, 1e8], [[1, 1]], row_lower=1, column_names=["make", "short"])
    verdict = solve_linear(model)
    assert (verdict.status, verdict.objective, verdict.bound) == ("stalled", 1e8 + 1, 0)
    assert "1e+08 (column short)" in verdict.message


@pytest.mark.parametrize("exact", [True, False])
def test_certificates_pass_the_judge(exact, request):
    if not exact:
        request.getfixturevalue("floats_only")
    clash = LinearModel(
        [1, 1], [[1, -1e9], [-1e9, 1], [0, 1]], [2, -inf, 2], [inf, 5, inf], 0, [4, inf]
    )
    assert Judge(clash).shows_infeasible(solve_linear(clash).ray)
    endless = LinearModel([1, -1e8], [[1, 1]], row_lower=5, maximize=True)
    verdict = solve_linear(endless)
    assert Judge(endless).is_feasible(verdict.x) and Judge(endless).is_improving_ray(verdict.ray)


def test_no_rows_tolerance_depends_on_another():
    assert within_limits(np.array([1e9 + 1, 0.999]), 1.0, [0, 1], [1e9, inf]).tolist() == [
        True,
        False,
    ]
    assert not Judge(LinearModel([1], [[1]], integer=True)).is_feasible([1 + 1e-12])


def test_a_wrong_sign_is_charged_and_only_rounding_passes():
    assert box_minimum(np.array([-1e-9]), 1.0, 0.0, 1e9) == pytest.approx(-1)
    assert box_minimum(np.array([-1e-9]), 1.0, 0.0, inf) == -inf
    assert box_minimum(np.array([-1e-16]), 1.0, 0.0, inf) == 0


def test_sloppy_duals_are_repaired_or_charged_at_a_bound_from_the_rows():
    free = LinearModel([1, 1], [[1, -1], [1, 1]], row_lower=[0, 3], lower=-inf)
    assert 3 - 1e-12 < Judge(free).bound([1e-17, 1 + 1e-7]) <= 3
    capped = LinearModel([-1], [[2]], row_upper=8)
    assert Judge(capped).bound([0.0]) == pytest.approx(-4)
    assert Judge(LinearModel([-1], [[2]], row_lower=8)).bound([1.0]) == -inf


@pytest.mark.parametrize("unit", [1.0, 1e-6, 1e9])
def test_supplies_that_balance_but_for_their_last_digits_are_feasible(unit):
    """0.1 + 0.2 is not 0.3 in binary, and the big-M row calls for exact arithmetic."""
    matrix = [[1, 0, 0], [0, 1, 0], [1, 1, 0], [1, 0, -1e9]]
    amounts = unit * np.array([0.1, 0.2, 0.3]) * [1, 1, 1 - 2e-16]
    model = LinearModel([1, 2, 1e7], matrix, [*amounts, -inf], [*amounts, 0])
    verdict = solve_linear(model)
    assert verdict.status == "optimal"
    assert verdict.objective == pytest.approx(0.501 * unit)


@pytest.mark.parametrize("unit", [1e6, 1e9, 1e12])
@pytest.mark.parametrize("n_towns", [3, 8, 30])
def test_balanced_transport_is_feasible_in_any_unit(n_towns, unit):
    """Supplies and demands have the same sum, up to a rounding beyond HiGHS's tolerance."""
    ones, identity = np.ones((1, n_towns)), np.eye(n_towns)
    matrix = np.vstack([np.kron(identity, ones), np.kron(ones, identity)])
    for seed in range(3):
        costs, flows = np.random.default_rng(seed).random((2, n_towns**2))
        amounts = matrix @ flows
        verdict = solve_linear(LinearModel(costs, matrix, unit * amounts, unit * amounts))
        optimum = linprog(costs, A_eq=matrix, b_eq=amounts).fun
        assert (verdict.status, verdict.objective) == ("optimal", pytest.approx(unit * optimum))


def test_one_small_bound_does_not_set_the_unit_of_huge_amounts():
    ones, identity = np.ones((1, 30)), np.eye(30)
    matrix = np.vstack([np.kron(identity, ones), np.kron(ones, identity)])
    costs, flows = np.random.default_rng(0).random((2, 900))
    amounts, upper = 1e9 * (matrix @ flows), np.r_[1.0, np.full(899, inf)]
    assert solve_linear(LinearModel(costs, matrix, amounts, amounts, 0, upper)).status == "optimal"


def test_prices_that_balance_but_for_their_last_digits_are_no_gain():
    """Buy a bundle at 0.3, and sell its two parts at 0.1 and 0.2."""
    matrix = [[1, -1, 0, 0], [1, 0, -1, 0], [0, 0, 0, 1e9]]
    verdict = solve_linear(LinearModel([0.3, -0.1, -0.2, 1e9], matrix, [0, 0, 1], inf))
    assert (verdict.status, verdict.objective) == ("optimal", pytest.approx(1))


@pytest.mark.parametrize(("lower", "status"), [(0, "optimal"), (3, "infeasible")])
def test_a_small_term_is_not_taken_for_the_last_digits_of_huge_ones(lower, status):
    model = LinearModel([0, 0, -1], [[1e9, -1e9, 1]], -inf, 0, [1e9, 1e9, lower], [1e9, 1e9, 5])
    verdict = solve_linear(model)
    assert verdict.status == status
    assert verdict.objective == (0 if status == "optimal" else inf)


@pytest.mark.parametrize("unit", [1e9, 1e12, 1e15])
@pytest.mark.parametrize("n_towns", [2, 3, 8])
def test_balanced_transport_is_feasible_with_one_small_arc(n_towns, unit):
    ones, identity = np.ones((1, n_towns)), np.eye(n_towns)
    matrix = np.vstack([np.kron(identity, ones), np.kron(ones, identity)])
    is_small = np.arange(n_towns**2) == 0
    for seed in range(4):
        costs, flows = np.random.default_rng(seed).random((2, n_towns**2))
        amounts, upper = matrix @ (flows * ~is_small), np.where(is_small, 1, inf)
        verdict = solve_linear(LinearModel(costs, matrix, unit * amounts, unit * amounts, 0, upper))
        optimum = linprog(costs[1:], A_eq=matrix[:, 1:], b_eq=amounts).fun
        assert (verdict.status, verdict.objective) == ("optimal", pytest.approx(unit * optimum))


def test_a_ray_whose_slope_is_rounding_may_have_a_tiny_term():
    """Buy a bundle at what its parts sell for, up to rounding; a trace of it earns a trifle."""
    matrix = [[1, -1, 0, 0], [1, 0, -1, 0], [1e-19 / 3, 0, 0, -1]]
    verdict = solve_linear(LinearModel([0.3 * 7, -0.1 * 7, -0.2 * 7, -1], matrix, 0, inf))
    assert (verdict.status, verdict.objective) == ("optimal", 0)


def test_a_small_typed_number_counts_beside_huge_typed_ones():
    price = 1e9 + 0.1
    gain = LinearModel([price, -price, -1e-6], [[1, -1, 0], [1, 0, -1]], 0, 0)
    assert solve_linear(gain).status == "unbounded"
    excess = LinearModel(0, [[1e9, -1e9, 1]], -inf, 0, [price, price, 3], [price, price, 5])
    assert solve_linear(excess).status == "infeasible"
