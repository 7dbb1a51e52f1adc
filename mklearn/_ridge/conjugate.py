"""A ridge problem's linear system, solved by preconditioned conjugate gradients."""

import numpy as np
from scipy import linalg

from pdcgm_core import compiled

from .._data.sampling import fixed_sample
from .._gram.operator import Gram
from .._kernels.crew import Crew
from .problem import Ridge

_STRIP_ROWS = 128  # little of such a strip is above the diagonal
_SINGLE_NOISE = 3e-5  # of the diagonal: less noise than this drowns in single precision's rounding
_MOST_STEPS = 500
_N_PIVOTS = 400  # they catch the smooth part of the kernel,
_BLOCK_ROWS = 256  # and blocks of this size the rough part, if neighbours follow each other
_MOST_DRIFT = 2.0  # the factor by which a weight may move before the preconditioner is made anew
_JITTER = 1e-9  # of the diagonal, on the pivots and the blocks


class ConjugateSystem:
    """As `CholeskySystem`, holding as much of the kernel's lower triangle as fits in `room`."""

    def __init__(
        self, gram: Gram, weights: np.ndarray, ridge: Ridge, room: float, crew: Crew
    ) -> None:
        self._gram, self._ridge, self._crew = gram, ridge, crew
        self._nystrom = _Nystrom(gram, weights, ridge, crew)
        is_noisy = ridge.noise.min() >= _SINGLE_NOISE * gram.diagonal(weights)
        self._dtype = np.dtype(np.float32 if is_noisy else float)
        self._tops = np.arange(0, len(ridge.rows), _STRIP_ROWS)
        ends = np.minimum(self._tops + _STRIP_ROWS, len(ridge.rows))
        edges = np.append(0, np.cumsum((ends - self._tops) * ends))
        edges = edges[edges * self._dtype.itemsize <= room]
        memory = np.empty(edges[-1], self._dtype)  # one piece gets large pages, which are cheaper
        self._held = {
            int(top): memory[first:last].reshape(-1, end)
            for top, end, first, last in zip(self._tops, ends, edges, edges[1:], strict=False)
        }
        self.move_to(weights)

    def move_to(self, weights: np.ndarray) -> None:
        """Become the system at other weights, in the same memory."""

        def fill(top: int, crew: Crew) -> None:
            self._held[top][...] = self._strip(top, crew)

        self._weights, old = weights, self._nystrom.weights
        if (weights > _MOST_DRIFT * old).any() or (old > _MOST_DRIFT * weights).any():
            self._nystrom = _Nystrom(self._gram, weights, self._ridge, self._crew)
        self._crew.map(fill, list(self._held))

    def precondition(self, errors: np.ndarray) -> np.ndarray:
        return self._nystrom.solve(errors)

    def solve(self, errors: np.ndarray, allowed: float) -> np.ndarray:
        """Alphas that leave of the errors at most this loss. Each column has its own steps."""
        ridge = self._ridge
        alpha, direction = np.zeros((2, *errors.shape))
        last_slope = np.full(errors.shape[1], np.inf)
        for _ in range(_MOST_STEPS):
            errors = errors - ridge.best_bias(errors)
            if ridge.loss(errors) <= allowed or (alpha.any() and not self._crew.seconds_left):
                break
            guess = self.precondition(errors)
            slope = (guess * errors).sum(axis=0)
            direction = guess + slope / last_slope * direction
            image = self._times(direction) + ridge.noise[:, None] * direction
            curvature = (direction * image).sum(axis=0)
            if not (moves := (slope > 0) & (curvature > 0)).any():
                break
            length = slope / np.where(moves, curvature, np.inf)
            alpha += length * direction
            errors -= length * image
            last_slope = np.where(moves, slope, np.inf)
        return alpha

    def _strip(self, top: int, crew: Crew) -> np.ndarray:
        crew.check()
        rows, end = self._ridge.rows, top + _STRIP_ROWS
        return self._gram.block(self._weights, rows[top:end], rows[:end], self._dtype, crew)

    def _times(self, vectors: np.ndarray) -> np.ndarray:
        across = np.ascontiguousarray(vectors.T, self._dtype)

        def of_strips(first: int, crew: Crew) -> np.ndarray:
            out = np.zeros(across.shape)
            for top in self._tops[first :: self._crew.n_threads]:
                strip = self._held[top] if top in self._held else self._strip(top, crew)
                _add_strip_product(strip, across, out)
            return out

        return np.sum(self._crew.map(of_strips, range(self._crew.n_threads)), axis=0).T


