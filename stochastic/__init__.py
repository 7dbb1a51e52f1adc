"""Two-stage stochastic linear programs, solved by primal-dual column generation."""

from ._evaluate import evaluate
from ._information import InformationValue, value_of_information
from ._plot import plot_convergence, plot_costs
from ._problem import TwoStageProblem
from ._read import read_smps
from ._result import TwoStageResult
from ._sample_average import SampleAverage, sample_average
from ._scenario import Scenario
from ._solve import solve

__all__ = [
    "InformationValue",
    "SampleAverage",
    "Scenario",
    "TwoStageProblem",
    "TwoStageResult",
    "evaluate",
    "plot_convergence",
    "plot_costs",
    "read_smps",
    "sample_average",
    "solve",
    "value_of_information",
]
