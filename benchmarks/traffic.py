"""Traffic equilibria: ``python -m benchmarks.traffic [PART ...]``.

The part `frank_wolfe` needs AequilibraE, which is no dependency of the project.
"""

import importlib.util
import os

import numpy as np

import netflow

from .common import DATA, main, print_table, read_rows, timed

GAP, THEIR_GAP = 1e-10, 1e-6


def _networks():
    for row in read_rows("mcnf/equilibrium.csv"):
        files = DATA / "mcnf" / row["net"], DATA / "mcnf" / row["trips"]
        weights = {name: float(row[name]) for name in ("toll_weight", "distance_weight")}
        yield row["name"], netflow.read(*files, **weights), float(row["beckmann"])


def _solve(problem):
    """The result and the median seconds of three runs, so that loading the kernels drops out."""
    results, seconds = zip(
        *(timed(netflow.equilibrium, problem, tol=GAP) for _ in range(3)), strict=True
    )
    return results[0], float(np.median(seconds))


def equilibria():
    def row(name, problem, best_known):
        result, seconds = _solve(problem)
        figures = result.relative_gap, f"{result.objective:.12g}", result.objective / best_known - 1
        return name, result.status, *figures, result.n_iter, seconds

    header = "network", "status", "relative gap", "Beckmann", "against best known", "passes", "s"
    print_table(header, (row(*network) for network in _networks()))


def frank_wolfe():
    """Our time to 1e-10 beside that of AequilibraE's bi-conjugate Frank-Wolfe to 1e-6."""
    if importlib.util.find_spec("aequilibrae") is None:
        print("skipped: AequilibraE is not installed\n")
        return

    def row(name, problem, _):
        ours = _solve(problem)[1]
        runs = [_their_run(problem, cores) for cores in sorted({1, os.cpu_count()})]
        seconds, gap, n_iter = min(runs)
        return name, ours, seconds, gap, n_iter, seconds / ours

    chosen = (each for each in _networks() if each[0] in ("SiouxFalls", "Anaheim"))
    header = "network", "s", "AequilibraE s", "its gap", "its iterations", "ratio"
    print_table(header, (row(*network) for network in chosen))


def _their_run(problem, cores):
    """The seconds of the assignment alone, its last gap and its iterations."""
    os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"
    import pandas as pd
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    arcs, pairs, curve = np.array(problem.arcs), np.array(problem.commodities), problem.congestion
    zones = np.arange(1, pairs.max() + 1)
    links = {"link_id": 1 + np.arange(len(arcs)), "a_node": arcs[:, 0], "b_node": arcs[:, 1]}
    links |= {"direction": 1, "capacity": problem.capacities, "time": curve.free_flow_time}
    graph = Graph()
    graph.network = pd.DataFrame(links | {"b": curve.b, "power": curve.power})
    graph.prepare_graph(zones)
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(bool(problem.no_through))
    trips = AequilibraeMatrix()
    trips.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
    trips.index[:] = zones
    trips.matrices[:] = 0.0
    trips.matrices[pairs[:, 0] - 1, pairs[:, 1] - 1, 0] = problem.demands
    trips.computational_view(["trips"])

    assignment = TrafficAssignment()
    assignment.set_classes([TrafficClass("car", graph, trips)])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": "b", "beta": "power"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("time")
    assignment.set_algorithm("bfw")
    assignment.set_cores(cores)
    assignment.max_iter, assignment.rgap_target = 10_000, THEIR_GAP
    seconds = timed(assignment.execute)[1]
    report = assignment.report()
    return seconds, float(report["rgap"].iloc[-1]), len(report)


if __name__ == "__main__":
    main(equilibria, frank_wolfe)
