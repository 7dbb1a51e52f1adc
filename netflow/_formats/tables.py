"""Tables of arcs and of demands, as spreadsheets save them."""

import csv
import math
import re
from collections.abc import Iterator

from pdcgm_core import InputError, TextFile

from .._modelling.spelling import folded
from .._modelling.vocabulary import GMNS, ROLES, key
from .draft import Draft, amount, is_whole, warn
from .headers import Header

_TITLE_LINES = 30  # searched for the header
_LONGEST_HEADER = 50_000  # characters, well within the csv module's limit on a cell
_WHEN_EMPTY = {"free_flow_time": "", "b": "0.15", "power": "4", "toll": "0", "distance": ""}
# 1,234 or 1.234: the mark may be a decimal point or may group thousands.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’\u202f])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


def has_arc_header(file: TextFile) -> bool:
    return _find_header(file) is not None


def read_network(file: TextFile, weights: dict[str, float]) -> Draft:
    table = _Table(file, ("cost", "capacity"), weights)
    if "capacity" not in table.columns:
        warn(file, "no column is named 'capacity', so the arcs have no limits", table.header_line)
    names = {row[end]: line for line, row in table.rows for end in ("from", "to")}
    _warn_of_spellings(file, names)
    label = int if all(is_whole(name) and str(int(name)) == name for name in names) else str
    draft = Draft(needs_demands=True)
    for line, row in table.rows:
        capacity = table.amount(row, "capacity", line) if row.get("capacity") else math.inf
        cost = table.amount(row, "cost", line)
        draft.add_arc(label(row["from"]), label(row["to"]), cost, capacity)
    for role in [role for role in table.columns if role in _WHEN_EMPTY]:
        try:
            draft.extras[role] = [
                table.amount(row | {role: row[role] or _WHEN_EMPTY[role]}, role, line)
                for line, row in table.rows
            ]
        except InputError as error:
            if role in weights:
                raise
            warn(file, f"{error.cause}, so its column is ignored", error.line or 0)
    _warn_of_costs_without_time(table, draft)
    return draft


def _warn_of_costs_without_time(table: "_Table", draft: Draft) -> None:
    """Beside its free-flow time, the cost in a GMNS table is often a toll alone."""
    times = draft.extras.get("free_flow_time", ())
    if (
        times
        and key(name := table.header[table.columns["free_flow_time"]]) in GMNS["free_flow_time"]
    ):
        for (line, _), cost, time in zip(table.rows, draft.costs, times, strict=True):
            if cost < time:
                cause = f"the cost is below {name!r}, which scales the delay but is not added to it"
                warn(table.file, f"{cause}: call a cost that lacks the time 'toll'", line)
                return


def read_demands(file: TextFile, draft: Draft) -> None:
    table = _Table(file, ("demand",), None)
    for line, row in table.rows:
        draft.add_commodity(file, line, (row["from"], row["to"]), table.amount(row, "demand", line))


def _warn_of_spellings(file: TextFile, names: dict[str, int]) -> None:
    seen: dict[str, str] = {}
    for name, line in names.items():
        if (other := seen.setdefault(folded(name), name)) != name:
            warn(file, f"{other!r} and {name!r} are taken for two different nodes", line)
            return


class _Table:
    """Rows with two nodes and the given `quantities`, of which the first must be present."""

    def __init__(
        self, file: TextFile, quantities: tuple[str, ...], weights: dict[str, float] | None
    ) -> None:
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
        header = Header(file, self.header_line, self.header, quantities, weights)
        self.columns = header.columns
        self._last_needed = max(self.columns.get(role, 0) for role in ("from", "to", *quantities))
        self.rows = [(line, self._row(line, cells)) for line, cells in self._records(start + 1)]
        if not self.rows:
            raise file.error("the table has no rows", self.header_line)
        header.warn_of_likely_columns()
        numeric = self.columns.keys() - {"from", "to"}
        cells = {row[role] for _, row in self.rows for role in numeric}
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
        return amount(
            self.file, word.replace(",", "."), line, role, signed=role in ("cost", "toll")
        )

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
        if len(cells) <= self._last_needed or any(cells[len(self.header) :]):
            cause = f"the row has {len(cells)} cells, but the header has {len(self.header)}"
            raise self.file.error(cause, line)
        cells = cells + [""] * (len(self.header) - len(cells))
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
            roles = [ROLES.get(key(cell)) for cell in cells]
            prose = delimiter == " " and None in roles
            if "from" in roles and "to" in roles and not prose:
                return index, delimiter, [cell.strip() for cell in cells]
    return None


def _decimal_mark(cell: str) -> str:
    """The decimal mark that a number certainly uses, if it shows one."""
    if _AMBIGUOUS.fullmatch(cell):
        return ""
    if match := _GROUPED.fullmatch(cell):
        return (match[3] or "")[:1]
    return next((mark for mark in ",." if mark in cell), "")
