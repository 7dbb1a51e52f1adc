"""The line structure that time and stoch files share."""

from collections.abc import Callable, Collection, Iterator
from typing import TypeVar

from pdcgm_core import InputError, TextFile

Parsed = TypeVar("Parsed")

_FIELD_STARTS = (0, 4, 14, 24, 39, 49)


def data_lines(text: TextFile) -> Iterator[tuple[int, str]]:
    """The numbered lines before ENDATA that are not comments."""
    for number, line in text.lines:
        if line.lstrip().startswith("*"):
            continue
        if line.upper().split() == ["ENDATA"]:
            return
        yield number, line
    raise text.error("the file ends without ENDATA: it may be truncated", text.lines[-1][0])


def is_header(line: str, keywords: Collection[str], names: Collection[str]) -> bool:
    """Whether a line opens a section. It may be indented, unless its keyword is also a name."""
    word = line.split(maxsplit=1)[0]
    return word.upper() in keywords and not (line[0].isspace() and word in names)


def parse_fields(line: str, parse: Callable[[list[str]], Parsed]) -> Parsed:
    """Parse a line's words or, if that fails, its fixed fields, whose names may hold spaces."""
    try:
        return parse(line.split())
    except InputError as error:
        try:
            return parse(_fixed_fields(line))
        except InputError:
            raise error from None


def _fixed_fields(line: str) -> list[str]:
    if "\t" in line:
        fields = line.split("\t")
    elif any(line[start - 1 : start].strip() for start in _FIELD_STARTS[1:]):
        fields = line.split()  # a field overruns its columns, so the line is not in fixed form
    else:
        fields = [line[a:b] for a, b in zip(_FIELD_STARTS, (*_FIELD_STARTS[1:], None), strict=True)]
    return [field.strip() for field in fields if field.strip()]
