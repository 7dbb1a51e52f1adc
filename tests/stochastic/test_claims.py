"""Claims about models that mix sizes: huge limits, penalty costs and big-M rows."""

import highspy
import numpy as np
import pytest

from stochastic import Scenario, TwoStageProblem, evaluate, solve
from tests.generators.mixed_two_stage import verdict
from tests.generators.two_stage import generate, reference

WAYS = [{}, {"oracle": "plain"}, {"strategy": "whole"}]


@pytest.fixture(params=WAYS, ids=str)
def options(request):
    return request.param


def assert_optimal(result, optimum):
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-5)
    assert result.bound <= optimum + 1e-12 * abs(optimum)


def test_rows_with_huge_limits_do_not_hide_the_demand(options):
    """Buy x at 1 now or y at 3 later, each at most 1e9 by a row, for a demand of 1 or 3.
    The best is x = 3, at a cost of 3."""
    problem = TwoStageProblem(
        c=[1], A=[[1]], b=[1e9], first_sense="<=",
        q=[3], T=[[0], [1]], W=[[1], [1]], h=[1e9, 2], second_sense=["<=", ">="],
        scenarios=[Scenario(0.5, h={1: 1}), Scenario(0.5, h={1: 3})],
    )  # fmt: skip
    result = solve(problem, **options)
    assert_optimal(result, 3)
    assert result.x == pytest.approx([3], abs=1e-3)


def test_huge_bounds_do_not_hide_infeasibility(options):
    """Deliver y >= 2 from a stock x <= 1, beside a balance u = v; y, u and v are at most 1e9.
    Since y <= x, it is infeasible."""
    problem = TwoStageProblem(
        c=[1], x_bounds=(0, 1),
        q=[0, 3, 1], y_bounds=([2, 0, 0], 1e9),
        T=[[-1], [0]], W=[[1, 0, 0], [0, 1, -1]], h=[0, 0], second_sense=["<=", "="],
    )  # fmt: skip
    result = solve(problem, **options)
    assert result.status == "infeasible"
    assert result.x is None


def test_big_m_row_does_not_make_the_recourse_unbounded(options):
    """Buy x at 1 now or y at 3 later for a demand of 1 or 3; x <= 1e9 z, and z <= 1 earns 1.
    The best is x = 3 and z = 1, at a cost of 2."""
    problem = TwoStageProblem(
        c=[1], q=[3, -1], y_bounds=(0, [None, 1]),
        T=[[1], [1]], W=[[1, 0], [0, -1e9]], h=[2, 0], second_sense=[">=", "<="],
        scenarios=[Scenario(0.5, h={0: 1}), Scenario(0.5, h={0: 3})],
    )  # fmt: skip
    result = solve(problem, **options)
    assert_optimal(result, 2)
    assert result.x == pytest.approx([3], abs=1e-3)


def test_big_m_rows_do_not_make_it_infeasible(options):
    """Minimise x + 3 y with y >= 5 + 1e9 x, x >= 1e9 (1 - y) and x in [0, 1].
    The best is x = 0 and y = 5, at a cost of 15."""
    problem = TwoStageProblem(
        c=[1], x_bounds=(0, 1),
        q=[3], T=[[-1e9], [1]], W=[[1], [1e9]], h=[5, 1e9], second_sense=">=",
    )  # fmt: skip
    result = solve(problem, **options)
    assert_optimal(result, 15)
    assert result.x == pytest.approx([0], abs=1e-12)


# In the last ones, one rounding or a row's tolerance is worth much of the objective.
@pytest.mark.parametrize(
    "seed", [*range(100, 160), 315, 647, 666, 1000494, 2003428, 2004463, 4001586]
)
def test_random_problems_of_mixed_sizes(seed):
    assert verdict(seed) == "right"


@pytest.mark.parametrize("field", ["col_value", "row_dual"])
def test_wrong_answers_of_highs_make_no_wrong_claim(field, options, monkeypatch):
    data, honest = generate(10), highspy.Highs.getSolution
    optimum = reference(data.equivalent())[1]

    def spoiled(highs):
        solution = honest(highs)
        setattr(solution, field, 0.9 * np.array(getattr(solution, field)))
        return solution

    monkeypatch.setattr(highspy.Highs, "getSolution", spoiled)
    result = solve(data.problem(), **options)
    assert result.status in ("optimal", "stalled")
    assert result.bound - 1e-7 <= optimum <= result.objective + 1e-7
    assert not result.success or result.objective == pytest.approx(optimum, rel=1e-5)


def test_three_units_at_a_tenth_fit_a_budget_of_three_tenths(options):
    problem = TwoStageProblem(
        c=[5], A=[[0.1]], b=[0.3], first_sense="<=", x_bounds=(3, 9), x_integer=True,
        q=[7], T=[[1]], W=[[1]], h=[0], second_sense=">=",
        scenarios=[Scenario(0.5, h=[2]), Scenario(0.5, h=[5])],
    )  # fmt: skip
    assert_optimal(solve(problem, **options), 22)


def test_a_recourse_cost_of_zero_is_evaluated():
    """For a need of 6.5, y = (2, 3, 0) earns 12 and costs 12."""
    problem = TwoStageProblem(
        c=[1], q=[-6, 4, 27], T=[[0]], W=[[1, 2, 1]], h=[0], second_sense=">=",
        y_bounds=(0, [2, 5, None]), y_integer=[False, True, True],
        scenarios=[Scenario(0.5, h=[6.5]), Scenario(0.5, h=[9])],
    )  # fmt: skip
    assert evaluate(problem, [0]) == pytest.approx([0, 4])


def test_terms_of_x_that_cancel_force_no_whole_unit_of_recourse():
    """3 * 0.1 - 0.3 is not zero in binary, and y must cover it."""
    problem = TwoStageProblem(
        c=[0, 0], q=[5], T=[[-0.1, 0.3]], W=[[1]], h=[0], second_sense=">=", y_integer=True
    )
    assert evaluate(problem, [3, 1]).tolist() == [0]
