"""SNDlib's native format, read as a routing problem: each link is two opposite arcs."""

import re

from pdcgm_core import TextFile

from .._modelling.values import fault
from .draft import Draft, amount, warn

_Entry = tuple[int, list[str]]  # a line's number and words
_OPENING = re.compile(r"\s*(\?sndlib|(meta|nodes|links|demands)\s*\(\s*(#.*)?$)", re.I)
_SECTIONS = ("META", "NODES", "LINKS", "DEMANDS", "ADMISSIBLE_PATHS")


def matches(file: TextFile) -> bool:
    lines = (line for _, line in file.lines if not line.lstrip().startswith("#"))
    return bool(_OPENING.match(next(lines, "")))


def read_network(file: TextFile) -> Draft:
    sections = _read_sections(file)
    for name in ("NODES", "LINKS", "DEMANDS"):
        if name not in sections:
            raise file.error(f"the {name} section is missing", file.lines[-1][0])
    draft = Draft()
    for entry in sections["NODES"]:
        _read_node(file, draft, *entry)
    for entry in sections["LINKS"]:
        _read_link(file, draft, *entry)
    for line, words in sections["DEMANDS"]:
        if len(words) != 8 or (words[1], words[4]) != ("(", ")"):
            raise file.error("expected 'id ( origin destination ) unit demand hop_limit'", line)
        if words[7].upper() != "UNLIMITED":
            file.number(words[7], line, "hop limit")
        demand = amount(file, words[6], line, "demand")
        draft.add_commodity(file, line, (words[2], words[3]), demand)
    limited = [entry for entry in sections["DEMANDS"] if entry[1][7].upper() != "UNLIMITED"]
    _warn_ignored(file, "hop limits", limited)
    _warn_ignored(file, "admissible paths", sections.get("ADMISSIBLE_PATHS", []))
    return draft


def _read_sections(file: TextFile) -> dict[str, list[_Entry]]:
    sections: dict[str, list[_Entry]] = {}
    name, depth = "", 0
    for line, raw in file.lines:
        words = raw.partition("#")[0].replace("(", " ( ").replace(")", " ) ").split()
        if not words or (not depth and words[0].startswith("?")):
            continue
        if not depth:
            name = words[0].upper()
            if name not in _SECTIONS or words[1:] not in (["("], ["(", ")"]):
                raise file.error(f"expected a section such as 'LINKS (', not {raw[:40]!r}", line)
            sections.setdefault(name, [])
            depth = int(words[-1] == "(")
        elif words == [")"]:
            depth -= 1
        elif name != "META":  # which is free text
            sections[name].append((line, words))
            if name == "ADMISSIBLE_PATHS":
                depth += words.count("(") - words.count(")")
    if depth:
        raise file.error(f"the file is truncated: {name} is not closed", file.lines[-1][0])
    return sections


def _read_node(file: TextFile, draft: Draft, line: int, words: list[str]) -> None:
    name = words[0]
    if name in draft.nodes:
        raise file.error(f"the node {name!r} is declared twice", line)
    draft.nodes[name] = None
    if len(words) == 5 and (words[1], words[4]) == ("(", ")"):
        x, y = (file.number(word, line, "coordinate") for word in words[2:4])
        draft.positions[name] = x, y
    elif words[1:] not in ([], ["(", ")"]):
        raise file.error("expected 'node ( x y )'", line)


def _read_link(file: TextFile, draft: Draft, line: int, words: list[str]) -> None:
    brackets = [index for index, word in enumerate(words) if word in ("(", ")")]
    if brackets != [1, 4, 9, len(words) - 1] or len(words) % 2 == 0:
        raise file.error(
            "expected 'id ( node node ) capacity its_cost routing_cost setup_cost ( modules )'",
            line,
        )
    a, b = (draft.node(file, line, word) for word in words[2:4])
    capacity, cost = amount(file, words[5], line, "capacity"), amount(file, words[7], line, "cost")
    if modules := words[10:-1]:
        size = amount(file, modules[0], line, "module capacity")
        price = amount(file, modules[1], line, "module cost")
        capacity, cost = capacity or size, cost or (price / size if size else 0.0)
    if cause := fault(cost, "cost"):
        raise file.error(cause, line)
    draft.add_arc(a, b, cost, capacity)
    draft.add_arc(b, a, cost, capacity)


def _warn_ignored(file: TextFile, what: str, entries: list[_Entry]) -> None:
    if entries:
        warn(file, f"the {what} are ignored", entries[0][0])
