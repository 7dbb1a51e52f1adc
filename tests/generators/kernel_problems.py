"""Seeded, awkward kernel learning problems, judged with dense matrices and scikit-learn.

Columns mix sizes from 1e-6 to 1e9, and offsets of up to 1e9 times their spread.
"""

import decimal
import itertools
import warnings

import numpy as np
from scipy import sparse
from sklearn.base import clone

from mklearn import Kernel, MKLClassifier, MKLRegressor, OneClassMKL

from . import dense_mkl

ROUNDING = 1e-6  # of an objective
DIGITS = 120  # a cubic kernel on offsets of 1e9 cancels some 60 of them


def random_columns(rng):
    """The table, and the same before it got its sizes and offsets."""
    n, d = rng.integers(6, 45), rng.integers(1, 5)
    plain = rng.normal(size=(n, d)) if rng.random() < 0.6 else rng.integers(0, 3, (n, d)) * 1.0
    plain[:2] = [[0.0], [2.0]]
    if rng.random() < 0.3:
        plain[n // 2 :] = plain[: n - n // 2]
    offsets = 10 ** rng.uniform(0, 9, d) * (rng.random(d) < 0.4)
    sizes = np.where(rng.random(d) < 0.5, 10 ** rng.uniform(-6, 9, d), 1.0)
    return (plain + offsets) * sizes, plain


def random_kernel(rng, X):
    columns = rng.choice(X.shape[1], rng.integers(1, X.shape[1] + 1), replace=False)
    spread = X[:, columns].var(axis=0).sum()
    kind = str(rng.choice(["rbf", "rbf", "rbf", "laplacian", "linear", "linear", "poly"]))
    gamma = 10 ** rng.uniform(-1.5, 1) / (np.sqrt(spread) if kind == "laplacian" else spread)
    return Kernel(kind, gamma=gamma, degree=int(rng.integers(2, 4)), columns=columns)


def random_problem(seed):
    """An estimator, X, y, the sample weights, and the unit in which it is to see the target."""
    rng = np.random.default_rng(seed)
    X, plain = random_columns(rng)
    n = len(X)
    y = plain[:, 0] + np.sin(2 * plain[:, -1]) + rng.choice([0, 0.3, 3]) * rng.normal(size=n)
    kernels = [random_kernel(rng, X) for _ in range(rng.integers(1, 7))]
    kernels *= 2 if rng.random() < 0.2 else 1
    shared = {
        "norm": rng.choice([1, 1, 1, 1.1, 2, 4, np.inf]),
        "normalize": str(rng.choice(["variance", "variance", "trace"])),
        "tol": 1e-4,
    }
    C, unit = 10 ** rng.uniform(-2, 4), 1.0
    if seed % 3 == 0:
        y = np.argsort(np.argsort(y)) * rng.integers(2, 4) // n
        model = MKLClassifier(kernels, C=C, **shared)
    elif seed % 3 == 1:
        model = MKLRegressor(kernels, C=C, epsilon=rng.choice([0, 0.1, 0.1, 0.5, 50]), **shared)
        unit = 2.0 ** rng.integers(-20, 30) if rng.random() < 0.5 else 1.0
    else:
        model = OneClassMKL(kernels, nu=rng.uniform(0.05, 0.95), **shared)
    weights = rng.uniform(0.2, 3, n) if rng.random() < 0.25 else np.ones(n)
    return model, X, y, weights, unit


def dense_kernel(kernel, X, normalize, *, centred):
    """The normalised matrix. Centring changes nothing for an SVM whose alphas sum to zero."""
    part = X[:, list(kernel.columns)]
    if kernel.kind in ("rbf", "laplacian"):
        power = 2 if kernel.kind == "rbf" else 1
        K = np.exp(-kernel.gamma * (np.abs(part[:, None] - part) ** power).sum(axis=2))
    else:
        part = np.vectorize(decimal.Decimal, otypes=[object])(part)
        K = part @ part.T
        if kernel.kind == "poly":
            K = (decimal.Decimal(kernel.gamma) * K + 1) ** kernel.degree
    means = K.sum(axis=0) / len(K)
    about_mean = K - means - means[:, None] + means.sum() / len(K)
    divisor = about_mean.trace() / len(K) if normalize == "variance" else K.trace()
    return ((about_mean if centred else K) / divisor).astype(float)


def machines(model, X, y):
    """For each SVM: its rows, their targets, their alphas and the values that it predicts there."""
    alphas = np.zeros((len(model.dual_coef_), len(y)))
    alphas[:, model.support_] = model.dual_coef_
    everyone = np.arange(len(y))
    if isinstance(model, MKLRegressor):
        yield everyone, y, alphas[0], model.predict(X)
    elif isinstance(model, OneClassMKL) or len(model.classes_) == 2:
        yield everyone, 2 * y - 1, alphas[0], model.decision_function(X)
    else:
        values = np.vstack(list(model._decisions(X)))
        for number, (a, b) in enumerate(itertools.combinations(range(len(model.classes_)), 2)):
            rows = np.flatnonzero((y == a) | (y == b))
            alpha = np.where(y == a, alphas[b - 1], alphas[a])[rows]
            yield rows, np.where(y[rows] == a, 1, -1), alpha, values[rows, number]


def predicting_objective(model, X, y, weights, K):
    """The primal objective of the predictions; None if they are not those of the kernel K."""
    total = 0.0
    for rows, targets, alpha, values in machines(model, X, y):
        own = K[np.ix_(rows, rows)]
        biases = values - own @ alpha
        size = np.abs(values).max() + np.abs(own).max() * np.abs(alpha).sum()
        if np.ptp(biases) > 1e-9 * size:
            return None
        if isinstance(model, MKLRegressor):
            losses = model.C * np.maximum(np.abs(targets - values) - model.epsilon, 0)
        elif isinstance(model, MKLClassifier):
            losses = model.C * np.maximum(1 - targets * values, 0)
        else:
            losses = np.maximum(-values, 0) + model.nu * biases.mean()
        total += alpha @ own @ alpha / 2 + weights[rows] @ losses
    return total


def judged(seed):
    model, X, y, weights, unit = random_problem(seed)
    one_class = isinstance(model, OneClassMKL)
    with decimal.localcontext(prec=DIGITS):
        matrices = np.array(
            [dense_kernel(k, X, model.normalize, centred=not one_class) for k in model.kernels]
        )
    fitted = clone(model)
    if unit != 1:
        fitted.set_params(C=model.C * unit, epsilon=model.epsilon * unit)
    given = sparse.csr_array(X) if seed % 7 == 0 else X
    fitted.fit(given, y * unit, sample_weight=weights)
    if abs(np.linalg.norm(fitted.kernel_weights_, model.norm) - 1) > 1e-9:
        return "wrong: the weights do not have unit norm"
    K = np.tensordot(fitted.kernel_weights_, matrices, 1)
    real = predicting_objective(fitted, given, y * unit, weights, K)
    if real is None:
        return "wrong: the predictions are not those of the kernels"
    value = fitted.objective_ / unit**2 * (-1 if one_class and real < 0 else 1)
    # The dense matrices have rounding of their own, which counts if the optimum is near zero.
    floor = 1e-13 * np.abs(K).max() * (np.abs(fitted.dual_coef_).sum() / unit) ** 2
    slack = ROUNDING * abs(value) + floor
    if real / unit**2 > value + slack:
        return "wrong: the model that predicts is worse than its objective"
    bound = value - fitted.duality_gap_ * abs(value)
    if bound > dense_mkl.least_found(model, matrices, y, weights, fitted.kernel_weights_) + slack:
        return "wrong: the bound is beyond the optimum"
    return "right" if fitted.duality_gap_ <= model.tol else "stalled"


def verdict(seed):
    """'right', 'stalled', or a text that starts with 'wrong' or 'crash'."""
    with warnings.catch_warnings(action="ignore"):
        try:
            return judged(seed)
        except Exception as error:
            return f"crash: {type(error).__name__}: {error}"
