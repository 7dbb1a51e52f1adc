import math
import os
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import netflow
import pdcgm_core
from netflow._modelling.shipments import Shipments
from netflow._paths.router import Router
from netflow._phases.first_phase import FirstPhase
from tests.generators import flows as flows_random
from tests.generators import mixed_flows
from tests.generators.flows import check_flow, priced_bound


@pytest.fixture(scope="module")
def grid():
    """Enough commodities, with enough ties, for the first phase to thin its paths."""
    graph, rng = nx.grid_2d_graph(9, 9), np.random.default_rng(1)
    for *_, data in graph.edges(data=True):
        data.update(weight=int(rng.integers(1, 4)), capacity=rng.uniform(70, 130))
    nodes = list(graph)
    pairs = rng.integers(len(nodes), size=(1500, 2))
    return netflow.from_networkx(graph, [(nodes[a], nodes[b], 1.0) for a, b in pairs])


@pytest.mark.parametrize("seed", range(90))
def test_against_the_compact_lp(seed):
    assert flows_random.check(seed) != "stalled"


@pytest.mark.parametrize("method", ["simplex", "level", "accpm"])
@pytest.mark.parametrize("seed", range(9))
def test_other_methods_against_the_compact_lp(seed, method):
    assert flows_random.check(seed, method=method) != "stalled"


@pytest.mark.parametrize("options", [{"strategy": "whole"}, {"oracle": "plain"}], ids=str)
@pytest.mark.parametrize("seed", range(27))
def test_other_ways_against_the_compact_lp(seed, options):
    assert flows_random.check(seed, **options) != "stalled"


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_mixed_sizes_against_exact_arithmetic(first):
    verdicts = Counter(map(mixed_flows.verdict, range(first, first + 50)))
    assert verdicts.keys() <= {"right", "stalled"} and verdicts["stalled"] <= 1


def test_searches_from_a_remembered_order_are_exact():
    rng = np.random.default_rng(0)
    arcs, pairs = rng.integers(60, size=(200, 2)), rng.integers(60, size=(90, 2))
    problem = netflow.FlowProblem(arcs, 1, None, pairs, 1, nodes=range(60))
    with Router(Shipments(problem), n_jobs=3) as router:
        for _ in range(20):
            lengths = rng.random(200) ** 4 * (rng.random(200) < 0.8)
            graph = nx.MultiDiGraph()
            graph.add_nodes_from(range(60))
            graph.add_weighted_edges_from(zip(*arcs.T, lengths, strict=True))
            true = dict(nx.all_pairs_dijkstra_path_length(graph))
            distances, paths = router.shortest(lengths)
            expected = [true[a].get(b, math.inf) for a, b in pairs[router.commodities]]
            assert distances == pytest.approx(expected)
            assert lengths @ paths.matrix == pytest.approx(distances[distances < math.inf])


@pytest.mark.parametrize("length", [math.nan, -1.0])
def test_the_compiled_search_never_sees_a_bad_length(town, length):
    with Router(Shipments(town), None) as router, pytest.raises(FloatingPointError):
        router.shortest(np.full(5, length))


def test_the_flow_is_a_vertex_that_its_prices_prove(grid):
    result = netflow.solve(grid)
    check_flow(result)
    assert result.success and priced_bound(result) >= result.objective * (1 - 1e-5)
    split = sum(max(len(result.paths(index)) - 1, 0) for index in range(1500))
    assert 0 < split <= np.count_nonzero(result.utilization > 1 - 1e-7)


@pytest.mark.parametrize("cost", [0, 1])
def test_ties_everywhere(grid, cost):
    data = grid.arcs, cost, grid.capacities, grid.commodities, grid.demands
    result = netflow.solve(netflow.FlowProblem(*data, directed=False))
    check_flow(result)
    assert result.success and priced_bound(result) >= result.objective * (1 - 1e-5)


def test_threads_and_repeats_change_nothing(grid):
    first, second = netflow.solve(grid), netflow.solve(grid, n_jobs=2)
    assert np.array_equal(first.arc_flows, second.arc_flows)


def test_limits_end_the_solve_with_a_true_bound(grid):
    optimum, steps = netflow.solve(grid).objective, []
    endings = {
        "iteration_limit": {"max_iter": 2},
        "time_limit": {"time_limit": 0},
        "interrupted": {"callback": lambda step: steps.append(step) or True},
    }
    for status, options in endings.items():
        result = netflow.solve(grid, **options)
        assert result.status == status and 0 <= result.bound <= optimum <= result.objective
    assert [step.n_iter for step in steps] == [1]


@pytest.mark.parametrize(
    ("stop", "status"), [(KeyboardInterrupt, "interrupted"), (TimeoutError, "time_limit")]
)
@pytest.mark.parametrize("solve", [netflow.solve, netflow.max_concurrent_flow])
def test_a_stop_in_the_first_phase_leaves_a_flow_and_a_bound(
    grid, monkeypatch, solve, stop, status
):
    def stop_once(_):
        monkeypatch.setattr(FirstPhase, "_stiffen", stiffen)
        raise stop

    optimum, stiffen = solve(grid).objective, FirstPhase._stiffen
    monkeypatch.setattr("netflow._solve._GRACE", 600)
    monkeypatch.setattr(FirstPhase, "_stiffen", stop_once)
    result = solve(grid)
    check_flow(result)
    low, high = sorted([result.bound, result.objective])
    assert result.status == status and 0 < low <= optimum <= high < math.inf


