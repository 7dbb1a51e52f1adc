"""What every solve returns."""

import math
from dataclasses import dataclass, field
from enum import StrEnum


class Status(StrEnum):
    """How a solve ended."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    STALLED = "stalled"
    INTERRUPTED = "interrupted"


class Finished(Exception):
    """Ends a run from inside one of its steps."""

    def __init__(self, status: Status, message: str) -> None:
        self.status, self.message = status, message


@dataclass(frozen=True, kw_only=True)
class Iteration:
    """One outer iteration, as callbacks and `Result.history` see it.

    `objective` and `bound` are the best so far, and `seconds` counts from the start of the solve.
    """

    n_iter: int
    objective: float
    bound: float
    gap: float
    n_columns: int
    n_rows: int
    master_seconds: float
    oracle_seconds: float
    seconds: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The fields that the results of all packages share.

    Attributes
    ----------
    status : Status
    message : str
    objective : float
        The value of the best feasible solution; the worst infinity if none was found.
    bound : float
        No solution is better than this; infinite if nothing was proven.
    gap : float
        The distance between the two, relative to the objective.
    n_iter : int
        Outer iterations, which is the number of oracle calls.
    seconds : float
    history : tuple of Iteration
    """

    status: Status
    message: str
    objective: float
    bound: float
    gap: float = math.inf
    n_iter: int = 0
    seconds: float = 0.0
    history: tuple[Iteration, ...] = field(default=(), repr=False)

    @property
    def success(self) -> bool:
        """Whether the gap was closed to the tolerance."""
        return self.status is Status.OPTIMAL

    def summary(self) -> dict[str, object]:
        """The scalar fields by name."""
        names = ("status", "success", "message", "objective", "bound", "gap", "n_iter", "seconds")
        return {name: getattr(self, name) for name in names}
