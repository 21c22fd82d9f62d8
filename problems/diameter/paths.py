"""Random short paths, and exchanges between them: what the paper's two methods are made of."""

import math

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Flags, Floats, Indices
from metaheur.compilation.jit import inner, kernel
from metaheur.operations import below
from problems.topology.search.working_design import FAR, Candidates, spread

_FRUITLESS_PATHS = 8
"""Paths in a row that add nothing affordable, after which the budget counts as spent."""
_MOST_PATHS = 2000
"""The most paths in one design, which bounds the work of comparing them in pairs."""


@kernel
def add_paths(
    net: Candidates, built: Flags, pool: Flags, allowance: float, greed: float, rng: Generator
) -> list[Indices]:
    """Build random short paths from the links in `pool` while `built` costs at most `allowance`.

    Each step draws among the links whose reliability is within `1 - greed` of the range on offer
    from the best. Returns the nodes of each path that added a link.
    """
    nodes = len(net.terminal)
    to_go = np.empty(((net.max_hops or nodes - 1) + 1, nodes))
    work, price = np.empty((5, nodes), np.int32), np.empty(len(built))
    route, links = work[0], work[1]
    paths = [route[:0].copy() for _ in range(0)]
    fruitless, room, rows, last_target = 0, allowance, 0, -1
    while fruitless < _FRUITLESS_PATHS and len(paths) < _MOST_PATHS:
        if not fruitless:  # otherwise no price has changed
            room, last_target = allowance, -1
            for e in range(len(built)):
                room -= net.cost[e] * built[e]
                price[e] = math.inf if not pool[e] else 0.0 if built[e] else net.cost[e]
        source, target = _next_pair(net, built, work[3], work[4], rng)
        if target != last_target:
            rows, last_target = _cheapest_ways(net, price, target, to_go), target
        table = to_go[:rows]
        # After a path that brought nothing new, shun the links that are built.
        shun = fruitless > 0 or rng.random() < 0.5
        length = _walk(net, built, price, table, source, target, room, greed, shun, work, rng)
        fruitless += 1
        for e in links[:length]:
            if not built[e]:
                built[e], fruitless = 1, 0
        if not fruitless:
            paths.append(route[: length + 1].copy())
    return paths


@inner
def _next_pair(
    net: Candidates, built: Flags, hops: Indices, queue: Indices, rng: Generator
) -> tuple[int, int]:
    """Two terminals, in the order of their numbers; one pair that is apart if there is any."""
    terminals, count = net.terminals, len(net.terminals)
    first, shift = below(rng, count), below(rng, count - 1)
    a, b = terminals[first], terminals[(first + 1 + shift) % count]
    for k in range(first, first + count if count > 2 else 0):
        if not spread(net, built, terminals[k % count], hops, queue):
            a = terminals[k % count]
            while hops[terminals[shift % count]] < FAR:
                shift += 1
            b = terminals[shift % count]
            break
    return min(a, b), max(a, b)


@inner
def _cheapest_ways(net: Candidates, price: Floats, target: int, to_go: Floats) -> int:
    """Fill row `h` with the least price to `target` in `h` hops; return the rows that differ."""
    to_go[0, :] = math.inf
    to_go[0, target] = 0.0
    for hops in range(1, len(to_go)):
        before, now, changed = to_go[hops - 1], to_go[hops], False
        for v in range(len(now)):
            now[v] = before[v]
        for v in range(len(now)):
            # Only a node whose price has just fallen can lower its neighbours'.
            if before[v] < (to_go[hops - 2, v] if hops > 1 else math.inf):
                for i in range(net.start[v], net.start[v + 1]):
                    e = net.incident[i]
                    u = net.ends[e, 0] + net.ends[e, 1] - v
                    if price[e] + before[v] < now[u]:
                        now[u], changed = price[e] + before[v], True
        if not changed:
            return hops
    return len(to_go)


