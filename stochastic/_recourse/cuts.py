"""The cuts that recourse duals give. No dual becomes one before it is shown to be feasible.

A *cut* is a vector of slots whose product with any point is at most the recourse cost there.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pdcgm_core import ROUNDING

from .duals import Certifier
from .second_stage import CACHED_VALUES, Part, Recourse, compact, scatter
from .slots import Slots

_MARGIN = 4e-16  # of an intercept's terms: it is lowered by what adding them up can lose
_CELLS_PER_SCENARIO = 8  # up to here a table of weights by group and dual is the quicker sum


@dataclass(frozen=True, eq=False)
class Duals:
    """Dual solutions as cuts that hold in every scenario with the same W and q.

    Dual k's cut is ``fixed[k]``, plus ``gradients[k, j] * values[j]`` in entry j's slot. `rows`
    has the row duals themselves if they are recorded, and else no columns.
    """

    fixed: np.ndarray
    gradients: np.ndarray
    rows: np.ndarray

    def __len__(self) -> int:
        return len(self.fixed)

    def __getitem__(self, index: Any) -> "Duals":
        return Duals(self.fixed[index], self.gradients[index], self.rows[index])

    def __add__(self, other: "Duals") -> "Duals":
        return Duals.joined([self, other])

    @staticmethod
    def joined(pieces: Sequence["Duals"]) -> "Duals":
        if len(pieces) == 1:
            return pieces[0]
        arrays = zip(*(vars(piece).values() for piece in pieces), strict=True)
        return Duals(*map(np.concatenate, arrays))


class _Bounded(NamedTuple):
    """One side's bounds: the `columns` where it is not zero, and what they add to each part."""

    favouring: np.ufunc  # keeps the reduced costs that favour this side
    columns: np.ndarray
    paid: Any
    sizes: Any
    random: Part

    @classmethod
    def of(cls, favouring: np.ufunc, bounds: np.ndarray, random: Part, slots: Slots) -> "_Bounded":
        columns = np.flatnonzero(_finite(bounds))
        places = np.arange(len(columns)), slots.variable_parts[columns]
        paid = compact(sparse.csr_array((bounds[columns], places), (len(columns), slots.n_parts)))
        return cls(favouring, columns, paid, abs(paid), random)


