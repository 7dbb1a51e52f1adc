"""Two-stage problems: the paper's instances, baselines, scaling and sampled bounds."""

import itertools
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import stochastic
from benchmarks.common import DATA, isolated, main, print_table, read_rows, timed
from benchmarks.two_stage_baselines import equivalent_in_highs, l_shaped
from tests.generators.two_stage import KINDS, verdict

# Linderoth, Shapiro and Wright's 95% intervals: the lower estimate, then the upper one.
PUBLISHED = {
    "20term": (254298.57, 38.74, 254311.55, 5.56),
    "ssn": (9.84, 0.10, 9.913, 0.022),
    "storm": (15498657.8, 73.9, 15498739.41, 19.11),
}


def manifest():
    return {row["name"]: row for row in read_rows("smps/manifest.csv")}


def paper_rows():
    return [row for row in manifest().values() if row["optimum_source"] == "paper"]


def load(name):
    row = manifest()[name]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the probabilities")
        return stochastic.read_smps(*(DATA / "smps" / row[k] for k in ("core", "time", "stoch")))


def solved(name, **options):
    result = stochastic.solve(load(name), **options)
    assert result.success, f"{name}: {result.message}"
    return result


def families():
    """The paper's instances by core file, and the total."""
    groups = {Path(row["core"]).stem: [] for row in paper_rows()}
    for row in paper_rows():
        groups[Path(row["core"]).stem].append(row["name"])
    return groups | {"all": [row["name"] for row in paper_rows()]}


def paper_total(names, column):
    rows = manifest()
    return sum(float(rows[name][column]) for name in names)


def paper():
    """The 70 instances with default options: within 2e-5 of the paper, and 1e-5 of exact optima."""
    printed = {row["name"]: float(row["optimum"]) for row in paper_rows()}
    exact = {row["name"]: float(row["optimum"]) for row in read_rows("smps/exact_optima.csv")}
    results = {name: solved(name) for name in printed}

    def worst(names, optima):
        return max(abs(results[name].objective / optima[name] - 1) for name in {*names} & {*optima})

    header = "family", "instances", "worst error: paper", "exact", "iterations", "s", "paper's s"
    print_table(
        header,
        (
            (
                *(family, len(names), worst(names, printed), worst(names, exact)),
                sum(results[name].n_iter for name in names),
                sum(results[name].seconds for name in names),
                paper_total(names, "paper_seconds"),
            )
            for family, names in families().items()
        ),
    )


def others():
    def row(name):
        result, optimum = solved(name), float(manifest()[name]["optimum"])
        values = (f"{value:.8g}" for value in (optimum, result.bound, result.objective))
        return name, *values, abs(result.objective / optimum - 1), result.n_iter, result.seconds

    header = "instance", "reference", "bound", "objective", "error", "iterations", "s"
    print_table(header, map(row, ["rand0-2000", "rand1-2000", "bl42", "gbd"]))


def _plain_iterations(largest):
    names = [row["name"] for row in paper_rows() if int(row["scenarios"]) <= largest]
    counts = {
        method: {name: solved(name, oracle="plain", method=method).n_iter for name in names}
        for method in ("pdcgm", "simplex")
    }

    def row(family, members):
        members = [name for name in members if name in names]
        ours, simplex = (sum(count[name] for name in members) for count in counts.values())
        theirs, benders = (int(paper_total(members, k)) for k in ("paper_outer", "benders_outer"))
        return family, len(members), ours, theirs, ours / (theirs or 1), simplex, benders

    header = "family", "instances", "pdcgm", "paper", "ratio", "simplex", "paper's Benders"
    print_table(header, itertools.starmap(row, families().items()))


def iterations():
    """Outer iterations with the plain oracle, on the instances with up to 700 scenarios."""
    _plain_iterations(700)


def all_iterations():
    """The same on all 70, which takes most of an hour."""
    _plain_iterations(10**6)


