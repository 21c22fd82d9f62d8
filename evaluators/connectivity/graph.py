"""The arrays that describe a network, and the check that a design fits them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Indices, Lists, transpose
from evaluators.failures.model import Failures

UNREACHED = 1 << 20
"""The hops to a node that no path reaches: above any real count, and safe to add up."""


class Graph(NamedTuple):
    """Candidate links, and which nodes must stay joined."""

    ends: Indices
    """Shape (links, 2). Parallel links are allowed, loops are not."""
    terminal: Flags
    """One flag per node; at least two are set."""
    max_hops: int = 0
    """The longest path allowed between any two terminals; 0 for no limit."""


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


def links_by_node(ends: Indices, nodes: int) -> Lists:
    """The links that end at each node, in rising order."""
    pairs = Lists(np.arange(0, ends.size + 1, 2, dtype=np.int32), ends.ravel())
    return transpose(pairs, nodes)


def hops_from(graph: Graph, sources: Iterable[Iterable[int]]) -> Indices:
    """One row per set of sources: the fewest links from it to each node, or UNREACHED."""
    around: list[list[int]] = [[] for _ in graph.terminal]
    for a, b in graph.ends.tolist():
        around[a].append(b)
        around[b].append(a)
    rows = []
    for starts in sources:
        hops, queue = [UNREACHED] * len(around), list(starts)
        for v in queue:
            hops[v] = 0
        for v in queue:
            for u in around[v]:
                if hops[u] == UNREACHED:
                    hops[u] = hops[v] + 1
                    queue.append(u)
        rows.append(hops)
    return np.array(rows, np.int32).reshape(-1, len(around))
