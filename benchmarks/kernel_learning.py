"""mklearn on the small UCI sets: optima, the paper's tables, speed and accuracy."""

import warnings

import numpy as np
from joblib import Parallel, delayed
from sklearn.preprocessing import scale
from sklearn.svm import SVC
from threadpoolctl import threadpool_limits

from mklearn import MKLClassifier
from tests.generators import dense_mkl

from . import uci
from .common import main, print_table, read_rows, timed

PAPER = {"kernels": "simplemkl", "C": 100, "normalize": "trace"}
VARIANTS = {"default": {}, "plain": {"curvature": False}, "simplex": {"method": "simplex"}}


def optima():
    def row(known):
        X, y = uci.load(known["dataset"])
        model, seconds = timed(MKLClassifier(**PAPER, tol=1e-4).fit, scale(X), y)
        lower, upper = float(known["lower"]), float(known["upper"])
        bound = model.objective_ * (1 - model.duality_gap_)
        agrees = lower <= model.objective_ <= upper * (1 + 1e-4) and bound <= upper
        values = (f"{value:.2f}" for value in (lower, upper, model.objective_))
        return known["dataset"], *values, model.duality_gap_, model.n_iter_, seconds, agrees

    header = ["set", "known lower", "known upper", "objective", "gap", "SVM calls", "s", "agrees"]
    print_table(header, map(row, read_rows("uci/objectives.csv")))


def _fit_split(name, seed, train_size, options):
    X, y, X_test, y_test = uci.split(name, seed, train_size)
    model, seconds = timed(MKLClassifier(**PAPER, tol=1e-2, **options).fit, X, y)
    kept = np.count_nonzero(model.kernel_weights_)
    return 100 * model.score(X_test, y_test), kept, model.n_iter_, seconds


def paper_tables():
    """Means over 20 splits at the paper's tolerance. Each fit has one thread."""

    def row(known):
        name, share = known["dataset"], float(known["train_fraction"])
        cells = [known["table"], name, f"{known['accuracy']} / {known['kernels_kept']}"]
        for options in VARIANTS.values():
            fits = Parallel(-1)(delayed(_fit_split)(name, s, share, options) for s in range(20))
            cells.append("{:.1f} / {:.1f} / {:.0f} / {:.2f}".format(*np.mean(fits, axis=0)))
        return cells

    published = read_rows("uci/published.csv")
    rows = [r for r in published if r["method"] == "simpleMKL" and r["dataset"] in uci.SMALL]
    print_table(["table", "set", "simpleMKL, published", *VARIANTS], map(row, rows))


def _dense_mean_svc(X, y):
    matrices = dense_mkl.dense_simplemkl(X)
    return SVC(C=100, kernel="precomputed").fit(matrices.mean(axis=0), y)


def speed():
    """Fits to 1e-3 beside building the dense bank and one SVC on its mean, over 20 splits."""
    rows = []
    for name in uci.TABLE_1:
        runs = []
        for seed in range(-1, 20):  # the first run warms both up
            X, y, *_ = uci.split(name, seed % 20)
            with threadpool_limits(1):
                model, seconds = timed(MKLClassifier(**PAPER).fit, X, y)
                runs.append((seconds, timed(_dense_mean_svc, X, y)[1], model.n_iter_))
        ours, baseline, calls = np.mean(runs[1:], axis=0)
        bank = MKLClassifier(**PAPER, warm_start=True).fit(X, y)._reusable[1]
        dense_mb = 8e-6 * len(bank.kernels) * len(X) ** 2
        rows.append([name, ours, baseline, ours / baseline, calls, bank.nbytes / 1e6, dense_mb])
    ours, baseline = (sum(row[column] for row in rows) for column in (1, 2))
    rows.append(["total", ours, baseline, ours / baseline, None, None, None])
    print_table(["set", "s", "baseline s", "ratio", "SVM calls", "kernel MB", "dense MB"], rows)


def accuracy():
    rows = []
    for name in uci.SMALL:
        splits = [uci.split(name, seed) for seed in range(20)]
        scores = [
            [100 * model.fit(X, y).score(*test) for model in (MKLClassifier(), SVC())]
            for X, y, *test in splits
        ]
        rows.append([name, *np.mean(scores, axis=0)])
    rows.append(["mean", *np.mean([row[1:] for row in rows], axis=0)])
    print_table(["set", "MKLClassifier()", "SVC()"], rows)


def warm_start():
    """Ten values of C, evenly spaced in the logarithm, on three splits."""

    def path(splits, values, **options):
        calls = 0
        for X, y, *_ in splits:
            model = MKLClassifier(**options)
            calls += sum(model.set_params(C=C).fit(X, y).n_iter_ for C in values)
        return calls

    def row(label, values, options):
        splits = [uci.split(name, seed) for name in uci.SMALL for seed in range(3)]
        cold_calls, cold = timed(path, splits, values, **options)
        warm_calls, warm = timed(path, splits, values, **options, warm_start=True)
        return label, cold_calls, warm_calls, cold, warm, cold / warm

    cases = [
        ("simplemkl, trace, C 10 to 1,000", np.logspace(1, 3, 10), PAPER),
        ("simplemkl, C 0.1 to 10", np.logspace(-1, 1, 10), {"kernels": "simplemkl"}),
        ("auto, C 0.1 to 10", np.logspace(-1, 1, 10), {}),
    ]
    header = ["path", "cold calls", "warm calls", "cold s", "warm s", "speed-up"]
    print_table(header, (row(*case) for case in cases))


if __name__ == "__main__":
    warnings.simplefilter("always", UserWarning)
    main(optima, speed, accuracy, warm_start, paper_tables)
