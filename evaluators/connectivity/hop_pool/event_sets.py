"""A hash table of small sets of events, each with two terminals that it may keep apart."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Indices
from evaluators.jit import inner

WIDEST = 16
"""The most events in a set."""

SIZE, SOURCE, TARGET, STATUS, _SLOT = range(5)
"""The columns of `facts`."""
NO_CUT, NOT_MINIMAL, CUT, EXPLORED = range(4)
"""A status. A set is `NO_CUT` until it is shown to be one; an `EXPLORED` set is a cut too."""


class EventSets(NamedTuple):
    """Sets by row. The row after the last is where the next one is drafted."""

    filled: NDArray[np.int64]
    members: Indices
    facts: Indices
    chance: Floats
    share: Floats
    """How many sets like it a row stands for: above 1 in a sample, and 0 if another does."""
    key: NDArray[np.int64]
    slots: Indices
    """One more than the row of the set whose key leads here, or 0."""


def new_event_sets(rows: int) -> EventSets:
    """An empty table. `rows` must be a power of two."""
    return EventSets(
        filled=np.zeros(1, np.int64),
        members=np.zeros((rows, WIDEST), np.int32),
        facts=np.zeros((rows, 5), np.int32),
        chance=np.zeros(rows),
        share=np.zeros(rows),
        key=np.zeros(rows, np.int64),
        slots=np.zeros(2 * rows, np.int32),
    )


@inner
def empty(sets: EventSets) -> None:
    """Forget every set."""
    for row in range(sets.filled[0]):
        sets.slots[sets.facts[row, _SLOT]] = 0
    sets.filled[0] = 0


@inner
def draft(sets: EventSets, source: int, target: int, share: float) -> int:
    """Begin an empty set, and return its row."""
    row = sets.filled[0]
    sets.facts[row, SIZE], sets.facts[row, STATUS] = 0, NO_CUT
    sets.facts[row, SOURCE], sets.facts[row, TARGET] = source, target
    sets.chance[row], sets.share[row], sets.key[row] = 1.0, share, 0
    return row


@inner
def include(sets: EventSets, event: int, chances: Floats) -> None:
    """Put an event in the draft, unless it is there or is negative. There must be room."""
    row = sets.filled[0]
    size = sets.facts[row, SIZE]
    for i in range(size):
        if sets.members[row, i] == event:
            return
    if event >= 0:
        sets.members[row, size], sets.facts[row, SIZE] = event, size + 1
        sets.chance[row] *= chances[event]
        # A key is a sum of hashes, so it does not depend on the order of the members.
        mixed = (np.int64(event) + 1) * 2654435761 & 0x3FFFFFFF
        mixed = (mixed ^ mixed >> 13) * 2246822519 & 0x3FFFFFFF
        sets.key[row] += (mixed ^ mixed >> 15) * (mixed >> 3 | 1) + event


@inner
def find(sets: EventSets, key: int) -> int:
    """The row of the set with this key, or -1."""
    return sets.slots[_slot_of(sets, key)] - 1


@inner
def enter(sets: EventSets) -> int:
    """Keep the draft if it is new. Return its row or its twin's, or -1 if the table is full."""
    row = sets.filled[0]
    slot = _slot_of(sets, sets.key[row])
    if not sets.slots[slot] and row + 1 < len(sets.key):
        sets.slots[slot], sets.facts[row, _SLOT] = row + 1, slot
        sets.filled[0] += 1
    return sets.slots[slot] - 1


@inner
def copy_set(sets: EventSets, row: int, into: EventSets, share: float) -> int:
    """Enter a set in another table; return its row there if it is new, and else -1."""
    new = draft(into, sets.facts[row, SOURCE], sets.facts[row, TARGET], share)
    into.facts[new, SIZE], into.facts[new, STATUS] = sets.facts[row, SIZE], CUT
    into.chance[new], into.key[new] = sets.chance[row], sets.key[row]
    for i in range(sets.facts[row, SIZE]):
        into.members[new, i] = sets.members[row, i]
    return new if enter(into) == new else -1


@inner
def weight_of(sets: EventSets, row: int) -> float:
    """What a row adds to the sum over the minimal cuts."""
    return sets.chance[row] * sets.share[row] if sets.facts[row, STATUS] >= CUT else 0.0


@inner
def _slot_of(sets: EventSets, key: int) -> int:
    slot = (key ^ key >> 24) & len(sets.slots) - 1
    while sets.slots[slot] and sets.key[sets.slots[slot] - 1] != key:
        slot = slot + 1 & len(sets.slots) - 1
    return slot
