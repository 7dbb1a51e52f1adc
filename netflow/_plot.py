"""A drawing of the network by utilisation."""

import os
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pdcgm_core import plot_axes

from ._formats.read import read_positions
from ._modelling.problem import FlowProblem
from ._modelling.values import Floats, Indices

_MAX_LABELS = 40  # more names would hide the arcs
_PIVOTS = 50  # nodes whose distances place all others
_INK = 30  # a line's width in points, times the root of the number of arcs,
_WIDTHS = 0.5, 2.0  # within these limits
_LANE_OF_ARC = 0.1  # opposite arcs lie apart by this share of a typical arc,
_LANE_OF_DRAWING = 0.007  # or of the whole drawing if that is less
_SHOWN = 0.99  # of the arcs are within the colour scale, so that a few jams do not flatten it
_JITTER = 0.03  # of the nodes' spacing


def plot_network(result: Any, positions: Any, ax: Any, label: str) -> Any:
    """Draw a `FlowResult`. `label` names the ratio of flow to capacity."""
    problem = result.problem
    number = {node: index for index, node in enumerate(problem.nodes)}
    ends = np.array([number[node] for arc in problem.arcs for node in arc], int).reshape(-1, 2)
    points = _points(problem, positions, ends)
    segments = _keep_right(points[ends]) if problem.directed else points[ends]
    ax = plot_axes(ax)
    width = float(np.clip(_INK / np.sqrt(len(ends) + 1), *_WIDTHS))
    _draw(ax, segments, colors="0.85", linewidths=width / 2)
    if result.arc_flows is not None and (utilization := result.utilization) is not None:
        used = np.flatnonzero(result.arc_flows > 0)
        used = used[np.argsort(utilization[used])]
        widths = width * (0.5 + result.arc_flows[used] / result.arc_flows.max(initial=0.0))
        lines = _draw(ax, segments[used], array=utilization[used], linewidths=widths)
        lines.set(
            cmap="plasma_r", clim=(0, max(np.quantile(np.append(utilization[used], 0), _SHOWN), 1))
        )
        ax.figure.colorbar(lines, ax=ax, label=label, shrink=0.8)
    elif result.bottlenecks:
        blamed = segments[list(result.bottlenecks)]
        _draw(ax, blamed, colors="crimson", linewidths=2 * width, label="bottleneck")
        ax.legend()
    _draw_nodes(ax, problem, points, width)
    title = f"{result.status}: {result.objective:.6g}"
    ax.set(aspect="equal", title=result.status if result.arc_flows is None else title)
    ax.set_axis_off()
    return ax


def _draw(ax: Any, segments: Any, **style: Any) -> Any:
    from matplotlib.collections import LineCollection

    return ax.add_collection(LineCollection(segments, **style))


def _draw_nodes(ax: Any, problem: FlowProblem, points: Floats, width: float) -> None:
    ax.scatter(*points.T, s=3 * width**2, color="0.3", linewidths=0, zorder=3)
    if len(points) <= _MAX_LABELS:
        box = {"boxstyle": "round", "facecolor": "white", "edgecolor": "0.6"}
        for node, point in zip(problem.nodes, points, strict=True):
            ax.text(*point, str(node), size=7, ha="center", va="center", bbox=box, parse_math=False)


def _keep_right(segments: Floats) -> Floats:
    """Shift each arc to its right, so that opposite arcs do not hide each other."""
    steps = segments[:, 1] - segments[:, 0]
    lengths = np.hypot(*steps.T)
    if not lengths.any():
        return segments
    normals = steps[:, ::-1] * (1, -1) / np.where(lengths > 0, lengths, 1.0)[:, None]
    shift = min(
        _LANE_OF_ARC * np.median(lengths), _LANE_OF_DRAWING * np.ptp(segments, axis=(0, 1)).max()
    )
    return segments + shift * normals[:, None]


def _points(problem: FlowProblem, positions: Any, ends: Indices) -> Floats:
    if isinstance(positions, str | os.PathLike):
        positions = read_positions(positions, problem.nodes)
    known = problem.positions if positions is None else positions
    missing = [node for node in problem.nodes if node not in known]
    if missing and positions is not None:
        raise ValueError(f"positions lacks the node {missing[0]!r}")
    if missing:
        return _layout(len(problem.nodes), ends)
    return np.array([known[node][:2] for node in problem.nodes], float).reshape(-1, 2)


def _layout(n_nodes: int, ends: Indices) -> Floats:
    """Scale the hop distances from a few pivots into the plane, which takes linear time."""
    edges = np.ones(len(ends)), tuple(ends.T.astype(np.int32))
    graph = sparse.csr_array(edges, shape=(n_nodes, n_nodes))
    random = np.random.default_rng(0)
    pivots = random.permutation(n_nodes)[:_PIVOTS]
    hops = csgraph.dijkstra(graph, directed=False, unweighted=True, indices=pivots)
    squares = np.minimum(hops, hops[np.isfinite(hops)].max() + 1).T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    vectors, values, _ = np.linalg.svd(squares, full_matrices=False)
    points = np.zeros((n_nodes, 2))
    points[:, : len(values)] = (vectors * np.sqrt(values))[:, :2]
    # Nodes with the same neighbours would coincide.
    return points + random.normal(size=points.shape) * _JITTER * np.ptp(points) / np.sqrt(n_nodes)
