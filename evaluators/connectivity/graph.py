"""The arrays that describe a network, and the check that a design fits them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Indices, Lists, transpose
from evaluators.checks import check_array, check_count, check_flags, check_indices, check_kind
from evaluators.failures.model import Failures, check_failures

UNREACHED = 1 << 20
"""The hops to a node that no path reaches: above any real count, and safe to add up."""


class Graph(NamedTuple):
    """Candidate links, and which nodes must stay joined. The function that takes it checks it.

    Attributes
    ----------
    ends
        Shape (links, 2): the two nodes of each link, numbered from 0. Parallel links are allowed,
        and self-loops are not.
    terminal
        One flag per node: 1 if it must stay joined to the other terminals. At least two are set.
    max_hops
        The most links allowed on the path between any two terminals; 0 for no limit.
    """

    ends: Indices
    terminal: Flags
    max_hops: int = 0


def check_graph(graph: Graph) -> Graph:
    """Return a sound graph in the kernels' form, or raise a `ValueError`."""
    check_kind("graph", graph, Graph, "an `evaluators.Graph(ends, terminal)`")
    terminal = check_flags("terminal", graph.terminal)
    if np.count_nonzero(terminal) < 2:
        raise ValueError("A graph needs at least two terminals; set more flags of `terminal` to 1.")
    ends = check_array("ends", graph.ends, ndim=2)
    if ends.shape[1] != 2:
        raise ValueError(f"`ends` has the shape {ends.shape}; give two node numbers for each link.")
    ends = check_indices("ends", ends, len(terminal), "node numbers")
    if (loops := ends[:, 0] == ends[:, 1]).any():
        link = loops.argmax()
        raise ValueError(
            f"Link {link} is a self-loop: it joins node {ends[link, 0]} to itself. Remove it, as "
            "it cannot change the unreliability."
        )
    # No path is longer than this, and a larger limit could overflow a sum of hops.
    return Graph(ends, terminal, min(check_count("max_hops", graph.max_hops, 0), len(terminal)))


def check_design(graph: Graph, failures: Failures, built: Flags) -> tuple[Graph, Failures, Flags]:
    """Return all three in the kernels' form, or raise a `ValueError` if they do not fit."""
    graph = check_graph(graph)
    links = len(graph.ends)
    return graph, check_failures(failures, links), check_flags("built", built, links)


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
