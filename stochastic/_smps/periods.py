"""The time file, which divides a core file's rows and columns into stages."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pdcgm_core import TextFile

from .lines import data_lines, is_header, parse_fields

_KEYWORDS = ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS")
_Lines = list[tuple[int, str]]


@dataclass(frozen=True, eq=False)
class Stages:
    """The two periods' names, and which rows and columns of the core are in the second."""

    periods: tuple[str, ...]
    late_rows: np.ndarray
    late_columns: np.ndarray


def read_time(text: TextFile, core: Any) -> Stages:
    columns = {name: index for index, name in enumerate(core.column_names)}
    rows = {name: index for index, name in enumerate(core.row_names)}
    sections = _sections(text, {*columns, *rows})
    periods = sections.get("PERIODS", [])
    if len(periods) > 2:
        cause = f"there are {len(periods)} stages: multistage problems are not supported"
        raise text.error(f"{cause}, only two-stage ones", periods[2][0])
    if len(periods) < 2:
        cause = f"a two-stage problem needs two lines under PERIODS, not {len(periods)}"
        raise text.error(cause, text.lines[-1][0])
    if "ROWS" in sections or "COLUMNS" in sections:
        names = tuple(" ".join(line.split()) for _, line in periods)
        late_rows = _listed(text, sections, "row", rows, names, core.free_rows)
        stages = Stages(names, late_rows, _listed(text, sections, "column", columns, names, {}))
    else:
        stages = _implicit(text, periods, rows | core.free_rows, columns, len(rows))
    _check_staircase(text, core, stages, periods[1][0])
    return stages


def _sections(text: TextFile, names: set[str]) -> dict[str, _Lines]:
    sections: dict[str, _Lines] = {}
    current = None
    for number, line in data_lines(text):
        keyword = line.split()[0].upper()
        is_title = keyword in ("TIME", "NAME")
        if is_header(line, _KEYWORDS, names) and not (is_title and sections):
            current = None if is_title else sections.setdefault(keyword, [])
        elif current is None:
            raise text.error(f"expected TIME or PERIODS, not {line.split()[0][:40]!r}", number)
        else:
            current.append((number, line))
    return sections


def _implicit(
    text: TextFile, periods: _Lines, rows: dict[str, int], columns: dict[str, int], height: int
) -> Stages:
    """Each period is given by its first column and its first row."""

    def parse(number: int, fields: list[str]) -> tuple[int, int, str]:
        if len(fields) < 2:
            raise text.error("a period needs its first column, its first row and a name", number)
        for what, name, known in (("column", fields[0], columns), ("row", fields[1], rows)):
            if name not in known:
                raise text.error(f"unknown {what} {name[:40]!r}", number)
        return columns[fields[0]], rows[fields[1]], " ".join(" ".join(fields[2:]).split())

    first, second = (parse_fields(line, partial(parse, number)) for number, line in periods)
    # The objective may stand anywhere among the rows, and still mark the first period's start.
    if second[0] <= first[0]:
        raise text.error("the second period must start at a later column", periods[1][0])
    late_rows, late_columns = np.arange(height) >= second[1], np.arange(len(columns)) >= second[0]
    return Stages((first[2], second[2]), late_rows, late_columns)


def _listed(
    text: TextFile,
    sections: dict[str, _Lines],
    what: str,
    known: dict[str, int],
    periods: tuple[str, ...],
    ignored: dict[str, int],
) -> np.ndarray:
    """Which rows or columns an explicit section puts in the second period."""
    stage_of = {name.upper(): stage for stage, name in enumerate(periods)}
    stages: dict[str, int] = {}

    def parse(number: int, fields: list[str]) -> tuple[str, int]:
        name, period = fields[0], " ".join(" ".join(fields[1:]).split())
        if name not in known and name not in ignored:
            raise text.error(f"unknown {what} {name[:40]!r}", number)
        if period.upper() not in stage_of:
            raise text.error(f"unknown period {period[:40]!r}", number)
        return name, stage_of[period.upper()]

    for number, line in sections.get(f"{what.upper()}S", []):
        name, stage = parse_fields(line, partial(parse, number))
        if stages.setdefault(name, stage) != stage:
            raise text.error(f"the {what} {name!r} is in both periods", number)
    for name in known:
        if name not in stages:
            raise text.error(f"the {what} {name!r} is in no period", text.lines[-1][0])
    return np.array([stages[name] for name in known], dtype=bool)


def _check_staircase(text: TextFile, core: Any, stages: Stages, line: int) -> None:
    entries = core.matrix.tocoo()
    wrong = np.flatnonzero(~stages.late_rows[entries.row] & stages.late_columns[entries.col])
    if len(wrong):
        row, column = (
            core.row_names[entries.row[wrong[0]]],
            core.column_names[entries.col[wrong[0]]],
        )
        raise text.error(
            f"the first-stage row {row!r} has the second-stage column {column!r}", line
        )
