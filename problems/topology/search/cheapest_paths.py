"""Adding cheapest paths to a design: to join the terminals, and to spend what money is left.

With no hop limit, the terminals are joined nearest first, as by Takahashi and Matsuyama (1980).
That is one run of Dijkstra's algorithm, in which each path that is built becomes a source. Under
a hop limit each path takes one run of Bellman and Ford's algorithm, with a round for each hop.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Floats, Indices
from metaheur.compilation.jit import inner, kernel
from metaheur.operations import below
from problems.topology.search.working_design import (
    EDITS,
    FAR,
    Candidates,
    WorkingDesign,
    built_rival,
    commit,
    flip,
    rollback,
    spread,
)

_MOST_PATHS = 300
"""The most paths added in one call, each of which is a search of the whole network."""
_FRUITLESS_PATHS = 10
"""Paths in a row that add nothing affordable, after which the budget counts as spent."""

SOURCE, GOAL = 1, -1
"""The roles of a node, beside 0 for neither."""


class PathSearch(NamedTuple):
    """Room to find a path. All but `price` has an entry for each node."""

    price: Floats
    role: Indices
    distance: Floats
    earlier: Floats
    """The distances of the nodes that the last hop improved."""
    ahead: Indices
    """At most the hops from a node to a goal."""
    via: Indices
    """The link that leads to a node: a row for each hop, or one row if there is no limit."""
    heap: Indices
    place: Indices
    """Where a node is in the heap, or -1."""
    path: Indices


@kernel
def new_path_search(links: int, nodes: int, max_hops: int) -> PathSearch:
    """Room for a network of this size."""
    numbers, indices = (
        np.empty(links + 2 * nodes),
        np.zeros((5 + max(1, max_hops), nodes), np.int32),
    )
    return PathSearch(
        price=numbers[:links],
        role=indices[0],
        distance=numbers[links : links + nodes],
        earlier=numbers[links + nodes :],
        ahead=indices[1],
        via=indices[5:],
        heap=indices[2],
        place=indices[3],
        path=indices[4],
    )


@inner
def join(net: Candidates, design: WorkingDesign, weight: Floats, search: PathSearch) -> bool:
    """Add the cheapest path to a terminal that is out of reach, until there is none."""
    hops = design.hops[0]
    for source in net.terminals[: len(net.terminals) if net.max_hops else 1]:
        while not spread(net, design.built, source, hops, design.hops[-1]):
            for v in range(len(hops)):
                is_source = v == source if net.max_hops else hops[v] < FAR
                is_goal = net.terminal[v] and hops[v] == FAR
                search.role[v] = SOURCE if is_source else GOAL if is_goal else 0
            for e in range(len(weight)):
                search.price[e] = 0.0 if design.built[e] else weight[e]
            _bar_rivals(net, design, search.price)
            if net.max_hops:
                build_path(
                    net, design, search.path[: path_by_hops(net, search, net.max_hops, math.inf)]
                )
            else:
                _grow_tree(net, design, search)
            if not design.tally[EDITS]:
                return False
            commit(net, design)
    return True


@inner
def add_paths(
    net: Candidates,
    design: WorkingDesign,
    rng: Generator,
    allowance: float,
    weight: Floats,
    search: PathSearch,
) -> None:
    """Add paths between random terminals, shunning each link more as more paths use it."""
    price, terminals = search.price, len(net.terminals)
    typical = 1e-300
    for e in range(len(weight)):
        typical += net.cost[e] / len(weight)
    for e in range(len(weight)):
        price[e] = (weight[e] + 0.01 * typical) * (3 if design.built[e] else 1)
    _bar_rivals(net, design, price)
    fruitless = 0
    for _ in range(_MOST_PATHS):
        if fruitless == _FRUITLESS_PATHS or design.spent[0] >= allowance:
            return
        source = below(rng, terminals)
        search.role[:] = 0
        search.role[net.terminals[source]] = SOURCE
        search.role[net.terminals[(source + 1 + below(rng, terminals - 1)) % terminals]] = GOAL
        if net.max_hops:
            length = path_by_hops(net, search, net.max_hops, math.inf)
        else:
            length = _path_to_nearest(net, search, _queue_sources(search))[0]
        build_path(net, design, search.path[:length])
        extra = 0.0
        for e in design.log[: design.tally[EDITS]]:
            extra += net.cost[e]
        if design.tally[EDITS] and design.spent[0] + extra <= allowance:
            commit(net, design)
            fruitless = 0
        else:
            rollback(net, design)
            fruitless += 1
        for e in search.path[:length]:
            price[e] = min(2 * price[e] + typical, 1e300)


@inner
def _bar_rivals(net: Candidates, design: WorkingDesign, price: Floats) -> None:
    """Replacing a link by an alternative could undo an earlier path, and so on for ever."""
    for e in net.grouped:
        if built_rival(net, design.built, e) >= 0:
            price[e] = math.inf


@inner
def build_path(net: Candidates, design: WorkingDesign, path: Indices) -> None:
    """Build the links of a path that are not built yet."""
    for e in path:
        if not design.built[e]:
            flip(net, design, e)


@inner
def _grow_tree(net: Candidates, design: WorkingDesign, search: PathSearch) -> None:
    """Join goal after goal to the sources, until a path needs an alternative to a built link."""
    size = _queue_sources(search)
    while True:
        length, size = _path_to_nearest(net, search, size)
        if not length:
            return
        for i in range(length - 1, -1, -1):
            e = search.path[i]
            if not design.built[e]:
                if built_rival(net, design.built, e) >= 0:
                    return
                flip(net, design, e)
            for v in net.ends[e]:
                if search.role[v] != SOURCE:
                    search.role[v] = SOURCE
                    size = _lower(search, size, v, 0.0)


@inner
def _queue_sources(search: PathSearch) -> int:
    size = 0
    for v in range(len(search.role)):
        search.distance[v], search.place[v] = math.inf, -1
        if search.role[v] == SOURCE:
            size = _lower(search, size, v, 0.0)
    return size


@inner
def _path_to_nearest(net: Candidates, search: PathSearch, size: int) -> tuple[int, int]:
    """Fill `path` back from the nearest goal; return its length, or 0, and the heap's size."""
    while size:
        v = _pop(search, size)
        size -= 1
        if search.role[v] == GOAL:
            length = 0
            while search.role[v] != SOURCE:
                e = search.path[length] = search.via[0, v]
                v, length = net.ends[e, 0] + net.ends[e, 1] - v, length + 1
            return length, size
        for e in net.incident[net.start[v] : net.start[v + 1]]:
            u, through = net.ends[e, 0] + net.ends[e, 1] - v, search.distance[v] + search.price[e]
            if through < search.distance[u]:
                search.via[0, u] = e
                size = _lower(search, size, u, through)
    return 0, 0


