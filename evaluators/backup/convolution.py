"""The distribution of the load that failures put on one backup link.

A distribution is two rows: loads in rising order, and their probabilities. Loads above a
ceiling are only added up. If more loads differ than a row holds, near ones merge into the
larger, so every tail computed here is exact or errs on the safe side.
"""

import math

import numpy as np

from evaluators.backup.binomial import TIE
from evaluators.backup.law import Floats, Indices, Law
from evaluators.jit import inner

FITS = 1 + 1e-12
"""A sum of loads may round to just above a capacity that it equals."""

# The distributions in a workspace.
_MIXTURE, _GROUP, _MERGED = range(3)


def new_workspace(atoms: int) -> Floats:
    """Room for distributions of up to `atoms` different loads."""
    return np.zeros((3, 2, 2 * atoms))


@inner
def _merge(
    work: Floats, into: int, size: int, keep: float, added: int, shift: float, scale: float
) -> int:
    """Merge `keep` times distribution `into` with `scale` times the shifted group's."""
    i = j = count = 0
    while i < size or j < added:
        if j == added or (i < size and work[into, 0, i] <= work[_GROUP, 0, j] + shift):
            load, mass = work[into, 0, i], keep * work[into, 1, i]
            i += 1
        else:
            load, mass = work[_GROUP, 0, j] + shift, scale * work[_GROUP, 1, j]
            j += 1
        if count and load <= work[_MERGED, 0, count - 1] * FITS:
            work[_MERGED, 1, count - 1] += mass
        elif mass > 0:
            work[_MERGED, 0, count], work[_MERGED, 1, count] = load, mass
            count += 1
    return count


@inner
def _store(work: Floats, into: int, count: int, ceiling: float) -> tuple[int, float, bool]:
    """Move the merged distribution; return its size, the mass cut off, and if it was rounded."""
    beyond = 0.0
    while count and work[_MERGED, 0, count - 1] > ceiling * FITS:
        count -= 1
        beyond += work[_MERGED, 1, count]
    atoms = work.shape[2] // 2
    # Half the room stays free, so that rounding errors pile up less often.
    width = 2 * ceiling / atoms if count > atoms else 0.0
    size, start = 0, -math.inf
    for i in range(count):
        load = work[_MERGED, 0, i]
        if load > start + width or size == 1:
            work[into, 1, size], start = 0.0, load
            size += 1
        work[into, 0, size - 1] = load
        work[into, 1, size - 1] += work[_MERGED, 1, i]
    return size, beyond, size < count


@inner
def _distribute(law: Law, users: Indices, ceiling: float, work: Floats) -> tuple[int, float, bool]:
    """Fill the mixture; return its size, P(load > ceiling), and whether loads were rounded."""
    total, beyond, rounded = 0, 0.0, False
    for group in range(len(law.strike)):
        work[_GROUP, 0, 0], work[_GROUP, 1, 0] = 0.0, law.strike[group]
        size, struck = 1, False
        for user in users:
            chance = law.chance[group, user]
            if chance > 0:
                count = _merge(work, _GROUP, size, 1 - chance, size, law.load[user], chance)
                size, lost, coarse = _store(work, _GROUP, count, ceiling)
                beyond, rounded, struck = beyond + lost, rounded or coarse, True
        if struck:
            count = _merge(work, _MIXTURE, total, 1.0, size, 0.0, 1.0)
            total, _, coarse = _store(work, _MIXTURE, count, ceiling)
            rounded = rounded or coarse
    return total, beyond, rounded


@inner
def least_capacity(
    law: Law, users: Indices, backup_failure: float, ceiling: float, epsilon: float, work: Floats
) -> tuple[float, float, bool]:
    """The least capacity up to `ceiling` that overflows with probability at most `epsilon`.

    Returns it (`ceiling` if there is none), the overflow probability at `ceiling`, and whether
    either was rounded up.
    """
    size, beyond, rounded = _distribute(law, users, ceiling, work)
    needed = beyond
    for i in range(size):
        if work[_MIXTURE, 0, i] > 0:
            needed += work[_MIXTURE, 1, i]
    cut = backup_failure * needed
    capacity, tail = ceiling, beyond
    for i in range(size - 1, -2, -1):
        if cut + (1 - backup_failure) * tail > epsilon * TIE:
            break
        capacity = min(ceiling, work[_MIXTURE, 0, i]) if i >= 0 else 0.0
        if i >= 0:
            tail += work[_MIXTURE, 1, i]
    return capacity, cut + (1 - backup_failure) * beyond, rounded
