"""An independent solver for small kernel learning problems: dense matrices and SciPy's SLSQP."""

import numpy as np
from scipy import optimize
from sklearn.base import clone
from sklearn.svm import SVC, SVR, OneClassSVM


def normalised(matrices, how="variance"):
    divisors = {
        "variance": lambda K: K.diagonal().mean() - K.mean(),
        "trace": np.trace,
        None: lambda K: 1.0,
    }
    return np.array([K / divisors[how](K) for K in matrices])


def reference_svm(estimator):
    """scikit-learn's SVM with the estimator's parameters, on a precomputed kernel."""
    svm = {"MKLClassifier": SVC, "MKLRegressor": SVR, "OneClassMKL": OneClassSVM}
    svm = svm[type(estimator).__name__](kernel="precomputed", tol=1e-8, max_iter=10**6)
    own = estimator.get_params()
    shared = ("C", "epsilon", "nu", "class_weight")
    return svm.set_params(**{name: own[name] for name in shared if name in own})


def svm_values(svm, K, y, sample_weight):
    """alpha, the kernel-free part of its dual objective, and its primal objective."""
    svm = clone(svm).fit(K, y, sample_weight=sample_weight)
    alpha = np.zeros(len(K))
    alpha[svm.support_] = svm.dual_coef_[0]
    bias, shares = svm.intercept_[0], np.ones(len(K)) if sample_weight is None else sample_weight
    values = K @ alpha + bias
    if isinstance(svm, SVR):
        gain = y @ alpha - svm.epsilon * np.abs(alpha).sum()
        loss = svm.C * shares @ np.maximum(np.abs(y - values) - svm.epsilon, 0)
    elif isinstance(svm, SVC):
        gain = np.abs(alpha).sum()
        loss = svm.C * shares @ np.maximum(1 - np.where(y == y.max(), values, -values), 0)
    else:
        gain, loss = 0.0, shares @ np.maximum(-values, 0) + bias * alpha.sum()
    return alpha, gain, loss + alpha @ K @ alpha / 2


def least_found(estimator, matrices, y, sample_weight, start):
    """An objective that some weights and SVM reach, after a short search from those weights."""
    return optimum(estimator, matrices, y, sample_weight, start, n_steps=3, max_iter=10**4)[1]


def optimum(estimator, matrices, y, sample_weight=None, start=None, n_steps=25, **svm_options):
    """Limits below and above the least SVM objective over weights of the estimator's norm."""
    svm = reference_svm(estimator).set_params(**svm_options)
    p, count = estimator.norm, len(matrices)
    dual_norm = np.inf if p == 1 else 1 if p == np.inf else p / (p - 1)
    parts = [np.arange(len(y))]
    if isinstance(svm, SVC):
        classes = np.unique(y)
        parts = [np.flatnonzero((y == a) | (y == b)) for a in classes for b in classes if a < b]
    lower, upper = [], []

    def objective(weights):
        weights = np.maximum(weights, 0)
        gain, primal, squares = 0.0, 0.0, np.zeros(count)
        for rows in parts:
            own = matrices[:, rows][:, :, rows]
            shares = None if sample_weight is None else sample_weight[rows]
            alpha, part, value = svm_values(svm, np.tensordot(weights, own, 1), y[rows], shares)
            gain, primal = gain + part, primal + value
            squares += own @ alpha @ alpha / 2
        lower.append(gain - np.linalg.norm(squares, dual_norm))
        upper.append(primal if np.linalg.norm(weights, p) < 1 + 1e-9 else np.inf)
        return gain - weights @ squares, -squares

    if start is None:
        start = np.ones(count) / np.linalg.norm(np.ones(count), p)
    size = abs(objective(start)[0]) or 1.0
    if p < np.inf:
        found = optimize.minimize(
            lambda weights: tuple(part / size for part in objective(weights)),
            start,
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * count,
            constraints={"type": "ineq", "fun": lambda weights: 1 - np.sum(np.abs(weights) ** p)},
            options={"ftol": 1e-12, "maxiter": n_steps},
        )
        objective(found.x / (np.linalg.norm(found.x, p) or 1.0))
    return max(lower), min(upper)


def dense_simplemkl(X):
    """The bank's matrices with unit trace, each filled in place in one array."""
    n = len(X)
    bank = np.empty((X.shape[1] + 1, 13, n, n))
    distances = np.empty((n, n))
    for part, (*gaussians, inner, square, cube) in zip((X, *X.T[:, :, None]), bank, strict=True):
        np.matmul(part, part.T, out=inner)
        norms = inner.diagonal().copy()
        np.multiply(inner, -2, out=distances)
        distances += norms
        distances += norms[:, None]
        for matrix, width in zip(gaussians, (0.5, 1, 2, 5, 7, 10, 12, 15, 17, 20), strict=True):
            np.multiply(distances, -0.5 / width**2, out=matrix)
            np.exp(matrix, out=matrix)
            matrix *= 1 / n
        np.add(inner, 1, out=cube)
        np.multiply(cube, cube, out=square)
        cube *= square
        for matrix in (inner, square, cube):
            matrix *= 1 / matrix.trace()
    return bank.reshape(-1, n, n)
