import numpy as np
import pytest
from scipy import optimize, sparse

from pdcgm_core import Columns, Master, Pricing, solve
from pdcgm_core._ipm import normal, tiered
from pdcgm_core._ipm.compressed import _add_columns
from pdcgm_core._methods.restricted import Restricted
from pdcgm_core._methods.standardiser import Standardiser

N_ROWS, N_BLOCKS = 750, 450


def local_blocks(seed):
    """Blocks of two to five points, each on a few neighbouring rows; and some rays."""
    rng = np.random.default_rng(seed)
    blocks = np.append(np.arange(N_BLOCKS).repeat(rng.integers(2, 6, N_BLOCKS)), [-1] * 20)
    matrix = np.zeros((N_ROWS, len(blocks)))
    for j, block in enumerate(blocks):
        rows = (block * N_ROWS // N_BLOCKS + rng.choice(8, 3, replace=False)) % N_ROWS
        matrix[rows, j] = rng.integers(1, 4, 3)
    is_first = np.diff(blocks, prepend=-1) > 0
    master = Master(-np.inf, matrix @ is_first + 1, multiplicity=np.ones(N_BLOCKS))
    return master, Columns(rng.uniform(1, 9, len(blocks)), sparse.csc_array(matrix), blocks)


@pytest.mark.parametrize("kind", [normal.DenseNormal, normal.SparseNormal])
def test_a_factor_solves_the_normal_equations_without_the_convexity_rows(kind):
    master, columns = local_blocks(0)
    restricted, rng = Restricted(master), np.random.default_rng(1)
    restricted.add(columns)
    form = Standardiser(restricted).form(np.ones(N_ROWS))
    theta, diagonal, rhs = 10 ** rng.uniform(-3, 3, form.n_columns), *rng.random((2, N_ROWS))
    members = np.append([-1] * form.first_point, form.blocks) == np.arange(N_BLOCKS)[:, None]
    matrix, sums = form.matrix.toarray(), members @ theta
    across = matrix * theta @ members.T
    expected = matrix * theta @ matrix.T - across / sums @ across.T + np.diag(diagonal)
    factor = kind(form).factor(theta, (members * theta).argmax(axis=1), sums, diagonal)
    np.testing.assert_allclose(expected @ factor.solve(rhs), rhs, atol=1e-7)


def test_a_sparse_master_needs_no_dense_matrix(monkeypatch):
    monkeypatch.setattr(normal, "MAX_DENSE_ROWS", 0)
    master, columns = local_blocks(2)
    members = columns.blocks == np.arange(N_BLOCKS)[:, None]

    def oracle(duals):
        values = np.where(members, columns.costs - duals @ columns.matrix, np.inf)
        return Pricing(columns, values.min(axis=1).sum())

    whole = columns.costs, columns.matrix, master.row_upper, members, master.multiplicity
    assert solve(master, oracle).objective == pytest.approx(optimize.linprog(*whole).fun, rel=2e-5)


def test_a_loop_gives_the_same_bits_interpreted_and_compiled(monkeypatch):
    matrix = sparse.csc_array(np.random.default_rng(0).uniform(-2, 1, (30, 50)).clip(0))
    loop, x, products = tiered.tiered(_add_columns.__wrapped__), np.sqrt(np.arange(50)), []
    for limit in (np.inf, 0):
        monkeypatch.setattr(tiered, "_INTERPRETED_ENTRIES", limit)
        products.append(np.zeros(30))
        loop(matrix.data, matrix.indices, matrix.indptr, x, products[-1])
    np.testing.assert_array_equal(*products)
    np.testing.assert_allclose(products[0], matrix @ x)
