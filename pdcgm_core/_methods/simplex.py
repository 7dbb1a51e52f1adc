"""``method="simplex"``: the master's optimal duals, from a model that stays in HiGHS."""

import highspy
import numpy as np

from .._lp.highs import build_highs, run_highs
from .._lp.highs_options import set_highs_options
from .._proof.evidence import Point
from .checked import Checked
from .master_lp import MasterLp
from .posed import Goal, Posed

_BASIC = int(highspy.HighsBasisStatus.kBasic)
_STATUSES = [highspy.HighsBasisStatus(code) for code in range(5)]
_OPTIONS = {
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
_PRIMAL = 4  # new columns keep the basis feasible
_LEAST_PIVOTS, _PIVOTS_A_VARIABLE = 100_000, 100  # beyond which HiGHS is going round in circles
_COST_PARTS = 100  # the objective is at least this many units, so that the tolerances are tight
_COST_RANGE = 1e10  # of the costs in those units
_DRIFT = 64  # the factor by which a scale may move before the model is built anew


class Vertex:
    """Textbook column generation: an optimal basis, warm started from the last one."""

    def __init__(self) -> None:
        self._model: _Model | None = None

    def next_point(self, posed: Posed, goal: Goal) -> Point:
        last, self._model = self._model, None
        try:
            model = last if last and last.fits(posed, goal) else _Model(posed, goal, last)
            point = model.solve(goal.deadline)
        except (ValueError, ArithmeticError):  # HiGHS refuses the numbers, or ends in doubt
            return Checked().next_point(posed, goal)
        self._model = model
        return point


class _Model:
    """The master in units of its natural sizes, since HiGHS's tolerances are absolute."""

    def __init__(self, posed: Posed, goal: Goal, last: "_Model | None") -> None:
        restricted, master = posed.restricted, posed.restricted.master
        self._restricted, self._pool, self._scales = restricted, restricted.pool, restricted.scales
        self._lp = lp = MasterLp(posed, fewest=2)
        self._shape, self._cost_size = _shape(posed), goal.cost_size
        self._n_loaded, n_variables = len(self._pool), len(master.variables)
        own, rays = np.split(restricted.sizes(), [n_variables])
        own = np.minimum(
            own, np.maximum(np.abs(master.variables.lower), np.abs(master.variables.upper))
        )
        self._block_units = np.append(master.multiplicity, np.median(rays) if len(rays) else 1.0)
        self._row_units = np.append(self._scales.rows[lp.rows], master.multiplicity[lp.blocks])
        generated = self._block_units[self._pool.blocks]
        soft = self._scales.rows[lp.artificials // 2]
        self._units = np.concatenate([np.where(own > 0, own, 1.0), soft, generated[lp.places]])
        costs = np.append(
            np.abs(self._pool.costs) * generated, np.abs(master.variables.costs) * own
        )
        largest = max(
            restricted.cost_weight * costs.max(initial=0.0),
            (posed.penalties[lp.artificials // 2] * soft).max(initial=0.0),
        )
        self._cost_unit = max(
            goal.cost_size / max(len(lp.blocks), _COST_PARTS), largest / _COST_RANGE
        )
        most = _LEAST_PIVOTS + _PIVOTS_A_VARIABLE * len(self._units)
        model = lp.model(self._row_units, self._units, self._cost_unit)
        self._highs = build_highs(model, simplex_iteration_limit=most, **_OPTIONS)
        if last is not None:
            self._highs.setBasis(last._basis_for(self))
            set_highs_options(self._highs, simplex_strategy=_PRIMAL)

    def fits(self, posed: Posed, goal: Goal) -> bool:
        """Whether the master differs only by new columns."""
        restricted = posed.restricted
        if restricted.pool is not self._pool or _shape(posed) != self._shape:
            return False
        if restricted.scales is not self._scales:
            ratios = restricted.scales.rows[self._lp.rows] / self._row_units[: len(self._lp.rows)]
            if np.abs(np.log(ratios)).max(initial=0.0) > np.log(_DRIFT):
                return False
            self._scales = restricted.scales
        return 1 / _DRIFT < goal.cost_size / self._cost_size < _DRIFT

    def solve(self, deadline: float) -> Point:
        if self._n_loaded < len(self._pool):
            self._load_new_columns()
        if not len(self._units):
            return self._lp.point(self._units, np.zeros(len(self._row_units)))
        if run_highs(self._highs, deadline) != highspy.HighsModelStatus.kOptimal:
            raise ArithmeticError("HiGHS found no optimum")
        solution = self._highs.getSolution()
        x = self._units * np.fromiter(solution.col_value, float, len(self._units))
        duals = np.fromiter(solution.row_dual, float, len(self._row_units))
        return self._lp.point(x, self._cost_unit * duals / self._row_units)

    def _load_new_columns(self) -> None:
        pool, lp, new = self._pool, self._lp, np.arange(self._n_loaded, len(self._pool))
        entries, blocks, count = pool.entries.take(new, lp.rows), pool.blocks[new], len(new)
        units, starts, rows = self._block_units[blocks], entries.indptr, entries.indices
        values = entries.data * units.repeat(starts[1:] - starts[:-1]) / self._row_units[rows]
        if len(lp.blocks):
            is_point = blocks >= 0
            ends = starts[1:][is_point]
            rows = np.insert(rows, ends, lp.block_rows[blocks[is_point]])
            values = np.insert(values, ends, 1.0)
            starts = starts + np.concatenate([[0], is_point.cumsum()]).astype(np.int32)
        costs = pool.costs[new] * units * (self._restricted.cost_factor / self._cost_unit)
        bounds = np.zeros(count), np.full(count, np.inf)
        status = self._highs.addCols(count, costs, *bounds, len(rows), starts[:-1], rows, values)
        if status == highspy.HighsStatus.kError:
            raise ValueError("HiGHS refuses the columns")
        set_highs_options(self._highs, simplex_strategy=_PRIMAL)
        self._units, self._n_loaded = np.concatenate([self._units, units]), len(pool)

    def _keys(self) -> tuple[np.ndarray, np.ndarray]:
        """Rising numbers for the columns and for the rows, which are the same in every model."""
        lp, master = self._lp, self._restricted.master
        n_variables, n_added = len(master.variables), len(self._units) - lp.n_own - len(lp.places)
        places = np.append(lp.places, np.arange(self._n_loaded - n_added, self._n_loaded))
        ids = n_variables + 2 * master.n_rows + self._pool.ids[places]
        columns = np.concatenate([np.arange(n_variables), n_variables + lp.artificials, ids])
        return columns, np.append(lp.rows, master.n_rows + lp.blocks)

    def _basis_for(self, other: "_Model") -> highspy.HighsBasis:
        """This model's basis in a later one, which HiGHS completes to a nonsingular one."""
        old, lp = self._highs.getBasis(), other._lp
        (columns, rows), (new_columns, new_rows) = self._keys(), other._keys()
        column_codes = _recalled(columns, old.col_status, new_columns)
        row_codes = _recalled(rows, old.row_status, new_rows)
        # A block that joins had one column, its first; a row that joins was violated.
        n_variables, n_held = len(self._restricted.master.variables), len(lp.rows)
        joins = ~np.isin(new_rows, rows)
        sums, first = np.unique(lp.block_rows[other._pool.blocks[lp.places]], return_index=True)
        column_codes[lp.n_own + first[np.append(joins, False)[sums]]] = _BASIC
        violated = np.isin(lp.artificials // 2, lp.rows[joins[:n_held]])
        column_codes[n_variables : lp.n_own][violated] = _BASIC
        basis = highspy.HighsBasis()
        basis.col_status = [_STATUSES[code] for code in column_codes.tolist()]
        basis.row_status = [_STATUSES[code] for code in row_codes.tolist()]
        basis.alien = True
        return basis


def _shape(posed: Posed) -> tuple[object, ...]:
    """All that makes a model, besides its columns and its units."""
    restricted, counts = posed.restricted, posed.restricted.pool.counts[:-1]
    blocks = np.count_nonzero(counts), np.count_nonzero(counts > 1)
    return restricted.cost_weight, restricted.held.tobytes(), posed.penalties.tobytes(), blocks


def _recalled(
    keys: np.ndarray, statuses: list[highspy.HighsBasisStatus], wanted: np.ndarray
) -> np.ndarray:
    """The codes of the statuses for other keys; nonbasic for one that is new."""
    table = np.zeros(max(keys.max(initial=0), wanted.max(initial=0)) + 1, dtype=np.intp)
    table[keys[: len(statuses)]] = list(map(int, statuses))
    return table[wanted]
