"""From resolved kernels to their operator: which are factored, which held, which recomputed."""

import warnings
from collections.abc import Iterable
from functools import partial

import numpy as np

from .._data.table import Table, origin_of, take
from .._kernels.crew import Crew
from .._kernels.families import Called, families
from .._kernels.kernel import POLYNOMIALS, Kernel
from .._kernels.products import Computed, Source
from .factors import Factors
from .gram_set import GramSet
from .low_rank import factors
from .sources import Checked, Held, Packed

_MOST_PACKED = 1000  # rows of a triangle that stays in the cache while it is read out of order
_HELD_COST = 0.05  # hold a base that has more columns than this for each row, and than the next
_LEAST_HELD_COST = 100  # columns; fewer are multiplied about as fast as memory is read


@np.errstate(over="ignore", invalid="ignore")  # normalising names the kernel that overflows
def gram_of_features(
    kernels: list[Kernel], X: Table, budget: float, crew: Crew, *, centred: bool
) -> GramSet:
    """The kernels on the rows of X, within `budget` bytes.

    If `centred`, polynomials are measured from the mean row, as they may be if alpha sums to zero.
    """
    n = X.shape[0]
    origin = _origin(kernels, X) if centred else np.zeros(X.shape[1])
    thin = Factors(factors(kernels, X, origin), n, budget, crew)
    others = np.setdiff1d(np.arange(len(kernels)), thin.places)
    sources = (
        Checked(partial(_called_block, family), family.places[0], n, kernels[family.places[0]].name)
        if isinstance(family, Called)
        else Computed(family)
        for family in families(kernels, others, X, origin)
    )
    held = _held_if_dear(sources, n, budget - thin.features.nbytes, crew)
    return GramSet(kernels, thin, held, origin, crew)


@np.errstate(over="ignore", invalid="ignore")
def gram_of_stack(kernels: list[Kernel], stack: np.ndarray, budget: float, crew: Crew) -> GramSet:
    """The same for precomputed kernels, of shape (n, n, n_kernels)."""
    n = len(stack)
    sources = (
        Checked(partial(_given_block, stack[:, :, k]), k, n, kernel.name)
        for k, kernel in enumerate(kernels)
    )
    held = _held_if_dear(sources, n, budget, crew)
    return GramSet(kernels, Factors([], n, 0.0, crew), held, np.zeros(0), crew)


def _held_if_dear(sources: Iterable[Source], n: int, budget: float, crew: Crew) -> list[Source]:
    """The sources, with those that are dear held while the budget lasts."""
    found, shifts = [], {}
    for source in sources:
        crew.check()
        matrix = None
        if isinstance(source, Checked):
            matrix, source.whole = source.whole, None
            if source.shift:
                shifts[source.name] = source.shift
        is_lone = len(source.rates) == 1 and source.rates[0] > 0
        if is_lone and n <= _MOST_PACKED and budget >= 4 * n**2:
            source = Packed(source, n)
        elif source.cost > max(_HELD_COST * n, _LEAST_HELD_COST) and budget >= 8 * n**2:
            source = Held(source, n, crew, matrix)
        budget -= source.nbytes
        found.append(source)
    if shifts:
        others = f", as are {len(shifts) - 1} more" if len(shifts) > 1 else ""
        warnings.warn(
            f"kernel {next(iter(shifts))} is slightly indefinite{others}, so up to "
            f"{max(shifts.values()):.3g} was added to the training diagonal",
            stacklevel=2,
        )
    return found


def _origin(kernels: list[Kernel], X: Table) -> np.ndarray:
    """The mean row, on the columns that polynomial kernels use."""
    used = [kernel.columns for kernel in kernels if kernel.kind in POLYNOMIALS]
    if None in used:
        return origin_of(take(X, None))
    origin = np.zeros(X.shape[1])
    if columns := sorted({j for each in used for j in each}):
        origin[columns] = origin_of(take(X, columns))
    return origin


def _given_block(matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(matrix[np.ix_(rows, columns)], dtype=float)


def _called_block(family: Called, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return family.base(family.features[rows], family.features[columns])
