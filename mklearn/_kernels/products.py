"""Products of kernels with sparse coefficients, in tiles that stay in the processor's cache."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from .crew import Crew
from .families import Family
from .loops import accumulate
from .table import Table

_TILE_WIDTH = 512  # a row of values and its sums fit the first cache
_TILE_HEIGHT = 128  # and a tile fits the second
_SHARED_HEIGHT = 512  # threads wait for the interpreter at each tile, so theirs are fewer
_TALL_TILE = 1024  # for a base whose every call is dear: a sparse product, or the user's function
_LEAST_SHARED = 64  # fewer rows than this are not worth a thread


class Coefficients(NamedTuple):
    """A CSR matrix with a row for each of some `rows` of the kernels' table."""

    rows: np.ndarray
    starts: np.ndarray
    outputs: np.ndarray
    values: np.ndarray

    @classmethod
    def from_entries(cls, rows: np.ndarray, outputs: np.ndarray, values: np.ndarray) -> Self:
        order = np.argsort(rows, kind="stable")
        rows = rows[order]
        starts = np.flatnonzero(np.diff(rows, prepend=-1))
        return cls(rows[starts], np.append(starts, len(rows)), outputs[order], values[order])

    @classmethod
    def vector(cls, rows: np.ndarray, values: np.ndarray) -> Self:
        return cls(rows, np.arange(len(rows) + 1), np.zeros(len(rows), dtype=np.intp), values)

    @classmethod
    def identity(cls, rows: np.ndarray) -> Self:
        """The product with it is the kernel matrix itself."""
        return cls(rows, np.arange(len(rows) + 1), np.arange(len(rows)), np.ones(len(rows)))


def add_products(
    out: np.ndarray,
    families: Sequence[Family],
    coefficients: Coefficients,
    rows: np.ndarray,
    *,
    weights: np.ndarray,
    slots: np.ndarray,
    crew: Crew,
    tables: Sequence[Table] | None = None,
) -> None:
    """Add each kernel's weighted product to `out`, of shape (n_outputs, n_slots, len(rows)).

    `weights` and `slots` have an entry for each kernel, and a weight of zero costs nothing. `rows`
    count in `tables`, one for each family, which by default are the families' own.
    """
    sources, starts, outputs, values = coefficients
    work = []
    for number, family in enumerate(families):
        own = weights[family.places]
        if own.any():
            used = slice(own.nonzero()[0][0], own.nonzero()[0][-1] + 1)
            table = family.table if tables is None else tables[number]
            work.append((family, table, family.rates[used], own[used], slots[family.places[used]]))
    n_tiles = crew.n_threads * -(-len(rows) // (_TILE_WIDTH * crew.n_threads))
    width = max(-(-len(rows) // max(n_tiles, 1)), _LEAST_SHARED)
    cells = _TILE_WIDTH * (_TILE_HEIGHT if crew.n_threads == 1 else _SHARED_HEIGHT)

    def add_tile(first: int, crew: Crew) -> None:
        for family, table, *kernels in work:
            X = table[rows[first : first + width]]
            height = cells // width if family.cost < np.inf else _TALL_TILE
            for top in range(0, len(sources), height):
                crew.check()
                base = family.base(family.table[sources[top : top + height]], X)
                accumulate(base, *kernels, starts[top:], outputs, values, out, first)

    if work and len(sources):
        crew.map(add_tile, range(0, len(rows), width))
