"""pandas objects among a model's arrays, matched by label. All packages do it here."""

import copy
import inspect
import numbers
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

Order = list[int] | slice

_AS_GIVEN = slice(None)
_PLAIN = (list, tuple, dict)  # like arrays, they hold entries by position
_KINDS = (numbers.Integral, tuple)  # of labels: a table's row numbers, and pairs
_ADVICE = "relabel it, or pass .to_numpy() to go by position"


class _Reading(NamedTuple):
    """How to take an index, or None if it cannot be taken, and what speaks against that."""

    order: Order | None
    conflict: str | None = None


class Axis:
    """The order of a model's rows, columns, scenarios or arcs, to which pandas objects are aligned.

    An index that holds the axis's labels in any order is matched to them, and one that
    contradicts them raises a `ValueError`. The default index 0, 1, 2, ... counts by position.
    Where labels leave the order in doubt, a warning says how they were read.

    Parameters
    ----------
    what : str
        What messages call the axis, such as ``"the rows of X"``.
    labels : iterable, optional
        The labels that an index must have. Without them, the first labelled array sets them.
    names : iterable, optional
        Other labels that an index may have instead. It need not.
    fixed : bool, default=False
        Whether the order is settled even without labels, as by a plain matrix. Series that
        disagree with each other are then refused, since none of them is known to be in order.
    strict : bool, default=False
        Refuse shuffled positions beside arrays that are in order, instead of warning of them.

    Examples
    --------
    >>> import pandas as pd
    >>> crops, prices = Axis("the crops", ["wheat", "corn"]), pd.Series({"corn": 3, "wheat": 5})
    >>> crops.align("prices", prices).tolist()
    [5, 3]
    >>> crops.conflict("prices", prices)
    'prices has the labels of the crops in another order'
    """

    def __init__(
        self,
        what: str,
        labels: Iterable[Any] | None = None,
        *,
        names: Iterable[Any] | None = None,
        fixed: bool = False,
        strict: bool = False,
    ) -> None:
        self._what, self._strict = what, strict
        self._own, self._names = ([] if each is None else list(each) for each in (labels, names))
        self._is_fixed = fixed or bool(self._own)
        if _is_default(self._names):
            self._own, self._names = self._own or self._names, []
        self._first, self._adopted = "", list[Any]()  # the first labelled array, and its labels
        self._has_plain = self._is_fixed or bool(self._names)  # whether any array goes by position
        self._doubt: str | None = None  # a conflict that arises once one does

    @property
    def labels(self) -> list[Any]:
        """The labels that were given or adopted; empty if there are only positions."""
        return self._adopted if _is_default(self._own) else self._own

    @staticmethod
    def index_of(values: Any, dimension: int = 0) -> Any:
        """The index (0) or the columns (1) of a pandas object, and None for anything else."""
        is_pandas = hasattr(values, "iloc") and hasattr(values, "axes")
        return values.axes[dimension] if is_pandas and dimension < values.ndim else None

    def align(self, name: str, values: Any, *further: "Axis") -> Any:
        """A Series or DataFrame in the order of this axis, and anything else as it is.

        `further` are the axes of its other dimensions. They also serve a list of pandas objects.
        """
        axes = (self, *further)
        if self.index_of(values) is not None:
            pairs = zip(axes, values.axes, strict=False)
            orders = tuple(axis.order(name, index) for axis, index in pairs)
            return values if all(order == _AS_GIVEN for order in orders) else values.iloc[orders]
        if further and _holds_pandas(values):
            self._note_plain()
            return [further[0].align(name, each, *further[1:]) for each in values]
        if (isinstance(values, _PLAIN) and values) or getattr(values, "shape", None):
            for axis in axes:
                axis._note_plain()
        return values

    def order(self, name: str, index: Iterable[Any]) -> Order:
        """Where in an index each of the axis's entries is, as a list or a slice."""
        order, conflict = self._read(name, list(index))
        if order is None:
            raise ValueError(f"{conflict}: {_ADVICE}")
        if conflict:
            way = "position" if order == _AS_GIVEN else "label"
            _warn(f"{conflict}; it is read by {way}: {_ADVICE}")
        self._warn_of_doubt()
        return order

    def conflict(self, name: str, values: Any) -> str | None:
        """What the labels of `values` say against reading it by position, if anything.

        It neither raises nor warns, and serves callers that must go by position.
        """
        if (index := self.index_of(values)) is None:
            return None
        trial = copy.copy(self)
        order, conflict = trial._read(name, list(index))
        if order not in (None, _AS_GIVEN):
            return f"{name} has the labels of {self._what} in another order"
        return conflict or (trial._doubt if trial._has_plain else None)

    def _read(self, name: str, given: list[Any]) -> _Reading:
        for known in self._names, self._own:
            if (order := _places(given, known)) is not None:
                return self._matched(name, given, order, refuse=self._strict)
        if _is_default(given):
            return self._read_default(name, given)
        if not _is_default(self._own):
            return self._mismatch(name, given, self._own)
        if not set(map(str, given)).isdisjoint(map(str, self._names)):
            return self._mismatch(name, given, self._names)
        reading = self._compare(name, given) if self._adopted else self._adopt(name, given)
        if reading.order is not None and self._names and _are_alike(given[0], self._names[0]):
            examples = f"{given[0]!r} against {self._names[0]!r}"
            return _Reading(reading.order, f"{name} shares no label with {self._what} ({examples})")
        return reading

    def _matched(self, name: str, given: list[Any], order: Order, *, refuse: bool) -> _Reading:
        if order == _AS_GIVEN or not _is_default(given):
            return _Reading(order)
        # It may be a column of the table before that was sorted, or may have been made after.
        conflict = f"{name} has the default index, while {self._what} are shuffled"
        return _Reading(None if refuse else order, conflict)

    def _read_default(self, name: str, given: list[Any]) -> _Reading:
        if (order := _places(given, self._adopted)) is not None:
            return self._matched(name, given, _AS_GIVEN if self._is_fixed else order, refuse=True)
        if not (self._is_fixed or self._adopted):
            self._own = given
        self._has_plain = True
        return _Reading(_AS_GIVEN)

    def _adopt(self, name: str, given: list[Any]) -> _Reading:
        self._first, self._adopted = name, given
        if set(given) == set(range(len(given))):
            conflict = f"the index of {name} holds the positions of {self._what} out of order"
            if self._strict:
                return _Reading(None, conflict)
            self._doubt = f"{conflict}, and it is read in the order given"
        return _Reading(_AS_GIVEN)

    def _compare(self, name: str, given: list[Any]) -> _Reading:
        order = _places(given, self._adopted)
        if order is None:
            reading = self._mismatch(name, given, self._adopted, f" in {self._first}")
            are_row_numbers = all(isinstance(each, int) for each in given + self._adopted)
            if are_row_numbers and set(given).isdisjoint(self._adopted):  # parts of one long table
                return reading._replace(order=_AS_GIVEN)
            return reading
        if order != _AS_GIVEN:
            conflict = f"{self._first} and {name} differ in the order of {self._what}"
            if self._is_fixed:
                return _Reading(None, conflict)
            self._doubt = f"{conflict}, and arrays without labels are read in the first's order"
        return _Reading(order)

    def _mismatch(self, name: str, given: list[Any], known: list[Any], where: str = "") -> _Reading:
        shared = set(map(str, given)) & set(map(str, known))
        odd = [label for label in given + known if str(label) not in shared]
        cause = f"only one has {odd[0]!r}" if odd else "some are repeated"
        return _Reading(None, f"the labels of {name} do not match {self._what}{where}: {cause}")

    def _note_plain(self) -> None:
        self._has_plain = True
        self._warn_of_doubt()

    def _warn_of_doubt(self) -> None:
        if self._doubt and self._has_plain:
            doubt, self._doubt = self._doubt, None
            _warn(f"{doubt}: sort it, or pass .to_numpy() to go by position")


