"""The MPS format, in fixed and free columns."""

import math
import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from .._io.text import InputError, TextFile, is_number
from .draft import ModelDraft
from .model import LinearModel

_SECTIONS = {"NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}
_NOT_LINEAR = {"QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "SOS", "INDICATORS"}
_FIXED_FIELDS = ((0, 4), (4, 14), (14, 24), (24, 39), (39, 49), (49, None))
_VALUED_BOUNDS = {"UP", "LO", "FX", "LI", "UI", "SC"}
_BARE_BOUNDS = {
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
    "BV": (0.0, 1.0),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MpsModel(LinearModel):
    """A `LinearModel` with what else its MPS file said. `read_mps` lists the fields."""

    name: str
    objective_name: str | None
    free_rows: Mapping[str, int]
    senses: np.ndarray
    rhs: np.ndarray
    ranges: np.ndarray
    set_names: Mapping[str, str]

    def row_bounds(self, rhs: np.ndarray, ranges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows' lower and upper bounds under other right-hand sides and ranges."""
        return _row_bounds(self.senses, rhs, ranges)


def read_mps(path: str | os.PathLike[str]) -> MpsModel:
    """Read an MPS file.

    Integer columns without any bound are binary, and a negative upper bound on a column with no
    lower bound removes the default one. Of several RHS, RANGES or BOUNDS sets the first counts.

    Returns
    -------
    LinearModel
        Its rows are the file's L, G and E rows in order. It has these further fields:

        - ``name``, and ``objective_name`` (None if there is no N row);
        - ``free_rows``: for each N row, the objective too, the number of constraints before it;
        - ``senses`` ("L", "G" or "E"), ``rhs`` and ``ranges`` (NaN for none), one for each row,
          from which ``row_bounds(rhs, ranges)`` gives ``row_lower`` and ``row_upper``;
        - ``set_names``: the set used in each of "RHS", "RANGES" and "BOUNDS", if it has a name.

    Raises
    ------
    InputError
        With the file, the line and the cause.
    """
    return parse_mps(TextFile(path))


def parse_mps(text: TextFile) -> MpsModel:
    """Try free columns, then fixed ones. The error is that of the form that got further."""
    errors = []
    for fixed in (False, True):
        reader = _Reader(text, fixed)
        try:
            model = reader.read()
        except InputError as error:
            errors.append(error)
            continue
        for note in reader.notes.values():
            warnings.warn(note, stacklevel=3)
        return model
    raise max(errors, key=lambda error: error.line or math.inf)


def _row_bounds(
    senses: np.ndarray, rhs: np.ndarray, ranges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    width = np.where(np.isnan(ranges), np.where(senses == "E", 0.0, np.inf), np.abs(ranges))
    below = (senses == "L") | ((senses == "E") & (ranges < 0))
    with np.errstate(invalid="ignore"):
        lower = np.where(np.isinf(width), -np.inf, rhs - width)
        upper = np.where(np.isinf(width), np.inf, rhs + width)
    return np.where(below, lower, rhs), np.where(below, rhs, upper)


class _Reader:
    """One attempt at a file. Each section has a method that takes the fields of a line."""

    def __init__(self, text: TextFile, fixed: bool) -> None:
        self.text, self.fixed, self.line = text, fixed, 0
        self.draft = ModelDraft(text)
        self.name, self.section, self.in_marker = "", "", False
        self.seen: set[str] = set()
        self.objective: str | None = None
        self.free_rows: dict[str, int] = {}
        self.senses: list[str] = []
        self.values: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self.set_names: dict[str, str] = {}
        self.semicontinuous: dict[int, int] = {}
        self.notes: dict[str, str] = {}

    def read(self) -> MpsModel:
        handlers = {
            "OBJSENSE": self._sense,
            "OBJNAME": self._objective_name,
            "ROWS": self._row,
            "COLUMNS": self._column,
            "RHS": self._row_values,
            "RANGES": self._row_values,
            "BOUNDS": self._bound,
        }
        for number, line in self.text.lines:
            self.line, words = number, line.split()
            if line[0] == "*" or not words[0].strip("*") or self._opens_section(words):
                if self.section == "ENDATA":
                    return self._model()
            elif self.section in handlers:
                handlers[self.section](self._fixed_fields(line) if self.fixed else words)
            else:
                raise self._error(f"expected an MPS section such as ROWS, not {words[0][:40]!r}")
        raise self._error("the file ends without ENDATA: it may be truncated")

    def _error(self, cause: str) -> InputError:
        return self.text.error(cause, self.line)

    def _note(self, kind: str, message: str) -> None:
        self.notes.setdefault(kind, f"{self.text.path}:{self.line}: {message}")

    def _opens_section(self, words: list[str]) -> bool:
        keyword = "OBJSENSE" if words[0].upper() == "OBJSENS" else words[0].upper()
        if keyword in _NOT_LINEAR and len(words) <= 2:
            raise self._error(f"the {keyword} section is not supported: the model must be linear")
        if keyword not in _SECTIONS or keyword in self.seen:
            return False
        if keyword == "NAME" and "ROWS" not in self.seen:
            self.name = " ".join(words[1:])
        elif keyword == "NAME" or (len(words) > 2 and is_number(words[-1])):
            return False  # a column or set with a keyword for its name
        elif keyword == "OBJSENSE" and words[1:]:
            self._sense(words[1:])
        elif keyword == "OBJNAME" and words[1:]:
            self._objective_name(words[1:])
        self.section = keyword
        self.seen.add(keyword)
        return True

    def _fixed_fields(self, line: str) -> list[str]:
        if self.section.startswith("OBJ"):
            return line.split()
        fields = line.split("\t") if "\t" in line else [line[a:b] for a, b in _FIXED_FIELDS]
        if "\t" not in line and any(line[b - 1 : b].strip() for _, b in _FIXED_FIELDS if b):
            raise self._error("names with spaces need fixed columns, which this line overruns")
        return [field.strip() for field in fields if field.strip()]

    def _sense(self, fields: list[str]) -> None:
        word = " ".join(fields).upper()
        if word not in ("MAX", "MAXIMIZE", "MAXIMISE", "MIN", "MINIMIZE", "MINIMISE"):
            raise self._error(f"the objective sense must be MIN or MAX, not {word[:40]!r}")
        self.draft.maximize = word.startswith("MAX")

    def _objective_name(self, fields: list[str]) -> None:
        if "ROWS" in self.seen:
            raise self._error("OBJNAME must come before ROWS")
        self.objective = " ".join(fields)

    def _row(self, fields: list[str]) -> None:
        sense = fields[0].upper()
        if len(fields) < 2 or sense not in ("N", "L", "G", "E") or _before_remark(fields[2:]):
            raise self._error("a row needs a type (N, L, G or E) and a name")
        name = fields[1]
        if self._is_row(name):
            raise self._error(f"the row {name!r} is declared twice")
        if sense == "N":
            self.free_rows[name] = len(self.senses)
            self.objective = self.objective or name
        else:
            self.draft.rows[name] = len(self.senses)
            self.senses.append(sense)

    def _is_row(self, name: str) -> bool:
        return name in self.draft.rows or name in self.free_rows

    def _pairs(self, fields: list[str], finite: bool = True) -> Iterator[tuple[str, float]]:
        if fields[2:] and not self._is_row(fields[2]):
            fields = fields[:2] + _before_remark(fields[2:])
        if not fields or len(fields) % 2:
            raise self._error(f"expected a name, then pairs of row and value, in {self.section}")
        for row, word in zip(fields[::2], fields[1::2], strict=True):
            if not self._is_row(row):
                raise self._error(f"unknown row {row!r}")
            yield row, self.draft.number(word, self.line, finite=finite)

    def _column(self, fields: list[str]) -> None:
        kind = fields[-1].upper().strip("'\"")
        if len(fields) > 1 and fields[-2].upper().strip("'\"") == "MARKER" and not is_number(kind):
            if kind not in ("INTORG", "INTEND"):
                raise self._error(f"the marker {fields[-1]} is not supported")
            self.in_marker = kind == "INTORG"
            return
        draft = self.draft
        column = draft.column(fields[0])
        if self.in_marker:
            draft.integer.add(column)
        for row, value in self._pairs(fields[1:]):
            if row == self.objective:
                if column in draft.costs:
                    raise self._error(f"the column {fields[0]!r} has two entries in row {row!r}")
                draft.costs[column] = value
            elif row in draft.rows:
                draft.add_entry(draft.rows[row], column, value, self.line)

    def _in_first_set(self, name: str) -> bool:
        first = self.set_names.setdefault(self.section, name)
        if name != first:
            self._note(self.section, f"only the {self.section} set {first!r} is used, not {name!r}")
        return name == first

    def _row_values(self, fields: list[str]) -> None:
        named = len(fields) % 2 or not (self._is_row(fields[0]) or is_number(fields[1]))
        pairs = list(self._pairs(fields[1:] if named else fields, finite=False))
        if named and not self._in_first_set(fields[0]):
            return
        for row, value in pairs:
            if self.values[self.section].get(row, value) != value:
                raise self._error(f"the row {row!r} has two values in {self.section}")
            if math.isinf(value) and self.section == "RHS":
                sense = self.senses[self.draft.rows[row]] if row in self.draft.rows else "N"
                if sense != ("L" if value > 0 else "G"):
                    raise self._error(f"the right-hand side of row {row!r} must be finite")
            self.values[self.section][row] = value

    def _bound(self, fields: list[str]) -> None:
        kind, rest, columns = fields[0].upper(), _before_remark(fields[1:], 3), self.draft.columns
        if kind not in _VALUED_BOUNDS and kind not in _BARE_BOUNDS:
            raise self._error(f"unknown bound type {fields[0][:40]!r}")
        valued = kind in _VALUED_BOUNDS
        spare = len(rest) == 3 or (len(rest) == 2 and rest[1] not in columns and is_number(rest[1]))
        names = rest[:-1] if valued or spare else rest
        if len(names) not in (1, 2):
            raise self._error(f"a {kind} bound needs a column" + " and a value" * valued)
        value = self.draft.number(rest[-1], self.line, finite=False) if valued or spare else 0.0
        if names[-1] not in columns:
            raise self._error(f"unknown column {names[-1]!r}")
        if len(names) == 1 or self._in_first_set(names[0]):
            self._set_bound(kind, columns[names[-1]], value)

    def _set_bound(self, kind: str, column: int, value: float) -> None:
        lower, upper = _BARE_BOUNDS.get(kind) or (
            value if kind in ("LO", "LI", "FX") else None,
            value if kind in ("UP", "UI", "FX", "SC") else None,
        )
        if kind in ("UP", "UI") and value < 0 and column not in self.draft.lower:
            lower = -math.inf
        if kind in ("LI", "UI", "BV"):
            self.draft.integer.add(column)
        if kind == "SC":
            self.semicontinuous[column] = self.line
            upper = value or math.inf
        self.draft.set_bounds(column, lower, upper, self.line)

    def _model(self) -> MpsModel:
        draft = self.draft
        if self.objective is not None and self.objective not in self.free_rows:
            raise self._error(f"OBJNAME gives {self.objective!r}, which is not an N row")
        for column, line in self.semicontinuous.items():
            if not draft.lower.get(column, 0.0) <= 0 <= draft.upper[column]:
                raise self.text.error("a semi-continuous column is not supported", line)
        for column in draft.integer - draft.lower.keys() - draft.upper.keys():
            draft.upper[column] = 1.0
        draft.offset = 0.0 - self.values["RHS"].get(self.objective or "", 0.0)
        senses = np.array(self.senses, dtype="U1")
        rhs = np.array([self.values["RHS"].get(row, 0.0) for row in draft.rows])
        ranges = np.array([self.values["RANGES"].get(row, np.nan) for row in draft.rows])
        return draft.finish(
            MpsModel,
            *_row_bounds(senses, rhs, ranges),
            name=self.name,
            objective_name=self.objective,
            free_rows=self.free_rows,
            senses=senses,
            rhs=rhs,
            ranges=ranges,
            set_names=self.set_names,
        )


def _before_remark(fields: list[str], start: int = 0) -> list[str]:
    """The fields up to the first, from `start` on, that opens a ``$`` comment."""
    stops = (place for place in range(start, len(fields)) if fields[place].startswith("$"))
    return fields[: next(stops, None)]
