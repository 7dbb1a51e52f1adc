"""Scenarios as users write them, and their conversion to factors."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from .arrays import differences
from .factors import Discrete, check_totals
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


def add_factors(model: Model, factors: Mapping[str, Sequence[Scenario]], rescale: bool) -> Model:
    """Make a deterministic model random, by independent lists of outcomes with a label each."""
    parts = _second_stage_parts(model)
    owners: dict[Entry, str] = {}
    converted = []
    for label, outcomes in factors.items():
        probabilities = _probabilities(label, outcomes)
        changes = [_changes(f"{label}[{k}]", one, parts) for k, one in enumerate(outcomes)]
        entries, values = tabulate(model, changes)
        for entry in entries:
            if owners.setdefault(entry, label) != label:
                raise ValueError(f"{owners[entry]} and {label} both change the same entry")
        converted.append(Discrete(probabilities, values, tuple(one.name for one in outcomes)))
    return model.with_factors(list(owners), check_totals(converted, list(factors), rescale))


def tabulate(
    model: Model, changes: Sequence[Mapping[Entry, float]], parents: Sequence[int] = ()
) -> tuple[list[Entry], np.ndarray]:
    """The entries that any outcome changes, and a row of their values for each outcome.

    An outcome starts as a copy of its parent, which is an earlier one or -1 for the model.
    """
    entries = list(dict.fromkeys(entry for change in changes for entry in change))
    if len(changes) * len(entries) > MAX_VALUES:
        raise ValueError(
            f"{len(changes):,} outcomes of {len(entries):,} random entries "
            f"exceed the limit of {MAX_VALUES:,} values"
        )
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


def _second_stage_parts(model: Model) -> dict[str, tuple[Kind, Any, int, int]]:
    """For each field of a scenario: its kind, its base values, and its first row and column."""
    m, n, end = model.m_first, model.n_first, len(model.costs)
    return {
        "h": (Kind.RHS, model.rhs[m:], m, 0),
        "T": (Kind.MATRIX, model.matrix[m:, :n], m, 0),
        "W": (Kind.MATRIX, model.matrix[m:, n:], m, n),
        "q": (Kind.COST, model.costs[n:], 0, n),
        "y_lower": (Kind.LOWER, model.lower[n:end], 0, n),
        "y_upper": (Kind.UPPER, model.upper[n:end], 0, n),
    }


def _changes(
    label: str, scenario: Scenario, parts: Mapping[str, tuple[Kind, Any, int, int]]
) -> dict[Entry, float]:
    changes: dict[Entry, float] = {}
    for field, (kind, base, row, column) in parts.items():
        if (change := getattr(scenario, field)) is None:
            continue
        infinity = {Kind.LOWER: -np.inf, Kind.UPPER: np.inf}.get(kind)
        for index, value in differences(f"{label}.{field}", change, base, infinity).items():
            down = index[0] if kind in (Kind.RHS, Kind.MATRIX) else 0
            across = 0 if kind == Kind.RHS else index[-1]
            changes[kind, row + down, column + across] = value
    return changes
