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

from evaluators.bitslice import ALL, NONE, Bits, load, new_table, repeat, store
from evaluators.jit import inner

# Unsigned, so that Numba does not test each index for being negative.
Places = NDArray[np.uint32]

# A row of `apart` says in which scenarios two nodes are apart. The first two are constant, the
# third is never read, and then each link has one.
NEVER, ALWAYS, WASTE, FIRST_LINK = range(4)


class Elimination(NamedTuple):
    """The operations for one design; none if it is tested another way."""

    links: Places
    """Those built. The steps overwrite their rows."""
    steps: Places
    """(result, old, a, b, c): the result is `old & (a | b)`, and `a & b & c` is an outage.

    If `c` is `WASTE`, then `a & ~b` is the outage.
    """
    apart: Bits


def new_elimination(links: Places, steps: Places, rows: int) -> Elimination:
    """These steps, with room for their rows."""
    apart = new_table(rows)
    apart[ALWAYS] = ALL
    return Elimination(links, steps, apart)


def no_elimination() -> Elimination:
    """The stand-in for designs that are tested another way."""
    return new_elimination(np.zeros(0, np.uint32), np.zeros((0, 5), np.uint32), FIRST_LINK)


@inner
def eliminate(plan: Elimination) -> Bits:
    """The row of scenarios in which a node that was taken out leaves a terminal cut off."""
    _, steps, apart = plan
    failed = repeat(NONE)
    for i in range(len(steps)):
        a, b, check = load(apart, steps[i, 2]), load(apart, steps[i, 3]), steps[i, 4]
        store(apart, steps[i, 0], load(apart, steps[i, 1]) & (a | b))
        if check == WASTE:
            failed |= a & ~b
        elif check != NEVER:
            failed |= a & b & load(apart, check)
    return failed
