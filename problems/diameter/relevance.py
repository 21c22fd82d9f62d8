"""Which links lie on a short enough path, and how far apart the terminals are."""

import numpy as np

from evaluators.arrays import Indices, Lists
from evaluators.connectivity.graph import UNREACHED, Graph, links_by_node
from metaheur.compilation.jit import inner, kernel


def shortest_through(graph: Graph) -> Indices:
    """Per link, the hops of the shortest path between two terminals that uses it, or UNREACHED.

    Paths visit no node twice, so a loop that hangs on one node is on none.
    """
    terminals = np.flatnonzero(graph.terminal).astype(np.int32)
    return _shortest_through(graph.ends, links_by_node(graph.ends, len(graph.terminal)), terminals)


def furthest_terminals(graph: Graph) -> tuple[int, int, int]:
    """Two terminals that are furthest apart with every link up, and their distance."""
    terminals = np.flatnonzero(graph.terminal).astype(np.int32)
    return _furthest(graph.ends, links_by_node(graph.ends, len(graph.terminal)), terminals)


@kernel
def _furthest(ends: Indices, around: Lists, terminals: Indices) -> tuple[int, int, int]:
    work = np.empty((3, len(around.start) - 1), np.int32)
    first = second = most = -1
    for k in range(len(terminals) - 1):
        _spread(ends, around, terminals[k : k + 1], work[0], work[1], work[2])
        for v in terminals[k + 1 :]:
            if work[0, v] > most:
                first, second, most = terminals[k], v, work[0, v]
    return first, second, most


@kernel
def _shortest_through(ends: Indices, around: Lists, terminals: Indices) -> Indices:
    """Each end of the link needs its own way to a terminal: a flow of two units (Suurballe)."""
    nodes = len(around.start) - 1
    work, through = np.empty((6, nodes), np.int32), np.empty(len(ends), np.int32)
    hops, before, queue, on_path, second = work[0], work[1], work[2], work[3], work[4]
    _spread(ends, around, terminals, hops, before, queue)
    through[:] = UNREACHED
    for a in range(nodes):
        if hops[a] == UNREACHED:
            continue
        on_path[:] = 0
        v = a
        while v >= 0:
            on_path[v], v = 1, before[v]
        _second_way(ends, around, terminals, before, on_path, second, queue, work[5])
        for e in around.items[around.start[a] : around.start[a + 1]]:
            b = ends[e, 0] + ends[e, 1] - a
            if not on_path[b] and second[b] < UNREACHED:
                through[e] = hops[a] + 1 + second[b]
    return through


@inner
def _spread(
    ends: Indices, around: Lists, sources: Indices, hops: Indices, before: Indices, queue: Indices
) -> None:
    hops[:] = UNREACHED
    head = size = 0
    for v in sources:
        hops[v], before[v], queue[size] = 0, -1, v
        size += 1
    while head < size:
        v = queue[head]
        head += 1
        for e in around.items[around.start[v] : around.start[v + 1]]:
            u = ends[e, 0] + ends[e, 1] - v
            if hops[u] == UNREACHED:
                hops[u], before[u], queue[size] = hops[v] + 1, v, u
                size += 1


@inner
def _second_way(
    ends: Indices,
    around: Lists,
    terminals: Indices,
    before: Indices,
    on_path: Indices,
    extra: Indices,
    queue: Indices,
    queued: Indices,
) -> None:
    """The hops that a disjoint way from another terminal to each node adds to the first path.

    A way that meets the first path takes over its rest, and carries on from further back.
    """
    extra[:] = UNREACHED
    queued[:] = 0
    head = size = 0
    for v in terminals:
        if not on_path[v]:
            extra[v], queue[size], queued[v] = 0, v, 1
            size += 1
    while head < size:
        v = queue[head % len(queue)]
        head += 1
        queued[v] = 0
        for e in around.items[around.start[v] : around.start[v + 1]]:
            u, hops = ends[e, 0] + ends[e, 1] - v, extra[v] + 1
            if on_path[v] and u == before[v]:
                hops -= 2
            elif on_path[u]:
                u, hops = before[u], hops - 1
            if u >= 0 and hops < extra[u]:
                extra[u] = hops
                if not queued[u]:
                    queue[size % len(queue)], queued[u] = u, 1
                    size += 1
