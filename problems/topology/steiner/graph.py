"""The graph in which trees are sought. Its edges are the links that a cheapest tree could need."""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices


class SteinerGraph(NamedTuple):
    """A simple graph whose edges are numbered from the cheapest up.

    Nodes that existing links join are one node here, and of parallel links only the cheapest is an
    edge. An edge has an arc at each end, and node `v` has the arcs from `start[v]` up to
    `start[v + 1]`, the cheapest first.
    """

    ends: Indices
    cost: Floats
    terminal: Flags
    start: Indices
    neighbour: Indices
    """The node at the other end of each arc."""
    edge: Indices
    """The edge of each arc."""
    twin: Indices
    """The arc at the other end of the same edge."""
    link: Indices
    """The link that each edge stands for."""
    edge_of: Indices
    """The edge that can take each link's place, or -1."""
    existing: Flags
    """The links that every design holds."""


def new_steiner_graph(
    ends: Indices, cost: Floats, terminal: Flags, existing: Flags, offered: Indices
) -> SteinerGraph:
    """Contract the `existing` links, and keep the cheapest of the `offered` ones between nodes."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    old = ends[existing > 0]
    joined = coo_array((np.ones(len(old)), (old[:, 0], old[:, 1])), shape=(len(terminal),) * 2)
    nodes, node_of = connected_components(joined, directed=False)
    pairs = np.sort(node_of[ends], axis=1).astype(np.int64)
    offered = offered[pairs[offered, 0] != pairs[offered, 1]]
    offered = offered[np.argsort(cost[offered], kind="stable")]
    _, first, pair = np.unique(pairs[offered] @ [nodes, 1], return_index=True, return_inverse=True)
    link = offered[np.sort(first)]
    edge_of = np.full(len(cost), -1, np.int32)
    edge_of[offered] = np.argsort(np.argsort(first))[pair]
    at = pairs[link].ravel()
    arcs = np.argsort(at, kind="stable")
    return SteinerGraph(
        ends=pairs[link].astype(np.int32),
        cost=cost[link].astype(np.float64),
        terminal=(np.bincount(node_of, terminal, nodes) > 0).astype(np.uint8),
        start=np.r_[0, np.bincount(at, minlength=nodes).cumsum()].astype(np.int32),
        neighbour=at[arcs ^ 1].astype(np.int32),
        edge=(arcs >> 1).astype(np.int32),
        twin=np.argsort(arcs)[arcs ^ 1].astype(np.int32),
        link=link.astype(np.int32),
        edge_of=edge_of,
        existing=existing,
    )


def links_of(graph: SteinerGraph, edges: Indices) -> Flags:
    """The design that holds these edges."""
    built = graph.existing.copy()
    built[graph.link[edges]] = 1
    return built
