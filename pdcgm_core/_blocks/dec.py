"""A model file with the ``.dec`` file that names its blocks."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from .._io.text import TextFile
from .._lp.model import LinearModel
from .._lp.read import read_model
from .problem import MASTER, UNASSIGNED, BlockLP

_KEYWORDS = {
    **dict.fromkeys(("BLOCK", "BLOCKCONS", "BLOCKCONSS"), "block rows"),
    **dict.fromkeys(("MASTERCONS", "MASTERCONSS"), "master rows"),
    **dict.fromkeys(("BLOCKVAR", "BLOCKVARS"), "block columns"),
    **dict.fromkeys(("MASTERVAR", "MASTERVARS", "STATICVAR", "STATICVARS"), "master columns"),
    **dict.fromkeys(("LINKINGVAR", "LINKINGVARS"), "master columns"),
    **{word: word for word in ("NBLOCKS", "PRESOLVED", "CONSDEFAULTMASTER")},
}
_MOST_DIGITS = 9  # of a count, so that it fits any integer type


def read_block_lp(model: str | os.PathLike[str], dec: str | os.PathLike[str]) -> BlockLP:
    """Read an MPS or CPLEX LP file, told apart by content, and its decomposition.

    Raises
    ------
    InputError
        With the file, the line and the cause.
    """
    linear = read_model(model)
    return _parse_dec(TextFile(dec), linear)


@dataclass
class _Section:
    kind: str
    line: int
    values: list[tuple[int, str]] = field(default_factory=list)

    @property
    def noun(self) -> str:
        return "row" if self.kind.endswith("rows") else "column"


def _parse_dec(text: TextFile, model: LinearModel) -> BlockLP:
    places = {
        "row": {name: place for place, name in enumerate(model.row_names)},
        "column": {name: place for place, name in enumerate(model.column_names)},
    }
    labels: dict[str, dict[int, int]] = {"row": {}, "column": {}}
    sections = _sections(text, places)
    for section, label in _labelled(text, sections):
        noun = section.noun
        for line, name in _names(section, places[noun]):
            if name not in places[noun]:
                hint = _renamed(name, places[noun])
                raise text.error(f"the model has no {noun} {name[:80]!r}{hint}", line)
            if places[noun][name] in labels[noun]:
                raise text.error(f"the {noun} {name!r} is assigned twice", line)
            labels[noun][places[noun][name]] = label
    rows = np.full(len(places["row"]), MASTER)
    columns = np.full(len(places["column"]), UNASSIGNED)
    rows[list(labels["row"])] = list(labels["row"].values())
    columns[list(labels["column"])] = list(labels["column"].values())
    return BlockLP(model, rows, columns)


def _renamed(name: str, known: dict[str, int]) -> str:
    """A hint at what a modelling tool made of the name: Pyomo's ``c_u_own_`` for ``own``."""
    found = next((each for each in known if name in each), None)
    return "" if found is None else f", but it has {found!r}"


def _sections(text: TextFile, places: dict[str, dict[str, int]]) -> list[_Section]:
    sections: list[_Section] = []
    for number, line in text.lines:
        line = line.strip()
        # A row may be called "block", or have a backslash in its name.
        is_name = bool(sections) and line in places[sections[-1].noun]
        if not is_name:
            line = line.partition("\\")[0].strip()
        if not line:
            continue
        first, *rest = line.split(maxsplit=1)
        kind = _KEYWORDS.get(first.upper())
        if kind and not (sections and line in places[sections[-1].noun]):
            sections.append(_Section(kind, number, [(number, value) for value in rest]))
        elif sections:
            sections[-1].values.append((number, line))
        else:
            raise text.error(f"expected a keyword such as NBLOCKS, not {first[:40]!r}", number)
    return sections


def _labelled(text: TextFile, sections: list[_Section]) -> list[tuple[_Section, int]]:
    """The sections that list names, each with its block, checked against NBLOCKS."""
    headers = [section for section in sections if section.kind == "NBLOCKS"]
    if len(headers) != 1:
        line = headers[1].line if headers else text.lines[-1][0]
        raise text.error("the file must give NBLOCKS once", line)
    count = _pop_count(text, headers[0])
    labelled = []
    for section in sections:
        if section.kind.startswith("block"):
            if not 1 <= (number := _pop_count(text, section)) <= count:
                raise text.error(f"block {number} is not in 1 to NBLOCKS = {count}", section.line)
            labelled.append((section, number - 1))
        elif section.kind.startswith("master"):
            labelled.append((section, MASTER))
        elif section.kind != "NBLOCKS":
            _pop_count(text, section)
        if section.kind.isupper() and section.values:
            line, value = section.values[0]
            raise text.error(f"expected a keyword such as BLOCK, not {value[:40]!r}", line)
    if (found := len({label for _, label in labelled} - {MASTER})) != count:
        raise text.error(f"NBLOCKS is {count}, but the file lists {found}", headers[0].line)
    return labelled


def _pop_count(text: TextFile, section: _Section) -> int:
    line, word = section.values.pop(0) if section.values else (section.line, "")
    if not (word.isascii() and word.isdigit() and len(word) <= _MOST_DIGITS):
        raise text.error(f"expected a whole number below a billion, not {word[:40]!r}", line)
    return int(word)


def _names(section: _Section, known: dict[str, int]) -> Iterator[tuple[int, str]]:
    """A line is one name, which may hold spaces, or else several."""
    for line, value in section.values:
        for name in [value] if value in known else value.split():
            yield line, name
