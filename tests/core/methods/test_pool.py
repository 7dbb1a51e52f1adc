import numpy as np
import pytest
from scipy import sparse

from pdcgm_core import Columns
from pdcgm_core._methods.pool import Pool


def batch(seed, count=40, height=300):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(height, count)) * (rng.random((height, count)) < 0.02)
    return rng.normal(size=count), matrix, rng.integers(-1, 3, count)


@pytest.mark.parametrize("kind", [np.array, sparse.csc_array])
def test_a_pool_holds_each_column_once_and_multiplies_like_its_matrix(kind):
    pool, batches = Pool(300, 3), [batch(0), batch(1)]
    for costs, matrix, blocks in [*batches, batches[0]]:
        pool.add(Columns(costs, kind(matrix), blocks))
    costs, matrix, blocks = (np.hstack(parts) for parts in zip(*batches, strict=True))
    assert not isinstance(pool.matrix, np.ndarray)  # mostly zero, however it came
    np.testing.assert_allclose(pool.matrix @ costs, matrix @ costs)
    np.testing.assert_allclose(matrix[:, 0] @ pool.matrix, matrix[:, 0] @ matrix)
    assert pool.counts.tolist() == [np.sum(blocks == k) for k in (0, 1, 2, -1)]


def test_columns_handed_out_stay_as_they_were_and_dropped_ones_may_return():
    pool, first = Pool(300, 3), batch(0)
    pool.add(Columns(*first))
    seen = pool.columns
    pool.add(Columns(*batch(1, count=200)))
    pool = pool.keep(np.arange(240) >= 10)
    pool.add(Columns(*first))
    np.testing.assert_array_equal(seen.matrix, first[1])
    assert pool.ids.tolist() == list(range(10, 250))
    np.testing.assert_array_equal(pool.columns.matrix[:, -10:], first[1][:, :10])
