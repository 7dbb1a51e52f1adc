"""First relevances, from what each coordinate explains of the target by itself."""

import itertools

import numpy as np
from scipy import special

from .._data.encoding import NO_CAP
from .sample import Sample

_FALSE_ALARMS = 0.1  # the chance that any coordinate of a useless view stands out
_WEAK = 20.0  # a view that explains a smaller χ² than this keeps nearly equal relevances


def screened_relevances(sample: Sample) -> np.ndarray:
    """Half of each view's squared distance goes to the coordinates that stand out from chance.

    Among thousands of columns, gradient steps alone would not find the few that matter.
    """
    weights, relevances = sample.weights, np.ones(len(sample.table))
    targets = sample.targets - np.average(sample.targets, axis=0, weights=weights)
    weighted = weights[:, None] * targets
    variance = np.vdot(weighted, targets) / weights.sum() or 1.0
    centred = sample.table - (sample.table @ weights / weights.sum())[:, None]
    spreads = np.einsum("ji,ji,i->j", centred, centred, weights)
    explained = ((centred @ weighted) ** 2).sum(axis=1) / np.where(spreads > 0, spreads, np.inf)
    freedom = np.ones(len(explained))
    for j in np.flatnonzero(sample.caps < NO_CAP):
        levels = np.unique(sample.table[j], return_inverse=True)[1]
        sizes = np.bincount(levels, weights)
        explained[j] = sum((np.bincount(levels, each) ** 2 / sizes).sum() for each in weighted.T)
        freedom[j] = len(sizes) - 1
    for first, end in itertools.pairwise(sample.edges):
        own = slice(first, end)
        chance = special.chdtri(np.maximum(freedom[own], 1), _FALSE_ALARMS / max(end - first, 1))
        excess = np.maximum(explained[own] / variance - chance, 0.0)
        relevances[own] = np.sqrt(1 + len(excess) * excess / (excess.sum() + _WEAK))
    return relevances
