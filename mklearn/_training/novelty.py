"""The normalisation under which a one-class SVM's weights mean something.

The weights maximise the margin from the origin. Under any other divisor, a wide Gaussian wins by
its constant part alone. Here each kernel alone has the same margin, so a kernel gains weight only
where it is dense on the rows that the others find sparse.
"""

from collections import defaultdict
from typing import Any

import numpy as np

from .._data.sampling import fixed_sample
from .._gram.gram_set import GramSet
from .._kernels.crew import Crew
from .._kernels.loops import METRICS
from .problem import Svm
from .svm import improve

_MOST_ROWS = 1000  # a fixed sample of this many gives the margins
_ACCURACY = 1e-4  # of a squared margin, and of the kernel's variance
_LEAST_MARGIN = 1e-6  # of the kernel's variance: a squared margin below this counts as none
_EXCESS_A_NU = 2  # the share of support vectors may pass nu by this many times nu,
_MOST_EXCESS = 0.1  # and by at most this


def with_unit_margins(gram: GramSet, svm: Svm, crew: Crew, *, prune: bool) -> GramSet:
    """The kernels, scaled from unit variance to unit margin. A kernel that has none gets a zero.

    The share of support vectors bounds the false alarms under leave-one-out. With `prune`, a kernel
    so narrow that this share is far above nu gets a zero too, unless it is the best of its family.
    """
    sample = fixed_sample(len(svm.rows), _MOST_ROWS)
    nu = svm.total / svm.upper.sum()
    svm = svm.part(sample, nu * svm.upper[sample].sum())
    alive = np.flatnonzero(gram.scales)
    squares, shares = np.zeros((2, len(gram.kernels)))
    found = crew.map(lambda k, crew: _alone(gram, k, svm, crew), alive.tolist())
    squares[alive], shares[alive] = np.reshape(found, (-1, 2)).T
    usable = squares > _LEAST_MARGIN
    if not usable.any():  # half-spaces around centred data, say
        return gram
    families: dict[Any, list[int]] = defaultdict(list)
    for k, kernel in enumerate(gram.kernels):
        if prune and usable[k] and kernel.kind in METRICS and kernel.gamma is not None:
            families[kernel.kind, kernel.columns].append(k)
    allowed = nu + min(_EXCESS_A_NU * nu, _MOST_EXCESS)
    for members in families.values():
        usable[members] = shares[members] <= max(allowed, shares[members].min())
    return gram.scaled(usable * gram.scales / np.where(usable, squares, 1.0))


def _alone(gram: GramSet, k: int, svm: Svm, crew: Crew) -> tuple[float, float]:
    """One kernel's squared margin, and the share of the rows that support it."""
    kernel = gram.principal_block(np.arange(len(gram.kernels)) == k, svm.rows, crew)
    constant = gram.constants[k] * gram.scales[k]
    alpha = svm.fill(-kernel.mean(axis=0), 0.0)
    while True:
        values = kernel @ alpha
        square = alpha @ values / svm.total**2 + constant
        allowed = _ACCURACY * np.clip(square, _LEAST_MARGIN, 1.0) * svm.total**2
        alpha = improve(svm, kernel, alpha, -values, allowed, 0, crew)
        # The accuracy was set by the margin at the start, which may have been far too large.
        last, square = square, alpha @ kernel @ alpha / svm.total**2 + constant
        if square <= _LEAST_MARGIN or square > last / 2:
            return square, svm.upper[alpha > 0].sum() / svm.upper.sum()
