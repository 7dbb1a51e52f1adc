"""Products of kernels with sparse coefficients, in tiles that stay in the processor's cache."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from .._data.table import Table
from .crew import Crew
from .families import Family
from .loops import accumulate

_TILE_WIDTH = 512  # a row of values and its sums fit the first cache
_TILE_HEIGHT = 128  # and a tile fits the second
_SHARED_HEIGHT = 512  # threads wait for the interpreter at each tile, so theirs are fewer
_TALL_TILE = 1024  # for a base whose every call is dear: a sparse product, or the user's function
_LEAST_SHARED = 64  # fewer rows than this are not worth a thread


class Coefficients(NamedTuple):
    """A CSR matrix with a row for each of some `rows` of the kernels' sources."""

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


class Moments(NamedTuple):
    """What centring took from a kernel's entries and from its mean diagonal, and what it left."""

    constant: float
    lost: float
    diagonal: float


class Source:
    """Kernels that share a base, read by row number. The attributes are those of `Family`."""

    places: np.ndarray
    moments: Moments
    rates = np.zeros(1)
    cost = np.inf
    nbytes = 0

    def against(self, columns: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """The function from some rows to the base between them and these columns."""
        raise NotImplementedError


class Computed(Source):
    """A family between its own rows and those of X, which by default are its own too."""

    def __init__(self, family: Family, X: Table | None = None) -> None:
        self.places, self.rates, self.cost = family.places, family.rates, family.cost
        self._family = family
        self._others = family.features if X is None else family.prepare(X)
        if X is None:
            lost = family.constant + 2 * family.rises(family.features).mean()
            self.moments = Moments(family.constant, lost, family.diagonal().mean())

    def against(self, columns: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        family, others = self._family, self._others[columns]
        return lambda rows: family.base(family.features[rows], others)


def add_products(
    out: np.ndarray,
    sources: Sequence[Source],
    coefficients: Coefficients,
    rows: np.ndarray,
    *,
    weights: np.ndarray,
    slots: np.ndarray,
    crew: Crew,
) -> None:
    """Add each kernel's weighted product to `out`, of shape (n_outputs, n_slots, len(rows)).

    `weights` and `slots` have an entry for each kernel, and a weight of zero costs nothing.
    """
    used_rows, starts, outputs, values = coefficients
    work = []
    for source in sources:
        own = weights[source.places]
        if own.any():
            used = slice(own.nonzero()[0][0], own.nonzero()[0][-1] + 1)
            work.append((source, source.rates[used], own[used], slots[source.places[used]]))
    n_tiles = crew.n_threads * -(-len(rows) // (_TILE_WIDTH * crew.n_threads))
    width = max(-(-len(rows) // max(n_tiles, 1)), _LEAST_SHARED)
    cells = _TILE_WIDTH * (_TILE_HEIGHT if crew.n_threads == 1 else _SHARED_HEIGHT)

    def add_tile(first: int, crew: Crew) -> None:
        for source, *kernels in work:
            base_of = source.against(rows[first : first + width])
            height = cells // width if source.cost < np.inf else _TALL_TILE
            for top in range(0, len(used_rows), height):
                crew.check()
                base = base_of(used_rows[top : top + height])
                accumulate(base, *kernels, starts[top:], outputs, values, out, first)

    if work and len(used_rows):
        crew.map(add_tile, range(0, len(rows), width))
