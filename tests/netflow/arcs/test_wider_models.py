import math

import networkx as nx
import pytest
from pytest import approx

import netflow
from tests.generators import negative_flows
from tests.generators.flows import networkx_verdict

either_way = pytest.mark.parametrize("strategy", ["whole", "decompose"])


def test_single_commodities_agree_with_networkx():
    assert {networkx_verdict(seed) for seed in range(80)} == {"right"}


@either_way
def test_several_sources_and_sinks_with_costs_of_their_own(strategy):
    """Both want a -> c, which takes 3. Coal saves 4 a unit there and ore 1, so coal gets its 2."""
    arcs = [("a", "c"), ("a", "d"), ("b", "c"), ("b", "d")]
    costs, supplies = [[1, 3, 3, 1], [1, 2, 1, 1]], {"a": 1, "b": 1, "c": -1, "d": -1}
    problem = netflow.FlowProblem(arcs, costs, [3, None, None, None], [supplies] * 2, [2, 4])
    result = netflow.solve(problem, strategy=strategy, tol=1e-8)
    assert (result.strategy, result.objective) == (strategy, approx(4 + 11))
    assert result.commodities_on(0) == approx({0: 2, 1: 1}, abs=1e-5)
    assert result.arc_prices == approx([1, 0, 0, 0], abs=1e-5)
    frame = result.commodities_frame()
    assert frame["cost"].tolist() == approx([4, 11], abs=1e-5)
    assert frame.loc[1, ["from", "to", "demand"]].tolist() == [("a", "b"), ("c", "d"), 8]
    assert result.arcs_frame()["cost"][1] == approx(2, abs=1e-4)


@either_way
def test_a_negative_cycle_is_filled_or_unbounded(strategy):
    def solve(limit):
        problem = netflow.FlowProblem(
            [(0, 1), (1, 2), (2, 1)], [1, -3, 1], [9, limit, None], [(0, 1)]
        )
        return netflow.solve(problem, strategy=strategy)

    result = solve(4)
    assert result.objective == approx(1 - 2 * 4, rel=1e-5)
    assert result.paths(0)[0].nodes in [(1, 2, 1), (2, 1, 2)]
    assert (solve(None).status, solve(None).bound) == ("unbounded", -math.inf)
    assert solve(1e30).status != "unbounded"


@pytest.mark.parametrize("seeds", [range(40), [3046]], ids=["any", "a cycle of no cost"])
def test_negative_costs_agree_with_the_exact_arc_lp(seeds):
    assert {negative_flows.verdict(seed) for seed in seeds} == {"right"}


def test_decomposition_does_not_end_on_the_edge_of_a_capacitys_tolerance():
    arcs = [(3, 1), (1, 3), (1, 1), (1, 4), (1, 3), (2, 0), (2, 1), (3, 3), (0, 0), (0, 3), (2, 1)]
    arcs += [(4, 1), (3, 1), (1, 2), (0, 1), (1, 2), (4, 0)]
    costs = [7, -1, 6, 6, -2, 2, 3, 6, 2, 0, 5, 3, 0, 1, -3, 5, 1]
    limits = [7.5, 7.5, 3, 3, 20, 20, 20, 20, 7.5, 20, 7.5, 3, 3, 7.5, 7.5, 3, 3]
    goods = [{0: 0, 1: -2, 3: 1, 4: 1}, (1, 3), {3: -2, 4: 2}]
    problem = netflow.FlowProblem(arcs, costs, limits, goods, [4, 1, 1], nodes=range(5))
    result = netflow.solve(problem, strategy="decompose")
    assert (result.status, result.objective) == ("optimal", approx(4, rel=1e-5))
    assert (result.arc_flows <= problem.capacities * (1 + 1e-8)).all()


def test_supplies_that_cancel_only_up_to_rounding():
    supplies = {0: 0.1, 1: 0.2, 2: -0.3, 3: 0.7, 4: -0.7}
    problem = netflow.FlowProblem([(0, 2), (1, 2), (3, 4)], [1, 1, 1e9], None, [supplies])
    assert netflow.solve(problem).arc_flows == approx([0.1, 0.2, 0.7])


def test_what_keeps_supplies_from_the_sinks_is_named():
    graph = nx.DiGraph([("a", "c", {"capacity": 1}), ("b", "c"), ("b", "d")])
    nx.set_node_attributes(graph, {"a": -2, "b": -2, "c": 3, "d": 1}, "demand")
    assert netflow.solve(netflow.from_networkx(graph)).bottlenecks == (0,)
    assert netflow.solve(netflow.from_networkx(graph), unmet_cost=5).unmet == approx([1])
    assert netflow.max_concurrent_flow(netflow.from_networkx(graph)).objective == approx(0.5)
    graph.remove_edge("b", "d")
    assert netflow.solve(netflow.from_networkx(graph)).unroutable == (0,)


@either_way
def test_the_published_optimum_of_an_mnetgen_instance(data, strategy):
    result = netflow.solve(netflow.read(data / "mcnf/mnetgen/64-4-1.arc"), strategy=strategy)
    assert result.success and result.objective == approx(290806.303, rel=1e-5)


def test_the_rounded_sum_of_repeated_pairs_does_not_raise_the_bound():
    """1e8 + 0.2 rounds up by 3e-9, which the dear arc would turn into 1.5."""
    problem = netflow.FlowProblem([(0, 1)] * 2, [5e8, 4], [None, 1e8], [(0, 1)] * 2, [1e8, 0.2])
    result = netflow.solve(problem, strategy="whole")
    assert result.success and result.bound <= 5e8 * (1 + 1e-14)
