"""Block models and integer answers: the public models beside HiGHS, and dives on the classics."""

import math
import time

import numpy as np

import pdcgm_core as core
from benchmarks.common import DATA, main, print_table, read_rows, timed
from tests.generators.block_mips import packing
from tests.generators.classics import SUITE

TOL = 1e-5
LIMIT = 20  # seconds for an integer model, on either side
SEEDS = range(3)
DIVED = "cutting_stock", "bin_packing", "assignment_few_agents", "assignment_many_agents"


def public_models():
    for row in read_rows("blocklp/manifest.csv"):
        problem = core.read_block_lp(*(DATA / "blocklp" / row[key] for key in ("model", "dec")))
        yield row["model"].split(".")[0], problem, row


def relaxations():
    """Each published LP optimum by decomposition, beside HiGHS on the whole LP."""

    def row(name, problem, known):
        result = core.solve_block_lp(problem, relax=True)
        optimum = float(known["lp_optimum"])
        assert result.success and math.isclose(
            result.objective, optimum, rel_tol=2e-5, abs_tol=1e-9
        )
        whole = core.build_highs(problem.model, solve_relaxation=True)
        return name, f"{optimum:.8g}", result.n_iter, result.seconds, timed(whole.run)[1]

    header = "model", "LP optimum", "calls", "seconds", "HiGHS, seconds"
    print_table(header, (row(*each) for each in public_models()))


def by_decomposition(problem):
    start = time.perf_counter()
    relaxed = core.solve_block_lp(problem, tol=TOL, time_limit=LIMIT / 2)
    whole = relaxed.solve_integer(tol=TOL, time_limit=max(LIMIT - relaxed.seconds, 0))
    cell = outcome(whole.objective, whole.bound, whole.success)
    return f"{relaxed.bound:.6g}", cell, whole.stage, time.perf_counter() - start


def by_highs(model):
    highs = core.build_highs(model, mip_rel_gap=TOL, time_limit=float(LIMIT))
    _, seconds = timed(highs.run)
    info, status = highs.getInfo(), highs.modelStatusToString(highs.getModelStatus())
    return outcome(info.objective_function_value, info.mip_dual_bound, status == "Optimal"), seconds


def outcome(objective, bound, is_proven):
    found = f"{objective:.6g}" if math.isfinite(objective) else "none"
    return f"{found}, proven" if is_proven else f"{found}, bound {bound:.6g}"


def integer_optima():
    """The bound and the integer search together, beside HiGHS on the compact model."""
    rng = np.random.default_rng(0)
    generated = {
        "120 items in bins": packing(rng.integers(20, 101, 120), 1, 150, 60),
        "40 widths, cut exactly": packing(
            rng.integers(50, 500, 40), rng.integers(1, 10, 40), 1000, 90
        ),
    }
    models = [(name, each, row["integer_optimum"]) for name, each, row in public_models()]
    models += [(name, problem, None) for name, problem in generated.items()]
    by_decomposition(packing([3, 4, 5], 1, 8, 3))  # so that no model pays for compilation
    header = "model", "published", "Dantzig-Wolfe", "answer", "stage", "seconds"
    print_table(
        (*header, "HiGHS's answer", "seconds"),
        (
            (name, optimum, *by_decomposition(problem), *by_highs(problem.model))
            for name, problem, optimum in models
        ),
    )


def dives():
    """The distance from the bound, beside a MIP over the final master that gets as much time."""

    def row(name, seed):
        model = SUITE[name](seed)
        master = model.master()
        relaxed = core.solve(master, model.oracle)
        settings = {"master": master, "solution": relaxed, "integral_costs": True}
        dived, seconds = timed(core.solve_integer, oracle=model.oracle, **settings)
        plain = core.solve_integer(time_limit=seconds, **settings)
        ends = (each.objective / relaxed.bound - 1 for each in (dived, plain))
        above = [f"{each:.2%}" if math.isfinite(each) else "none" for each in ends]
        return name, seed, f"{relaxed.bound:.2f}", dived.objective, dived.status, seconds, *above

    header = "model", "seed", "LP bound", "answer", "status", "seconds", "above the bound"
    rows = (row(name, seed) for name in DIVED for seed in SEEDS)
    print_table((*header, "without a dive"), rows)


if __name__ == "__main__":
    main(relaxations, integer_optima, dives)
