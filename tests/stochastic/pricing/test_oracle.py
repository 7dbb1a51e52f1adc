import pickle

import numpy as np
import pytest

from stochastic import Scenario, TwoStageProblem, solve
from stochastic._pricing.chunk import Chunk, Share
from stochastic._recourse.scenario_lp import ScenarioLp
from tests.generators.two_stage import generate


def network(count, parts="h", seed=0):
    """Five plants serve four markets, at a price for what is not delivered."""
    random = np.random.default_rng(seed)
    supply, demand = np.kron(np.eye(5), np.ones(4)), np.tile(np.eye(4), 5)
    W = np.block([[-supply, np.zeros((5, 4))], [demand, np.eye(4)]])
    q = np.r_[random.uniform(1, 5, 20), np.full(4, 20)]
    draws = {
        "h": lambda: {5 + k: random.uniform(0, 10) for k in range(4)},
        "T": lambda: {(k, k): random.uniform(0.5, 1) for k in range(2)},
        "q": lambda: {k: random.uniform(0, 4) for k in range(3)},
        "W": lambda: {(5, 0): random.choice([0.5, 1.0])},
        "y_upper": lambda: {0: random.uniform(0, 3)},
        "y_lower": lambda: {21: random.choice([0, -np.inf])},
    }
    scenarios = [
        Scenario(1 / count, **{p: draws[p]() for p in parts.split()}) for _ in range(count)
    ]
    return TwoStageProblem(
        c=random.uniform(1, 3, 5),
        q=q,
        T=np.eye(9, 5),
        W=W,
        h=np.r_[np.zeros(5), np.full(4, 5)],
        second_sense=">=",
        y_bounds=(0, np.r_[np.full(20, 50), np.full(4, np.inf)]),
        x_bounds=(0, 30),
        scenarios=scenarios,
    )


def chunk(problem, plain, n_groups=1):
    count = problem.n_scenarios
    return Chunk(Share(problem._model, range(count), count, n_groups, plain))


@pytest.fixture
def solves(monkeypatch):
    """The number of scenarios in each call to HiGHS."""
    counts, original = [], ScenarioLp.solve

    def counted(self, point, values, *rest):
        counts.append(len(values))
        return original(self, point, values, *rest)

    monkeypatch.setattr(ScenarioLp, "solve", counted)
    return counts


@pytest.mark.parametrize("parts", ["h", "h T", "h q", "h W", "h T W q", "h y_upper", "h y_lower"])
@pytest.mark.parametrize("n_groups", [1, 7])
def test_shared_work_gives_exact_costs_and_valid_cuts(parts, n_groups):
    problem, random = network(300, parts), np.random.default_rng(1)
    fast, plain = chunk(problem, False, n_groups), chunk(problem, True)
    points = np.c_[np.ones(4), random.uniform(0, 8, (4, 5))]
    truths = np.array([plain.costs(point) for point in points])
    for point, truth in zip(points, truths, strict=True):
        estimate, exact = fast.price(point, 8), fast.price(point, None)
        np.testing.assert_allclose(fast.costs(point), truth, atol=1e-7)
        np.testing.assert_allclose([exact.cost, exact.cuts.sum(0) @ point], truth.mean())
        assert estimate.cuts.sum(0) @ point == pytest.approx(estimate.cost)
        for answer in (estimate, exact):
            assert (points @ answer.cuts.sum(0) <= truths.mean(1) + 1e-7).all()


@pytest.mark.parametrize("parts", ["h", "h T W q"])
def test_sharing_saves_most_solves(parts, solves):
    problem = network(600, parts)
    fast, n_fast = solve(problem), sum(solves)
    plain = solve(problem, oracle="plain")
    assert fast.objective == pytest.approx(plain.objective, rel=1e-5)
    assert sum(solves) - n_fast == 600 * plain.n_iter > 3 * n_fast


def test_bunching_switches_itself_off_where_no_basis_fits_twice(solves):
    size, random = 30, np.random.default_rng(0)
    problem = TwoStageProblem(
        c=[1],
        q=np.ones(size),
        T=np.ones((size, 1)),
        W=np.eye(size),
        h=np.zeros(size),
        second_sense=">=",
        scenarios=[Scenario(1 / 600, h=random.normal(size=size)) for _ in range(600)],
    )
    chunk(problem, False).price(np.array([1.0, 0.0]), None)
    assert sum(solves) == 600
    assert len(solves) < 20


def test_an_answer_does_not_grow_with_the_scenarios():
    answers = [chunk(network(count), False).price(np.ones(6), 8) for count in (100, 1000)]
    assert len({len(pickle.dumps(answer)) for answer in answers}) == 1


def test_rays_cut_off_the_point_and_keep_a_feasible_one():
    problem = generate(1).problem()
    feasible = np.r_[1, solve(problem).x]
    points = (
        feasible
        + np.c_[np.zeros(20), np.random.default_rng(0).normal(0, 50, (20, len(feasible) - 1))]
    )
    rays = [
        (point, ray) for point in points for ray in chunk(problem, False).price(point, None).rays
    ]
    assert rays
    assert all(ray.cut @ point > 0 and ray.cut @ feasible <= 1e-6 for point, ray in rays)
