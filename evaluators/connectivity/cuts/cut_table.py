"""The cuts that an estimate has counted, so that none counts twice."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Indices
from evaluators.jit import inner

LARGEST_CUT = 8
"""The most members of a stored cut, which sets the width of the table."""
_MOST_CUTS = 1 << 13
"""How many cuts the table holds, which bounds its memory. Chosen by judgement, not measured."""


class CutTable(NamedTuple):
    """A hash set. A cut's key is the sum of the random `keys` of its members."""

    keys: NDArray[np.int64]
    seen: NDArray[np.int64]
    places: Indices
    """How many places of `seen` are filled, and then which."""
    members: Indices
    """Per cut, in the order of `places`: its members, padded with -1; none if they do not fit."""
    chance: Floats


def new_cut_table(members: int) -> CutTable:
    """An empty table for cuts of links or events numbered below `members`."""
    keys = np.random.default_rng(0).integers(1, 1 << 52, members)
    return CutTable(
        keys=keys,
        seen=np.zeros(2 * _MOST_CUTS, np.int64),
        places=np.zeros(1 + _MOST_CUTS, np.int32),
        members=np.zeros((_MOST_CUTS, LARGEST_CUT), np.int32),
        chance=np.zeros(_MOST_CUTS),
    )


def likeliest_cuts(table: CutTable) -> Iterator[tuple[float, list[int]]]:
    """The chance and members of each cut of the last estimate, the likeliest first."""
    for i in np.argsort(-table.chance[: table.places[0]], kind="stable"):
        if members := [member for member in table.members[i].tolist() if member >= 0]:
            yield float(table.chance[i]), members


@inner
def forget_cuts(table: CutTable) -> None:
    for i in range(table.places[0]):
        table.seen[table.places[1 + i]] = 0
    table.places[0] = 0


@inner
def is_counted(table: CutTable, key: int) -> bool:
    return table.seen[_place(table, key)] != 0


@inner
def count_cut(table: CutTable, members: Any, chances: Floats) -> float:
    """What a cut adds to the hazard: nothing, if it was counted before."""
    key, chance, count = 0, 1.0, table.places[0]
    for member in members:
        key, chance = key + table.keys[member], chance * chances[member]
    place = _place(table, key)
    if table.seen[place]:
        return 0.0
    if count < _MOST_CUTS:
        table.places[0] += 1
        table.seen[place], table.places[1 + count], table.chance[count] = key, place, chance
        for i in range(LARGEST_CUT):
            table.members[count, i] = members[i] if i < len(members) <= LARGEST_CUT else -1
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
