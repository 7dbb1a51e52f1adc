"""From the restricted master to a `Form`, and back."""

import numpy as np
from scipy import sparse

from .._ipm.compressed import Compressed
from .._ipm.form import Form, Iterate
from .._proof.evidence import Point
from .._terms.matrices import Matrix, compress, side_by_side
from .pool import is_better_dense
from .restricted import Restricted

_FREE, _RAY = -2, -1  # in place of a block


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
        self._has_lower, self._has_upper = np.isfinite(lower), np.isfinite(upper)
        is_ranged = self._has_lower & self._has_upper & (lower < upper)
        ranges = np.flatnonzero(is_ranged)
        minus_one = (-np.ones(len(ranges)), (ranges, np.arange(len(ranges))))
        slacks = sparse.csc_array(minus_one, shape=(master.n_rows, len(ranges)))
        matrix = sparse.csc_array(side_by_side([variables.matrix, slacks]))
        costs = np.append(variables.costs, np.zeros(len(ranges)))
        low = np.append(variables.lower, lower[ranges])
        high = np.append(variables.upper, upper[ranges])
        free = np.isinf(low) & np.isinf(high)
        self._signs = np.where(np.abs(high) < np.abs(low), -1.0, 1.0)
        self._shifts = np.where(free, 0.0, np.where(self._signs > 0, low, high))
        limits = np.where(self._has_lower, lower, np.where(self._has_upper, upper, 0.0))
        self._rhs = np.where(is_ranged, 0.0, limits) - matrix @ self._shifts
        self._offset = master.offset + costs @ self._shifts
        boxed = np.flatnonzero(np.isfinite(high - low))
        own_blocks = master.n_blocks + np.arange(len(boxed))
        self._totals = np.concatenate([master.multiplicity, (high - low)[boxed], [0.0, 0.0]])
        self._blocks = np.append(np.where(free, _FREE, _RAY), own_blocks)
        self._blocks[boxed] = own_blocks
        self._unblocked = np.flatnonzero(self._blocks < 0)
        self._costs = np.append(costs * self._signs, np.zeros(len(boxed)))
        data, indices, indptr = compress(matrix)
        data = data * self._signs.repeat(np.diff(indptr))
        indptr = np.pad(indptr, (0, len(boxed)), "edge")
        self._entries = Compressed(data, indices, indptr, master.n_rows)
        self._units_for: tuple[bytes, bytes] | None = None

    def form(self, penalties: np.ndarray) -> Form:
        restricted, pool, scales = self._restricted, self._restricted.pool, self._restricted.scales
        rows, unit_rows, unit_signs, unit_costs, unit_keys = self._units(penalties)
        n_own, n_variables = len(self._blocks), len(restricted.master.variables)
        blocks = np.concatenate([self._blocks, pool.blocks])
        costs = restricted.cost_factor * np.concatenate([self._costs, pool.costs])
        counts = np.bincount(blocks - _FREE, minlength=len(self._totals))
        n_free, n_rays, counts = int(counts[0]), int(counts[1]), counts[2:]
        is_open = (counts > 1) & (self._totals[:_FREE] > 0)
        varies = np.concatenate([is_open, [True, True]])[blocks]
        sizes = self._totals[blocks]
        self._fixed = sizes * ~varies
        if n_free or n_rays:
            natural = restricted.sizes()
            sizes[self._unblocked] = natural[self._unblocked]
            sizes[n_own:][pool.blocks < 0] = natural[n_variables:]
        order = varies.nonzero()[0]
        self._order = order = order[blocks[order].argsort(kind="stable")]
        matrix, rhs = self._all_columns(), self._rhs
        if len(order) < len(blocks):
            rhs = rhs - matrix @ self._fixed
        keys = self.key(0) + np.concatenate([np.arange(-n_own, 0), pool.ids])
        counts, row_sizes = counts[is_open], scales.rows[rows]
        return Form(
            matrix=_submatrix(matrix, rows, order),
            costs=np.concatenate([costs[order], unit_costs]),
            rhs=rhs[rows],
            offset=restricted.cost_factor * self._offset + costs @ self._fixed,
            n_free=n_free,
            first_point=n_free + n_rays,
            starts=counts.cumsum() - counts,
            blocks=np.arange(len(counts)).repeat(counts),
            totals=self._totals[:_FREE][is_open],
            unit_rows=unit_rows,
            unit_signs=unit_signs,
            rows=rows,
            keys=np.concatenate([keys[order], unit_keys]),
            row_sizes=row_sizes,
            sizes=np.concatenate([sizes[order], row_sizes[unit_rows]]),
            typical_cost=scales.typical_cost if restricted.cost_weight else 1.0,
        )

    def key(self, column_id: int) -> int:
        """The key in a form of the generated column that has this id."""
        return 3 * len(self._rhs) + len(self._blocks) + column_id

    def point(self, form: Form, iterate: Iterate) -> Point:
        """The iterate of the latest form, with its blocks' sums and its duals' signs made exact."""
        variables = self._restricted.master.variables
        x = iterate.x[: form.n_columns].copy()
        x[form.n_free :] = np.maximum(x[form.n_free :], 0.0)
        if len(form.totals):
            x[form.points] *= (form.totals / form.block_sums(x[form.points]))[form.blocks]
        values = self._fixed.copy()
        values[self._order] = x
        own = np.zeros(0)
        if count := len(variables):
            own = self._shifts[:count] + self._signs[:count] * values[:count]
            own = np.clip(own, variables.lower, variables.upper)
        return self._restricted.point(
            values[len(self._blocks) :], own, self.duals(form.rows, iterate.y)
        )

    def duals(self, rows: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Duals on all rows, from those on some. None prices a limit that is not there."""
        duals = np.zeros(len(self._rhs))
        duals[rows] = y
        return duals * np.where(duals > 0, self._has_lower, self._has_upper) + 0.0

    def _all_columns(self) -> Matrix:
        pool = self._restricted.pool
        if not len(self._blocks):
            return pool.matrix
        own, generated = self._entries, pool.matrix
        n_entries, width = len(own.data) + len(pool.entries.data), own.shape[1] + len(pool)
        if isinstance(generated, np.ndarray) and is_better_dense(n_entries, own.shape[0], width):
            return np.concatenate([own.toarray().T, generated.T]).T
        return own.beside(pool.entries)

    def _units(self, penalties: np.ndarray) -> list[np.ndarray]:
        """The held rows; and the rows, signs, costs and keys of their slacks and artificials."""
        held = self._restricted.held
        if (wanted := (held.tobytes(), penalties.tobytes())) != self._units_for:
            rows = np.flatnonzero(held)
            has_lower, has_upper = self._has_lower[rows], self._has_upper[rows]
            penalised = np.isfinite(penalties[rows])
            kinds, places = np.nonzero(
                [has_lower != has_upper, has_lower & penalised, has_upper & penalised]
            )
            signs = np.where((kinds == 1) | ((kinds == 0) & has_upper[places]), 1.0, -1.0)
            costs = np.where(kinds > 0, penalties[rows][places], 0.0)
            self._unit_arrays = [rows, places.copy(), signs, costs, 3 * rows[places] + kinds]
            self._units_for = wanted
        return self._unit_arrays


def _submatrix(matrix: Matrix, rows: np.ndarray, columns: np.ndarray) -> Matrix:
    if isinstance(matrix, np.ndarray):
        lines = matrix.T[columns]
        return (lines if len(rows) == len(matrix) else lines.take(rows, axis=1)).T
    matrix = matrix.take(columns, rows)
    return matrix.toarray() if is_better_dense(len(matrix.data), *matrix.shape) else matrix
