"""Labels of pandas objects, and attributes of graphs, are used or named."""

import itertools
import pickle

import networkx as nx
import pandas as pd
import pytest
from pytest import approx

import netflow
from netflow import BPR, FlowProblem, from_networkx

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def triangle():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([(1, 2, 1), (2, 3, 1), (3, 1, 5), (2, 1, 7)])
    return graph


@pytest.fixture
def edges():
    """Of 3 trips from a to c, 2 go directly, since the delay on b -> c equals its flow."""
    columns = {"source": [*"aba"], "target": [*"bcc"], "weight": [1, 1, 3], "b": [0, 1, 0]}
    return pd.DataFrame(columns).assign(capacity=1)


@pytest.mark.parametrize(
    "names",
    [
        ("origin", "destination", "demand"),
        ("o_zone_id", "d_zone_id", "volume"),
        ("FromCity", "to_city", "pallets"),
        ("s", "t", "d"),
        ("plant", "Destination port", "qty (t)"),
    ],
)
def test_demand_columns_are_read_by_name(triangle, names):
    trips = pd.DataFrame([[1, 3, 2.5]], ["first"], names)
    for order in itertools.permutations(names):
        frame = trips[list(order)]
        for given in frame, [row for _, row in frame.iterrows()]:
            problem = from_networkx(triangle, given)
            assert (problem.commodities, problem.demands.tolist()) == (((1, 3),), [2.5])


def test_levels_of_an_index_are_read_by_name(triangle):
    trips = pd.Series({(1, 2): 3.0, (2, 1): 4.0}).rename_axis(["destination", "origin"])
    arcs = list(triangle.edges)
    for problem in (
        from_networkx(triangle, trips),
        FlowProblem(arcs, 1, None, trips.index, trips),
        FlowProblem(arcs, 1, None, [(1, 2), (2, 1)], trips),
    ):
        assert dict(zip(problem.commodities, problem.demands, strict=True)) == {
            (2, 1): 3,
            (1, 2): 4,
        }
        frame = netflow.solve(problem).commodities_frame()
        assert frame["demand"].sort_index().equals(trips.sort_index())


def test_the_ends_of_arcs_and_commodities_are_read_by_name(edges):
    trips = pd.DataFrame({"to": ["c"], "from": ["a"]})
    problem = FlowProblem(edges[["target", "source"]], edges.weight, None, trips)
    assert (problem.arcs[0], problem.commodities) == (("a", "b"), (("a", "c"),))


def test_columns_whose_names_say_nothing_are_named(triangle):
    with pytest.warns(UserWarning, match="'plant' as 'from', 'shop' as 'to'"):
        from_networkx(triangle, pd.DataFrame({"plant": [1], "shop": [3], "demand": [2]}))
    with pytest.raises(ValueError, match="just the columns 'from', 'to', 'demand'"):
        from_networkx(triangle, pd.DataFrame({"from": [1], "to": [3], "demand": [2], "min": [1]}))
    assert from_networkx(triangle, pd.DataFrame([[1, 3, 2]])).commodities == ((1, 3),)


def test_a_matrix_of_demands_is_not_taken_for_triples(triangle):
    matrix = pd.DataFrame([[1, 3, 2], [2, 1, 1], [3, 1, 1]], [1, 2, 3], [1, 2, 3])
    with pytest.raises(ValueError, match=r"demands\.stack\(\)"):
        from_networkx(triangle, matrix)
    assert from_networkx(triangle, matrix.stack()).demands.sum() == 15


def test_series_of_supplies_masks_and_rows_of_costs():
    arcs, costs = [(0, 1), (1, 2), (0, 2)], pd.Series({(0, 2): 9, (0, 1): 1, (1, 2): 2})
    barred = pd.Series({2: False, 1: True})
    problem = FlowProblem(arcs, [costs], None, [pd.Series({2: -2, 0: 2})], no_through=barred)
    assert (problem.costs.tolist(), problem.no_through) == ([[1, 2, 9]], {1})
    assert netflow.solve(problem).objective == approx(18, rel=1e-5)


