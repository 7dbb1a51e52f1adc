"""The classes that users pickle, by the module that format version 1 names for them."""

from ._analysis.information import InformationValue
from ._modelling.factors import Continuous, Discrete
from ._modelling.model import Model
from ._modelling.problem import TwoStageProblem
from ._modelling.risk import CVaR
from ._modelling.scenario import Scenario
from ._modelling.table import ScenarioTable
from ._result import TwoStageResult
from ._sample_average import SampleAverage

CLASSES: dict[str | None, list[type]] = {
    "_factors": [Continuous, Discrete],
    "_information": [InformationValue],
    "_model": [Model],
    "_problem": [TwoStageProblem],
    "_result": [TwoStageResult],
    "_sample_average": [SampleAverage],
    "_scenario": [Scenario],
    None: [CVaR, ScenarioTable],
}
