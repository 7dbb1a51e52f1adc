"""Proofs that the demand does not fit, and the arcs that are to blame."""

import math
from contextlib import suppress

import numpy as np

from ._oracle import PathOracle
from ._problem import Floats, Indices

_ROUNDING = 1e-12
_MAX_SINGLE_TRIALS = 24


def largest_scale(oracle: PathOracle, prices: Floats) -> float:
    """A multiple of the demand above which no flow fits.

    At any prices, a feasible flow pays at most what all capacity is worth, and at least what
    the cheapest paths cost.
    """
    least = float(oracle.demands @ oracle.cheapest(prices, 0.0, cost_weight=0.0)[0])
    return oracle.worth(prices) / least if least > 0 else math.inf


def bottlenecks(oracle: PathOracle, prices: Floats) -> tuple[Indices, float]:
    """A few arcs whose capacities alone exclude the demand, dearest first, and a bound on scale.

    `prices` is a certificate. It has small entries on many arcs that the proof does not need.
    """
    arcs = np.argsort(-prices, kind="stable")[: np.count_nonzero(prices)]
    scales = [1.0]

    def suffice(subset: Indices) -> bool:
        trial = np.zeros(len(prices))
        trial[subset] = prices[subset]
        scales.append(largest_scale(oracle, trial))
        return scales[-1] < 1 - _ROUNDING

    with suppress(TimeoutError, KeyboardInterrupt):
        too_few = 0
        while too_few < len(arcs) - 1:
            size = min(2 * too_few + 1, (too_few + len(arcs)) // 2)
            if suffice(arcs[:size]):
                arcs = arcs[:size]
            else:
                too_few = size
        for arc in arcs[::-1] if len(arcs) <= _MAX_SINGLE_TRIALS else ():
            if suffice(arcs[arcs != arc]):
                arcs = arcs[arcs != arc]
    return arcs, min(scales)
