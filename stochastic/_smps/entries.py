"""What the names on a line of a stoch file mean in the core."""

import math
import re
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from pdcgm_core import TextFile

from .._modelling.arrays import INFINITE
from .._modelling.model import Entry, Kind, Model

_BOUNDS = {"UP": (Kind.UPPER,), "LO": (Kind.LOWER,), "FX": (Kind.LOWER, Kind.UPPER)}
_NO_BOUNDS = {"PL": (Kind.UPPER,), "MI": (Kind.LOWER,), "FR": (Kind.LOWER, Kind.UPPER)}
_USUAL_RHS, _USUAL_RANGES = re.compile("RHS|RIGHT", re.I), re.compile("RANGE|RNG", re.I)


class Target(NamedTuple):
    """The entries that one number of the file sets, and what the core file has for it."""

    entries: tuple[Entry, ...]
    core: float
    sign: float = 1.0  # the objective's right-hand side is minus its offset
    range_sense: str = ""  # the row's type, if the number is a range

    def changes(self, value: float) -> dict[Entry, float]:
        if self.range_sense:
            below = self.range_sense == "L" or (self.range_sense == "E" and value < 0)
            sides = (-abs(value), 0.0) if below else (0.0, abs(value))
            return dict(zip(self.entries, sides, strict=True))
        return dict.fromkeys(self.entries, self.sign * value)


class CoreNames:
    """Resolves names. `rows` and `columns` are the core's indices in the model's order."""

    def __init__(
        self, text: TextFile, core: Any, model: Model, rows: Sequence[int], columns: Sequence[int]
    ) -> None:
        self.text, self.core, self.model = text, core, model
        self.rows = {core.row_names[old]: new for new, old in enumerate(rows)}
        self.columns = {core.column_names[old]: new for new, old in enumerate(columns)}
        self._senses, self._ranges = core.senses[rows], core.ranges[rows]
        self._targets: dict[tuple[str, str], Target] = {}
        self._rhs_lines: dict[str, int] = {}

    def is_bound(self, fields: list[str]) -> bool:
        is_entry = fields[0] in self.columns and fields[1:] and self.is_row(fields[1])
        return fields[0].upper() in _BOUNDS | _NO_BOUNDS and not is_entry

    def is_row(self, name: str) -> bool:
        return name in self.rows or name in self.core.free_rows

    def bound(self, fields: list[str], line: int) -> tuple[Target, list[str]]:
        """The target of ``type [set] column``, and the fields after those."""
        place = (
            2 if fields[2:] and (fields[2] in self.columns or fields[1] not in self.columns) else 1
        )
        name = fields[min(place, len(fields) - 1)]
        if name not in self.columns:
            raise self.text.error(f"unknown column {name[:40]!r}", line)
        if fields[0].upper() not in _BOUNDS:
            cause = f"a random {fields[0]} bound is not supported: use UP or LO with 1e30 or -1e30"
            raise self.text.error(cause, line)
        entries = tuple((kind, 0, self.columns[name]) for kind in _BOUNDS[fields[0].upper()])
        return Target(entries, self.model.value_of(entries[0])), fields[place + 1 :]

    def entry(self, name: str, row: str, line: int) -> Target:
        """The target of a column or set, and a row."""
        if (name, row) not in self._targets:
            self._targets[name, row] = self._resolve(name, row, line)
        return self._targets[name, row]

    def _resolve(self, name: str, row: str, line: int) -> Target:
        if not self.is_row(row):
            raise self.text.error(f"unknown row {row[:40]!r}", line)
        index, column = self.rows.get(row), self.columns.get(name)
        if column is None and index is not None and self._is_ranges(name):
            slack, core = len(self.columns) + index, float(self._ranges[index])
            entries = (Kind.LOWER, 0, slack), (Kind.UPPER, 0, slack)
            return Target(entries, 0.0 if math.isnan(core) else core, 1.0, self._senses[index])
        if column is None:
            self._rhs_lines.setdefault(name, line)
        if index is not None:
            entry = (Kind.RHS, index, 0) if column is None else (Kind.MATRIX, index, column)
        elif row == self.core.objective_name:
            entry = (Kind.OFFSET, 0, 0) if column is None else (Kind.COST, 0, column)
        else:
            return Target((), 0.0)  # a further N row, which constrains nothing
        sign = -1.0 if entry[0] == Kind.OFFSET else 1.0
        if entry[0] == Kind.RHS and self._is_unlimited(entry[1]):
            raise self.text.error(f"the random row {row!r} is unlimited in the core file", line)
        return Target((entry,), sign * self.model.value_of(entry), sign)

    def _is_unlimited(self, row: int) -> bool:
        slack = len(self.columns) + row
        return bool(self.model.lower[slack] == -self.model.upper[slack] == -math.inf)

    def _is_ranges(self, name: str) -> bool:
        sets = self.core.set_names
        return name != sets.get("RHS") and (
            name == sets.get("RANGES") or bool(_USUAL_RANGES.match(name))
        )

    def changes(self, target: Target, value: float, line: int) -> dict[Entry, float]:
        """The target's new values, of which only a bound that is absent may be infinite."""
        changes = target.changes(value if abs(value) < INFINITE else value * math.inf)
        for (kind, _, _), new in changes.items():
            absent = (kind, new) in ((Kind.LOWER, -math.inf), (Kind.UPPER, math.inf))
            if not (math.isfinite(new) or absent):
                raise self.text.error(f"the value {value:g} must be finite", line)
        return changes

    def check_rhs_names(self) -> None:
        """One unknown name may be the right-hand side's; beside another, it is a misspelling."""
        for name, line in reversed(self._rhs_lines.items()):
            if name == self.core.set_names.get("RHS") or _USUAL_RHS.match(name):
                continue
            on_rows = any(self.rows.keys() & {row} for key, row in self._targets if key == name)
            if len(self._rhs_lines) > 1 or not on_rows:
                raise self.text.error(f"unknown column or right-hand side {name[:40]!r}", line)
            note = f"{name!r} is not a column, so it is taken for the right-hand side"
            warnings.warn(f"{self.text.path}:{line}: {note}", stacklevel=5)

    def describe(self, entry: Entry) -> str:
        kind, row, column = entry
        columns, rows = [*self.columns, *self.rows], [*self.rows, ""]
        return {
            Kind.COST: f"the cost of {columns[column]!r}",
            Kind.RHS: f"the right-hand side of {rows[row]!r}",
            Kind.MATRIX: f"the entry of {columns[column]!r} in row {rows[row]!r}",
            Kind.OFFSET: "the objective's constant",
        }.get(Kind(kind), f"a bound of {columns[column]!r}")
