"""Connectivity as a fixed list of row operations, by eliminating one node at a time.

Taking a node out joins each pair of its neighbours in the scenarios where both were joined to it.
A node that stands for a terminal and has no neighbour left is cut off. On sparse, nearly planar
networks that is less work than spreading reachability, and it does not grow with the failures.
On others, only the nodes with few neighbours go.
"""

import heapq
from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags
from evaluators.bitslice import ALL, NONE, Bits, load_either, new_table, repeat, store
from evaluators.connectivity.graph import Graph
from evaluators.jit import inner

# Unsigned, so that Numba does not test each index for being negative.
Places = NDArray[np.uint32]

_STEPS_PER_LINK = 3
"""With more, it is quicker to stop early and spread reachability through what is left."""
_SWEEP, _NODE = 4, 2
"""What spreading costs per link, in steps, and per node, in links."""

# A row says in which scenarios two nodes are apart. Link e's row has the code 2e + 1, and the
# even codes are rows of `apart`, whose first two are constant and whose third is never read.
_NEVER, _ALWAYS, _WASTE, _FIRST = 0, 2, 4, 6


class Elimination(NamedTuple):
    """The operations for one design; none if it is tested another way."""

    steps: Places
    """(result, old, a, b, c): the result is `old & (a | b)`, and `a & b & c` is an outage.

    If `c` is `_WASTE`, then `a & ~b` is the outage.
    """
    apart: Bits


