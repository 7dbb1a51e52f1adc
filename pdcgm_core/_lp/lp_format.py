"""The CPLEX LP format, for linear models."""

import math
from collections import defaultdict, deque

from .._io.text import InputError, TextFile
from .draft import ModelDraft, first_reading
from .lp_tokens import OBJECTIVES, Scanner, Token, Writer, split, writer_of
from .model import LinearModel, with_default_names

_MIRRORED = {"<": ">", ">": "<", "": "<>"}  # the sides that a value before a relation limits


def is_lp_format(text: TextFile) -> bool:
    """Whether the file opens as an LP file does: with a backslash comment or an objective."""
    first = text.lines[0][1].lstrip()
    return first.startswith("\\") or first[:3].lower() in ("min", "max")


def parse_lp(text: TextFile) -> LinearModel:
    """The model of an LP file. Unnamed rows are called c1, c2, ... by their place."""
    writer = writer_of(text)
    # A tool's file that was edited by hand may follow only the rules of the format.
    writers = [writer, None] if writer else [None]
    return first_reading(_Reader(text, each) for each in writers)


class _Reader:
    """One attempt at a file, by recursive descent."""

    def __init__(self, text: TextFile, writer: Writer | None) -> None:
        self.text, self.writer = text, writer
        self.draft = ModelDraft(text)
        self.source = iter(Scanner(self.draft, writer))
        self.ahead = deque[Token]()
        self.bare: dict[str, Token] = {}  # odd names that stand without a coefficient
        self.certain: set[str] = set()  # names that stand where nothing else can
        self.row_names: list[str] = []
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []

    def read(self) -> LinearModel:
        if self._peek().kind != "section" or self._peek().word not in OBJECTIVES:
            raise self._unexpected("Minimize or Maximize")
        self.draft.maximize = self.ahead.popleft().word == "maximize"
        line = self._peek().line
        self._label()
        self.draft.costs, self.draft.offset = self._expression()
        if self.draft.offset and self.writer is Writer.PULP:
            doubt = "PuLP writes no constant, but a lone number in the objective is read as one"
            self.draft.note("constant", doubt, line)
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
        self._note_doubtful_names()
        defaults = [f"c{row + 1}" for row in range(len(self.row_names))]
        names = with_default_names(self.row_names, defaults)
        self.draft.rows = {name: row for row, name in enumerate(names)}
        return self.draft.finish(LinearModel, self.row_lower, self.row_upper)

    def _note_doubtful_names(self) -> None:
        """PuLP's ``2x`` is a name, but beside a column x it may be a later hand's product."""
        for word, token in self.bare.items():
            names = {part.word for part in split(word, token.line) if part.kind == "name"}
            if word not in self.certain and names and names <= self.draft.columns.keys():
                doubt = f"{word!r} is read as one name: put spaces in it if it is not"
                self.draft.note("name", doubt, token.line)

    def _peek(self, offset: int = 0) -> Token:
        while len(self.ahead) <= offset:
            self.ahead.append(next(self.source))
        return self.ahead[offset]

    def _take(self, kind: str, expected: str) -> Token:
        if self._peek().kind != kind:
            raise self._unexpected(expected)
        return self.ahead.popleft()

    def _unexpected(self, expected: str) -> InputError:
        kind, word, line, _ = self._peek()
        if word in ("[", "^"):
            return self.text.error("quadratic terms are not supported", line)
        found = "a new section" if kind == "section" else repr(word[:40])
        return self.text.error(f"expected {expected}, not {found}", line)

    def _refuse(self) -> None:
        cause = "only the objective, constraints, bounds and integer columns are supported"
        raise self.text.error(cause, self._peek().line)

    def _label(self) -> str:
        if self._peek().kind not in ("name", "number") or self._peek(1).kind != "colon":
            return ""
        name = self.ahead.popleft().word
        self.ahead.popleft()
        return name

    def _sign(self) -> float:
        sign = 1.0
        while self._peek().kind == "sign":
            if self.ahead.popleft().word == "-":
                sign = -sign
        return sign

    def _value(self, finite: bool = False) -> float:
        sign = self._sign()
        token = self._take("number", "a number")
        return sign * self.draft.number(token.word, token.line, finite=finite)

    def _at_name(self) -> bool:
        """Whether a column's name comes next. In a tool's file, inf or nan may be one."""
        token = self._peek()
        is_word = token.kind == "number" and token.word.isalpha()
        return token.kind == "name" or (is_word and self.writer is not None)

    def _column(self, is_certain: bool = True) -> int:
        token = self._peek()
        if not self._at_name() or (token.is_odd and not is_certain and self.writer != Writer.PULP):
            raise self._unexpected("a column's name")  # only PuLP leaves out a coefficient of 1
        if is_certain:
            self.certain.add(token.word)
        elif token.is_odd:
            self.bare.setdefault(token.word, token)
        return self.draft.column(self.ahead.popleft().word)

    def _expression(self) -> tuple[dict[int, float], float]:
        """The coefficients by column, and the constant."""
        terms: dict[int, float] = defaultdict(float)
        constant = 0.0
        more = self._peek().kind in ("sign", "number", "name")
        while more:
            factor = self._sign()
            has_number = self._peek().kind == "number" and not self._at_name()
            if has_number:
                factor *= self._value(finite=True)
            if has_number and not self._at_name():
                constant += factor
            else:
                terms[self._column(is_certain=has_number)] += factor
            more = self._peek().kind == "sign"
        return terms, constant

    def _limit_before(self) -> dict[str, float]:
        """A leading ``value <=``, if there is one, as limits by "<" (upper) and ">" (lower)."""
        start = int(self._peek().kind == "sign")
        if self._at_name() or self._peek(start).kind != "number":
            return {}
        if self._peek(start + 1).kind != "relation":
            return {}
        value = self._value()
        return dict.fromkeys(_MIRRORED[self.ahead.popleft().word.strip("=")], value)

    def _limits(self, before: dict[str, float]) -> dict[str, float]:
        if before and self._peek().kind != "relation":
            return before
        _, relation, line, _ = self._take("relation", "a sign, <=, >= or =")
        after = dict.fromkeys(relation.strip("=") or "<>", self._value())
        if before.keys() & after.keys():
            raise self.text.error("the two relations of a range must point the same way", line)
        return before | after

    def _row(self) -> None:
        draft, line, row = self.draft, self._peek().line, len(self.row_lower)
        name = self._label()
        if name in draft.rows:
            raise self.text.error(f"the row {name!r} is declared twice", line)
        before = self._limit_before()
        terms, constant = self._expression()
        limits = self._limits(before)
        if self.writer is Writer.PULP and (constant or not terms):
            doubt = "PuLP writes no constant, but a lone number in this row is read as one"
            draft.note("constant", doubt, line)
        if limits.get(">") == math.inf or limits.get("<") == -math.inf:
            raise self.text.error("the right-hand side of this row must be finite", line)
        if name:
            draft.rows[name] = row
        self.row_names.append(name)
        self.row_lower.append(limits.get(">", -math.inf) - constant)
        self.row_upper.append(limits.get("<", math.inf) - constant)
        for column, value in terms.items():
            draft.add_entry(row, column, value, line)

    def _bound(self) -> None:
        line = self._peek().line
        before = self._limit_before()
        column = self._column()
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
