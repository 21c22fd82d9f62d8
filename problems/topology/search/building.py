"""Building and trimming a design by rules of thumb, without scoring it."""

import math

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Flags, Floats, Indices
from metaheur.compilation.jit import inner, kernel
from metaheur.operations import below
from problems.topology.search.cheapest_paths import add_paths, join, new_path_search
from problems.topology.search.working_design import (
    FAR,
    HOP_ROWS,
    STRENGTH_UNIT,
    Candidates,
    WorkingDesign,
    built_rival,
    commit,
    flip,
    is_joined,
    prune,
    rollback,
    settle,
    spread,
)

JOIN_ONLY = -1.0
"""The allowance with which `fit` neither trims nor grows a design that it has joined."""

_DROPS_COMPARED = 8
"""The random links compared for each one dropped. More would make every repair alike."""
_LINKS_PER_DROP_COMPARED = 50
"""Candidates for each further one compared, since most links of a large design are vital."""
_LINKS_PER_TIE = 40_000
"""Chords whose scores differ by the number of candidates over this, as a share, count as tied."""
_WIDEST_TIE = 0.1
"""The most that this share grows to. It caps the passes over the candidates at some dozens."""


@kernel
def fit(
    net: Candidates, design: WorkingDesign, rng: Generator, noise: float, allowance: float
) -> bool:
    """Join the terminals, then bring the cost as near to `allowance` from below as these rules can.

    At noise 0 and allowance 0, an empty design becomes the cheapest one for two terminals, and
    for all terminals with no hop limit. False if no links of finite cost join the terminals.
    """
    links, nodes = len(net.cost), len(net.terminal)
    weight = np.empty(links)
    for e in range(links):
        weight[e] = net.cost[e] * (1 + 3 * noise * rng.random())
    work = np.empty((4, max(links, nodes)))
    marks = np.empty((5, max(links, nodes)), np.int32)
    search = new_path_search(links, nodes, min(net.max_hops, nodes))
    has_joined = join(net, design, weight, search)
    if allowance == JOIN_ONLY:
        return has_joined
    if has_joined and design.spent[0] > allowance:
        _trim(net, design, rng, allowance)
    if net.max_hops or 2 * len(net.terminals) < nodes:
        add_paths(net, design, rng, allowance, weight, search)
    _add_chords(net, design, rng, noise, allowance, work, marks)
    if settle(net, design):
        commit(net, design)
    return has_joined


@kernel
def joins(net: Candidates, built: Flags) -> bool:
    """Whether a design joins the terminals, within the hop limit, while no link is down."""
    return is_joined(net, built, np.empty((HOP_ROWS, len(net.terminal)), np.int32))


@inner
def _add_chords(
    net: Candidates,
    design: WorkingDesign,
    rng: Generator,
    noise: float,
    allowance: float,
    work: Floats,
    marks: Indices,
) -> None:
    """Add links from a restricted list of those that cross the likeliest cuts for their cost.

    The cuts are those around one terminal, and those that hold one link of a spanning tree.
    One pass over the candidates makes a list, and its links are added in random order if they
    still belong on it, as in the threshold method of Badanidiyuru and Vondrak (2014).
    """
    nodes, ends = len(net.terminal), net.ends
    risk, above, score, alone = work[0], work[1], work[2], work[3]
    parent, link, meet, listed, best = marks[0], marks[1], marks[2], marks[3], marks[4]
    depth, queue = design.hops[0], design.hops[-1]
    spread(net, design.built, net.terminals[0], depth, queue)
    reached = count = 0
    for v in range(nodes):
        reached += depth[v] < FAR
        risk[v], link[v], above[v] = net.terminal[v], -1, 0.0
        alone[v] = net.terminal[v] * math.exp(-STRENGTH_UNIT * design.strength[v])
    for i in range(reached - 1, 0, -1):
        v = queue[i]
        for e in net.incident[net.start[v] : net.start[v + 1]]:
            if design.built[e] and depth[ends[e, 0] + ends[e, 1] - v] < depth[v]:
                parent[v], link[v] = ends[e, 0] + ends[e, 1] - v, e
        risk[parent[v]] = max(risk[parent[v]], risk[v])
    for v in queue[:reached]:
        for e in net.incident[net.start[v] : net.start[v + 1]]:
            if ends[e, 0] == v and depth[ends[e, 1]] < FAR:
                factor = math.exp(-STRENGTH_UNIT * net.strength[e]) if design.built[e] else 1.0
                meet[e] = _cross(ends[e, 0], ends[e, 1], factor, parent, depth, risk)
                listed[count] = e
                count += 1 - design.built[e]
    spent, width = design.spent[0], max(noise, min(count / _LINKS_PER_TIE, _WIDEST_TIE))
    while True:
        for v in queue[1:reached]:
            above[v] = above[parent[v]] + risk[v]
        kept, low, high = 0, math.inf, 0.0
        for e in listed[:count]:
            if meet[e] < 0:
                continue
            a, b = ends[e, 0], ends[e, 1]
            gain = max(above[a] + above[b] - 2 * above[meet[e]], 0.0) + alone[a] + alone[b]
            score[e] = _gain_per_cost(net, design.built, e, gain, spent, allowance)
            if score[e] >= 0:
                low, high = min(low, score[e]), max(high, score[e])
            listed[kept] = e
            kept += score[e] >= 0 or len(net.grouped) > 0  # an alternative may free some money
        count, size, least = kept, 0, high - width * (high - low)
        for e in listed[:count]:
            best[size] = e
            size += score[e] >= max(least, 0.0)
        if not size:
            commit(net, design)
            return
        for left in range(size, 0, -1):
            i = below(rng, left)
            e, best[i] = best[i], best[left - 1]
            a, b = ends[e, 0], ends[e, 1]
            if left < size:
                gain = _along(a, b, parent, depth, risk) + alone[a] + alone[b]
                if _gain_per_cost(net, design.built, e, gain, spent, allowance) < max(least, 0.0):
                    continue
            extra, stronger = _step_up(net, design.built, e)
            flip(net, design, e)
            spent += extra
            factor = math.exp(-STRENGTH_UNIT * stronger)
            _cross(a, b, factor, parent, depth, risk)
            alone[a] *= factor
            alone[b] *= factor
            meet[e] = -1  # each link gets one turn


