"""``method="accpm"``: the analytic centre cutting plane method."""

import numpy as np

from .._ipm.form import Form, Iterate
from .methods import Centred, Goal


class AnalyticCentre(Centred):
    """Queries the analytic centre of the duals that could still beat the best bound.

    Give that objective cut the weight w. The centre is then the point of the central path whose
    dual value lies w μ above the bound, and whose primal value lies n μ higher still. Here w = n,
    so that the cut counts as much as all others together.
    """

    def next_point(self, form: Form, goal: Goal) -> Iterate:
        if not np.isfinite(goal.bound) or goal.tolerance * goal.cost_size < 1e-2 * goal.gap:
            return super().next_point(form, goal)  # no set to centre in, or the loop is stuck

        def wanted_gap(objective: float) -> float:
            return max((objective - goal.bound) / 2, goal.wanted_gap(objective))

        return self.centre(form, goal, wanted_gap, 0.5) or super().next_point(form, goal)
