"""Two-stage stochastic linear programs, solved by primal-dual column generation."""

import pdcgm_core

from . import _stored
from ._analysis.evaluate import evaluate
from ._analysis.information import InformationValue, value_of_information
from ._analysis.plot import plot_convergence, plot_costs
from ._modelling.problem import TwoStageProblem
from ._modelling.scenario import Scenario
from ._result import TwoStageResult
from ._sample_average import SampleAverage, sample_average
from ._smps.read import read_smps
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

pdcgm_core.publish_classes(__name__, _stored.CLASSES)
