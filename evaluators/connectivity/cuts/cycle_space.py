"""A quick estimate of unreliability from the likely cuts, to steer a search on large networks.

A set of links is a cut exactly when it meets every cycle an even number of times. So each link
gets the set of fundamental cycles through it, and a partial cut is extended along a cycle that it
meets an odd number of times. The last link is found by hashing those sets. Treating the cuts as
independent errs by about the square of a link's failure probability, relatively.

Where shocks tie links together, a cut of unlikely links may be likely as a whole. Then none is
passed over, and the cuts are kept smaller instead.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Indices
from evaluators.bitslice import lowest_bit
from evaluators.connectivity.cuts.joint_failure import (
    JointFailure,
    all_down,
    find_marginals,
    new_joint_failure,
)
from evaluators.connectivity.exact.reduce import Core
from evaluators.connectivity.graph import Graph
from evaluators.failures.model import Failures
from evaluators.jit import inner

Words = NDArray[np.int64]

_LARGEST = 6
"""The most links in a cut; each one more multiplies the search. Chosen by judgement, not
measured."""
_LARGEST_TIED = 4
"""The same under shocks, where no cut can be passed over. Chosen by judgement, not measured."""
_PARENT, _LINK, _DEPTH, _QUEUE = range(4)
_HASH, _SIDE = range(2)


class Cuts(NamedTuple):
    """Room for a spanning tree, its cycles and the enumeration."""

    tree: Indices
    keys: Words
    """Random numbers: one for each cycle, then one for each node."""
    below: Words
    labels: Words
    """Per link: the hash of its cycles, and of the terminals that it parts from the root."""
    cycles_of: Words
    cycle_start: Indices
    cycle_links: Indices
    links: Indices
    table: Indices
    next_alike: Indices
    barred: Indices
    odd: Words
    frames: Words
    weights: Floats
    taken: Indices
    joint: JointFailure


def new_cuts(graph: Graph, failures: Failures) -> Cuts:
    """Room to estimate any design on `graph`."""
    nodes, links = len(graph.terminal), len(graph.ends)
    words = links // 64 + 1
    return Cuts(
        tree=np.zeros((4, nodes), np.int32),
        keys=np.random.default_rng(0).integers(1, 1 << 62, links + nodes),
        below=np.zeros(nodes, np.int64),
        labels=np.zeros((links, 2), np.int64),
        cycles_of=np.zeros((links, words), np.int64),
        cycle_start=np.zeros(links + 1, np.int32),
        cycle_links=np.empty(links * (nodes + 1), np.int32),
        links=np.zeros(links, np.int32),
        table=np.zeros(16 << links.bit_length(), np.int32),
        next_alike=np.zeros(links, np.int32),
        barred=np.zeros(links, np.int32),
        odd=np.zeros((_LARGEST, words), np.int64),
        frames=np.zeros((_LARGEST, 4), np.int64),
        weights=np.zeros(_LARGEST),
        taken=np.zeros(_LARGEST, np.int32),
        joint=new_joint_failure(graph, failures),
    )


@inner
def estimate_by_cuts(cuts: Cuts, core: Core, terminals: int, neglect: float) -> float:
    """The core's unreliability, leaving out cuts below `neglect` times a node's share of it."""
    nodes, count, reached = _span(cuts, core)
    if reached < terminals:
        return 1.0
    words = _label(cuts, core, nodes, count)
    tied = find_marginals(cuts.joint, core, cuts.links[:count])
    stars = hazard = 0.0
    for v in cuts.tree[_QUEUE, :nodes]:
        if core.terminal[v]:
            around = core.incident[core.start[v] : core.start[v] + core.degree[v]]
            weight = all_down(cuts.joint, core, around)
            stars += weight
            hazard += weight * (len(around) > (_LARGEST_TIED if tied else _LARGEST))
    mask = 7
    while mask < 8 * count:
        mask += mask + 1
    cuts.table[: mask + 1] = -1
    for e in cuts.links[:count]:
        place = cuts.labels[e, _HASH] & mask
        cuts.next_alike[e], cuts.table[place], cuts.barred[e] = cuts.table[place], e, 0
    for e in cuts.links[:count]:
        if cuts.labels[e, _HASH]:
            smallest = 0.0 if tied else neglect * max(stars, hazard) / nodes
            hazard += _cuts_led_by(cuts, core, e, words, mask, smallest, tied)
        elif cuts.labels[e, _SIDE]:
            hazard -= math.log1p(-cuts.joint.marginal[e])
    return -math.expm1(-hazard)


@inner
def _span(cuts: Cuts, core: Core) -> tuple[int, int, int]:
    """Grow a breadth-first tree from a terminal; list its links first, then the others."""
    parent, link, depth, queue = cuts.tree[0], cuts.tree[1], cuts.tree[2], cuts.tree[3]
    depth[:] = -1
    root = 0
    while not core.terminal[root]:
        root += 1
    queue[0], depth[root], link[root] = root, 0, -1
    head, nodes, reached = 0, 1, 0
    while head < nodes:
        v = queue[head]
        head += 1
        reached += core.terminal[v]
        for e in core.incident[core.start[v] : core.start[v] + core.degree[v]]:
            u = core.ends[e, 0] + core.ends[e, 1] - v
            if depth[u] < 0:
                parent[u], link[u], depth[u], queue[nodes] = v, e, depth[v] + 1, u
                cuts.links[nodes - 1] = e
                nodes += 1
    count = nodes - 1
    for v in queue[:nodes]:
        for e in core.incident[core.start[v] : core.start[v] + core.degree[v]]:
            if core.ends[e, 0] == v and e != link[v] and e != link[core.ends[e, 1]]:
                cuts.links[count] = e
                count += 1
    return nodes, count, reached


@inner
def _label(cuts: Cuts, core: Core, nodes: int, count: int) -> int:
    """List the fundamental cycles and label the links; return the words in a set of cycles."""
    parent, link, depth, queue = cuts.tree[0], cuts.tree[1], cuts.tree[2], cuts.tree[3]
    chords = cuts.links[nodes - 1 : count]
    words = len(chords) // 64 + 1
    for e in cuts.links[:count]:
        cuts.labels[e, _HASH] = cuts.labels[e, _SIDE] = 0
        cuts.cycles_of[e, :words] = 0
    for v in queue[:nodes]:
        cuts.below[v] = cuts.keys[len(cuts.links) + v] * core.terminal[v]
    for i in range(nodes - 1, 0, -1):
        v = queue[i]
        cuts.labels[link[v], _SIDE] = cuts.below[v]
        cuts.below[parent[v]] ^= cuts.below[v]
    used = 0
    for c in range(len(chords)):
        e = chords[c]
        a, b = core.ends[e, 0], core.ends[e, 1]
        while True:
            cuts.cycle_links[used] = e
            used += 1
            cuts.labels[e, _HASH] ^= cuts.keys[c]
            cuts.cycles_of[e, c >> 6] |= 1 << (c & 63)
            if a == b:
                break
            if depth[a] < depth[b]:
                a, b = b, a
            e, a = link[a], parent[a]
        cuts.cycle_start[c + 1] = used
    return words


@inner
def _cuts_led_by(
    cuts: Cuts, core: Core, leader: int, words: int, mask: int, smallest: float, tied: bool
) -> float:
    """Sum the cuts whose likeliest link is `leader`, by depth-first search."""
    labels, barred, frames, weights = cuts.labels, cuts.barred, cuts.frames, cuts.weights
    start, along, odd = cuts.cycle_start, cuts.cycle_links, cuts.odd
    failure, taken, largest = cuts.joint.marginal, cuts.taken, _LARGEST_TIED if tied else _LARGEST
    top = failure[leader]
    total, level, e = 0.0, -1, leader
    weight, key, side = 1.0, 0, 0
    barred[leader] = _LARGEST + 1
    while True:
        # Take link e, and finish the cut with one more link.
        weight, key, side = weight * failure[e], key ^ labels[e, _HASH], side ^ labels[e, _SIDE]
        taken[level + 1], last = e, cuts.table[key & mask]
        while last >= 0:
            q = failure[last]
            fits = labels[last, _HASH] == key and not barred[last] and labels[last, _SIDE] != side
            if fits and (q < top or (q == top and last > leader)):
                taken[level + 2] = last
                total += all_down(cuts.joint, core, taken[: level + 3]) if tied else weight * q
            last = cuts.next_alike[last]
        if key and level + 4 <= largest and weight * top * top >= smallest:
            level += 1
            cycle, shortest = 0, len(along)
            for w in range(words):
                bits = cuts.cycles_of[e, w] ^ (odd[level - 1, w] if level else 0)
                odd[level, w] = bits
                while bits:
                    c = 64 * w + lowest_bit(bits)
                    bits &= bits - 1
                    if start[c + 1] - start[c] < shortest:
                        cycle, shortest = c, start[c + 1] - start[c]
            frames[level, 0], frames[level, 1] = cycle, start[cycle]
            frames[level, 2], frames[level, 3], weights[level] = key, side, weight
        # Find the next link to take. Those already tried on a cycle stay out of later cuts.
        e = -1
        while e < 0 and level >= 0:
            cycle, place = frames[level, 0], frames[level, 1]
            if place == start[cycle + 1]:
                for f in along[start[cycle] : place]:
                    if barred[f] == level + 1:
                        barred[f] = 0
                level -= 1
                continue
            frames[level, 1] += 1
            f = along[place]
            q = failure[f]
            if not barred[f] and (q < top or (q == top and f > leader)):
                barred[f] = level + 1
                if weights[level] * q * top >= smallest:
                    e = f
        if e < 0:
            barred[leader] = 0
            return total
        weight, key, side = weights[level], frames[level, 2], frames[level, 3]
