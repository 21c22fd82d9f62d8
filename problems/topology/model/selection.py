"""Turning users' lists of node and link names into flags, and finding the links worth having."""

from collections.abc import Callable, Iterable

import numpy as np

from evaluators.arrays import Flags, Indices
from evaluators.connectivity.graph import Graph
from metaheur.errors import InputError
from problems.network import Network

UNREACHED = 1 << 20


def flags_of(names: object, key: str, size: int, find: Callable[[str, str], int]) -> Flags:
    """One flag for each name in the list `names`. Whole numbers stand for their digits."""
    if isinstance(names, str | bytes | dict) or not isinstance(names, Iterable):
        raise InputError(f'{key} is {names!r}; give a list of names, such as ["A", "B"].')
    flags = np.zeros(size, np.uint8)
    for name in names:
        index = find(str(name), key)
        if flags[index]:
            raise InputError(f"{key} names {str(name)!r} twice; remove one.")
        flags[index] = 1
    return flags


def terminal_flags(network: Network, terminals: object) -> Flags:
    """All nodes, or those named."""
    if terminals is None:
        return np.ones(len(network.nodes), np.uint8)
    flags = flags_of(terminals, "terminals", len(network.nodes), network.node_index)
    if flags.sum() < 2:
        raise InputError("terminals needs two nodes or more; leave it out to join all nodes.")
    return flags


def hops_from(graph: Graph, sources: Iterable[int]) -> Indices:
    """One row per source: the fewest links to each node, or UNREACHED."""
    around: list[list[int]] = [[] for _ in graph.terminal]
    for a, b in graph.ends.tolist():
        around[a].append(b)
        around[b].append(a)
    rows = []
    for source in sources:
        hops, queue = [UNREACHED] * len(around), [source]
        hops[source] = 0
        for v in queue:
            for u in around[v]:
                if hops[u] == UNREACHED:
                    hops[u] = hops[v] + 1
                    queue.append(u)
        rows.append(hops)
    return np.array(rows, np.int32).reshape(-1, len(around))


def links_in_reach(graph: Graph) -> Flags:
    """The links left once other components and dead ends without a terminal are gone."""
    hops = hops_from(graph, [int(graph.terminal.argmax())])[0]
    alive = hops[graph.ends[:, 0]] < UNREACHED
    while True:
        degree = np.bincount(graph.ends[alive].ravel(), minlength=len(hops))
        dead_end = ((degree == 1) & (graph.terminal == 0))[graph.ends].any(axis=1) & alive
        if not dead_end.any():
            return alive.astype(np.uint8)
        alive &= ~dead_end
