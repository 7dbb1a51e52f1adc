"""The format of Larsson and Yuan: three counts, a line an arc, then a line a commodity."""

from collections.abc import Iterator

from pdcgm_core import TextFile

from .draft import Draft, amount, count, whole

_Lines = Iterator[tuple[int, str]]
_FIELDS = {"arcs": "tail head cost capacity", "commodities": "origin destination demand"}


def read_network(file: TextFile) -> Draft:
    lines = iter(file.lines)
    n_nodes, n_arcs, n_commodities = _read_counts(file, lines)
    draft = Draft(n_declared_nodes=n_nodes)
    for line, words in _records(file, lines, n_arcs, "arcs"):
        tail, head = (draft.node(file, line, whole(file, w, line, "node")) for w in words[:2])
        cost = amount(file, words[2], line, "cost", signed=True)
        draft.add_arc(tail, head, cost, amount(file, words[3], line, "capacity"))
    for line, words in _records(file, lines, n_commodities, "commodities"):
        ends = whole(file, words[0], line, "origin"), whole(file, words[1], line, "destination")
        draft.add_commodity(file, line, ends, amount(file, words[2], line, "demand"))
    if extra := next(lines, None):
        raise file.error(f"the header declares {n_commodities} commodities: more follow", extra[0])
    return draft


def _read_counts(file: TextFile, lines: _Lines) -> list[int]:
    words: list[tuple[str, int]] = []
    for line, text in lines:
        words += [(word, line) for word in text.split()]
        if len(words) >= 3:
            break
    if len(words) != 3:
        raise file.error("expected three counts: of nodes, arcs and commodities", words[-1][1])
    names = ("nodes", "arcs", "commodities")
    return [count(file, *word, name) for word, name in zip(words, names, strict=True)]


def _records(
    file: TextFile, lines: _Lines, declared: int, kind: str
) -> Iterator[tuple[int, list[str]]]:
    width = len(_FIELDS[kind].split())
    for index in range(declared):
        line, text = next(lines, (file.lines[-1][0], ""))
        words = text.split()
        if len(words) != width:
            found = f"a line of {len(words)} fields, not '{_FIELDS[kind]}'"
            raise file.error(
                f"the header declares {declared} {kind}, but after {index} comes "
                f"{found if words else 'the end: the file is truncated'}",
                line,
            )
        yield line, words
