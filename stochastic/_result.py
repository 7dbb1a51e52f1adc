"""What `solve` returns."""

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pdcgm_core import Result, to_json, write_atomically

from ._analysis.evaluate import recourse_decision
from ._analysis.plot import plot_costs
from ._modelling.problem import TwoStageProblem

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True, eq=False)
class TwoStageResult(Result):
    """A `pdcgm_core.Result` with the first-stage decision.

    Attributes
    ----------
    x : ndarray or None
        The best feasible decision, whose exact expected cost is `objective`; None if there is none.
    problem : TwoStageProblem
    """

    x: np.ndarray | None = None
    problem: TwoStageProblem = field(repr=False)

    @property
    def x_by_name(self) -> dict[str, float]:
        """The first-stage decision by column name."""
        return dict(zip(self.problem.x_names, self._decision().tolist(), strict=True))

    def recourse(self, scenario: int) -> np.ndarray:
        """The best y after `x` in a scenario, in the order of ``problem.y_names``."""
        return recourse_decision(self.problem, self._decision(), scenario)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the scalar fields and x by name as JSON."""
        x = None if self.x is None else self.x_by_name
        with write_atomically(path) as file:
            print(to_json({"format_version": FORMAT_VERSION, **self.summary(), "x": x}), file=file)

    def plot(self, *, ax: Any = None) -> Any:
        """Plot the distribution of the total cost over the scenarios. Returns the axes."""
        return plot_costs(self, ax=ax)

    def _decision(self) -> np.ndarray:
        if self.x is None:
            raise ValueError(f"there is no solution: the status is {self.status}")
        return self.x
