"""How primary links fail, and how many of those failures a backup link must cover.

The number of failures among links of unequal probabilities has a Poisson binomial distribution.
Its tail comes from the usual recurrence, one link at a time, for each risk group in turn.
Equation numbers are those of Johnston, Lee and Modiano.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.backup.binomial import TIE, binomial_tail
from evaluators.jit import inner

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]

to_index: Any = np.int64
"""Widens an entry of an array, since Numba compiles a callee anew for each integer type."""

UNSAFE = -1
"""The cover of a backup link whose own failures already use up epsilon."""


class Law(NamedTuple):
    """At most one risk group strikes, and its links then fail independently (equation 49).

    Independent failures are one group that always strikes. Primary links are numbered from the
    largest load down, so a sorted list of them starts with the largest loads.
    """

    load: Floats
    chance: Floats
    """Shape (groups, primary links): the probability of failing once the group has struck."""
    strike: Floats
    """The probability of each group; they sum to at most 1."""
    groups: Indices
    """The groups that can fail each primary link, padded with -1."""
    epsilon: float
    pieces: Floats
    """Shaped like `chance`: the series approximation's equal links in place of each (41)."""
    piece_failure: float
    """The failure probability of one piece; 0 when tails are computed exactly."""


def new_law(load: Floats, chance: Floats, strike: Floats, epsilon: float) -> Law:
    """A law whose tails are computed exactly."""
    exposed = chance.T > 0
    order = np.argsort(~exposed, axis=1, kind="stable")[:, : max(1, exposed.sum(axis=1).max())]
    groups = np.where(np.take_along_axis(exposed, order, axis=1), order, -1)
    return Law(
        load,
        np.ascontiguousarray(chance, np.float64),
        strike,
        np.ascontiguousarray(groups, np.int32),
        epsilon,
        np.zeros((0, 0)),
        0.0,
    )


@inner
def _count_tails(law: Law, users: Indices, tails: Floats, size: int) -> None:
    """Set `tails[g, group]` to P(more than g users fail | group) for g below `size`."""
    for g in range(size):
        for group in range(len(law.strike)):
            tails[g, group] = 0.0
    for user in users:
        for i in range(law.groups.shape[1]):
            group = law.groups[user, i]
            if group < 0:
                break
            if law.piece_failure > 0:
                tails[0, group] += law.pieces[group, user]
                continue
            # Only sums of positive terms, so the far tail keeps its digits.
            chance, fewer = law.chance[group, user], 1.0
            for g in range(size):
                before = tails[g, group]
                tails[g, group], fewer = (1 - chance) * before + chance * fewer, before
    for group in range(len(law.strike) if law.piece_failure > 0 else 0):
        pieces = tails[0, group]
        for g in range(min(size, len(users))):
            tails[g, group] = binomial_tail(pieces, law.piece_failure, g)


@inner
def cover(
    law: Law, users: Indices, backup_failure: float, tails: Floats
) -> tuple[int, float, float]:
    """The failures that a backup link must cover, the epsilon left over, and P(any user fails).

    `tails` has shape (primary links + 1, groups), and is left filled as far as the cover.
    """
    checked, needed = 0, 0.0
    while True:
        size = min(max(4, 2 * checked), len(users) + 1)
        _count_tails(law, users, tails, size)
        for g in range(checked, size):
            tail = 0.0
            for group in range(len(law.strike)):
                tail += law.strike[group] * tails[g, group]
            if g == 0:
                needed = tail
            spare = law.epsilon * TIE - backup_failure * needed
            if spare < 0:
                return UNSAFE, spare, needed
            spare -= (1 - backup_failure) * tail
            if spare >= 0:
                return g, spare, needed
        checked = size
