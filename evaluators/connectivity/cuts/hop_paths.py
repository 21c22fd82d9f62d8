"""A store of short paths between two terminals of a reduced design, and the search for more."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Indices, Lists
from evaluators.connectivity.exact.order import new_order
from evaluators.connectivity.exact.reduce import Core
from evaluators.connectivity.graph import Graph
from evaluators.connectivity.hops.reduce import Lengths
from evaluators.failures.model import Failures
from evaluators.jit import inner

_SLOTS = 63
"""A set of stored paths is one word."""
_KEPT = 16
"""The first paths share no link, which bounds the search best, so they are never replaced."""

_SOURCE, _TARGET, _MAX_HOPS, _FOUND, VISITED, _CLOCK = range(6)


class Paths(NamedTuple):
    """Paths as lists of the events that break them: the core's links, and then the shocks."""

    shocks_of: Lists
    events: Indices
    size: Indices
    through: NDArray[np.int64]
    """Per event, the set of paths that it breaks."""
    down: Indices
    """Per link, how many reasons a new path has to avoid it."""
    tally: NDArray[np.int64]
    """The terminals' ranks, the limit, and the paths found and nodes visited so far."""
    arrival: NDArray[np.int64]
    """Per node: the clock, which falls by a whole limit for each search, plus the hops to it."""
    via: Indices
    waiting: Flags
    queue: Indices


def new_paths(graph: Graph, failures: Failures) -> Paths:
    """Room for any design on `graph`."""
    nodes, links, shocks = len(graph.terminal), len(graph.ends), len(failures.shocks.chance)
    tally = np.zeros(6, np.int64)
    tally[_MAX_HOPS] = graph.max_hops
    return Paths(
        shocks_of=new_order(graph, failures).shocks_of,
        events=np.zeros((_SLOTS, graph.max_hops + shocks), np.int32),
        size=np.zeros(_SLOTS, np.int32),
        through=np.zeros(links + shocks, np.int64),
        down=np.zeros(links + shocks, np.int32),
        tally=tally,
        arrival=np.zeros(nodes, np.int64),
        via=np.zeros(nodes, np.int32),
        waiting=np.zeros(nodes, np.uint8),
        queue=np.zeros(1 << nodes.bit_length(), np.int32),
    )


@inner
def stored(paths: Paths) -> int:
    """The set of all paths."""
    return ~(-1 << min(paths.tally[_FOUND], _SLOTS))


@inner
def begin_pair(paths: Paths, core: Core, lengths: Lengths, source: int, target: int) -> None:
    """Start afresh between the terminals of these ranks, with paths that share no link."""
    for slot in range(min(paths.tally[_FOUND], _SLOTS)):
        for e in paths.events[slot, : paths.size[slot]]:
            paths.through[e] = 0
    paths.tally[_SOURCE], paths.tally[_TARGET], paths.tally[_FOUND] = source, target, 0
    most = min(core.degree[lengths.terminals[source]], core.degree[lengths.terminals[target]])
    for slot in range(min(most, _KEPT)):
        if not find_path(paths, core, lengths):
            break
        for e in paths.events[slot, : paths.size[slot]]:
            paths.down[e] = 1
    for slot in range(paths.tally[_FOUND]):
        for e in paths.events[slot, : paths.size[slot]]:
            paths.down[e] = 0


@inner
def find_path(paths: Paths, core: Core, lengths: Lengths) -> bool:
    """Store a path within the limit that avoids the links that are down, if there is one."""
    tally, arrival, queue, waiting = paths.tally, paths.arrival, paths.queue, paths.waiting
    source, target = lengths.terminals[tally[_SOURCE]], lengths.terminals[tally[_TARGET]]
    ahead, wrap = lengths.hops[tally[_TARGET]], len(queue) - 1
    latest = tally[_CLOCK] - 1
    arrival[source] = tally[_CLOCK] = latest - tally[_MAX_HOPS]
    queue[0], head, tail = source, 0, 1
    while head < tail and arrival[target] > latest:
        v = queue[head & wrap]
        head += 1
        waiting[v] = 0
        tally[VISITED] += 1
        for i in range(core.start[v], core.start[v] + core.degree[v]):
            e = core.incident[i]
            u, then = core.ends[e, 0] + core.ends[e, 1] - v, arrival[v] + lengths.length[e]
            if then < arrival[u] and then + ahead[u] <= latest and not paths.down[e]:
                arrival[u], paths.via[u] = then, e
                if waiting[u]:
                    continue
                waiting[u] = 1
                if ahead[u] + lengths.length[e] == ahead[v]:  # straight on, so it goes first
                    head -= 1
                    queue[head & wrap] = u
                else:
                    queue[tail & wrap] = u
                    tail += 1
    for i in range(head, tail):
        waiting[queue[i & wrap]] = 0
    if arrival[target] > latest:
        return False
    _store(paths, core, source, target)
    return True


@inner
def _store(paths: Paths, core: Core, source: int, target: int) -> None:
    slot, shocks_of = paths.tally[_FOUND], paths.shocks_of
    if slot >= _SLOTS:
        slot = _KEPT + slot % (_SLOTS - _KEPT)
        for e in paths.events[slot, : paths.size[slot]]:
            paths.through[e] &= ~(1 << slot)
    size = 0
    while target != source:
        e = paths.events[slot, size] = paths.via[target]
        paths.through[e] |= 1 << slot
        target = core.ends[e, 0] + core.ends[e, 1] - target
        size += 1
        for i in range(shocks_of.start[e], shocks_of.start[e + 1] if core.pinned[e] else 0):
            event = len(core.failure) + shocks_of.items[i]
            if core.striking[shocks_of.items[i]] and not paths.through[event] >> slot & 1:
                paths.events[slot, size] = event
                paths.through[event] |= 1 << slot
                size += 1
    paths.size[slot] = size
    paths.tally[_FOUND] += 1
