import numpy as np
import pytest

from pdcgm_core import Column, Master, Variables, solve
from tests.generators.masters import mixed_verdict


def cheapest_of(*columns):
    return lambda duals: min(columns, key=lambda column: column.cost - duals @ column.coefficients)


@pytest.mark.parametrize(
    ("method", "seeds"),
    [
        ("pdcgm", [*range(150), 1315, 1350, 2594, 7686]),
        ("simplex", range(150, 200)),
        ("level", range(200, 220)),
        ("accpm", range(220, 240)),
    ],
)
def test_masters_of_mixed_sizes_get_the_exact_answer(method, seeds):
    assert {mixed_verdict(seed, method) for seed in seeds} == {"right"}


@pytest.mark.parametrize("penalty", [1e4, 1e8, 1e12])
@pytest.mark.parametrize("slope", [1.0, 1e-4])
def test_the_slope_of_an_unlimited_variable_counts_beside_a_penalty(slope, penalty):
    master = Master([5], [np.inf], variables=Variables([-slope, penalty], [[1, 1]]))
    result = solve(master, cheapest_of(Column(2, [1]), Column(4, [2])))
    assert (result.status, result.bound) == ("unbounded", -np.inf)


def test_a_slope_is_charged_at_a_huge_bound():
    master = Master([5], [np.inf], variables=Variables([-1e-6, 1e8], [[1, 1]], upper=1e9))
    result = solve(master, cheapest_of(Column(2, [1]), Column(4, [2])))
    assert result.success
    assert result.bound <= -998 <= result.objective <= -997.98


def test_a_dear_column_does_not_widen_the_gap():
    plans = Column(7, [1]), Column(118, [2]), Column(1e9, [50])
    result = solve(Master([1], [np.inf]), cheapest_of(*plans), columns=plans[1:])
    assert result.objective == pytest.approx(7, rel=1e-5)
