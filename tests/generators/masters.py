"""Seeded random masters with every column listed, and their optimum by HiGHS."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from scipy import optimize

from pdcgm_core import Columns, LinearModel, Master, Pricing, Variables, solve
from tests.generators.exact import NO_LIMIT, mixed_bounds, mixed_sizes, wrong_claim


@dataclass
class Listed:
    """A master, all of its columns, and an exact oracle over them."""

    master: Master
    columns: Columns

    def price(self, query):
        master, columns = self.master, self.columns
        sign = -1 if master.maximize else 1
        values = sign * (query.cost_weight * columns.costs - query.duals @ columns.matrix)
        members = [np.flatnonzero(columns.blocks == k) for k in range(master.n_blocks)]
        best = [int(group[values[group].argmin()]) for group in members]
        noise = 1e-14 * (
            query.cost_weight * np.abs(columns.costs) + np.abs(query.duals) @ np.abs(columns.matrix)
        )
        rays = np.flatnonzero((columns.blocks < 0) & (values < -noise))
        chosen = best + rays[np.argsort(values[rays] / noise[rays])[:3]].tolist()
        found = (columns.costs[chosen], columns.matrix[:, chosen], columns.blocks[chosen])
        return Pricing(Columns(*found, chosen), sign * master.multiplicity @ values[best])

    def best(self, duals):
        """The oracle as a plain function."""
        return self.price(SimpleNamespace(duals=duals, cost_weight=1.0)).columns

    def whole(self):
        """The master with all its columns, and then its variables."""
        master, columns, own = self.master, self.columns, self.master.variables
        blocks = np.append(columns.blocks, np.full(len(own), -1))
        sums = blocks == np.arange(master.n_blocks)[:, None]
        return LinearModel(
            np.append(columns.costs, own.costs),
            np.vstack([np.hstack([columns.matrix, own.matrix]), sums]),
            np.append(master.row_lower, master.multiplicity),
            np.append(master.row_upper, master.multiplicity),
            np.append(np.zeros(len(columns)), own.lower),
            np.append(np.full(len(columns), np.inf), own.upper),
            offset=master.offset,
            maximize=master.maximize,
        )

    def solve(self, **options):
        return solve(self.master, self, **options)

    def reference(self):
        """The status and optimum of the whole master."""
        master, columns, variables = self.master, self.columns, self.master.variables
        sign = -1 if master.maximize else 1
        blocks = np.append(columns.blocks, np.full(len(variables), -1))
        rows = [
            (np.hstack([columns.matrix, variables.matrix]), master.row_lower, master.row_upper),
            (blocks == np.arange(master.n_blocks)[:, None], *[master.multiplicity] * 2),
        ]
        bounds = optimize.Bounds(
            np.append(np.zeros(len(columns)), variables.lower),
            np.append(np.full(len(columns), np.inf), variables.upper),
        )
        costs = sign * np.append(columns.costs, variables.costs)
        common = {"constraints": rows, "bounds": bounds, "options": {"presolve": False}}
        if optimize.milp(0 * costs, **common).status == 2:
            return "infeasible", None
        found = optimize.milp(costs, **common)
        return (
            ("optimal", sign * found.fun + master.offset) if found.success else ("unbounded", None)
        )

    def rescaled(self, rows, cost):
        """The same problem in other units."""
        master, columns, own = self.master, self.columns, self.master.variables
        variables = Variables(cost * own.costs, rows[:, None] * own.matrix, own.lower, own.upper)
        return Listed(
            Master(
                rows * master.row_lower,
                rows * master.row_upper,
                multiplicity=master.multiplicity,
                variables=variables,
                maximize=master.maximize,
                offset=cost * master.offset,
                lazy_rows=master.lazy_rows,
            ),
            Columns(cost * columns.costs, rows[:, None] * columns.matrix, columns.blocks),
        )


def random_master(seed):
    """Small integer data, so that ties, dependent rows and duplicate columns are common."""
    rng = np.random.default_rng(seed)
    n_rows, n_blocks = rng.integers(1, 15), rng.integers(0, 6)
    n_rays = rng.integers(0 if n_blocks else 5, 12) * (not n_blocks or rng.random() < 0.5)
    n_own = rng.integers(0, 5)
    blocks = np.append(np.repeat(np.arange(n_blocks), rng.integers(1, 25, n_blocks)), [-1] * n_rays)
    count = len(blocks)
    matrix = rng.integers(-4, 6, (n_rows, count + n_own)).astype(float)
    matrix *= rng.random(matrix.shape) < rng.uniform(0.3, 1)
    if n_rows > 2 and rng.random() < 0.4:
        matrix[0] = matrix[1] + matrix[2]
    if count > 1 and rng.random() < 0.3:
        matrix[:, 0] = matrix[:, 1]
    costs = rng.integers(-2, 12, count + n_own) * (rng.random(count + n_own) < rng.uniform(0.3, 2))
    multiplicity = rng.integers(1, 4, n_blocks)
    weights = rng.integers(0, 3, count) * (blocks < 0.0) + 0.0
    for k, total in enumerate(multiplicity):
        np.add.at(weights, rng.choice(np.flatnonzero(blocks == k), 2), total / 2)
    values = rng.integers(-3, 4, n_own)
    lower, upper = _limits_around(values, rng)
    activity = matrix @ np.append(weights, values)
    if rng.random() < 0.25:
        activity += rng.integers(-9, 10, n_rows)
    sign = rng.choice([-1, 1])
    master = Master(
        *_limits_around(activity, rng),
        multiplicity=multiplicity,
        variables=Variables(sign * costs[count:], matrix[:, count:], lower, upper),
        maximize=sign < 0,
        lazy_rows=rng.random() < 0.3,
    )
    problem = Listed(master, Columns(sign * costs[:count], matrix[:, :count], blocks))
    if rng.random() < 0.1:
        master.offset = -(problem.reference()[1] or 0.0)
    return problem


def _limits_around(values, rng):
    below, above = rng.choice([0, 0, 1, 5, np.inf, np.inf], (2, len(values)))
    return values - below, values + above


def verdict(seed, method="pdcgm", tol=1e-5):
    """'right', 'stalled' or what is wrong, for a problem in random units."""
    problem, rng = random_master(seed), np.random.default_rng([seed, 1])
    status, optimum = problem.reference()
    cost = 10.0 ** rng.integers(-6, 10) if seed % 2 else 1.0
    rows = 10.0 ** (rng.integers(-6, 10, problem.master.n_rows) * (seed % 2))
    result = problem.rescaled(rows, cost).solve(method=method, tol=tol, max_iter=1000)
    if result.status not in (status, "stalled"):
        return f"{result.status} for {status}"
    if status == "optimal":
        sign, slack = -1 if problem.master.maximize else 1, 1e-7 * (1 + abs(optimum))
        if sign * (result.bound / cost - optimum) > slack:
            return "bound on the wrong side"
        if sign * (optimum - result.objective / cost) > 10 * slack:
            return "objective beyond the optimum"
        if result.success and abs(result.objective / cost - optimum) > tol * abs(optimum) + slack:
            return "objective outside the tolerance"
    return "right" if result.status == status else "stalled"


def mixed_master(seed):
    """Sizes from 1e-6 to 1e9 within one master; some are infeasible and some unbounded."""
    rng = np.random.default_rng([seed, 2])
    share = rng.choice([0.03, 0.1, 0.2])
    n_rows, n_blocks, n_own = rng.integers(1, 6), rng.integers(0, 4), rng.integers(0, 4)
    n_rays = rng.integers(0 if n_blocks else 2, 6) * (not n_blocks or rng.random() < 0.3)
    blocks = np.append(np.repeat(np.arange(n_blocks), rng.integers(1, 6, n_blocks)), [-1] * n_rays)
    count, shape = len(blocks), (n_rows, len(blocks) + n_own)
    matrix = mixed_sizes(rng, shape, share, signed=True) * (rng.random(shape) < 0.6)
    costs = mixed_sizes(rng, shape[1], share) * rng.choice([1, 0, -1], shape[1], p=[0.7, 0.1, 0.2])
    multiplicity = rng.integers(1, 4, n_blocks)
    weights = rng.integers(0, 3, count) * (blocks < 0.0) + 0.0
    for k, total in enumerate(multiplicity):
        np.add.at(weights, rng.choice(np.flatnonzero(blocks == k), 2), total / 2)
    lower, upper = mixed_bounds(rng, n_own, share)
    activity = matrix @ np.append(weights, np.clip(rng.integers(-2, 5, n_own), lower, upper))
    if rng.random() < 0.2:
        activity += mixed_sizes(rng, n_rows, share, signed=True)
    activity[rng.random(n_rows) < 0.1] = 0.0
    below, above = rng.choice([0, 0, 1, 5, NO_LIMIT, np.inf, np.inf], (2, n_rows))
    sign = rng.choice([-1, 1])
    master = Master(
        activity - below,
        activity + above,
        multiplicity=multiplicity,
        variables=Variables(sign * costs[count:], matrix[:, count:], lower, upper),
        maximize=sign < 0,
        lazy_rows=rng.random() < 0.2,
    )
    return Listed(master, Columns(sign * costs[:count], matrix[:, :count], blocks))


def mixed_verdict(seed, method="pdcgm", tol=1e-5):
    """'right', 'stalled' or 'wrong: why', exactly. Every third oracle is a plain function."""
    problem = mixed_master(seed)
    result = solve(problem.master, problem if seed % 3 else problem.best, method=method, tol=tol)
    x = None
    if result.weights is not None and np.isfinite(result.objective):
        x = np.zeros(len(problem.columns))
        x[result.columns.payloads.astype(int)] = result.weights
        x = np.append(x, result.variable_values)
    fault = wrong_claim(problem.whole(), result, x, tol)
    if fault:
        return f"wrong: {fault}"
    return "stalled" if result.status == "stalled" else "right"
