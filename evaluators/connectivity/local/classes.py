"""The summed probability of the cuts of one and of two members, from their labels.

A member is a link, or some of the links of a shock. It has a label and a side, as `labels`
explains. A member cuts a terminal off if its label is 0 and its side is not. Two members do if
their labels agree and their sides differ. So two hash tables serve: one sums the probabilities by
label, and the other by label and side.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats
from evaluators.jit import inner

Words = NDArray[np.int64]

_KEY, _SUM = range(2)


class Classes(NamedTuple):
    """Probabilities are held as whole numbers of `unit`, so that removing one leaves no trace."""

    by_label: Words
    by_side: Words
    has_sides: bool
    """False if all members are links and all nodes terminals, so that no two sides agree."""
    unit: float
    singles: Words
    """One entry: the weight of the members that are cuts alone."""
    pairs: Floats
    """One entry: the sum over the cuts of two members, in `unit` squared."""


def new_classes(members: int, total: float, *, has_sides: bool) -> Classes:
    """Room for so many members, whose probabilities add up to at most `total`."""
    slots = 2 << members.bit_length()
    return Classes(
        by_label=np.zeros((slots, 2), np.int64),
        by_side=np.zeros((slots if has_sides else 1, 2), np.int64),
        has_sides=has_sides,
        unit=max(total, 1e-100) / 2**61,
        singles=np.zeros(1, np.int64),
        pairs=np.zeros(1),
    )


def weights_of(classes: Classes, chances: Floats) -> Words:
    """Probabilities as whole numbers. None is 0, which would mark an empty slot."""
    return np.maximum(1, np.rint(chances / classes.unit)).astype(np.int64)


@inner
def clear(classes: Classes) -> None:
    """Remove every member."""
    for table in (classes.by_label, classes.by_side):
        for slot in range(len(table)):
            table[slot, _KEY] = table[slot, _SUM] = 0
    classes.singles[0], classes.pairs[0] = 0, 0.0


@inner
def total(classes: Classes) -> float:
    """The sum of the probabilities of the cuts."""
    return classes.unit * (classes.singles[0] + classes.unit * max(classes.pairs[0], 0.0))


@inner
def enter(classes: Classes, label: int, side: int, weight: int) -> None:
    """Add a member, or with minus its weight remove it."""
    if label == 0:
        if side != 0 or not classes.has_sides:
            classes.singles[0] += weight
        return
    others = _add(classes.by_label, label, weight)
    if classes.has_sides:
        others -= _add(classes.by_side, label ^ side, weight)
    classes.pairs[0] += float(weight) * others


@inner
def partners(classes: Classes, label: int, side: int) -> int:
    """The weight of the members that would make a cut with one of this label and side."""
    weight = classes.by_label[_slot(classes.by_label, label), _SUM]
    if weight and classes.has_sides:
        weight -= classes.by_side[_slot(classes.by_side, label ^ side), _SUM]
    return weight


@inner
def _slot(table: Words, key: int) -> np.uint64:
    mask = len(table) - 1
    slot = np.uint64(key & mask)  # unsigned, which spares Numba its test for negative indices
    while table[slot, _KEY] != key and table[slot, _SUM]:
        slot = np.uint64(np.int64(slot) + 1 & mask)
    return slot


@inner
def _add(table: Words, key: int, weight: int) -> int:
    """Change a key's sum; return the part of it that is not this weight."""
    slot = _slot(table, key)
    before = table[slot, _SUM]
    table[slot, _KEY], table[slot, _SUM] = key, before + weight
    if weight > 0:
        return before
    if before + weight == 0:
        _close_gap(table, np.int64(slot))
    return before + weight


@inner
def _close_gap(table: Words, gap: np.int64) -> None:
    """Move back the keys that probing would no longer reach (Knuth's Algorithm R)."""
    mask = len(table) - 1
    slot = gap + 1 & mask
    while table[slot, _SUM]:
        if slot - table[slot, _KEY] & mask >= slot - gap & mask:
            table[gap, _KEY], table[gap, _SUM] = table[slot, _KEY], table[slot, _SUM]
            table[slot, _SUM], gap = 0, slot
        slot = slot + 1 & mask
