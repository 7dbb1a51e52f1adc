"""Time, memory and Ctrl-C."""

import itertools
import signal
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.datasets import make_classification, make_friedman1
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.preprocessing import scale
from sklearn.svm import SVR

from mklearn import Kernel, MKLClassifier, MKLRegressor
from mklearn._training import libsvm, svm, working_set

X, y = make_classification(200, 5, flip_y=0.5, random_state=0)


@pytest.fixture
def clock(monkeypatch):
    """A clock that moves only when a test moves it."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr("time.monotonic", lambda: clock.now)
    return clock


def test_time_limit_holds_while_kernels_are_built(clock):
    def slow(A, B):
        clock.now += 0.25
        return rbf_kernel(A, B)

    with pytest.raises(TimeoutError, match="time_limit"):
        MKLClassifier([slow] * 60, time_limit=10).fit(X, y)
    assert 10 < clock.now < 11.6


def test_time_limit_holds_inside_a_hard_svm(clock, monkeypatch):
    model = MKLClassifier(["linear"], C=1e6, time_limit=100)
    model.fit(X[:20], y[:20])
    work, fit = [], libsvm._fit

    def slow(matrix, labels, weights, tol, max_steps):
        clock.now += 100.5
        work.append(len(matrix) * max_steps)
        return fit(matrix, labels, weights, tol, max_steps)

    monkeypatch.setattr(libsvm, "_fit", slow)
    with pytest.warns(ConvergenceWarning):
        model.fit(X, y)
    assert len(work) == 1
    assert work[0] < 1e8  # a fraction of a second
    assert model.predict(X).shape == y.shape


@pytest.mark.usefixtures("small_thresholds")
def test_a_samples_model_is_judged_on_all_rows_when_time_runs_out(clock, monkeypatch):
    model = MKLClassifier([Kernel(gamma=0.5)], normalize=None, time_limit=100)
    best, train = model.fit(X, y).objective_, working_set.Trainer.train

    def slow(*arguments):
        train(*arguments)
        clock.now = 100.5

    monkeypatch.setattr(working_set.Trainer, "train", slow)
    with pytest.warns(ConvergenceWarning, match="time limit"):
        model.fit(X, y)
    alpha, K = model.dual_coef_[0], rbf_kernel(X[model.support_], gamma=0.5)
    hinge = np.maximum(1 - (2 * y - 1) * model.decision_function(X), 0).sum()
    assert model.objective_ == pytest.approx(alpha @ K @ alpha / 2 + hinge)
    assert model.objective_ * (1 - model.duality_gap_) <= best


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_ctrl_c_during_an_svm_stops_the_fit(n_jobs, monkeypatch):
    calls, correct = itertools.count(), libsvm.correct

    def interrupted(*arguments, **options):
        if next(calls) == 2:
            signal.raise_signal(signal.SIGINT)
        return correct(*arguments, **options)

    monkeypatch.setattr(libsvm, "correct", interrupted)
    with pytest.raises(KeyboardInterrupt):
        MKLClassifier(C=100, n_jobs=n_jobs).fit(X, y + (X[:, 0] > 1))


def test_memory_is_far_below_one_matrix():
    rows, target = make_friedman1(6000, 5, random_state=0)
    labels = target > np.median(target)
    model = MKLClassifier([Kernel(gamma=1.0), "linear"]).fit(rows[:1200], labels[:1200])
    tracemalloc.start()
    model.fit(rows, labels).predict(rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert model.duality_gap_ <= model.tol
    assert peak < 0.15 * 8 * 6000**2


def test_a_thousand_rows_on_the_margin_give_svrs_model(monkeypatch):
    rows, target = make_friedman1(2000, noise=1, random_state=0)
    rows, target = scale(rows), scale(target)
    sketched, solve = [], svm.by_active_sets
    monkeypatch.setattr(svm, "by_active_sets", lambda *given: sketched.append(1) or solve(*given))
    monkeypatch.setattr(svm, "MANY_FREE", 500)
    model = MKLRegressor([Kernel(gamma=0.3)], normalize=None, tol=1e-5).fit(rows, target)
    expected = SVR(gamma=0.3, tol=1e-6).fit(rows, target).predict(rows + 0.1)
    assert sketched
    assert model.predict(rows + 0.1) == pytest.approx(expected, abs=1e-4)


def test_verbose_shows_the_rows_in_play_and_the_gap(capsys):
    model = MKLClassifier(verbose=True).fit(X, y)
    assert f"200 of 200 rows in play, gap {model.duality_gap_:.1e}" in capsys.readouterr().err