@pytest.mark.parametrize("as_frame", [True, False])
@pytest.mark.parametrize("index", [[0, 1, 2], [7, 3, 5], ["x", "y", "z"]])
def test_frames_carry_the_index_that_went_in(edges, index, as_frame):
    edges = edges.set_axis(index).rename_axis("road").sort_values("source")
    trips = pd.DataFrame({"from": ["b", "a"], "to": "c", "demand": [1, 3]}, index=[8, 4])
    arcs, ends = edges[["source", "target"]], trips[["from", "to"]]
    if not as_frame:
        arcs, ends = arcs.to_numpy(), ends.to_numpy()
    if as_frame or index != [0, 1, 2]:
        problem = FlowProblem(arcs, edges.weight, 5, ends, trips.demand)
    else:
        with pytest.warns(
            UserWarning, match="the cost holds the positions of the arcs out of order"
        ):
            problem = FlowProblem(arcs, edges.weight, 5, ends, trips.demand)
    result = pickle.loads(pickle.dumps(netflow.solve(problem.scaled(1))))
    pd.testing.assert_index_equal(result.arcs_frame().index, edges.index)
    assert result.arcs_frame()["flow"][index].tolist() == approx([3, 4, 0], abs=1e-6)
    assert result.commodities_frame()["cost"].to_dict() == approx({8: 1, 4: 6})


def test_the_index_of_the_arcs_goes_before_that_of_their_numbers(edges):
    by_pair = edges.set_index(["source", "target"]).weight[::-1]
    problem = FlowProblem(edges[["source", "target"]], by_pair, None, [("a", "c")])
    assert netflow.solve(problem).arcs_frame()["cost"].to_dict() == edges.weight.to_dict()


def test_unmet_costs_are_matched_to_the_table_of_trips(triangle):
    trips = pd.DataFrame({"from": [1, 3], "to": [3, 1], "demand": 1}, index=["out", "back"])
    fines = pd.Series({"back": 3, "out": 9})
    result = netflow.solve(from_networkx(triangle, trips), unmet_cost=fines)
    assert result.commodities_frame()["unmet"].to_dict() == approx({"out": 0, "back": 1}, abs=1e-6)


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_a_curve_follows_the_edges_and_not_their_table(edges, kind):
    graph = nx.from_pandas_edgelist(edges, edge_attr=True, create_using=kind)
    by_pair = edges.set_index(["target", "source"]).b.rename(None)
    by_edge = pd.Series(nx.get_edge_attributes(graph, "b"))[::-1]
    for b in edges.b, "b", by_pair, by_edge:
        problem = from_networkx(graph, {("a", "c"): 3}, congestion=BPR(b=b, power=1))
        flows = dict(zip(problem.arcs, netflow.equilibrium(problem).arc_flows, strict=True))
        assert flows["a", "c"] == approx(2, abs=1e-3)
    with pytest.warns(UserWarning, match="BPR's b is read in the order of G.edges"):
        from_networkx(graph, {("a", "c"): 3}, congestion=BPR(b=2 * edges.b))
    with pytest.raises(ValueError, match="has no attribute 'beta'"):
        from_networkx(graph, {("a", "c"): 3}, congestion=BPR(b="b", power="beta"))


LIMITS = [
    "demand",
    "lower_bound",
    "lb",
    "minFlow",
    "flow_min",
    "Minimum",
    "upper_bound",
    "max_flow",
]
CURVES = ["b", "alpha", "power", "VDF_beta", "bpr_alpha", "free_flow_time", "delay_exponent"]


@pytest.mark.parametrize("name", LIMITS + CURVES)
def test_an_edge_attribute_that_is_not_read_is_named(triangle, name):
    triangle.add_edge(1, 3, weight=9, capacity=5, **{name: 1})
    with pytest.warns(UserWarning, match=f"edge attribute '{name}' is ignored") as told:
        from_networkx(triangle, {(1, 3): 2})
    assert [each.filename for each in told] == [__file__]


@pytest.mark.parametrize("name", ["capacity", "max_throughput", "min_flow"])
def test_a_limit_on_a_node_is_named(triangle, name):
    triangle.nodes[2][name] = 1
    with pytest.warns(UserWarning, match=f"node attribute '{name}' is ignored"):
        from_networkx(triangle, {(1, 3): 2})


def test_attributes_that_change_nothing_pass(triangle):
    idle = {"lower": 0, "upper": 5, "b": 0.15, "free_flow_time": 9, "power": "diesel"}
    unrelated = {"maxspeed": 50, "speed_limit": 50, "time_min": 3, "lanes": 2, "flow": 1, 7: 7}
    triangle.add_edges_from([(1, 3, {"weight": 9, "capacity": 5} | idle | unrelated)])
    assert netflow.solve(from_networkx(triangle, {(1, 3): 2})).objective == approx(4, rel=1e-5)
