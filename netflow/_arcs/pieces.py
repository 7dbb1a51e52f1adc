"""From the arc LP's values to each commodity's paths."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._modelling.routing import Routing
from .._modelling.values import Floats, Indices
from .layers import Layers

_DUST = 1e-9  # of the problem's least demand or capacity: a solver's noise
_LINKS_A_PIECE = 8  # a first guess, which grows fourfold until the pieces fit


class Pieces(NamedTuple):
    """Paths and cycles as columns over the links. A path has a terminal, and a cycle has -1."""

    matrix: sparse.csc_array
    flows: Floats
    terminals: Indices
    starts: Indices  # the vertex at which each begins


def split(layers: Layers, flows: Floats, supplies: Floats) -> Pieces:
    """The paths that bring the terminals these `supplies`, and the cycles that gain something."""
    sizes = np.concatenate([abs(supplies), layers.shipments.problem.capacities, layers.limits])
    dust = _DUST * sizes[sizes > 0].min(initial=1.0)
    used, sources = np.flatnonzero(flows > dust), np.flatnonzero(supplies > dust)
    inlets = np.append(layers.hubs, layers.vertices[sources])
    heads = np.append(layers.heads[used], inlets)
    amounts = np.concatenate([flows[used], np.full(len(layers.hubs), np.inf), supplies[sources]])
    order = np.lexsort((amounts, heads))
    tails = np.append(layers.tails[used], np.full(len(inlets), -1))[order]
    first = np.searchsorted(heads[order], np.arange(layers.n_vertices + 1))

    sinks = np.flatnonzero(supplies < 0)
    sinks = sinks[np.argsort(-layers.supplies[sinks], kind="stable")]
    circling = np.unique(layers.heads[used[layers.costs[used] < 0]])
    needs = np.append(-supplies[sinks], np.full(len(circling), np.inf))
    tasks = np.append(layers.vertices[sinks], circling).astype(np.int64), needs
    graph = first.astype(np.int64), tails.astype(np.int64), amounts[order]
    starts, links, sizes, owners = _peel(graph, tasks, dust)

    links = order[links]
    last, is_real = links[starts[1:] - 1], links < len(used)
    entries = np.ones(is_real.sum()), used[links[is_real]], np.append(0, is_real.cumsum())[starts]
    matrix = sparse.csc_array(entries, shape=(len(flows), len(sizes)))
    is_path = (owners >= 0) & (owners < len(sinks))
    kept = np.flatnonzero(is_path | ((owners < 0) & (layers.costs @ matrix < 0)))
    terminals = np.append(sinks, -1)[owners[kept]]
    return Pieces(matrix[:, kept], sizes[kept], terminals, heads[last[kept]])


def as_routing(layers: Layers, pieces: Pieces) -> Routing:
    """The pieces on the user's arcs. A cycle goes to one commodity of its group."""
    matrix, groups = pieces.matrix, pieces.starts // layers.n_nodes
    commodities, origins = layers.members[groups], pieces.starts.copy()
    paths = np.flatnonzero(pieces.terminals >= 0)
    commodities[paths] = layers.commodities[pieces.terminals[paths]]
    if layers.is_reversed:
        turned = paths[groups[paths] < len(layers.hubs)]
        origins[turned] = layers.vertices[pieces.terminals[turned]]
    shape = len(layers.shipments.ends), len(groups)
    on_arcs = sparse.csc_array((matrix.data, layers.arcs[matrix.indices], matrix.indptr), shape)
    return Routing.of(on_arcs, commodities, pieces.flows, origins % layers.n_nodes)


def _peel(graph: tuple, tasks: tuple, dust: float) -> tuple[Indices, Indices, Floats, Indices]:
    from .peel import peel

    first, _, flows = graph
    most = len(flows) + len(tasks[0])  # each piece uses up a link or a task
    starts, sizes, owners = np.zeros(most + 1, np.int64), np.empty(most), np.empty(most, np.int64)
    room, count = _LINKS_A_PIECE * most, -1
    while count < 0:
        work = flows.copy(), first.copy(), *np.full((3, len(first)), -1, np.int64)
        links = np.empty(room, np.int64)
        count = peel(graph, tasks, float(dust), work, (starts, links, sizes, owners))
        room *= 4
    return starts[: count + 1], links[: starts[count]], sizes[:count], owners[:count]
