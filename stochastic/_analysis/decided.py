"""What the analyses read from a result."""

from typing import Protocol

from pdcgm_core import Iteration, Status

from .._modelling.problem import TwoStageProblem
from .._modelling.risk import CVaR


class Decided(Protocol):
    """A `TwoStageResult`, seen from below."""

    @property
    def problem(self) -> TwoStageProblem: ...

    @property
    def risk(self) -> CVaR | None: ...

    @property
    def status(self) -> Status: ...

    @property
    def objective(self) -> float: ...

    @property
    def history(self) -> tuple[Iteration, ...]: ...

    @property
    def x_by_name(self) -> dict[str, float]: ...
