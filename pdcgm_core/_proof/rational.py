"""The simplex method in exact fractions, for small models that double precision leaves in doubt."""

import math
import time
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from .._lp.model import LinearModel
from .._terms.result import Status
from .digits import as_typed, is_typed
from .verdict import Verdict

Row = dict[int, Fraction]
Reading = Callable[[float], Fraction]
_DEGENERATE_STEPS = 10  # in a row, after which Bland's rule prevents a cycle


def solve_rationally(model: LinearModel, guess: np.ndarray | None, deadline: float) -> Verdict:
    """The exact verdict, rounded. `guess` is a point near the optimum, which saves pivots.

    A model of typed decimals is read as it was typed, and any other as the binary numbers it holds.
    """
    read: Reading = as_typed if is_typed(model) else Fraction
    tableau, n = _Tableau(model, read, deadline), len(model.costs)
    if guess is not None:
        tableau.start_near(np.append(guess, model.matrix @ guess))
    sign = -1 if model.maximize else 1
    while violations := tableau.violations():
        reduced = tableau.reduced(violations)
        if (entering := tableau.entering(reduced)) is None:
            weights = [reduced.get(j, 0) - violations.get(j, 0) for j in tableau.slacks]
            return Verdict.infeasible(model, _normalised(weights))
        tableau.step(*entering)
    costs = {j: sign * read(cost) for j, cost in enumerate(model.costs.tolist()) if cost}
    while entering := tableau.entering(reduced := tableau.reduced(costs)):
        if not tableau.step(*entering):
            ray = tableau.direction(*entering)
            x = np.array(tableau.values[:n], dtype=float)
            return Verdict.unbounded(model, x, _normalised([ray.get(j, 0) for j in range(n)]))
    total = sum(cost * tableau.values[j] for j, cost in costs.items())
    objective = float(sign * total + read(model.offset))
    return Verdict(
        status=Status.OPTIMAL,
        message="solved in exact arithmetic",
        objective=objective,
        bound=objective,
        x=np.array(tableau.values[:n], dtype=float),
        duals=np.array([sign * reduced.get(j, 0) for j in tableau.slacks], dtype=float),
    )


class _Tableau:
    """The columns and the rows' activities as bounded variables, some of them given by the rest."""

    def __init__(self, model: LinearModel, read: Reading, deadline: float) -> None:
        m, n = model.matrix.shape
        self._deadline, self._n_degenerate = deadline, 0
        self._lower = _exact(np.append(model.lower, model.row_lower), read)
        self._upper = _exact(np.append(model.upper, model.row_upper), read)
        self.slacks = range(n, n + m)
        self._rows: dict[int, Row] = {j: {} for j in self.slacks}
        entries = model.matrix.tocoo()
        for i, j, value in zip(*(a.tolist() for a in (*entries.coords, entries.data)), strict=True):
            self._rows[n + i][j] = read(value)
        self._place(np.zeros(n + m))

    def start_near(self, guess: np.ndarray) -> None:
        """Make basic the columns that the guess has between their bounds."""
        lower, upper = np.array(self._lower, dtype=float), np.array(self._upper, dtype=float)
        room = np.minimum(guess - lower, upper - guess)
        for j in np.flatnonzero(room[: self.slacks.start] > 0).tolist():
            candidates = [i for i in self.slacks if j in self._rows.get(i, ())]
            if candidates:
                self._pivot(min(candidates, key=room.__getitem__), j)
        self._place(guess)

    def violations(self) -> Row:
        """The slope of the total violation in each basic variable."""
        low = {i: Fraction(-1) for i in self._rows if self.values[i] < self._lower[i]}
        return low | {i: Fraction(1) for i in self._rows if self.values[i] > self._upper[i]}

    def reduced(self, costs: Row) -> Row:
        reduced: Row = {}
        for i, cost in costs.items():
            _add(reduced, self._rows.get(i, {i: Fraction(1)}), cost)
        return reduced

    def entering(self, reduced: Row) -> tuple[int, int] | None:
        """A variable that gains by moving, and which way."""
        values, lower, upper = self.values, self._lower, self._upper
        gains = [
            j
            for j, cost in reduced.items()
            if (values[j] < upper[j] if cost < 0 else values[j] > lower[j])
        ]
        if not gains:
            return None
        is_cautious = self._n_degenerate >= _DEGENERATE_STEPS
        j = min(gains) if is_cautious else max(gains, key=lambda j: abs(reduced[j]))
        return j, 1 if reduced[j] < 0 else -1

    def direction(self, j: int, way: int) -> Row:
        return {i: way * row[j] for i, row in self._rows.items() if j in row} | {j: Fraction(way)}

    def step(self, j: int, way: int) -> bool:
        """Move until a variable reaches a bound. Returns False if none ever does."""
        direction, stops = self.direction(j, way), []
        for i, rate in direction.items():
            value, ends = self.values[i], (self._lower[i], self._upper[i])
            near, far = ends if rate > 0 else ends[::-1]
            is_outside = value < near if rate > 0 else value > near
            end = near if is_outside else far
            if isinstance(end, Fraction) and (length := (end - value) / rate) >= 0:
                stops.append((length, i))
        if not stops:
            return False
        length, leaving = min(stops)
        self._n_degenerate = 0 if length else self._n_degenerate + 1
        for i, rate in direction.items():
            self.values[i] += length * rate
        if leaving != j:
            self._pivot(leaving, j)
        return True

    def _pivot(self, leaving: int, entering: int) -> None:
        if time.monotonic() >= self._deadline:
            raise TimeoutError("the time limit was reached")
        old = self._rows.pop(leaving)
        pivot = old.pop(entering)
        new = {j: -value / pivot for j, value in old.items()} | {leaving: 1 / pivot}
        for row in self._rows.values():
            if entering in row:
                _add(row, new, row.pop(entering))
        self._rows[entering] = new

    def _place(self, guess: np.ndarray) -> None:
        """Put each nonbasic variable on the bound that is nearest to the guess."""
        self.values: list[Fraction] = []
        for value, *ends in zip(guess.tolist(), self._lower, self._upper, strict=True):
            finite = [end for end in ends if isinstance(end, Fraction)] or [Fraction(0)]
            distances = [abs(float(end) - value) for end in finite]
            self.values.append(finite[distances.index(min(distances))])
        for i, row in self._rows.items():
            self.values[i] = sum((rate * self.values[j] for j, rate in row.items()), Fraction(0))


def _add(row: Row, other: Row, factor: Fraction) -> None:
    for j, value in other.items():
        if total := row.get(j, 0) + factor * value:
            row[j] = total
        else:
            row.pop(j, None)


def _exact(values: np.ndarray, read: Reading) -> list[Fraction | float]:
    return [value if math.isinf(value) else read(value) for value in values.tolist()]


def _normalised(values: list[Fraction | int]) -> np.ndarray:
    largest = max([*values, *(-value for value in values)], default=0) or 1
    return np.array([value / largest for value in values], dtype=float)