def matrix_axes(
    matrix: Any, row_names: Any = None, column_names: Any = None, *, strict: bool = True
) -> tuple[Any, Axis, Axis]:
    """The matrix, whose rows may be a list of Series, and the axes of its rows and its columns."""
    down, across = Axis.index_of(matrix), Axis.index_of(matrix, 1)
    rows = Axis("the rows", down, names=row_names, fixed=True, strict=strict)
    columns = Axis("the columns", across, names=column_names, fixed=True, strict=strict)
    return rows.align("matrix", matrix, columns) if down is None else matrix, rows, columns


def first_labels(*given: Any) -> list[Any]:
    """The index of the first pandas object that has labels, or else of any."""
    indexes = [list(index) for index in map(Axis.index_of, given) if index is not None]
    return min(indexes, key=_is_default, default=[])


def _places(given: list[Any], known: list[Any]) -> Order | None:
    """Where each known label is among the given ones, if the two differ only in their order.

    Names are text, so a label also stands for what it prints as.
    """
    if len(given) != len(known):
        return None
    for spell in list, lambda labels: list(map(str, labels)):
        ours, theirs = spell(known), spell(given)
        if ours == theirs:
            return _AS_GIVEN
        places = {label: place for place, label in enumerate(theirs)}
        if len(places) == len(theirs) and places.keys() == set(ours):
            return [places[label] for label in ours]
    return None


def _is_default(labels: list[Any]) -> bool:
    return labels == list(range(len(labels)))


def _are_alike(label: Any, name: Any) -> bool:
    """Whether a label could have been meant as a name: a row's number is none, nor a pair."""
    return all(isinstance(label, kind) == isinstance(name, kind) for kind in _KINDS)


def _holds_pandas(values: Any) -> bool:
    if not isinstance(values, list | tuple) or not values:
        return False
    return any(hasattr(each, "iloc") for each in values) or _holds_pandas(values[0])


def _warn(message: str) -> None:
    """Warn at the user's line, which is the nearest outside a private module."""
    frame, level = inspect.currentframe(), 1
    while frame and "._" in frame.f_globals.get("__name__", ""):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