def test_a_late_solve_finds_a_flow_before_its_master(grid, monkeypatch):
    monkeypatch.setattr("netflow._solve._LATE_FOR_MASTER", 0.0)
    result = netflow.solve(grid, time_limit=600, max_iter=3, callback=lambda step: True)
    assert result.history[0].objective < math.inf
    check_flow(result)


def test_concurrent_flow_on_a_large_grid_needs_few_passes(data):
    result = netflow.max_concurrent_flow(netflow.read(data / "mcnf/grid/grid12"), max_iter=100)
    assert result.success and result.objective == pytest.approx(2.4072148, rel=2e-5)


def test_a_tolerance_out_of_reach_keeps_the_best_flow(town):
    result = netflow.solve(town, tol=1e-30)
    assert result.status in ("stalled", "optimal") and result.objective == pytest.approx(18.5)


def test_a_price_that_passes_cannot_reach_is_left_to_the_master():
    problem = netflow.FlowProblem([(0, 1)] * 2, [1, 1e20], [1, None], [(0, 1)], 2)
    result = netflow.solve(problem, strategy="decompose")
    assert result.n_passes < 5000 and result.bound <= 1e20 * (1 + 1e-12)
    assert result.objective == pytest.approx(1e20, rel=1e-5)


def test_pairs_without_a_path_are_named():
    pairs = [("a", "b"), ("b", "a"), ("a", "c"), ("c", "a")]
    problem = netflow.FlowProblem([("a", "b"), ("b", "c")], 1, [9, 0], pairs, [1, 1, 2, 0])
    result = netflow.solve(problem)
    assert (result.status, result.unroutable) == ("infeasible", (1, 2))
    assert "2 of 4 commodities: b -> a, a -> c" in result.message
    assert netflow.max_concurrent_flow(problem).objective == 0
    assert netflow.solve(problem, unmet_cost=10).unmet.tolist() == [0, 1, 2, 0]
    with pytest.raises(ValueError, match="there is no flow"):
        result.paths(0)


@pytest.mark.parametrize("method", ["pdcgm", "simplex"])
def test_the_bridge_is_the_bottleneck(method):
    graph = nx.barbell_graph(5, 0)
    nx.set_edge_attributes(graph, 2.0, "capacity")
    problem = netflow.from_networkx(graph, {(0, 9): 2.5, (8, 1): 2.5})
    result = netflow.solve(problem, method=method)
    assert [problem.arcs[arc] for arc in result.bottlenecks] == [(4, 5)]
    largest = netflow.max_concurrent_flow(problem, method=method)
    assert largest.objective == pytest.approx(0.4, 1e-5)
    assert largest.arc_prices[result.bottlenecks[0]] == pytest.approx(1 / 5, 1e-3)


@pytest.mark.parametrize("pairs", [[], [(0, 0)]])
@pytest.mark.parametrize("arcs", [[], [(0, 1)]])
def test_nothing_to_route(arcs, pairs):
    problem = netflow.FlowProblem(arcs, 1, 1, pairs, 1, nodes=[0])
    result = netflow.solve(problem)
    assert (result.status, result.objective, result.arc_flows.sum()) == ("optimal", 0, 0)
    assert netflow.max_concurrent_flow(problem).status == "unbounded"


def test_importing_needs_no_compiler_graphs_or_plots():
    code = "import netflow, sys; assert not {'numba', 'networkx', 'matplotlib'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_no_cache_needs_to_be_writable(tmp_path):
    for package in (netflow, pdcgm_core):
        source, copy = Path(package.__file__).parent, tmp_path / package.__name__
        shutil.copytree(source, copy, ignore=shutil.ignore_patterns("__pycache__"))
        for module in copy.rglob("__init__.py"):
            module.with_name("__pycache__").touch()  # a file in the way stops even root
    home = str(tmp_path / "netflow" / "__pycache__" / "home")
    env = os.environ | {"HOME": home, "XDG_CACHE_HOME": home, "PYTHONPATH": str(tmp_path)}
    env.pop("NUMBA_CACHE_DIR", None)
    # numba looks for its cache when a function is decorated, which is at import.
    code = "import netflow._arcs.peel, netflow._paths.dijkstra; "
    code += "from netflow._phases import balance, push"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=env, check=True)


@pytest.mark.filterwarnings("ignore:.*hop limits")
@pytest.mark.parametrize(
    ("names", "scale", "optimum"),
    [
        (["planar/planar100"], 1, 231339582),
        (["grid/grid7"], 1, 25864036.571429),
        (["tntp/Anaheim_net.tntp", "tntp/Anaheim_trips.tntp"], 0.5, 624609.57694),
        (["sndlib/ta2.txt"], 0.8, 42555170.6573),
    ],
)
def test_published_optima(data, names, scale, optimum):
    result = netflow.solve(netflow.read(*(data / "mcnf" / n for n in names), demand_scale=scale))
    check_flow(result)
    assert result.bound <= optimum * (1 + 1e-9) and result.objective == pytest.approx(optimum, 1e-5)


def test_the_limit_of_sioux_falls(data):
    problem = netflow.read(*(data / f"mcnf/tntp/SiouxFalls_{n}.tntp" for n in ("net", "trips")))
    statuses = [netflow.solve(problem.scaled(scale)).status for scale in (0.523, 0.524)]
    assert statuses == ["optimal", "infeasible"]
    assert netflow.max_concurrent_flow(problem).objective == pytest.approx(0.5233, 1e-5)
