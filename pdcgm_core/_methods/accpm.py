"""``method="accpm"``: the analytic centre cutting plane method."""

import numpy as np

from .._proof.evidence import Point
from .centred import Centred
from .posed import Goal, Posed

_CENTRALITY = 0.5  # an analytic centre must be nearer to the central path than PDCGM's points


class AnalyticCentre(Centred):
    """Queries the analytic centre of the duals that could still beat the best bound.

    Give that objective cut the weight w. The centre is then the point of the central path whose
    dual value lies w μ above the bound, and whose primal value lies n μ higher still. Here w = n,
    so that the cut counts as much as all others together.
    """

    def next_point(self, posed: Posed, goal: Goal) -> Point:
        if not np.isfinite(goal.bound) or goal.is_stuck:  # without a bound, no set to centre in
            return super().next_point(posed, goal)

        def wanted_gap(objective: float) -> float:
            return max((objective - goal.bound) / 2, goal.wanted_gap(objective))

        if (found := self.centre(posed.form, goal, wanted_gap, _CENTRALITY)) is None:
            return super().next_point(posed, goal)
        return posed.standardiser.point(posed.form, found)
