"""The arrays that describe lightpaths and their backups."""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

from evaluators.arrays import Floats, Indices, Lists, owners


class Lightpaths(NamedTuple):
    """Working routes over links that are cut independently."""

    failure: Floats
    """The unavailability of each link."""
    routes: Lists
    """The links of each lightpath, in order."""
    traffic: Floats
    """What each lightpath would lose if it were down all year."""
    by_link: bool
    """Whether backups stand in for links, or else for whole lightpaths."""
    max_failures: int = 0
    """Count only states with at most so many cuts; 0 counts them all."""


class Backups(NamedTuple):
    """Link or lightpath `i` falls back on `routes[chosen[i]]`. An empty route is no backup."""

    routes: Lists
    chosen: Indices


def row(lists: Lists, index: int) -> Indices:
    """One of the lists, as a view. Compiled code may call it too."""
    return lists.items[lists.start[index] : lists.start[index + 1]]


# Numba lets no function that compiles without allocation return a view, so the caller makes it.
@overload(row, inline="always", strict=False, jit_options={"_nrt": True})
def _inline_row(lists: Any, index: Any) -> Any:
    return lambda lists, index: lists.items[lists.start[index] : lists.start[index + 1]]


def totals(lists: Lists, values: Floats) -> Floats:
    """The sum of `values` over each list."""
    return sum_by(owners(lists), values[lists.items], len(lists.start) - 1)


def sum_by(groups: NDArray[np.integer], values: Floats, size: int) -> Floats:
    """The sum of the values in each group below `size`."""
    return np.bincount(groups, values, size).astype(np.float64)


def hazards(failure: Floats) -> Floats:
    """`-log(1 - u)`, which adds up along a route. It stays finite for a link that is never up."""
    return -np.log1p(-np.minimum(failure, 1 - 2.0**-50))


def cut_counts(failure: Floats, most: int) -> Floats:
    """The probabilities of 0, 1, ..., `most` cuts, and last that of more."""
    counts = np.zeros(most + 2)
    counts[0] = 1.0
    for chance in failure:
        moved = counts[:-1] * chance
        counts[:-1] *= 1 - chance
        counts[1:] += moved
    return counts
