"""Scenarios as users write them, and their conversion to factors."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from pdcgm_core import Axis

from .arrays import differences
from .factors import Discrete
from .model import MAX_VALUES, Entry, Kind, Model


@dataclass(frozen=True, eq=False)
class Scenario:
    """One outcome: its probability, and how its second stage differs from the problem's own.

    Parameters
    ----------
    probability : float
    h, q, y_lower, y_upper : dict or array_like, optional
        New values by index, as in ``{2: 7.5}``, or the whole new vector.
    T, W : dict, array_like or sparse array, optional
        New values by row and column, as in ``{(0, 2): 7.5}``, or the whole new matrix.
    name : str, optional
        What messages call it.
    """

    probability: float
    _: KW_ONLY
    h: Any = None
    T: Any = None
    W: Any = None
    q: Any = None
    y_lower: Any = None
    y_upper: Any = None
    name: str = ""


class Axes(NamedTuple):
    """The axes of a problem's arrays."""

    x: Axis
    y: Axis
    first_rows: Axis
    second_rows: Axis


class Part(NamedTuple):
    """An array that scenarios may change: its kind, values, first row and column, and axes."""

    kind: Kind
    base: Any
    row: int
    column: int
    axes: tuple[Axis, ...]

    @property
    def infinity(self) -> float | None:
        """The infinity that its entries may have."""
        return {Kind.LOWER: -np.inf, Kind.UPPER: np.inf}.get(self.kind)

    def aligned(self, name: str, values: Any) -> Any:
        return self.axes[0].align(name, values, *self.axes[1:])

    def entry(self, index: tuple[int, ...]) -> Entry:
        down = index[0] if self.kind in (Kind.RHS, Kind.MATRIX) else 0
        across = 0 if self.kind == Kind.RHS else index[-1]
        return self.kind, self.row + down, self.column + across


def second_stage_parts(model: Model, axes: Axes) -> dict[str, Part]:
    """The part that each field of a scenario changes."""
    m, n, end = model.m_first, model.n_first, len(model.costs)
    return {
        "h": Part(Kind.RHS, model.rhs[m:], m, 0, (axes.second_rows,)),
        "T": Part(Kind.MATRIX, model.matrix[m:, :n], m, 0, (axes.second_rows, axes.x)),
        "W": Part(Kind.MATRIX, model.matrix[m:, n:], m, n, (axes.second_rows, axes.y)),
        "q": Part(Kind.COST, model.costs[n:], 0, n, (axes.y,)),
        "y_lower": Part(Kind.LOWER, model.lower[n:end], 0, n, (axes.y,)),
        "y_upper": Part(Kind.UPPER, model.upper[n:end], 0, n, (axes.y,)),
    }


def list_outcomes(
    label: str, outcomes: Sequence[Scenario], model: Model, parts: Mapping[str, Part]
) -> tuple[list[Entry], Discrete]:
    """The entries that the outcomes change, and the factor that gives their values."""
    probabilities = _probabilities(label, outcomes)
    changes = [_changes(f"{label}[{k}]", one, parts) for k, one in enumerate(outcomes)]
    entries, values = tabulate(model, changes)
    return entries, Discrete(probabilities, values, tuple(one.name for one in outcomes))


def check_table_size(n_outcomes: int, n_entries: int) -> None:
    if n_outcomes * n_entries > MAX_VALUES:
        raise ValueError(
            f"{n_outcomes:,} outcomes of {n_entries:,} random entries "
            f"exceed the limit of {MAX_VALUES:,} values"
        )


def tabulate(
    model: Model, changes: Sequence[Mapping[Entry, float]], parents: Sequence[int] = ()
) -> tuple[list[Entry], np.ndarray]:
    """The entries that any outcome changes, and a row of their values for each outcome.

    An outcome starts as a copy of its parent, which is an earlier one or -1 for the model.
    """
    entries = list(dict.fromkeys(entry for change in changes for entry in change))
    check_table_size(len(changes), len(entries))
    position = {entry: index for index, entry in enumerate(entries)}
    values = np.tile([model.value_of(entry) for entry in entries], (len(changes), 1))
    for index, change in enumerate(changes):
        if parents and parents[index] >= 0:
            values[index] = values[parents[index]]
        values[index, [position[entry] for entry in change]] = list(change.values())
    return entries, values


def _probabilities(label: str, outcomes: Sequence[Scenario]) -> np.ndarray:
    for index, outcome in enumerate(outcomes):
        if not isinstance(outcome, Scenario):
            raise TypeError(f"{label}[{index}] must be a Scenario, not {type(outcome).__name__}")
        chance = outcome.probability
        if not (isinstance(chance, numbers.Real) and 0 <= float(chance) < math.inf):
            raise ValueError(f"{label}[{index}] has the probability {chance!r}")
    probabilities = np.array([outcome.probability for outcome in outcomes], dtype=float)
    if not probabilities.any():
        raise ValueError(f"{label} needs an outcome of positive probability")
    return probabilities


def _changes(label: str, scenario: Scenario, parts: Mapping[str, Part]) -> dict[Entry, float]:
    changes: dict[Entry, float] = {}
    for field, part in parts.items():
        if (change := getattr(scenario, field)) is None:
            continue
        name = f"{label}.{field}"
        change = part.aligned(name, change)
        for index, value in differences(name, change, part.base, part.infinity).items():
            changes[part.entry(index)] = value
    return changes
