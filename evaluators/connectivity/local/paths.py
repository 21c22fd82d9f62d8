"""A design's links by node, and short paths in it by breadth-first search from both ends."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Indices
from evaluators.jit import inner

Places = NDArray[np.uint32]
"""Unsigned, which spares Numba its test for negative indices."""

Whole = int | np.integer
"""An index whose width or sign matters to Numba."""

_SEARCH, _BAR = range(2)


class Adjacency(NamedTuple):
    """Node `v` has the built links `link[start[v]:start[v] + degree[v]]`.

    They are kept in order, so that the paths found depend on the design and not on its history.
    """

    ends: Places
    start: Places
    degree: Places
    link: Places
    neighbour: Places
    seen: NDArray[np.int64]
    via: Places
    queues: Places
    barred: NDArray[np.int64]
    stamps: NDArray[np.int64]


def new_adjacency(ends: Indices, nodes: int) -> Adjacency:
    """Room for any design of these links. It holds none yet."""
    start = np.r_[0, np.bincount(ends.ravel(), minlength=nodes).cumsum()]
    return Adjacency(
        ends=ends.astype(np.uint32),
        start=start.astype(np.uint32),
        degree=np.zeros(nodes, np.uint32),
        link=np.zeros(start[-1], np.uint32),
        neighbour=np.zeros(start[-1], np.uint32),
        seen=np.zeros(nodes, np.int64),
        via=np.zeros(nodes, np.uint32),
        queues=np.zeros((2, nodes), np.uint32),
        barred=np.zeros(len(ends), np.int64),
        stamps=np.ones(2, np.int64),
    )


@inner
def attach(graph: Adjacency, e: int) -> None:
    """Build a link."""
    for end in range(2):
        v = graph.ends[e, end]
        place = np.int64(graph.start[v] + graph.degree[v])
        while place > graph.start[v] and graph.link[place - 1] > e:
            _shift(graph, place - 1, place)
            place -= 1
        graph.link[place], graph.neighbour[place] = e, graph.ends[e, 1 - end]
        graph.degree[v] += 1


@inner
def detach(graph: Adjacency, e: int) -> None:
    """Take a built link out."""
    for end in range(2):
        v = graph.ends[e, end]
        graph.degree[v] -= 1
        for place in range(graph.start[v], graph.start[v] + graph.degree[v]):
            if graph.link[place] >= e:
                _shift(graph, place + 1, place)


@inner
def _shift(graph: Adjacency, source: Whole, target: Whole) -> None:
    graph.link[target], graph.neighbour[target] = graph.link[source], graph.neighbour[source]


@inner
def bar_only(graph: Adjacency, e: int) -> None:
    """Keep the next paths off this link, and off no other."""
    graph.stamps[_BAR] += 1
    bar(graph, e)


@inner
def bar(graph: Adjacency, e: int) -> None:
    """Keep the next paths off this link too."""
    graph.barred[e] = graph.stamps[_BAR]


@inner
def path_around(graph: Adjacency, e: int, path: Places, first: int) -> int:
    """Write a path between the ends of `e` to `path[first:stop]`, and return `stop`.

    It is `first` if there is no path. Such a search ends within the smaller of the two parts.
    """
    seen, queues, barred = graph.seen, graph.queues, graph.stamps[_BAR]
    stamp = graph.stamps[_SEARCH] = graph.stamps[_SEARCH] + 2
    for end in range(2):
        queues[end, 0] = graph.ends[e, end]
        seen[graph.ends[e, end]] = stamp + end
    end, head, size, other_head, other_size = 0, 0, 1, 0, 1
    while head < size:
        v = queues[end, head]
        head += 1
        for place in range(graph.start[v], graph.start[v] + graph.degree[v]):
            u, f = graph.neighbour[place], graph.link[place]
            if seen[u] == stamp + end or graph.barred[f] == barred:
                continue
            if seen[u] == stamp + 1 - end:
                path[first] = f
                stop = _walk_back(graph, v, queues[end, 0], path, first + 1)
                return _walk_back(graph, u, queues[1 - end, 0], path, stop)
            seen[u], graph.via[u], queues[end, size] = stamp + end, f, u
            size += 1
        if head < size:
            end, head, size, other_head, other_size = 1 - end, other_head, other_size, head, size
    return first


@inner
def _walk_back(graph: Adjacency, v: np.uint32, origin: np.uint32, path: Places, stop: int) -> int:
    while v != origin:
        f = path[stop] = graph.via[v]
        v = np.uint32(graph.ends[f, 0] ^ graph.ends[f, 1] ^ v)
        stop += 1
    return stop
