"""The cheapest route for one primary link, by the capacity that it would add.

This is Dijkstra's algorithm (1959). A backup link's length is an estimate of the capacity that one
more user would add to it, with some noise. The search stops once no route can beat the budget.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.backup.capacity_state import CapacityState
from evaluators.backup.law import to_index
from metaheur.compilation.jit import inner
from problems.backup.model.layout import Floats, Indices, Mesh

RAMP_SHARE = 0.22
"""How much of the energy follows the ramp through the staircase's corners. On the staircase
alone most moves are level, and nothing favours the short routes that free a link's room."""

_NODE = np.dtype(
    (
        np.record,
        np.dtype([("cost", "f8"), ("seen", "i8"), ("by", "i4"), ("hops", "i4")], align=True),
    )
)
_DISCOUNT = 0.01
"""The share of its price that a link costs when a move treats it as paid for. Not measured."""
_TINY = 1e-200
"""Added for each link, so that fewer links win among free routes. It is nothing in any unit."""


class Finder(NamedTuple):
    """The workspace of Dijkstra's algorithm, and the parts of a capacity state that it reads."""

    nodes: NDArray[Any]
    queue: NDArray[np.uint32]
    searches: NDArray[np.int64]
    groups: Indices
    """The risk groups of each primary link, padded with -1; no columns if there is one group."""
    links: NDArray[Any]
    load: Floats
    weight: Floats
    chance: Floats
    strain: Floats


def new_finder(nodes: int, capacity_state: CapacityState) -> Finder:
    """A workspace for so many nodes."""
    law = capacity_state.law
    return Finder(
        np.zeros(nodes, _NODE),
        np.zeros(nodes, np.uint32),
        np.zeros(1, np.int64),
        law.groups if len(law.strike) > 1 else np.zeros((0, 0), np.int32),
        capacity_state.usage.links,
        law.load,
        capacity_state.stairs.weight,
        law.chance,
        capacity_state.strain,
    )


@inner
def scatter(seed: int, index: int) -> float:
    """A number in [0, 1) that looks random and depends only on the arguments."""
    mixed = np.uint64(seed) + np.uint64(index) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return np.int64(mixed >> np.uint64(40)) / 16777216.0


@inner
def _added(link: Any, load: float, weight: float, strain: float) -> float:
    """About the energy that one more user adds to a link; exact for unit loads."""
    step = max(load, link.most_out) if strain > link.room else max(0.0, load - link.least_in)
    energy = link.price * ((1 - RAMP_SHARE) * step + RAMP_SHARE * load * weight * link.slope)
    return energy + _TINY if weight <= link.safe else math.inf


@inner
def find_route(
    mesh: Mesh,
    finder: Finder,
    routes: Indices,
    primary: int,
    bias: tuple[int, int, int, float],
    budget: float,
) -> bool:
    """Write the cheapest route that adds less than `budget` into an empty row, if there is one.

    `bias` is a link to avoid, a link to treat as paid for, a seed, and the noise on each link.
    The noise is a function of the seed, so that a larger budget finds the same route.
    """
    closed, opened, seed, noise = np.uint64(bias[0]), np.uint64(bias[1]), bias[2], bias[3]
    nodes, queue, links, groups = finder.nodes, finder.queue, finder.links, finder.groups
    source, target = mesh.tail[mesh.direct[primary]], mesh.head[mesh.direct[primary]]
    load, weight = finder.load[primary], finder.weight[primary]
    grouped = groups.shape[1] > 0
    # Every route ends on a link into the target, so the cheapest of those bounds what is to come.
    entry = math.inf
    for out in range(mesh.first[target], mesh.first[target + 1]):
        index = mesh.reverse[out]
        if index != closed:
            added = _added(links[index], load, weight, -math.inf if grouped else weight)
            entry = min(entry, added * _DISCOUNT if index == opened else added)
    finder.searches[0] += 1
    search, start = finder.searches[0], nodes[source]
    start.cost, start.seen, start.hops = 0.0, search, 0
    queue[0], waiting = source, 1
    best, last = budget * (1 + noise) + 2 * _TINY * routes.shape[1], to_index(-1)
    while waiting:
        # The bound keeps the frontier so small that scanning it beats a heap.
        place, cost = 0, nodes[queue[0]].cost
        for i in range(1, waiting):
            if nodes[queue[i]].cost < cost:
                place, cost = i, nodes[queue[i]].cost
        if cost + entry >= best:
            break
        node = queue[place]
        waiting -= 1
        queue[place] = queue[waiting]
        hops = nodes[node].hops + 1
        for index in range(mesh.first[node], mesh.first[node + 1]):
            strain = 0.0 if grouped else weight
            for i in range(groups.shape[1]):
                group = groups[primary, i]
                if group >= 0:
                    strain += finder.chance[group, primary] * finder.strain[index, group]
            added = _added(links[index], load, weight, strain)
            if index == opened:
                added *= _DISCOUNT
            if cost + added >= best or index == closed:
                continue
            reach = cost + added * (1 + noise * scatter(seed + (primary << 24), index))
            ahead = nodes[mesh.head[index]]
            if mesh.head[index] == target:
                if reach < best:
                    best, last = reach, to_index(index)
            elif reach + entry < best and hops < routes.shape[1]:
                if ahead.seen != search:
                    queue[waiting] = mesh.head[index]
                    waiting += 1
                elif reach >= ahead.cost:
                    continue
                ahead.cost, ahead.seen, ahead.by, ahead.hops = reach, search, index, hops
    if last < 0:
        return False
    for hop in range(nodes[mesh.tail[last]].hops, -1, -1):
        routes[primary, hop] = last
        last = nodes[mesh.tail[last]].by
    return True
