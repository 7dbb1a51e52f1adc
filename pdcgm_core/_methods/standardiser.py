"""From the restricted master to a `Form`, and back."""

import numpy as np
from scipy import sparse

from .._ipm.form import Form, Iterate
from .._terms.matrices import Matrix, dense, side_by_side
from .restricted import Point, Restricted

MAX_HELD_ROWS = 30_000  # the dense normal matrix then takes 7 GB


class Standardiser:
    """Turns the restricted master into a `Form`, and the form's iterates back into points.

    A bounded variable becomes a block of two columns, its own and an empty one, so that the
    methods need no upper bounds. A range row becomes an equation with such a variable. A block
    with a single column leaves the form.
    """

    def __init__(self, restricted: Restricted) -> None:
        self._restricted = restricted
        master, variables = restricted.master, restricted.master.variables
        lower, upper = master.row_lower, master.row_upper
        self._ranged = np.isfinite(lower) & np.isfinite(upper) & (lower < upper)
        ranges = np.flatnonzero(self._ranged)
        minus_one = (-np.ones(len(ranges)), (ranges, np.arange(len(ranges))))
        slacks = sparse.csc_array(minus_one, shape=(master.n_rows, len(ranges)))
        matrix = sparse.csc_array(side_by_side([variables.matrix, slacks]))
        costs = np.append(variables.costs, np.zeros(len(ranges)))
        low, high = (
            np.append(variables.lower, lower[ranges]),
            np.append(variables.upper, upper[ranges]),
        )
        free = np.isinf(low) & np.isinf(high)
        self._signs = np.where(np.abs(high) < np.abs(low), -1.0, 1.0)
        self._shifts = np.where(free, 0.0, np.where(self._signs > 0, low, high))
        limits = np.where(np.isfinite(lower), lower, np.where(restricted.limited, upper, 0.0))
        self._rhs = np.where(self._ranged, 0.0, limits) - matrix @ self._shifts
        self._offset = master.offset + costs @ self._shifts
        boxed = np.flatnonzero(np.isfinite(high - low))
        own_blocks = master.n_blocks + np.arange(len(boxed))
        self._totals = np.append(master.multiplicity, (high - low)[boxed])
        self._blocks = np.append(np.where(free, -2, -1), own_blocks)
        self._blocks[boxed] = own_blocks
        self._costs = np.append(costs * self._signs, np.zeros(len(boxed)))
        empty = sparse.csc_array((master.n_rows, len(boxed)))
        matrix = sparse.csc_array(side_by_side([matrix.multiply(self._signs), empty]))
        self._matrix = dense(matrix) if np.prod(matrix.shape) <= 100_000 else matrix

    def form(self, penalties: np.ndarray) -> Form:
        restricted, scales = self._restricted, self._restricted.scales
        rows = np.flatnonzero(restricted.held)
        if len(rows) > MAX_HELD_ROWS:
            raise ValueError(f"{len(rows):,} linking rows exceed the limit of {MAX_HELD_ROWS:,}")
        blocks = np.concatenate([self._blocks, restricted.columns.blocks])
        costs = restricted.cost_factor * np.concatenate([self._costs, restricted.columns.costs])
        matrix = side_by_side([self._matrix, restricted.columns.matrix])
        counts = np.bincount(blocks[blocks >= 0], minlength=len(self._totals))
        open_blocks = (counts > 1) & (self._totals > 0)
        varies = np.append(open_blocks, [True, True])[blocks]
        sizes = np.append(self._totals, [0.0, 0.0])[blocks]
        self._fixed = np.where(varies, 0.0, sizes)
        n_variables, n_own = len(restricted.master.variables), len(self._blocks)
        unblocked = np.flatnonzero(blocks[:n_variables] < 0)
        sizes[unblocked] = scales.sizes[unblocked]
        sizes[n_own:][restricted.columns.blocks < 0] = scales.sizes[n_variables:]
        order = np.flatnonzero(varies)
        self._order = order = order[np.argsort(blocks[order], kind="stable")]
        unit_rows, unit_signs, unit_costs, unit_keys = self._units(rows, penalties)
        keys = self.key(0) + np.append(np.arange(-n_own, 0), restricted.ids)
        counts = counts[open_blocks]
        return Form(
            matrix=_submatrix(matrix, rows, order),
            costs=np.append(costs[order], unit_costs),
            rhs=(self._rhs - matrix @ self._fixed)[rows],
            offset=restricted.cost_factor * self._offset + costs @ self._fixed,
            n_free=int(np.sum(blocks == -2)),
            first_point=int(np.sum(blocks < 0)),
            starts=np.cumsum(counts) - counts,
            blocks=np.repeat(np.arange(len(counts)), counts),
            totals=self._totals[open_blocks],
            unit_rows=unit_rows,
            unit_signs=unit_signs,
            rows=rows,
            keys=np.append(keys[order], unit_keys),
            row_sizes=scales.rows[rows],
            sizes=np.append(sizes[order], scales.rows[rows][unit_rows]),
            typical_cost=scales.typical_cost if restricted.cost_weight else 1.0,
        )

    def key(self, column_id: int) -> int:
        """The key in a form of the generated column that has this id."""
        return 3 * len(self._rhs) + len(self._blocks) + column_id

    def point(self, form: Form, iterate: Iterate) -> Point:
        """The iterate of the latest form, with its blocks' sums and its duals' signs made exact."""
        restricted, master = self._restricted, self._restricted.master
        x = iterate.x[: form.n_columns].copy()
        x[form.n_free :] = np.maximum(x[form.n_free :], 0.0)
        x[form.points] *= (form.totals / form.block_sums(x[form.points]))[form.blocks]
        values = self._fixed.copy()
        values[self._order] = x
        own = self._shifts + self._signs * values[: len(self._signs)]
        variables = master.variables
        duals = np.zeros(master.n_rows)
        duals[form.rows] = iterate.y
        duals[np.where(duals > 0, np.isinf(master.row_lower), np.isinf(master.row_upper))] = 0.0
        return restricted.point(
            values[len(self._blocks) :],
            np.clip(own[: len(variables)], variables.lower, variables.upper),
            duals,
        )

    def _units(self, rows: np.ndarray, penalties: np.ndarray) -> list[np.ndarray]:
        """Rows, signs, costs and keys of the slacks, then of the artificials."""
        master = self._restricted.master
        has_lower = np.isfinite(master.row_lower[rows])
        has_upper = np.isfinite(master.row_upper[rows])
        penalised = np.isfinite(penalties[rows])
        kinds, places = np.nonzero(
            [has_lower != has_upper, has_lower & penalised, has_upper & penalised]
        )
        signs = np.where((kinds == 1) | ((kinds == 0) & has_upper[places]), 1.0, -1.0)
        costs = np.where(kinds > 0, penalties[rows][places], 0.0)
        return [places, signs, costs, 3 * rows[places] + kinds]


def _submatrix(matrix: Matrix, rows: np.ndarray, columns: np.ndarray) -> Matrix:
    matrix = matrix[:, columns]
    if len(rows) < matrix.shape[0]:
        matrix = matrix[rows]
    if not sparse.issparse(matrix):
        return matrix
    cells = len(rows) * len(columns)
    return dense(matrix) if cells <= 100_000 or matrix.nnz > 0.2 * cells else matrix
