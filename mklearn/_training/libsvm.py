"""libsvm on a precomputed kernel: the official build, or scikit-learn's."""

import ctypes
from functools import cache
from typing import Any

import numpy as np
import sklearn
from sklearn.svm import SVC, SVR, OneClassSVM
from threadpoolctl import ThreadpoolController

from .problem import Svm

_NODE = np.dtype([("index", np.intc), ("value", np.double)], align=True)
_SVM_TYPES = {"classification": 0, "one-class": 2, "regression": 3}
_PRECOMPUTED = 4
_MAX_STEPS = 10**7  # the official build's own limit


def train(svm: Svm, kernel: np.ndarray, tol: float) -> tuple[np.ndarray, float]:
    """alpha and the bias. Only scikit-learn's build takes a weight for each sample."""
    if svm.total >= svm.upper.sum() * (1 - 1e-12):  # the only feasible point; libsvm's bias is inf
        return svm.upper.copy(), -float((kernel @ svm.upper).max())
    sides = (svm.targets > 0, svm.targets < 0) if svm.kind == "classification" else (slice(None),)
    uniform = all(np.ptp(svm.penalties[side]) == 0 for side in sides)
    if svm.kind == "one-class":
        uniform &= svm.upper[0] == 1
    solver = _official if uniform and official_build() is not None else _scikit_learn
    support, coefficients, bias = solver(svm, kernel, tol)
    alpha = np.zeros(len(kernel))
    alpha[support] = coefficients
    return np.clip(alpha, svm.lower, svm.upper), bias


@cache
def official_build() -> Any:
    try:
        from libsvm import svm
    except Exception:  # it raises a bare Exception when its library is missing
        return None
    # Other packages import under the same name.
    return svm if hasattr(svm, "svm_forms") else None


@cache
def _silence_and_threads() -> tuple[Any, ThreadpoolController]:
    """A printer that lives as long as libsvm points to it, and libsvm's OpenMP library."""
    return official_build().PRINT_STRING_FUN(lambda _: None), ThreadpoolController()


def _official(svm: Svm, kernel: np.ndarray, tol: float) -> tuple[np.ndarray, np.ndarray, float]:
    api, n = official_build(), len(kernel)
    # Precomputed kernels are read by position: a row is its number, then its values.
    nodes = np.empty((n, n + 1), dtype=_NODE)
    nodes["value"][:, 0] = np.arange(1, n + 1)
    nodes["value"][:, 1:] = kernel
    addresses = nodes.ctypes.data + nodes.strides[0] * np.arange(n, dtype=np.uintp)
    targets = np.ascontiguousarray(svm.targets, dtype=float)
    problem = api.svm_problem.__new__(api.svm_problem)
    problem.l = n
    problem.y = targets.ctypes.data_as(ctypes.POINTER(ctypes.c_double))
    problem.x = addresses.ctypes.data_as(ctypes.POINTER(ctypes.POINTER(api.svm_node)))
    printer, libraries = _silence_and_threads()
    api.libsvm.svm_set_print_string_function(printer)
    with libraries.limit(limits=1, user_api="openmp"):  # its threads would only copy values
        model = api.libsvm.svm_train(problem, _parameters(api, svm, tol))
    try:
        found = model.contents
        support = np.array(found.sv_indices[: found.l], dtype=np.intp) - 1
        return support, np.array(found.sv_coef[0][: found.l]), -found.rho[0]
    finally:
        api.libsvm.svm_free_and_destroy_model(ctypes.pointer(model))


def _parameters(api: Any, svm: Svm, tol: float) -> Any:
    parameters = api.svm_parameter.__new__(api.svm_parameter)
    parameters.svm_type, parameters.kernel_type = _SVM_TYPES[svm.kind], _PRECOMPUTED
    parameters.cache_size, parameters.eps, parameters.shrinking = _cache_mb(svm), tol, 1
    parameters.C, parameters.p = svm.upper.max(), svm.epsilon
    parameters.nu = svm.total / svm.upper.sum()
    if svm.kind == "classification":
        parameters.C, parameters.nr_weight = 1.0, 2
        parameters.weight_label = (ctypes.c_int * 2)(1, -1)
        parameters.weight = (ctypes.c_double * 2)(svm.upper.max(), -svm.lower.min())
    return parameters


def _scikit_learn(svm: Svm, kernel: np.ndarray, tol: float) -> tuple[np.ndarray, np.ndarray, float]:
    shared = {"kernel": "precomputed", "tol": tol, "cache_size": _cache_mb(svm)}
    if svm.kind == "classification":
        model = SVC(**shared, max_iter=_MAX_STEPS, random_state=0)
    elif svm.kind == "regression":
        model = SVR(**shared, max_iter=_MAX_STEPS, epsilon=svm.epsilon)
    else:
        model = OneClassSVM(**shared, max_iter=_MAX_STEPS, nu=svm.total / svm.upper.sum())
    with sklearn.config_context(assume_finite=True):
        model.fit(kernel, svm.targets, sample_weight=svm.penalties)
    return model.support_, model.dual_coef_[0], float(model.intercept_[0])


def _cache_mb(svm: Svm) -> float:
    return 1 + 4.2 * len(svm.rows) ** 2 / 2**20
