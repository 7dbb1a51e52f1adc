"""The numbers that belong to arcs or to commodities, checked and put in their order."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.integer[Any]]

LARGEST_VALUE = 1e100  # sums of products of the data must not overflow
_MAY_BE_INFINITE = ("cost", "capacity", "unmet cost", "free-flow time")
_NO_LIMIT = "for no limit write inf, or None in Python, or leave a table's cell empty"
_BY_POSITION = "pass .to_numpy() to go by position"


class Owners:
    """The arcs or the commodities of a problem, to each of which a number may belong.

    `labels` is their index, if they came as a pandas object.
    """

    def __init__(self, kind: str, items: Sequence[Any], labels: list[Any] | None = None) -> None:
        self.kind, self.items = kind, items
        self._labels = labels
        self._earlier: list[Any] | None = None  # the labels of a Series that went by position

    def values(self, given: Any, what: str, *, signed: bool = False) -> Floats:
        """A read-only array with one valid number for each."""
        array, count = as_floats(given, what, self.kind), len(self.items)
        if array.shape not in ((), (count,)):
            raise ValueError(
                f"expected one {what} for each {self.kind}, {count} in all, not shape {array.shape}"
            )
        if hasattr(given, "iloc"):
            array = array[self.places(given.index, what)]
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
        labels, in_order = list(index), slice(None)
        pairs = [item for item in self.items if isinstance(item, tuple)]
        place = {label: position for position, label in enumerate(labels)}
        for own in pairs, self._labels:
            if own == labels:
                return in_order
            if own and len(place) == len(labels) == len(own) and place.keys() == set(own):
                return [place[label] for label in own]
        positions = list(range(len(labels)))
        if labels == positions:
            return in_order
        are_labelled = self._labels not in (None, positions)
        if are_labelled or any(pair in place for pair in pairs):
            raise ValueError(f"the {what}'s labels do not match each {self.kind}: {_BY_POSITION}")
        if self._earlier not in (None, labels):
            raise ValueError(f"the {what}'s labels differ from the others': {_BY_POSITION}")
        if self._earlier is None and place.keys() == set(positions):
            cause = f"the {what} is read in the order given, not by its shuffled index"
            warnings.warn(f"{cause}: sort it, or {_BY_POSITION}", stacklevel=4)
        self._earlier = labels
        return in_order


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
    if hasattr(given, "columns"):
        array = array[commodities.places(given.index, what)][:, arcs.places(given.columns, what)]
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
    if hasattr(capacities, "iloc"):
        return capacities.map(unlimited)
    is_numeric = isinstance(capacities, np.ndarray) and capacities.dtype != object
    if is_numeric or isinstance(capacities, Mapping | str) or not np.iterable(capacities):
        return capacities
    return [each if isinstance(each, float | int) else unlimited(each) for each in capacities]