@compiled(fastmath={"contract", "reassoc"})
def _add_strip_product(strip: np.ndarray, vectors: np.ndarray, out: np.ndarray) -> None:
    """Of a strip that ends on the diagonal and of its mirror image, in one pass over the memory."""
    top = strip.shape[1] - len(strip)
    mirrored = np.zeros((len(vectors), strip.shape[1]), strip.dtype)
    for i in range(len(strip)):
        row = strip[i]
        for output in range(len(vectors)):
            vector, target = vectors[output], mirrored[output]
            factor, total = vector[top + i], strip.dtype.type(0)
            for j in range(len(row)):
                total += row[j] * vector[j]
                target[j] += row[j] * factor
            out[output, top + i] += total
    for output in range(len(vectors)):
        for j in range(top):
            out[output, j] += mirrored[output, j]


class _Nystrom:
    """The system with the kernel as a thin product, made exact on the diagonal blocks."""

    def __init__(self, gram: Gram, weights: np.ndarray, ridge: Ridge, crew: Crew) -> None:
        rows, self.weights = ridge.rows, weights
        jitter = _JITTER * max(gram.diagonal(weights), ridge.noise.min())
        pivots = fixed_sample(len(rows), _N_PIVOTS)
        thin = gram.block(weights, rows, rows[pivots], float, crew)
        # Double centring changes nothing under the constraint, and leaves a true kernel.
        centre = thin.mean(axis=1)
        centre -= centre[pivots].mean() / 2
        thin -= centre[:, None]
        thin -= centre[pivots]
        values, vectors = linalg.eigh(thin[pivots])
        whitening = vectors / np.sqrt(np.maximum(values, 0.0) + jitter)
        self._blocks = [slice(top, top + _BLOCK_ROWS) for top in range(0, len(rows), _BLOCK_ROWS)]

        def inverse_root(own: slice, crew: Crew) -> np.ndarray:
            """Of what the thin product leaves of a block. It is applied to that product too."""
            crew.check()
            features = thin[own] @ whitening
            rest = gram.block(weights, rows[own], rows[own], float, crew)
            rest -= centre[own] + centre[own, None] + features @ features.T
            noise = np.diag(ridge.noise[own] + jitter)
            factor, failure = linalg.lapack.dpotrf(rest + noise, lower=1)
            root = linalg.lapack.dtrtri(np.sqrt(noise) if failure else factor, lower=1)[0]
            thin[own] = root @ features
            return root

        self._roots, self._thin = crew.map(inverse_root, self._blocks), thin
        self._inner = linalg.cho_factor(np.eye(len(pivots)) + thin.T @ thin)
        level = self._unconstrained(np.ones((len(rows), 1)))
        self._level = level / level.sum()

    def solve(self, errors: np.ndarray) -> np.ndarray:
        alpha = self._unconstrained(errors)
        return alpha - self._level * alpha.sum(axis=0)

    def _unconstrained(self, errors: np.ndarray) -> np.ndarray:
        """By the Woodbury identity."""
        pairs = list(zip(self._roots, self._blocks, strict=True))
        white = np.vstack([root @ errors[own] for root, own in pairs])
        white -= self._thin @ linalg.cho_solve(self._inner, (white.T @ self._thin).T)
        return np.vstack([root.T @ white[own] for root, own in pairs])
