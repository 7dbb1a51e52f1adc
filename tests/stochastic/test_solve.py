import csv
import json
import runpy
from pathlib import Path

import numpy as np
import pytest

import stochastic
from stochastic import Scenario, TwoStageProblem, evaluate, solve
from tests.generators.two_stage import verdict

FARMER = Path(__file__).parents[2] / "examples" / "farmer.py"


def newsvendor(count=500, **changes):
    """Demand is 1 to `count`. Papers cost 1 and sell at 4, so it pays to meet 75% of days."""
    days = [Scenario(1 / count, h={1: demand + 1}) for demand in range(count)]
    arrays = {"c": [1], "q": [-4], "T": [[-1], [0]], "W": [[1], [1]], "h": [0, 0]}
    return TwoStageProblem(**arrays | {"second_sense": "<=", "scenarios": days} | changes)


def newsvendor_cost(stock, count=500):
    return stock - 4 * np.minimum(stock, np.arange(1, count + 1)).mean()


# 778 and 1199 ask along very short directions, and the cuts of 753 and 933 hold terms that cancel.
@pytest.mark.parametrize("seed", [*range(80), 753, 778, 933, 1199])
def test_random_problems_agree_with_the_deterministic_equivalent(seed):
    options = [{}, {"oracle": "plain"}, {"n_jobs": 2}][seed % 3]
    assert verdict(seed, **options) in ("optimal", "infeasible", "unbounded")


@pytest.mark.parametrize("seed", [288, 405, 573, 706, 996, 1016, 1173, 1253, 1261, 1673])
def test_the_whole_model_takes_rows_that_differ_by_rounding_for_the_same(seed):
    assert verdict(seed, strategy="whole") in ("optimal", "infeasible", "unbounded")


@pytest.mark.parametrize("seed", [1684, 3464])
def test_an_optimum_of_zero_among_huge_terms_is_not_denied(seed):
    assert verdict(seed, strategy="whole") in ("optimal", "stalled")


def test_the_whole_model_ends_where_the_interior_point_method_of_highs_would_not():
    assert verdict(743, strategy="whole", time_limit=60) == "optimal"


@pytest.mark.parametrize(
    "options",
    [{"method": method} for method in ("pdcgm", "simplex", "level", "accpm")]
    + [{"groups": 7, "n_jobs": 3}, {"groups": 10**6}, {"tol": 1e-9}],
)
def test_every_option_reaches_the_known_optimum(options):
    result, optimum = solve(newsvendor(), **options), newsvendor_cost(375)
    assert result.success
    assert result.objective == pytest.approx(newsvendor_cost(result.x[0]), rel=1e-12)
    assert result.objective == pytest.approx(optimum, rel=options.get("tol", 1e-5))
    assert result.bound <= optimum + 1e-7


def test_the_farmer_has_the_textbook_answers(capsys):
    names = runpy.run_path(str(FARMER))
    result, value = names["result"], names["value"]
    assert result.x_by_name == pytest.approx({"wheat": 170, "corn": 80, "beets": 250}, abs=1e-3)
    assert (result.objective, value.mean_plan) == pytest.approx((-108390, -107240))
    assert (value.evpi, value.vss) == pytest.approx((7015.56, 1150), abs=0.01)
    np.testing.assert_allclose(result.recourse(2), [0, 48, 140, 0, 4000, 0], atol=0.01)
    assert "108,390" in capsys.readouterr().out


def test_a_maximisation_reports_in_its_own_sense():
    steps = []
    result = solve(newsvendor(c=[-1], q=[4], maximize=True), callback=steps.append)
    optimum = -newsvendor_cost(375)
    assert all(step.objective - 1e-7 <= optimum <= step.bound + 1e-7 for step in steps)
    assert steps[-1].objective == pytest.approx(optimum, rel=1e-5)
    value = stochastic.value_of_information(result)
    assert value.wait_and_see == pytest.approx(3 * 250.5)
    assert value.vss == pytest.approx(optimum + newsvendor_cost(250.5), abs=0.01)


@pytest.mark.parametrize(
    ("options", "status"),
    [({"max_iter": 2}, "iteration_limit"), ({"callback": lambda s: s.n_iter == 2}, "interrupted")],
)
def test_an_early_stop_keeps_an_exactly_evaluated_x(options, status):
    result = solve(newsvendor(), **options)
    assert (result.status, result.n_iter) == (status, 2)
    assert result.objective == pytest.approx(newsvendor_cost(result.x[0]), rel=1e-12)
    assert result.bound <= newsvendor_cost(375)


def test_no_time_gives_no_solution():
    result = solve(newsvendor(), time_limit=0)
    assert (result.status, result.x, result.objective) == ("time_limit", None, np.inf)
    with pytest.raises(ValueError, match="no solution"):
        result.recourse(0)


