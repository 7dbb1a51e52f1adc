"""The paper's master: the dual of the two-stage problem, with a linking row for each x.

    max  b'η + Σ intercept·λ   subject to   A'η - Σ slope·λ = c

Everything is multiplied by the user's unit of cost, which is negative for a maximisation. That
leaves the linking duals equal to x, and gives callbacks and the log the user's own figures.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pdcgm_core import Columns, LinearModel, Master, Solution, Variables

from .._modelling.equivalent import first_stage
from .._modelling.scaling import TYPICAL, Scaling
from .._pricing.answer import Answer, Ray
from .._recourse.cuts import without_rounding
from .._recourse.slots import Slots

_FIRST_BOX = 10  # the first limit on x, as a multiple of the start


def build_master(scaling: Scaling, n_blocks: int, start: np.ndarray) -> Master:
    model, unit, lp = scaling.model, scaling.cost, first_stage(scaling.model)
    costs = model.costs[: model.n_first]
    sides = unit * np.where(_is_signed(lp), -np.inf, costs), unit * costs
    picks, limits, is_free = _multipliers(lp)
    rows = picks @ sparse.vstack([lp.matrix, sparse.eye_array(len(costs))], "csr")
    multipliers = Variables(unit * limits, unit * rows.T, lower=np.where(is_free, -np.inf, 0.0))
    return Master(
        np.minimum(*sides),
        np.maximum(*sides),
        multiplicity=np.ones(n_blocks),
        variables=multipliers if len(limits) else None,
        maximize=unit > 0,
        offset=unit * model.offset,
        penalty=_FIRST_BOX * max(np.abs(start).max(), TYPICAL),
    )


def cut_model_duals(scaling: Scaling, found: Solution) -> np.ndarray | None:
    """The master's point, as duals of the first stage's rows and then of the cuts."""
    if found.weights is None or found.variable_values is None:
        return None
    picks = _multipliers(first_stage(scaling.model))[0]
    return np.r_[(found.variable_values @ picks)[: scaling.model.m_first], found.weights]


def _is_signed(lp: LinearModel) -> np.ndarray:
    """A lower bound of zero needs no multiplier: it makes the linking row an inequality."""
    return (lp.lower == 0) & (lp.upper != 0)


def _multipliers(lp: LinearModel) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """For each limit on a row or an x: its signed pick of those, its value, and if it is free."""
    lower = np.r_[lp.row_lower, np.where(_is_signed(lp), -np.inf, lp.lower)]
    upper = np.r_[lp.row_upper, lp.upper]
    below, above = np.isfinite(lower), np.isfinite(upper) & (lower != upper)
    identity = sparse.eye_array(len(lower), format="csr")
    picks = sparse.vstack([identity[below], -identity[above]], "csr")
    is_free = np.r_[(lower == upper)[below], np.zeros(above.sum(), dtype=bool)]
    return picks, np.r_[lower[below], -upper[above]], is_free


@dataclass(frozen=True, eq=False)
class Blocks:
    """The master has a block for each part of the recourse in each of `n_groups` groups.

    The workers sum their cuts in `n_fine` groups, so that the count can change without loss.
    """

    scaling: Scaling
    slots: Slots
    n_fine: int
    n_groups: int

    def __len__(self) -> int:
        return self.n_groups * self.slots.n_parts

    def group_of(self, fine: np.ndarray) -> np.ndarray:
        return fine * self.n_groups // self.n_fine

    def columns(self, origins: Sequence[Answer | Ray]) -> Columns:
        """The columns of answers' cuts and of rays, each with its origin as the payload."""
        answers = [each for each in origins if isinstance(each, Answer)]
        rays = [each for each in origins if isinstance(each, Ray)]
        slots, n, unit = self.slots, self.scaling.model.n_first, self.scaling.cost
        cuts = np.vstack([np.empty((0, len(slots))), *map(self._merged, answers)])
        ray_cuts = np.vstack([np.empty((0, 1 + n)), *(ray.cut for ray in rays)])
        intercepts, slopes = np.hsplit(cuts, [slots.n_parts])
        if slots.n_parts == 1:
            matrix = np.vstack([slopes, ray_cuts[:, 1:]]).T
        else:
            cut, slot = np.nonzero(slopes)
            parts, columns = (each[slots.n_parts + slot] for each in (slots.parts, slots.columns))
            places = columns - 1, cut * slots.n_parts + parts
            matrix = sparse.csc_array((slopes[cut, slot], places), (n, intercepts.size))
            if rays:
                matrix = sparse.hstack([matrix, sparse.csc_array(ray_cuts[:, 1:].T)], "csc")
        return Columns(
            unit * np.r_[intercepts.ravel(), ray_cuts[:, 0]],
            -unit * matrix,
            np.r_[np.tile(np.arange(len(self)), len(answers)), np.full(len(rays), -1)],
            [*(answer for answer in answers for _ in range(len(self))), *rays],
        )

    def _merged(self, answer: Answer) -> np.ndarray:
        if self.n_groups == self.n_fine:
            return answer.cuts
        starts = np.searchsorted(self.group_of(np.arange(self.n_fine)), np.arange(self.n_groups))
        sums, sizes = (np.add.reduceat(each, starts) for each in (answer.cuts, np.abs(answer.cuts)))
        return without_rounding(sums, sizes, self.slots.n_parts)


def origins_in(answer: Answer) -> list[Answer | Ray]:
    return [answer, *answer.rays] if answer.has_cuts else [*answer.rays]
