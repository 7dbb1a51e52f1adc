"""libsvm on a precomputed kernel.

The official build solves an SVM from nothing. scikit-learn's build takes a weight for each sample
and a limit on its steps, which is what going on from a known alpha needs.
"""

import ctypes
import warnings
from functools import cache
from typing import Any

import numpy as np
from sklearn import svm as scikit_learn
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import ThreadpoolController

from pdcgm_core import compiled

from .problem import Svm

_NODE = np.dtype([("index", np.intc), ("value", np.double)], align=True)
_SVM_TYPES = {"classification": 0, "one-class": 2, "regression": 3}
_PRECOMPUTED = 4
_MOST_HARDNESS = 30  # C times the kernel's variance; the official build cannot be stopped
_ANCHOR_PULL = 1e30  # beyond any gradient, and within single precision
_LEAST_ROOM = 1e-300  # libsvm drops a sample whose weight underflows, and renumbers the others
_CENTRING_ROWS = 8  # their mean is near enough to the centre of a kernel's rows


def suits_official(svm: Svm, kernel: np.ndarray) -> bool:
    """Whether the official build is there, can state this SVM, and will soon end on it."""
    uniform = all(np.ptp(svm.penalties[own]) == 0 for own in svm.classes)
    if svm.kind == "one-class":
        uniform &= svm.upper[0] == 1 and svm.total < len(svm.rows)
    spread = svm.targets.std() if svm.kind == "regression" else 1.0
    hardness = svm.penalties.max() * (kernel.diagonal().mean() - kernel.mean())
    return bool(uniform and hardness < _MOST_HARDNESS * spread) and official_build() is not None


def correct(
    kernel: np.ndarray,
    rows: np.ndarray,
    signs: np.ndarray,
    rooms: np.ndarray,
    slopes: np.ndarray,
    *,
    tol: float,
    max_steps: int,
) -> tuple[np.ndarray, bool]:
    """The best lengths of some moves of alpha, and whether libsvm got to the end.

    Move i adds ``signs[i] * length`` to ``alpha[rows[i]]``, up to its room, and at first gains its
    slope. libsvm has neither a warm start nor a linear term, so this is put to it as a classifier:
    each move is a sample whose class is its sign and whose weight is its room. Two more samples,
    the anchors, attract each other so much that the first step takes them to their limit for good.
    Their kernel values then add the linear term. Single precision rounds only this correction.
    """
    centre = kernel[rows[:: -(-len(rows) // _CENTRING_ROWS)]].mean(axis=0)[rows]
    matrix = _anchored(kernel, rows, centre - centre.mean() / 2, signs * (1 - slopes))
    labels = np.append(signs < 0, [0.0, 1.0])
    weights = np.append(np.maximum(rooms, _LEAST_ROOM), [1, 1])
    support, coefficients, ended = _fit(matrix, labels, weights, tol, max_steps)
    lengths = np.zeros(len(labels))
    lengths[support] = np.abs(coefficients)
    if (lengths[-2:] != 1).any():
        raise RuntimeError("this version of scikit-learn's libsvm cannot be given a warm start")
    return np.minimum(lengths[:-2], rooms), ended


@compiled
def _anchored(
    kernel: np.ndarray, rows: np.ndarray, centre: np.ndarray, pulls: np.ndarray
) -> np.ndarray:
    n = len(rows)
    matrix = np.empty((n + 2, n + 2))
    for i in range(n):
        source, target = kernel[rows[i]], matrix[i]
        for j in range(n):
            target[j] = source[np.uint64(rows[j])] - (centre[i] + centre[j])
        matrix[i, n] = matrix[n, i] = pulls[i]
        matrix[i, n + 1] = matrix[n + 1, i] = 0.0
    matrix[n, n] = matrix[n + 1, n + 1] = 0.0
    matrix[n, n + 1] = matrix[n + 1, n] = _ANCHOR_PULL
    return matrix


def _fit(
    matrix: np.ndarray, labels: np.ndarray, weights: np.ndarray, tol: float, max_steps: int
) -> tuple[np.ndarray, np.ndarray, bool]:
    settings = {"kernel": "precomputed", "tol": tol, "max_iter": max_steps}
    settings["cache_size"] = _cache_mb(len(labels))
    if (binding := direct_binding()) is not None:
        binding.set_verbosity_wrap(0)
        found = binding.fit(matrix, labels, sample_weight=weights, **settings)
        return found[0], found[3][0], found[-1][0] < max_steps
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        model = scikit_learn.SVC(**settings, random_state=0).fit(matrix, labels, weights)
    return model.support_, model.dual_coef_[0], not model.fit_status_


@cache
def direct_binding() -> Any:
    """The function under `SVC.fit`, whose checks outlast a small SVM; None if it has changed."""
    try:
        binding = scikit_learn._libsvm
        binding.set_verbosity_wrap(0)
        settings = {"kernel": "precomputed", "tol": 0.1, "max_iter": 9, "cache_size": 1}
        found = binding.fit(np.eye(2), np.arange(2.0), sample_weight=np.full(2, 0.5), **settings)
        as_known = [found[0].tolist(), found[3].tolist(), found[-1].tolist()]
    except (AttributeError, TypeError, ValueError, IndexError):
        return None
    return binding if as_known == [[0, 1], [[0.5, -0.5]], [1]] else None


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
    # A printer written in Python would receive Ctrl-C, which a callback cannot pass on.
    return official_build().PRINT_STRING_FUN(len), ThreadpoolController()


def train(svm: Svm, kernel: np.ndarray, tol: float) -> np.ndarray:
    """alpha, by the official build."""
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
        alpha = np.zeros(n)
        alpha[np.array(found.sv_indices[: found.l], dtype=np.intp) - 1] = found.sv_coef[0][
            : found.l
        ]
        return np.clip(alpha, svm.lower, svm.upper)
    finally:
        api.libsvm.svm_free_and_destroy_model(ctypes.pointer(model))


def _parameters(api: Any, svm: Svm, tol: float) -> Any:
    parameters = api.svm_parameter.__new__(api.svm_parameter)
    parameters.svm_type, parameters.kernel_type = _SVM_TYPES[svm.kind], _PRECOMPUTED
    parameters.cache_size = _cache_mb(len(svm.rows))
    parameters.eps = tol
    parameters.shrinking = 1
    parameters.C, parameters.p = svm.upper.max(), svm.epsilon
    parameters.nu = svm.total / svm.upper.sum()
    if svm.kind == "classification":
        parameters.C, parameters.nr_weight = 1.0, 2
        parameters.weight_label = (ctypes.c_int * 2)(1, -1)
        parameters.weight = (ctypes.c_double * 2)(svm.upper.max(), -svm.lower.min())
    return parameters


def _cache_mb(n: int) -> float:
    """Room for all rows in single precision."""
    return 1 + 4.2 * n**2 / 2**20
