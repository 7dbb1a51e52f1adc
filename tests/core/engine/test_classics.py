import math

import numpy as np
import pytest
from scipy import optimize

from pdcgm_core import Column, Columns, Master, solve
from tests.generators import classics

SMALL = {
    "cutting": classics.cutting_stock(0, n_widths=25),
    "bins": classics.bin_packing(0, n_items=30),
    "assignment": classics.generalised_assignment(0, n_agents=4, n_jobs=24),
    "lots": classics.lot_sizing(0, n_items=30, n_periods=8),
    "routing": classics.vehicle_routing(0, n_customers=20),
}


def covering(seed):
    """Sets of very different costs, so that the most attractive is not the best buy."""
    rng = np.random.default_rng(seed)
    sets = (rng.random((40, 600)) < rng.uniform(0.02, 0.4, 600)).astype(float)
    costs = (1 + sets.sum(axis=0)) ** 1.2 * rng.uniform(0.5, 1.5, 600)

    def oracle(duals):
        best = np.argmin(costs - duals @ sets)
        return Column(costs[best], sets[:, best])

    optimum = optimize.linprog(costs, A_ub=-sets, b_ub=-np.ones(40)).fun
    return Master(np.ones(40), np.inf, multiplicity=()), oracle, optimum


@pytest.mark.parametrize("method", ["pdcgm", "simplex"])
@pytest.mark.parametrize("name", SMALL)
def test_the_classics_agree_with_the_textbook_loop(name, method):
    model = SMALL[name]
    optimum, *_ = classics.textbook(model)
    result = solve(model.master(), model.oracle, method=method)
    assert result.success
    assert result.objective == pytest.approx(optimum, rel=2e-5)
    assert max(step.bound for step in result.history) <= optimum * (1 + 1e-7)


def test_a_routing_master_is_feasible_before_the_textbook_loop_ends():
    model = classics.vehicle_routing(0, n_customers=120)
    result = solve(model.master(), model.oracle, callback=lambda step: step.objective < math.inf)
    assert result.objective < math.inf
    assert result.n_iter < 0.75 * classics.textbook(model)[1]
    assert max(step.n_columns for step in result.history) < 20 * 120


@pytest.mark.parametrize("name", ["cutting", "bins"])
def test_without_a_convexity_row_there_is_a_bound_from_the_first_iterations(name):
    model = SMALL[name]
    result = solve(model.master(), model.oracle)
    assert result.history[3].bound > 0
    assert result.history[result.n_iter // 2].bound > 0.5 * result.objective


def test_a_run_that_is_cut_short_ends_with_farleys_bound():
    model, farley = SMALL["cutting"], []

    def oracle(duals):
        columns = model.oracle(duals)
        farley.append(duals @ model.row_lower / max((duals @ columns.matrix).item(), 1))
        return columns

    result = solve(model.master(), oracle, max_iter=10)
    assert max(farley[:-1]) * (1 - 1e-9) <= result.bound <= classics.textbook(model)[0]


@pytest.mark.parametrize("seed", range(3))
def test_farleys_bound_is_not_taken_on_trust_when_costs_differ(seed):
    master, oracle, optimum = covering(seed)
    result = solve(master, oracle)
    assert result.objective == pytest.approx(optimum, rel=2e-5)
    assert max(step.bound for step in result.history) <= optimum * (1 + 1e-9)
    assert result.history[result.n_iter // 2].bound > 0


@pytest.mark.parametrize("method", ["pdcgm", "simplex"])
def test_starting_columns_come_back_though_the_master_dropped_them(method):
    model = SMALL["routing"]
    visits = np.random.default_rng(0).random((20, 2000)) < 0.3
    starts = Columns(1e3 + np.arange(2000), visits, payloads=range(2000))
    result = solve(model.master(), model.oracle, columns=starts, method=method)
    assert result.history[-1].n_columns < len(starts)
    assert sorted(result.columns.payloads[result.is_start]) == list(range(2000))
    assert result.columns.costs @ result.weights == pytest.approx(result.objective)


@pytest.mark.parametrize("seed", range(3))
def test_a_covering_master_has_a_feasible_point_long_before_its_end(seed):
    model = classics.cutting_stock(seed, n_widths=150)
    history = solve(model.master(), model.oracle).history
    late = [step.objective for step in history[2 * len(history) // 3 :]]
    assert late[0] < 1.02 * late[-1]
