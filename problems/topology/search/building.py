"""Building and trimming a design by rules of thumb, without scoring it."""

import math

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Flags, Floats, Indices
from metaheur.compilation.jit import inner, kernel
from metaheur.operations import below, restricted_choice
from problems.topology.search.working_design import (
    EDITS,
    FAR,
    HOP_ROWS,
    STRENGTH_UNIT,
    Candidates,
    WorkingDesign,
    built_rival,
    commit,
    flip,
    is_joined,
    rollback,
    settle,
    spread,
)

JOIN_ONLY = -1.0
"""The allowance with which `fit` neither trims nor grows a design that it has joined."""

_MOST_PATHS = 300
"""The most paths added in one call, each of which is a search of the whole network."""
_FRUITLESS_PATHS = 10
"""Paths in a row that add nothing affordable, after which the budget counts as spent."""
_DROPS_COMPARED = 8
"""The random links compared for each one dropped. More would make every repair alike."""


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
    layers = np.empty((min(net.max_hops, nodes) if net.max_hops else nodes, nodes), np.int32)
    work = np.empty((4, max(links, nodes)))
    marks = np.empty((4, max(links, nodes)), np.int32)
    has_joined = _join(net, design, weight, layers, work, marks)
    if allowance == JOIN_ONLY:
        return has_joined
    if design.spent[0] > allowance:
        _trim(net, design, rng, allowance)
    if net.max_hops or 2 * len(net.terminals) < nodes:
        _add_paths(net, design, rng, allowance, weight, layers, work, marks)
    _add_chords(net, design, rng, noise, allowance, work, marks)
    if settle(net, design):
        commit(net, design)
    return has_joined


@kernel
def joins(net: Candidates, built: Flags) -> bool:
    """Whether a design joins the terminals, within the hop limit, while no link is down."""
    return is_joined(net, built, np.empty((HOP_ROWS, len(net.terminal)), np.int32))


@inner
def _join(
    net: Candidates,
    design: WorkingDesign,
    weight: Floats,
    layers: Indices,
    work: Floats,
    marks: Indices,
) -> bool:
    """Add the cheapest path to a terminal that is out of reach, until there is none."""
    nodes, price = len(net.terminal), work[2]
    hops, roles = design.hops[0], marks[0]
    for source in net.terminals[: len(net.terminals) if net.max_hops else 1]:
        while not spread(net, design.built, source, hops, design.hops[-1]):
            for v in range(nodes):
                is_source = v == source if net.max_hops else hops[v] < FAR
                roles[v] = 1 if is_source else -np.int64(net.terminal[v] and hops[v] == FAR)
            for e in range(len(weight)):
                price[e] = 0.0 if design.built[e] else weight[e]
            for e in net.grouped:  # replacing a link could undo an earlier path, for ever
                if built_rival(net, design.built, e) >= 0:
                    price[e] = math.inf
            if _add_cheapest_path(net, design, price, roles, layers, work, marks[1]) == 0:
                return False
            commit(net, design)
    return True


@inner
def _add_cheapest_path(
    net: Candidates,
    design: WorkingDesign,
    price: Floats,
    roles: Indices,
    layers: Indices,
    work: Floats,
    path: Indices,
) -> int:
    """Bellman-Ford by hops, from a node of role 1 to one of role -1; return the path's length."""
    nodes = len(net.terminal)
    old, new = work[0], work[1]
    for v in range(nodes):
        new[v] = 0.0 if roles[v] > 0 else math.inf
        old[v] = math.inf
    best, goal, depth = math.inf, -1, -1
    for layer in range(len(layers)):
        fresh = 0
        for v in range(nodes):
            layers[layer, v] = -1
            if new[v] < old[v]:
                old[v], path[fresh] = new[v], v
                fresh += 1
        if not fresh:
            break
        for v in path[:fresh]:
            for e in net.incident[net.start[v] : net.start[v + 1]]:
                u, through = net.ends[e, 0] + net.ends[e, 1] - v, old[v] + price[e]
                if through < min(new[u], best):
                    new[u], layers[layer, u] = through, e
                    if roles[u] < 0:
                        best, goal, depth = through, u, layer
    for layer in range(depth, -1, -1):
        e = path[layer] = layers[layer, goal]
        goal = net.ends[e, 0] + net.ends[e, 1] - goal
        if not design.built[e]:
            flip(net, design, e)
    return depth + 1


