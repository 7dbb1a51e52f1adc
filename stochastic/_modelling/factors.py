"""Independent sources of randomness, each of which sets a few entries of the LP."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

PROBABILITY_TOL = 1e-6  # files print probabilities to about six digits
_LEAST_TAIL = 1e-16  # keeps a normal quantile finite


@dataclass(frozen=True, eq=False)
class Discrete:
    """Finitely many outcomes, each a row of `values`."""

    probabilities: np.ndarray
    values: np.ndarray
    names: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.probabilities)

    @property
    def width(self) -> int:
        return self.values.shape[1]

    def mean(self) -> np.ndarray:
        possible = self.probabilities > 0  # an infinite bound times zero is not a number
        return np.average(self.values[possible], axis=0, weights=self.probabilities[possible])

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        cumulative = np.cumsum(self.probabilities)
        return self.values[np.searchsorted(cumulative[:-1], levels * cumulative[-1], "right")]

    def scaled(self, scales: np.ndarray) -> "Discrete":
        return replace(self, values=self.values * scales)


@dataclass(frozen=True, eq=False)
class Continuous:
    """``center + spread * z``, where z is standard normal or uniform on [-1, 1]."""

    center: np.ndarray
    spread: np.ndarray
    normal: bool

    @property
    def width(self) -> int:
        return len(self.center)

    def mean(self) -> np.ndarray:
        return self.center

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        inside = np.clip(levels, _LEAST_TAIL, 1 - _LEAST_TAIL)
        standard = special.ndtri(inside) if self.normal else 2 * inside - 1
        return self.center + np.outer(standard, self.spread)

    def scaled(self, scales: np.ndarray) -> "Continuous":
        return replace(self, center=self.center * scales, spread=self.spread * scales)


Factor = Discrete | Continuous


def check_totals(factors: Sequence[Factor], labels: Sequence[str], rescale: bool) -> list[Factor]:
    """Rescale each factor's probabilities to sum to one, or warn once if they do not."""
    checked, wrong = list(factors), []
    for index, (factor, label) in enumerate(zip(factors, labels, strict=True)):
        if not isinstance(factor, Discrete):
            continue
        total = factor.probabilities.sum()
        if rescale:
            checked[index] = replace(factor, probabilities=factor.probabilities / total)
        elif abs(total - 1) > PROBABILITY_TOL:
            wrong.append(f"the probabilities of {label} sum to {total:.8g}")
    if wrong:
        others = f" (and {len(wrong) - 1} more are off)" if len(wrong) > 1 else ""
        advice = "they are used as written unless you pass rescale=True or --rescale"
        warnings.warn(f"{wrong[0]}{others}: {advice}", stacklevel=4)
    return checked
