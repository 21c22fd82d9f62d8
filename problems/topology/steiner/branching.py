"""Branch and bound over the nodes of a Steiner tree, with bounds from dual ascent.

A branch makes one node a terminal, or takes it out of the graph. The open branch with the lowest
bound goes first, so that bound holds for the whole problem whenever the search is stopped.
"""

import heapq
import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Flags
from problems.topology.steiner.ascent import bound_trees
from problems.topology.steiner.graph import SteinerGraph, links_of
from problems.topology.steiner.trees import EDGES, new_draft

_ROUNDING = 1e-11
"""The share of a cost by which the sums in a bound may be off."""
_REDUCED = 0.9
"""A branch that keeps less than this share of its edges is bounded again before it is split."""
_FIRST_TREES = 30
"""The bounds spent on trees for the engines to start from: about a thousand moves' time."""
_MOST_BYTES = 200e6
"""The memory for open branches, past which no proof is in sight."""


class Branches:
    """The trees that may still cost less than the best one known."""

    def __init__(self, graph: SteinerGraph) -> None:
        self.graph, self._draft, self._ages = graph, new_draft(graph), itertools.count()
        whole = graph.cost[graph.cost > 0]
        is_whole = len(whole) and (whole % 1 == 0).all() and whole.sum() < 2**50
        self._unit = float(np.gcd.reduce(whole.astype(np.int64))) if is_whole else 0.0
        """Every tree costs a multiple of this."""
        self._open: list[tuple[float, int, bytes]] = []
        self._add(0.0, np.ones(len(graph.cost), np.uint8), graph.terminal)

    def bound(self, best: float) -> float:
        """The least that a tree can cost, given one that costs `best`."""
        if not self._open or self._open[0][0] >= self._cutoff(best):
            return best
        least = self._open[0][0] * (1 - _ROUNDING)
        return math.ceil(least / self._unit) * self._unit if self._unit else least

    def is_open(self, best: float) -> bool:
        """Whether another `step` is of use."""
        fits = bool(self._open) and len(self._open) * (200 + len(self._open[0][2])) < _MOST_BYTES
        return fits and self.bound(best) < best

    def step(self, best: float, rng: Generator) -> tuple[float, Flags | None]:
        """Bound the lowest branch and split it. Return a tree from it with its cost, if any.

        The caller must count that tree among those known.
        """
        graph, edges = self.graph, len(self.graph.cost)
        known, _, packed = heapq.heappop(self._open)
        flags = np.unpackbits(np.frombuffer(packed, np.uint8), count=edges + len(graph.terminal))
        allowed, terminal = flags[:edges], flags[edges:]
        before, roots = np.count_nonzero(allowed), np.flatnonzero(terminal)
        root = int(roots[int(rng.random() * len(roots))])
        bound, cost, v = bound_trees(
            graph, self._draft, allowed, terminal, root, self._cutoff(best)
        )
        bound = max(bound, known)
        if v >= 0 and bound < self._cutoff(min(best, cost)):
            if np.count_nonzero(allowed) >= _REDUCED * before:
                terminal[v] = 1
                self._add(bound, allowed, terminal)
                terminal[v] = allowed[graph.edge[graph.start[v] : graph.start[v + 1]]] = 0
            self._add(bound, allowed, terminal)
        if cost == math.inf:
            return cost, None
        return cost, links_of(graph, self._draft.edges[: self._draft.sizes[EDGES]])

    def _cutoff(self, best: float) -> float:
        """The bound from which a branch holds no tree cheaper than `best`."""
        return min(best - 0.999 * self._unit, best * (1 - _ROUNDING))

    def _add(self, bound: float, allowed: Flags, terminal: Flags) -> None:
        packed = np.packbits(np.concatenate([allowed, terminal])).tobytes()
        heapq.heappush(self._open, (bound, -next(self._ages), packed))


def least_cost_range(graph: SteinerGraph, steps: int = 1) -> tuple[float, float]:
    """A bound on the cost of any tree, and the cheapest one found, after so many steps at most."""
    branches, rng, best = Branches(graph), np.random.default_rng(0), math.inf
    for _ in range(steps):
        if branches.is_open(best):
            best = min(best, branches.step(best, rng)[0])
    return branches.bound(best), best


def first_trees(graph: SteinerGraph) -> Iterator[Flags]:
    """The trees that the first few bounds suggest, which are often of a kind that moves miss."""
    branches, rng, best = Branches(graph), np.random.default_rng(0), math.inf
    for _ in range(_FIRST_TREES):
        if branches.is_open(best):
            cost, built = branches.step(best, rng)
            best = min(best, cost)
            if built is not None:
                yield built