@inner
def _add_paths(
    net: Candidates,
    design: WorkingDesign,
    rng: Generator,
    allowance: float,
    weight: Floats,
    layers: Indices,
    work: Floats,
    marks: Indices,
) -> None:
    """Add paths between random terminals, shunning each link more as more paths use it."""
    price, roles, path, terminals = work[2], marks[0], marks[1], len(net.terminals)
    typical = 1e-300
    for e in range(len(weight)):
        typical += net.cost[e] / len(weight)
    for e in range(len(weight)):
        price[e] = (weight[e] + 0.01 * typical) * (3 if design.built[e] else 1)
    for e in net.grouped:
        if built_rival(net, design.built, e) >= 0:
            price[e] = math.inf
    fruitless = 0
    for _ in range(_MOST_PATHS):
        if fruitless == _FRUITLESS_PATHS or design.spent[0] >= allowance:
            return
        source = below(rng, terminals)
        roles[:] = 0
        roles[net.terminals[source]] = 1
        roles[net.terminals[(source + 1 + below(rng, terminals - 1)) % terminals]] = -1
        length = _add_cheapest_path(net, design, price, roles, layers, work, path)
        extra = 0.0
        for e in design.log[: design.tally[EDITS]]:
            extra += net.cost[e]
        if design.tally[EDITS] and design.spent[0] + extra <= allowance:
            commit(net, design)
            fruitless = 0
        else:
            rollback(net, design)
            fruitless += 1
        for e in path[:length]:
            price[e] = min(2 * price[e] + typical, 1e300)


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
    """
    nodes, ends = len(net.terminal), net.ends
    risk, above, score, alone = work[0], work[1], work[2], work[3]
    parent, link, meet, listed = marks[0], marks[1], marks[2], marks[3]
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
    spent = design.spent[0]
    while True:
        for v in queue[1:reached]:
            above[v] = above[parent[v]] + risk[v]
        for i in range(count):
            e = listed[i]
            a, b = ends[e, 0], ends[e, 1]
            gain = max(above[a] + above[b] - 2 * above[meet[e]], 0.0) + alone[a] + alone[b]
            extra, stronger = _step_up(net, design.built, e)
            score[i] = -gain / (max(extra, 0.0) + 1e-12 * spent + 1e-100)
            if spent + extra > allowance or stronger < 0:
                score[i] = math.inf
        chosen = restricted_choice(score, count, noise, rng)
        if chosen < 0:
            commit(net, design)
            return
        e = listed[chosen]
        count -= 1
        listed[chosen] = listed[count]
        extra, stronger = _step_up(net, design.built, e)
        flip(net, design, e)
        spent += extra
        factor = math.exp(-STRENGTH_UNIT * stronger)
        _cross(ends[e, 0], ends[e, 1], factor, parent, depth, risk)
        alone[ends[e, 0]] *= factor
        alone[ends[e, 1]] *= factor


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
def _trim(net: Candidates, design: WorkingDesign, rng: Generator, allowance: float) -> None:
    """Drop or downgrade dear links between well-connected nodes, keeping the terminals joined."""
    links, refusals = len(net.cost), 0
    while design.spent[0] > allowance and refusals < 40:
        chosen, lowest = -1, math.inf
        for _ in range(_DROPS_COMPARED >> min(refusals // 4, 3)):
            e = _next_droppable(net, design.built, below(rng, links))
            if e < 0:
                return
            loss = 0.0
            for v in net.ends[e]:
                loss += math.exp(-STRENGTH_UNIT * (design.strength[v] - net.strength[e]))
            if loss / net.cost[e] <= lowest:
                chosen, lowest = e, loss / net.cost[e]
        flip(net, design, _step_down(net, chosen))
        if settle(net, design):
            commit(net, design)
            refusals = 0
        else:
            rollback(net, design)
            refusals += 1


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
