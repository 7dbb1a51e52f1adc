"""The choice between a factor and conjugate gradients."""

import numpy as np

from .._gram.operator import Gram
from .._kernels.crew import Crew
from .cholesky import CholeskySystem
from .conjugate import ConjugateSystem
from .problem import Ridge

System = CholeskySystem | ConjugateSystem
_MOST_FACTORED = 2000  # rows; with more, conjugate gradients are faster
_STRIP_ROWS = 128  # little of such a strip is above the diagonal


def system_of(gram: Gram, weights: np.ndarray, ridge: Ridge, room: float, crew: Crew) -> System:
    """The system at these kernel weights. A large one holds at most `room` bytes of its kernel."""
    if len(ridge.rows) <= _MOST_FACTORED:
        return factored(gram, weights, ridge, crew)
    return ConjugateSystem(gram, weights, ridge, room, crew)


def estimated_optimum(system: System, ridge: Ridge) -> float:
    """Half of the targets times alpha, for the preconditioner's alpha."""
    centred = ridge.targets - ridge.best_bias(ridge.targets)
    return float(np.vdot(centred, system.precondition(centred))) / 2


def factored(gram: Gram, weights: np.ndarray, ridge: Ridge, crew: Crew) -> CholeskySystem:
    rows = ridge.rows
    kernel = np.empty((len(rows), len(rows)))

    def fill(top: int, crew: Crew) -> None:
        crew.check()
        end = top + _STRIP_ROWS
        strip = gram.block(weights, rows[top:end], rows[:end], float, crew)
        kernel[top:end, :end], kernel[:top, top:end] = strip, strip[:, :top].T

    crew.map(fill, range(0, len(rows), _STRIP_ROWS))
    return CholeskySystem(kernel, ridge.noise)
