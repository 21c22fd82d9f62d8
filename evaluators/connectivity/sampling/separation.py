"""Kernels for the sample-average integer program: violated cuts, and sets within sets."""

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Indices, Lists
from evaluators.connectivity.graph import Graph
from evaluators.jit import inner, kernel

Table = NDArray[np.bool_]

_FAR = 1 << 20


@kernel
def find_cuts(
    graph: Graph, around: Lists, firm: Table, order: Indices, terminals: Indices
) -> Table:
    """For each row, a minimal set of links that meets every allowed path of some two terminals.

    It holds none of the row's `firm` links, and is empty if those join the terminals. The other
    links are restored in the row's `order` unless that would join the pair; the rest is the cut.
    Under a hop limit it is a cut of the layered graph, which has a copy of each node per hop.
    """
    cuts = np.zeros(firm.shape, np.bool_)
    present = np.zeros(firm.shape[1], np.bool_)
    hops = np.zeros((3, len(graph.terminal)), np.int32)
    step = min(graph.max_hops, 1)
    for row in range(len(firm)):
        for e in range(len(present)):
            present[e] = firm[row, e]
        if not _part_a_pair(graph, around, present, hops, terminals, row):
            continue
        for e in order[row]:
            if present[e]:
                continue
            a, b = graph.ends[e, 0], graph.ends[e, 1]
            if min(hops[0, a] + hops[1, b], hops[0, b] + hops[1, a]) + step <= graph.max_hops:
                cuts[row, e] = True
                continue
            present[e] = True
            for side in range(2):
                near, far = (a, b) if hops[side, a] < hops[side, b] else (b, a)
                if hops[side, near] + step < hops[side, far]:
                    hops[side, far] = hops[side, near] + step
                    _spread(graph, around, present, hops[side], hops[2], far)
    return cuts


@inner
def _part_a_pair(
    graph: Graph, around: Lists, present: Table, hops: Indices, terminals: Indices, turn: int
) -> bool:
    """Find two terminals that are too far apart, and leave the distances from each in `hops`."""
    count = len(terminals)
    for i in range(count if graph.max_hops else 1):
        source = terminals[(turn + i) % count]
        hops[:2] = _FAR
        hops[0, source] = 0
        _spread(graph, around, present, hops[0], hops[2], source)
        for j in range(count):
            target = terminals[(turn // count + j) % count]
            if hops[0, target] > graph.max_hops:
                hops[1, target] = 0
                _spread(graph, around, present, hops[1], hops[2], target)
                return True
    return False


@inner
def _spread(
    graph: Graph, around: Lists, present: Table, hops: Indices, queue: Indices, first: int
) -> None:
    """Lower the distances outwards from one node. Without a hop limit a link has length 0."""
    step = min(graph.max_hops, 1)
    queue[0] = first
    head, size = 0, 1
    while head < size:
        v = queue[head]
        head += 1
        for e in around.items[around.start[v] : around.start[v + 1]]:
            u = graph.ends[e, 0] + graph.ends[e, 1] - v
            if present[e] and hops[v] + step < hops[u]:
                hops[u], queue[size] = hops[v] + step, u
                size += 1


@kernel
def largest_subsets(sets: NDArray[np.uint64], keys: NDArray[np.uint64], proper: bool) -> Lists:
    """For each set of bits, the keys within it that lie within no other such key.

    The keys come largest first. With `proper`, the sets are the keys and none counts for itself.
    """
    start = np.zeros(len(sets) + 1, np.int32)
    items = np.zeros(len(keys), np.int32)
    size = 0
    for s in range(len(sets)):
        if size + len(keys) > len(items):
            items = np.concatenate((items, items))
        for k in range(s + 1 if proper else 0, len(keys)):
            keep = _within(keys, k, sets, s)
            i = start[s]
            while keep and i < size:
                keep = not _within(keys, k, keys, items[i])
                i += 1
            if keep:
                items[size] = k
                size += 1
        start[s + 1] = size
    return Lists(start, items[:size])


@inner
def _within(parts: NDArray[np.uint64], part: int, wholes: NDArray[np.uint64], whole: int) -> bool:
    for word in range(parts.shape[1]):
        if parts[part, word] & ~wholes[whole, word]:
            return False
    return True
