"""What thousands of rare shocks add to a design's unreliability, to steer a search.

Each built link gets a random label from the cycle space, so that a set of links is a cut exactly
when its labels XOR to zero (Pritchard and Thurimella, "Fast computation of small cuts via cycle
space sampling", 2011). A second label tells whether that cut has terminals on both sides. A shock
breaks the design if some of its links form such a cut, which Gaussian elimination finds. If none
do, it leaves as bridges the links whose labels lie in the span of its own. So every shock counts
in full, alone and together with one more failure. Only a shock with two more is left out.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats, Indices, Lists
from evaluators.connectivity.graph import Graph, links_by_node
from evaluators.jit import inner

Labels = NDArray[np.int64]

_MOST_RANK = 48
"""Independent labels in one shock. With more, some could cancel by chance, so it is fatal."""
_CYCLE, _SIDE = range(2)


class ShockCuts(NamedTuple):
    """The shocks, and room to label any design."""

    ends: Indices
    around: Lists
    root: int
    hits: Lists
    rate: Floats
    """Each shock's `-log(1 - chance)`."""
    link_keys: Labels
    node_keys: Labels
    """Random for terminals and zero for other nodes. Together they XOR to zero."""
    labels: Labels
    """Shape (links, 2): the cycle label and the side label."""
    sums: Labels
    tree: Indices
    """Two rows: the nodes in breadth-first order, and the link by which each was reached."""
    wide: Indices
    """The shocks that hit two built links or more."""
    partner: Floats
    """The rate at which each link is the further failure beside a wide shock."""
    slots: Labels
    """A hash table of labels, whose links' rates are added up in `totals`."""
    totals: Floats
    basis: Labels


def new_shock_cuts(graph: Graph, hits: Lists, chance: Floats) -> ShockCuts:
    """Room for any design on `graph`, which has no hop limit. No chance may be 1."""
    links, nodes, rng = len(graph.ends), len(graph.terminal), np.random.default_rng(0)
    root, size = int(graph.terminal.argmax()), 1 << (8 * links).bit_length()
    node_keys = rng.integers(1, 1 << 63, nodes) * (graph.terminal > 0)
    node_keys[root] ^= np.bitwise_xor.reduce(node_keys)
    return ShockCuts(
        ends=graph.ends,
        around=links_by_node(graph.ends, nodes),
        root=root,
        hits=hits,
        rate=-np.log1p(-chance),
        link_keys=rng.integers(1, 1 << 63, links),
        node_keys=node_keys,
        labels=np.zeros((links, 2), np.int64),
        sums=np.zeros((nodes, 2), np.int64),
        tree=np.zeros((2, nodes), np.int32),
        wide=np.zeros(len(chance), np.int32),
        partner=np.zeros(links),
        slots=np.zeros(size, np.int64),
        totals=np.zeros(size),
        basis=np.zeros((_MOST_RANK, 2), np.int64),
    )


@inner
def rate_of_shocks(cuts: ShockCuts, built: Flags, own: Floats, alone: Floats) -> float:
    """The rate of the outages that shocks on two or more built links take part in.

    `own` holds each link's own rate of failure. A shock on one built link is no different, so
    `alone` receives the chance that each link is down in either of those ways.
    """
    start, items, count = cuts.hits.start, cuts.hits.items, 0
    for e in range(len(built)):
        alone[e], cuts.partner[e] = own[e], 0.0
    for s in range(len(cuts.rate)):
        struck = last = 0
        for i in range(start[s], start[s + 1]):
            struck += built[items[i]]
            last = items[i] if built[items[i]] else last
        if struck == 1:
            alone[last] += cuts.rate[s]
        elif struck:
            cuts.wide[count] = s
            count += 1
            for i in range(start[s], start[s + 1]):  # each of two wide shocks will count the pair
                cuts.partner[items[i]] += 0.5 * cuts.rate[s]
    _label(cuts, built)
    cuts.slots[:] = 0
    for e in range(len(built)):
        cuts.partner[e] += alone[e]
        alone[e] = -math.expm1(-alone[e])
        if built[e] and cuts.labels[e, _CYCLE]:
            _add(cuts, cuts.labels[e, _CYCLE], cuts.partner[e])
            _add(cuts, _both(cuts.labels[e, _CYCLE], cuts.labels[e, _SIDE]), cuts.partner[e])
    total = 0.0
    for s in cuts.wide[:count]:
        rank = _eliminate(cuts, built, s)
        total += cuts.rate[s] * (1.0 if rank < 0 else -math.expm1(-_bridges(cuts, built, rank)))
    return total


