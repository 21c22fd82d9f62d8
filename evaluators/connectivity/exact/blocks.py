"""What the reductions leave of a design, as a network of its own, and the dense blocks in it.

A block is a largest part that no single node's loss would split. The terminals are joined exactly
when each block joins those of its nodes that lead to a terminal. So a block that shares no shock
with the rest can be scored alone, by whichever method suits it, and then shrunk to one node.
"""

from collections.abc import Callable, Iterator
from itertools import compress, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Lists, owners, unpack
from evaluators.connectivity.exact.reduce import Core
from evaluators.connectivity.exact.subsets import (
    MOST_NODES,
    subset_memory,
    subset_unreliability,
    subset_work,
)
from evaluators.connectivity.graph import Graph
from evaluators.failures.model import Failures, Shocks

_FEWEST_NODES, _FEWEST_LINKS_PER_NODE = 8, 2.5
"""In a smaller or sparser block the frontier is narrow, and the sweep beats the recursion."""
_SWEEP_SHARE = 0.25
"""The share of the recursion's work that the sweep gets first, since its own is hard to predict."""
_WORK_PER_CALL = 5000
"""What setting the recursion up costs, in states of the sweep."""
_MOST_SHOCKS = 12
"""In one block. Each doubles the recursion's work."""

Sweep = Callable[[Graph, Failures, float], float | None]
"""A network with every link built and a limit on work, to the unreliability or None."""


class Remainder(NamedTuple):
    """A design's unreliability is `lost`, plus `kept` times that of this network, all built."""

    lost: float
    kept: float
    graph: Graph
    failures: Failures


def remainder_of(core: Core, failures: Failures, lost: float, kept: float) -> Remainder:
    """The core without its unused nodes, links and shocks."""
    room = np.diff(core.start)
    is_used = np.arange(len(core.incident)) < (core.start[:-1] + core.degree).repeat(room)
    shocks = failures.shocks._replace(chance=failures.shocks.chance * core.striking)
    graph, links = Graph(core.ends, core.terminal), np.unique(core.incident[is_used])
    model = failures._replace(link=core.failure, shocks=shocks)
    return Remainder(lost, kept, *_only(graph, model, links))


def without_dense_blocks(
    remainder: Remainder, sweep: Sweep, max_work: float, memory: int
) -> tuple[Remainder, float]:
    """Score and shrink the dense blocks that the limits allow. Also returns the work left."""
    lost, kept, graph, failures = remainder
    merged = np.arange(len(graph.terminal), dtype=np.int32)
    stays = np.ones(len(graph.ends), np.bool_)
    hits, shock = failures.shocks.hits, owners(failures.shocks.hits)
    for nodes, leading in _blocks(graph):
        if not _FEWEST_NODES <= len(nodes) <= MOST_NODES:
            continue
        is_inside = np.logical_and(*np.isin(graph.ends, nodes).T)
        links, hits_inside = np.flatnonzero(is_inside), is_inside[hits.items]
        is_tied = np.isin(shock[hits_inside], shock[~hits_inside]).any()
        if is_tied or len(links) < _FEWEST_LINKS_PER_NODE * len(nodes):
            continue
        if len(leading) > 1:
            terminal = np.isin(np.arange(len(merged)), leading).astype(np.uint8)
            block, model = _only(graph._replace(terminal=terminal), failures, links)
            shocks = len(model.shocks.chance)
            if shocks > _MOST_SHOCKS or subset_memory(len(nodes)) > memory:
                continue
            work = (subset_work(len(nodes)) + _WORK_PER_CALL) * 2**shocks
            if (1 + _SWEEP_SHARE) * work > max_work:
                continue
            max_work -= _SWEEP_SHARE * work
            if (value := sweep(block, model, _SWEEP_SHARE * work)) is None:
                value, max_work = _by_subsets(block, model), max_work - work
            lost, kept = lost + kept * value, kept * (1 - value)
        labels = merged[nodes]
        merged[np.isin(merged, labels)], stays[links] = labels.min(), False
    if stays.all():
        return remainder, max_work
    terminal = np.isin(np.arange(len(merged)), merged[graph.terminal != 0]).astype(np.uint8)
    shrunk = _only(Graph(merged[graph.ends], terminal), failures, np.flatnonzero(stays))
    return Remainder(lost, kept, *shrunk), max_work


def _only(graph: Graph, failures: Failures, links: NDArray[np.integer]) -> tuple[Graph, Failures]:
    """These links, their nodes, the terminals and the shocks that act on them, numbered anew."""
    is_used = graph.terminal != 0
    is_used[graph.ends[links]] = True
    ends = (np.cumsum(is_used) - 1)[graph.ends[links]].astype(np.int32)
    chance, hits, _ = failures.shocks
    number, shock = np.full(len(graph.ends), -1, np.int32), owners(hits)
    number[links] = np.arange(len(links))
    acts = (number[hits.items] >= 0) & (chance[shock] != 0)
    acting, sizes = np.unique(shock[acts], return_counts=True)
    hits = Lists(np.append(0, sizes.cumsum()).astype(np.int32), number[hits.items[acts]])
    shocks = Shocks(chance[acting], hits, Lists(np.zeros_like(hits.start), hits.items[:0]))
    model = failures._replace(link=failures.link[links], shocks=shocks)
    return Graph(ends, graph.terminal[is_used]), model


def _blocks(graph: Graph) -> Iterator[tuple[list[int], list[int]]]:
    """Each block's nodes, and those of them that lead to a terminal.

    This is Hopcroft and Tarjan's depth-first search (Communications of the ACM, 1973). Importing
    networkx for it would take much of a short time limit.
    """
    around: list[list[int]] = [[] for _ in graph.terminal]
    for a, b in graph.ends.tolist():
        around[a].append(b)
        around[b].append(a)
    root, leads = int(graph.terminal.argmax()), graph.terminal.tolist()
    path, stack, place, low = [root], [root], {root: 0}, {root: 0}
    while around[root] or len(path) > 1:
        v = path[-1]
        if not around[v]:
            path.pop()
            parent = path[-1]
            low[parent] = min(low[parent], low[v])
            if low[v] >= place[parent]:
                nodes = stack[place[v] :]
                del stack[place[v] :]
                leading = [u for u in nodes if leads[u]]
                leads[parent] |= bool(leading)
                yield [parent, *nodes], [parent, *leading]
        elif (u := around[v].pop()) in place:
            low[v] = min(low[v], place[u])
        else:
            place[u] = low[u] = len(stack)
            path.append(u)
            stack.append(u)


def _by_subsets(graph: Graph, failures: Failures) -> float:
    """Run the recursion once for each set of shocks that may strike."""
    chance, hits, total = failures.shocks.chance, unpack(failures.shocks.hits), 0.0
    for struck in product((False, True), repeat=len(hits)):
        failure = failures.link.copy()
        failure[[e for hit in compress(hits, struck) for e in hit]] = 1
        weight = float(np.where(struck, chance, 1 - chance).prod())
        total += weight * subset_unreliability(graph.ends, failure, graph.terminal)
    return total