class Cutter:
    """Turns row duals into cuts, and sums those. It keeps the duals too if it `records`."""

    def __init__(self, recourse: Recourse, slots: Slots, n_values: int, records: bool) -> None:
        self.recourse, self.slots, self.records = recourse, slots, records
        self._certifier = Certifier(recourse)
        entries = sparse.coo_array(recourse.linking)
        places = entries.row, slots.find(entries.row, entries.col)
        self._linking = compact(
            sparse.csr_array((entries.data, places), (recourse.n_rows, len(slots)))
        )
        self._linking_sizes = abs(self._linking)
        self._slots = np.zeros(n_values, dtype=np.intp)
        random = recourse.random_rhs
        self._slots[random.places] = slots.find(random.rows, recourse.positions)
        for part in (recourse.random_lower, recourse.random_upper):
            self._slots[part.places] = slots.variable_parts[part.columns]
        self._to_cut = scatter(self._slots, len(slots))
        self._bounded = [
            _Bounded.of(np.maximum, recourse.lower, recourse.random_lower, slots),
            _Bounded.of(np.minimum, recourse.upper, recourse.random_upper, slots),
        ]
        n_rows = recourse.n_rows if records else 0
        self.none = Duals(np.empty((0, len(slots))), np.empty((0, n_values)), np.empty((0, n_rows)))

    def linearize(
        self, duals: np.ndarray, values: np.ndarray, is_ray: np.ndarray
    ) -> tuple[Duals, np.ndarray]:
        """The cuts of row duals or rays of the scenarios with these values, and which are valid."""
        step = max(CACHED_VALUES // len(self.recourse.costs), 1)
        pieces = [slice(start, start + step) for start in range(0, len(duals), step)]
        cuts, validity = zip(
            *(self._linearize(duals[k], values[k], is_ray[k]) for k in pieces), strict=True
        )
        return Duals.joined(cuts), np.concatenate(validity)

    def _linearize(
        self, duals: np.ndarray, values: np.ndarray, is_ray: np.ndarray
    ) -> tuple[Duals, np.ndarray]:
        recourse = self.recourse
        costs = recourse.random_costs.filled(recourse.costs, values)
        if is_ray.any():
            costs = costs * ~is_ray[:, None]
        rows, reduced, is_valid = self._certifier.certify(duals, values, costs)
        sizes = np.abs(rows) @ self._linking_sizes
        fixed = without_rounding(rows @ self._linking, sizes, self.slots.n_parts)
        gradients = np.zeros(values.shape)
        random = recourse.random_rhs
        gradients[:, random.places] = rows[:, random.rows] * recourse.signs
        gradients[:, recourse.random_offset.places] = ~is_ray[:, None]
        for side in self._bounded:
            weights = side.favouring(reduced[:, side.columns], 0.0)
            margins = _MARGIN * np.abs(weights @ side.sizes)
            fixed[:, : self.slots.n_parts] += weights @ side.paid - margins
            if side.random:
                weights = side.favouring(reduced[:, side.random.columns], 0.0)
                gradients[:, side.random.places] = weights
        return Duals(fixed, gradients, rows if self.records else rows[:, :0]), is_valid

    def cuts(self, duals: Duals, values: np.ndarray) -> np.ndarray:
        """The cut of each dual in the scenario beside it."""
        random = duals.gradients * _finite(values)
        sizes = np.abs(duals.fixed) + np.abs(random) @ self._to_cut
        return without_rounding(duals.fixed + random @ self._to_cut, sizes, self.slots.n_parts)

    def joined(self, cut: np.ndarray) -> np.ndarray:
        """The sum of the parts' cuts, in the layout of a point."""
        columns, width = self.slots.columns, self.recourse.linking.shape[1]
        sums, sizes = (np.bincount(columns, each, width) for each in (cut, np.abs(cut)))
        return without_rounding(sums, sizes, 1)

    def total_cuts(
        self, duals: Duals, labels: np.ndarray, values: np.ndarray, weights: sparse.csc_array
    ) -> np.ndarray:
        """Sums of the scenarios' cuts, each from the dual that its label names.

        `weights` has a row for each sum, and one entry in each scenario's column.
        """
        shape = weights.shape[0], len(duals)
        by_dual: Any
        if shape[0] * shape[1] <= _CELLS_PER_SCENARIO * len(labels):
            cells = np.bincount(weights.indices * shape[1] + labels, weights.data, math.prod(shape))
            by_dual = cells.reshape(shape)
        else:
            by_dual = sparse.coo_array((weights.data, (weights.indices, labels)), shape)
        random = duals.gradients[labels]
        random *= _finite(values)
        sums = by_dual @ duals.fixed + (weights @ random) @ self._to_cut
        sizes = (
            by_dual @ np.abs(duals.fixed) + (weights @ np.abs(random, out=random)) @ self._to_cut
        )
        return without_rounding(sums, sizes, self.slots.n_parts)

    def at_point(self, duals: Duals, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each dual's objective as an affine function of the values: constant and slopes."""
        spread = point[self.slots.columns]
        return duals.fixed @ spread, duals.gradients * spread[self._slots]

    def objectives(
        self, duals: Duals, labels: np.ndarray, values: np.ndarray, point: np.ndarray
    ) -> np.ndarray:
        """What the dual that each scenario's label names proves of its cost."""
        constants, slopes = self.at_point(duals, point)
        return constants[labels] + np.einsum("ij,ij->i", slopes[labels], _finite(values))


def without_rounding(sums: np.ndarray, sizes: np.ndarray, n_intercepts: int) -> np.ndarray:
    """Zero for what is left of terms that cancel. Intercepts, which come first, are lowered."""
    cleaned = sums * (np.abs(sums) > ROUNDING * sizes)
    cleaned[..., :n_intercepts] = sums[..., :n_intercepts] - _MARGIN * sizes[..., :n_intercepts]
    return cleaned


def _finite(values: np.ndarray) -> np.ndarray:
    """Zero in place of absent bounds, on which a valid dual puts no weight."""
    absent = np.isinf(values)
    return np.where(absent, 0.0, values) if absent.any() else values
