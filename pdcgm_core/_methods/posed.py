"""What a method is given, and what it must offer."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from .._ipm.form import Form
from .._proof.evidence import Point
from .restricted import Restricted
from .standardiser import Standardiser

_STUCK = 1e-2


class NoOptimum(Exception):
    """The restricted master is unbounded, or too ill-conditioned to solve."""


class Goal(NamedTuple):
    """What the loop knows and wants when it asks for a point."""

    tolerance: float  # the paper's ε
    gap: float  # absolute; infinite at first
    bound: float
    cost_size: float  # the objective's magnitude
    zero: float  # objectives below this count as zero
    duals: np.ndarray  # the last query, on all rows
    best_duals: np.ndarray
    deadline: float

    @property
    def is_stuck(self) -> bool:
        """Whether ε has fallen far below the gap, because the last queries brought nothing."""
        return self.tolerance * self.cost_size < _STUCK * self.gap

    def wanted_gap(self, objective: float) -> float:
        proven = abs(self.bound) if self.bound > -np.inf else 0.0
        return self.tolerance * max(abs(objective), proven, self.zero)


@dataclass
class Posed:
    """The restricted master with a penalty on each row's violation, and an oracle's curvature."""

    restricted: Restricted
    standardiser: Standardiser
    penalties: np.ndarray
    bend: Callable[[Form], Form]

    @cached_property
    def form(self) -> Form:
        return self.bend(self.standardiser.form(self.penalties))


class Method(Protocol):
    def next_point(self, posed: Posed, goal: Goal) -> Point:
        """Good primal values and the duals to query. Raises NoOptimum if there are none."""
