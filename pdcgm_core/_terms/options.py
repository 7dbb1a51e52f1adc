"""The options that every solve takes."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass

from .result import Iteration

METHODS = ("pdcgm", "simplex", "level", "accpm")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword options of every `solve`, checked.

    Parameters
    ----------
    tol : float, default=1e-5
        The relative gap at which a solution counts as optimal (the paper's δ).
    method : {"pdcgm", "simplex", "level", "accpm"}, default="pdcgm"
        How the next query point is chosen.
    max_iter : int, optional
        The most oracle calls.
    time_limit : float, optional
        Seconds.
    n_jobs : int, optional
        Threads for the oracle, counted as in joblib: None is one and -1 is all cores.
    verbose : bool, default=False
        Log each iteration to standard error.
    callback : callable, optional
        Gets each `Iteration`. A true return value ends the solve as ``interrupted``.
    degree : float, default=10
        The degree of optimality D: a master is solved to the current gap divided by D.
    max_master_tol : float, default=0.5
        The loosest that a master is solved (the paper's ε_max).
    """

    tol: float = 1e-5
    method: str = "pdcgm"
    max_iter: int | None = None
    time_limit: float | None = None
    n_jobs: int | None = None
    verbose: bool | int = False
    callback: Callable[[Iteration], object] | None = None
    degree: float = 10.0
    max_master_tol: float = 0.5

    def __post_init__(self) -> None:
        limit, count, jobs = self.time_limit, self.max_iter, self.n_jobs
        rules = {
            "tol": (_above(self.tol, 0) and self.tol < math.inf, "a positive number"),
            "method": (self.method in METHODS, f"one of {', '.join(METHODS)}"),
            "max_iter": (count is None or (_whole(count) and count > 0), "a positive integer"),
            "time_limit": (limit in (None, 0) or _above(limit, 0), "zero or more seconds"),
            "n_jobs": (jobs is None or (_whole(jobs) and jobs != 0), "a nonzero integer"),
            "callback": (self.callback is None or callable(self.callback), "callable"),
            "degree": (_above(self.degree, 1), "greater than 1"),
            "max_master_tol": (_above(self.max_master_tol, 0), "a positive number"),
        }
        for name, (holds, expected) in rules.items():
            if not holds:
                raise ValueError(f"{name} must be {expected}, not {getattr(self, name)!r}")
        # A float32 would take the clock's and the gap's sums down to single precision.
        for name in ("tol", "time_limit", "degree", "max_master_tol"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, float(value))


def _above(value: object, floor: float) -> bool:
    return isinstance(value, numbers.Real) and float(value) > floor


def _whole(value: object) -> bool:
    return isinstance(value, numbers.Integral)