@inner
def _label(cuts: ShockCuts, built: Flags) -> None:
    """A link off a spanning tree has its own key, and one on it the XOR of all keys below it."""
    order, via, ends, sums = cuts.tree[0], cuts.tree[1], cuts.ends, cuts.sums
    for v in range(len(via)):
        via[v], sums[v, _CYCLE], sums[v, _SIDE] = -1, 0, cuts.node_keys[v]
    cuts.labels[:] = 0
    order[0], via[cuts.root], head, size = cuts.root, len(built), 0, 1
    while head < size:
        v = order[head]
        head += 1
        for i in range(cuts.around.start[v], cuts.around.start[v + 1]):
            e = cuts.around.items[i]
            u = ends[e, 0] + ends[e, 1] - v
            if not built[e] or e == via[v]:
                continue
            if via[u] < 0:
                via[u], order[size] = e, u
                size += 1
            else:
                cuts.labels[e, _CYCLE] = cuts.link_keys[e]
                sums[v, _CYCLE] ^= cuts.link_keys[e]
    for i in range(size - 1, 0, -1):
        v = order[i]
        e = via[v]
        for kind in range(2):
            cuts.labels[e, kind] = sums[v, kind]
            sums[ends[e, 0] + ends[e, 1] - v, kind] ^= sums[v, kind]


@inner
def _eliminate(cuts: ShockCuts, built: Flags, shock: int) -> int:
    """Fill `basis` from a shock's links and return its size, or -1 if they part the terminals."""
    rank = 0
    for i in range(cuts.hits.start[shock], cuts.hits.start[shock + 1]):
        e = cuts.hits.items[i]
        if built[e]:
            cycle, side = _reduced(cuts, e, rank)
            if rank == _MOST_RANK or (side and not cycle):
                return -1
            cuts.basis[rank, _CYCLE], cuts.basis[rank, _SIDE] = cycle, side
            rank += cycle != 0
    return rank


@inner
def _reduced(cuts: ShockCuts, e: int, rank: int) -> tuple[int, int]:
    cycle, side = cuts.labels[e, _CYCLE], cuts.labels[e, _SIDE]
    for i in range(rank):
        if cycle ^ cuts.basis[i, _CYCLE] < cycle:
            cycle, side = cycle ^ cuts.basis[i, _CYCLE], side ^ cuts.basis[i, _SIDE]
    return cycle, side


@inner
def _bridges(cuts: ShockCuts, built: Flags, rank: int) -> float:
    """The summed rates of the links that a shock with this basis turns into bridges."""
    total = 0.0
    if 1 << rank > len(built):  # the span is longer than the list of links
        for e in range(len(built)):
            if built[e] and cuts.labels[e, _CYCLE]:
                cycle, side = _reduced(cuts, e, rank)
                total += cuts.partner[e] if side and not cycle else 0.0
        return total
    cycle = side = 0
    for step in range(1, 1 << rank):  # in Gray code, one member of the basis changes at a time
        i = 0
        while not step >> i & 1:
            i += 1
        cycle, side = cycle ^ cuts.basis[i, _CYCLE], side ^ cuts.basis[i, _SIDE]
        place = _place(cuts, cycle)
        if cuts.slots[place]:  # a link with the same side label too makes a harmless cut
            same = _place(cuts, _both(cycle, side))
            total += cuts.totals[place] - (cuts.totals[same] if cuts.slots[same] else 0.0)
    return max(total, 0.0)


@inner
def _both(cycle: int, side: int) -> int:
    """One key for a pair of labels. It is negative, which no cycle label is."""
    return ~(cycle ^ side)


@inner
def _add(cuts: ShockCuts, key: int, rate: float) -> None:
    place = _place(cuts, key)
    cuts.totals[place] = rate + (cuts.totals[place] if cuts.slots[place] else 0.0)
    cuts.slots[place] = key


@inner
def _place(cuts: ShockCuts, key: int) -> int:
    place = key & len(cuts.slots) - 1
    while cuts.slots[place] and cuts.slots[place] != key:
        place = place + 1 & len(cuts.slots) - 1
    return place
