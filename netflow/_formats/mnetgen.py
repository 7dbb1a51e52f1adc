"""Mnetgen's four files of one stem: counts, arcs by commodity, shared capacities and supplies."""

import math
import os
import re
from collections.abc import Iterator

import numpy as np

from pdcgm_core import TextFile

from .._modelling.problem import FlowProblem, checked_supplies
from .draft import MAX_DECLARED_COUNT, amount, count, whole

_ENDING = re.compile(r"\.(nod|arc|mut|sup)(\.gz)?$", re.I)
_ARC_FIELDS = "arc tail head commodity cost capacity pointer"
_EVERY = _NONE = "-1"  # as a commodity, and as a capacity


def matches(file: TextFile) -> bool:
    """Its arc file has seven columns and its node file four counts; the others have no header."""
    widths = [len(line.split()) for _, line in file.lines[:5]]
    if set(widths) == {7} or (sum(widths) == 4 and len(widths) in (1, 4)):
        return True
    return set(widths) in ({2}, {3}) and bool(re.search(r"\.(mut|sup)(\.gz)?$", file.path, re.I))


def read_problem(file: TextFile, supplies: str | os.PathLike[str] | None) -> FlowProblem:
    """From any of the four files. `supplies` replaces the stem's own."""
    n_commodities, n_nodes, n_arcs, n_shared = _read_counts(_sibling(file, "nod"))
    shared = _read_shared(_sibling(file, "mut"), n_shared) if n_shared else {}
    table = _sibling(file, "arc")
    costs, limits = np.full((2, n_commodities, n_arcs), math.inf)
    arcs: dict[int, tuple[int, int, int]] = {}
    for line, words in _records(table, _ARC_FIELDS):
        arc = _numbered(table, words[0], line, "arc", n_arcs) - 1
        tail, head = (_numbered(table, word, line, "node", n_nodes) for word in words[1:3])
        pointer = whole(table, words[6], line, "pointer")
        if pointer and pointer not in shared:
            raise table.error(f"the pointer {pointer} has no shared capacity", line)
        if arcs.setdefault(arc, (tail, head, pointer)) != (tail, head, pointer):
            raise table.error(f"arc {arc + 1} had other ends or another pointer before", line)
        users = _commodities(table, words[3], line, n_commodities)
        if np.isfinite(costs[users, arc]).any():
            raise table.error(f"arc {arc + 1} is listed twice for a commodity", line)
        costs[users, arc] = amount(table, words[4], line, "cost", signed=True)
        limits[users, arc] = _capacity(table, words[5], line)
    if len(arcs) < n_arcs:
        cause = f"the counts declare {n_arcs} arcs, but there are {len(arcs)}"
        raise table.error(cause, table.lines[-1][0])
    pointers = [pointer for *_, pointer in arcs.values() if pointer]
    if len(set(pointers)) < len(pointers):
        raise table.error("two arcs have one pointer: capacities over several arcs are unsupported")
    source = _sibling(file, "sup") if supplies is None else TextFile(supplies)
    return FlowProblem(
        [arcs[arc][:2] for arc in range(n_arcs)],
        costs,
        [shared.get(arcs[arc][2]) for arc in range(n_arcs)],
        _read_supplies(source, n_commodities, n_nodes),
        nodes=range(1, n_nodes + 1),
        commodity_capacities=limits,
    )


def _sibling(file: TextFile, ending: str) -> TextFile:
    if not (match := _ENDING.search(file.path)):
        cause = "this is an mnetgen file: name the four STEM.nod, STEM.arc, STEM.mut and STEM.sup"
        raise file.error(cause, file.lines[0][0])
    if match[1].lower() == ending:
        return file
    stem = file.path[: match.start()]
    names = [f"{stem}.{case}{gz}" for case in (ending, ending.upper()) for gz in ("", ".gz")]
    return TextFile(next(filter(os.path.exists, names), names[0]))


def _read_counts(file: TextFile) -> list[int]:
    words = [(word, line) for line, text in file.lines for word in text.split()]
    names = ("commodities", "nodes", "arcs", "shared capacities")
    if len(words) != len(names):
        raise file.error(f"expected four counts: of {', '.join(names)}", file.lines[-1][0])
    counts = [count(file, *word, name) for word, name in zip(words, names, strict=True)]
    if counts[0] * max(counts[1:3]) > MAX_DECLARED_COUNT:
        raise file.error(f"commodities times arcs or nodes exceed {MAX_DECLARED_COUNT:,}")
    return counts


def _read_shared(file: TextFile, declared: int) -> dict[int, float]:
    shared = {
        _numbered(file, words[0], line, "pointer", declared): _capacity(file, words[1], line)
        for line, words in _records(file, "pointer capacity")
    }
    if not len(shared) == len(file.lines) == declared:
        cause = f"expected one line for each of the {declared} shared capacities"
        raise file.error(cause, file.lines[-1][0])
    return shared


def _read_supplies(file: TextFile, n_commodities: int, n_nodes: int) -> list[dict]:
    commodities: list[dict] = [{} for _ in range(n_commodities)]
    for line, words in _records(file, "node commodity supply"):
        node = _numbered(file, words[0], line, "node", n_nodes)
        for supplies in commodities[_commodities(file, words[1], line, n_commodities)]:
            if node in supplies:
                raise file.error(f"node {node} is listed twice for a commodity", line)
            supplies[node] = amount(file, words[2], line, "supply", signed=True)
    for index, supplies in enumerate(commodities):
        try:
            checked_supplies(supplies)
        except ValueError as error:
            raise file.error(f"commodity {index + 1}: {error}", file.lines[-1][0]) from None
    return commodities


def _records(file: TextFile, fields: str) -> Iterator[tuple[int, list[str]]]:
    for line, text in file.lines:
        if len(words := text.split()) != len(fields.split()):
            raise file.error(f"expected '{fields}', not {len(words)} fields", line)
        yield line, words


def _numbered(file: TextFile, word: str, line: int, what: str, most: int) -> int:
    if not 1 <= (number := whole(file, word, line, what)) <= most:
        raise file.error(f"the {what} {number} is not between 1 and {most}", line)
    return number


def _commodities(file: TextFile, word: str, line: int, most: int) -> slice:
    if word == _EVERY:
        return slice(None)
    number = _numbered(file, word, line, "commodity", most)
    return slice(number - 1, number)


def _capacity(file: TextFile, word: str, line: int) -> float:
    if file.number(word, line, "capacity", finite=False) == float(_NONE):
        return math.inf
    return amount(file, word, line, "capacity")
