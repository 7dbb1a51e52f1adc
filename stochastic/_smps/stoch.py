"""The stoch file: INDEP, BLOCKS and SCENARIOS sections."""

import math
import warnings
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from pdcgm_core import InputError

from .._modelling.factors import Continuous
from .._modelling.model import Entry
from .entries import CoreNames, Target
from .lines import data_lines, is_header, parse_fields

_SECTIONS = ("INDEP", "BLOCKS", "SCENARIOS")
_MODES = ("REPLACE", "ADD", "MULTIPLY")
_UNSUPPORTED = {
    "CHANCE": "chance constraints are",
    "ICC": "integrated chance constraints are",
    "NODES": "NODES sections are",
    "DISTRIB": "DISTRIB sections are",
    "SIMPLE": "SIMPLE recourse sections are",
    "ROBUST": "ROBUST sections are",
    "PLINQUAD": "PLINQUAD sections are",
}
_KEYWORDS = ("STOCH", "NAME", *_SECTIONS, *_UNSUPPORTED)


@dataclass
class Source:
    """One independent factor as the file lists it. `lines` says where each entry first occurs."""

    label: str
    line: int
    lines: dict[Entry, int] = field(default_factory=dict)
    probabilities: list[float] = field(default_factory=list)
    changes: list[dict[Entry, float]] = field(default_factory=list)
    parents: list[int] = field(default_factory=list)
    names: dict[str, int] = field(default_factory=dict)
    continuous: Continuous | None = None

    def add_outcome(self, probability: float, parent: int = -1) -> None:
        self.probabilities.append(probability)
        self.changes.append({})
        self.parents.append(parent)


