import math

import numpy as np
import pytest
from scipy import optimize, sparse

from pdcgm_core import Columns, Curvature, Master, Pricing, Variables, solve
from pdcgm_core._ipm.column_system import ColumnSystem
from pdcgm_core._ipm.compressed import Compressed
from pdcgm_core._ipm.interior import CENTRALITY, InteriorPoint
from pdcgm_core._ipm.row_system import RowSystem
from pdcgm_core._ipm.warm_start import cold_start, warm_start
from pdcgm_core._methods.restricted import Restricted
from pdcgm_core._methods.standardiser import Standardiser


def random_form(seed, n_rows=20, n_columns=60, n_blocks=4, density=0.5, extras=True):
    """A master with a dependent row, a duplicate column, and rows in very different units."""
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(n_rows, n_columns)) * (rng.random((n_rows, n_columns)) < density)
    matrix[0], matrix[:, 0] = matrix[1] - matrix[2], matrix[:, n_blocks]
    matrix *= 10.0 ** rng.integers(-4, 5, (n_rows, 1))
    activity, room = n_blocks * matrix.mean(axis=1), 0.1 * np.abs(matrix).max(axis=1)
    equal = (np.arange(n_rows) < 3) & extras
    own = Variables([0.1, -1], matrix[:, 1:3], [-np.inf, 0], [np.inf, 2]) if extras else None
    limits = np.where(equal, activity, -np.inf), activity + room * ~equal
    restricted = Restricted(Master(*limits, multiplicity=np.ones(n_blocks), variables=own))
    costs, blocks = rng.uniform(1, 9, n_columns), np.arange(n_columns) % n_blocks
    restricted.add(Columns(costs, sparse.csc_array(matrix) if density < 0.1 else matrix, blocks))
    return Standardiser(restricted).form(1e3 / restricted.scales.rows)


def equations(form):
    identity = np.eye(len(form.costs))
    rows = [np.append(form.times(e), form.block_sums(e[form.points])) for e in identity]
    return np.transpose(rows), np.append(form.rhs, form.totals)


@pytest.mark.parametrize("tolerance", [0.5, 1e-3, 1e-8])
@pytest.mark.parametrize("seed", range(8))
def test_it_stops_centred_feasible_and_near_the_optimum(seed, tolerance):
    form = random_form(seed)
    matrix, rhs = equations(form)
    units = np.append(form.row_sizes, form.totals)
    bounds = [(None if j < form.n_free else 0, None) for j in range(len(form.costs))]
    scaled = {"A_eq": matrix * form.sizes / units[:, None], "b_eq": rhs / units}
    optimum = optimize.linprog(form.costs * form.sizes, **scaled, bounds=bounds).fun
    method = InteriorPoint(form, *cold_start(form))
    found = method.solve(lambda _: tolerance * abs(optimum), math.inf, CENTRALITY, 8)
    duals = np.append(found.y, found.v)
    reduced = form.costs - duals @ matrix
    products = (found.x * reduced)[form.n_free :]
    assert np.abs((matrix @ found.x - rhs) / units).max() < 1e-8
    assert np.abs(reduced[: form.n_free]).max() < 1e-8
    assert 0.09 * products.mean() <= products.min() <= products.max() <= 11 * products.mean()
    assert duals @ rhs - 1e-8 <= optimum <= form.costs @ found.x + 1e-8
    # Loose means loose: it does not overshoot the tolerance.
    assert 0.1 * tolerance <= (form.costs @ found.x - duals @ rhs) / abs(optimum) <= 1.1 * tolerance


def test_a_warm_start_takes_fewer_steps():
    form = random_form(0)
    steps, found = [], None
    for gap, warm in [(1e-3, False), (1e-4, False), (1e-5, True)]:
        start = warm_start(form, found.x, found.y, 1e-4, 1e-5) if warm else cold_start(form)
        method = InteriorPoint(form, *start)
        found = method.solve(lambda _, gap=gap: gap, math.inf, CENTRALITY, 8)
        steps.append(method.n_steps)
    assert steps[2] < steps[1] / 2


@pytest.mark.parametrize(
    ("system", "shape"),
    [
        (RowSystem, {}),
        (RowSystem, {"n_rows": 150, "n_columns": 800, "n_blocks": 300, "density": 0.03}),
        (ColumnSystem, {"n_rows": 100, "n_columns": 12, "extras": False}),
    ],
)
def test_every_back_end_solves_the_same_system(system, shape):
    form, rng = random_form(1, **shape), np.random.default_rng(0)
    n, n_rows = form.n_columns, len(form.rhs)
    assert isinstance(form.matrix, Compressed) == ("density" in shape)
    theta, diagonal = 10 ** rng.uniform(-2, 2, n), form.row_sizes**2 * rng.uniform(0.1, 1, n_rows)
    primal, block, dual = (rng.normal(size=size) for size in (n_rows, len(form.totals), n))
    solver = system(form)
    solver.factor(theta, diagonal)
    dx, dy, dv = solver.solve(primal * form.row_sizes, block, dual)
    assert (form.matrix @ dx + diagonal * dy) / form.row_sizes == pytest.approx(primal, abs=1e-7)
    assert form.block_sums(dx[form.points]) == pytest.approx(block, abs=1e-7)
    nonnegative = np.arange(n) >= form.n_free
    assert form.prices(dy, dv)[:n] - nonnegative * dx / theta == pytest.approx(dual, abs=1e-7)


def test_curvature_saves_oracle_calls():
    rng = np.random.default_rng(0)
    matrix, target = rng.normal(size=(15, 30)), rng.normal(size=15)

    def solved(curved):
        def nearest(duals):  # min |x|² / 2 subject to matrix @ x = target
            x = duals @ matrix
            column = Columns([x @ x / 2], (matrix @ x)[:, None])
            feasible = x + np.linalg.pinv(matrix) @ (target - matrix @ x)
            curvature = Curvature(matrix) if curved else None
            return Pricing(
                column, -x @ x / 2, objective=feasible @ feasible / 2, curvature=curvature
            )

        return solve(Master(target, target), nearest)

    plain, curved = solved(False), solved(True)
    optimum = np.sum((np.linalg.pinv(matrix) @ target) ** 2) / 2
    assert [plain.objective, curved.objective] == pytest.approx([optimum] * 2, rel=1e-5)
    assert curved.n_iter < plain.n_iter / 5


def test_misleading_curvature_costs_time_but_not_the_answer():
    rng = np.random.default_rng(0)
    matrix, costs, gaps = rng.random((6, 200)), rng.random(200), []
    matrix[:, 0], costs[0] = 0.0, 2.0

    class Misleading:
        def price(self, query):
            gaps.append(query.gap)
            j = np.argmin(values := costs - query.duals @ matrix)
            far_too_stiff = Curvature(np.zeros((6, 0)), 1e6) if len(gaps) == 1 else None
            columns = Columns(costs[[j, 0]], matrix[:, [j, 0]])
            return Pricing(columns, values[j], objective=costs[0], curvature=far_too_stiff)

    result = solve(Master(-np.inf, np.full(6, 0.3), penalty=np.inf), Misleading())
    best = optimize.linprog(costs, matrix, np.full(6, 0.3), np.ones((1, 200)), [1]).fun
    assert result.success
    assert result.objective == pytest.approx(best, rel=1e-5)
    assert min(gaps) > 1e-6  # the bent master's cost never passed for an upper bound
