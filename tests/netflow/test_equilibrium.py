import csv
import json
import math
import pickle
from dataclasses import replace

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from pytest import approx

import netflow
from netflow._command import main
from netflow._phases.traffic import Traffic
from pdcgm_core import Status
from tests.generators import equilibria

BRAESS = """from,to,capacity,length,free_flow_time,b,power,toll
1,3,1,1,1e-8,1e9,1,0
1,4,1,1,50,0.02,1,0
3,2,1,1,50,0.02,1,0
3,4,1,1,10,0.1,1,5
4,2,1,1,1e-8,1e9,1,0
"""


@pytest.fixture
def braess(tmp_path):
    (tmp_path / "roads.csv").write_text(BRAESS)
    (tmp_path / "trips.csv").write_text("from,to,demand\n1,2,6\n3,2,0\n")
    return tmp_path / "roads.csv", tmp_path / "trips.csv"


def streets(seed):
    rng = np.random.default_rng(seed)
    arcs = list(nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 5)).to_directed().edges)
    m = len(arcs)
    curve = netflow.BPR(rng.choice([0, 0.15, 2], m), rng.choice([0, 0.5, 1, 4, 7.3], m))
    data = rng.uniform(0, 5, m), rng.uniform(5, 30, m), rng.integers(25, size=(60, 2))
    return netflow.FlowProblem(arcs, *data, rng.uniform(0, 9, 60), congestion=curve)


def test_braess_paradox_and_the_toll_that_undoes_it(braess):
    with pytest.warns(UserWarning, match="'toll' is ignored: give toll_weight"):
        problem = netflow.read(*braess)
    user, best = (netflow.equilibrium(problem, system, tol=1e-12) for system in (False, True))
    assert user.arc_flows == approx([4, 2, 2, 2, 4]) and user.objective == approx(386)
    assert user.travel_times == approx([40, 52, 52, 12, 40]) and user.pair_costs == approx([92, 52])
    assert best.arc_flows == approx([3, 3, 3, 0, 3]) and best.objective == approx(6 * 83)
    assert best.pair_costs[0] == approx(83)
    tolled = netflow.equilibrium(netflow.read(*braess, toll_weight=3, distance_weight=2), tol=1e-12)
    assert tolled.arc_flows == approx(best.arc_flows) and tolled.pair_costs[0] == approx(83 + 4)
    assert tolled.travel_times == approx(best.travel_times)


