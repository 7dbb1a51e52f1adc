"""The referee itself, against SciPy on tame numbers, enumeration and answers known by hand."""

import itertools
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from numpy import inf
from scipy import optimize

from pdcgm_core import LinearModel
from tests.generators.exact import mixed_model, mixed_sizes, solve_exactly, wrong_claim


def claim(status, objective, bound):
    return SimpleNamespace(status=status, objective=objective, bound=bound)


def by_scipy(model, costs):
    rows = optimize.LinearConstraint(model.matrix, model.row_lower, model.row_upper)
    bounds = optimize.Bounds(model.lower, model.upper)
    return optimize.milp(costs, constraints=rows, bounds=bounds, options={"presolve": False})


def test_linear_programs_agree_with_scipy():
    seen = set()
    for seed in range(200):
        rng = np.random.default_rng(seed)
        parts = mixed_model(rng, *rng.integers(1, 10, 2), share=0)
        for side in ("lower", "upper"):
            parts[side] = np.where(np.isinf(parts[side]), parts[side], parts[side].clip(-50, 50))
        model = LinearModel(**parts)
        status, optimum, x = solve_exactly(model)
        seen.add(status)
        sign = -1 if model.maximize else 1
        assert by_scipy(model, 0 * model.costs).success == (status != "infeasible")
        reference = by_scipy(model, sign * model.costs)
        assert reference.success == (status == "optimal")
        if status == "optimal":
            assert float(optimum) == pytest.approx(sign * reference.fun + model.offset)
            found = claim(status, float(optimum), float(optimum))
            assert wrong_claim(model, found, np.array(x, dtype=float), 1e-9) is None
    assert seen == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("seed", range(40))
def test_integer_programs_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    matrix = mixed_sizes(rng, (3, 4), signed=True, exponents=(0, 9))
    costs = mixed_sizes(rng, 4, signed=True, exponents=(0, 9))
    limits = rng.integers(-9, 9, 3)
    model = LinearModel(costs, matrix, limits, limits + 12, lower=-1.5, upper=2.5, integer=True)
    points = np.array(list(itertools.product(range(-1, 3), repeat=4)))
    activity = points @ matrix.T
    feasible = points[((activity >= limits) & (activity <= limits + 12)).all(axis=1)]
    assert solve_exactly(model)[1] == min(feasible @ costs, default=None)


def test_nothing_is_rounded():
    model = LinearModel([1, 0], [[3, 1e9], [0, 1]], row_lower=[1, 0], row_upper=[inf, 0])
    assert solve_exactly(model) == ("optimal", Fraction(1, 3), [Fraction(1, 3), 0])
    assert solve_exactly(LinearModel([1], [[1]], np.nextafter(1, 2), upper=1))[0] == "infeasible"


def test_beales_example_does_not_cycle():
    matrix = [[0.25, -8, -1, 9], [0.5, -12, -0.5, 3], [0, 0, 1, 0]]
    model = LinearModel([-0.75, 20, -0.5, 6], matrix, row_upper=[0, 0, 1])
    assert solve_exactly(model)[1] == -1.25


def test_an_unbounded_relaxation_is_settled_by_a_whole_point():
    def status(limit, upper):
        model = LinearModel(
            [0, 0, -1], [[2, -2, 0]], limit, limit, upper=[upper, upper, inf], integer=True
        )
        return solve_exactly(model, max_nodes=50)[0]

    assert [status(2, 3), status(1, 3), status(1, inf)] == ["unbounded", "infeasible", "undecided"]


DEMAND = LinearModel([1, 1e7], [[1, 1], [1, 0]], [3, -inf], [inf, 1e9], integer=[False, True])
RAY = LinearModel([1], [[1]], row_lower=1, maximize=True)
BARELY = LinearModel([1, -1], [[1, 0]], row_lower=1 + 1e-9, upper=[1, inf])
CLEARLY = LinearModel([1, -1], [[1, 0]], row_lower=2, upper=[1, inf])


@pytest.mark.parametrize(
    ("model", "result", "x", "fault"),
    [
        (DEMAND, claim("optimal", 3.00001, 3 + 1e-15), [3.00001, 0], None),
        (DEMAND, claim("stalled", inf, -inf), None, None),
        (DEMAND, claim("optimal", 3.001, 3), [3.001, 0], "but the optimum is 3"),
        (DEMAND, claim("stalled", 4, 3 + 1e-9), [4, 0], "passes the optimum"),
        (DEMAND, claim("stalled", 2.999, 2), [2.999, 0], "row 0"),
        (DEMAND, claim("stalled", 3, 2), [3, 1e-9], "not whole"),
        (DEMAND, claim("stalled", 3, 2), [5, -1], "x[1] = -1.0 is outside"),
        (DEMAND, claim("optimal", 3, 3), [4, 0], "x costs 4"),
        (DEMAND, claim("optimal", 3, 3), None, "without a point"),
        (DEMAND, claim("stalled", 3, np.nan), [3, 0], "nan"),
        (DEMAND, claim("infeasible", inf, inf), None, "but it is optimal"),
        (RAY, claim("unbounded", inf, inf), None, None),
        (RAY, claim("stalled", 1, 1e9), [1], "but it is unbounded"),
        (BARELY, claim("infeasible", inf, inf), None, None),
        (BARELY, claim("unbounded", -inf, -inf), None, None),
        (CLEARLY, claim("unbounded", -inf, -inf), None, "but it is infeasible"),
        (CLEARLY, claim("optimal", 1, 1), [1, 0], "row 0"),
    ],
)
def test_false_claims_are_named(model, result, x, fault):
    found = wrong_claim(model, result, x, 1e-5)
    assert found is None if fault is None else fault in found
