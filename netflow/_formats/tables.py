"""Tables of arcs and of demands, as spreadsheets save them."""

import csv
import math
import re
import warnings
from collections.abc import Iterator

from pdcgm_core import TextFile

from .draft import Draft, amount, is_whole

_TITLE_LINES = 30  # searched for the header
_LONGEST_HEADER = 50_000  # characters, well within the csv module's limit on a cell
_NAMES = {
    "from": "source tail origin src start orig init u o a node1",
    "to": "target head destination dest dst end sink term v d b node2",
    "cost": "weight unitcost costperunit price length distance time traveltime freeflowtime",
    "capacity": "cap maxflow maxcapacity limit upper upperbound bandwidth",
    "demand": "amount volume quantity qty flow trips traffic value",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in (role, *names.split())}
# 1,234 or 1.234: the mark may be a decimal point or may group thousands.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’\u202f])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


def has_arc_header(file: TextFile) -> bool:
    return _find_header(file) is not None


def read_network(file: TextFile) -> Draft:
    table = _Table(file, ("cost", "capacity"))
    if "capacity" not in table.columns:
        cause = "no column is named 'capacity', so the arcs have no limits"
        warnings.warn(str(file.error(cause, table.header_line)), stacklevel=4)
    names = {row[end] for _, row in table.rows for end in ("from", "to")}
    label = int if all(is_whole(name) and str(int(name)) == name for name in names) else str
    draft = Draft(needs_demands=True)
    for line, row in table.rows:
        capacity = table.amount(row, "capacity", line) if row.get("capacity") else math.inf
        cost = table.amount(row, "cost", line)
        draft.add_arc(label(row["from"]), label(row["to"]), cost, capacity)
    return draft


def read_demands(file: TextFile, draft: Draft) -> None:
    table = _Table(file, ("demand",))
    for line, row in table.rows:
        draft.add_commodity(file, line, (row["from"], row["to"]), table.amount(row, "demand", line))


class _Table:
    """Rows with two nodes and the given `quantities`, of which the first must be present."""

    def __init__(self, file: TextFile, quantities: tuple[str, ...]) -> None:
        self.file = file
        self.required = ("from", "to", quantities[0])
        if (found := _find_header(file)) is None:
            raise file.error(
                "this is in no known format; a table needs a header with the columns "
                + ", ".join(self.required),
                file.lines[0][0],
            )
        start, self.delimiter, self.header = found
        self.header_line = file.lines[start][0]
        columns = {role: self._column(role) for role in ("from", "to", *quantities)}
        self.columns = {role: index for role, index in columns.items() if index is not None}
        self.rows = [(line, self._row(line, cells)) for line, cells in self._records(start + 1)]
        if not self.rows:
            raise file.error("the table has no rows", self.header_line)
        cells = {row.get(role, "") for _, row in self.rows for role in quantities}
        self.decimal_marks = {_decimal_mark(cell) for cell in cells} - {""}
        self.decimal_marks = self.decimal_marks or {"," if self.delimiter == ";" else "."}

    def amount(self, row: dict[str, str], role: str, line: int) -> float:
        word = row[role]
        if match := _AMBIGUOUS.fullmatch(word):
            if self.decimal_marks != {match[1]}:
                raise self.file.error(
                    f"the {role} {word!r} is ambiguous: {match[1]!r} may mark decimals or "
                    "thousands; drop the mark, or add a fourth decimal",
                    line,
                )
        elif match := _GROUPED.fullmatch(word):
            word = word.replace(match[1], "")
        return amount(self.file, word.replace(",", "."), line, role)

    def _column(self, role: str) -> int | None:
        keys = [_key(name) for name in self.header]
        found = [index for index, key in enumerate(keys) if key == role]
        found = found or [index for index, key in enumerate(keys) if _ROLES.get(key) == role]
        found = [index for index in found if len(keys[index]) > 1] or found
        if len(found) > 1:
            names = " and ".join(repr(self.header[index]) for index in found)
            cause = f"{names} could each be the column {role!r}: give that name to just one"
            raise self.file.error(cause, self.header_line)
        if not found and role in self.required:
            raise self.file.error(f"the header has no column {role!r}", self.header_line)
        return found[0] if found else None

    def _records(self, start: int) -> Iterator[tuple[int, list[str]]]:
        lines = self.file.lines[start:]
        # With tabs, a line has lost its trailing empty cells along with its trailing space.
        padding = len(self.header) * (self.delimiter == "\t")
        texts = (
            re.sub(f'" +(?={re.escape(self.delimiter)})', '"', text) + "\n" for _, text in lines
        )
        reader = csv.reader(texts, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        try:
            for record in reader:
                cells = [cell.strip() for cell in record]
                cells += [""] * (padding - len(record))
                if any(cells):
                    yield lines[reader.line_num - 1][0], cells
        except csv.Error as error:
            line = lines[reader.line_num - 1][0]
            raise self.file.error(f"the row is truncated or damaged: {error}", line) from None

    def _row(self, line: int, cells: list[str]) -> dict[str, str]:
        if len(cells) <= max(self.columns.values()) or any(cells[len(self.header) :]):
            cause = f"the row has {len(cells)} cells, but the header has {len(self.header)}"
            raise self.file.error(cause, line)
        row = {role: cells[index] for role, index in self.columns.items()}
        for role in self.required:
            if not row[role]:
                raise self.file.error(f"the cell in the column {role!r} is empty", line)
        return row


def _find_header(file: TextFile) -> tuple[int, str, list[str]] | None:
    """The first line that names both ends of an arc: its index, its delimiter and its cells."""
    for index, (_, text) in enumerate(file.lines[:_TITLE_LINES]):
        for delimiter in ",;\t| ":
            cells = next(
                csv.reader([text[:_LONGEST_HEADER]], delimiter=delimiter, skipinitialspace=True)
            )
            roles = [_ROLES.get(_key(cell)) for cell in cells]
            prose = delimiter == " " and None in roles
            if "from" in roles and "to" in roles and not prose:
                return index, delimiter, [cell.strip() for cell in cells]
    return None


def _key(name: str) -> str:
    """A header without its case, unit and punctuation: 'From node (id)' is 'from'."""
    key = re.sub(r"[^a-z0-9]", "", re.split(r"[(\[]", name.lower())[0])
    return key if key in _ROLES else re.sub(r"^(arc|link|edge|node)|(node|zone)?(id)?$", "", key)


def _decimal_mark(cell: str) -> str:
    """The decimal mark that a number certainly uses, if it shows one."""
    if _AMBIGUOUS.fullmatch(cell):
        return ""
    if match := _GROUPED.fullmatch(cell):
        return (match[3] or "")[:1]
    return next((mark for mark in ",." if mark in cell), "")
