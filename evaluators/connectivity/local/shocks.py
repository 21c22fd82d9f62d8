"""Shocks as members of small cuts.

A shock is a cut alone if the labels of some of its built links cancel while their sides do not,
which Gaussian elimination finds. Otherwise each subset of its links enters as one member, so a
shock and a link, or two shocks, are found to be a cut just as two links are.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices, Lists, transpose
from evaluators.connectivity.local.classes import Classes, Words, enter, weights_of
from evaluators.jit import inner

SPANNED = 4
"""The links of a shock whose subsets enter. Each one more would double the work."""
_CUTS_ALONE = -1


class ShockMembers(NamedTuple):
    """The shocks, and what each has entered."""

    weight: Words
    hits: Lists
    of_link: Lists
    basis: Words
    """Per shock: independent labels and sides, whose combinations are its members."""
    rank: Indices
    stale: Indices
    """How many shocks touch a link that has changed, and then which."""
    is_stale: Flags


def new_shock_members(classes: Classes, chance: Floats, hits: Lists, links: int) -> ShockMembers:
    """Shocks that have entered nothing yet."""
    widest = int(np.diff(hits.start).max(initial=0))
    return ShockMembers(
        weight=weights_of(classes, chance),
        hits=hits,
        of_link=transpose(hits, links),
        basis=np.zeros((len(chance), widest, 2), np.int64),
        rank=np.zeros(len(chance), np.int32),
        stale=np.zeros(1 + len(chance), np.int32),
        is_stale=np.zeros(len(chance), np.uint8),
    )


@inner
def touch(shocks: ShockMembers, e: int) -> None:
    """Note that a link was flipped or relabelled."""
    for i in range(shocks.of_link.start[e], shocks.of_link.start[e + 1]):
        s = shocks.of_link.items[i]
        if not shocks.is_stale[s]:
            shocks.is_stale[s] = 1
            shocks.stale[0] += 1
            shocks.stale[shocks.stale[0]] = s


@inner
def renew(shocks: ShockMembers, classes: Classes, labels: Words) -> None:
    """Replace the members of the shocks that were touched. Unbuilt links have label and side 0."""
    for i in range(1, 1 + shocks.stale[0]):
        s = shocks.stale[i]
        shocks.is_stale[s] = 0
        _enter(shocks, classes, s, -shocks.weight[s])
        shocks.rank[s] = _eliminate(shocks, labels, s)
        _enter(shocks, classes, s, shocks.weight[s])
    shocks.stale[0] = 0


@inner
def _eliminate(shocks: ShockMembers, labels: Words, s: int) -> int:
    basis, rank = shocks.basis, 0
    for i in range(shocks.hits.start[s], shocks.hits.start[s + 1]):
        label, side = labels[shocks.hits.items[i], 0], labels[shocks.hits.items[i], 1]
        for k in range(rank if label else 0):
            if label ^ basis[s, k, 0] < label:
                label, side = label ^ basis[s, k, 0], side ^ basis[s, k, 1]
        if label:
            basis[s, rank, 0], basis[s, rank, 1] = label, side
            rank += 1
        elif side:
            return _CUTS_ALONE
    return rank


@inner
def _enter(shocks: ShockMembers, classes: Classes, s: int, weight: int) -> None:
    if shocks.rank[s] == _CUTS_ALONE:
        classes.singles[0] += weight
        return
    label = side = 0
    for subset in range(1, 1 << min(shocks.rank[s], SPANNED)):
        k = 0  # in the order of a Gray code, each subset differs from the last by one link
        while not subset >> k & 1:
            k += 1
        label, side = label ^ shocks.basis[s, k, 0], side ^ shocks.basis[s, k, 1]
        enter(classes, label, side, weight)
