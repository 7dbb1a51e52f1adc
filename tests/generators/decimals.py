"""Models of 2 to 8 columns with one or two decimals, judged with each decimal read as typed.

Rows are tight at the optimum, some repeat each other in other units, and many optima are zero.
The numbers are drawn as whole hundredths. The referee enumerates the points of an integer model
in those, and takes any other through the simplex method in fractions.

Each model is the deterministic equivalent of a two-stage problem, so that every solver can take it.
"""

import itertools
import math
from dataclasses import dataclass, replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np

from pdcgm_core import LinearModel
from tests.generators.exact import solve_exactly
from tests.generators.two_stage import Arrays

UNIT = 100  # hundredths
MOST_POINTS = 4000  # in a model's box
PROBABILITIES = {1: [[10]], 2: [[5, 5], [3, 7], [1, 9]], 3: [[2, 3, 5], [1, 2, 7]]}  # in tenths


@dataclass(frozen=True)
class Typed:
    """A minimisation. Costs, entries and limits are in hundredths, and the bounds are whole.

    The first `n_first` columns and `m_first` rows are the first stage. Each scenario has its share
    of the others, and its costs are already weighted by its probability.
    """

    costs: np.ndarray
    matrix: np.ndarray
    limits: np.ndarray
    signs: np.ndarray  # of the slack that each row may have
    lower: np.ndarray
    upper: np.ndarray
    is_implied: np.ndarray  # upper bounds that the solver has to find in the rows
    integer: np.ndarray
    n_first: int
    m_first: int
    tenths: np.ndarray  # the scenarios' probabilities
    has_decimal_bounds: bool = False  # as the solver sees them

    @property
    def factors(self):
        """From the solver's columns to these: a continuous one may count tenths here."""
        return np.where(self.has_decimal_bounds & ~self.integer, 10, 1)

    def exact(self):
        """The model for `exact.wrong_claim`."""
        limits = fractions(self.limits)
        return SimpleNamespace(
            costs=fractions(self.costs),
            matrix=fractions(self.matrix),
            row_lower=np.where(self.signs < 0, -math.inf, limits),
            row_upper=np.where(self.signs > 0, math.inf, limits),
            lower=self.lower,
            upper=np.where(self.is_implied, math.inf, self.upper),
            integer=self.integer,
            offset=0,
            maximize=False,
        )

    def truth(self):
        """As `solve_exactly`."""
        if not self.integer.all():
            return solve_exactly(self.exact())
        points = box_points(self.lower, self.upper)
        points = points[self.meets(points).all(axis=1)]
        if not len(points):
            return "infeasible", None, None
        best = points[np.argmin(points @ self.costs)]
        return "optimal", Fraction(int(best @ self.costs), UNIT), list(map(Fraction, best.tolist()))

    def meets(self, points):
        """Which rows hold at each whole point."""
        slacks = points @ self.matrix.T - self.limits
        return (slacks == 0) | (np.sign(slacks) == self.signs)

    def relaxed(self):
        return replace(self, integer=np.zeros_like(self.integer))

    def model(self, maximize=False):
        """The model in floats. A quotient of whole numbers rounds as the typed decimal does."""
        margins = 0.5 * (self.has_decimal_bounds & self.integer)
        return LinearModel(
            self.costs * self.factors / (-UNIT if maximize else UNIT),
            self.matrix * self.factors / UNIT,
            np.where(self.signs < 0, -np.inf, self.limits / UNIT),
            np.where(self.signs > 0, np.inf, self.limits / UNIT),
            self.lower / self.factors - margins,
            np.where(self.is_implied, np.inf, self.upper / self.factors + margins),
            self.integer,
            maximize=maximize,
        )

    def two_stage(self):
        n, m, count, model = self.n_first, self.m_first, len(self.tenths), self.model()
        matrix, limits = model.matrix.toarray(), self.limits / UNIT
        costs = (self.costs * self.factors)[n:].reshape(count, -1)
        by_scenario = np.split(matrix[m:], count)
        return Arrays(
            c=model.costs[:n],
            A=matrix[:m, :n],
            b=limits[:m],
            first_signs=self.signs[:m],
            x_lower=model.lower[:n],
            x_upper=model.upper[:n],
            p=self.tenths / 10,
            q=costs / (self.tenths[:, None] * UNIT // 10),
            T=np.array([rows[:, :n] for rows in by_scenario]),
            W=np.array([np.hsplit(rows[:, n:], count)[k] for k, rows in enumerate(by_scenario)]),
            h=limits[m:].reshape(count, -1),
            second_signs=self.signs[m:].reshape(count, -1)[0],
            y_lower=model.lower[n:].reshape(count, -1),
            y_upper=model.upper[n:].reshape(count, -1),
            x_integer=self.integer[:n],
            y_integer=self.integer[n:].reshape(count, -1)[0],
        )


def fractions(hundredths):
    values = [Fraction(value, UNIT) for value in hundredths.ravel().tolist()]
    return np.array(values, dtype=object).reshape(hundredths.shape)


def box_points(lower, upper):
    return np.indices(upper - lower + 1).reshape(len(lower), -1).T + lower


def decimals(rng, shape, places):
    """Hundredths other than zero with so many decimals, mostly of size below one."""
    step, top = 10 ** (2 - places), rng.choice([1, 1, 1, 3, 10]) * 10**places
    return step * rng.integers(1, top, shape) * rng.choice([-1, 1], shape, p=[0.35, 0.65])


def generate(seed):
    rng = np.random.default_rng([seed, 22])
    typed, planted = _planted(rng)
    if rng.random() < 0.3:
        typed = _with_zero_cost(typed, planted, rng)
    if rng.random() < 0.1:  # one step off, which often leaves no solution
        limits = typed.limits.copy()
        limits[rng.integers(len(limits))] += rng.choice([-10, -1, 1, 10])
        typed = replace(typed, limits=limits)
    if rng.random() < 0.6 and typed.integer.all() and (best := typed.truth()[2]) is not None:
        typed = replace(typed, limits=typed.matrix @ np.array(best, dtype=int))
    typed = replace(typed, has_decimal_bounds=rng.random() < 0.3)
    return _with_implied_bounds(typed) if rng.random() < 0.3 else typed


def _planted(rng):
    """A model, and a whole point at which most of its rows are tight."""
    count = rng.choice([1, 1, 2, 3])
    width = rng.integers(1, min(7 // count, 4) + 1)
    n, m, height = rng.integers([1, 0, 1], [min(8 - count * width, 4) + 1, 3, 3])
    places, size = rng.choice([1, 1, 2]), n + count * width

    def entries(*shape):
        return decimals(rng, shape, places) * (rng.random(shape) < 0.75)

    def by_stage(values, first):
        return np.r_[values[:first], np.tile(values[first:], count)]

    first, second = entries(m, n), entries(height, n + width)
    signs = rng.choice([-1, 0, 1], m + height, p=[0.45, 0.25, 0.3])
    for rows in (first, second):
        if len(rows) == 2 and rng.random() < 0.2:
            rows[1] = rows[0] * rng.choice([-3, 3, 7])
        if len(rows) and rng.random() < 0.15:  # a big M, with decimals of its own
            rows[0, rng.integers(rows.shape[1])] += rng.choice([-1, 1]) * 10 ** rng.integers(4, 8)
    technology, recourse = np.hsplit(second, [n])
    matrix = np.block([
        [first, np.zeros((m, size - n), dtype=int)],
        [np.tile(technology, (count, 1)), np.kron(np.eye(count, dtype=int), recourse)],
    ])  # fmt: skip
    lower, widths = rng.choice([0, 0, 0, 1, 3, -2], size), rng.integers(1, 7, size)
    while np.prod(widths + 1) > MOST_POINTS:
        widths[np.argmax(widths)] -= 1
    planted = lower + np.clip(rng.integers(-2, widths + 3), 0, widths)  # often at a bound
    signs = by_stage(signs, m)
    slacks = np.abs(decimals(rng, len(signs), places)) * (rng.random(len(signs)) < 0.25)
    tenths = rng.choice(PROBABILITIES[count])
    costs = decimals(rng, n + width, 1) * rng.choice([1, 10]) * (rng.random(n + width) < 0.9)
    typed = Typed(
        costs=np.r_[costs[:n], np.outer(tenths, costs[n:]).ravel() // 10],
        matrix=matrix,
        limits=matrix @ planted - signs * slacks,
        signs=signs,
        lower=lower,
        upper=lower + widths,
        is_implied=np.zeros(size, dtype=bool),
        integer=by_stage(rng.random(n + width) < rng.choice([1, 1, 1, 0.6, 0.6, 0]), n),
        n_first=n,
        m_first=m,
        tenths=tenths,
    )
    return typed, planted


def _with_zero_cost(typed, planted, rng):
    """Move the origin to the optimum or, if that is not whole, to the planted point.

    A further shift that costs nothing then brings back terms that cancel.
    """
    best = typed.truth()[2]
    origin = planted
    if best is not None and all(value.denominator == 1 for value in best):
        origin = np.array(best, dtype=int)
    shifts = box_points(np.full(min(len(origin), 4), -3), np.full(min(len(origin), 4), 3))
    shifts = shifts[shifts @ typed.costs[: shifts.shape[1]] == 0]
    origin = origin - np.pad(rng.choice(shifts), (0, len(origin) - shifts.shape[1]))
    limits = typed.limits - typed.matrix @ origin
    return replace(typed, limits=limits, lower=typed.lower - origin, upper=typed.upper - origin)


def _with_implied_bounds(typed):
    """Withhold the upper bounds that follow from one row and the bounds that stay."""
    is_implied = typed.is_implied.copy()
    for row, way in itertools.product(range(len(typed.limits)), (1, -1)):
        entries = way * typed.matrix[row]
        if way * typed.signs[row] > 0 or is_implied[entries < 0].any():
            continue
        room = way * typed.limits[row] - entries @ np.where(entries > 0, typed.lower, typed.upper)
        is_implied |= (entries > 0) & (room <= entries * (typed.upper - typed.lower))
    return replace(typed, is_implied=is_implied)
