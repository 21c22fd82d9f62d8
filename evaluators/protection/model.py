"""The arrays that describe lightpaths and their backups."""

import operator
from typing import Any, NamedTuple

import numpy as np
from numba.core import cgutils, types
from numba.core.types.containers import BaseNamedTuple
from numba.extending import lower_builtin, type_callable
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
@type_callable(row)
def _type_row(context: Any) -> Any:
    return lambda lists, index: lists[1]


@lower_builtin(row, BaseNamedTuple, types.Integer)
def _lower_row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, (start, items) = signature.return_type, cgutils.unpack_tuple(builder, arguments[0])
    entry = context.get_function(operator.getitem, types.int32(kind, types.intp))
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    places = index, builder.add(index, index.type(1))
    bounds = [builder.sext(entry(builder, (start, place)), index.type) for place in places]
    span = context.get_function(slice, types.slice2_type(types.intp, types.intp))(builder, bounds)
    view = context.get_function(operator.getitem, kind(kind, types.slice2_type))
    return view(builder, (items, span))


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
