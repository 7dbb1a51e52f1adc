"""Proofs that the demand does not fit, and the arcs that are to blame."""

from contextlib import suppress

import numpy as np

from .._modelling.values import Floats, Indices
from .._paths.oracle import PathOracle
from .congestion import LeastCongestion

_ROUNDING = 1e-12  # in a ratio of two sums of positive terms
_CONGESTION_TOL = 1e-3  # enough to tell the worst arcs from the crowded ones
_WORK = 3 * 10**8  # arcs scanned in the search for a smaller proof
_FEWEST_TRIALS = 15  # enough to halve the arcs several times, however large the network
_MOST_PASSES = 60  # for the least congestion, whose prices need not be exact
_MOST_TRIALS = 1000  # on small networks the overhead of a trial outweighs its scans


def bottlenecks(oracle: PathOracle, certificate: Floats) -> tuple[Indices, float]:
    """A few arcs whose capacities alone exclude the demand, dearest first, and a bound on scale.

    The first prices that prove infeasibility are spread over all crowded arcs. Those of the least
    congestion point at the worst ones. There are no arcs if the prices turn out to prove nothing.
    """
    scale = oracle.largest_scale(certificate)
    with suppress(TimeoutError, KeyboardInterrupt):
        focused = _congestion_prices(oracle)
        if (smaller := oracle.largest_scale(focused)) < scale:
            certificate, scale = focused, smaller
    if not scale < 1 - _ROUNDING:
        return np.zeros(0, np.intp), scale
    return _needed_arcs(oracle, certificate, scale)


def _congestion_prices(oracle: PathOracle) -> Floats:
    optional = np.where(np.isinf(oracle.unmet_costs), np.inf, 0.0)
    free = PathOracle(oracle.router, np.zeros_like(oracle.costs), oracle.capacities, optional)
    phase = LeastCongestion(free, free.cheapest(1 / free.capacities)[1])
    for _ in phase.passes(_CONGESTION_TOL, min(_trials(oracle), _MOST_PASSES)):
        pass
    return phase.best_prices


def _trials(oracle: PathOracle) -> int:
    return min(max(_WORK // oracle.router.work, _FEWEST_TRIALS), _MOST_TRIALS)


def _needed_arcs(oracle: PathOracle, prices: Floats, scale: float) -> tuple[Indices, float]:
    arcs = np.argsort(-prices, kind="stable")[: np.count_nonzero(prices)]
    scales = [scale]

    def suffice(subset: Indices) -> bool:
        if len(scales) > _trials(oracle):
            raise TimeoutError
        trial = np.zeros(len(prices))
        trial[subset] = prices[subset]
        scales.append(oracle.largest_scale(trial))
        return scales[-1] < 1 - _ROUNDING

    with suppress(TimeoutError, KeyboardInterrupt):
        size = len(arcs)
        while size > 1:  # try leaving out ever shorter runs of arcs, the cheapest first
            size = (min(size, len(arcs)) + 1) // 2
            for end in range(len(arcs), 0, -size):
                rest = np.delete(arcs, slice(max(end - size, 0), end))
                if len(rest) and suffice(rest):
                    arcs = rest
    return arcs, min(scales)
