"""Conditional value at risk."""

import numbers
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class CVaR:
    """The objective ``(1 - weight) * mean + weight * CVaR`` of the total cost.

    Parameters
    ----------
    level : float, default=0.95
        The CVaR is the mean of the worst ``1 - level`` of the outcomes: the highest costs, or
        the lowest profits of a maximisation.
    weight : float, default=0.5
    """

    level: float = 0.95
    weight: float = 0.5

    def __post_init__(self) -> None:
        if not (isinstance(self.level, numbers.Real) and 0 <= self.level < 1):
            raise ValueError(f"level must be at least 0 and below 1, not {self.level!r}")
        if not (isinstance(self.weight, numbers.Real) and 0 <= self.weight <= 1):
            raise ValueError(f"weight must be from 0 to 1, not {self.weight!r}")


def effective(risk: CVaR | None) -> CVaR | None:
    """None for a risk that is only the mean."""
    if risk is not None and not isinstance(risk, CVaR):
        raise TypeError(f"risk must be a CVaR or None, not {type(risk).__name__}")
    return risk if risk and risk.weight and risk.level else None


def tail_weight(risk: CVaR, mass: float) -> float:
    """What a scenario's cost beyond the threshold counts, for each unit of its probability."""
    return risk.weight / ((1 - risk.level) * mass)


def risk_weights(risk: CVaR | None, costs: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """The weights with which these costs enter the objective."""
    if risk is None:
        return probabilities
    order = np.argsort(-costs, kind="stable")
    in_tail = np.cumsum(probabilities[order]) * tail_weight(risk, probabilities.sum())
    weights = (1 - risk.weight) * probabilities
    weights[order] += np.diff(np.minimum(in_tail, risk.weight), prepend=0.0)
    return weights
