"""Choosing the nodes that `elimination` takes out, and writing its operations.

The node with the fewest neighbours goes first, as in the minimum-degree ordering of sparse
matrices (Tinney and Walker, Proceedings of the IEEE, 1967). If the whole network would take too
many joins, a node goes only where that is cheaper than spreading reachability through it. This is
compiled because in Python it takes as long as testing a million scenarios.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags
from evaluators.connectivity.graph import Graph
from evaluators.connectivity.sampling.elimination import (
    ALWAYS,
    MOST_NEIGHBOURS,
    NEVER,
    RESERVED_ROWS,
    Elimination,
    Places,
    new_elimination,
    no_elimination,
)
from evaluators.jit import inner, lean_kernel

_JOINS_PER_LINK = 4
"""With more, it is quicker to stop early and spread reachability through what is left."""
_SWEEP, _NODE = 6, 2
"""What spreading costs per link, in joins, and per node, in links."""

_HEAD, _DEGREE, _IDLE = range(3)
_FAR_END, _NEXT, _CODE = range(3)
_TIES, _QUEUED, _SPARE, _ROWS, _MERGES, _WRITTEN = range(6)
_GONE = -1

Numbers = NDArray[np.int64]


class _Draft(NamedTuple):
    """The network as it shrinks, and the operations so far. In a linked list, 0 is the end."""

    nodes: Numbers
    """Its first half tie, its neighbours, and the code of where it stands for no terminal."""
    halves: Numbers
    """Tie t is 2t from one end and 2t + 1 from the other. The first has the code of its row."""
    slots: Numbers
    """A hash table from two nodes to their tie."""
    fewest: Numbers
    """For each number of neighbours, a list in `queued` of nodes that had so many."""
    queued: Numbers
    spare: Numbers
    """Codes that will not be read again. Using their rows again keeps them in the cache."""
    around: Numbers
    sizes: Numbers
    merges: Places
    program: Places


def plan_elimination(graph: Graph, built: Flags) -> tuple[Elimination, Graph, Flags]:
    """The operations, then the network that they leave and its links, which are rows of `apart`."""
    links = np.flatnonzero(built)
    pairs = graph.ends[links].astype(np.int64)
    draft = _new_draft(graph, len(links), whole=True)
    if ties_left := _write(draft, pairs, links, True):
        draft = _new_draft(graph, len(links), whole=False)
        ties_left = _write(draft, pairs, links, False)
    ties, _, _, rows, merged, written = draft.sizes.tolist()
    if not written:
        return no_elimination(), graph, built
    terminal = (draft.nodes[:, _IDLE] == NEVER).view(np.uint8)
    if not ties_left:
        plan = new_elimination(draft.merges[:merged], draft.program[:written], rows)
        return plan, Graph(graph.ends[:0], terminal), built[:0]
    halves = draft.halves[2 : 2 * ties + 2].reshape(-1, 2, 3)
    left = halves[(draft.nodes[halves[:, :, _FAR_END], _DEGREE] != _GONE).all(axis=1)]
    # Spreading reads one table, so the links that are still as they were are copied to it.
    codes = left[:, 0, _CODE]
    untouched = np.flatnonzero(codes & 1)
    copies = draft.merges[merged : merged + len(untouched)]
    copies[:, 0], copies[:, 1:] = rows + np.arange(len(copies)), codes[untouched, None]
    codes[untouched] = 2 * copies[:, 0]
    rows += len(copies)
    plan = new_elimination(draft.merges[: merged + len(copies)], draft.program[:written], rows)
    ends, flags = np.zeros((rows, 2), np.int32), np.zeros(rows, np.uint8)
    ends[codes // 2], flags[codes // 2] = left[:, :, _FAR_END], 1
    return plan, Graph(ends, terminal), flags


def _new_draft(graph: Graph, links: int, *, whole: bool) -> _Draft:
    count = len(graph.terminal)
    joins = _JOINS_PER_LINK * links if whole else _SWEEP * (links + _NODE * count)
    ties = 1 + links + joins + MOST_NEIGHBOURS**2
    nodes, sizes = np.zeros((count, 3), np.int64), np.zeros(6, np.int64)
    nodes[:, _IDLE], sizes[_ROWS] = np.where(graph.terminal, NEVER, ALWAYS), RESERVED_ROWS
    return _Draft(
        nodes=nodes,
        halves=np.empty((2 * ties, 3), np.int64),
        slots=np.zeros(2 << ties.bit_length(), np.int64),
        fewest=np.zeros(MOST_NEIGHBOURS + 1, np.int64),
        queued=np.empty((count + ties, 2), np.int64),
        spare=np.empty(count + ties, np.int64),
        around=np.empty((MOST_NEIGHBOURS, 2), np.int64),
        sizes=sizes,
        merges=np.empty((links, 3), np.uint32),
        program=np.empty(2 * count + 6 * ties, np.uint32),
    )


@lean_kernel
def _write(draft: _Draft, ends: Numbers, links: Numbers, whole: bool) -> int:
    """Take nodes out while that pays. Returns the number of ties left.

    Unless the `whole` network is to go, a terminal goes only if its neighbours are terminals too,
    so that what is left is an ordinary network.
    """
    nodes, halves, around, sizes = draft.nodes, draft.halves, draft.around, draft.sizes
    for i in range(len(links)):
        half, code = _tie(draft, ends[i, 0], ends[i, 1]), 2 * links[i] + 1
        if halves[half, _CODE] != ALWAYS:
            merge = draft.merges[sizes[_MERGES]]
            sizes[_MERGES] += 1
            merge[1], merge[2] = halves[half, _CODE], code
            code = _own_row(draft, halves[half, _CODE])
            merge[0] = code // 2
        halves[half, _CODE] = code
    terminals = degree = joins = left = 0
    for node in range(len(nodes)):
        terminals += nodes[node, _IDLE] == NEVER
        _queue(draft, node)
    while degree <= MOST_NEIGHBOURS and not (whole and joins > _JOINS_PER_LINK * len(links)):
        entry = draft.fewest[degree]
        if not entry:
            degree += 1
            continue
        node, draft.fewest[degree] = draft.queued[entry, 0], draft.queued[entry, 1]
        is_terminal = nodes[node, _IDLE] == NEVER
        if nodes[node, _DEGREE] != degree or (is_terminal and terminals == 1):
            continue
        half, found = nodes[node, _HEAD], 0
        while half:
            if nodes[halves[half, _FAR_END], _DEGREE] != _GONE:
                around[found, 0], around[found, 1] = (
                    halves[half, _FAR_END],
                    halves[half & ~1, _CODE],
                )
                found += 1
            half = halves[half, _NEXT]
        if whole or _pays(draft, found, is_terminal):
            _take_out(draft, node, found)
            terminals -= is_terminal
            joins += degree * (degree - 1) // 2
            degree = 0
    for node in range(len(nodes)):
        left += nodes[node, _DEGREE] * (nodes[node, _DEGREE] != _GONE)
    return left // 2


@inner
def _pays(draft: _Draft, degree: int, is_terminal: bool) -> bool:
    """Whether the node in hand may go, at less cost than the spreading that this saves."""
    around, saved = draft.around, degree + _NODE
    for i in range(degree):
        if is_terminal and draft.nodes[around[i, 0], _IDLE] != NEVER:
            return False
        for j in range(i):
            saved -= draft.slots[_slot(draft, around[i, 0], around[j, 0])] == 0
    return degree * (degree - 1) // 2 <= _SWEEP * saved


@inner
def _take_out(draft: _Draft, node: int, degree: int) -> None:
    nodes, halves, around, program = draft.nodes, draft.halves, draft.around, draft.program
    at, idle = draft.sizes[_WRITTEN], nodes[node, _IDLE]
    program[at], program[at + 1] = degree, idle
    nodes[node, _DEGREE], nodes[node, _IDLE] = _GONE, ALWAYS
    _release(draft, idle)
    for i in range(degree):
        other, at = around[i, 0], at + 2
        inherits = idle != ALWAYS and nodes[other, _IDLE] != NEVER
        program[at], program[at + 1] = around[i, 1], not inherits
        _release(draft, around[i, 1])
        for j in range(-1 if inherits else 0, i):
            codes, place = nodes[other], _IDLE
            if j >= 0:
                codes, place = halves[_tie(draft, other, around[j, 0])], _CODE
            at += 2
            program[at] = codes[place]
            codes[place] = _own_row(draft, codes[place])
            program[at + 1] = codes[place] // 2
    draft.sizes[_WRITTEN] = at + 2
    for i in range(degree):
        nodes[around[i, 0], _DEGREE] -= 1
        _queue(draft, around[i, 0])


@inner
def _queue(draft: _Draft, node: int) -> None:
    degree = draft.nodes[node, _DEGREE]
    if degree <= MOST_NEIGHBOURS:
        draft.sizes[_QUEUED] += 1
        entry = draft.sizes[_QUEUED]
        draft.queued[entry, 0], draft.queued[entry, 1] = node, draft.fewest[degree]
        draft.fewest[degree] = entry


@inner
def _slot(draft: _Draft, a: int, b: int) -> int:
    """The place in the hash table that has the tie between two nodes, or would have it."""
    slots, halves = draft.slots, draft.halves
    place = (a + b) * 0x9E3779B1 + (a ^ b) * 0x85EBCA6B >> 8
    while True:
        place = place + 1 & len(slots) - 1
        half = slots[place]
        if not half:
            return place
        first, second = halves[half, _FAR_END], halves[half + 1, _FAR_END]
        if first + second == a + b and first * second == a * b:
            return place


@inner
def _tie(draft: _Draft, a: int, b: int) -> int:
    """The first half of the tie between two nodes. A new one is always down."""
    nodes, halves, place = draft.nodes, draft.halves, _slot(draft, a, b)
    if not draft.slots[place]:
        draft.sizes[_TIES] += 1
        draft.slots[place] = first = 2 * draft.sizes[_TIES]
        for side in range(2):
            near, half = b if side else a, first + side
            halves[half, _FAR_END], halves[half, _NEXT] = a + b - near, nodes[near, _HEAD]
            halves[half, _CODE], nodes[near, _HEAD] = ALWAYS, half
            nodes[near, _DEGREE] += 1
    return draft.slots[place]


@inner
def _own_row(draft: _Draft, code: int) -> int:
    """The code of a row that may be written in place of this one."""
    sizes = draft.sizes
    if code > ALWAYS and not code & 1:
        return code
    if sizes[_SPARE]:
        sizes[_SPARE] -= 1
        return draft.spare[sizes[_SPARE]]
    sizes[_ROWS] += 1
    return 2 * sizes[_ROWS] - 2


@inner
def _release(draft: _Draft, code: int) -> None:
    if code > ALWAYS and not code & 1:
        draft.spare[draft.sizes[_SPARE]] = code
        draft.sizes[_SPARE] += 1
