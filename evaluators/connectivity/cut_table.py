"""The cuts that an estimate has counted, so that none counts twice."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.connectivity.model import Indices
from evaluators.jit import inner

LARGEST_CUT = 8
_MOST_CUTS = 1 << 13


class CutTable(NamedTuple):
    """A hash set. A cut's key is the sum of the random `keys` of its members."""

    keys: NDArray[np.int64]
    seen: NDArray[np.int64]
    places: Indices
    """How many places of `seen` are filled, and then which."""


def new_cut_table(members: int) -> CutTable:
    """An empty table for cuts of links or events numbered below `members`."""
    keys = np.random.default_rng(0).integers(1, 1 << 52, members)
    return CutTable(keys, np.zeros(2 * _MOST_CUTS, np.int64), np.zeros(1 + _MOST_CUTS, np.int32))


@inner
def forget_cuts(table: CutTable) -> None:
    for i in range(table.places[0]):
        table.seen[table.places[1 + i]] = 0
    table.places[0] = 0


@inner
def is_counted(table: CutTable, key: int) -> bool:
    return table.seen[_place(table, key)] != 0


@inner
def count_cut(table: CutTable, key: int, chance: float) -> float:
    """What a cut adds to the hazard: nothing, if it was counted before."""
    place = _place(table, key)
    if table.seen[place]:
        return 0.0
    if table.places[0] < _MOST_CUTS:
        table.places[0] += 1
        table.seen[place], table.places[table.places[0]] = key, place
    return hazard_of(chance)


@inner
def hazard_of(chance: float) -> float:
    """The measure in which independent outages add up."""
    return -math.log1p(-chance) if chance < 1 else math.inf


@inner
def _place(table: CutTable, key: int) -> int:
    place = key & len(table.seen) - 1
    while table.seen[place] and table.seen[place] != key:
        place = place + 1 & len(table.seen) - 1
    return place
