"""The numbers that belong to arcs or to commodities, checked and put in their order."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdcgm_core import Axis

from .frames import origin_first

Floats = NDArray[np.float64]
Indices = NDArray[np.integer[Any]]

LARGEST_VALUE = 1e100  # sums of products of the data must not overflow
_MAY_BE_INFINITE = ("cost", "capacity", "unmet cost", "free-flow time")
_NO_LIMIT = "for no limit write inf, or None in Python, or leave a table's cell empty"


class Owners:
    """The arcs or the commodities of a problem, to each of which a number may belong.

    Attributes
    ----------
    index : pandas.Index or None
        That of the pandas object in which they came, or else of the first Series of their numbers.
    """

    def __init__(self, kind: str, items: Sequence[Any], index: Any = None) -> None:
        self.kind, self.items, self.index = kind, items, index
        self._own_index = index

    @cached_property
    def _axis(self) -> Axis:
        pairs = [item for item in self.items if isinstance(item, tuple)]
        what = "the commodities" if self.kind == "commodity" else f"the {self.kind}s"
        return Axis(what, origin_first(self._own_index), names=pairs, fixed=True)

    def values(self, given: Any, what: str, *, signed: bool = False) -> Floats:
        """A read-only array with one valid number for each."""
        array, count = as_floats(given, what, self.kind), len(self.items)
        if array.shape not in ((), (count,)):
            raise ValueError(
                f"expected one {what} for each {self.kind}, {count} in all, not shape {array.shape}"
            )
        if (index := Axis.index_of(given)) is not None:
            array = array[self.places(index, what)]
        return self.checked(np.full(count, array), what, signed=signed)

    def checked(self, array: Floats, what: str, *, signed: bool = False) -> Floats:
        """The array, whose last axis runs over these owners, if all its numbers are valid."""
        doubtful = ~((array >= -LARGEST_VALUE * signed) & (array <= LARGEST_VALUE))
        for value in np.unique(array[doubtful]).tolist():
            if cause := fault(value, what, signed=signed):
                index = np.argwhere((array == value) | np.isnan(array) & math.isnan(value))[0, -1]
                raise ValueError(f"{self.kind} {index} {self.items[index]}: {cause}")
        array.flags.writeable = False
        return array

    def places(self, index: Any, what: str) -> Any:
        """Where each owner stands in a pandas index: by label if the labels tell, else in order."""
        order = self._axis.order(f"the {what}", origin_first(index))
        if self.index is None:
            self.index = index[order]
        return order


def is_labelled(index: Any) -> bool:
    """Whether there is an index, and it is not 0, 1, 2, ..."""
    return index is not None and list(index) != list(range(len(index)))


def as_floats(given: Any, what: str, kind: str) -> Floats:
    if isinstance(given, Mapping):
        raise ValueError(f"give the {what} of each {kind} in a sequence, not in a mapping")
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        cause = f"the {what} of each {kind} must be a number: {error}"
        if what == "cost" and np.iterable(given) and any(isinstance(v, Mapping) for v in given):
            cause += "; a per-commodity cost needs the shape (n_commodities, n_arcs)"
        raise ValueError(cause) from None


def table(given: Any, what: str, commodities: Owners, arcs: Owners) -> Floats:
    """A read-only array with one valid cost or capacity for each commodity on each arc."""
    array = as_floats(given, what, "arc")
    shape = len(commodities.items), len(arcs.items)
    if array.shape != shape:
        raise ValueError(
            f"a per-commodity {what} needs the shape (n_commodities, n_arcs), which is {shape}, "
            f"not {array.shape}"
        )
    if Axis.index_of(given) is not None:
        array = array[commodities.places(given.index, what)][:, arcs.places(given.columns, what)]
    elif isinstance(given, list | tuple):
        for row, index in zip(array, map(Axis.index_of, given), strict=True):
            if index is not None:
                row[:] = row[arcs.places(index, what)]
    return arcs.checked(array, what, signed=what == "cost")


def fault(value: float, what: str, *, signed: bool = False) -> str | None:
    """Why `value` cannot be a cost, a capacity, a demand or the like, if it cannot."""
    if math.isnan(value):
        return f"the {what} is missing or NaN"
    if value < 0 and not signed:
        cause = f"a negative {what} ({value:g}) is not supported"
        return f"{cause}: {_NO_LIMIT}" if what == "capacity" else cause
    if abs(value) > LARGEST_VALUE and not (value == math.inf and what in _MAY_BE_INFINITE):
        return f"the {what} {value:g} exceeds the limit of {LARGEST_VALUE:g}"
    return None


def unlimited(capacities: Any) -> Any:
    """The capacities, with infinity for each None."""
    if capacities is None:
        return math.inf
    if Axis.index_of(capacities) is not None:
        return capacities.map(unlimited)
    is_numeric = isinstance(capacities, np.ndarray) and capacities.dtype != object
    if is_numeric or isinstance(capacities, Mapping | str) or not np.iterable(capacities):
        return capacities
    return [each if isinstance(each, float | int) else unlimited(each) for each in capacities]
