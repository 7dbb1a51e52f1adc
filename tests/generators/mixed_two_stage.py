"""Small two-stage problems that mix sizes from 1e-6 to 1e9, judged in exact arithmetic.

Probabilities and risks are powers of two, so the whole model that is built here rounds nothing.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

import stochastic
from tests.generators.exact import mixed_bounds, mixed_sizes, solve_exactly, wrong_claim
from tests.generators.two_stage import Arrays

TOL = 1e-5
ROUNDING = 1e-13  # by which an x in doubles may miss what is exactly feasible
WAYS = (
    {},
    {},
    {"strategy": "decompose"},
    {"strategy": "whole"},
    {"oracle": "plain"},
    {"groups": 2, "method": "simplex"},
)


class Case(NamedTuple):
    data: Arrays
    maximize: bool
    risk: stochastic.CVaR | None
    options: dict


def generate(seed):
    random = np.random.default_rng([seed, 12])
    data = _arrays(random, share=random.choice([0.05, 0.15, 0.3]))
    if random.random() < 0.15:
        data.x_integer = random.random(len(data.c)) < 0.6
        if random.random() < 0.3:
            data.y_integer = random.random(data.q.shape[1]) < 0.4
    risk = None
    if random.random() < 0.15:
        risk = stochastic.CVaR(float(random.choice([0.5, 0.75])), float(random.choice([0.5, 1])))
    return Case(data, bool(random.random() < 0.3), risk, WAYS[random.integers(len(WAYS))])


def _arrays(random, share):
    """Most rows hold at a planted point. Some problems can pay a penalty for missing any row."""
    n, m, width, height, count = random.integers([1, 0, 1, 1, 1], [5, 3, 5, 4, 5])

    def draw(*shape, density=0.6):
        return mixed_sizes(random, shape, share, signed=True) * (random.random(shape) < density)

    def vary(base):
        is_random = (random.random(base.shape) < 0.3) * (random.random() < 0.3)
        return np.where(is_random, draw(count, *base.shape, density=0.9), base)

    def slacks(*shape):
        signs = random.choice([0, 1, -1], shape, p=[0.3, 0.67, 0.03])
        return signs * mixed_sizes(random, shape, share)

    def costs(size):
        return np.abs(draw(size, density=0.9)) * random.choice([1, -1], size, p=[0.7, 0.3])

    A, T, W = draw(m, n), vary(draw(height, n)), vary(draw(height, width))
    first, second = (random.choice([-1, 0, 1], k, p=[0.4, 0.2, 0.4]) for k in (m, height))
    x_bounds, (y_lower, y_upper) = (mixed_bounds(random, k, share) for k in (n, width))
    y_lower, y_upper = np.tile(y_lower, (count, 1)), np.tile(y_upper, (count, 1))
    if random.random() < 0.15:
        y_upper += mixed_sizes(random, y_upper.shape, share)
    x = np.clip(random.integers(-2, 5, n), *x_bounds)
    y = np.clip(random.integers(-2, 5, (count, width)), y_lower, y_upper)
    b = A @ x - first * slacks(m)
    h = T @ x + np.einsum("sij,sj->si", W, y) - second * slacks(count, height)
    p = 0.5 ** np.minimum(np.arange(1, count + 1), count - 1)
    data = Arrays(
        costs(n), A, b, first, *x_bounds, p, vary(costs(width)), T, W, h, second, y_lower, y_upper
    )
    if random.random() < 0.3:
        identity = np.tile(np.eye(height), (count, 1, 1))
        penalty = 10.0 ** random.integers(1, 10)
        data.add_recourse(np.concatenate([identity, -identity], axis=2), penalty)
    return data


def verdict(seed):
    """Either "right", "stalled", or a text that starts with "wrong" or "crash"."""
    data, maximize, risk, options = generate(seed)
    whole = data.equivalent(risk)
    truth = solve_exactly(whole, max_nodes=200)
    if truth[0] == "undecided":  # endless branching, which the solver may not end either
        data.x_integer = data.y_integer = False
        whole = data.equivalent(risk)
        truth = solve_exactly(whole)
    try:
        result = stochastic.solve(data.problem(maximize), risk=risk, tol=TOL, **options)
        point = None if result.x is None else _whole_point(data, risk, result)
    except Exception as error:
        return f"crash: {error!r}"
    if maximize:
        result = replace(result, objective=-result.objective, bound=-result.bound)
    if fault := wrong_claim(whole, result, point, TOL, truth):
        return f"wrong: {fault}"
    return "stalled" if result.status == "stalled" else "right"


def _whole_point(data, risk, result):
    """x, every y and, under a risk, the best threshold and the excesses over it."""
    y = result.recourse()
    if risk is None:
        return np.r_[result.x, y.ravel()]
    if risk.weight == 1 and np.isnan(y).any():  # a scenario outside the tail may have no best y
        room = ROUNDING * np.abs(result.x)
        lower, upper = (np.clip(result.x + k * room, data.x_lower, data.x_upper) for k in (-1, 1))
        fixed = replace(data, x_lower=lower, x_upper=upper).equivalent(risk)
        return np.array(solve_exactly(fixed)[2], dtype=float)
    costs = (data.q * y).sum(axis=1)
    order = np.argsort(-costs)
    threshold = costs[order[np.searchsorted(data.p[order].cumsum(), 1 - risk.level)]]
    return np.r_[result.x, y.ravel(), threshold, np.maximum(costs - threshold, 0.0)]
