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
    FIRST_LINK,
    NEVER,
    WASTE,
    Elimination,
    Places,
    new_elimination,
    no_elimination,
)
from evaluators.jit import inner, lean_kernel

_MOST_NEIGHBOURS = 15
"""Of a node that is taken out. More would take over a hundred joins."""
_JOINS_PER_LINK = 4
"""With more, it is quicker to stop early and spread reachability through what is left."""
_SWEEP, _NODE = 5, 2
"""What spreading costs per link, in joins, and per node, in links."""

_HEAD, _DEGREE, _IDLE = range(3)
_FAR_END, _NEXT, _ROW = range(3)
_TIES, _QUEUED, _SPARE, _ROWS, _STEPS = range(5)
_GONE = -1

Numbers = NDArray[np.int64]


class _Draft(NamedTuple):
    """The network as it shrinks, and the operations so far. In a linked list, 0 is the end."""

    nodes: Numbers
    """Its first half tie, its neighbours, and the row of where it stands for no terminal."""
    halves: Numbers
    """Tie t is 2t from one end and 2t + 1 from the other. The first has its row."""
    slots: Numbers
    """A hash table from two nodes to their tie."""
    fewest: Numbers
    """For each number of neighbours, a list in `queued` of nodes that had so many."""
    queued: Numbers
    spare: Numbers
    """Rows that will not be read again. Using them again keeps them in the cache."""
    around: Numbers
    sizes: Numbers
    steps: Places


def plan_elimination(graph: Graph, built: Flags) -> tuple[Elimination, Graph, Flags]:
    """The operations, then the network that they leave and its links, which are rows of `apart`."""
    links = np.flatnonzero(built)
    pairs = graph.ends[links].astype(np.int64)
    draft = _new_draft(graph, len(links), whole=True)
    if ties_left := _write(draft, pairs, links, True):
        draft = _new_draft(graph, len(links), whole=False)
        ties_left = _write(draft, pairs, links, False)
    ties, _, _, rows, steps = draft.sizes.tolist()
    if not steps:
        return no_elimination(), graph, built
    terminal = (draft.nodes[:, _IDLE] == NEVER).view(np.uint8)
    plan = new_elimination(links.astype(np.uint32), draft.steps[:steps], rows)
    if not ties_left:
        return plan, Graph(graph.ends[:0], terminal), built[:0]
    halves = draft.halves[2 : 2 * ties + 2].reshape(-1, 2, 3)
    left = halves[(draft.nodes[halves[:, :, _FAR_END], _DEGREE] != _GONE).all(axis=1)]
    ends, flags = np.zeros((rows, 2), np.int32), np.zeros(rows, np.uint8)
    ends[left[:, 0, _ROW]], flags[left[:, 0, _ROW]] = left[:, :, _FAR_END], 1
    return plan, Graph(ends, terminal), flags


def _new_draft(graph: Graph, links: int, *, whole: bool) -> _Draft:
    count = len(graph.terminal)
    joins = _JOINS_PER_LINK * links if whole else _SWEEP * (links + _NODE * count)
    ties = 1 + links + joins + _MOST_NEIGHBOURS**2
    nodes, sizes = np.zeros((count, 3), np.int64), np.zeros(5, np.int64)
    nodes[:, _IDLE] = np.where(graph.terminal, NEVER, ALWAYS)
    sizes[_ROWS] = FIRST_LINK + len(graph.ends)
    return _Draft(
        nodes=nodes,
        halves=np.empty((2 * ties, 3), np.int64),
        slots=np.zeros(2 << ties.bit_length(), np.int64),
        fewest=np.zeros(_MOST_NEIGHBOURS + 1, np.int64),
        queued=np.empty((count + ties, 2), np.int64),
        spare=np.empty(count + ties, np.int64),
        around=np.empty((_MOST_NEIGHBOURS, 2), np.int64),
        sizes=sizes,
        steps=np.empty((count + 3 * ties, 5), np.uint32),
    )


@lean_kernel
def _write(draft: _Draft, ends: Numbers, links: Numbers, whole: bool) -> int:
    """Take nodes out while that pays. Returns the number of ties left.

    Unless the `whole` network is to go, a terminal goes only if its neighbours are terminals too,
    so that what is left is an ordinary network.
    """
    nodes, halves, around = draft.nodes, draft.halves, draft.around
    for i in range(len(links)):
        half, row = _tie(draft, ends[i, 0], ends[i, 1]), FIRST_LINK + links[i]
        if halves[half, _ROW] == ALWAYS:
            halves[half, _ROW] = row
        else:
            _join(draft, halves[half, _ROW], row, row)
    terminals = degree = joins = left = 0
    for node in range(len(nodes)):
        terminals += nodes[node, _IDLE] == NEVER
        _queue(draft, node)
    while degree <= _MOST_NEIGHBOURS and not (whole and joins > _JOINS_PER_LINK * len(links)):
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
                    halves[half & ~1, _ROW],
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
    nodes, halves, around, steps = draft.nodes, draft.halves, draft.around, draft.steps
    idle = nodes[node, _IDLE]
    nodes[node, _DEGREE], nodes[node, _IDLE] = _GONE, ALWAYS
    for i in range(degree):
        other, row = around[i, 0], around[i, 1]
        if idle != ALWAYS and nodes[other, _IDLE] != NEVER:
            nodes[other, _IDLE] = _join(draft, nodes[other, _IDLE], idle, row)
        for j in range(i):
            half = _tie(draft, other, around[j, 0])
            halves[half, _ROW] = _join(draft, halves[half, _ROW], around[j, 1], row)
    # A terminal's check rides on the join of its last two neighbours, whose rows are loaded anyway.
    rides, last = idle == NEVER and degree >= 2, draft.sizes[_STEPS] - 1
    if idle != ALWAYS:
        count = degree - 2 * rides
        rest = around[0, 1] if count else ALWAYS
        for i in range(1, count):
            _join(draft, rest, around[i, 1], around[i, 1])
        if not rides:
            _join(draft, WASTE, rest, idle)
        end = draft.sizes[_STEPS] - 1
        for column in range(4 * rides):  # that join now has to come after `rest` is known
            steps[last, column], steps[end, column] = steps[end, column], steps[last, column]
        steps[end, 4] = rest if rides else WASTE
    _release(draft, idle)
    for i in range(degree):
        _release(draft, around[i, 1])
        nodes[around[i, 0], _DEGREE] -= 1
        _queue(draft, around[i, 0])


@inner
def _queue(draft: _Draft, node: int) -> None:
    degree = draft.nodes[node, _DEGREE]
    if degree <= _MOST_NEIGHBOURS:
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
            halves[half, _ROW], nodes[near, _HEAD] = ALWAYS, half
            nodes[near, _DEGREE] += 1
    return draft.slots[place]


@inner
def _join(draft: _Draft, old: int, a: int, b: int) -> int:
    """Add a step, and return the row of `old & (a | b)`. It takes the place of `old`."""
    sizes, result = draft.sizes, old
    if old == ALWAYS and sizes[_SPARE]:
        sizes[_SPARE] -= 1
        result = draft.spare[sizes[_SPARE]]
    elif old == ALWAYS:
        result = sizes[_ROWS]
        sizes[_ROWS] += 1
    step = draft.steps[sizes[_STEPS]]
    step[0], step[1], step[2], step[3], step[4] = result, old, a, b, NEVER
    sizes[_STEPS] += 1
    return result


@inner
def _release(draft: _Draft, row: int) -> None:
    if row >= FIRST_LINK:
        draft.spare[draft.sizes[_SPARE]] = row
        draft.sizes[_SPARE] += 1
