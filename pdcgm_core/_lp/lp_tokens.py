"""The words of an LP file: which are keywords, numbers and names.

The format forbids names such as ``end``, ``2nd`` or ``a-b``, but modelling tools write them. Those
tools put a space around every name, so their files can be read word by word.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from enum import Enum
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

from .._io.text import TextFile
from .draft import ModelDraft

OBJECTIVES = ("minimize", "maximize")
LISTS = ("general", "binary")

_KEYWORD = re.compile(
    r"""\s*(?: (?P<minimize>min(?:imi[sz]e|imum)?) | (?P<maximize>max(?:imi[sz]e|imum)?)
    | (?P<rows>subject\s+to|such\s+that|s\.t\.|st\.?) | (?P<bounds>bounds?)
    | (?P<general>gen(?:erals?)?|integers?) | (?P<binary>bin(?:ary|aries)?) | (?P<end>end)
    | (?P<unsupported>semi-continuous|semis?|sos|lazy\s+constraints|user\s+cuts
        |general\s+constraints) )(?=\s|$)(?!\s*[:<>=]|\s+free\b|\s+constraints\b)""",
    re.I | re.X,
)
_TOKEN = re.compile(
    r"""(?P<number>\d*\.\d*d[+-]?\d+(?![^\s<>=]) | (?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?
        | (?:inf(?:inity)?|nan)(?![^\s<>=+-]))
    | (?P<sign>[+-]) | (?P<relation><=?|>=?|=[<>=]?) | (?P<colon>:)
    | (?P<name>[^\s<>=:*^\[\]+-][^\s<>=:*^+-]*) | (?P<other>\S)""",
    re.I | re.X,
)
_SPACED_COMMENT = re.compile(r"(?<!\S)\\")
_OPERATOR = re.compile(r"[-+>]")  # PuLP 4 leaves these in names, and PuLP 3 does not
_PULP_KEYWORDS = ("Bounds", "Generals", "Binaries", "SOS", "End")


class Writer(Enum):
    """The tools whose files are read word by word, each with the opening of its files."""

    PULP = r"\\\* \S* \*\\\n"
    PYOMO = r"\\\* Source Pyomo model"
    HIGHS = r"\\ File written by HiGHS"
    LINOPY = r"(min|max)\nobj:\n[+-]\S+ \S+\n"


def writer_of(text: TextFile) -> Writer | None:
    """The tool that the file's first lines point to."""
    opening = "".join(f"{line.strip()}\n" for _, line in text.lines[:3])
    return next((writer for writer in Writer if re.match(writer.value, opening)), None)


class Token(NamedTuple):
    """`kind` is "section" or a group of `_TOKEN`. An odd name is one that the format forbids."""

    kind: str
    word: str
    line: int
    is_odd: bool = False


def split(text: str, line: int) -> list[Token]:
    """The tokens of `text` by the rules of the format, which need no spaces."""
    return [Token(str(match.lastgroup), match.group(), line) for match in _TOKEN.finditer(text)]


class Scanner:
    """The tokens of a file: word by word if it has a `writer`, or else by the format's rules."""

    def __init__(self, draft: ModelDraft, writer: Writer | None) -> None:
        self.draft, self.text, self.writer = draft, draft.text, writer
        self.section, self.heading = "", ""
        self.opened: set[str] = set()
        self.columns: dict[str, set[str]] = defaultdict(set)  # the sections that each is in
        self.previous = ""  # the last line of this section
        self.has_label = False  # whether that line was only a row's name

    def __iter__(self) -> Iterator[Token]:
        for place, (number, whole) in enumerate(self.text.lines):
            line = _SPACED_COMMENT.split(whole)[0] if self.writer else whole.partition("\\")[0]
            if (match := _KEYWORD.match(line)) and self._opens(match, place):
                self.section, self.heading = str(match.lastgroup), match.group()
                self.opened.add(self.section)
                self.previous, line = "", line[match.end() :]
                yield Token("section", self.section, number)
            elif line.strip():
                self.previous = line
            tokens = self._words(line, number) if self.writer else split(line, number)
            self._remember(tokens)
            yield from tokens
        raise self.text.error("the file ends without End: it may be truncated", number)

    def _remember(self, tokens: list[Token]) -> None:
        if self.section == "bounds" and [token.word for token in tokens[1:]] == ["free"]:
            tokens = tokens[:1]
        for token, after in zip_longest(tokens, tokens[1:]):
            is_label = after is not None and after.kind == "colon"
            if (token.kind == "name" or token.word.isalpha()) and not is_label:
                self.columns[token.word].add(self.section)

    def _words(self, line: str, number: int) -> list[Token]:
        words, tokens = line.split(), []
        may_be_label = self.section in (*OBJECTIVES, "rows") and not self.has_label
        if words and may_be_label and words[0][1:].endswith(":"):
            tokens = [Token("name", words.pop(0)[:-1], number), Token("colon", ":", number)]
        self.has_label = bool(tokens) and not words
        for word in words:
            parts = split(word, number)
            kinds = [part.kind for part in parts]
            is_plain = kinds in (["name"], ["number"], ["sign", "number"], ["sign"], ["relation"])
            if not is_plain and self.writer is Writer.PULP and _OPERATOR.search(word):
                is_plain = self._is_hand_edit(word, parts)
            tokens += parts if is_plain or word == "[" else [Token("name", word, number, True)]
        return tokens

    def _is_hand_edit(self, word: str, parts: list[Token]) -> bool:
        """Whether a word such as ``a-b`` in PuLP's file is several terms, and not one name."""
        if ">=" in word:
            return True
        everywhere, declared = self._whole_words
        known = [part.word in everywhere for part in parts if part.kind == "name"]
        if word in declared or not any(known):
            return False
        reading = "several terms" if all(known) else "one name"
        doubt = f"{word!r} is read as {reading}: put spaces between terms, and no sign in a name"
        self.draft.note("operator", doubt, parts[0].line)
        return all(known)

    @cached_property
    def _whole_words(self) -> tuple[set[str], set[str]]:
        """All words of PuLP's file, and those after its rows, where nothing is added up."""
        lines = [line for _, line in self.text.lines]
        ends = (place for place, line in enumerate(lines) if line.rstrip() in _PULP_KEYWORDS)
        return set(" ".join(lines).split()), set(" ".join(lines[next(ends, len(lines)) :]).split())

    def _opens(self, match: re.Match[str], place: int) -> bool:
        """Whether a keyword at the start of a line is one, and not a column of that name."""
        keyword, word = str(match.lastgroup), match.group().strip()
        if keyword in OBJECTIVES:
            return not self.section
        if keyword == "rows" and self.section not in OBJECTIVES:
            return False
        is_deeper = _indent(match.string) > _indent(self.heading)
        if self.section in LISTS:
            if word in self.columns:
                return not is_deeper and self._ends_list(keyword, word, place)
            return not (is_deeper and self.writer is Writer.HIGHS)  # it lists unused columns
        if self.previous.rstrip().endswith(("+", "-")) or (is_deeper and self.writer):
            return False
        is_alone = not match.string[match.end() :].strip()
        return keyword == "rows" or is_alone or not is_deeper

    def _ends_list(self, keyword: str, word: str, place: int) -> bool:
        """Whether a column's name, in line with the heading of a list, is the next heading."""
        if writer_of(self.text) is Writer.PULP and word not in _PULP_KEYWORDS:
            return False
        if keyword == "end":
            later = (_KEYWORD.match(line) for _, line in self.text.lines[place + 1 :])
            return not any(match and match.lastgroup == "end" for match in later)
        if self.columns[word] & set(LISTS):
            return True
        if self.writer is Writer.PULP:  # it gives bounds to general columns, and to no binary ones
            entries = [line for _, line in self.text.lines[place + 1 : -1]]
            if keyword != "binary" or self.section == "binary" or not entries:
                return False
            return any("bounds" not in self.columns.get(each, ()) for each in (word, entries[0]))
        if self.writer or _indent(self.previous) > _indent(self.heading):
            return True
        if keyword in self.opened or _case(word) != _case(self.heading.strip()):
            return False
        cause = f"{word!r} may be a column or a heading: indent the columns of this list"
        raise self.text.error(cause, self.text.lines[place][0])


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _case(word: str) -> tuple[bool, bool]:
    return word.islower(), word.isupper()
