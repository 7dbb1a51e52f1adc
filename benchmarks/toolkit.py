"""The four methods side by side, in every package."""

import warnings

from sklearn.exceptions import ConvergenceWarning

import netflow
import pdcgm_core as core
import stochastic
from benchmarks import two_stage, uci
from benchmarks.common import DATA, main, print_table, timed
from examples.cutting_stock import cutting_stock, random_orders
from mklearn import MKLClassifier

METHODS = ("pdcgm", "simplex", "level", "accpm")
LIMIT = 10  # seconds for one solve of the comparison


def cost(calls, seconds, finished=True):
    return f"{calls} / {seconds:.2f}" if finished else f"unfinished at {calls}"


def kernel_learning(name, **settings):
    X, y, *_ = uci.split(name, seed=0)

    def run(**options):
        model = MKLClassifier("simplemkl", C=100, normalize="trace", **settings, **options)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model.fit(X, y)
        return model.n_iter_, model.duality_gap_ <= model.tol

    return run


def solving(solve, *problem):
    def run(**options):
        result = solve(*problem, **options)
        return result.n_iter + getattr(result, "n_passes", 0), result.success

    return run


def instances():
    for name in ("bupa", "sonar"):
        yield f"kernel learning: {name}", kernel_learning(name)
    yield "kernel learning: bupa, no curvature", kernel_learning("bupa", curvature=False)
    for name in ("4node-256", "stormg2-125", "env-1200"):
        yield f"two-stage: {name}", solving(stochastic.solve, two_stage.load(name))
    for name in ("planar/planar150", "planar/planar300", "grid/grid12"):
        network = netflow.read(DATA / "mcnf" / name)
        yield f"flow: {name.split('/')[1]}", solving(netflow.solve, network)
    for count in (30, 80):
        master, _, knapsack = cutting_stock(*random_orders(count))
        yield f"cutting stock: {count} widths", solving(core.solve, master, knapsack)


def methods():
    """Oracle calls / seconds under each package's default tolerance."""

    def row(name, run):
        run(max_iter=2)  # so that the first method does not pay for imports and compilation
        runs = (timed(run, method=method, time_limit=LIMIT) for method in METHODS)
        return name, *(cost(calls, seconds, finished) for (calls, finished), seconds in runs)

    print_table(("instance", *METHODS), (row(*instance) for instance in instances()))
    print(f"An unfinished solve stalled, or was stopped after {LIMIT} seconds.")
    print("A flow's calls include those of its first phase, which simplex goes without.\n")


if __name__ == "__main__":
    main(methods)
