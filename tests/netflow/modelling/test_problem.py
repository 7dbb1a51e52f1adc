import math

import networkx as nx
import numpy as np
import pytest

import netflow

GOOD = {"arcs": [(0, 1)], "costs": [1], "capacities": [2], "commodities": [(0, 1)], "demands": [1]}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"costs": [-1], "directed": False}, r"the edge \(0, 1\) has a negative cost"),
        ({"capacities": [-1]}, r"arc 0 \(0, 1\): a negative capacity .* for no limit write inf"),
        (
            {"commodities": [{0: 2, 1: -1}]},
            "commodity 0: the sources supply 2, but the sinks take 1",
        ),
        ({"commodities": {0: 1, 1: -1}}, "put the mapping of supplies in a list"),
        ({"congestion": netflow.BPR(power=-1)}, "negative BPR power"),
        ({"costs": [[1, 2]]}, "per-commodity cost"),
        ({"costs": [{"coal": 1}]}, "per-commodity cost"),
        ({"costs": ["dear"]}, "must be a number"),
        ({"costs": [1, 2]}, "one cost for each arc"),
        ({"capacities": [math.nan]}, "capacity is missing or NaN"),
        ({"demands": [math.inf]}, "exceeds the limit"),
        ({"commodities": [(0, 2)]}, "unknown node 2"),
        ({"arcs": [(0, 1, 2)]}, "arcs must be pairs"),
        ({"no_through": ["x"]}, "unknown node 'x'"),
    ],
)
def test_bad_data_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        netflow.FlowProblem(**GOOD | change)


def test_a_problem_keeps_its_own_data():
    demands = np.ones(1)
    problem = netflow.FlowProblem(**GOOD | {"demands": demands})
    demands[0] = 5
    assert (problem.scaled(3).demands[0], problem.demands[0]) == (3, 1)
    with pytest.raises(ValueError, match="demand_scale"):
        problem.scaled(-1)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_graphs_go_there_and_back(kind):
    a, b, c = (0, 0), "b", frozenset({1})
    graph = kind(name="triangle")
    graph.add_edge(a, b, toll=1, lanes=2, colour="red")
    graph.add_edge(a, c, toll=3)
    graph.add_edge(c, b)
    problem = netflow.from_networkx(graph, {(a, b): 5}, weight="toll", capacity="lanes")
    result = netflow.solve(problem)
    assert result.objective == pytest.approx(2 * 1 + 3 * 3)
    assert [path.nodes for path in result.paths((a, b))] == [(a, c, b), (a, b)]
    back = result.to_networkx()
    assert (type(back), back.name) == (kind, "triangle")
    data = next(data for *_, data in back.edges(data=True) if "colour" in data)
    assert (data["flow"], data["utilization"], data["price"]) == pytest.approx((2, 1, 2), 1e-3)
    assert not nx.get_edge_attributes(graph, "flow")


def test_both_directions_share_an_edge():
    graph = nx.MultiGraph([(0, 1, {"capacity": 3}), (0, 1, {"weight": 1})])
    demands = [(0, 1, 2), (1, 0, 2), (1, 0, 1)]
    assert netflow.solve(netflow.from_networkx(graph, demands)).objective == pytest.approx(2)
    assert netflow.solve(netflow.from_networkx(graph.to_directed(), demands)).objective == 0


def test_one_commodity_agrees_with_networkx():
    graph, rng = nx.grid_2d_graph(6, 6).to_directed(), np.random.default_rng(0)
    for *_, data in graph.edges(data=True):
        data.update(weight=int(rng.integers(10)), capacity=int(rng.integers(3, 9)))
    problem = netflow.from_networkx(graph, {((1, 1), (4, 4)): 12})
    nx.set_node_attributes(graph, {(1, 1): -12, (4, 4): 12}, "demand")
    assert netflow.solve(problem).objective == pytest.approx(nx.min_cost_flow_cost(graph), 1e-5)
    largest = nx.maximum_flow_value(graph, (1, 1), (4, 4))
    assert netflow.max_concurrent_flow(problem).objective == pytest.approx(largest / 12, 1e-5)


@pytest.mark.parametrize(
    ("edge", "options", "said"),
    [
        ({"length": 2}, {"weight": "lenght"}, "'lenght'; did you mean 'length'"),
        ({"bandwidth": 3}, {"capacity": "bandwith"}, "'bandwith'; did you mean 'bandwidth'"),
        ({"cost": 2}, {}, "'cost' is ignored: name it by weight="),
        ({"Capacity": 2}, {}, "'Capacity' is ignored: name it by capacity="),
    ],
)
def test_a_missing_attribute_is_not_passed_over_in_silence(edge, options, said):
    with pytest.warns(UserWarning, match=said):
        netflow.from_networkx(nx.DiGraph([(0, 1, edge)]), {(0, 1): 5}, **options)


def test_pandas_objects_go_by_their_labels():
    pd = pytest.importorskip("pandas")
    roads = pd.DataFrame({"a": [0, 1], "b": [1, 2], "cost": [5.0, 7.0]}, index=["x", "y"])
    trips = pd.Series({(1, 2): 3.0, (0, 2): 4.0})
    problem = netflow.FlowProblem(
        roads[["a", "b"]], roads.cost[::-1], None, [(0, 2), (1, 2)], trips
    )
    assert (problem.costs.tolist(), problem.demands.tolist()) == ([5, 7], [4, 3])
    with pytest.raises(ValueError, match="labels of the cost do not match"):
        netflow.FlowProblem(roads[["a", "b"]], roads.cost.rename({"x": "z"}), None, [])
    assert netflow.from_networkx(nx.path_graph(3), trips).commodities == ((1, 2), (0, 2))