def test_runs_repeat():
    first, second = solve(newsvendor()), solve(newsvendor())
    assert (first.x, first.bound, first.n_iter) == (second.x, second.bound, second.n_iter)


FLOOD = [Scenario(1.0, h={1: 5}), Scenario(0.0, h={1: -1}, name="flood")]


@pytest.mark.parametrize(
    ("changes", "status", "message"),
    [
        ({"scenarios": FLOOD}, "infeasible", "scenario 1 (flood)"),
        ({"scenarios": FLOOD, "c": [-1]}, "infeasible", "flood"),  # and so is the dual
        ({"scenarios": [Scenario(1, y_lower=[2], y_upper=[1])]}, "infeasible", "scenario 0"),
        ({"A": [[1]], "b": [-1]}, "infeasible", "first stage"),
        ({"x_bounds": (2, 1)}, "infeasible", "first stage"),
        ({"second_sense": "="}, "infeasible", "all of scenarios"),
        ({"c": [-1]}, "unbounded", "direction"),
        ({"second_sense": ">="}, "unbounded", "recourse of scenario"),
    ],
)
def test_problems_without_an_optimum_say_why(changes, status, message):
    result = solve(newsvendor(50, **changes))
    assert (result.status, result.x) == (status, None)
    assert message in result.message


def test_the_whole_model_gives_an_impossible_scenario_its_best_recourse():
    days = [Scenario(1.0, h={1: 5}), Scenario(0.0, h={1: 3})]
    assert solve(newsvendor(scenarios=days), strategy="whole").recourse().tolist() == [[5], [3]]


def test_an_impossible_scenario_may_be_unbounded():
    days = [Scenario(1.0, h={1: 5}), Scenario(0.0, W=[[0], [0]])]
    result = solve(newsvendor(scenarios=days))
    assert result.objective == pytest.approx(-15, rel=1e-5)
    assert evaluate(result.problem, result.x)[1] == -np.inf


def test_evaluate_marks_missing_recourse_and_refuses_a_forbidden_x(shop):
    assert evaluate(shop, {"X2": 3, "X1": 8}, n_jobs=2).tolist() == [25, 46, 25, 46]
    assert evaluate(newsvendor(scenarios=FLOOD), [2]).tolist() == [-6, np.inf]
    with pytest.raises(ValueError, match="violates the first stage"):
        evaluate(shop, [8, 4])
    with pytest.raises(ValueError, match="'X2'"):
        evaluate(shop, {"X1": 8})


@pytest.mark.parametrize("options", [{"groups": 0}, {"oracle": "fast"}, {"tol": -1}])
def test_bad_options_are_refused_by_name(shop, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        solve(shop, **options)


@pytest.mark.parametrize("maximize", [False, True])
def test_sample_average_brackets_the_optimum_on_any_number_of_threads(maximize):
    sign = -1 if maximize else 1
    problem = newsvendor(c=[sign], q=[-4 * sign], maximize=maximize)
    options = {"replications": 4, "evaluation_size": 100, "confidence": 0.999, "random_state": 0}
    one, two = (stochastic.sample_average(problem, 20, n_jobs=k, **options) for k in (1, 2))
    assert one.interval == two.interval
    assert one.interval[0] < sign * newsvendor_cost(375) < one.interval[1] < one.interval[0] + 60
    assert abs(one.objective - sign * newsvendor_cost(one.x[0])) < one.objective_error


def test_a_stored_solution_file_still_opens(files, shop, tmp_path):
    stored = json.loads((files / "shop-solution-1.json").read_text())
    assert shop.probabilities @ evaluate(shop, stored["x"]) == pytest.approx(stored["objective"])
    solve(shop).write(tmp_path / "new.json")
    new = json.loads((tmp_path / "new.json").read_text())
    assert new.keys() >= stored.keys()
    assert new["format_version"] == stored["format_version"] == 1


def test_plots_show_the_history_and_all_of_the_probability(shop):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    result = solve(shop)
    assert len(stochastic.plot_convergence(result).lines[0].get_xdata()) == result.n_iter
    heights = [bar.get_height() for bar in stochastic.plot_costs(result).patches]
    assert (heights[0], heights[-1]) == pytest.approx((0.5, 0.5))
    pyplot.close("all")


@pytest.mark.filterwarnings("ignore:the probabilities")
@pytest.mark.parametrize(
    "name", ["fxm-6", "airl-randgen", "assets-100", "4node-256", "env-diss-1200", "bl42"]
)
def test_public_instances(data, name):
    def row(table):
        rows = csv.DictReader((data / "smps" / table).read_text().splitlines())
        return next(row for row in rows if row["name"] == name)

    paths = [data / "smps" / row("manifest.csv")[part] for part in ("core", "time", "stoch")]
    optimum = float(row("exact_optima.csv")["optimum"])
    assert solve(stochastic.read_smps(*paths)).objective == pytest.approx(optimum, rel=1e-5)