def baselines():
    def against_l_shaped(name):
        problem = load(name)
        (objective, _), seconds = timed(l_shaped, problem)
        return "L-shaped", objective, seconds

    def against_highs(name):
        return "HiGHS on the equivalent", *equivalent_in_highs(load(name))

    def row(name, baseline, target):
        (label, objective, seconds), result = baseline(name), solved(name)
        assert abs(objective / result.objective - 1) < 2e-5
        return name, label, seconds, result.seconds, seconds / result.seconds, target

    cases = [(name, against_l_shaped, 15) for name in ("4node-2048", "stormg2-1000")]
    cases += [(name, against_highs, 10) for name in ("4node-256", "env-8232")]
    header = "instance", "baseline", "its s", "our s", "times faster", "target"
    print_table(header, itertools.starmap(row, cases))


def plain_oracle():
    """The smallest instance with 1,000 scenarios or more of each family."""

    def row(name):
        plain, auto = solved(name, oracle="plain").seconds, solved(name).seconds
        return name, plain, auto, plain / auto

    names = "4node-1024 4node-base-1024 assets-37500 env-1200 env-diss-1200 phone rand0-2000"
    print_table(("instance", "plain s", "auto s", "times faster"), map(row, names.split()))


def _figures(name):
    result = solved(name)
    return result.problem.n_scenarios, f"{result.objective:.8g}", result.n_iter, result.seconds


def scaling():
    def row(name):
        figures, peak = isolated(_figures, name)
        return name, *figures, peak

    names = [f"4node-{2**power}" for power in range(11, 16)] + ["lands3"]
    header = "instance", "scenarios", "objective", "iterations", "s", "peak MB"
    print_table(header, map(row, names))


def sampled():
    def row(name, size, tol):
        options = {"replications": 5, "groups": size // 5, "tol": tol, "random_state": 0}
        found = stochastic.sample_average(load(name), size, evaluation_size=1000, **options)
        lower, below, upper, above = PUBLISHED[name]
        ours = (found.bound, found.bound_error), (found.objective, found.objective_error)
        texts = [
            f"{mean:.8g} ± {error:.3g}" for mean, error in (*ours, (lower, below), (upper, above))
        ]
        agrees = found.interval[0] <= upper + above and lower - below <= found.interval[1]
        return name, size, *texts, "yes" if agrees else "NO", found.seconds

    header = "instance", "sample", "lower", "upper", "published lower", "upper", "overlap", "s"
    print_table(
        header,
        itertools.starmap(row, [("20term", 200, 1e-5), ("ssn", 1000, 1e-3), ("storm", 200, 1e-6)]),
    )


def _read_listed(count):
    with tempfile.TemporaryDirectory() as folder:
        lines = (
            f" SC S{k} ROOT {1 / count} PERIOD2\n"
            + "".join(f" RIGHT DEMAND{row} {k % 7 + row}\n" for row in (1, 2, 3))
            for k in range(count)
        )
        (path := Path(folder) / "many.sto").write_text(
            f"STOCH\nSCENARIOS\n{''.join(lines)}ENDATA\n"
        )
        lands = DATA / "smps" / "electric"
        return timed(stochastic.read_smps, lands / "lands.cor", lands / "lands.tim", path)[1]


def reading():
    rows = ((count, *isolated(_read_listed, count)) for count in (1000, 10_000, 100_000))
    print_table(("listed scenarios", "s", "peak MB"), rows)


def numerics(count=2000):
    verdicts = [verdict(seed) for seed in range(count)]
    known = ("optimal", "infeasible", "unbounded", "stalled")
    tallies = {kind: Counter(verdicts[k :: len(KINDS)]) for k, kind in enumerate(KINDS)}
    tallies["all"] = Counter(verdicts)
    print_table(
        ("problems", *known, "wrong"),
        (
            (kind, *(tally[one] for one in known), tally.total() - sum(tally[one] for one in known))
            for kind, tally in tallies.items()
        ),
    )
    for seed, found in enumerate(verdicts):
        if found not in known[:3]:
            print(f"seed {seed}: {found}")


if __name__ == "__main__":
    parts = paper, others, iterations, baselines, plain_oracle, scaling, sampled, reading, numerics
    main(*parts, *[all_iterations] * ("all_iterations" in sys.argv))  # too slow to run unasked
