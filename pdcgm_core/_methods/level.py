"""``method="level"``: the level bundle method."""

from dataclasses import replace

import numpy as np

from .._ipm.form import Form, Iterate, Proximity
from .methods import Centred, Goal, Vertex


class Level:
    """Queries the duals nearest to the best ones at which the model closes half of the gap.

    That projection is the proximal point for one stiffness of the proximity term. Searching for
    the stiffness, from the last one, keeps the block structure that a level row would destroy.
    """

    def __init__(self) -> None:
        self._vertex, self._centred = Vertex(), Centred()
        self._stiffness = 1.0

    def next_point(self, form: Form, goal: Goal) -> Iterate:
        vertex = self._vertex.next_point(form, goal)
        gap = form.offset + form.costs @ vertex.x - goal.bound
        if not 0 < gap < np.inf or goal.tolerance * goal.cost_size < 1e-2 * goal.gap:
            return vertex  # no level to aim for, or the loop is stuck
        centre = goal.best_duals[form.rows]
        metric = form.row_sizes**2 / goal.cost_size
        too_soft, too_stiff, duals = 0.0, np.inf, vertex.y
        for _ in range(8):
            proximity = Proximity(centre, np.zeros((len(centre), 0)), self._stiffness * metric)
            near = self._centred.centre(
                replace(form, proximity=proximity), goal, lambda _: gap / 20
            )
            closed = 0.0 if near is None else (form.dual_value(near.y) - goal.bound) / gap
            if near is not None and closed >= 0.3:
                duals, too_soft = near.y, self._stiffness
                if closed <= 0.7 or too_soft > 1e8:
                    break
            else:
                too_stiff = self._stiffness
            if too_soft and too_stiff < np.inf:
                self._stiffness = np.sqrt(too_soft * too_stiff)
            else:
                self._stiffness = max(self._stiffness * (5.0 if too_soft else 0.2), 1e-12)
        return Iterate(vertex.x, duals, vertex.v)
