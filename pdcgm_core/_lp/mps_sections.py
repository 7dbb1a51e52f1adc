"""The sections of an MPS file, line by line, in fixed or free columns."""

import math
import re
from collections.abc import Iterator

from .._io.text import InputError, TextFile, is_number
from .draft import ModelDraft
from .mps_bounds import Bounds

_SECTIONS = {"NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}
_NOT_LINEAR = {"QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "SOS", "INDICATORS"}
_FIXED_FIELDS = ((0, 4), (4, 14), (14, 24), (24, 39), (39, 49), (49, None))
_PULP_SENSE = re.compile(r"\s*\*\s*SENSE\s*:\s*(M(?:AX|IN)IMI[SZ]E)", re.I)
_PULP_4_NUMBER = re.compile(r"\s-?\d\.\d{12}e(\d+|-\d)\s*$")  # PuLP 3 writes e+00 and e-01


class Sections:
    """One attempt at a file. Each section has a method that takes the fields of a line."""

    def __init__(self, text: TextFile, fixed: bool) -> None:
        self.text, self.fixed = text, fixed
        self.draft = ModelDraft(text)
        self.bounds = Bounds(self.draft, by_pulp=_is_by_pulp(text))
        self.line = 0
        self.name = ""
        self.section = ""
        self.in_marker = False
        self.seen: set[str] = set()
        self.objective: str | None = None
        self.free_rows: dict[str, int] = {}
        self.senses: list[str] = []
        self.values: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self.set_names: dict[str, str] = {}

    def read_lines(self) -> None:
        """Fill in `draft` and the fields above."""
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
            self.line = number
            words = line.split()
            if self._is_comment(line, words):
                if (sense := _PULP_SENSE.match(line)) and "OBJSENSE" not in self.seen:
                    self._sense([sense[1]])
            elif self._opens_section(words):
                if self.section == "ENDATA":
                    return self._finish()
            elif self.section in handlers:
                handlers[self.section](self._fixed_fields(line) if self.fixed else words)
            else:
                raise self._error(f"expected an MPS section such as ROWS, not {words[0][:40]!r}")
        raise self._error("the file ends without ENDATA: it may be truncated")

    def _error(self, cause: str) -> InputError:
        return self.text.error(cause, self.line)

    def _is_comment(self, line: str, words: list[str]) -> bool:
        if line[0] == "*" or (not self.section and words[0][0] == "*"):
            return True
        if words[0].strip("*"):
            return False
        # Indented stars open a comment too, unless they are a column's name.
        is_entry = len(words) in (3, 5) and self._is_row(words[1]) and is_number(words[2])
        return not (is_entry and self.section == "COLUMNS")

    def _opens_section(self, words: list[str]) -> bool:
        keyword = words[0].upper()
        if keyword == "OBJSENS":
            keyword = "OBJSENSE"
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
        if "\t" in line:
            fields = line.split("\t")
        elif any(line[stop - 1 : stop].strip() for _, stop in _FIXED_FIELDS if stop):
            raise self._error("names with spaces need fixed columns, which this line overruns")
        else:
            fields = [line[start:stop] for start, stop in _FIXED_FIELDS]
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
            unused = f"only the {self.section} set {first!r} is used, not {name!r}"
            self.draft.note(self.section, unused, self.line)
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
        bound = self.bounds.parse(_before_remark(fields, 4), self.line)
        if bound.set_name is None or self._in_first_set(bound.set_name):
            self.bounds.apply(bound)

    def _finish(self) -> None:
        if self.objective is not None and self.objective not in self.free_rows:
            raise self._error(f"OBJNAME gives {self.objective!r}, which is not an N row")
        self.bounds.finish()
        if self.draft.maximize and "OBJSENSE" not in self.seen and _is_by_pulp_4(self.text):
            # It negates the costs, for the solvers that skip the comment and minimise.
            self.draft.costs = {column: 0.0 - cost for column, cost in self.draft.costs.items()}
        self.draft.offset = 0.0 - self.values["RHS"].get(self.objective or "", 0.0)


def _is_by_pulp(text: TextFile) -> bool:
    """PuLP opens with the sense: as a comment, or as a section before NAME."""
    opening = [line.split()[0] for _, line in text.lines[:3]]
    return bool(_PULP_SENSE.match(opening[0])) or opening[::2] == ["OBJSENSE", "NAME"]


def _is_by_pulp_4(text: TextFile) -> bool:
    return _is_by_pulp(text) and any(_PULP_4_NUMBER.search(line) for _, line in text.lines)


def _before_remark(fields: list[str], start: int = 0) -> list[str]:
    """The fields up to the first, from `start` on, that opens a ``$`` comment."""
    stops = (place for place in range(start, len(fields)) if fields[place].startswith("$"))
    return fields[: next(stops, None)]
