import json
import math
from dataclasses import replace

import pytest

import netflow
import pdcgm_core
from netflow._command import main
from tests.generators import networks
from tests.generators.flows import check_flow, priced_bound

SHAPES = {
    "fat tree": (networks.fat_tree(6, 60, 0), "decompose"),
    "backbone": (networks.backbone(20, 0), "decompose"),
    "one commodity": (networks.few_commodities(20, 1, 0), "whole"),
    "assignment": (networks.assignment(60, 0), "whole"),
}


def assert_solved(network, result):
    optimum, _ = networks.highs_seconds(network, "simplex", 600)
    check_flow(result)
    assert result.success and result.objective == pytest.approx(optimum, rel=1e-5)
    assert result.bound <= optimum * (1 + 1e-9) and priced_bound(result) >= optimum * (1 - 1e-5)


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gets_its_strategy(shape):
    network, strategy = SHAPES[shape]
    result = netflow.solve(network.problem())
    assert result.strategy == strategy
    assert_solved(network, result)


@pytest.mark.parametrize(
    "network",
    [networks.assignment(40, 1), networks.time_expanded(8, 12, 15, 0)],
    ids=["arcs that fill one after another", "long routes"],
)
def test_paths_alone_get_there(network):
    result = netflow.solve(network.problem(), strategy="decompose")
    assert result.strategy == "decompose" and result.n_iter < 60
    assert_solved(network, result)


def test_paths_that_make_too_little_headway_give_way(monkeypatch):
    monkeypatch.setattr("netflow._strategy._A_PASS", 0.1)
    monkeypatch.setattr("netflow._strategy.FEW_GROUPS", 0)
    network = networks.few_commodities(12, 3, 0)
    result = netflow.solve(network.problem())
    assert result.strategy == "whole" and 1 < result.n_passes < 10
    assert_solved(network, result)


@pytest.mark.parametrize(
    "option", [{"method": "pdcgm"}, {"oracle": "auto"}, {"max_iter": 999}, {"callback": print}]
)
def test_an_option_of_the_loop_asks_for_paths(option):
    problem = netflow.FlowProblem([(0, 1)] * 12, range(1, 13), 1, [(0, 1)], 11.5)
    assert netflow.solve(problem).strategy == "whole"
    result = netflow.solve(problem, **option)
    assert (result.strategy, result.objective) == ("decompose", pytest.approx(72, rel=1e-5))
    with pytest.warns(UserWarning, match=f"ignores {next(iter(option))}"):
        netflow.solve(problem, strategy="whole", **option)


def test_the_plain_oracle_has_no_first_phase_and_holds_few_rows():
    network = SHAPES["backbone"][0]
    result = netflow.solve(network.problem(), oracle="plain")
    assert result.n_passes == 1 < result.n_iter
    assert result.history[-1].n_rows < len(network.arcs)
    assert_solved(network, result)


@pytest.mark.parametrize("name", ["strategy", "oracle"])
def test_unknown_ways_are_refused(town, name):
    with pytest.raises(ValueError, match=f"{name} must be one of auto"):
        netflow.solve(town, **{name: "paths"})


@pytest.mark.parametrize("lie", [{"x": 0.5}, {"x": 2.0}, {"bound": 0.5}], ids=str)
def test_a_false_answer_of_the_arc_lp_is_not_passed_on(town, monkeypatch, lie):
    def solve_badly(model, **options):
        verdict = solve_linear(model, **options)
        return replace(verdict, **{name: getattr(verdict, name) * lie[name] for name in lie})

    solve_linear = pdcgm_core.solve_linear
    monkeypatch.setattr(pdcgm_core, "solve_linear", solve_badly)
    result = netflow.solve(town, strategy="whole")
    if result.arc_flows is not None:
        check_flow(result)
    assert result.bound <= 18.5 <= result.objective
    assert result.status == ("optimal" if result.objective - result.bound < 1e-6 else "stalled")


@pytest.mark.parametrize(
    "network", [networks.assignment(60, 0), networks.few_commodities(16, 5, 0)], ids=["one", "five"]
)
def test_the_arc_lp_leaves_a_flow_at_the_time_limit(monkeypatch, network):
    def time_out(*_, **__):
        raise TimeoutError

    monkeypatch.setattr(pdcgm_core, "solve_linear", time_out)
    monkeypatch.setattr("netflow._solve._GRACE", 600)
    result = netflow.solve(network.problem(), strategy="whole")
    assert result.status == "time_limit" and 0 < result.bound < result.objective < math.inf
    check_flow(result)


@pytest.mark.parametrize(
    ("flags", "strategy"), [([], "decompose"), (["--strategy=whole"], "whole")]
)
def test_the_command_takes_a_strategy(files, capsys, flags, strategy):
    assert main([str(files / "town.txt"), "--json", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["strategy"] == strategy
