"""Turning users' lists of node and link names into flags, and finding the links worth having."""

from collections.abc import Callable, Iterable

import numpy as np

from evaluators.arrays import Flags
from evaluators.connectivity.graph import UNREACHED, Graph, hops_from
from metaheur.errors import InputError
from problems.network import Network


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


def links_in_reach(graph: Graph) -> Flags:
    """The links left once other components and dead ends without a terminal are gone."""
    hops = hops_from(graph, [[int(graph.terminal.argmax())]])[0]
    alive = hops[graph.ends[:, 0]] < UNREACHED
    while True:
        degree = np.bincount(graph.ends[alive].ravel(), minlength=len(hops))
        dead_end = ((degree == 1) & (graph.terminal == 0))[graph.ends].any(axis=1) & alive
        if not dead_end.any():
            return alive.astype(np.uint8)
        alive &= ~dead_end
