"""A lower bound on the cost of any tree, by the dual ascent of Wong (1984).

Point every edge of a tree away from a root. Some arc of it then enters each set of nodes that holds
a terminal but not the root. The ascent picks such sets, charges each the least that is left of the
cost of any arc that enters it, and takes that off them all. No arc pays more than its cost, so any
tree costs at least the charges plus what is left on its own arcs. That also rules out the edges
that no cheaper tree can hold. Sets with few entering arcs go first, as in Pajor, Uchoa and Werneck
(2018).
"""

import math

import numpy as np

from evaluators.arrays import Flags, Floats, Indices
from metaheur.compilation.jit import inner, kernel
from problems.topology.steiner.graph import SteinerGraph
from problems.topology.steiner.heap import Heap, clear, lowest, pop, push
from problems.topology.steiner.trees import Draft, grow, span

_PATIENCE = 1.25
"""A set grows until it has so many times the entering arcs of the next, as switching is slow."""


@kernel
def bound_trees(
    graph: SteinerGraph, draft: Draft, allowed: Flags, terminal: Flags, root: int, cutoff: float
) -> tuple[float, float, int]:
    """Bound the trees of `allowed` edges that hold all of `terminal`, and draft a good one.

    Edges that lie in no such tree cheaper than `cutoff` are taken out of `allowed`. Returns the
    bound, the drafted tree's cost and a node to branch on, which is -1 if nothing is left open.
    """
    arcs, nodes = len(graph.edge), len(terminal)
    left = np.empty(arcs)  # of the cost of the step from the neighbour to the arc's own node
    for arc in range(arcs):
        left[arc] = graph.cost[graph.edge[arc]] if allowed[graph.edge[arc]] else math.inf
    marks, entering = np.empty((3, nodes), np.int32), np.empty(arcs, np.int32)
    bound = _ascend(graph, draft.heap, left, terminal, root, cutoff, marks, entering)
    if bound >= cutoff:
        return bound, math.inf, -1
    outward, weight = np.empty(arcs), np.empty(arcs)
    for arc in range(arcs):
        outward[arc] = left[graph.twin[arc]]
        weight[arc] = math.inf if outward[arc] else graph.cost[graph.edge[arc]]
    grow(graph, draft, weight, terminal, root)
    cost = span(graph, draft)
    branch = _most_used(graph, draft, left, terminal)
    from_root, to_leaf = np.empty(nodes), np.empty(nodes)
    push(draft.heap, root, 0.0)
    _distances(graph, draft.heap, outward, from_root)
    for v in range(nodes):
        if terminal[v] and v != root:
            push(draft.heap, v, 0.0)
    _distances(graph, draft.heap, left, to_leaf)
    allowed[:] = 0
    for v in range(nodes):
        for arc in range(graph.start[v], graph.start[v + 1]):
            least = bound + from_root[graph.neighbour[arc]] + left[arc] + to_leaf[v]
            if least < cutoff and v != root:
                allowed[graph.edge[arc]] = 1
    return bound, cost, branch


@inner
def _ascend(
    graph: SteinerGraph,
    heap: Heap,
    left: Floats,
    terminal: Flags,
    root: int,
    cutoff: float,
    marks: Indices,
    entering: Indices,
) -> float:
    """Charge sets until the root reaches every terminal by arcs with nothing left."""
    seen, queue, is_open = marks[0], marks[1], marks[2]
    for v in range(len(terminal)):
        seen[v], is_open[v] = 0, terminal[v]
        if terminal[v] and v != root:
            push(heap, v, 0.0)
    bound, visit = 0.0, 0
    while lowest(heap) < math.inf and bound < cutoff:
        # The set is that of the nodes which reach terminal `t` by arcs with nothing left.
        t = pop(heap)
        visit += 1
        seen[t], queue[0] = visit, t
        done, size, count = 0, 1, 0
        while bound < cutoff:
            while done < size and (not done or not is_open[queue[done]]):
                v = queue[done]
                done += 1
                for arc in range(graph.start[v], graph.start[v + 1]):
                    u = graph.neighbour[arc]
                    if seen[u] == visit or left[arc] == math.inf:
                        continue
                    if left[arc]:
                        entering[count] = arc
                        count += 1
                    else:
                        seen[u], queue[size] = visit, u
                        size += 1
            if done < size:  # whatever reaches that other terminal will reach this one too
                is_open[t] = 0
                break
            charge, listed, count = math.inf, count, 0
            for arc in entering[:listed]:
                if seen[graph.neighbour[arc]] != visit:
                    entering[count], charge = arc, min(charge, left[arc])
                    count += 1
            if count > _PATIENCE * lowest(heap):
                push(heap, t, float(count))
                break
            bound += charge
            for arc in entering[:count]:
                left[arc] -= charge
                u = graph.neighbour[arc]
                if not left[arc] and seen[u] != visit:
                    seen[u], queue[size] = visit, u
                    size += 1
    clear(heap)
    return bound


@inner
def _most_used(graph: SteinerGraph, draft: Draft, left: Floats, terminal: Flags) -> int:
    """The undecided node with most edges in the draft, and then most arcs with nothing left."""
    best, most = -1, 0.0
    for v in range(len(terminal)):
        if terminal[v]:
            continue
        use = 1e3 * draft.degree[v] if draft.part[v] >= 0 else 0.0
        edges = 0
        for arc in range(graph.start[v], graph.start[v + 1]):
            edges += left[arc] < math.inf
            use += (left[arc] == 0) + (left[graph.twin[arc]] == 0)
        if edges and use + edges > most:
            best, most = v, use + edges
    return best


@inner
def _distances(graph: SteinerGraph, heap: Heap, weight: Floats, distance: Floats) -> None:
    """Dijkstra's algorithm from the nodes in the heap."""
    while lowest(heap) < math.inf:
        v = pop(heap)
        for arc in range(graph.start[v], graph.start[v + 1]):
            u = int(graph.neighbour[arc])
            if heap.key[v] + weight[arc] < heap.key[u]:
                push(heap, u, heap.key[v] + weight[arc])
    for v in range(len(distance)):
        distance[v] = heap.key[v]
    clear(heap)
