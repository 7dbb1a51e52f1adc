"""The interface of a method that picks the next query point, and the paper's two."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._ipm.form import Form, Iterate
from .._ipm.interior import CENTRALITY, InteriorPoint
from .._ipm.warm_start import cold_start, warm_start
from .simplex import Simplex


@dataclass(frozen=True)
class Goal:
    """What the loop knows and wants when it asks for a point."""

    tolerance: float  # the paper's ε
    gap: float  # absolute; infinite at first
    bound: float
    cost_size: float  # the objective's magnitude
    zero: float  # objectives below this count as zero
    duals: np.ndarray  # the last query, on all rows
    best_duals: np.ndarray
    deadline: float

    def wanted_gap(self, objective: float) -> float:
        proven = abs(self.bound) if np.isfinite(self.bound) else 0.0
        return self.tolerance * max(abs(objective), proven, self.zero)


class Method(Protocol):
    def next_point(self, form: Form, goal: Goal) -> Iterate:
        """Good primal values and the duals to query. Raises NoOptimum if the form has none."""


class Vertex:
    """``method="simplex"``: the master's optimal duals."""

    def __init__(self) -> None:
        self._simplex = Simplex()

    def next_point(self, form: Form, goal: Goal) -> Iterate:
        return self._simplex.solve(form, goal.deadline, goal.cost_size)


class Centred:
    """``method="pdcgm"``: well-centred duals of an ε-optimal point."""

    def __init__(self) -> None:
        self._last: tuple[np.ndarray, np.ndarray] | None = None
        self._vertex = Vertex()

    def next_point(self, form: Form, goal: Goal) -> Iterate:
        return self.centre(form, goal, goal.wanted_gap) or self._vertex.next_point(form, goal)

    def centre(
        self,
        form: Form,
        goal: Goal,
        wanted_gap: Callable[[float], float],
        centrality: float = CENTRALITY,
    ) -> Iterate | None:
        """A central point, from a warm start or else a cold one; None if both fail."""
        if len(form.costs) == form.n_free:
            return None
        with np.errstate(all="ignore"):  # the method watches for overflow itself
            for start, patience in self._starts(form, goal):
                method = InteriorPoint(form, *start)
                found = method.solve(wanted_gap, goal.deadline, centrality, patience)
                if found is not None:
                    self._last = form.keys, found.x
                    return method.without_artificials(found)
        return None

    def _starts(self, form: Form, goal: Goal) -> Iterator[tuple[tuple[Iterate, np.ndarray], int]]:
        """Ever more cautious starts, each with the short steps in a row that end its try."""
        x = np.zeros(len(form.keys)) if self._last is None else form.recall(*self._last, 0.0)
        gap = goal.gap if np.isfinite(goal.gap) else goal.cost_size * min(1.0, 1e3 * goal.tolerance)
        gap = max(gap, goal.wanted_gap(goal.cost_size))
        for room in (gap, 100 * gap):
            yield warm_start(form, x, goal.duals[form.rows], room, room / goal.cost_size), 3
        yield cold_start(form), 8
