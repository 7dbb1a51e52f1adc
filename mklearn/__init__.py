"""Multiple kernel learning as scikit-learn estimators."""

from ._classifier import MKLClassifier
from ._kernel import Kernel, kernel_grid
from ._one_class import OneClassMKL
from ._plot import ConvergenceDisplay, KernelWeightsDisplay
from ._regressor import MKLRegressor
from ._table import stack_kernels

__all__ = [
    "ConvergenceDisplay",
    "Kernel",
    "KernelWeightsDisplay",
    "MKLClassifier",
    "MKLRegressor",
    "OneClassMKL",
    "kernel_grid",
    "stack_kernels",
]