@pytest.mark.parametrize("system", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_no_traveller_can_gain(seed, system):
    problem = streets(seed)
    result, curve = netflow.equilibrium(problem, system, tol=1e-9), problem.congestion
    delays = problem.costs * curve.b * result.utilization**curve.power
    felt = problem.costs + delays * (1 + system * curve.power)
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(
        (*arc, cost) for arc, cost in zip(problem.arcs, felt, strict=True)
    )
    least = [nx.dijkstra_path_length(graph, *pair) for pair in problem.commodities]
    gap = 1 - problem.demands @ least / (felt @ result.arc_flows)
    assert result.success and gap <= 1e-9 and result.relative_gap == approx(gap, abs=1e-13)
    assert result.travel_times == approx(problem.costs + delays)
    integrals = problem.costs + delays / (1 if system else 1 + curve.power)
    assert result.objective == approx(integrals @ result.arc_flows, rel=1e-12)
    assert system or result.pair_costs == approx(least)
    total = result.commodities_frame()["cost"].sum()
    assert total == approx(result.arcs_frame().eval("flow * travel_time").sum())


@pytest.mark.parametrize("system", [False, True])
@pytest.mark.parametrize("power", [0.5, 4, 12])
@pytest.mark.parametrize("lane", [100, 1e-2, 1e-9])
@pytest.mark.parametrize(("times", "demand"), [([10, 10], 6000), ([10, 11], 3000)])
def test_a_motorway_and_a_lane_take_equally_long(times, demand, lane, power, system):
    def felt(road, flow):
        delay = 0.15 * (flow / roads.capacities[road]) ** power
        return times[road] * (1 + delay * (1 + system * power))

    curve = netflow.BPR(power=power)
    roads = netflow.FlowProblem(
        [(0, 1)] * 2, times, [2000, lane], [(0, 1)], demand, congestion=curve
    )
    result = netflow.equilibrium(roads, system)
    assert result.success and result.arc_flows.sum() == approx(demand)
    assert felt(0, result.arc_flows[0]) == approx(felt(1, result.arc_flows[1]), rel=1e-4)


@pytest.mark.parametrize(
    "seeds", [range(120), [122, 167, 221, 459, 973]], ids=["any", "pairs that share a steep road"]
)
def test_unequal_roads_meet_wardrops_conditions(seeds):
    assert {equilibria.verdict(seed) for seed in seeds} == {"right"}


def test_the_referee_refuses_an_unfinished_flow():
    problem, system, tol = equilibria.random_roads(167)
    early = netflow.equilibrium(problem, system, max_iter=2)
    assert equilibria.wrong_claim(problem, system, tol, early) is None
    for lie in ({"status": Status.OPTIMAL}, {"bound": early.objective}, {"relative_gap": 0.0}):
        assert equilibria.wrong_claim(problem, system, tol, replace(early, **lie))


def test_a_flow_within_the_gaps_is_optimal_however_the_solve_ends():
    """The second pair is too small to show in the gaps, so the solve goes on to even it out."""
    arcs, pairs = [(0, 1), (2, 3), (2, 3)], [(0, 1), (2, 3)]
    roads = netflow.FlowProblem(arcs, 1, [1e9, 1, 1], pairs, [1e9, 4])
    stopped, ended = netflow.equilibrium(roads, max_iter=1), netflow.equilibrium(roads)
    assert stopped.success and sorted(stopped.arc_flows[1:]) == [0, 4]
    assert ended.success and ended.arc_flows[1:] == approx([2, 2], rel=1e-3)


def test_every_early_end_has_a_flow_and_a_true_bound(monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    problem = streets(0)
    optimum = netflow.equilibrium(problem, tol=1e-12).objective
    ends = [netflow.equilibrium(problem, max_iter=2), netflow.equilibrium(problem, callback=bool)]
    monkeypatch.setattr(Traffic, "shift", interrupt)
    ends.append(netflow.equilibrium(problem))
    assert [end.status for end in ends] == ["iteration_limit", "interrupted", "interrupted"]
    assert all(end.bound < optimum < end.objective < math.inf for end in ends)
    assert netflow.equilibrium(problem, time_limit=0).status == "time_limit"


def test_models_without_an_equilibrium_are_named():
    cut_off = netflow.equilibrium(netflow.FlowProblem([(0, 1)], 1, 1, [(0, 1), (1, 0)]))
    assert (cut_off.status, cut_off.unroutable) == ("infeasible", (1,))
    assert netflow.equilibrium(netflow.FlowProblem([(0, 1)], 1, 1, [])).objective == 0
    with pytest.raises(ValueError, match="no negative cost"):
        curve = netflow.BPR(free_flow_time=1)
        netflow.equilibrium(netflow.FlowProblem([(0, 1)], -1, 1, [(0, 1)], congestion=curve))
    with pytest.raises(ValueError, match="one source or one sink"):
        supplies = {0: 1, 1: -1, 2: 1, 3: -1}
        netflow.equilibrium(netflow.FlowProblem([(0, 1), (2, 3)], 1, 1, [supplies]))


def test_the_command_plots_on_a_node_file(braess, tmp_path, capsys):
    (nodes := tmp_path / "nodes").write_text("Node X Y ;\n1 0 0 ;\n2 20 0;\n3 10 5\n4 10 -5 ;\n")
    flags = ["--equilibrium", "--system", "--json", "--toll-weight=1", f"--nodes={nodes}"]
    picture = tmp_path / "roads.png"
    assert main([str(braess[0]), f"--demands={braess[1]}", f"--plot={picture}", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == approx(498) and picture.exists()
    result = pickle.loads(pickle.dumps(netflow.equilibrium(netflow.read(*braess, toll_weight=9))))
    _, used, points = result.plot(positions=nodes).collections
    assert used.get_clim() == approx((0, 3), abs=1e-2)
    assert points.get_offsets().tolist() == [[0, 0], [10, 5], [10, -5], [20, 0]]
    plt.close("all")


@pytest.mark.parametrize("index", range(3))
def test_best_known_equilibria(data, index):
    row = list(csv.DictReader((data / "mcnf/equilibrium.csv").read_text().splitlines()))[index]
    problem = netflow.read(data / "mcnf" / row["net"], data / "mcnf" / row["trips"])
    result, best = netflow.equilibrium(problem, tol=1e-10), float(row["beckmann"])
    assert result.relative_gap <= 1e-10 and result.n_iter < 30
    assert result.objective == approx(best, rel=1e-10) and result.bound <= best
