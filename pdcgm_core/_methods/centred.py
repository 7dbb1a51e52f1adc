"""``method="pdcgm"``: well-centred duals of an ε-optimal point."""

from collections.abc import Callable, Iterator

import numpy as np

from .._ipm.form import Form, Iterate
from .._ipm.interior import CENTRALITY, InteriorPoint
from .._ipm.warm_start import cold_start, warm_start
from .._parallel.blas_threads import one_blas_thread
from .._proof.evidence import Point
from .posed import Goal, Posed
from .simplex import Vertex

_THREADED_ROWS = 1000  # below this, BLAS threads cost more than they give
_UNKNOWN_GAP = 1e3  # times ε: the relative gap to assume while there is none
_GAPS = 3  # a warm start's complementarity, in outer gaps: new columns need room to enter
_FEW_COLUMNS, _FEW_COLUMNS_GAPS = 0.03, 1  # so few new columns a row need less
_SECOND_TRY = 100  # times the first warm start's gap
_WARM_PATIENCE, _COLD_PATIENCE = 3, 8  # very short steps in a row that end a try


class Centred:
    def __init__(self) -> None:
        self._last: tuple[np.ndarray, np.ndarray] | None = None
        self._vertex = Vertex()

    def next_point(self, posed: Posed, goal: Goal) -> Point:
        if (found := self.centre(posed.form, goal, goal.wanted_gap)) is None:
            return self._vertex.next_point(posed, goal)
        return posed.standardiser.point(posed.form, found)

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
        # The method watches for overflow itself.
        with np.errstate(all="ignore"), one_blas_thread(len(form.rows) < _THREADED_ROWS):
            for start, patience in self._starts(form, goal):
                method = InteriorPoint(form, *start)
                found = method.solve(wanted_gap, goal.deadline, centrality, patience)
                if found is not None:
                    self._last = form.keys, found.x
                    return method.without_artificials(found)
        return None

    def _starts(self, form: Form, goal: Goal) -> Iterator[tuple[tuple[Iterate, np.ndarray], int]]:
        """Ever more cautious starts, each with its patience."""
        x = np.zeros(len(form.keys)) if self._last is None else form.recall(*self._last, 0.0)
        gap = goal.gap
        if gap == np.inf:
            gap = goal.cost_size * min(1.0, _UNKNOWN_GAP * goal.tolerance)
        gap = max(gap, goal.wanted_gap(goal.cost_size))
        n_new = np.count_nonzero(x[: form.n_columns] == 0)
        gaps = _FEW_COLUMNS_GAPS if n_new <= _FEW_COLUMNS * len(form.rows) else _GAPS
        for room in (gap, _SECOND_TRY * gap):
            start = warm_start(form, x, goal.duals[form.rows], gaps * room, room / goal.cost_size)
            yield start, _WARM_PATIENCE
        yield cold_start(form), _COLD_PATIENCE
