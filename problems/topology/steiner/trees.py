"""Making a tree: choosing its nodes by shortest paths, and then its edges.

`grow` is the heuristic of Takahashi and Matsuyama (1980), which adds the shortest path to the
nearest terminal until none is left. Once the nodes are chosen, the best tree on them is a minimum
spanning tree, which `span` finds by Kruskal's algorithm (1956) and then rids of dead ends.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices
from metaheur.compilation.jit import inner
from problems.topology.steiner.graph import SteinerGraph
from problems.topology.steiner.heap import Heap, clear, lowest, new_heap, pop, push

OUTSIDE = -1
"""The part of a node that is not chosen."""
# The entries of a draft's sizes.
NODES, EDGES = range(2)


class Draft(NamedTuple):
    """A tree in the making."""

    nodes: Indices
    edges: Indices
    sizes: Indices
    part: Indices
    """For each of `nodes`, the number of its connected part. Negative for all others."""
    degree: Indices
    """After `span`, how many of `edges` meet at each of `nodes`."""
    mixed: Indices
    """The exclusive or of those edges' numbers, which at a leaf is its one edge."""
    leader: Indices
    previous: Indices
    """The node before each one on its shortest path."""
    heap: Heap


def new_draft(graph: SteinerGraph) -> Draft:
    """A draft with no nodes."""
    nodes, part, degree, mixed, leader, previous = np.full(
        (6, len(graph.terminal)), OUTSIDE, np.int32
    )
    edges, sizes = np.zeros(len(graph.cost), np.int32), np.zeros(2, np.int32)
    return Draft(nodes, edges, sizes, part, degree, mixed, leader, previous, new_heap(len(nodes)))


@inner
def forget(draft: Draft) -> None:
    """Take out every node and edge."""
    for i in range(draft.sizes[NODES]):
        draft.part[draft.nodes[i]] = OUTSIDE
    draft.sizes[NODES] = draft.sizes[EDGES] = 0


@inner
def add_node(draft: Draft, v: int, part: int) -> None:
    """Choose a node that was outside."""
    draft.part[v], draft.nodes[draft.sizes[NODES]] = part, v
    draft.sizes[NODES] += 1


@inner
def add_edge(draft: Draft, e: int) -> None:
    """Offer an edge to `span`."""
    draft.edges[draft.sizes[EDGES]] = e
    draft.sizes[EDGES] += 1


@inner
def grow(graph: SteinerGraph, draft: Draft, weight: Floats, terminal: Flags, root: int) -> None:
    """Choose the nodes of a tree from `root`, and offer all edges between them.

    Each arc has a `weight` for the step from its own node to the neighbour.
    """
    heap, missing = draft.heap, 0
    for v in range(len(terminal)):
        missing += int(terminal[v])
    forget(draft)
    add_node(draft, root, 0)
    push(heap, root, 0.0)
    while missing > 1 and lowest(heap) < math.inf:
        v = pop(heap)
        if terminal[v] and draft.part[v] < 0:
            missing -= 1
            while draft.part[v] < 0:
                add_node(draft, v, 0)
                push(heap, v, 0.0)
                v = int(draft.previous[v])
            continue
        for arc in range(graph.start[v], graph.start[v + 1]):
            u = int(graph.neighbour[arc])
            if heap.key[v] + weight[arc] < heap.key[u]:
                draft.previous[u] = v
                push(heap, u, heap.key[v] + weight[arc])
    clear(heap)
    for e in range(len(graph.cost)):
        if draft.part[graph.ends[e, 0]] >= 0 and draft.part[graph.ends[e, 1]] >= 0:
            add_edge(draft, e)


@inner
def span(graph: SteinerGraph, draft: Draft) -> float:
    """Keep each offered edge, in turn, that closes no cycle, and drop dead ends. Return the cost.

    The cost is infinite if the terminals among the nodes are left apart.
    """
    degree, mixed, leader, ends = draft.degree, draft.mixed, draft.leader, graph.ends
    nodes, kept = draft.nodes[: draft.sizes[NODES]], 0
    for v in nodes:
        leader[v], degree[v], mixed[v] = v, 0, 0
    for i in range(draft.sizes[EDGES]):
        e = draft.edges[i]
        a, b = _leader_of(leader, ends[e, 0]), _leader_of(leader, ends[e, 1])
        if a != b:
            leader[a], draft.edges[kept] = b, e
            kept += 1
            for v in (ends[e, 0], ends[e, 1]):
                degree[v] += 1
                mixed[v] ^= e
            if kept == len(nodes) - 1:
                break
    for v in nodes:
        while degree[v] == 1 and not graph.terminal[v]:
            e, degree[v] = mixed[v], 0
            v = ends[e, 0] ^ ends[e, 1] ^ v
            degree[v] -= 1
            mixed[v] ^= e
    cost, size = 0.0, 0
    for i in range(kept):
        e = draft.edges[i]
        if degree[ends[e, 0]] and degree[ends[e, 1]]:
            draft.edges[size] = e
            size += 1
            cost += graph.cost[e]
    draft.sizes[EDGES] = size
    for v in nodes:
        size -= degree[v] > 0 or graph.terminal[v] > 0
    return cost if size == -1 else math.inf


@inner
def _leader_of(leader: Indices, v: int) -> int:
    while leader[v] != v:
        leader[v] = leader[leader[v]]
        v = leader[v]
    return v
