"""The recipe's formulas, against dense matrices and finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from mklearn import TabularMKLRegressor
from mklearn._data.encoding import NO_CAP
from mklearn._kernels.crew import Crew
from mklearn._ridge import conjugate
from mklearn._ridge.cholesky import CholeskySystem
from mklearn._tabular import relevance, training
from mklearn._tabular.sample import Sample

N = 60
RANDOM = np.random.default_rng(0)
TABLE = np.vstack([RANDOM.normal(size=(6, N)), 3.0 * RANDOM.integers(0, 4, N)])
TARGETS = np.column_stack([TABLE[0] * TABLE[5], TABLE[6] == 3]) + RANDOM.normal(0, 0.3, (N, 2))
CAPS = np.append(np.full(6, NO_CAP), 1.5)
SAMPLE = Sample(TABLE, TARGETS, RANDOM.uniform(0.5, 2, N), np.array([0, 5, 7]), CAPS, False)


def dense_kernels(kernels, A=TABLE, B=TABLE):
    steps = np.minimum(np.abs(A[:, :, None] - B[:, None]), CAPS[:, None, None])
    steps *= kernels.relevances[:, None, None]
    views = steps[:5], steps[5:], steps
    for view, power, gamma in zip(kernels.views, kernels.powers, kernels.gammas, strict=True):
        distance = (views[view] ** power).sum(axis=0)
        yield np.exp(-gamma * distance) if gamma else -distance


def dense_fit(kernel, noise, targets):
    """alpha and the bias."""
    system = np.pad(kernel + np.diag(noise), (0, 1), constant_values=1)
    system[-1, -1] = 0
    found = np.linalg.solve(system, np.pad(targets, ((0, 1), (0, 0))))
    return found[:-1], found[-1]


def errors_by_refitting(kernel, noise):
    errors = np.empty_like(TARGETS)
    for row in range(N):
        rest = np.delete(np.arange(N), row)
        alpha, bias = dense_fit(kernel[np.ix_(rest, rest)], noise[rest], TARGETS[rest])
        errors[row] = TARGETS[row] - kernel[row, rest] @ alpha - bias
    return errors


def combined(tuning):
    return np.tensordot(tuning.scales, list(dense_kernels(tuning.kernels)), 1)


@pytest.fixture(scope="module")
def tuning():
    return relevance.tune(SAMPLE, True, Crew())


@pytest.mark.parametrize(("dtype", "error"), [(np.float32, 1e-5), (np.float64, 1e-13)])
def test_kernel_values(tuning, dtype, error):
    table = tuning.kernels.scaled(TABLE)
    found = tuning.kernels.block(tuning.scales, table, table, dtype)
    assert found == approx(combined(tuning), abs=error)


def test_leave_one_out_errors_are_those_of_refitting(tuning):
    kernel, noise = combined(tuning), tuning.noise(SAMPLE.weights)
    found = CholeskySystem(kernel.copy(), noise).leave_one_out_errors(TARGETS)
    assert found == approx(errors_by_refitting(kernel, noise), abs=1e-9)


def test_the_gradient_is_that_of_the_leave_one_out_loss(tuning):
    def loss(logs):
        logs = relevance._Logs(*np.split(logs, np.cumsum([7, 2, 10, 10])))
        moved = replace(relevance._moved(tuning, logs, np.ones((2, 7))), floor=tuning.floor)
        errors = errors_by_refitting(combined(moved), moved.noise(SAMPLE.weights))
        return SAMPLE.weights @ (errors**2).sum(axis=1)

    scaled = replace(SAMPLE, table=tuning.kernels.scaled(TABLE).astype(np.float32))
    found = relevance._report(tuning, scaled, None, np.arange(N), Crew()).gradient
    expected = [(loss(-step) - loss(step)) / 2e-5 for step in 1e-5 * np.eye(30)]
    assert found == approx(expected, rel=1e-2, abs=1e-2)


@pytest.mark.parametrize("large", [False, True])
def test_the_gap_holds_on_dense_kernels(tuning, large, request):
    if large:
        request.getfixturevalue("small_thresholds")
    trained = training.train(SAMPLE, True, 1e-4, False, Crew())
    scales, noise = training._start(tuning)[1], tuning.noise(SAMPLE.weights)
    matrices = scales[:, None, None] * list(dense_kernels(tuning.kernels))
    weights = np.full(10, 10 ** (-1 / training.NORM))
    for _ in range(100):  # the alternating method of Kloft et al.
        alpha = dense_fit(np.tensordot(weights, matrices, 1), noise, TARGETS)[0]
        weights = (weights**2 * np.tensordot(matrices @ alpha, alpha)) ** (1 / (training.NORM + 1))
        weights /= np.linalg.norm(weights, training.NORM)
    optimum, outcome = np.vdot(alpha, TARGETS) / 2, trained.outcome
    assert outcome.gap <= 1e-4
    assert outcome.model.objective * (1 - outcome.gap) <= optimum <= outcome.model.objective
    fitted = TARGETS - noise[:, None] * alpha
    assert trained.function(TABLE, Crew()) == approx(fitted, abs=2e-2)


def test_the_preconditioner_leaves_few_products(monkeypatch):
    X = RANDOM.uniform(size=(2400, 3))
    products, times = [], conjugate.ConjugateSystem._times
    monkeypatch.setattr(
        conjugate.ConjugateSystem, "_times", lambda *given: products.append(1) or times(*given)
    )
    model = TabularMKLRegressor().fit(
        X, np.sin(9 * X[:, 0]) * X[:, 1] + RANDOM.normal(0, 0.1, 2400)
    )
    assert 0 < len(products) <= 10 * model.n_iter_
