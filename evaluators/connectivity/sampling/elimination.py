"""Connectivity as a fixed list of row operations, by eliminating one node at a time.

Taking a node out joins each pair of its neighbours in the scenarios where both were joined to it.
A node that stands for a terminal and has no neighbour left is cut off. On sparse, nearly planar
networks that is less work than spreading reachability, and it does not grow with the failures.

This is Gaussian elimination in Boolean algebra; see Tarjan, Fast Algorithms for Solving Path
Problems (Journal of the ACM, 1981). `planning` writes the list.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.bitslice import ALL, NONE, Bits, load, load_either, new_table, repeat, store
from evaluators.jit import inner

# Unsigned, so that Numba does not test each index for being negative.
Places = NDArray[np.uint32]

MOST_NEIGHBOURS = 15
"""Of a node that is taken out. More would take over a hundred joins."""

# A row says in which scenarios two nodes are apart. Link e's row has the code 2e + 1, and row r of
# `apart` has 2r. Its first two rows are constant, and the next hold those of the node in hand.
NEVER, ALWAYS = 0, 2
_IN_HAND = 2
RESERVED_ROWS = _IN_HAND + 1 + MOST_NEIGHBOURS


class Elimination(NamedTuple):
    """The operations for one design; none if it is tested another way."""

    merges: Places
    """(row, code, code), taken first: the row is set where both the others are."""
    program: Places
    """For each node: its number of neighbours, and the code of where it stands for no terminal.

    Then for each neighbour: the code of the tie to it, and 1 if it is to inherit no terminal. A
    (code, row) follows for the terminal, and for the tie to each earlier neighbour: as it was, and
    where it goes.
    """
    apart: Bits


def new_elimination(merges: Places, program: Places, rows: int) -> Elimination:
    """These operations, with room for their rows."""
    apart = new_table(rows)
    apart[ALWAYS // 2] = ALL
    return Elimination(merges, program, apart)


def no_elimination() -> Elimination:
    """The stand-in for designs that are tested another way."""
    return new_elimination(np.zeros((0, 3), np.uint32), np.zeros(0, np.uint32), 2)


@inner
def eliminate(plan: Elimination, down: Bits) -> Bits:
    """The row of scenarios in which a node that was taken out leaves a terminal cut off."""
    merges, program, apart = plan
    for i in range(len(merges)):
        both = load_either(apart, down, merges[i, 1]) & load_either(apart, down, merges[i, 2])
        store(apart, merges[i, 0], both)
    failed, at, one, two = repeat(NONE), np.uint64(0), np.uint64(1), np.uint64(2)
    while at < np.uint64(len(program)):
        last, lost = _IN_HAND + np.int64(program[at]), repeat(ALL)
        if program[at + one] != NEVER:
            lost = ~load_either(apart, down, program[at + one])
        store(apart, _IN_HAND, ~lost)
        at += two
        for place in range(_IN_HAND + 1, last + 1):
            tie = load_either(apart, down, program[at])
            other = _IN_HAND + np.int64(program[at + one])
            at += two
            lost &= tie
            while other < place:
                joined = load_either(apart, down, program[at]) & (tie | load(apart, other))
                store(apart, program[at + one], joined)
                at, other = at + two, other + 1
            if place < last:
                store(apart, place, tie)
        failed |= lost
    return failed
