"""Pandas objects, which are read by label and never silently by position."""

from collections.abc import Sequence
from typing import Any, NamedTuple

_BY_POSITION = "pass .to_numpy() to go by position"


class Axis:
    """The order of the columns or rows of a stage, or of the scenarios.

    Without `names`, the first labelled array that is aligned with it sets the order.
    """

    def __init__(self, what: str, names: Sequence[str] | None = None) -> None:
        self._what = what
        self.labels = None if names is None else tuple(map(str, names))
        self._is_open = names is None

    def order(self, name: str, index: Any) -> list[int] | slice:
        """Where in a pandas index each of the axis's labels is."""
        given = tuple(map(str, index))
        counted = tuple(map(str, range(len(given))))
        is_numbered = set(given) == set(counted)
        if self.labels is None or (self._is_open and self.labels == counted and not is_numbered):
            self.labels = given
        if given == counted and set(self.labels) != set(counted):
            return slice(None)  # pandas's default index says nothing
        if given == self.labels or len(given) != len(self.labels):  # the shape is checked later
            return slice(None)
        if counted in (given, self.labels) and set(given) == set(self.labels):
            raise ValueError(
                f"{name} numbers {self._what} in another order: sort its index, or {_BY_POSITION}"
            )
        places = {label: place for place, label in enumerate(given)}
        missing = [label for label in self.labels if label not in places]
        if missing or len(places) < len(given):
            fault = f"lacks the label {missing[0]!r}" if missing else "repeats a label"
            raise ValueError(f"{name} {fault} of {self._what}: relabel it, or {_BY_POSITION}")
        return [places[label] for label in self.labels]


def is_labelled(values: Any) -> bool:
    return hasattr(values, "iloc") and hasattr(values, "axes")


def aligned(name: str, values: Any, *axes: Axis) -> Any:
    """A Series or DataFrame as an array in the axes' order. Anything else is left as it is."""
    if not is_labelled(values):
        return values
    array = values.to_numpy()
    if array.ndim == len(axes):
        for dimension, (axis, index) in enumerate(zip(axes, values.axes, strict=True)):
            array = array[(*[slice(None)] * dimension, axis.order(name, index))]
    return array


class Axes(NamedTuple):
    """The axes of a problem's arrays."""

    x: Axis
    y: Axis
    first_rows: Axis
    second_rows: Axis
