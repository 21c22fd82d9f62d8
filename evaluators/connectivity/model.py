"""The arrays that describe a network and how its links fail."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.uint8]
Indices = NDArray[np.int32]
Floats = NDArray[np.float64]


class Graph(NamedTuple):
    """Candidate links, and which nodes must stay joined."""

    ends: Indices
    """Shape (links, 2). Parallel links are allowed, loops are not."""
    terminal: Flags
    """One flag per node; at least two are set."""
    max_hops: int = 0
    """The longest path allowed between any two terminals; 0 for no limit."""


class Lists(NamedTuple):
    """A list of index lists: number `i` is `items[start[i]:start[i + 1]]`."""

    start: Indices
    items: Indices


class Shocks(NamedTuple):
    """Independent events that each bring a set of links down. A node failure is one."""

    chance: Floats
    hits: Lists
    needs: Lists
    """A shock acts only on designs that build all of these links."""


class Causes(NamedTuple):
    """Freund's model: once `source` fails by itself, `target` fails at an extra `rate`."""

    source: Indices
    target: Indices
    rate: Floats
    if_built: Flags
    """Whether the effect needs `source` to be built."""


class Failures(NamedTuple):
    """Every way in which links fail."""

    link: Floats
    """The probability that each link fails by itself."""
    shocks: Shocks
    causes: Causes


class Estimate(NamedTuple):
    """An unreliability, with a 95% interval or hard bounds unless it is exact."""

    value: float
    interval: tuple[float, float] | None = None
    samples: int = 0


def pack(lists: Sequence[Sequence[int]]) -> Lists:
    """Flatten index lists."""
    start = np.cumsum([0, *map(len, lists)], dtype=np.int32)
    return Lists(start, np.array([i for items in lists for i in items], dtype=np.int32))


def independent(link: Floats) -> Failures:
    """Links that fail only by themselves."""
    none = np.zeros(0, np.int32)
    return Failures(
        np.ascontiguousarray(link, dtype=np.float64),
        Shocks(np.zeros(0), pack([]), pack([])),
        Causes(none, none, np.zeros(0), np.zeros(0, np.uint8)),
    )


def unpack(lists: Lists) -> list[list[int]]:
    """The inverse of `pack`."""
    items = lists.items.tolist()
    return [items[first:stop] for first, stop in pairwise(lists.start.tolist())]


def check_design(graph: Graph, failures: Failures, built: Flags) -> Flags:
    """Return `built` as flags. Kernels check no index, so arrays that disagree stop here."""
    links, nodes = len(graph.ends), len(graph.terminal)
    if graph.ends.shape != (links, 2) or np.any((graph.ends < 0) | (graph.ends >= nodes)):
        raise ValueError(f"`ends` needs two node numbers from 0 to {nodes - 1} for each link.")
    if np.count_nonzero(graph.terminal) < 2 or graph.max_hops < 0:
        raise ValueError("A graph needs at least two terminals, and `max_hops` of 0 or more.")
    if np.shape(built) != (links,) or failures.link.shape != (links,):
        raise ValueError(f"`built` and the failure probabilities need {links} entries each.")
    shocks, causes = failures.shocks, failures.causes
    named = np.concatenate([shocks.hits.items, shocks.needs.items, causes.source, causes.target])
    if np.any((named < 0) | (named >= links)):
        raise ValueError(f"Shocks and causes can name only the links from 0 to {links - 1}.")
    return (np.asarray(built) != 0).astype(np.uint8)
