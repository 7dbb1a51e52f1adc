"""The knapsack's table against enumeration."""

import itertools

import numpy as np
from numpy import inf
from pytest import approx

from pdcgm_core import LinearModel
from pdcgm_core._mixed.knapsack import as_knapsack


def test_any_signs_bounds_and_limits_agree_with_enumeration():
    n_solved = 0
    for seed in range(300):
        rng = np.random.default_rng(seed)
        weights, costs, lower = rng.integers(-4, 9, 4), rng.normal(size=4), rng.integers(-2, 2, 4)
        upper, limit = lower + rng.integers(5, size=4), rng.integers(-5, 20)
        limits = np.array([[-inf, limit], [limit, inf], [limit, limit], [limit, limit + 3]])[
            seed % 4
        ]
        unit = rng.choice([1, 0.1, 0.25, 1000])
        model = LinearModel(0, [weights * unit], *limits * unit, lower, upper, integer=True)
        points = np.array(list(itertools.product(*map(range, lower, upper + 1))))
        points = points[(limits[0] <= points @ weights) & (points @ weights <= limits[1])]
        knapsack = as_knapsack(model)
        found = knapsack and knapsack.minimise(costs)
        assert (found is None) == (len(points) == 0), seed
        if found is not None:
            least = (points @ costs).min()
            assert found[0].tolist() in points.tolist() and found[0] @ costs == approx(least)
            assert least - 1e-12 <= found[1] <= least + 1e-15
            lows, highs = knapsack.box_within(costs, least + 0.5, 1.0 * lower, 1.0 * upper)
            good = points[points @ costs <= least + 0.5]
            assert ((lows <= good) & (good <= highs)).all(), seed
            n_solved += 1
    assert n_solved > 150


def test_a_cover_without_upper_bounds_has_a_minimum_unless_an_item_gains():
    knapsack = as_knapsack(LinearModel(0, [[3, 5]], row_lower=11, integer=True))
    assert knapsack.minimise(np.array([2.0, 3.1]))[0].tolist() == [2, 1]
    assert knapsack.minimise(np.array([2.0, -1])) is None


def test_a_table_that_would_be_inexact_or_huge_is_not_built():
    for weights, capacity in (([np.pi, 1], 9), ([10**9 + 1, 10**9], 10**10)):
        assert as_knapsack(LinearModel(0, [weights], row_upper=capacity, integer=True)) is None
