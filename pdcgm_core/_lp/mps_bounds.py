"""The BOUNDS section of an MPS file, and the bounds that the format implies."""

import math
from typing import NamedTuple

from .._io.text import is_number
from .draft import ModelDraft

_SET_LOWER = {"LO", "LI", "FX"}
_SET_UPPER = {"UP", "UI", "FX", "SC"}
_WITHOUT_VALUE = {
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
    "BV": (0.0, 1.0),
}
_INTEGER = {"LI", "UI", "BV"}


class Bound(NamedTuple):
    """One line of the section."""

    kind: str
    set_name: str | None
    column: int
    value: float
    line: int


class Bounds:
    """Enters bounds in a draft. PuLP's files mean what they say, without the old conventions."""

    def __init__(self, draft: ModelDraft, by_pulp: bool) -> None:
        self.draft, self.by_pulp = draft, by_pulp
        self._semicontinuous: dict[int, int] = {}  # the line of each such column
        self._negative: dict[int, int] = {}  # the line of each negative upper bound

    def parse(self, fields: list[str], line: int) -> Bound:
        """The fields are a type, perhaps a set, a column and perhaps a value."""
        draft, kind, names = self.draft, fields[0].upper(), fields[1:]
        needs_value = kind in _SET_LOWER or kind in _SET_UPPER
        if not needs_value and kind not in _WITHOUT_VALUE:
            raise draft.text.error(f"unknown bound type {fields[0][:40]!r}", line)
        word = "0"
        if names and (needs_value or self._has_spare_value(names)):
            word = names.pop()
        if len(names) not in (1, 2):
            cause = f"a {kind} bound needs a column" + " and a value" * needs_value
            raise draft.text.error(cause, line)
        value = draft.number(word, line, finite=False)
        if names[-1] not in draft.columns:
            if not self.by_pulp:  # it names a column without entries only here
                raise draft.text.error(f"unknown column {names[-1]!r}", line)
            unused = f"the column {names[-1]!r} has a bound but no entries"
            draft.note("unused", unused, line)
        set_name = names[0] if len(names) == 2 else None
        return Bound(kind, set_name, draft.column(names[-1]), value, line)

    def _has_spare_value(self, names: list[str]) -> bool:
        if len(names) == 2:
            return names[1] not in self.draft.columns and is_number(names[1])
        return len(names) == 3

    def apply(self, bound: Bound) -> None:
        kind, _, column, value, line = bound
        lower, upper = _WITHOUT_VALUE.get(kind, (None, None))
        if kind in _SET_LOWER:
            lower = value
        if kind in _SET_UPPER:
            upper = value
        if kind in _INTEGER:
            self.draft.integer.add(column)
        if kind == "SC":
            self._semicontinuous[column] = line
            upper = value or math.inf
        elif kind in _SET_UPPER and value < 0:
            self._negative[column] = line
        self.draft.set_bounds(column, lower, upper, line)

    def finish(self) -> None:
        """Enter the bounds that the file implies by its silence."""
        draft = self.draft
        for column, line in self._semicontinuous.items():
            if not draft.lower.get(column, 0.0) <= 0 <= draft.upper[column]:
                raise draft.text.error("a semi-continuous column is not supported", line)
        for column, line in self._negative.items():
            if column not in draft.lower and not self.by_pulp:
                draft.lower[column] = -math.inf
                doubt = "this negative upper bound removes the lower bound of 0: give LO or MI"
                draft.note("negative", doubt, line)
        for column in draft.integer - draft.lower.keys() - draft.upper.keys():
            draft.upper[column] = 1.0
