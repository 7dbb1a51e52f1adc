"""All SVMs at given weights, by working sets: libsvm sees only the rows near the margin."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._kernels.crew import Crew
from .._kernels.loops import submatrix
from . import libsvm
from .bank import Bank
from .images import Images
from .margin import margin_near
from .problem import Svm
from .svm import Patience, improve, steepest

MOST_ROWS = 4000  # in a working set: its matrix takes 128 MB, and its factor a third of a second
_ALL_ROWS = 300  # with no more than this, choosing costs more than it saves
_ROWS_A_FREE = 1.5  # rows in play for each free support vector
_SPARE_ROWS = 60  # and these besides
_SPARE_SHARE = 0.02  # and this share of the support vectors, for those that change sides
_EACH_WAY = 8  # one row in so many can rise, and as many fall, or the sum would hold all still
_INNER_SHARE = 0.5  # of the allowed gap is for the working set; the rest is for the other rows
_COLD_TOL = 1e-2  # libsvm's, in units of the decision values, for a first alpha


@dataclass
class State:
    """Where one SVM stands, judged on all of its rows."""

    guide: np.ndarray | None = None  # the errors by which the next working set is chosen
    n_free: int = 0
    bias: float = 0.0
    errors: np.ndarray = field(default_factory=lambda: np.zeros(0))
    primal: float = np.inf
    gap: float = np.inf
    bend: np.ndarray | None = None  # B, such that B'B is the Hessian in the weights


class Trainer:
    """Keeps each SVM's alpha from one call to the next.

    Every alpha is feasible and every objective counts all rows, so a badly chosen working set
    costs time and nothing else.
    """

    def __init__(
        self, bank: Bank, svms: list[Svm], crew: Crew, tell: Callable[[int], None]
    ) -> None:
        self.bank, self.svms, self.crew, self._tell = bank, svms, crew, tell
        self.images = Images(bank, svms)
        self.states = [State() for _ in svms]

    def train(
        self, weights: np.ndarray, accuracy: float, reach: float | None, cutoff: float = np.inf
    ) -> None:
        """Close each SVM's relative gap to `accuracy`.

        With a `reach`, a share of the decision values' size, also find each SVM's `bend`. Once the
        dual objectives add up to more than `cutoff`, the weights are no good, and it ends early.
        """
        everyone = range(len(self.svms))
        if cold := [s for s in everyone if self.states[s].guide is None]:
            found = self._first_alphas(weights, cold)
            self.images.move(dict(zip(cold, found, strict=True)), self.crew)
        for s in everyone:
            self.judge(s, weights)
        patience = [Patience() for _ in everyone]
        # An SVM that the new weights leave within the accuracy is not solved again.
        active = [s for s in everyone if not self._is_solved(s, accuracy)]
        sets: dict[int, tuple[np.ndarray, np.ndarray | None]] = {}
        while active:
            found = self.crew.map(partial(self._round, weights, accuracy), active)
            self.images.move({s: each[0] for s, each in zip(active, found, strict=True)}, self.crew)
            sets.update((s, each[1:]) for s, each in zip(active, found, strict=True))
            self._tell(sum(len(each[1]) for each in found))
            del found
            active = [s for s in active if self._goes_on(s, weights, accuracy, patience[s])]
            dual = sum(state.primal - state.gap for state in self.states)
            if dual > cutoff or not self.crew.seconds_left:
                break
        for s in everyone:
            self.states[s].guide = self.states[s].errors
        if reach is not None:
            stale = [s for s in everyone if s in sets or self.states[s].bend is None]
            self.crew.map(partial(self._find_bend, weights, reach, sets), stale)

    def judge(self, s: int, weights: np.ndarray) -> None:
        """Find an SVM's best bias, its errors, its objective and its gap."""
        svm, state, alpha = self.svms[s], self.states[s], self.images.alphas[s]
        values = self.images.combined(s, weights)
        errors = svm.targets - values
        state.bias = svm.best_bias(errors)
        state.errors = errors - state.bias
        state.gap = svm.gap(alpha, state.errors)
        state.primal = svm.gain(alpha) - alpha @ values / 2 + state.gap

    def _is_solved(self, s: int, accuracy: float) -> bool:
        return self.states[s].gap <= self._allowed(s, accuracy)

    def _allowed(self, s: int, accuracy: float) -> float:
        state = self.states[s]
        return accuracy * min(abs(state.primal), abs(state.primal - state.gap) or np.inf)

    def _goes_on(self, s: int, weights: np.ndarray, accuracy: float, patience: Patience) -> bool:
        state = self.states[s]
        last_dual = state.primal - state.gap
        self.judge(s, weights)
        state.guide = state.errors
        state.n_free = len(self.svms[s].free(self.images.alphas[s]))
        gain = state.primal - state.gap - last_dual
        return not self._is_solved(s, accuracy) and patience.lasts(state.gap, gain)

    def _first_alphas(self, weights: np.ndarray, cold: list[int]) -> list[np.ndarray]:
        """Pairs of classes cut their kernels from one matrix, if it is small enough."""
        rows, shared = np.unique(np.concatenate([self.svms[s].rows for s in cold])), None
        if len(cold) > 1 and len(rows) <= MOST_ROWS:
            negligible = min(_negligible(self.svms[s], _COLD_TOL) for s in cold)
            shared = self.bank.combine(weights, rows, self.crew, negligible)

        def first_alpha(s: int, crew: Crew) -> np.ndarray:
            svm = self.svms[s]
            if shared is None:
                kernel = self.bank.combine(weights, svm.rows, crew, _negligible(svm, _COLD_TOL))
            else:
                kernel = submatrix(shared, *[rows.searchsorted(svm.rows)] * 2)
            if libsvm.suits_official(svm, kernel):
                return libsvm.train(svm, kernel, _COLD_TOL * _unit(svm, kernel))
            return svm.fill(-kernel.mean(axis=0), 0.0)

        return self.crew.map(first_alpha, cold)

    def _round(
        self, weights: np.ndarray, accuracy: float, s: int, crew: Crew
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """A better alpha, its working set, and the kernel there if there is room to keep it."""
        svm, state, alpha = self.svms[s], self.states[s], self.images.alphas[s].copy()
        chosen = self._choose(s)
        part = svm.part(chosen, alpha[chosen].sum())
        kernel = self.bank.combine(weights, part.rows, crew, _negligible(svm, accuracy))
        allowed = _INNER_SHARE * self._allowed(s, accuracy)
        alpha[chosen] = improve(part, kernel, alpha[chosen], state.errors[chosen], allowed, crew)
        has_room = kernel.size * len(self.svms) <= MOST_ROWS**2
        return alpha, chosen, kernel if has_room else None

    def _choose(self, s: int) -> np.ndarray:
        """The rows on the wrong side of the margin, on it, and nearest to it."""
        svm, state, alpha = self.svms[s], self.states[s], self.images.alphas[s]
        if len(alpha) <= _ALL_ROWS:
            return np.arange(len(alpha))
        _, slopes = svm.moves(alpha, state.errors if state.guide is None else state.guide)
        slope = slopes.max(axis=0)
        free = svm.free(alpha)
        n_wrong = np.count_nonzero(slope > 0) - np.count_nonzero(slope[free] > 0)
        spare = _SPARE_ROWS + _SPARE_SHARE * np.count_nonzero(alpha)
        count = min(int(_ROWS_A_FREE * (max(state.n_free, len(free)) + n_wrong) + spare), MOST_ROWS)
        for way in slopes:
            slope[steepest(way, count // _EACH_WAY)] = np.inf
        return steepest(slope, count)

    def _find_bend(self, weights: np.ndarray, reach: float, sets: dict, s: int, crew: Crew) -> None:
        svm, state, alpha = self.svms[s], self.states[s], self.images.alphas[s]
        chosen, kernel = sets.pop(s, (None, None))
        if kernel is None:
            chosen = self._choose(s)
            kernel = self.bank.combine(weights, svm.rows[chosen], crew, _negligible(svm, _COLD_TOL))
        part = svm.part(chosen, 0.0)
        reach *= _unit(svm, kernel)
        margin = margin_near(part, kernel, alpha[chosen], state.errors[chosen], reach)
        bend = margin.whiten(self.images.by_kernel(s, chosen[margin.free]))
        # Free rows that the working set had no room for bend the objective as the others do.
        state.bend = bend * np.sqrt(max(state.n_free / max(len(bend), 1), 1.0))


def _negligible(svm: Svm, accuracy: float) -> float:
    """A trace whose absence from the kernel moves no decision value by more than the accuracy."""
    if svm.kind == "one-class":  # the size of its values is not known
        return 0.0
    unit = svm.targets.std() if svm.kind == "regression" else 1.0
    return accuracy * unit / svm.penalties.max()


def _unit(svm: Svm, kernel: np.ndarray) -> float:
    """The magnitude of the decision values."""
    if svm.kind == "one-class":
        variance = kernel.diagonal().mean() - kernel.mean()
        return float(abs(variance) * np.sqrt(svm.total)) or 1.0
    if svm.kind == "regression":
        return float(svm.targets.std()) or 1.0
    return 1.0