class StochReader:
    """Reads a file into its sources."""

    def __init__(self, names: CoreNames, periods: tuple[str, ...]) -> None:
        self.names, self.text, self.line = names, names.text, 0
        self.periods = {"", *(period.upper() for period in periods)}
        self.section, self.distribution, self.mode = "", "", ""
        self.sources: dict[Hashable, Source] = {}
        self.open: Source | None = None  # the block or scenario list that data lines extend
        self.strange_period = ""

    def read(self) -> list[Source]:
        for number, line in data_lines(self.text):
            self.line = number
            if is_header(line, _KEYWORDS, self.names.columns):
                self._header(line.upper().split())
            elif self.section == "INDEP":
                self._independent(*parse_fields(line, self._independent_fields))
            elif self.section:
                self._outcome_line(line)
            else:
                word = line.split()[0][:40]
                raise self._error(f"expected INDEP, BLOCKS or SCENARIOS, not {word!r}")
        self.names.check_rhs_names()
        if self.strange_period:
            warnings.warn(self.strange_period, stacklevel=4)
        return list(self.sources.values())

    def _error(self, cause: str) -> InputError:
        return self.text.error(cause, self.line)

    def _header(self, words: list[str]) -> None:
        keyword, *options = words
        if keyword in _UNSUPPORTED:
            raise self._error(f"{_UNSUPPORTED[keyword]} not supported")
        self.section, self.open = keyword if keyword in _SECTIONS else "", None
        if not self.section:
            return
        self.mode = options.pop() if options and options[-1] in _MODES else "REPLACE"
        self.distribution = " ".join(options) or "DISCRETE"
        known = ("DISCRETE", "UNIFORM", "NORMAL") if keyword == "INDEP" else ("DISCRETE",)
        if self.distribution not in known:
            raise self._error(
                f"{keyword} {self.distribution[:40]} is not supported, only {', '.join(known)}"
            )

    def _source(self, key: Hashable, label: str) -> Source:
        if key not in self.sources:
            self.sources[key] = Source(label, self.line)
        return self.sources[key]

    def _probability(self, word: str) -> float:
        numerator, slash, denominator = word.partition("/")
        probability = self.text.number(numerator, self.line, "probability")
        if slash:
            divisor = self.text.number(denominator, self.line, "probability's denominator")
            if not (divisor and math.isfinite(probability / divisor)):
                raise self._error(f"the probability {word[:40]} divides by zero")
            probability /= divisor
        if probability < 0:
            raise self._error(f"the probability {word} is negative")
        return probability

    def _check_period(self, words: list[str]) -> None:
        period = " ".join(" ".join(words).split())
        if period.upper() not in self.periods and not self.strange_period:
            note = f"the period {period[:40]!r} is not in the time file, and is ignored"
            self.strange_period = f"{self.text.path}:{self.line}: {note}"

    def _combined(self, target: Target, value: float) -> float:
        if self.mode == "REPLACE":
            return value
        return target.core + value if self.mode == "ADD" else target.core * value

    def _set(self, source: Source, target: Target, value: float) -> None:
        changes = self.names.changes(target, self._combined(target, value), self.line)
        for entry, new in changes.items():
            if source.changes[-1].setdefault(entry, new) != new:
                raise self._error(f"{self.names.describe(entry)} has two values in one outcome")
            source.lines.setdefault(entry, self.line)

    def _value(self, word: str) -> float:
        return self.text.number(word, self.line, finite=False)

    def _independent_fields(self, fields: list[str]) -> tuple[Target, str, float, list[str]]:
        if self.names.is_bound(fields):
            target, rest = self.names.bound(fields, self.line)
        elif len(fields) > 1:
            target, rest = self.names.entry(fields[0], fields[1], self.line), fields[2:]
        if len(fields) < 4 or len(rest) < 2:
            raise self._error("an INDEP line needs two names, a value and a probability")
        return target, " ".join(fields[: -len(rest)]), self._value(rest[0]), rest[1:]

    def _independent(self, target: Target, label: str, value: float, rest: list[str]) -> None:
        self._check_period(rest[:-1])
        source = self._source(target.entries or label, label)
        if source.continuous or (source.changes and self.distribution != "DISCRETE"):
            raise self._error(f"{label} already has a distribution")
        if self.distribution == "DISCRETE":
            source.add_outcome(self._probability(rest[-1]))
            self._set(source, target, value)
        else:
            source.continuous = self._continuous(target, value, self._value(rest[-1]))
            source.lines = dict.fromkeys(target.entries, self.line)

    def _continuous(self, target: Target, first: float, second: float) -> Continuous:
        """NORMAL gives a mean and a variance, and UNIFORM the two ends."""
        normal = self.distribution == "NORMAL"
        if target.range_sense:
            raise self._error("a range must have a discrete distribution")
        if second < (0 if normal else first):
            raise self._error("the variance is negative" if normal else "the interval is reversed")
        center = self._combined(target, first if normal else (first + second) / 2)
        spread = math.sqrt(second) if normal else (second - first) / 2
        spread *= target.core if self.mode == "MULTIPLY" else 1.0
        if not math.isfinite(center + spread):
            raise self._error("the distribution's parameters must be finite")
        signs = np.full(len(target.entries), target.sign)
        return Continuous(signs * center, signs * spread, normal)

    def _outcome_line(self, line: str) -> None:
        words = line.split()
        opener = "BL" if self.section == "BLOCKS" else "SC"
        is_entry = words[0] in self.names.columns and words[1:] and self.names.is_row(words[1])
        if words[0].upper() == opener and not is_entry:
            self.open = parse_fields(line, self._block if opener == "BL" else self._scenario)
        elif self.open is None:
            raise self._error(f"expected a line that starts with {opener}, not {words[0][:40]!r}")
        else:
            for target, value in parse_fields(line, self._pairs):
                self._set(self.open, target, value)

    def _block(self, fields: list[str]) -> Source:
        if len(fields) < 3:
            raise self._error("a BL line needs a name, a period and a probability")
        probability = self._probability(fields[-1])
        # Names and periods may both hold spaces, so the name is what precedes a known period.
        words = " ".join(fields[1:-1]).split()
        splits = (k for k in range(1, len(words)) if " ".join(words[k:]).upper() in self.periods)
        split = next(splits, max(len(words) - 1, 1))
        self._check_period(words[split:])
        name = " ".join(words[:split])
        source = self._source(("BL", name), f"block {name}")
        source.add_outcome(probability, 0 if source.changes else -1)
        return source

    def _scenario(self, fields: list[str]) -> Source:
        if len(fields) < 4:
            raise self._error("an SC line needs a name, a parent, a probability and a period")
        source = self._source("SC", "the scenarios")
        name, parent = fields[1].strip("'\""), fields[2].strip("'\"")
        if parent not in source.names and parent.upper() != "ROOT":
            raise self._error(f"unknown parent scenario {parent[:40]!r}")
        if name in source.names:
            raise self._error(f"the scenario {name!r} is declared twice")
        source.add_outcome(self._probability(fields[3]), source.names.get(parent, -1))
        source.names[name] = len(source.names)
        self._check_period(fields[4:])
        return source

    def _pairs(self, fields: list[str]) -> list[tuple[Target, float]]:
        if self.names.is_bound(fields):
            target, rest = self.names.bound(fields, self.line)
            if len(rest) != 1:
                raise self._error("a bound needs a type, a set, a column and a value")
            return [(target, self._value(rest[0]))]
        if len(fields) not in (3, 5):
            raise self._error("expected a name, then one or two pairs of row and value")
        values = [self._value(word) for word in fields[2::2]]
        targets = [self.names.entry(fields[0], row, self.line) for row in fields[1::2]]
        return list(zip(targets, values, strict=True))