@inner
def _gain_per_cost(
    net: Candidates, built: Flags, e: int, gain: float, spent: float, allowance: float
) -> float:
    """Negative if the link is over the allowance, or weaker than its built alternative."""
    extra, stronger = _step_up(net, built, e)
    if spent + extra > allowance or stronger < 0:
        return -1.0
    return gain / (max(extra, 0.0) + 1e-12 * spent + 1e-100)


@inner
def _step_up(net: Candidates, built: Flags, e: int) -> tuple[float, int]:
    """The cost and the strength that building `e` adds, in place of any alternative."""
    other = built_rival(net, built, e)
    if other < 0:
        return net.cost[e], net.strength[e]
    return net.cost[e] - net.cost[other], net.strength[e] - net.strength[other]


@inner
def _cross(a: int, b: int, factor: float, parent: Indices, depth: Indices, risk: Floats) -> int:
    """Scale the risk along the tree's path from `a` to `b`; return where its halves meet."""
    while a != b:
        if depth[a] < depth[b]:
            a, b = b, a
        risk[a] *= factor
        a = parent[a]
    return a


@inner
def _along(a: int, b: int, parent: Indices, depth: Indices, risk: Floats) -> float:
    """The risk along the tree's path from `a` to `b`."""
    total = 0.0
    while a != b:
        if depth[a] < depth[b]:
            a, b = b, a
        total += risk[a]
        a = parent[a]
    return total


@inner
def _trim(net: Candidates, design: WorkingDesign, rng: Generator, allowance: float) -> None:
    """Drop or downgrade dear links between well-connected nodes, keeping the terminals joined."""
    links, refusals = len(net.cost), 0
    compared = max(_DROPS_COMPARED, links // _LINKS_PER_DROP_COMPARED)
    design.hops[1] = 0
    while design.spent[0] > allowance and refusals < 40:
        chosen, lowest = -1, math.inf
        for _ in range(max(1, compared >> refusals // 4)):
            e = _next_droppable(net, design.built, below(rng, links))
            if e < 0:
                return
            loss = 0.0
            for v in net.ends[e]:
                loss += math.exp(-STRENGTH_UNIT * (design.strength[v] - net.strength[e]))
            if loss / net.cost[e] <= lowest:
                chosen, lowest = e, loss / net.cost[e]
        flip(net, design, _step_down(net, chosen))
        if not net.max_hops and _has_detour(net, design, chosen):
            prune(net, design)
        elif not settle(net, design):
            rollback(net, design)
            refusals += 1
            continue
        commit(net, design)
        refusals = 0


@inner
def _has_detour(net: Candidates, design: WorkingDesign, e: int) -> bool:
    """Whether built links join the ends of `e`. A search from both ends meets early."""
    side, queue = design.hops[1], design.hops[-1]
    head, size, is_met = 0, 2, False
    for i in range(2):
        queue[i], side[net.ends[e, i]] = net.ends[e, i], i + 1
    while head < size and not is_met:
        v = queue[head]
        head += 1
        for f in net.incident[net.start[v] : net.start[v + 1]]:
            u = net.ends[f, 0] + net.ends[f, 1] - v
            if design.built[f]:
                is_met |= side[u] + side[v] == 3
                if not side[u]:
                    side[u], queue[size] = side[v], u
                    size += 1
    for v in queue[:size]:
        side[v] = 0
    return is_met


@inner
def _step_down(net: Candidates, e: int) -> int:
    """The dearest alternative that is cheaper than `e`, or else `e` itself."""
    best, other = e, net.rival[e]
    while other != e:
        if net.cost[other] < net.cost[e] and (best == e or net.cost[other] > net.cost[best]):
            best = other
        other = net.rival[other]
    return best


@inner
def _next_droppable(net: Candidates, built: Flags, first: int) -> int:
    for i in range(first, first + len(built)):
        if built[i % len(built)] and net.cost[i % len(built)] > 0:
            return i % len(built)
    return -1
