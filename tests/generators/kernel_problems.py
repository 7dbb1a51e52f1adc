"""Seeded, awkward kernel learning problems, judged with dense matrices and scikit-learn."""

import warnings

import numpy as np
from scipy.spatial.distance import cdist

from mklearn import Kernel, MKLClassifier, MKLRegressor, OneClassMKL

from . import dense_mkl


def random_problem(seed):
    """An estimator, its data, its dense kernels, and the unit in which it sees the target."""
    rng = np.random.default_rng(seed)
    n, d = rng.integers(6, 45), rng.integers(1, 5)
    X = rng.normal(size=(n, d)) if rng.random() < 0.6 else rng.integers(0, 3, (n, d)) * 1.0
    X[:2] = [[0.0], [2.0]]
    if rng.random() < 0.3:
        X[n // 2 :] = X[: n - n // 2]
    signal = X[:, 0] + np.sin(2 * X[:, -1]) + rng.choice([0, 0.3, 3]) * rng.normal(size=n)
    unit = 10.0 ** rng.integers(-6, 10) if rng.random() < 0.5 else 1.0
    kernels, matrices = [], []
    for _ in range(rng.integers(1, 7)):
        columns = rng.choice(d, rng.integers(1, d + 1), replace=False)
        part, gamma = X[:, columns], 10 ** rng.uniform(-1.5, 1)
        if rng.random() < 0.3:
            kernels.append(Kernel("poly", gamma=gamma / unit**2, degree=2, columns=columns))
            matrices.append((gamma * part @ part.T + 1) ** 2)
        else:
            kernels.append(Kernel("rbf", gamma=gamma / unit**2, columns=columns))
            matrices.append(np.exp(-gamma * cdist(part, part, "sqeuclidean")))
    if rng.random() < 0.2:
        kernels, matrices = kernels * 2, matrices * 2
    shared = {
        "norm": rng.choice([1, 1, 1, 1.1, 2, 4, np.inf]),
        "normalize": rng.choice(["variance", "trace"]),
        "tol": 1e-4,
    }
    C, y = 10 ** rng.uniform(-2, 2.5), signal
    if seed % 3 == 0:
        y = np.argsort(np.argsort(signal)) * rng.integers(2, 4) // n
        model = MKLClassifier(kernels, C=C, **shared)
    elif seed % 3 == 1:
        model = MKLRegressor(kernels, C=C, epsilon=rng.choice([0, 0.1, 0.1, 0.5, 50]), **shared)
    else:
        model = OneClassMKL(kernels, nu=rng.uniform(0.05, 0.95), **shared)
    return model, X * unit, y, dense_mkl.normalised(matrices, model.normalize), unit


def verdict(seed):
    """'right', 'stalled' or what is wrong."""
    model, X, y, matrices, unit = random_problem(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        lower, upper = dense_mkl.optimum(model, matrices, y)
        if isinstance(model, MKLRegressor):
            model.set_params(C=model.C * unit, epsilon=model.epsilon * unit)
            value = model.fit(X, y * unit).objective_ / unit**2
        else:
            value = model.fit(X, y).objective_ * (-1 if isinstance(model, OneClassMKL) else 1)
    slack = 1e-6 * abs(value) + 1e-12
    if value < lower - slack:
        return "objective beyond the optimum"
    if value - model.duality_gap_ * abs(value) > upper + slack:
        return "bound on the wrong side"
    return "right" if model.duality_gap_ <= model.tol else "stalled"
