"""What a share of the scenarios reports about a point. Its size need not grow with theirs."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

MAX_RAYS = 16  # in an answer: more of them are mostly alike, and swell the master


class Ray(NamedTuple):
    """A feasibility cut: `scenario` has recourse only at points with ``cut @ point <= 0``."""

    violation: float
    scenario: int
    cut: np.ndarray
    rows: np.ndarray  # its weights of the rows, if they are recorded


class Source(NamedTuple):
    """The row duals behind cuts: scenario `numbers[k]` gave ``weights[k] * rows[labels[k]]``."""

    numbers: np.ndarray
    groups: np.ndarray
    weights: np.ndarray
    labels: np.ndarray
    rows: np.ndarray


@dataclass(eq=False)
class Answer:
    """Sums over scenarios, weighted by probability.

    Attributes
    ----------
    cuts : ndarray
        A row for each group from `first_group` on. They are valid only if `has_cuts`.
    cost : float
        The recourse cost if `is_exact`, and otherwise a lower bound.
    terms : float
        The magnitude of the terms of an exact cost.
    is_judged : bool
        Whether every scenario's y has passed the checks, so that `cost` may be reported.
    work : float
        What the answer took, in the units of `work.py`.
    shortfall : float
        By how much a lower bound is expected to be too low.
    unbounded : int or None
        A possible scenario whose cost has no lower limit.
    decisions : list
        Scenarios' numbers and their judged y, if the share keeps those.
    """

    cuts: np.ndarray
    first_group: int = 0
    cost: float = 0.0
    terms: float = 0.0
    work: float = 0.0
    shortfall: float = 0.0
    is_judged: bool = True
    is_exact: bool = True
    has_cuts: bool = True
    rays: list[Ray] = field(default_factory=list)
    unbounded: int | None = None
    sources: list[Source] = field(default_factory=list)
    decisions: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)

    def add_rays(self, rays: Iterable[Ray]) -> None:
        """Keep the most violated of the distinct rays."""
        distinct = {ray.cut.tobytes(): ray for ray in reversed([*self.rays, *rays])}
        self.rays = sorted(distinct.values(), key=lambda ray: -ray.violation)[:MAX_RAYS]

    def add(self, other: "Answer") -> None:
        start = other.first_group - self.first_group
        self.cuts[start : start + len(other.cuts)] += other.cuts
        self.cost += other.cost
        self.terms += other.terms
        self.work += other.work
        self.sources += other.sources
        self.decisions += other.decisions
        self.is_judged &= other.is_judged
        self.shortfall += other.shortfall
        self.is_exact &= other.is_exact
        self.has_cuts &= other.has_cuts
        self.add_rays(other.rays)
        self.unbounded = other.unbounded if self.unbounded is None else self.unbounded
