"""Showing row duals to be feasible: no reduced cost may favour a direction without end."""

import numpy as np
from scipy import sparse

from pdcgm_core import ROUNDING, repaired_duals, tiered

from .second_stage import Recourse

_NOISE = 1e-13  # of the largest dual: smaller ones are mostly what HiGHS left of zeros
_FIXED = -1  # in place of an entry's place among the values


class Certifier:
    """Judges each reduced cost by its own terms."""

    def __init__(self, recourse: Recourse) -> None:
        self._recourse, random = recourse, recourse.random_matrix
        fixed = sparse.hstack([recourse.matrix, -sparse.eye_array(recourse.n_rows)], "coo")
        columns = np.r_[fixed.col, random.columns]
        order = np.argsort(columns, kind="stable")
        self._entries = (
            np.searchsorted(columns[order], np.arange(len(recourse.costs) + 1)),
            np.r_[fixed.row, random.rows][order].astype(np.intp),
            np.r_[fixed.data, np.zeros(len(random))][order],
            np.r_[np.full(fixed.nnz, _FIXED), random.places][order],
        )

    def certify(
        self, duals: np.ndarray, values: np.ndarray, costs: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Duals near these, their reduced costs, and whether none of those favours infinity."""
        recourse, n = self._recourse, self._recourse.n_columns
        rows, reduced, is_valid = self._judge(duals, values, costs, _NOISE)
        for k in np.flatnonzero(~is_valid):
            own, quiet = slice(k, k + 1), rows[k].copy()
            # The small duals may have been needed.
            rows[own], reduced[own], is_valid[own] = self._judge(
                duals[own], values[own], costs[own]
            )
            for start in (quiet, rows[k].copy()):
                if is_valid[k]:
                    break
                lower, upper = (side[0, :n] for side in recourse.absent_bounds(values[own]))
                matrix = recourse.matrix_in(values[k])
                near = repaired_duals(start, costs[k, :n], matrix, upper, lower)[None]
                rows[own], reduced[own], is_valid[own] = self._judge(near, values[own], costs[own])
        return rows, reduced, is_valid

    def _judge(
        self, duals: np.ndarray, values: np.ndarray, costs: np.ndarray, noise: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows, reduced = np.array(duals, order="C"), np.array(costs, order="C")
        values = np.ascontiguousarray(values)
        is_valid = np.ones(len(rows), dtype=bool)
        absent = self._recourse.absent_bounds(values)
        _reduce(reduced.ravel(), rows, is_valid, values, *absent, *self._entries, noise, ROUNDING)
        return rows, reduced, is_valid


@tiered
def _reduce(
    costs: np.ndarray,
    duals: np.ndarray,
    is_valid: np.ndarray,
    values: np.ndarray,
    no_lower: np.ndarray,
    no_upper: np.ndarray,
    starts: np.ndarray,
    rows: np.ndarray,
    data: np.ndarray,
    places: np.ndarray,
    noise: float,
    rounding: float,
) -> None:
    """Zero the duals that are noise or have the wrong sign, and turn `costs` into reduced costs."""
    height, width = duals.shape[1], len(starts) - 1
    for k in range(len(duals)):
        own, largest = min(k, len(no_lower) - 1), 0.0
        for i in range(height):
            slack = width - height + i
            if no_lower[own, slack] if duals[k, i] > 0 else no_upper[own, slack]:
                duals[k, i] = 0.0
            largest = max(largest, abs(duals[k, i]))
        for i in range(height):
            if abs(duals[k, i]) <= noise * largest:
                duals[k, i] = 0.0
        for j in range(width):
            reduced = costs[k * width + j]
            size = abs(reduced)
            for entry in range(starts[j], starts[j + 1]):
                coefficient = data[entry] if places[entry] == _FIXED else values[k, places[entry]]
                term = coefficient * duals[k, rows[entry]]
                reduced -= term
                size += abs(term)
            if abs(reduced) <= rounding * size:
                reduced = 0.0
            elif not np.isfinite(reduced) or (
                no_lower[own, j] if reduced > 0 else no_upper[own, j]
            ):
                is_valid[k] = False
            costs[k * width + j] = reduced
