"""Two-stage models as users write them, beside HiGHS on the whole model.

Arguments name parts, and may narrow `suite` and `tenfold` to some models of `SUITE`. HiGHS's time
is that of the faster of its simplex and interior point solvers, without building the model.
"""

import math
import sys
from dataclasses import replace
from statistics import geometric_mean

import numpy as np

import stochastic
from benchmarks.common import DATA, main, print_table, read_rows, timed
from benchmarks.two_stage_baselines import in_highs
from pdcgm_core import Judge, build_highs
from stochastic._modelling.equivalent import deterministic_equivalent
from tests.generators.two_stage import with_risk
from tests.generators.two_stage_models import SUITE, newsvendor, suite_model, supply

SEEDS = (1, 2, 3)  # none of them was used for tuning
PATIENCE = 2.2  # times our seconds, after which HiGHS has lost by more than the target of 2
TOL = 1e-5  # the default
LONGEST = 60.0  # seconds that HiGHS gets on a public instance
MODELS = [name for name in SUITE if name in sys.argv] or list(SUITE)


def solved(problem, **options):
    result = stochastic.solve(problem, **options)
    assert result.success, result.message
    return result


def warm_up():
    """Load the compiled kernels, as any second solve in a process finds them."""
    solved(supply(25, 20, 10, 3, 0).problem(), strategy="decompose")
    solved(newsvendor(20, 200, 0).problem())


def check(result, optimum):
    assert math.isnan(optimum) or abs(result.objective / optimum - 1) < 2 * TOL


def suite():
    """Geometric means over the seeds, of seconds and of ratios to HiGHS."""
    ratios = {"auto": [], "decompose": []}

    def row(name):
        theirs, strategies = [], set()
        for seed in SEEDS:
            model = suite_model(name, seed)
            optimum, seconds = in_highs(model.whole())
            theirs.append(seconds)
            result = solved(model.problem())
            strategies.add(result.strategy)
            check(result, optimum)
            ratios["auto"].append(result.seconds / seconds)
            result = solved(model.problem(), strategy="decompose")
            assert result.strategy == "decompose"
            check(result, optimum)
            ratios["decompose"].append(result.seconds / seconds)
        auto, decomposed = (each[-len(SEEDS) :] for each in ratios.values())
        figures = geometric_mean(auto), max(auto), geometric_mean(decomposed)
        return name, geometric_mean(theirs), ", ".join(sorted(strategies)), *figures

    def rows():
        yield from map(row, MODELS)
        auto, decomposed = ratios.values()
        yield "all", None, None, geometric_mean(auto), max(auto), geometric_mean(decomposed)

    warm_up()
    header = "model", "HiGHS s", "auto chose", "auto / HiGHS", "worst seed", "decompose / HiGHS"
    print_table(header, rows())


def _race(label, model, **options):
    result = solved(model.problem(), **options)
    optimum, seconds = in_highs(model.whole(), PATIENCE * result.seconds)
    check(result, optimum)
    more, less = ("> ", "< ") if math.isnan(optimum) else ("", "")
    ratio = f"{less}{result.seconds / seconds:.2f}"
    return label, result.strategy, result.n_iter, result.seconds, f"{more}{seconds:.3g}", ratio


RACE = "model", "strategy", "iterations", "our s", "HiGHS s", "ours / HiGHS"


def wide():
    """A first stage of 500 columns under 60 scenarios, by decomposition."""
    warm_up()
    model = supply(25, 20, 30, 60, SEEDS[0])
    print_table(RACE, [_race("supply(25, 20, 30, 60)", model, strategy="decompose")])


def tenfold():
    """Each model with ten times its scenarios."""
    warm_up()
    print_table(RACE, (_race(name, suite_model(name, SEEDS[0], 10)) for name in MODELS))


def public():
    """Integer instances, and two LPs with a few large scenarios. HiGHS chooses its own solver."""
    files = {row["name"]: row for row in read_rows("smps/special.csv")}

    def row(name, reading):
        paths = (DATA / "smps" / files[name][part] for part in ("core", "time", "stoch"))
        problem = stochastic.read_smps(*paths, **reading)
        result = solved(problem)
        whole = replace(deterministic_equivalent(problem._model), maximize=problem.maximize)
        highs = build_highs(whole, mip_rel_gap=TOL, time_limit=LONGEST)
        seconds = timed(highs.run)[1]
        ours = result.strategy, f"{result.objective:.9g}", result.seconds
        theirs = highs.getModelStatus().name[1:], f"{highs.getObjectiveValue():.9g}", seconds
        return name, ", ".join(reading), *ours, *theirs

    cases = {"semi-2-2": {"relax": True}, "saphir-50": {"maximize": True}}
    cases |= {"sslp_5_25-50": {}, "sizes-3": {}}
    header = "instance", "read with", "strategy", "objective", "s", "HiGHS", "objective", "s"
    print_table(header, map(row, cases, cases.values()))


def agreement():
    """Relative errors against the whole model. Optimal prices prove its optimum as their bound."""
    risk = stochastic.CVaR(0.9, 0.5)

    def row(label, model):
        whole = model.whole()
        averse = solved(model.problem(), risk=risk, strategy="decompose")
        risky = with_risk(whole, model.q, np.full(len(model.h), 1 / len(model.h)), risk)
        result = solved(model.problem(), strategy="decompose")
        prices = np.r_[result.first_stage_prices, result.recourse_prices().ravel()]
        proven = Judge(whole).bound(prices)
        errors = averse.objective / in_highs(risky)[0] - 1, proven / in_highs(whole)[0] - 1
        return label, *map(abs, errors)

    models = {
        "newsvendor(20, 300)": newsvendor(20, 300, SEEDS[0]),
        "newsvendor(10, 1500)": newsvendor(10, 1500, SEEDS[0]),
        "supply(6, 4, 10, 100)": supply(6, 4, 10, 100, SEEDS[0]),
    }
    print_table(("model", "CVaR", "prices' bound"), map(row, models, models.values()))


def building():
    """100,000 scenarios from arrays."""
    model = suite_model("portfolio", SEEDS[0])
    problem, seconds = timed(model.problem)
    print_table(("building s", "solving s"), [(seconds, solved(problem).seconds)])


if __name__ == "__main__":
    sys.argv = [word for word in sys.argv if word not in SUITE]
    main(suite, wide, tenfold, public, agreement, building)
