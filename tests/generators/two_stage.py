"""Seeded random two-stage problems, checked against their deterministic equivalent in HiGHS.

The reference is built here from plain arrays and solved in tame units. The solver gets the same
problem in other units and with its rows shuffled.
"""

from dataclasses import dataclass, replace

import highspy
import numpy as np
from scipy import sparse

import stochastic
from pdcgm_core import LinearModel, build_highs, run_highs

KINDS = (
    "complete",
    "incomplete",
    "degenerate",
    "rank_deficient",
    "zero_optimum",
    "barely_feasible",
    "barely_infeasible",
    "identical",
    "zero_probability",
    "unplanned",
)
SENSES = np.array(["<=", "=", ">="])  # indexed by 1 + the sign that a row's slack may have
MARGIN = 1e-5


@dataclass
class Arrays:
    """A minimisation. The first axis of p, q, T, W, h, y_lower and y_upper is the scenario."""

    c: np.ndarray
    A: np.ndarray
    b: np.ndarray
    first_signs: np.ndarray
    x_lower: np.ndarray
    x_upper: np.ndarray
    p: np.ndarray
    q: np.ndarray
    T: np.ndarray
    W: np.ndarray
    h: np.ndarray
    second_signs: np.ndarray
    y_lower: np.ndarray
    y_upper: np.ndarray
    x_integer: np.ndarray | bool = False
    y_integer: np.ndarray | bool = False

    def add_recourse(self, columns, cost):
        widths = (0, 0), (0, columns.shape[2])
        self.W = np.concatenate([self.W, columns], axis=2)
        self.q = np.pad(self.q, widths, constant_values=cost)
        self.y_lower = np.pad(self.y_lower, widths)
        self.y_upper = np.pad(self.y_upper, widths, constant_values=np.inf)

    def problem(self, maximize=False):
        sign = -1 if maximize else 1
        parts = {name: getattr(self, name) for name in ("T", "W", "h", "y_lower", "y_upper")}
        parts["q"] = sign * self.q
        return stochastic.TwoStageProblem(
            c=sign * self.c,
            A=self.A,
            b=self.b,
            first_sense=SENSES[1 + self.first_signs],
            second_sense=SENSES[1 + self.second_signs],
            x_bounds=(self.x_lower, self.x_upper),
            y_bounds=(self.y_lower[0], self.y_upper[0]),
            scenarios=[
                stochastic.Scenario(p, **{name: part[k] for name, part in parts.items()})
                for k, p in enumerate(self.p)
            ],
            x_integer=self.x_integer,
            y_integer=self.y_integer,
            maximize=maximize,
            **{name: parts[name][0] for name in "qTWh"},
        )

    def equivalent(self, risk=None):
        if risk is not None:
            return with_risk(self.equivalent(), self.q, self.p, risk)
        rhs = np.r_[self.b, self.h.ravel()]
        signs = np.r_[self.first_signs, np.tile(self.second_signs, len(self.p))]
        blocks = [[self.A, None], [np.vstack(self.T), sparse.block_diag(list(self.W))]]
        return LinearModel(
            np.r_[self.c, (self.p[:, None] * self.q).ravel()],
            sparse.block_array(blocks),
            np.where(signs < 0, -np.inf, rhs),
            np.where(signs > 0, np.inf, rhs),
            np.r_[self.x_lower, self.y_lower.ravel()],
            np.r_[self.x_upper, self.y_upper.ravel()],
            integer=np.r_[
                np.broadcast_to(self.x_integer, self.c.shape),
                np.broadcast_to(self.y_integer, self.q.shape).ravel(),
            ],
        )


def with_risk(lp, q, p, risk):
    """An equivalent, then Rockafellar and Uryasev's threshold and each scenario's excess."""
    count = len(p)
    q = np.broadcast_to(q, (count, q.shape[-1]))
    n = len(lp.costs) - q.size
    costs = sparse.hstack([np.zeros((count, n)), sparse.block_diag(list(q[:, None]))])
    excesses = sparse.hstack([np.ones((count, 1)), sparse.eye_array(count)])
    tail = risk.weight * p / (1 - risk.level)
    return LinearModel(
        np.r_[lp.costs[:n], (1 - risk.weight) * lp.costs[n:], risk.weight, tail],
        sparse.block_array([[lp.matrix, None], [-costs, excesses]]),
        np.r_[lp.row_lower, np.zeros(count)],
        np.r_[lp.row_upper, np.full(count, np.inf)],
        np.r_[lp.lower, -np.inf, np.zeros(count)],
        np.r_[lp.upper, np.full(1 + count, np.inf)],
        integer=np.r_[lp.integer, np.zeros(1 + count, dtype=bool)],
    )


