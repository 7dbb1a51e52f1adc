"""Two-stage stochastic programs, solved by primal-dual column generation."""

import pdcgm_core

from . import _stored
from ._analysis.evaluate import evaluate
from ._analysis.information import InformationValue, value_of_information
from ._analysis.plot import plot_convergence, plot_costs
from ._modelling.problem import TwoStageProblem
from ._modelling.risk import CVaR
from ._modelling.scenario import Scenario
from ._modelling.table import ScenarioTable
from ._models.merge import from_models
from ._result import TwoStageResult
from ._sample_average import SampleAverage, sample_average
from ._smps.read import read_smps
from ._solve import solve

__all__ = [
    "CVaR",
    "InformationValue",
    "SampleAverage",
    "Scenario",
    "ScenarioTable",
    "TwoStageProblem",
    "TwoStageResult",
    "evaluate",
    "from_models",
    "plot_convergence",
    "plot_costs",
    "read_smps",
    "sample_average",
    "solve",
    "value_of_information",
]

pdcgm_core.publish_classes(__name__, _stored.CLASSES)
