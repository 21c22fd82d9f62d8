"""Series, parallel and pendant reductions that keep K-terminal unreliability exact.

A design's unreliability is `lost + kept * U(core)`, where the core is what cannot be reduced.

The reductions are the standard ones; see Colbourn, The Combinatorics of Network Reliability (1987).
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from evaluators.arrays import Flags, Floats, Indices
from evaluators.connectivity.graph import Graph
from evaluators.failures.model import Failures
from evaluators.jit import inner


class Core(NamedTuple):
    """The reduced network. Its links keep the numbers of links that they replace."""

    ends: Indices
    failure: Floats
    terminal: Flags
    start: Indices
    """Node `v` has the links `incident[start[v]:start[v] + degree[v]]`."""
    degree: Indices
    incident: Indices
    pinned: Flags
    """Links that share a shock with others, and so cannot be merged."""
    striking: Flags
    """Shocks that still tie links together."""
    stack: Indices


@register_jitable
def new_core(graph: Graph, failures: Failures) -> Core:
    """Room to reduce any design on `graph`."""
    nodes, links = len(graph.terminal), len(graph.ends)
    start = np.zeros(nodes + 1, np.int32)
    for e in range(links):
        start[graph.ends[e, 0] + 1] += 1
        start[graph.ends[e, 1] + 1] += 1
    for v in range(nodes):
        start[v + 1] += start[v]
    return Core(
        ends=np.zeros((links, 2), np.int32),
        failure=np.zeros(links),
        terminal=np.zeros(nodes, np.uint8),
        start=start,
        degree=np.zeros(nodes, np.int32),
        incident=np.zeros(2 * links, np.int32),
        pinned=np.zeros(links, np.uint8),
        striking=np.zeros(len(failures.shocks.chance), np.uint8),
        stack=np.zeros(nodes + 2 * links + 2, np.int32),
    )


@inner
def reduce_design(
    core: Core, graph: Graph, failures: Failures, built: Flags, committed: Flags
) -> tuple[float, float, int]:
    """Fill `core`; return `lost`, `kept` and the number of terminals left."""
    ends, failure, terminal, degree = core.ends, core.failure, core.terminal, core.degree
    terminals = 0
    for v in range(len(degree)):
        degree[v], terminal[v] = 0, graph.terminal[v]
        terminals += terminal[v]
    for e in range(len(built)):
        failure[e], core.pinned[e] = failures.link[e], 0
    lost, kept = 0.0, 1.0
    if len(core.striking):
        lost, kept = absorb_shocks(core, graph, failures, built, committed)
    for e in range(len(built)):
        if built[e]:
            ends[e, 0], ends[e, 1] = graph.ends[e, 0], graph.ends[e, 1]
            _add_link(core, e)

    top = len(degree)
    for v in range(top):
        core.stack[v] = v
    while top and terminals > 1:
        top -= 1
        v = core.stack[top]
        if degree[v] == 0 or degree[v] > 2:
            continue
        e = core.incident[core.start[v]]
        u, q = ends[e, 0] + ends[e, 1] - v, failure[e]
        if degree[v] == 1:
            if terminal[v]:
                if core.pinned[e]:
                    continue
                lost, kept = lost + kept * q, kept * (1 - q)
                terminals -= terminal[u]
                terminal[u], terminal[v] = 1, 0
            degree[v] = 0
            detach(core, u, e)
            core.stack[top] = u
            top += 1
            continue
        f = core.incident[core.start[v] + 1]
        w, r = ends[f, 0] + ends[f, 1] - v, failure[f]
        if core.pinned[e] or core.pinned[f]:
            continue
        if not terminal[v]:
            failure[e] = q + r * (1 - q)
        elif terminal[u] and terminal[w] and q * r < 1:
            # Given that v is not cut off, it joins u and w unless exactly one link is down.
            lost, kept = lost + kept * q * r, kept * (1 - q * r)
            failure[e] = (q * (1 - r) + r * (1 - q)) / (1 - q * r)
            terminals -= 1
            terminal[v] = 0
        else:
            continue
        degree[v] = 0
        detach(core, u, e)
        detach(core, w, f)
        ends[e, 0], ends[e, 1] = u, w
        _add_link(core, e)
        core.stack[top], core.stack[top + 1] = u, w
        top += 2
    return lost, kept, terminals


@inner
def _add_link(core: Core, e: int) -> None:
    """Add a link, or fold it into a parallel one."""
    a, b = core.ends[e, 0], core.ends[e, 1]
    if not core.pinned[e]:
        for i in range(core.start[a], core.start[a] + core.degree[a]):
            f = core.incident[i]
            if core.ends[f, 0] + core.ends[f, 1] == a + b and not core.pinned[f]:
                core.failure[f] *= core.failure[e]
                return
    attach(core, a, e)
    attach(core, b, e)


@inner
def attach(core: Core, v: int, e: int) -> None:
    core.incident[core.start[v] + core.degree[v]] = e
    core.degree[v] += 1


@inner
def detach(core: Core, v: int, e: int) -> None:
    i = core.start[v]
    while core.incident[i] != e:
        i += 1
    core.degree[v] -= 1
    core.incident[i] = core.incident[core.start[v] + core.degree[v]]


@inner
def absorb_shocks(
    core: Core, graph: Graph, failures: Failures, built: Flags, committed: Flags
) -> tuple[float, float]:
    """Settle the shocks that hit one link or isolate a terminal, and pin the links of the rest."""
    chance, hits, needs = failures.shocks
    spared = core.stack  # per node: the built links that the shock in hand leaves alone
    spared[: len(core.degree)] = 0
    for e in range(len(built)):
        spared[graph.ends[e, 0]] += built[e]
        spared[graph.ends[e, 1]] += built[e]
    lost, kept = 0.0, 1.0
    for s in range(len(chance)):
        core.striking[s] = 0
        acts = True
        for i in range(needs.start[s], needs.start[s + 1]):
            acts &= committed[needs.items[i]] != 0
        if not acts:
            continue
        targets = hits.items[hits.start[s] : hits.start[s + 1]]
        count, last, fatal = 0, 0, False
        for e in targets:
            if built[e]:
                count, last = count + 1, e
                for v in graph.ends[e]:
                    spared[v] -= 1
                    fatal |= spared[v] == 0 and graph.terminal[v] != 0
        for e in targets:
            for v in graph.ends[e]:
                spared[v] += built[e]
        if fatal:
            lost, kept = lost + kept * chance[s], kept * (1 - chance[s])
        elif count == 1:
            core.failure[last] += chance[s] * (1 - core.failure[last])
        elif count:
            core.striking[s] = 1
            for e in targets:
                core.pinned[e] = 1
    return lost, kept
