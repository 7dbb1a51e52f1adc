"""A linear model as a reader collects it, entry by entry."""

import math
import warnings
from array import array
from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeVar

import numpy as np
from scipy import sparse

from .._io.text import InputError, TextFile
from .model import INFINITE, LinearModel

Model = TypeVar("Model", bound=LinearModel, covariant=True)
Kind = TypeVar("Kind", bound=LinearModel)


class ModelDraft:
    """What the MPS and LP readers both fill in. Faults are reported at their line of `text`."""

    def __init__(self, text: TextFile) -> None:
        self.text = text
        self.rows: dict[str, int] = {}
        self.columns: dict[str, int] = {}
        self.costs: dict[int, float] = {}
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integer: set[int] = set()
        self.offset = 0.0
        self.maximize = False
        self.notes: dict[str, str] = {}
        self._places = array("q")
        self._values = array("d")

    def note(self, kind: str, message: str, line: int) -> None:
        """Keep the first warning of each kind, to be given if this reading succeeds."""
        self.notes.setdefault(kind, f"{self.text.path}:{line}: {message}")

    def number(self, word: str, line: int, *, finite: bool = True) -> float:
        """A number, where a size of `INFINITE` or more stands for infinity."""
        value = self.text.number(word, line, finite=finite)
        if abs(value) < INFINITE:
            return value
        if finite:
            raise self.text.error(f"the value {word[:40]!r} must be below {INFINITE:g}", line)
        return math.copysign(math.inf, value)

    def column(self, name: str) -> int:
        """The index of a column, which is added if it is new."""
        return self.columns.setdefault(name, len(self.columns))

    def add_entry(self, row: int, column: int, value: float, line: int) -> None:
        self._places.extend((row, column, line))
        self._values.append(value)

    def set_bounds(self, column: int, lower: float | None, upper: float | None, line: int) -> None:
        """Set the bounds that are not None."""
        if lower == math.inf or upper == -math.inf:
            raise self.text.error("this infinite bound leaves the column no value", line)
        if lower is not None:
            self.lower[column] = lower
        if upper is not None:
            self.upper[column] = upper

    def finish(self, kind: type[Kind], row_lower: Any, row_upper: Any, **extras: Any) -> Kind:
        if not self.columns:
            raise self.text.error("the model has no columns", self.text.lines[-1][0])
        matrix = self._matrix()
        try:
            return kind(
                self._dense(self.costs, 0.0),
                matrix,
                row_lower,
                row_upper,
                self._dense(self.lower, 0.0),
                self._dense(self.upper, math.inf),
                self._dense(dict.fromkeys(self.integer, 1.0), 0.0),
                self.offset,
                self.maximize,
                tuple(self.rows),
                tuple(self.columns),
                **extras,
            )
        except ValueError as error:
            raise self.text.error(str(error)) from None

    def _dense(self, values: Mapping[int, float], default: float) -> np.ndarray:
        dense = np.full(len(self.columns), default)
        dense[list(values)] = list(values.values())
        return dense

    def _matrix(self) -> sparse.csc_array:
        rows, columns, lines = np.array(self._places, dtype=np.int64).reshape(-1, 3).T
        order = np.lexsort((rows, columns))
        repeats = order[1:][(np.diff(rows[order]) == 0) & (np.diff(columns[order]) == 0)]
        if repeats.size:
            first = repeats.min()
            column, row = list(self.columns)[columns[first]], list(self.rows)[rows[first]]
            cause = f"the column {column!r} has two entries in row {row!r}"
            raise self.text.error(cause, int(lines[first]))
        shape = len(self.rows), len(self.columns)
        return sparse.csc_array((np.array(self._values), (rows, columns)), shape=shape)


class Reader(Protocol[Model]):
    """One way to read a file."""

    draft: ModelDraft

    def read(self) -> Model: ...


def first_reading(readers: Iterable[Reader[Kind]]) -> Kind:
    """The model of the first reader that succeeds, or the error of the one that got furthest."""
    errors = []
    for reader in readers:
        try:
            model = reader.read()
        except InputError as error:
            errors.append(error)
            continue
        for note in reader.draft.notes.values():
            warnings.warn(note, stacklevel=4)
        return model
    raise max(errors, key=lambda error: error.line or math.inf)
