"""The candidate links as arrays, and a design under edit whose changes can be taken back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats, Indices, pack
from evaluators.connectivity.graph import Graph
from metaheur.compilation.jit import inner
from problems.topology.model.alternatives import Alternatives

STRENGTH_UNIT = 1 / 1024
"""Strengths are whole numbers, so that taking a change back leaves no rounding behind."""
FAR = 1 << 20
"""The hops to a node that is out of reach."""
SEEDS = 1 << 53
"""The range of a move's seed: all that one random float can choose among."""

# The entries of a working design's tally.
EDITS, FINGERPRINT, DICE, PRESENT = range(4)

_PRUNED_TERMINALS = 8
"""The most terminals for which each move prunes links by hops; the work grows as their square."""
HOP_ROWS = _PRUNED_TERMINALS + 1
"""The rows of scratch space that `is_joined` needs."""


class Candidates(NamedTuple):
    """The links that a design may hold."""

    ends: Indices
    cost: Floats
    strength: NDArray[np.int64]
    """Minus the logarithm of each link's failure probability."""
    existing: Flags
    key: NDArray[np.int64]
    terminal: Flags
    terminals: Indices
    start: Indices
    incident: Indices
    """Node `v` has the useful links `incident[start[v]:start[v + 1]]`, the cheapest first."""
    max_hops: int
    grouped: Indices
    """The links that have alternatives."""
    rival: Indices
    """The next of a link's alternatives, in a ring; itself if it has none."""
    default: Indices
    """The existing link that stands in while none of these alternatives is built, or -1."""


class WorkingDesign(NamedTuple):
    """A design with a log of the links flipped since the last `commit`."""

    built: Flags
    degree: Indices
    strength: NDArray[np.int64]
    spent: Floats
    log: Indices
    tally: NDArray[np.int64]
    present: Indices
    """The terminals, and the other nodes that the design touches."""
    hops: Indices
    """Rows of distances from terminals, and a last row that serves as the queue."""


def new_candidates(
    graph: Graph,
    cost: Floats,
    failure: Floats,
    existing: Flags,
    useful: Flags,
    alternatives: Alternatives,
) -> Candidates:
    """Index the useful and the existing links."""
    around: list[list[int]] = [[] for _ in graph.terminal]
    for e in np.argsort(cost, kind="stable"):
        if useful[e] or existing[e]:
            for v in graph.ends[e]:
                around[v].append(int(e))
    incidence = pack(around)
    return Candidates(
        ends=graph.ends,
        cost=cost,
        strength=(-np.log(np.maximum(failure, 1e-30)) / STRENGTH_UNIT).astype(np.int64),
        existing=existing,
        key=np.random.default_rng(0).integers(1, 1 << 62, len(cost)),
        terminal=graph.terminal,
        terminals=np.flatnonzero(graph.terminal).astype(np.int32),
        start=incidence.start,
        incident=incidence.items,
        max_hops=int(graph.max_hops),
        grouped=np.flatnonzero(alternatives.rival != np.arange(len(cost))).astype(np.int32),
        rival=alternatives.rival,
        default=alternatives.default,
    )


def new_working_design(net: Candidates) -> WorkingDesign:
    """An empty design."""
    links, nodes = len(net.cost), len(net.terminal)
    return WorkingDesign(
        built=np.zeros(links, np.uint8),
        degree=np.zeros(nodes, np.int32),
        strength=np.zeros(nodes, np.int64),
        spent=np.zeros(1),
        log=np.zeros((3 + 2 * bool(len(net.grouped))) * links + 2 * nodes + 256, np.int32),
        tally=np.zeros(4, np.int64),
        present=np.zeros(nodes, np.int32),
        hops=np.zeros((HOP_ROWS, nodes), np.int32),
    )


@inner
def flip(net: Candidates, design: WorkingDesign, e: int) -> None:
    """Build a link in place of any alternative, or take it out in favour of any default."""
    if net.rival[e] != e:
        other = net.default[e] if design.built[e] else built_rival(net, design.built, e)
        if other >= 0:
            flip_alone(net, design, other)
    flip_alone(net, design, e)


@inner
def built_rival(net: Candidates, built: Flags, e: int) -> int:
    """Another link of the same group of alternatives that is built, or -1."""
    other = net.rival[e]
    while other != e:
        if built[other]:
            return other
        other = net.rival[other]
    return -1


