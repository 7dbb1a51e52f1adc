"""The primal-dual interior point method, which stops at a well-centred point."""

import time
from collections.abc import Callable

import numpy as np

from .form import Form, Iterate
from .newton import Direction, Newton, Residuals, excess, remaining
from .stepping import Stepper

CENTRALITY = 0.1  # the paper's γ: every product x * z ends within [γ μ, μ / γ]
_MAX_STEPS = 80
_SPARE_STEPS = 6  # for centring, once the gap is small enough
_SHORT_STEP = 0.02
_AIM = 0.7  # of the wanted gap, so that the last step lands inside it

_FEASIBILITY = 1e-10  # of an equation's terms
_NEARLY_FEASIBLE = 100  # times that: a point to fall back on
_ROW_SHARE = 1e-2  # of a row's size, for a row whose terms all vanish
_GAP_SHARE = 1e-7  # of the wanted gap: what a dual residual may cost the bound
_POINT_LEEWAY = 1e3  # times that: the bound does not rest on the points' dual equations
_DIVERGED_MU, _DIVERGED_X = 1e30, 1e13  # times their natural sizes: most likely unbounded
# Directions are refined where that is cheap beside a factorisation, or where digits are short.
_REFINED_ROWS, _REFINED_GAP = 300, 1e-7

# Rays and slacks would drift off when the duals have no interior; a tiny cost holds them.
_DRAG_OF_OBJECTIVE, _DRAG_OF_MU = 3e-11, 1e-4
_DRAG_SIZES = 300, 100  # the objective counts as at least this many μ, at most this many typical
_DRAG_LEEWAY = 0.01  # of the drag: a dual residual that cannot turn its sign

_POLISHED = 1e-14  # of a row's terms
_POLISHING_STEPS = 5
_POLISHING_RATE = 0.5  # a step that leaves more of a violation shows that the artificial is needed


class InteriorPoint:
    """Follows the central path down to a floor under μ.

    Parameters
    ----------
    form : Form
    start : Iterate
    z : ndarray
        The start's dual slacks, one for each nonnegative variable.
    """

    def __init__(self, form: Form, start: Iterate, z: np.ndarray) -> None:
        self.form, self.n_steps = form, 0
        self._at = Direction(start.x, start.y, start.v, z)
        self._newton = Newton(form)
        self._stepper = Stepper(form, self._newton)
        self._magnitudes = abs(form.matrix)
        drifts = np.zeros(len(start.x))
        drifts[form.n_free : form.first_point] = 1.0
        if form.first_point:
            drifts[form.n_columns :] = form.costs[form.n_columns :] == 0
        self._drag = drifts / form.sizes

    def solve(
        self,
        wanted_gap: Callable[[float], float],
        deadline: float,
        centrality: float,
        patience: int,
    ) -> Iterate | None:
        """Reach a centred, feasible point whose gap is at most ``wanted_gap(objective)``.

        Returns None if there seems to be none, if rounding keeps it out of reach, or after
        `patience` very short steps in a row.
        """
        form, best, spare_steps, n_short = self.form, None, _SPARE_STEPS, 0
        refines = len(form.rhs) > _REFINED_ROWS
        while self.n_steps < _MAX_STEPS and spare_steps and n_short < patience:
            if time.monotonic() >= deadline:
                raise TimeoutError
            x, y, v, z = self._at
            products = x[form.n_free :] * z
            gap, objective = products.sum(), float(form.offset + form.costs @ x)
            wanted = wanted_gap(objective)
            mu, floor = gap / len(z), _AIM * wanted / len(z)
            if not 0 < mu < _DIVERGED_MU * floor < np.inf:
                break
            if not np.abs(x / form.sizes).max() <= _DIVERGED_X:
                break
            drag = self._drag_size(objective, floor)
            sides = Residuals(form.rhs, form.totals, form.costs + drag * self._drag)
            residuals = remaining(form, sides, self._at)
            if form.proximity is not None:
                residuals.primal[:] -= form.proximity.pull(y - form.proximity.centre)
            refines = refines or wanted < _REFINED_GAP * abs(objective)
            allowed = self._allowed(wanted, drag) if refines or gap <= wanted else None
            if allowed is not None and gap <= wanted:
                error = excess(residuals, allowed)
                if error <= _NEARLY_FEASIBLE:
                    best, spare_steps = Iterate(x, y, v), spare_steps - 1
                is_centred = centrality * mu <= products.min() and products.max() <= mu / centrality
                if is_centred and error <= 1:
                    break
                refines = refines or error > 1
            try:
                self._at, length = self._stepper.step(self._at, products, floor, residuals, allowed)
            except np.linalg.LinAlgError:
                break
            self.n_steps += 1
            n_short = n_short + 1 if length < _SHORT_STEP else 0
        return best

    def without_artificials(self, iterate: Iterate) -> Iterate:
        """Move the little that artificials carry onto the real columns, if it fits."""
        form, n = self.form, self.form.n_columns
        if not self.n_steps or form.proximity is not None:
            return iterate
        real = np.ones(len(iterate.x))
        real[n:] = form.costs[n:] == 0
        x, nothing = iterate.x * real, np.zeros(len(iterate.x))
        allowed = _POLISHED * (self._magnitudes @ np.abs(x[:n]))
        allowed += form.unit_sums(x[n:])  # a slack can give way by itself
        worst = np.inf
        for n_left in range(_POLISHING_STEPS, -1, -1):
            missing = form.rhs - form.times(x)
            before, worst = worst, ((np.abs(missing) - allowed) / form.row_sizes).max(initial=0.0)
            if not (n_left and 0 < worst < _POLISHING_RATE * before):
                break
            residuals = Residuals(missing, np.zeros(len(form.totals)), nothing)
            x = x + real * self._newton.direction(residuals, nothing[form.n_free :]).x
            if not x[form.n_free :].min() >= 0:
                return iterate
        return Iterate(x, iterate.y, iterate.v) if worst <= _FEASIBILITY else iterate

    def _drag_size(self, objective: float, floor: float) -> float:
        least, most = _DRAG_SIZES[0] * floor, _DRAG_SIZES[1] * self.form.typical_cost
        return min(_DRAG_OF_OBJECTIVE * min(max(abs(objective), least), most), _DRAG_OF_MU * floor)

    def _allowed(self, wanted_gap: float, drag: float) -> Residuals:
        """Residuals that count as zero: small beside the terms that they are a sum of."""
        form, n = self.form, self.form.n_columns
        x, y = np.abs(self._at.x), np.abs(self._at.y)
        charges = np.concatenate([y @ self._magnitudes, y[form.unit_rows]])
        negligible = _GAP_SHARE * wanted_gap / np.maximum(form.sizes, x)
        negligible += _DRAG_LEEWAY * drag / form.sizes
        if len(form.totals):
            charges[form.points] += np.abs(self._at.v)[form.blocks]
            negligible[form.points] *= _POINT_LEEWAY
        loads = self._magnitudes @ x[:n] + form.unit_sums(x[n:])
        return Residuals(
            _FEASIBILITY * (loads + _ROW_SHARE * form.row_sizes),
            _FEASIBILITY * form.totals,
            _FEASIBILITY * (np.abs(form.costs) + charges) + negligible,
        )