class _Program:
    """Steps being written. Rows are used again as soon as they are free, to stay in the cache."""

    def __init__(self) -> None:
        self.steps: list[list[int]] = []
        self.top = _FIRST
        self.spare: list[int] = []

    def join(self, old: int, a: int, b: int) -> int:
        """The row for `old & (a | b)`. It takes the place of `old`."""
        result = old
        if old < _FIRST or old & 1:
            result = self.spare.pop() if self.spare else self.top
            self.top = max(self.top, result + 2)
        self.steps.append([result // 2, old, a, b, _NEVER])
        return result

    def meet(self, rows: list[int]) -> int:
        """A row that is set where all these are."""
        if len(rows) < 2:
            return rows[0] if rows else _ALWAYS
        result = self.join(_ALWAYS, rows[1], rows[1])
        self.steps[-1][1] = rows[0]
        for row in rows[2:]:
            self.join(result, row, row)
        return result

    def check(self, a: int, b: int, c: int) -> None:
        """A step that only notes an outage."""
        self.steps.append([_WASTE // 2, _NEVER, a, b, c])

    def free(self, rows: Iterable[int]) -> None:
        """These rows will not be read again."""
        self.spare += [row for row in rows if row >= _FIRST and not row & 1]

    def packed(self) -> Elimination:
        """The arrays."""
        apart = new_table(self.top // 2)
        apart[_ALWAYS // 2] = ALL
        return Elimination(np.array(self.steps, np.uint32).reshape(-1, 5), apart)


def no_elimination() -> Elimination:
    """The stand-in for designs that are tested another way."""
    return _Program().packed()


def plan_elimination(graph: Graph, built: Flags) -> tuple[Elimination, Graph, Flags]:
    """The steps, then the network that they leave and its links, which are rows of `apart`."""
    program, ties, idle = _reduce(graph, built, whole=True)
    if any(ties):
        program, ties, idle = _reduce(graph, built, whole=False)
    left = {
        (program.join(_ALWAYS, row, row) if row & 1 else row) // 2: (a, b)
        for a, tie in enumerate(ties)
        for b, row in tie.items()
        if a < b
    }
    if not program.steps:
        return no_elimination(), graph, built
    plan = program.packed()
    ends, links = np.zeros((len(plan.apart), 2), np.int32), np.zeros(len(plan.apart), np.uint8)
    for row, pair in left.items():
        ends[row], links[row] = pair, 1
    return plan, Graph(ends, (np.array(idle) == _NEVER).astype(np.uint8)), links


def _reduce(
    graph: Graph, built: Flags, *, whole: bool
) -> tuple[_Program, list[dict[int, int]], list[int]]:
    """Take out the node with the fewest neighbours while that pays.

    Unless the `whole` network is to go, a terminal goes only if its neighbours are terminals too,
    so that what is left is an ordinary network.
    """
    program, links = _Program(), np.flatnonzero(built).tolist()
    ties: list[dict[int, int]] = [{} for _ in graph.terminal]
    for link, (a, b) in zip(links, graph.ends[links].tolist(), strict=True):
        row = 2 * link + 1
        if a != b:
            ties[a][b] = ties[b][a] = program.join(ties[a][b], row, row) if b in ties[a] else row
    # Where each node stands for no terminal: it is none, and none taken out was joined to it.
    idle = [_NEVER if terminal else _ALWAYS for terminal in graph.terminal]
    terminals = idle.count(_NEVER)
    heap, gone = sorted((len(tie), node) for node, tie in enumerate(ties)), set()
    while heap and not (whole and len(program.steps) > _STEPS_PER_LINK * len(links)):
        degree, node = heapq.heappop(heap)
        is_terminal, others = idle[node] == _NEVER, list(ties[node])
        if node in gone or degree != len(others) or (is_terminal and terminals == 1):
            continue
        if not whole and (
            not _pays(ties, others) or (is_terminal and any(idle[v] != _NEVER for v in others))
        ):
            continue
        gone.add(node)
        terminals -= is_terminal
        _take_out(program, node, ties, idle)
        ties[node], idle[node] = {}, _ALWAYS
        for other in others:
            heapq.heappush(heap, (len(ties[other]), other))
    return program, ties, idle


def _pays(ties: list[dict[int, int]], others: list[int]) -> bool:
    """Whether taking out a node with these neighbours costs less than the sweeping it saves."""
    steps = len(others) * (len(others) - 1) // 2
    if steps > _SWEEP * (len(others) + _NODE):
        return False
    added = sum(b not in ties[a] for a, b in combinations(others, 2))
    return steps <= _SWEEP * (len(others) - added + _NODE)


def _take_out(program: _Program, node: int, ties: list[dict[int, int]], idle: list[int]) -> None:
    mine, rows = ties[node], list(ties[node].values())
    # A terminal's check rides on the join of its last two neighbours, whose rows are loaded anyway.
    rest = _ALWAYS
    if idle[node] != _ALWAYS:
        rest = program.meet(rows[:-2] if idle[node] == _NEVER else rows)
    for a, b in combinations(mine, 2):
        ties[a][b] = ties[b][a] = program.join(ties[a].get(b, _ALWAYS), mine[a], mine[b])
    if idle[node] == _NEVER and len(rows) >= 2:
        program.steps[-1][4] = rest
    elif idle[node] == _NEVER:
        program.check(program.meet(rows), _ALWAYS, _ALWAYS)
    elif idle[node] != _ALWAYS:
        program.check(rest, idle[node], _WASTE)
    for other, row in mine.items():
        del ties[other][node]
        if idle[node] != _ALWAYS and idle[other] != _NEVER:
            idle[other] = program.join(idle[other], idle[node], row)
    program.free({*rows, rest, idle[node]})


@inner
def eliminate(plan: Elimination, down: Bits) -> Bits:
    """The row of scenarios in which the terminals are not all joined."""
    steps, apart = plan
    failed = repeat(NONE)
    for i in range(len(steps)):
        a, b = load_either(apart, down, steps[i, 2]), load_either(apart, down, steps[i, 3])
        store(apart, steps[i, 0], load_either(apart, down, steps[i, 1]) & (a | b))
        if steps[i, 4] == _WASTE:
            failed |= a & ~b
        elif steps[i, 4] != _NEVER:
            failed |= a & b & load_either(apart, down, steps[i, 4])
    return failed
