"""What `solve` returns."""

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pdcgm_core import Result, to_json, write_atomically

from ._analysis.evaluate import check_scenario, improved, recourse_decisions
from ._analysis.plot import plot_costs
from ._analysis.prices import find_prices
from ._modelling.problem import TwoStageProblem
from ._modelling.risk import CVaR, effective

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True, eq=False)
class TwoStageResult(Result):
    """A `pdcgm_core.Result` with the first-stage decision.

    Attributes
    ----------
    x : ndarray or None
        The best feasible decision, whose exact value is `objective`; None if there is none.
    problem : TwoStageProblem
    strategy : {"decompose", "whole"}
        Which one gave the answer.
    risk : CVaR or None
    """

    x: np.ndarray | None = None
    problem: TwoStageProblem = field(repr=False)
    strategy: str = "decompose"
    risk: CVaR | None = None
    _duals: np.ndarray | None = field(default=None, repr=False)  # of the minimisation
    _y: np.ndarray | None = field(default=None, repr=False)  # the recourse behind `objective`
    _is_y_best: bool = field(default=True, repr=False)

    @property
    def x_by_name(self) -> dict[str, float]:
        """The first-stage decision by column name."""
        return dict(zip(self.problem.x_names, self._decision().tolist(), strict=True))

    def recourse(self, scenario: int | None = None) -> np.ndarray:
        """The best y after `x` in a scenario, in the order of ``problem.y_names``.

        Without a scenario there is a row for each, which is NaN if its cost has no lower limit.
        """
        problem, x, y = self.problem, self._decision(), self._y
        chosen = np.arange(int(problem.n_scenarios))
        if scenario is not None:
            check_scenario(problem, scenario)
            chosen = chosen[[scenario]]
        if y is None:
            y = recourse_decisions(problem, x, chosen)
        else:
            y = y[chosen] if self._is_y_best else improved(problem, x, chosen, y[chosen])
        y = y[:, : len(problem.y_names)]
        if scenario is None:
            return y
        if np.isnan(y).any():
            raise ValueError(f"the recourse problem of scenario {scenario} has no optimum")
        return y[0]

    @property
    def first_stage_prices(self) -> np.ndarray:
        """The objective's slope in each entry of b, with any integer columns held fixed.

        After a decomposition, the first request for prices solves the problem once more, exactly.
        """
        return self._all_prices()[: len(self.problem.first_row_names)]

    def recourse_prices(self, scenario: int | None = None) -> np.ndarray:
        """The objective's slope in each entry of a scenario's h; without one, a row for each.

        It has the scenario's probability in it: divide by that for the price within the scenario.
        """
        problem = self.problem
        if scenario is not None:
            check_scenario(problem, scenario)
        model = problem._model
        shape = int(problem.n_scenarios), len(model.rhs) - model.m_first
        table = self._all_prices()[model.m_first :].reshape(shape)
        table = table[:, : len(problem.second_row_names)]
        return table if scenario is None else table[scenario]

    def summary(self) -> dict[str, object]:
        """The scalar fields by name."""
        return super().summary() | {"strategy": self.strategy}

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the scalar fields and x by name as JSON."""
        x = None if self.x is None else self.x_by_name
        with write_atomically(path) as file:
            print(to_json({"format_version": FORMAT_VERSION, **self.summary(), "x": x}), file=file)

    def plot(self, *, ax: Any = None) -> Any:
        """Plot the distribution of the total cost over the scenarios. Returns the axes."""
        return plot_costs(self, ax=ax)

    def _all_prices(self) -> np.ndarray:
        if not self.success:
            raise ValueError(f"prices need an optimum, and the status is {self.status}")
        duals = self._duals
        if duals is None:
            duals = find_prices(self.problem, self._decision(), effective(self.risk))
            object.__setattr__(self, "_duals", duals)
        return (-duals if self.problem.maximize else duals) + 0.0

    def _decision(self) -> np.ndarray:
        if self.x is None:
            raise ValueError(f"there is no solution: the status is {self.status}")
        return self.x
