"""How a two-stage problem is stored: one LP, and the entries of it that are random."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import reduce

import numpy as np
from scipy import sparse

from .arrays import check_count
from .factors import Discrete, Factor
from .risk import CVaR

MAX_SCENARIOS = 10_000_000  # beyond this a sample answers as well, and fits in memory
MAX_VALUES = 200_000_000  # scenarios times random entries
_LARGEST_PRINTED = 10**15  # a larger count is shown as a power of ten


class Kind(IntEnum):
    """The part of the LP that an entry is in."""

    COST = 0
    RHS = 1
    MATRIX = 2
    LOWER = 3
    UPPER = 4
    OFFSET = 5


# Kind, row and column, with 0 for an index that the kind lacks. Bounds are indexed by column.
Entry = tuple[int, int, int]


@dataclass(frozen=True, eq=False)
class Model:
    """Minimise ``offset + costs @ v`` subject to ``matrix @ v - slack = rhs`` and bounds.

    `lower` and `upper` bound ``(v, slack)``, so a row's sense and range are its slack's bounds.
    The first `n_first` columns and `m_first` rows are the first stage. Each factor gives the
    values of the next few `entries`, which are zero in the LP itself. `integer` lists the columns
    that must be whole. Under a `risk`, the first stage's last column is the CVaR's threshold.
    """

    costs: np.ndarray
    matrix: sparse.csr_array
    rhs: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    offset: float
    n_first: int
    m_first: int
    entries: np.ndarray
    factors: tuple[Factor, ...] = ()
    integer: tuple[int, ...] = ()
    risk: CVaR | None = None

    @property
    def is_integer(self) -> np.ndarray:
        return np.isin(np.arange(len(self.costs)), self.integer)

    @property
    def has_integer_recourse(self) -> bool:
        return max(self.integer, default=-1) >= self.n_first

    @property
    def is_discrete(self) -> bool:
        return all(isinstance(factor, Discrete) for factor in self.factors)

    @property
    def n_scenarios(self) -> int | float:
        return math.prod(map(len, self._discrete)) if self.is_discrete else math.inf

    @property
    def mass(self) -> float:
        """The sum of all scenarios' probabilities."""
        return math.prod(float(factor.probabilities.sum()) for factor in self._discrete)

    @property
    def has_fixed_recourse(self) -> bool:
        """Whether only h, T and the objective's constant are random."""
        kinds, _, columns = self.entries.T
        in_t = (kinds == Kind.MATRIX) & (columns < self.n_first)
        return bool((in_t | (kinds == Kind.RHS) | (kinds == Kind.OFFSET)).all())

    @property
    def is_linked(self) -> np.ndarray:
        """Which first-stage columns have an entry in T."""
        random = self.entries[self.entries[:, 0] == Kind.MATRIX, 2]
        linked = np.isin(
            np.arange(self.n_first), np.r_[self.matrix[self.m_first :].indices, random]
        )
        if self.risk:
            linked[-1] = True
        return linked

    @property
    def whole_size(self) -> int:
        """About how many entries, rows and columns the deterministic equivalent has."""
        first = self.matrix[: self.m_first].nnz + self.m_first + self.n_first
        every = self.matrix.nnz + len(self.lower) + int((self.entries[:, 0] == Kind.MATRIX).sum())
        return first + self.count_scenarios() * (every - first)

    @property
    def _discrete(self) -> list[Discrete]:
        return [factor for factor in self.factors if isinstance(factor, Discrete)]

    def count_scenarios(self) -> int:
        """The number of scenarios, which must be few enough to list."""
        advice = "solve a sample instead, with problem.sample(n) or --sample N"
        if not self.is_discrete:
            raise ValueError(f"a continuous distribution has no list of scenarios: {advice}")
        count = int(self.n_scenarios)
        if count > (limit := self.most_scenarios):
            size = (
                f"{count:,}" if count < _LARGEST_PRINTED else f"about 1e{round(math.log10(count))}"
            )
            raise ValueError(f"{size} scenarios exceed the limit of {limit:,}: {advice}")
        return count

    @property
    def most_scenarios(self) -> int:
        return min(MAX_SCENARIOS, MAX_VALUES // max(len(self.entries), 1))

    def check_sample_size(self, name: str, size: int) -> None:
        check_count(name, size)
        if size > self.most_scenarios:
            raise ValueError(f"{name}={size:,} exceeds the limit of {self.most_scenarios:,}")

    def probabilities(self) -> np.ndarray:
        self.count_scenarios()
        return reduce(np.kron, (factor.probabilities for factor in self._discrete), np.ones(1))

    def outcomes(self, scenarios: np.ndarray) -> list[np.ndarray]:
        """Each factor's outcome in these scenarios. The last factor varies fastest."""
        outcomes = []
        for factor in reversed(self._discrete):
            scenarios, outcome = np.divmod(scenarios, len(factor))
            outcomes.append(outcome)
        return outcomes[::-1]

    def realize(self, scenarios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """These scenarios' probabilities, and their values of the entries, a row each."""
        probabilities = np.ones(len(scenarios))
        values = np.empty((len(scenarios), len(self.entries)))
        start = 0
        for factor, outcome in zip(self._discrete, self.outcomes(scenarios), strict=True):
            probabilities *= factor.probabilities[outcome]
            values[:, start : start + factor.width] = factor.values[outcome]
            start += factor.width
        return probabilities, values

    def scenario_name(self, scenario: int) -> str:
        if len(self._discrete) == 1 and (names := self._discrete[0].names):
            return f"{scenario} ({names[scenario]})" if names[scenario] else str(scenario)
        return str(scenario)

    def with_scenarios(self, probabilities: np.ndarray, values: np.ndarray) -> "Model":
        return replace(self, factors=(Discrete(probabilities, values),))

    def expected(self) -> "Model":
        """The expected value problem: one scenario, with every entry at its mean."""
        mean = np.concatenate([np.empty(0), *(factor.mean() for factor in self.factors)])
        return self.with_scenarios(np.array([self.mass]), mean[None])

    def sample(self, size: int, random: np.random.Generator) -> "Model":
        """A Latin hypercube sample: each factor is stratified, and drawn independently."""
        draws = [
            factor.quantiles((random.permutation(size) + random.random(size)) / size)
            for factor in self.factors
        ]
        values = np.hstack([np.empty((size, 0)), *draws])
        return self.with_scenarios(np.full(size, self.mass / size), values)

    def value_of(self, entry: Entry) -> float:
        """What the LP itself holds at an entry."""
        kind, row, column = entry
        if kind == Kind.MATRIX:
            return float(self.matrix[row, column])
        if kind == Kind.OFFSET:
            return self.offset
        vector = {Kind.COST: self.costs, Kind.LOWER: self.lower, Kind.UPPER: self.upper}
        return float(self.rhs[row] if kind == Kind.RHS else vector[Kind(kind)][column])

    def with_values(self, entries: np.ndarray, values: np.ndarray) -> "Model":
        """A copy whose LP holds these values at these entries."""
        kinds, rows, columns = entries.T

        def changed(vector: np.ndarray, kind: Kind, index: np.ndarray) -> np.ndarray:
            vector = vector.copy()
            vector[index[kinds == kind]] = values[kinds == kind]
            return vector

        new, old, width = kinds == Kind.MATRIX, self.matrix.tocoo(), len(self.costs)
        kept = ~np.isin(old.row * np.int64(width) + old.col, rows[new] * width + columns[new])
        places = np.r_[old.row[kept], rows[new]], np.r_[old.col[kept], columns[new]]
        matrix = sparse.csr_array((np.r_[old.data[kept], values[new]], places), shape=old.shape)
        matrix.eliminate_zeros()
        return replace(
            self,
            costs=changed(self.costs, Kind.COST, columns),
            matrix=matrix,
            rhs=changed(self.rhs, Kind.RHS, rows),
            lower=changed(self.lower, Kind.LOWER, columns),
            upper=changed(self.upper, Kind.UPPER, columns),
            offset=float(changed(np.array([self.offset]), Kind.OFFSET, rows)[0]),
        )

    def with_factors(
        self, entries: Sequence[Entry] | np.ndarray, factors: Sequence[Factor]
    ) -> "Model":
        """This deterministic model, with these entries made random."""
        table = as_table(entries)
        cleared = self.with_values(table, np.zeros(len(table)))
        return replace(cleared, entries=table, factors=tuple(factors))

    def rescaled(self, rows: np.ndarray, units: np.ndarray, cost: float) -> "Model":
        """Multiply the rows by `rows` and the objective by `cost`; measure `v` in `units`."""
        bounds = np.r_[1 / units, rows]
        kinds, row, column = self.entries.T
        scales = np.where(np.isin(kinds, (Kind.COST, Kind.OFFSET)), cost, 1.0)
        for kind, scale, index in (
            (Kind.COST, units, column),
            (Kind.RHS, rows, row),
            (Kind.MATRIX, rows, row),
            (Kind.MATRIX, units, column),
            (Kind.LOWER, bounds, column),
            (Kind.UPPER, bounds, column),
        ):
            scales[kinds == kind] *= scale[index[kinds == kind]]
        ends = np.cumsum([factor.width for factor in self.factors], dtype=int)
        parts = zip(self.factors, np.split(scales, ends), strict=False)
        return replace(
            self,
            costs=self.costs * units * cost,
            matrix=sparse.csr_array(
                sparse.diags_array(rows) @ self.matrix @ sparse.diags_array(units)
            ),
            rhs=self.rhs * rows,
            lower=self.lower * bounds,
            upper=self.upper * bounds,
            offset=self.offset * cost,
            factors=tuple(factor.scaled(part) for factor, part in parts),
        )

    def relaxed(self) -> "Model":
        return replace(self, integer=())

    def times_cost(self, cost: float) -> "Model":
        """The model with its objective multiplied by `cost`."""
        return self.rescaled(np.ones(len(self.rhs)), np.ones(len(self.costs)), cost)


def as_table(entries: Sequence[Entry] | np.ndarray) -> np.ndarray:
    return np.array(entries, dtype=np.int64).reshape(-1, 3)
