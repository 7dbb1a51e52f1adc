"""Multiple kernel learning as scikit-learn estimators."""

from ._data.table import stack_kernels
from ._estimators.classifier import MKLClassifier
from ._estimators.one_class import OneClassMKL
from ._estimators.regressor import MKLRegressor
from ._estimators.tabular_classifier import TabularMKLClassifier
from ._estimators.tabular_regressor import TabularMKLRegressor
from ._kernels.kernel import Kernel, kernel_grid
from ._plot import ConvergenceDisplay, KernelWeightsDisplay
from ._plot_contributions import ContributionDisplay

__all__ = [
    "ContributionDisplay",
    "ConvergenceDisplay",
    "Kernel",
    "KernelWeightsDisplay",
    "MKLClassifier",
    "MKLRegressor",
    "OneClassMKL",
    "TabularMKLClassifier",
    "TabularMKLRegressor",
    "kernel_grid",
    "stack_kernels",
]
