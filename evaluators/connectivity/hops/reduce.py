"""Reductions that keep hop-limited unreliability exact, and a test for a limit that cannot bind.

A chain becomes one link with a length, and parallel links of one length become one, so any
number of independent paths costs no more than a few.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Indices
from evaluators.connectivity.exact.reduce import Core, absorb_shocks, attach, detach
from evaluators.connectivity.graph import Graph
from evaluators.failures.model import Failures
from evaluators.jit import inner

MAX_TERMINALS = 63
"""The terminals that one still has to reach are the bits of one word."""
_UNREACHED = 1 << 20


class Lengths(NamedTuple):
    """What a hop limit adds to a `Core`."""

    terminals: Indices
    hops: Indices
    """Per terminal, the distance to each node with no link down; no rows for too many."""
    alive: Flags
    """The built links that are near enough to the terminals to matter."""
    length: Indices
    twin: Indices
    """Rings of links. A link of the core is down if all those of its ring are."""
    walk: Indices
    """Rows for a depth-first search: per node the next link, the node before, the distance."""


def new_lengths(graph: Graph) -> Lengths:
    """Room to reduce any design on `graph`."""
    links, nodes = len(graph.ends), len(graph.terminal)
    terminals = np.flatnonzero(graph.terminal).astype(np.int32)
    return Lengths(
        terminals=terminals,
        hops=np.zeros((len(terminals) * (len(terminals) <= MAX_TERMINALS), nodes), np.int32),
        alive=np.zeros(links, np.uint8),
        length=np.zeros(links, np.int32),
        twin=np.zeros(links, np.int32),
        walk=np.zeros((3, nodes), np.int32),
    )


@inner
def reduce_by_length(
    core: Core, lengths: Lengths, graph: Graph, failures: Failures, built: Flags, committed: Flags
) -> tuple[float, float]:
    """Fill `core`; return `lost` and `kept`, where the unreliability is `lost + kept * U(core)`."""
    ends, degree, alive, length = core.ends, core.degree, lengths.alive, lengths.length
    listed, count = core.stack[len(degree) :], 0
    degree[:] = 0
    alive[:] = 0
    for e in range(len(built)):
        if built[e]:
            listed[count], length[e], lengths.twin[e] = e, 1, e
            core.failure[e], core.pinned[e] = failures.link[e], 0
            count += 1
            for side in range(2):
                v = ends[e, side] = graph.ends[e, side]
                core.incident[core.start[v] + degree[v]] = e
                degree[v] += 1
    if not _find_distances(core, lengths, graph.max_hops):
        return 1.0, 0.0
    for e in listed[:count]:
        alive[e] = _is_near(lengths.hops, ends[e, 0], ends[e, 1], graph.max_hops - 1)
    lost, kept = 0.0, 1.0
    if len(core.striking):
        lost, kept = absorb_shocks(core, graph, failures, alive, committed)
    for v in range(len(degree)):
        degree[v], core.terminal[v] = 0, graph.terminal[v]
    for e in listed[:count]:
        if alive[e]:
            _add_link(core, lengths, e)
    _merge_chains(core, lengths, graph.max_hops)
    return lost, kept


@inner
def _find_distances(core: Core, lengths: Lengths, max_hops: int) -> bool:
    """Fill `lengths.hops`; return False if two terminals are too far apart."""
    queue = core.stack
    for k in range(len(lengths.hops)):
        hops = lengths.hops[k]
        hops[:] = _UNREACHED
        queue[0] = lengths.terminals[k]
        hops[queue[0]], head, size = 0, 0, 1
        while head < size and hops[queue[head]] < max_hops:
            v = queue[head]
            head += 1
            for i in range(core.start[v], core.start[v] + core.degree[v]):
                u = core.ends[core.incident[i], 0] + core.ends[core.incident[i], 1] - v
                if hops[u] == _UNREACHED:
                    hops[u], queue[size] = hops[v] + 1, u
                    size += 1
        for v in lengths.terminals:
            if hops[v] == _UNREACHED:
                return False
    return True


@inner
def _is_near(hops: Indices, a: int, b: int, allowed: int) -> bool:
    """Whether the ways from `a` and `b` to two different terminals may total at most `allowed`."""
    to_a = to_b = _UNREACHED
    for k in range(len(hops)):
        if min(to_a + hops[k, b], to_b + hops[k, a]) <= allowed:
            return True
        to_a, to_b = min(to_a, hops[k, a]), min(to_b, hops[k, b])
    return len(hops) == 0


@inner
def _add_link(core: Core, lengths: Lengths, e: int) -> None:
    """Add a link, or fold it into a parallel one of its length."""
    a, b, length, twin = core.ends[e, 0], core.ends[e, 1], lengths.length, lengths.twin
    if not core.pinned[e]:
        near = a if core.degree[a] < core.degree[b] else b
        for i in range(core.start[near], core.start[near] + core.degree[near]):
            f = core.incident[i]
            parallel = core.ends[f, 0] + core.ends[f, 1] == a + b
            if parallel and length[f] == length[e] and not core.pinned[f]:
                core.failure[f] *= core.failure[e]
                twin[e], twin[f] = twin[f], twin[e]
                return
    attach(core, a, e)
    attach(core, b, e)


@inner
def _merge_chains(core: Core, lengths: Lengths, max_hops: int) -> None:
    """Take out the nodes that are no terminals and have one or two links."""
    ends, degree, stack, length = core.ends, core.degree, core.stack, lengths.length
    top = 0
    for v in range(len(degree)):
        stack[top] = v
        top += 0 < degree[v] <= 2
    while top:
        top -= 1
        v = stack[top]
        if core.terminal[v] or not 0 < degree[v] <= 2:
            continue
        e, f = core.incident[core.start[v]], core.incident[core.start[v] + degree[v] - 1]
        u, w = ends[e, 0] + ends[e, 1] - v, ends[f, 0] + ends[f, 1] - v
        useful = u != w and _is_near(lengths.hops, u, w, max_hops - length[e] - length[f])
        if useful and (core.pinned[e] or core.pinned[f]):
            continue
        degree[v] = 0
        detach(core, u, e)
        if f != e:
            detach(core, w, f)
        if useful:
            ends[e, 0], ends[e, 1] = u, w
            length[e] += length[f]
            core.failure[e] += core.failure[f] * (1 - core.failure[e])
            _add_link(core, lengths, e)
        stack[top], stack[top + 1] = u, w
        top += 2


@inner
def cannot_bind(core: Core, lengths: Lengths, max_hops: int, steps: float) -> bool:
    """Whether a search of `steps` links shows that no path between terminals is too long."""
    length, cursor, before, far = lengths.length, lengths.walk[0], lengths.walk[1], lengths.walk[2]
    twice = -2  # a path uses at most the two longest links at each node, and one at its ends
    for v in range(len(cursor)):
        cursor[v] = -1
        if core.degree[v]:
            first = second = 1
            for e in core.incident[core.start[v] : core.start[v] + core.degree[v]]:
                first, second = max(first, length[e]), max(second, min(first, length[e]))
            twice += first + second
    if twice // 2 <= max_hops:
        return True
    last = lengths.terminals[-1] if len(lengths.terminals) == 2 else -1
    for source in lengths.terminals[:-1]:
        v = source
        cursor[v], before[v], far[v] = 0, -1, 0
        while v >= 0:
            if cursor[v] == core.degree[v] or v == last:
                cursor[v] = -1
                v = before[v]
                continue
            e = core.incident[core.start[v] + cursor[v]]
            u = core.ends[e, 0] + core.ends[e, 1] - v
            cursor[v] += 1
            steps -= 1
            if cursor[u] < 0:
                cursor[u], before[u], far[u] = 0, v, far[v] + length[e]
                if far[u] > max_hops or steps < 0:
                    return False
                v = u
    return True
