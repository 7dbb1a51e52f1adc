"""All SVMs at given weights, by working sets: libsvm sees only the rows near the margin."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._gram.gram_set import GramSet
from .._kernels.crew import Crew
from .._kernels.loops import submatrix
from . import libsvm
from .images import Images
from .margin import margin_near
from .oracle import Model
from .problem import Svm
from .svm import Patience, improve, steepest

LEAST_ROOM = 16e6  # bytes that working sets may always take: 2,000 rows in single precision
_MOST_SHARED = 4000  # rows of a matrix from which pairs of classes cut theirs: 128 MB
_SHARED_GAIN = 3  # an entry of one large matrix is so much cheaper than one of many small ones
_ALL_ROWS = 300  # with no more than this, choosing costs more than it saves
_ROWS_A_FREE = 1.5  # rows in play for each free support vector
_FREE_MEMORY = 0.8  # of the free rows are still expected after a round, as a poor one has few
_ROWS_A_WRONG = 1.5  # and for each row on the wrong side
_MOST_WRONG = 150  # but at most this many more than the free ones: most come right by themselves
_SPARE_ROWS = 60  # and these besides
_SPARE_SHARE = 0.02  # and this share of the support vectors, for those that change sides
_EACH_WAY = 8  # one row in so many can rise, and as many fall, or the sum would hold all still
_INNER_SHARE = 0.5  # of the allowed gap is for the working set; the rest is for the other rows
_NUDGE = 0.05  # of the accuracy, if no SVM would move: the same column would teach nothing
_COLD_TOL = 1e-2  # libsvm's, in units of the decision values, for a first alpha

_Cut = Callable[[np.ndarray, Crew], np.ndarray]  # from rows to the combined kernel on them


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
    costs time and nothing else. The working sets' kernels take at most `room` bytes.
    """

    def __init__(
        self, gram: GramSet, svms: list[Svm], crew: Crew, room: float, tell: Callable[[int], None]
    ) -> None:
        self.gram, self.svms, self.crew, self._tell = gram, svms, crew, tell
        self._room = room
        self._most_rows = math.isqrt(int(room / 4 / min(crew.n_threads, len(svms))))
        self.images = Images(gram, svms)
        self.states = [State() for _ in svms]

    @property
    def is_seeded(self) -> bool:
        """Whether the SVMs have alphas to start from."""
        return all(state.guide is not None for state in self.states)

    @property
    def hessian_factors(self) -> list[np.ndarray]:
        return [state.bend for state in self.states if state.bend is not None]

    def fit(
        self, weights: np.ndarray, accuracy: float, reach: float | None, cutoff: float
    ) -> Model:
        self.train(weights, accuracy, reach, cutoff)
        return self.model(weights)

    def model(self, weights: np.ndarray) -> Model:
        """The SVMs as they were last judged, which was at these weights."""
        images, squares = self.images, np.zeros(len(weights))
        gain = objective = 0.0
        biases = []
        for s, (svm, state) in enumerate(zip(self.svms, self.states, strict=True)):
            gain += svm.gain(images.alphas[s])
            squares += images.squares(s) / 2
            doubt = images.error(s, weights)
            # Rounding must not turn the rows on a one-class boundary into novelties.
            lift = 2 * doubt if svm.total else 0.0
            biases.append(state.bias + lift)
            objective += svm.loss(state.errors - lift, doubt) + biases[-1] * svm.total
        return Model(
            weights, list(images.alphas), biases, objective + weights @ squares, gain, squares
        )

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
        if not cold and all(self._is_solved(s, accuracy) for s in everyone):
            accuracy *= _NUDGE
        active = [s for s in everyone if not self._is_solved(s, accuracy)]
        sets: dict[int, tuple[np.ndarray, np.ndarray | None]] = {}
        while active:
            for s in active:
                sets.pop(s, None)
            sets |= self._round(weights, accuracy, active)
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
        expected = int(_FREE_MEMORY * state.n_free)
        state.n_free = len(self.svms[s].free(self.images.alphas[s]))
        if self._is_solved(s, accuracy):
            return False
        state.n_free = max(state.n_free, expected)
        return patience.lasts(state.gap, state.primal - state.gap - last_dual)

    def _combiner(self, weights: np.ndarray, sets: dict[int, np.ndarray], accuracy: float) -> _Cut:
        """Pairs of classes cut their kernels from one matrix, if that is cheaper."""
        negligible = min(_negligible(self.svms[s], accuracy) for s in sets)
        own = [self.svms[s].rows[chosen] for s, chosen in sets.items()]
        if len(own) > 1:
            union = np.unique(np.concatenate(own))
            fits = len(union) <= min(_MOST_SHARED, self._most_rows)
            if fits and len(union) ** 2 < _SHARED_GAIN * sum(len(rows) ** 2 for rows in own):
                shared = self.gram.principal_block(weights, union, self.crew, negligible)
                return lambda rows, _: submatrix(shared, *[union.searchsorted(rows)] * 2)
        return lambda rows, crew: self.gram.principal_block(weights, rows, crew, negligible)

    def _first_alphas(self, weights: np.ndarray, cold: list[int]) -> list[np.ndarray]:
        every_row = {s: np.arange(len(self.svms[s].rows)) for s in cold}
        combine = self._combiner(weights, every_row, _COLD_TOL)

        def first_alpha(s: int, crew: Crew) -> np.ndarray:
            crew.check()
            svm = self.svms[s]
            kernel = combine(svm.rows, crew)
            if libsvm.suits_official(svm, kernel):
                return libsvm.train(svm, kernel, _COLD_TOL * _unit(svm, kernel))
            return svm.fill(-kernel.mean(axis=0, dtype=float), 0.0)

        return self.crew.map(first_alpha, cold)

    def _round(
        self, weights: np.ndarray, accuracy: float, active: list[int]
    ) -> dict[int, tuple[np.ndarray, np.ndarray | None]]:
        """Improve these SVMs. Returns their working sets, with the kernels if there is room."""
        sets = {s: self._choose(s) for s in active}
        self._tell(sum(map(len, sets.values())))
        combine = self._combiner(weights, sets, accuracy)

        def better(s: int, crew: Crew) -> tuple[np.ndarray, np.ndarray | None]:
            state, alpha, chosen = self.states[s], self.images.alphas[s].copy(), sets[s]
            part = self.svms[s].part(chosen, alpha[chosen].sum())
            kernel = combine(part.rows, crew)
            allowed = _INNER_SHARE * self._allowed(s, accuracy)
            alpha[chosen] = improve(
                part, kernel, alpha[chosen], state.errors[chosen], allowed, state.n_free, crew
            )
            return alpha, kernel if kernel.nbytes * len(self.svms) <= self._room else None

        found = dict(zip(active, self.crew.map(better, active), strict=True))
        self.images.move({s: alpha for s, (alpha, _) in found.items()}, self.crew)
        return {s: (sets[s], kernel) for s, (_, kernel) in found.items()}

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
        n_free = max(state.n_free, len(free))
        wanted = _ROWS_A_FREE * n_free + min(_ROWS_A_WRONG * n_wrong, n_free + _MOST_WRONG) + spare
        count = min(int(wanted), self._most_rows)
        for way in slopes:
            slope[steepest(way, count // _EACH_WAY)] = np.inf
        return steepest(slope, count)

    def _find_bend(self, weights: np.ndarray, reach: float, sets: dict, s: int, crew: Crew) -> None:
        svm, state, alpha = self.svms[s], self.states[s], self.images.alphas[s]
        chosen, kernel = sets.pop(s, (None, None))
        if kernel is None:
            chosen = self._choose(s)
            kernel = self.gram.principal_block(
                weights, svm.rows[chosen], crew, _negligible(svm, _COLD_TOL)
            )
        part = svm.part(chosen, 0.0)
        reach *= _unit(svm, kernel)
        margin = margin_near(part, kernel, alpha[chosen], state.errors[chosen], reach, len(weights))
        bend = margin.whiten(self.images.by_kernel(s, chosen[margin.free]))
        # Free rows that the working set had no room for bend the objective as the others do.
        state.bend = bend * np.sqrt(max(state.n_free / max(len(margin.free), 1), 1.0))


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