def reference(lp, tol=1e-9):
    """The status and optimum. Feasibility is settled first, for HiGHS may not tell it apart."""
    for costs, failure in ((0.0, ("infeasible", np.inf)), (lp.costs, ("unbounded", -np.inf))):
        highs = build_highs(
            replace(lp, costs=costs), primal_feasibility_tolerance=tol, presolve="off"
        )
        if run_highs(highs) != highspy.HighsModelStatus.kOptimal:
            return failure
    return "optimal", highs.getObjectiveValue()


def generate(seed):
    kind, random = KINDS[seed % len(KINDS)], np.random.default_rng(seed)
    data, x = _planted(kind, random)
    if kind == "complete":
        identity = np.tile(np.eye(data.h.shape[1]), (len(data.p), 1, 1))
        data.add_recourse(
            np.concatenate([identity, -identity], axis=2), 10.0 ** random.integers(2, 5)
        )
    elif kind.startswith("barely"):
        _add_pinch(data, x, MARGIN if kind == "barely_feasible" else -MARGIN, random)
    elif kind == "unplanned":
        data.h = data.h + random.integers(-1, 2, data.h.shape) * random.integers(2)
        data.c = data.c + random.integers(-9, 10, data.c.shape)
        data.q = data.q + random.integers(-3, 4, data.q.shape[1]) * random.integers(2)
    elif kind == "identical":
        copies = random.integers(min(3, len(data.p)), size=len(data.p))
        for name in ("q", "T", "W", "h", "y_lower", "y_upper"):
            setattr(data, name, getattr(data, name)[copies])
    elif kind == "zero_probability":
        data.p[1:] *= random.random(len(data.p) - 1) < 0.5
        data.p /= data.p.sum()
    elif kind == "zero_optimum" and np.isfinite(optimum := reference(data.equivalent())[1]):
        data.c, data.A = np.r_[data.c, -optimum], np.pad(data.A, ((0, 0), (0, 1)))
        data.T = np.pad(data.T, ((0, 0), (0, 0), (0, 1)))
        data.x_lower, data.x_upper = np.r_[data.x_lower, 1], np.r_[data.x_upper, 1]
    return data


def _planted(kind, random):
    """A problem with a feasible x, and with costs that bound it unless T, W or q are random."""
    n, m, width, height = random.integers([1, 0, 2, 1], [9, 5, 10, 7])
    count = random.integers(40, 160) if random.random() < 0.2 else random.integers(1, 9)
    top = 1 if kind == "degenerate" else 5

    def draw(*shape):
        return random.integers(-top, top + 1, shape) * (random.random(shape) < 0.7) * 1.0

    def vary(base, chance):
        changes = (random.random(base.shape) < 0.25) * (random.random() < chance)
        outcomes = base + changes * random.integers(0, 2, (random.choice([2, count]), *base.shape))
        return outcomes[random.integers(len(outcomes), size=count)]

    def bounds(size):
        lower = random.choice([0, -np.inf, -2], size, p=[0.7, 0.15, 0.15])
        return lower, random.choice([np.inf, top + 1], size, p=[0.6, 0.4])

    def reduced_costs(lower, upper):
        costs = draw(len(lower))
        return np.where(np.isfinite(np.where(costs > 0, lower, upper)), costs, 0.0)

    def multipliers(signs):
        return np.where(signs == 0, draw(len(signs)), signs * np.abs(draw(len(signs))))

    A, T, W = draw(m, n), draw(height, n), draw(height, width)
    first, second = random.integers(-1, 2, m), random.integers(-1, 2, height)
    if kind == "rank_deficient":
        A, T, W = (np.vstack([matrix, matrix[:2].sum(axis=0)]) for matrix in (A, T, W))
        first, second = np.r_[first, 0], np.r_[second, 0]
        first[:2], second[:2], W[:, -1], A[:, -1], T[:, -1] = 0, 0, W[:, 0], A[:, 0], T[:, 0]
    x_bounds, y_bounds, duals = bounds(n), bounds(width), multipliers(second)
    c = multipliers(first) @ A + duals @ T + reduced_costs(*x_bounds)
    q = vary(duals @ W + reduced_costs(*y_bounds), 0.3)
    T, W, x, y = vary(T, 0.3), vary(W, 0.3), np.abs(draw(n)), np.abs(draw(count, width))
    b = A @ x - first * np.abs(draw(len(first)))
    h = T @ x + np.einsum("sij,sj->si", W, y) - second * np.abs(draw(count, len(second)))
    y_bounds = -vary(-y_bounds[0], 0.1), vary(y_bounds[1], 0.1)
    p = random.dirichlet(np.full(count, 3.0))
    return Arrays(c, A, b, first, *x_bounds, p, q, T, W, h, second, *y_bounds), x


