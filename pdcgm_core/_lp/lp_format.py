"""The CPLEX LP format, for linear models."""

import math
import re
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import NamedTuple

from .._io.text import InputError, TextFile
from .draft import ModelDraft
from .model import LinearModel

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
_OBJECTIVES = ("minimize", "maximize")


class _Token(NamedTuple):
    kind: str
    word: str
    line: int


def is_lp_format(text: TextFile) -> bool:
    """Whether the file opens as an LP file does: with a backslash comment or an objective."""
    first = text.lines[0][1].lstrip()
    return first.startswith("\\") or first[:3].lower() in ("min", "max")


def parse_lp(text: TextFile) -> LinearModel:
    """The model of an LP file. Unnamed rows are called c1, c2, ... by their place."""
    return _Reader(text).read()


def _tokens(text: TextFile) -> Iterator[_Token]:
    section = ""
    for number, line in text.lines:
        line = line.partition("\\")[0]
        if (match := _KEYWORD.match(line)) and _opens(str(match.lastgroup), section, match):
            section, line = str(match.lastgroup), line[match.end() :]
            yield _Token("section", section, number)
        for match in _TOKEN.finditer(line):
            yield _Token(str(match.lastgroup), match.group(), number)
    raise text.error("the file ends without End: it may be truncated", text.lines[-1][0])


def _opens(keyword: str, section: str, match: re.Match[str]) -> bool:
    """Whether a keyword at the start of a line is one, and not a column of that name."""
    if keyword in _OBJECTIVES:
        return not section
    if keyword == "rows":
        return section in _OBJECTIVES
    return not match.string[match.end() :].strip() or not match.string[0].isspace()


class _Reader:
    def __init__(self, text: TextFile) -> None:
        self.text, self.draft = text, ModelDraft(text)
        self.source, self.ahead = _tokens(text), deque[_Token]()
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []

    def read(self) -> LinearModel:
        if self._peek().kind != "section" or self._peek().word not in _OBJECTIVES:
            raise self._unexpected("Minimize or Maximize")
        self.draft.maximize = self.ahead.popleft().word == "maximize"
        self._label()
        self.draft.costs, self.draft.offset = self._expression()
        statements = {
            "rows": self._row,
            "bounds": self._bound,
            "general": self._integer,
            "binary": self._binary,
            "unsupported": self._refuse,
        }
        while (section := self._take("section", "a sign or a section").word) != "end":
            while self._peek().kind != "section":
                statements[section]()
        return self.draft.finish(LinearModel, self.row_lower, self.row_upper)

    def _peek(self, offset: int = 0) -> _Token:
        while len(self.ahead) <= offset:
            self.ahead.append(next(self.source))
        return self.ahead[offset]

    def _take(self, kind: str, expected: str) -> _Token:
        if self._peek().kind != kind:
            raise self._unexpected(expected)
        return self.ahead.popleft()

    def _unexpected(self, expected: str) -> InputError:
        kind, word, line = self._peek()
        if word in ("[", "^"):
            return self.text.error("quadratic terms are not supported", line)
        found = "a new section" if kind == "section" else repr(word[:40])
        return self.text.error(f"expected {expected}, not {found}", line)

    def _refuse(self) -> None:
        cause = "only the objective, constraints, bounds and integer columns are supported"
        raise self.text.error(cause, self._peek().line)

    def _label(self) -> str | None:
        if self._peek().kind not in ("name", "number") or self._peek(1).kind != "colon":
            return None
        name, _ = self.ahead.popleft(), self.ahead.popleft()
        return name.word

    def _sign(self) -> float:
        sign = 1.0
        while self._peek().kind == "sign":
            sign *= -1 if self.ahead.popleft().word == "-" else 1
        return sign

    def _value(self, finite: bool = False) -> float:
        sign, token = self._sign(), self._take("number", "a number")
        return sign * self.draft.number(token.word, token.line, finite=finite)

    def _column(self) -> int:
        return self.draft.column(self._take("name", "a column's name").word)

    def _expression(self) -> tuple[dict[int, float], float]:
        """The coefficients by column, and the constant."""
        terms: dict[int, float] = defaultdict(float)
        constant, more = 0.0, self._peek().kind in ("sign", "number", "name")
        while more:
            factor = self._sign()
            if has_number := self._peek().kind == "number":
                factor *= self._value(finite=True)
            if has_number and self._peek().kind != "name":
                constant += factor
            else:
                terms[self._column()] += factor
            more = self._peek().kind == "sign"
        return terms, constant

    def _limit_before(self) -> dict[str, float]:
        """A leading ``value <=``, if there is one, as limits by "<" (upper) and ">" (lower)."""
        start = int(self._peek().kind == "sign")
        if self._peek(start).kind != "number" or self._peek(start + 1).kind != "relation":
            return {}
        value, relation = self._value(), self.ahead.popleft().word
        return dict.fromkeys(">" if "<" in relation else "<" if ">" in relation else "<>", value)

    def _limits(self, before: dict[str, float]) -> dict[str, float]:
        if before and self._peek().kind != "relation":
            return before
        _, relation, line = self._take("relation", "a sign, <=, >= or =")
        after = dict.fromkeys(relation.strip("=") or "<>", self._value())
        if before.keys() & after.keys():
            raise self.text.error("the two relations of a range must point the same way", line)
        return before | after

    def _row(self) -> None:
        draft, line, row = self.draft, self._peek().line, len(self.row_lower)
        name = self._label()
        if name in draft.rows:
            raise self.text.error(f"the row {name!r} is declared twice", line)
        name = name or f"c{row + 1}"
        while name in draft.rows:
            name += "_"
        before = self._limit_before()
        terms, constant = self._expression()
        limits = self._limits(before)
        if limits.get(">") == math.inf or limits.get("<") == -math.inf:
            raise self.text.error(f"the right-hand side of row {name!r} must be finite", line)
        draft.rows[name] = row
        self.row_lower.append(limits.get(">", -math.inf) - constant)
        self.row_upper.append(limits.get("<", math.inf) - constant)
        for column, value in terms.items():
            draft.add_entry(row, column, value, line)

    def _bound(self) -> None:
        line, before, column = self._peek().line, self._limit_before(), self._column()
        if not before and self._peek().word.lower() == "free":
            self.ahead.popleft()
            limits = {">": -math.inf, "<": math.inf}
        else:
            limits = self._limits(before)
        self.draft.set_bounds(column, limits.get(">"), limits.get("<"), line)

    def _integer(self) -> None:
        self.draft.integer.add(self._column())

    def _binary(self) -> None:
        draft, column = self.draft, self._column()
        draft.integer.add(column)
        draft.lower[column] = max(draft.lower.get(column, 0.0), 0.0)
        draft.upper[column] = min(draft.upper.get(column, 1.0), 1.0)