@inner
def _lower(search: PathSearch, size: int, v: int, distance: float) -> int:
    """Put a node in the heap at a lower distance; return the heap's size."""
    heap, place, i = search.heap, search.place, search.place[v]
    if i < 0:
        i, size = size, size + 1
    while i and search.distance[heap[(i - 1) // 2]] > distance:
        heap[i] = heap[(i - 1) // 2]
        place[heap[i]], i = i, (i - 1) // 2
    heap[i], place[v], search.distance[v] = v, i, distance
    return size


@inner
def _pop(search: PathSearch, size: int) -> int:
    heap, place, distance = search.heap, search.place, search.distance
    first, last, i = heap[0], heap[size - 1], 0
    while 2 * i + 2 < size:
        child = 2 * i + 1
        if child + 2 < size and distance[heap[child + 1]] < distance[heap[child]]:
            child += 1
        if distance[heap[child]] >= distance[last]:
            break
        heap[i] = heap[child]
        place[heap[i]], i = i, child
    heap[i], place[last] = last, i
    place[first] = -1
    return first


@inner
def path_by_hops(net: Candidates, search: PathSearch, hops: int, most: float) -> int:
    """Fill `path` with the cheapest one from a source to a goal; return its length.

    That is 0 if there is none within so many hops that costs under `most`.
    """
    old, new, fresh, reached = search.earlier, search.distance, search.heap, search.path
    count, goal, depth = 0, -1, -1
    for v in range(len(old)):
        new[v], search.place[v], reached[count] = math.inf, -1, v
        if search.role[v] == SOURCE:
            new[v] = 0.0
            count += 1
    for hop in range(min(hops, len(search.via))):
        for i in range(count):
            fresh[i], old[i] = reached[i], new[reached[i]]
        waiting, count = count, 0
        for i in range(waiting):
            v = fresh[i]
            for j in range(net.start[v], net.start[v + 1] if old[i] < most else 0):
                e = net.incident[j]
                u, through = net.ends[e, 0] + net.ends[e, 1] - v, old[i] + search.price[e]
                if through < min(new[u], most) and hop + search.ahead[u] < hops:
                    new[u], search.via[hop, u] = through, e
                    if search.role[u] == GOAL:
                        most, goal, depth = through, u, hop
                    elif search.place[u] < hop:
                        search.place[u], reached[count] = hop, u
                        count += 1
    for i in range(depth + 1):
        e = search.path[i] = search.via[depth - i, goal]
        goal = net.ends[e, 0] + net.ends[e, 1] - goal
    return depth + 1
