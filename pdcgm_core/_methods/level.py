"""``method="level"``: the level bundle method."""

from dataclasses import replace

import numpy as np

from .._ipm.form import Proximity
from .._proof.evidence import Point
from .centred import Centred
from .posed import Goal, Posed
from .simplex import Vertex

_LEAST_CLOSED, _MOST_CLOSED = 0.3, 0.7  # of the gap: near enough to a half
_ACCURACY = 0.05  # of the gap, for each projection
_TRIES, _SEARCH_FACTOR = 8, 5.0
_SOFTEST, _STIFFEST = 1e-12, 1e8


class Level:
    """Queries the duals nearest to the best ones at which the model closes half of the gap.

    That projection is the proximal point for one stiffness of the proximity term. Searching for
    the stiffness, from the last one, keeps the block structure that a level row would destroy.
    """

    def __init__(self) -> None:
        self._vertex, self._centred = Vertex(), Centred()
        self._stiffness = 1.0

    def next_point(self, posed: Posed, goal: Goal) -> Point:
        vertex = self._vertex.next_point(posed, goal)
        gap = vertex.cost + posed.restricted.charge(vertex, posed.penalties) - goal.bound
        if not 0 < gap < np.inf or goal.is_stuck:
            return vertex
        form, duals = posed.form, vertex.duals
        centre, metric = goal.best_duals[form.rows], form.row_sizes**2 / goal.cost_size
        too_soft, too_stiff = 0.0, np.inf
        for _ in range(_TRIES):
            proximity = Proximity(centre, np.zeros((len(centre), 0)), self._stiffness * metric)
            bent = replace(form, proximity=proximity)
            near = self._centred.centre(bent, goal, lambda _: _ACCURACY * gap)
            closed = 0.0 if near is None else (form.dual_value(near.y) - goal.bound) / gap
            if near is not None and closed >= _LEAST_CLOSED:
                duals = posed.standardiser.duals(form.rows, near.y)
                too_soft = self._stiffness
                if closed <= _MOST_CLOSED or too_soft > _STIFFEST:
                    break
            else:
                too_stiff = self._stiffness
            if too_soft and too_stiff < np.inf:
                self._stiffness = np.sqrt(too_soft * too_stiff)
            elif too_soft:
                self._stiffness *= _SEARCH_FACTOR
            else:
                self._stiffness = max(self._stiffness / _SEARCH_FACTOR, _SOFTEST)
        return posed.restricted.point(vertex.weights, vertex.variable_values, duals)