def _add_pinch(data, x, margin, random):
    """Two rows by which one scenario caps a sum of x, and another one holds it `margin` lower."""
    count, row = len(data.p), random.integers(1, 4, len(x))
    room = np.ones((count, 2))
    room[random.integers(count), 0], room[random.integers(count), 1] = 0, margin
    data.T = np.concatenate([data.T, np.tile([row, -row], (count, 1, 1))], axis=1)
    data.W = np.pad(data.W, ((0, 0), (0, 2), (0, 0)))
    data.h = np.c_[data.h, room + np.array([1, -1]) * (row @ x)]
    data.second_signs = np.r_[data.second_signs, 0, 0]
    data.add_recourse(np.tile(np.eye(data.h.shape[1])[:, -2:], (count, 1, 1)), 0.0)


def disguise(data, random):
    """The problem in other units and row order, with the units of its x and of its objective."""
    cost, size = 10.0 ** random.integers(-6, 10, 2) if random.random() < 0.7 else (1.0, 1.0)
    spread = random.choice([0, 2])
    m, n, height, width = *data.A.shape, *data.W.shape[1:]
    first, second, x, y = (10 ** random.uniform(-spread, spread, k) for k in (m, height, n, width))
    early, late = random.permutation(m), random.permutation(height)
    changed = Arrays(
        c=data.c * x * cost,
        A=(first[:, None] * data.A * x)[early],
        b=(data.b * first * size)[early],
        first_signs=data.first_signs[early],
        x_lower=data.x_lower * size / x,
        x_upper=data.x_upper * size / x,
        p=data.p,
        q=data.q * y * cost,
        T=(second[:, None] * data.T * x)[:, late],
        W=(second[:, None] * data.W * y)[:, late],
        h=(data.h * second * size)[:, late],
        second_signs=data.second_signs[late],
        y_lower=data.y_lower * size / y,
        y_upper=data.y_upper * size / y,
    )
    return changed, size / x, cost * size


def verdict(seed, **options):
    """The true status if the solver's answer stands up; otherwise "stalled", or what is wrong."""
    data, random = generate(seed), np.random.default_rng([seed, 1])
    lp = data.equivalent()
    status, optimum = reference(lp)
    changed, x_unit, unit = disguise(data, random)
    maximize = random.random() < 0.3
    defaults = {"groups": int(random.choice([1, 3, 16, 16, 1000])), "max_iter": 1000}
    result = stochastic.solve(changed.problem(maximize), **defaults | options)
    objective, bound = np.array([result.objective, result.bound]) / unit * (-1 if maximize else 1)
    rounding = 1e-6 * (1 + abs(optimum)) if status == "optimal" else 0.0
    if result.status not in (status, "stalled"):
        return f"{result.status} instead of {status}"
    if bound > optimum + rounding or objective < optimum - rounding:
        return "a bound on the wrong side"
    if result.success and objective - optimum > 1e-5 * abs(optimum) + rounding:
        return "not within tol"
    if result.x is not None:
        x, n = result.x / x_unit, len(result.x)
        fixed = replace(lp, lower=np.r_[x, lp.lower[n:]], upper=np.r_[x, lp.upper[n:]])
        inside = (x >= data.x_lower - 1e-9).all() and (x <= data.x_upper + 1e-9).all()
        if not (
            inside and abs(reference(fixed, 1e-6)[1] - objective) <= 5e-6 * (1 + abs(objective))
        ):
            return "x does not have the reported cost"
    return str(result.status)
