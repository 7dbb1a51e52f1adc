"""Classic problems with cheap oracles, beside the textbook loop on a warm HiGHS master."""

import math
from statistics import geometric_mean

import pdcgm_core as core
from benchmarks.common import main, print_table, timed
from tests.generators import classics

METHODS = "pdcgm", "simplex"
LARGER = {
    "cutting_stock": lambda seed: classics.cutting_stock(seed, n_widths=400),
    "bin_packing": lambda seed: classics.bin_packing(seed, n_items=600),
    "assignment_few_agents": lambda seed: classics.generalised_assignment(seed, 5, 150),
    "assignment_many_agents": lambda seed: classics.generalised_assignment(seed, 30, 360),
    "lot_sizing": lambda seed: classics.lot_sizing(seed, n_items=5000, n_periods=50),
    "vehicle_routing": lambda seed: classics.vehicle_routing(seed, n_customers=200),
}


def measure(model):
    """The textbook loop's seconds and calls, then each method's time ratio and calls."""
    optimum, calls, seconds = classics.textbook(model)
    figures = [seconds, calls]
    for method in METHODS:
        result, own = timed(core.solve, model.master(), model.oracle, method=method)
        assert result.success and math.isclose(result.objective, optimum, rel_tol=2e-5)
        figures += [own / seconds, result.n_iter]
    return figures


def compare(generators, seeds):
    for generate in classics.SUITE.values():  # compile the oracles and the solver's loops
        model = generate(0)
        core.solve(model.master(), model.oracle, max_iter=100)
    runs = {name: [measure(make(seed)) for seed in seeds] for name, make in generators.items()}
    every = runs["geometric mean"] = [run for group in runs.values() for run in group]

    def row(name):
        means = [geometric_mean(column) for column in zip(*runs[name], strict=True)]
        return name, *(round(mean) if k % 2 else mean for k, mean in enumerate(means))

    header = "model", "textbook s", "calls", "pdcgm ratio", "calls", "simplex ratio", "calls"
    print_table(header, map(row, runs))
    worst = (max(run[k] for run in every) for k in (2, 4))
    print("Worst single ratio: pdcgm {:.2f}, simplex {:.2f}.\n".format(*worst))


def suite():
    compare(classics.SUITE, seeds=range(10, 15))


def larger():
    compare(LARGER, seeds=[10])


if __name__ == "__main__":
    main(suite, larger)