@inner
def flip_alone(net: Candidates, design: WorkingDesign, e: int) -> None:
    """Build a link or take it out, and log that."""
    design.log[design.tally[EDITS]] = e
    design.tally[EDITS] += 1
    _toggle(net, design, e)


@inner
def _toggle(net: Candidates, design: WorkingDesign, e: int) -> None:
    sign = 1 - 2 * np.int64(design.built[e])
    design.built[e] ^= 1
    design.tally[FINGERPRINT] ^= net.key[e]
    for v in (net.ends[e, 0], net.ends[e, 1]):
        design.degree[v] += sign
        design.strength[v] += sign * net.strength[e]


@inner
def rollback(net: Candidates, design: WorkingDesign) -> float:
    """Take back the logged flips; return what the design cost with them."""
    change = 0.0
    for i in range(design.tally[EDITS] - 1, -1, -1):
        e = design.log[i]
        change += net.cost[e] if design.built[e] else -net.cost[e]
        _toggle(net, design, e)
    design.tally[EDITS] = 0
    return max(0.0, design.spent[0] + change)


@inner
def commit(net: Candidates, design: WorkingDesign) -> None:
    """Keep the logged flips."""
    spent, present = 0.0, 0
    for e in range(len(net.cost)):
        spent += net.cost[e] * design.built[e]
    for v in range(len(net.terminal)):
        if design.degree[v] or net.terminal[v]:
            design.present[present] = v
            present += 1
    design.spent[0], design.tally[EDITS], design.tally[PRESENT] = spent, 0, present


@inner
def become(net: Candidates, design: WorkingDesign, built: Flags) -> None:
    """Take on another design, with no more than one link of each group of alternatives."""
    for e in range(len(built)):
        if design.built[e] != built[e]:
            _toggle(net, design, e)
    for e in net.grouped:
        has_rival = built_rival(net, design.built, e) >= 0
        if has_rival if design.built[e] else net.existing[e] and not has_rival:
            _toggle(net, design, e)
    commit(net, design)


@inner
def spread(net: Candidates, built: Flags, source: int, hops: Indices, queue: Indices) -> bool:
    """Fill `hops` with distances from `source`; return whether every terminal is near enough."""
    hops[:] = FAR
    hops[source], queue[0] = 0, source
    head, size, reached = 0, 1, 0
    while head < size:
        v = queue[head]
        head += 1
        reached += net.terminal[v]
        if net.max_hops and hops[v] == net.max_hops:
            continue
        for i in range(net.start[v], net.start[v + 1]):
            e = net.incident[i]
            u = net.ends[e, 0] + net.ends[e, 1] - v
            if built[e] and hops[u] == FAR:
                hops[u], queue[size] = hops[v] + 1, u
                size += 1
    return reached == len(net.terminals)


@inner
def is_joined(net: Candidates, built: Flags, hops: Indices) -> bool:
    """Whether the terminals are joined, within the hop limit, while no link is down."""
    for k in range(len(net.terminals) if net.max_hops else 1):
        if not spread(net, built, net.terminals[k], hops[k % _PRUNED_TERMINALS], hops[-1]):
            return False
    return True


@inner
def settle(net: Candidates, design: WorkingDesign) -> bool:
    """Drop the links that the logged flips left useless; return whether the design is joined."""
    if not is_joined(net, design.built, design.hops):
        return False
    terminals = len(net.terminals)
    if terminals == len(net.terminal):
        return True
    if net.max_hops and terminals <= _PRUNED_TERMINALS:
        for e in range(len(net.cost)):
            if design.built[e] and not net.existing[e] and net.default[e] < 0:
                a, b, shortest = net.ends[e, 0], net.ends[e, 1], FAR
                for s in range(terminals):
                    for t in range(terminals):
                        if s != t:
                            shortest = min(shortest, design.hops[s, a] + 1 + design.hops[t, b])
                if shortest > net.max_hops:
                    flip(net, design, e)
    prune(net, design)
    return True


@inner
def prune(net: Candidates, design: WorkingDesign) -> None:
    """Drop the dead ends that the logged flips left."""
    done = 0
    while done < design.tally[EDITS]:
        for v in net.ends[design.log[done]]:
            if design.degree[v] == 1 and not net.terminal[v]:
                for e in net.incident[net.start[v] : net.start[v + 1]]:
                    if design.built[e] and not net.existing[e] and net.default[e] < 0:
                        flip(net, design, e)
        done += 1