@inner
def _walk(
    net: Candidates,
    built: Flags,
    price: Floats,
    to_go: Floats,
    source: int,
    target: int,
    room: float,
    greed: float,
    shun: bool,
    work: Indices,
    rng: Generator,
) -> int:
    """Walk only where `target` stays in reach and within `room`, and erase the loops.

    Leaves the nodes in `work[0]` and the links in `work[1]`; returns their number, or 0.
    """
    route, links, place = work[0], work[1], work[2]
    left = 0
    while left < len(to_go) and to_go[left, source] > room:
        left += 1
    if left == len(to_go):
        return 0
    left += int(((net.max_hops or len(place) - 1) - left + 1) * rng.random() ** 2)
    place[:] = -1
    v, length = source, 0
    route[0], place[v] = v, 0
    while v != target:
        left -= 1
        ahead = to_go[min(left, len(to_go) - 1)]
        e = _next_link(net, built, price, ahead, place, v, room, greed, shun, rng)
        if e < 0:  # only by rounding
            return 0
        room -= price[e]
        v = net.ends[e, 0] + net.ends[e, 1] - v
        if place[v] < 0:
            links[length], route[length + 1], place[v] = e, v, length + 1
            length += 1
        while length > place[v]:
            place[route[length]] = -1
            length -= 1
            room += price[links[length]] + price[e] * (length == place[v])
    return length


@inner
def _next_link(
    net: Candidates,
    built: Flags,
    price: Floats,
    ahead: Floats,
    place: Indices,
    v: int,
    room: float,
    greed: float,
    shun: bool,
    rng: Generator,
) -> int:
    """Draw from a restricted list. Links that close a loop, or are shunned, are a last resort."""
    best_rank, weakest, strongest, chosen, seen = 4, math.inf, -math.inf, -1, 0
    for drawing in range(2):
        for e in net.incident[net.start[v] : net.start[v + 1]]:
            u = net.ends[e, 0] + net.ends[e, 1] - v
            rank = 2 * (place[u] >= 0) + (shun and built[e] != 0)
            if price[e] + ahead[u] > room or rank > best_rank:
                continue
            if rank < best_rank:
                best_rank, weakest, strongest = rank, math.inf, -math.inf
            weakest, strongest = min(weakest, net.strength[e]), max(strongest, net.strength[e])
            if drawing and net.strength[e] >= weakest + greed * (strongest - weakest):
                seen += 1
                chosen = e if below(rng, seen) == 0 else chosen
    return chosen


@kernel
def exchanges(
    net: Candidates, built: Flags, places: Indices, room: float
) -> list[tuple[int, int, int, int, int, int]]:
    """The X-changes that add a link for at most `room`; `places[p, v]` is `v`'s place on path `p`.

    Each is (p, i, q, j, e, f): link `e` leads from node `i` of path `p` to node `j + 1` of path
    `q`, and `f` from node `j` of `q` to node `i + 1` of `p`.
    """
    found = [(0, 0, 0, 0, 0, 0) for _ in range(0)]
    route = np.empty(places.shape[1], np.int32)
    for p in range(len(places)):
        length = 0
        for v in range(len(route)):
            if places[p, v] >= 0:
                route[places[p, v]], length = v, max(length, places[p, v])
        for q in range(p):
            if not _run_apart(route[: length + 1], places[q]):
                continue
            for i in range(length):
                x, y = route[i], route[i + 1]
                for e in net.incident[net.start[x] : net.start[x + 1]]:
                    j = places[q, net.ends[e, 0] + net.ends[e, 1] - x] - 1
                    for k in range(net.start[y], net.start[y + 1] if j >= 0 else 0):
                        f = net.incident[k]
                        crosses = places[q, net.ends[f, 0] + net.ends[f, 1] - y] == j
                        extra = net.cost[e] * (1 - built[e]) + net.cost[f] * (1 - built[f])
                        if crosses and not (built[e] and built[f]) and extra <= room:
                            found.append((p, i, q, j + 0, e + 0, f + 0))  # as 64 bits
    return found


@inner
def _run_apart(route: Indices, other: Indices) -> bool:
    """Whether two paths from one terminal share no link."""
    for i in range(len(route) - 1):
        a, b = other[route[i]], other[route[i + 1]]
        if min(a, b) >= 0 and abs(a - b) == 1:
            return False
    return other[route[0]] == 0
