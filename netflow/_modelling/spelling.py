"""Names that were probably meant for other names."""

import difflib
import re
from collections.abc import Hashable, Iterable

_ALIKE = 0.75  # difflib's ratio, which one slip in a word of four letters reaches
_MOST_COMPARED = 5000  # names, as difflib is slow


def folded(name: Hashable) -> str:
    """A name without what spreadsheets change: case, spaces, and the zeros around a number."""
    text = " ".join(str(name).casefold().split())
    number = re.fullmatch(r"\+?0*(\d+?)([.,]0*)?", text)
    return number[1] if number else text


def nearest(name: Hashable, known: Iterable[Hashable]) -> Hashable | None:
    """The known name that differs from this one only by a slip, if any does."""
    spellings = {folded(each): each for each in known}
    wanted = folded(name)
    if wanted in spellings:
        return spellings[wanted]
    if wanted.isdigit() or len(spellings) > _MOST_COMPARED:
        return None
    close = difflib.get_close_matches(wanted[:100], spellings, 1, _ALIKE)
    return spellings[close[0]] if close else None


def hint(name: Hashable, known: Iterable[Hashable]) -> str:
    """Words to append to a complaint about an unknown name."""
    other = nearest(name, known)
    return "" if other is None else f"; did you mean {other!r}?"
