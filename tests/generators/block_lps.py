"""Seeded random block LPs, judged against HiGHS on the whole model.

HiGHS gets each model in small integers, where it can be trusted. The decomposition gets it after
the change of units.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from pdcgm_core import BlockLP, LinearModel, solve_block_lp

KINDS = (
    "plain",
    "degenerate",
    "rank-deficient",
    "scaled",
    "mixed units",
    "zero optimum",
    "barely feasible",
    "barely infeasible",
    "perhaps infeasible",
    "perhaps unbounded",
)
MARGIN = 1e-4  # by which the barely feasible and infeasible models are so


class Case(NamedTuple):
    """A problem, and what is known of it in the original units, in which `model` is stated."""

    problem: BlockLP
    model: LinearModel
    status: str
    optimum: float | None
    objective_unit: float
    column_units: np.ndarray


def reference(model):
    """The status and the optimum of the LP."""
    sign = -1 if model.maximize else 1
    matrix = sparse.vstack([model.matrix, -model.matrix]).toarray()
    rhs = np.r_[model.row_upper, -model.row_lower]
    rows = matrix[np.isfinite(rhs)], rhs[np.isfinite(rhs)]
    bounds = np.c_[model.lower, model.upper]
    if linprog(0 * model.costs, *rows, bounds=bounds).status == 2:
        return "infeasible", None
    result = linprog(sign * model.costs, *rows, bounds=bounds)
    return ("optimal", sign * result.fun + model.offset) if result.success else ("unbounded", None)


def generate(seed, large=False):
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    matrix, labels = _large_structure(rng) if large else _structure(rng, kind)
    model = _around_a_point(rng, kind, matrix)
    if kind.startswith("barely"):
        margin = MARGIN if kind == "barely feasible" else -MARGIN
        model, labels = _with_cap(rng, model, margin), np.r_[labels, -1]
    status, optimum = reference(model)
    if kind == "zero optimum":
        model, optimum = replace(model, offset=model.offset - optimum), 0.0
    scaled, *units = _in_other_units(rng, kind, model)
    return Case(BlockLP(scaled, labels), model, status, optimum, *units)


def _structure(rng, kind):
    def entries(m, n, density):
        largest = 1 if kind == "degenerate" else 5
        return rng.integers(-largest, largest + 1, (m, n)) * (rng.random((m, n)) < density)

    blocks = [entries(*rng.integers(1, [5, 8]), 0.8) for _ in range(rng.integers(1, 6))]
    own = sparse.block_diag(blocks).toarray()
    labels = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    master_only = np.zeros((len(own), rng.integers(3)))
    own = np.c_[own, master_only, entries(len(own), rng.choice([0, 0, 1, 2]), 0.5)]
    linking = entries(rng.integers(9), own.shape[1], 0.5)
    if kind == "rank-deficient":
        linking = np.r_[linking, entries(3, len(linking), 0.7) @ linking, linking[:2], own[:1]]
    order = rng.permutation(len(own) + len(linking))
    return np.r_[own, linking][order], np.r_[labels, np.full(len(linking), -1)][order]


def _large_structure(rng):
    def entries(m, n, density):
        return rng.integers(-5, 6, (m, n)) * (rng.random((m, n)) < density)

    blocks = [entries(*rng.integers(4, [15, 25]), 0.3) for _ in range(rng.integers(3, 10))]
    own = sparse.block_diag(blocks).toarray()
    labels = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    own = np.c_[own, np.zeros((len(own), 3)), entries(len(own), rng.integers(3), 0.1)]
    linking = entries(rng.integers(5, 25), own.shape[1], 0.15)
    return np.r_[own, linking], np.r_[labels, np.full(len(linking), -1)]


def _around_a_point(rng, kind, matrix):
    """Limits that a point meets, and costs that some duals bound, unless the kind says not."""

    def limits(values, shares):
        sides = rng.choice(list("GLERF"), len(values), p=shares)
        room = rng.integers(1 if kind == "degenerate" else 5, size=(2, len(values)))
        room *= sides != "E"
        lower = np.where(np.isin(sides, ["L", "F"]), -np.inf, values - room[0])
        upper = np.where(np.isin(sides, ["G", "F"]), np.inf, values + room[1])
        up, down = rng.integers(4, size=(2, len(values)))
        return lower, upper, up * np.isfinite(lower) - down * np.isfinite(upper)

    point = rng.integers(-2, 5, matrix.shape[1])
    activity = matrix @ point
    if kind == "perhaps infeasible":
        activity += rng.integers(-30, 31, len(activity)) * (rng.random(len(activity)) < 0.3)
    *rows, duals = limits(activity, [0.3, 0.3, 0.25, 0.13, 0.02])
    *bounds, reduced = limits(point, [0.5, 0.1, 0.03, 0.27, 0.1])
    costs = matrix.T @ duals + reduced
    if kind.startswith("perhaps"):
        costs = rng.integers(-5, 6, len(costs))
    if kind == "zero optimum" and rng.random() < 0.2:
        costs = 0 * costs
    sign = rng.choice([-1, 1])
    offset = rng.integers(-9, 10)
    return LinearModel(sign * costs, matrix, *rows, *bounds, offset=offset, maximize=sign < 0)


def _with_cap(rng, model, margin):
    """A further row, which misses the least that it can be by `margin`."""
    row = _around_a_point(rng, "plain", model.matrix.toarray()).costs
    status, least = reference(replace(model, costs=row, offset=0, maximize=False))
    if status != "optimal":
        row = -model.costs if model.maximize else model.costs
        least = reference(replace(model, costs=row, offset=0, maximize=False))[1]
    return replace(
        model,
        matrix=np.r_[model.matrix.toarray(), [row]],
        row_lower=np.r_[model.row_lower, -np.inf],
        row_upper=np.r_[model.row_upper, least + margin * max(1, abs(least))],
    )


def _in_other_units(rng, kind, model):
    m, n = model.matrix.shape
    is_scaled = kind == "scaled" or (kind != "plain" and rng.random() < 0.3)
    cost, size = 10.0 ** rng.integers(-6, 10, 2) if is_scaled else (1.0, 1.0)
    spread = 3 if kind == "mixed units" else 0
    rows, columns = (10 ** rng.uniform(-spread, spread, count) for count in (m, n))
    if abs(model.offset) * cost * size > 1e19:
        cost /= 1e4
    scaled = replace(
        model,
        costs=model.costs * columns * cost,
        matrix=model.matrix.toarray() * np.outer(rows, columns),
        row_lower=model.row_lower * rows * size,
        row_upper=model.row_upper * rows * size,
        lower=model.lower / columns * size,
        upper=model.upper / columns * size,
        offset=model.offset * cost * size,
    )
    return scaled, cost * size, size / columns


def judge(seed, large=False, **options):
    """The status if it is right or proves nothing, or else what is wrong."""
    problem, model, status, optimum, unit, column_units = generate(seed, large)
    result = solve_block_lp(problem, **{"aggregate": seed % 7 == 0, "max_iter": 2000} | options)
    if result.status in ("optimal", "infeasible", "unbounded") and result.status != status:
        return f"wrong status: {result.status} for {status}"
    if status == "optimal":
        objective, bound = result.objective / unit, result.bound / unit
        sign, size = -1 if model.maximize else 1, max(abs(optimum), 1)
        if sign * (bound - optimum) > 1e-7 * size:
            return "wrong side: bound"
        if sign * (optimum - objective) > 1e-6 * size:
            return "wrong side: objective"
        if result.success and abs(objective - optimum) > 1.1e-5 * size:
            return "wrong optimum"
        if result.x is not None and not _is_solution(model, result.x / column_units, objective):
            return "wrong solution"
    return str(result.status)


def _is_solution(model, x, objective):
    values = np.r_[model.matrix @ x, x, model.costs @ x + model.offset]
    lower = np.r_[model.row_lower, model.lower, objective]
    upper = np.r_[model.row_upper, model.upper, objective]
    return np.allclose(np.clip(values, lower, upper), values, rtol=1e-6, atol=1e-6)


def in_binary(model, bits=20):
    """The model with entries and limits on a binary grid, in which small sums are exact.

    Otherwise 3 * 0.1 <= 0.3 would be false for the exact referee, and true for any user.
    """

    def snapped(values):
        return np.where(np.abs(values) < 2**bits, np.round(values * 2**bits) / 2**bits, values)

    limits = {name: snapped(getattr(model, name)) for name in ("row_lower", "row_upper")}
    return replace(model, matrix=snapped(model.matrix.toarray()), **limits)
