"""From coarse to fine: smaller copies of the SVMs, whose answers start the larger ones."""

from dataclasses import replace

import numpy as np

from .._data.sampling import fixed_sample
from .oracle import Model
from .problem import Svm
from .working_set import Trainer

_THINNING = 4  # a level has one row in so many of the next
_MOST_COLD = 1000  # rows of an SVM that starts from nothing
_LEAST_CLASS = 50  # rows that a class keeps, however rare it is
_MOSTLY_FREE = 0.7  # of the support vectors
_FREE_GROWTH = 0.5  # the free support vectors grow about as this power of the rows
_PENALTY_GROWTH = 0.5  # a sample's C rises as this power of the thinning, to keep like weights


def levels(svms: list[Svm]) -> list[list[Svm]]:
    """The SVMs on ever more of their rows. The last level is the SVMs themselves."""
    found = [svms]
    while max(len(svm.rows) for svm in found[0]) > _MOST_COLD:
        found.insert(0, [_thinned(svm) for svm in found[0]])
    return found


def _thinned(svm: Svm) -> Svm:
    """A class keeps the same rows in each of its pairs, and its share of the penalties."""
    kept, factors = [], np.ones(len(svm.rows))
    for own in svm.classes:
        kept.append(own[fixed_sample(len(own), max(len(own) // _THINNING, _LEAST_CLASS))])
        factors[own] = len(own) / len(kept[-1]) / _THINNING * _THINNING**_PENALTY_GROWTH
    scaled = replace(svm, lower=svm.lower * factors, upper=svm.upper * factors)
    chosen = np.sort(np.concatenate(kept))
    return scaled.part(chosen, svm.total * scaled.upper[chosen].sum() / svm.upper.sum())


def carried_over(model: Model, coarse: list[Svm], trainer: Trainer) -> Model:
    """A coarse level's model, judged on the trainer's rows. Its alphas may be infeasible there."""
    alphas = {}
    for s, (small, svm) in enumerate(zip(coarse, trainer.svms, strict=True)):
        alphas[s] = np.zeros(len(svm.rows))
        growth = svm.total / small.total if svm.total else 1.0
        alphas[s][np.searchsorted(svm.rows, small.rows)] = growth * model.alphas[s]
    trainer.images.move(alphas, trainer.crew)
    for s in alphas:
        trainer.judge(s, model.weights)
    return trainer.model(model.weights)


def seed(trainer: Trainer, model: Model, coarse: list[Svm]) -> None:
    """Make the alphas of a model that was `carried_over` feasible.

    If most of them were at their limits, so will be those of the rows that the model fits worst.
    """
    alphas = {}
    for s, (small, svm, state) in enumerate(zip(coarse, trainer.svms, trainer.states, strict=True)):
        alpha = model.alphas[s]
        n_free = len(small.free(alpha))
        if n_free > _MOSTLY_FREE * np.count_nonzero(alpha):
            alphas[s] = svm.nearest(trainer.images.alphas[s], svm.total)
        else:
            growth = svm.penalties.sum() / small.penalties.sum()
            alphas[s] = svm.fill(state.errors, -growth * alpha[alpha < 0].sum())
        state.guide = state.errors
        growth = (len(svm.rows) / len(small.rows)) ** _FREE_GROWTH
        state.n_free = int(growth * n_free)
    trainer.images.move(alphas, trainer.crew)
