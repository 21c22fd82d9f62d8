"""The array types that all evaluators share, and the estimate that they return."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.uint8]
Indices = NDArray[np.int32]
Floats = NDArray[np.float64]

Z95 = 1.959963984540054
"""The standard deviations on each side of a normal mean that hold 95% of the probability."""

_LEAST_MEANS = (0.0, 0.05129329438755053, 0.3553615106986621, 0.8176914471639534)
"""The Poisson means at which 0, 1, 2 or 3 events or more are seen one time in twenty."""


class Lists(NamedTuple):
    """A list of index lists: number `i` is `items[start[i]:start[i + 1]]`."""

    start: Indices
    items: Indices


class Estimate(NamedTuple):
    """An unreliability, and how far it can be trusted.

    Attributes
    ----------
    value
        The probability that the design fails.
    interval
        None if `value` is exact. Otherwise a 95% interval after sampling, or certain bounds after
        a shortened truth table.
    samples
        How many scenarios were drawn; 0 if none were.
    """

    value: float
    interval: tuple[float, float] | None = None
    samples: int = 0


def wilson(outages: int, samples: int) -> Estimate:
    """A proportion with Wilson's 95% score interval, which has width even at 0.

    Within three of either end, Wilson's own interval covers as little as 84% of the time. There it
    is widened to the Poisson bound (Brown, Cai and DasGupta, Statistical Science, 2001).
    """
    share, spread = outages / samples, Z95**2 / samples
    centre = (share + spread / 2) / (1 + spread)
    half = math.sqrt(spread * share * (1 - share) + spread**2 / 4) / (1 + spread)
    low, high = centre - half, centre + half
    if outages < len(_LEAST_MEANS):
        low = max(0.0, min(low, _LEAST_MEANS[outages] / samples))
    if samples - outages < len(_LEAST_MEANS):
        high = min(1.0, max(high, 1 - _LEAST_MEANS[samples - outages] / samples))
    return Estimate(share, (low, high), samples)


def pack(lists: Sequence[Sequence[int]]) -> Lists:
    """Flatten index lists."""
    start = np.cumsum([0, *map(len, lists)], dtype=np.int32)
    return Lists(start, np.array([i for items in lists for i in items], dtype=np.int32))


def unpack(lists: Lists) -> list[list[int]]:
    """The inverse of `pack`."""
    items = lists.items.tolist()
    return [items[first:stop] for first, stop in pairwise(lists.start.tolist())]


def owners(lists: Lists) -> Indices:
    """The list that each item belongs to."""
    return np.arange(len(lists.start) - 1, dtype=np.int32).repeat(np.diff(lists.start))


def transpose(lists: Lists, size: int) -> Lists:
    """For each index below `size`, the lists that hold it."""
    start = np.r_[0, np.bincount(lists.items, minlength=size).cumsum()].astype(np.int32)
    return Lists(start, owners(lists)[np.argsort(lists.items, kind="stable")])
