"""The primal-dual interior point method, which stops at a well-centred point."""

import time
from collections.abc import Callable

import numpy as np

from .form import Form, Iterate
from .newton import Direction, Newton, Residuals, excess

CENTRALITY = 0.1  # the paper's γ: every product x * z ends within [γ μ, μ / γ]
_MAX_STEPS = 80
_MAX_CORRECTORS = 3
_FEASIBILITY = 1e-10


class InteriorPoint:
    """Mehrotra's predictor-corrector with Gondzio's correctors, and a floor under μ.

    Parameters
    ----------
    form : Form
    start : Iterate
    z : ndarray
        The start's dual slacks, one for each nonnegative variable.
    """

    def __init__(self, form: Form, start: Iterate, z: np.ndarray) -> None:
        self.form = form
        self.x, self.y, self.v, self.z = start.x, start.y, start.v, z
        self.n_steps = 0
        self._newton = Newton(form)
        self._magnitudes = abs(form.matrix)
        # Rays and slacks would drift off when the duals have no interior; a tiny cost holds them.
        drifts = np.zeros(len(self.x))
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
        form, n_free = self.form, self.form.n_free
        best, spare_steps, n_short = None, 6, 0
        while self.n_steps < _MAX_STEPS and spare_steps and n_short < patience:
            if time.monotonic() >= deadline:
                raise TimeoutError
            products = self.x[n_free:] * self.z
            gap, mu = products.sum(), products.sum() / len(products)
            objective = float(form.offset + form.costs @ self.x)
            wanted = wanted_gap(objective)
            floor = 0.7 * wanted / len(products)
            size = min(max(abs(objective), 300 * floor), 100 * form.typical_cost)
            drag = min(3e-11 * size, 1e-4 * floor)
            residuals, allowed = self._residuals(drag), self._allowed(wanted, drag)
            error = excess(residuals, allowed)
            if not (np.isfinite(error) and 0 < mu < 1e30 * floor < np.inf):
                break
            if np.abs(self.x / form.sizes).max() > 1e13:  # most likely unbounded
                break
            if gap <= wanted and error <= 100:
                best = Iterate(self.x, self.y, self.v)
                centred = centrality * mu <= products.min() and products.max() <= mu / centrality
                if centred and error <= 1:
                    break
                spare_steps -= 1
            try:
                length = self._step(residuals, allowed, products, mu, floor)
            except np.linalg.LinAlgError:
                break
            n_short = n_short + 1 if length < 0.02 else 0
        return best

    def without_artificials(self, iterate: Iterate) -> Iterate:
        """Move the little that artificials carry in equations onto the real columns, if it fits."""
        form = self.form
        real = np.append(np.ones(form.n_columns), form.costs[form.n_columns :] == 0)
        x, nothing = iterate.x * real, np.zeros(len(iterate.x))
        for _ in range(6 if self.n_steps and form.proximity is None else 0):
            missing = form.rhs - form.times(x)
            if (np.abs(missing) <= _FEASIBILITY * form.row_sizes).all():
                return Iterate(x, iterate.y, iterate.v)
            residuals = Residuals(missing, np.zeros(len(form.totals)), nothing)
            x = x + real * self._newton.direction(residuals, nothing[form.n_free :]).x
            if not (x[form.n_free :] >= 0).all():
                break
        return iterate

    def _residuals(self, drag: float) -> Residuals:
        form = self.form
        primal = form.rhs - form.times(self.x)
        if form.proximity is not None:
            primal -= form.proximity.pull(self.y - form.proximity.centre)
        dual = form.costs + drag * self._drag - form.prices(self.y, self.v)
        dual[form.n_free :] -= self.z
        return Residuals(primal, form.totals - form.block_sums(self.x[form.points]), dual)

    def _allowed(self, wanted_gap: float, drag: float) -> Residuals:
        """Residuals that count as zero: small beside the terms that they are a sum of."""
        form, n = self.form, self.form.n_columns
        y = np.abs(self.y)
        charges = np.concatenate([self._magnitudes.T @ y, y[form.unit_rows]])
        charges[form.points] += np.abs(self.v)[form.blocks]
        negligible = 1e-7 * wanted_gap / np.maximum(form.sizes, np.abs(self.x))
        negligible += 0.01 * drag / form.sizes
        negligible[form.points] *= 1e3  # the bound does not rest on these columns' duals
        loads = self._magnitudes @ np.abs(self.x[:n]) + form.unit_sums(self.x[n:])
        return Residuals(
            _FEASIBILITY * (loads + 1e-2 * form.row_sizes),
            _FEASIBILITY * form.totals,
            _FEASIBILITY * (np.abs(form.costs) + charges) + negligible,
        )

    def _step(
        self,
        residuals: Residuals,
        allowed: Residuals,
        products: np.ndarray,
        mu: float,
        floor: float,
    ) -> float:
        newton, n_free = self._newton, self.form.n_free
        x, z = self.x[n_free:], self.z
        newton.factor(self.x, z, mu)
        target, change = floor, floor - products
        step = newton.direction(residuals, change)
        primal, dual = self._lengths(step)
        if min(primal, dual) < 1:
            reached = (x + primal * step.x[n_free:]) @ (z + dual * step.z) / len(z)
            target = max(floor, mu * max(min(reached / mu, 1.0), 1 - min(primal, dual)) ** 3)
            # After a very short predictor its second-order term is mostly noise.
            trust = min(1.0, 5 * min(primal, dual))
            change = target - products - trust * step.x[n_free:] * step.z
            step = newton.direction(residuals, change)
        step = newton.refine(self._corrected(step, residuals, change, target), residuals, allowed)
        primal, dual = self._lengths(step)
        for _ in range(3):  # a product far below the mean would block the next steps
            products = (x + primal * step.x[n_free:]) * (z + dual * step.z)
            if products.min() * len(z) >= 0.02 * products.sum():
                break
            primal, dual = 0.95 * primal, 0.95 * dual
        self.x = self.x + primal * step.x
        self.y, self.v, self.z = self.y + dual * step.y, self.v + dual * step.v, z + dual * step.z
        self.n_steps += 1
        return min(primal, dual)

    def _corrected(
        self, step: Direction, residuals: Residuals, change: np.ndarray, target: float
    ) -> Direction:
        """Lengthen a step by pulling the outlying products of a longer one towards the target."""
        n_free = self.form.n_free
        primal, dual = self._lengths(step)
        for _ in range(_MAX_CORRECTORS if len(self.y) > 300 else 1):
            if min(primal, dual) >= 0.9:
                break
            x = self.x[n_free:] + min(1.0, 1.5 * primal + 0.2) * step.x[n_free:]
            products = x * (self.z + min(1.0, 1.5 * dual + 0.2) * step.z)
            pull = np.clip(products, 0.3 * target, 3 * target) - products
            change = change + np.maximum(pull, -3 * target)
            trial = self._newton.direction(residuals, change)
            lengths = self._lengths(trial)
            if sum(lengths) < 1.01 * (primal + dual):
                break
            step, (primal, dual) = trial, lengths
        return step

    def _lengths(self, step: Direction) -> tuple[float, float]:
        n_free = self.form.n_free
        primal = 0.99 / max(0.99, -(step.x[n_free:] / self.x[n_free:]).min())
        dual = 0.99 / max(0.99, -(step.z / self.z).min())
        if self.form.proximity is not None:  # it ties the primal residual to the duals
            return min(primal, dual), min(primal, dual)
        return primal, dual
