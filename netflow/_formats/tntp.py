"""The TNTP format: a file of links and a file of trips, each after ``<KEY> value`` lines."""

import math
import re
from decimal import Decimal

from pdcgm_core import InputError, TextFile

from .._modelling.spelling import folded, nearest
from .draft import Draft, amount, count, warn, whole

_Metadata = dict[str, tuple[str, int]]  # each value with its line
_TRUNCATED = 1e-4  # of the declared total: more than the rounding of the entries explains
_SUMMING = 1e-9  # of that total: what adding in another order explains
_FIELDS = {"distance": 3, "b": 5, "power": 6, "toll": 8}  # beside the ends, capacity and time
_KEYS = (
    *("NUMBER OF ZONES", "NUMBER OF NODES", "NUMBER OF LINKS", "FIRST THRU NODE", "TOTAL OD FLOW"),
    *("TOLL FACTOR", "DISTANCE FACTOR", "ORIGINAL HEADER", "END OF METADATA"),
)


def read_network(file: TextFile, weights: dict[str, float]) -> Draft:
    metadata, body = _split(file)
    if body and body[0][1].lower().startswith("origin"):
        raise file.error("this is a trips file: give the network first", body[0][0])
    draft = Draft(needs_demands=True)
    rows: list[tuple[int, list[str]]] = []
    width = 0
    for line, text in body:
        words = text.replace(";", " ").split()
        width = width or max(len(words), 5)
        if len(words) < 5 or (len(words) < width and not text.endswith(";")):
            raise file.error(f"the link is truncated: it has {len(words)} of {width} fields", line)
        if ";" in text.rstrip("; \t"):
            raise file.error("text follows the ';' that ends the link", line)
        tail, head = (whole(file, word, line, "node") for word in words[:2])
        cost = amount(file, words[4], line, "cost")
        draft.add_arc(tail, head, cost, amount(file, words[2], line, "capacity"))
        rows.append((line, words))
    _read_extras(file, draft, rows, weights)
    for name, weight in weights.items():
        word, line = metadata.get(f"{name.upper()} FACTOR", ("0", 0))
        if not weight and word.strip("0. "):
            warn(file, f"the {name} factor {word[:40]} is ignored: pass it as {name}_weight", line)
    _check_count(file, metadata, "links", len(draft.arcs), exact=True)
    draft.n_declared_nodes = _check_count(file, metadata, "nodes", len(draft.nodes))
    if not draft.arcs:
        raise file.error("the file has no links", file.lines[-1][0])
    if "FIRST THRU NODE" in metadata:
        draft.first_through_node = whole(file, *metadata["FIRST THRU NODE"], "first thru node")
    return draft


def _read_extras(
    file: TextFile, draft: Draft, rows: list[tuple[int, list[str]]], weights: dict[str, float]
) -> None:
    """A field that is damaged is an error only if the costs need it."""
    for name, place in _FIELDS.items():
        if not weights.get(name, True) or all(len(words) <= place for _, words in rows):
            continue
        try:
            draft.extras[name] = [
                amount(file, "".join(words[place : place + 1]), line, name, signed=name == "toll")
                for line, words in rows
            ]
        except InputError as error:
            if name in weights:
                raise
            warn(file, f"{error.cause}, so every link gets the default {name}", error.line or 0)


def read_positions(file: TextFile) -> dict[str, tuple[float, float]]:
    """A node file: perhaps a header, then a line ``node x y`` for each node."""
    rows = [(line, re.split(r"[\s,;]+", text.strip(" \t;,"))) for line, text in _split(file)[1]]
    positions = {}
    for index, (line, words) in enumerate(rows):
        if len(words) < 3:
            raise file.error("expected 'node x y'", line)
        if index == 0 and words[1][:1].isalpha():
            continue
        x, y = (file.number(word, line, "coordinate") for word in words[1:3])
        positions[folded(words[0])] = x, y
    return positions


def read_demands(file: TextFile, draft: Draft) -> None:
    metadata, body = _split(file)
    origins: list[int] = []
    total = 0.0
    for line, text in body:
        words = text.replace(":", " : ").replace(";", " ").split()
        if words and words[0].lower() == "origin":
            origins.append(whole(file, "".join(words[1:2]), line, "origin"))
            words = words[2:]
        if not origins:
            raise file.error("expected 'Origin': is this a trips file?", line)
        if len(words) % 3 or set(words[1::3]) - {":"}:
            raise file.error("expected 'destination : demand;': the line is cut or damaged", line)
        for end, word in zip(words[::3], words[2::3], strict=True):
            ends = origins[-1], whole(file, end, line, "destination")
            demand = amount(file, word, line, "demand")
            total += demand
            if demand and ends[0] != ends[1]:
                draft.add_commodity(file, line, ends, demand)
    if not origins:
        raise file.error("the file has no 'Origin': it is truncated", file.lines[-1][0])
    _check_count(file, metadata, "zones", len(set(origins)))
    if "TOTAL OD FLOW" in metadata:
        _check_total(file, *metadata["TOTAL OD FLOW"], total)


def _split(file: TextFile) -> tuple[_Metadata, list[tuple[int, str]]]:
    """The metadata, and the other lines without their comments."""
    metadata: _Metadata = {}
    body: list[tuple[int, str]] = []
    for line, raw in file.lines:
        text = raw.partition("~")[0].strip()
        if not body and (match := re.match(r"<([^>]*)>(.*)", text)):
            key = " ".join(match[1].upper().split())
            if key not in _KEYS and (meant := nearest(key, _KEYS)):
                warn(file, f"<{key}> is ignored; did you mean <{meant}>?", line)
            metadata[key] = match[2].strip(), line
        elif text:
            body.append((line, text))
    return metadata, body


def _check_count(
    file: TextFile, metadata: _Metadata, what: str, found: int, *, exact: bool = False
) -> int:
    if (entry := metadata.get(f"NUMBER OF {what.upper()}")) is None:
        return 0
    declared = count(file, *entry, what)
    if found > declared or (exact and found < declared):
        raise file.error(f"the header declares {declared} {what}, but there are {found}", entry[1])
    return declared


def _check_total(file: TextFile, word: str, line: int, total: float) -> None:
    """The total is all that reveals a trips file which was cut between two entries."""
    declared = file.number(word, line, "total flow")
    last_digit = Decimal(word.lower().replace("d", "e") if declared else 0).as_tuple().exponent
    excess = abs(total - declared) - 0.5 * math.pow(10, int(last_digit))
    cause = f"the header declares a total flow of {word}, but the trips sum to {total:.10g}"
    if excess > _TRUNCATED * declared:
        raise file.error(f"{cause}: is the file truncated?", line)
    if excess > _SUMMING * declared:  # the entries may have been rounded after they were summed
        warn(file, cause, line)
