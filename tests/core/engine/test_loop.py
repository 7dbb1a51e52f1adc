import time

import numpy as np
import pytest

from pdcgm_core import Column, Columns, Master, Pricing, Variables, solve
from tests.generators.masters import Listed, verdict

METHODS = ["pdcgm", "simplex", "level", "accpm"]


def assignment(cost_scale=1.0):
    rng = np.random.default_rng(0)
    matrix = rng.random((12, 400))
    costs = cost_scale * (12 - matrix.sum(axis=0) + rng.random(400))
    master = Master(-np.inf, np.full(12, 1.8), multiplicity=np.ones(4))
    return Listed(master, Columns(costs, matrix, np.arange(400) % 4))


@pytest.mark.parametrize("method", METHODS)
def test_random_masters_agree_with_highs(method):
    seeds = range(60 if method in ("pdcgm", "simplex") else 20)
    assert {seed: verdict(seed, method) for seed in seeds} == dict.fromkeys(seeds, "right")


@pytest.mark.parametrize("method", METHODS)
def test_the_solution_is_feasible_and_has_the_objective(method):
    problem = assignment()
    result = problem.solve(method=method)
    columns, weights = result.columns, result.weights
    assert result.bound - 1e-9 <= problem.reference()[1] <= result.objective + 1e-7
    assert (columns.matrix @ weights <= 1.8 * (1 + 1e-8)).all()
    assert np.bincount(columns.blocks, weights) == pytest.approx(1, abs=1e-12)
    assert columns.costs @ weights == pytest.approx(result.objective, rel=1e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dear", [1e3, 1e9, 1e13])
def test_a_large_cost_does_not_fake_infeasibility(method, dear):
    columns = Columns([1.0, dear], [[1.0, 0.0]])
    result = Listed(Master(-np.inf, [0.5]), columns).solve(method=method)
    assert result.status == "optimal"
    assert result.objective == pytest.approx((1 + dear) / 2, rel=1e-5)


def test_a_plain_function_proves_infeasibility():
    corners = [Column(5.0, [1.0, 3.0]), Column(1.0, [3.0, 1.0])]

    def cheapest(duals):
        return min(corners, key=lambda column: column.cost - duals @ column.coefficients)

    result = solve(Master(-np.inf, [1.9, 1.9]), cheapest)
    assert result.status == "infeasible"
    assert all(result.duals @ (1.9 - np.array(corner.coefficients)) > 0 for corner in corners)


@pytest.mark.parametrize(("limit", "status"), [(1.0, "unbounded"), (-1.0, "infeasible")])
def test_a_ray_means_unbounded_only_if_there_is_a_solution(limit, status):
    master = Master(-np.inf, [limit], variables=Variables([-1.0], [[0.0]]))
    assert solve(master, lambda duals: Column(1.0, [0.0])).status == status


def test_limits_keep_the_best_solution_and_bound():
    problem = assignment()
    optimum, full = problem.reference()[1], problem.solve()
    last = full.n_iter - 2
    for options, status in [
        ({"max_iter": last}, "iteration_limit"),
        ({"callback": lambda step: step.n_iter == last}, "interrupted"),
    ]:
        result = problem.solve(**options)
        assert (result.status, result.n_iter, len(result.history)) == (status, last, last)
        assert -np.inf < result.bound < optimum < result.objective < np.inf


@pytest.mark.parametrize("status", ["interrupted", "time_limit"])
def test_an_oracle_cut_short_keeps_the_bound(status):
    problem = assignment()

    class CutShort:
        calls = 0

        def price(self, query):
            self.calls += 1
            if self.calls < 2:
                return problem.price(query)
            if status == "interrupted":
                raise KeyboardInterrupt
            time.sleep(max(query.deadline - time.monotonic(), 0))
            raise TimeoutError

    result = solve(problem.master, CutShort(), time_limit=0.5 if status == "time_limit" else None)
    assert result.status == status
    assert -np.inf < result.bound < problem.reference()[1]


def test_an_unreachable_tolerance_stalls_with_the_best_answer():
    problem = assignment()
    result = problem.solve(tol=1e-30)
    assert result.status == "stalled"
    assert result.objective == pytest.approx(problem.reference()[1], rel=1e-8)


def test_a_heuristic_oracle_never_earns_optimal():
    problem = assignment()

    class Heuristic:
        def price(self, query):
            return Pricing(problem.price(query).columns)

    result = solve(problem.master, Heuristic())
    assert (result.status, result.bound) == ("stalled", -np.inf)
    assert result.objective == pytest.approx(problem.reference()[1], rel=1e-6)


def test_estimates_steer_but_are_never_reported():
    problem = assignment()

    class Boastful:
        def price(self, query):
            answer = problem.price(query)
            return answer if query.exact else Pricing(answer.columns, estimate=answer.bound + 0.01)

    result = solve(problem.master, Boastful())
    assert result.success
    assert max(step.bound for step in result.history) <= problem.reference()[1] + 1e-9


def test_the_dual_view_swaps_objective_and_bound():
    plain, swapped = assignment().solve(), assignment().solve(dual_view=True)
    assert (swapped.objective, swapped.bound) == (plain.bound, plain.objective)


def test_it_is_silent_unless_verbose(capfd):
    assignment().solve()
    assert capfd.readouterr() == ("", "")
    result = assignment().solve(verbose=True)
    out, err = capfd.readouterr()
    assert not out
    assert len(err.splitlines()) == result.n_iter + 3


def test_a_terminal_gets_a_progress_bar(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setattr("pdcgm_core._engine.log._BAR_AFTER_SECONDS", 0.0)
    assignment().solve()
    assert "%|" in capsys.readouterr().err


def test_a_good_own_solution_does_not_drive_the_penalties_up():
    rng = np.random.default_rng(0)
    matrix, target = rng.normal(size=(5, 9)), rng.normal(size=5)
    optimum = np.sum((np.linalg.pinv(matrix) @ target) ** 2) / 2

    def nearest(duals):
        x = duals @ matrix
        return Pricing(Column(x @ x / 2, matrix @ x), -x @ x / 2, objective=optimum)

    result = solve(Master(target, target), nearest)
    assert result.success
    assert result.bound == pytest.approx(optimum, rel=1e-5)


def test_rows_that_enter_one_after_another_are_progress():
    costs, rows = np.arange(1.0, 61), np.eye(60)
    master = Master(-np.inf, np.ones(60), multiplicity=[59.5], lazy_rows=True)
    result = Listed(master, Columns(costs, rows)).solve()
    assert result.status == "optimal"
    assert result.objective == pytest.approx(costs.sum() - 30, rel=1e-5)
