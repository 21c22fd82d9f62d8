"""Shortest routes, and all the routes that no cheaper one makes pointless."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Indices, Lists
from evaluators.connectivity.graph import links_by_node
from evaluators.protection.model import row
from metaheur.compilation.jit import inner, kernel

_GUIDED_PAIRS = 3
"""The pairs at one source from which a guide pays. It costs about two searches without one."""
_GUIDED_LINKS = 3
"""The mean number of barred links from which it pays. A search round one link is short anyway."""


class Roads(NamedTuple):
    """The network as the routing kernels walk it."""

    ends: Indices
    links_at: Lists


class Risks(NamedTuple):
    """Weights by link that bracket what a backup route loses.

    A route is no worse than another if its `high` total, times `slack`, is at most the other's
    `low` total.
    """

    high: Floats
    low: Floats
    slack: float = 1.0
    spread: float = -1.0
    """Unless negative, the totals are hazards to be turned into probabilities first, and a
    route's whole hazard exceeds its `low` total by no more than this."""


def new_roads(ends: Indices, nodes: int) -> Roads:
    """Index the links by node."""
    ends = np.array(ends, np.int32)
    return Roads(ends, links_by_node(ends, nodes))


@kernel
def shortest_tree(
    roads: Roads, root: int, weight: Floats, tie: Floats, goal: int, beyond: float
) -> tuple[Floats, Indices]:
    """Distances from `root`, and the link by which each node is reached (-1 for none).

    Equal routes are told apart by `tie`, then by the lower last link. An infinite weight bars a
    link. Past `beyond` times the distance of `goal` (-1 for none), distances are lower bounds.
    """
    return _guided_tree(roads, root, weight, tie, goal, beyond, np.zeros(len(roads.links_at.start)))


@kernel
def _guided_tree(
    roads: Roads, root: int, weight: Floats, tie: Floats, goal: int, beyond: float, ahead: Floats
) -> tuple[Floats, Indices]:
    """A* (Hart, Nilsson and Raphael, 1968), where `ahead` is less than each node's way to go."""
    nodes = len(roads.links_at.start) - 1
    distance, second = np.full(nodes, math.inf), np.full(nodes, math.inf)
    via, settled = np.full(nodes, -1, np.int32), np.zeros(nodes, np.bool_)
    distance[root] = second[root] = 0.0
    heap = [(0.0, 0.0, root)]
    while heap:
        node = heapq.heappop(heap)[2]
        if settled[node]:
            continue
        far, tied = distance[node], second[node]
        if goal >= 0 and settled[goal] and far >= beyond * distance[goal]:
            for other in range(nodes):
                distance[other] = min(distance[other], far)
            break
        settled[node] = True
        for link in row(roads.links_at, node):
            other = roads.ends[link, 0] + roads.ends[link, 1] - node
            if settled[other] or weight[link] == math.inf:
                continue
            offer = (far + weight[link], tied + tie[link], link)
            if offer < (distance[other], second[other], via[other]):
                distance[other], second[other], via[other] = offer
                heapq.heappush(heap, (offer[0] + ahead[other], offer[1], other))
    return distance, via


@kernel
def trace(ends: Indices, via: Indices, node: int) -> Indices:
    """The links from `node` to the root of a tree; none if it was not reached."""
    route, hops = np.empty(len(via), np.int32), 0
    while via[node] >= 0:
        route[hops] = via[node]
        node = ends[via[node], 0] + ends[via[node], 1] - node
        hops += 1
    return route[:hops].copy()


def shortest_route(roads: Roads, source: int, target: int, weight: Floats, tie: Floats) -> Indices:
    """The links from `source` to `target`; none if there is no way."""
    return trace(roads.ends, shortest_tree(roads, target, weight, tie, source, 0.0)[1], source)


def shortest_detours(
    roads: Roads, ends: Indices, barred: Lists, weight: Floats, tie: Floats
) -> list[Indices]:
    """For each pair of ends, the shortest route off its own barred links; empty for none.

    The distances from a source with nothing barred guide the searches of all its pairs.
    """
    routes, weight, starts = [ends[:0, 0]] * len(ends), weight.copy(), barred.start.tolist()
    nowhere = ahead = np.zeros(len(roads.links_at.start))
    counts, guided = np.bincount(ends[:, 0]), -1
    is_far = len(barred.items) >= _GUIDED_LINKS * len(ends)
    for (source, target), pair in sorted(zip(ends.tolist(), range(len(ends)), strict=True)):
        if source != guided:
            guided, ahead = source, nowhere
            if is_far and counts[source] >= _GUIDED_PAIRS:
                # A little too short, so that equal routes are told apart as without a guide.
                ahead = shortest_tree(roads, source, weight, tie, -1, 0.0)[0] * (1 - 1e-9)
        links = barred.items[starts[pair] : starts[pair + 1]]
        kept, weight[links] = weight[links], math.inf
        via = _guided_tree(roads, target, weight, tie, source, 0.0, ahead)[1]
        routes[pair], weight[links] = trace(roads.ends, via, source), kept
    return routes


@kernel
def worthwhile_routes(
    roads: Roads, source: int, target: int, cost: Floats, risks: Risks, max_labels: int
) -> tuple[Lists, bool]:
    """Routes in order of cost, and whether every other route is no better than a cheaper one.

    This is A* on cost that keeps a partial route only if none that reached the same node before
    it is surely as safe. An infinite cost bars a link.
    """
    cost_left = shortest_tree(roads, target, cost, risks.high, source, 2.0)[0]
    open_low = np.empty(len(cost))
    for i in range(len(cost)):  # np.where takes seconds to compile
        open_low[i] = risks.low[i] if cost[i] < math.inf else math.inf
    low_left = shortest_tree(roads, target, open_low, cost, source, 2.0)[0]
    safest = np.full(len(cost_left), math.inf)
    labels = [(source, -1, -1, 0.0, 0.0)]  # node, parent, link, cost, low total
    heap = [(cost_left[source], 0.0, 0)]
    start, links = [0], [0][:0]
    while heap and len(labels) < max_labels:
        _, high, label = heapq.heappop(heap)
        node, _, _, spent, low = labels[label]
        if _beaten(risks, safest[node], safest[target], low, low_left[node]):
            continue
        safest[node] = min(safest[node], high if risks.spread < 0 else -math.expm1(-high))
        if node == target:
            while label:
                links.append(labels[label][2])
                label = labels[label][1]
            start.append(len(links))
            continue
        for link in row(roads.links_at, node):
            other, lower = roads.ends[link, 0] + roads.ends[link, 1] - node, low + risks.low[link]
            if cost[link] == math.inf or _beaten(
                risks, safest[other], safest[target], lower, low_left[other]
            ):
                continue
            earlier = label
            while earlier >= 0 and labels[earlier][0] != other:
                earlier = labels[earlier][1]
            if earlier < 0:
                dearer = spent + cost[link]
                entry = (dearer + cost_left[other], high + risks.high[link], len(labels))
                heapq.heappush(heap, entry)
                labels.append((other, label, int(link), dearer, lower))
    bounds, items = np.empty(len(start), np.int32), np.empty(len(links), np.int32)
    for i in range(len(start)):
        bounds[i] = start[i]
        for j in range(start[max(i - 1, 0)], start[i]):  # each was collected from its target
            items[j] = links[start[i - 1] + start[i] - 1 - j]
    return Lists(bounds, items), len(heap) == 0


@inner
def _beaten(risks: Risks, here: float, whole: float, low: float, low_left: float) -> bool:
    """Whether the safest route to this node, or the safest whole one, is surely no worse."""
    at_least, in_the_end = low, low + low_left
    if risks.spread >= 0 and in_the_end > 0:
        if low > 0:
            at_least *= -math.expm1(-low - risks.spread) / (low + risks.spread)
        in_the_end *= -math.expm1(-in_the_end - risks.spread) / (in_the_end + risks.spread)
    # Equal sums may round apart, and a grid has exponentially many.
    slack = risks.slack * (1 - 1e-12)
    return here * slack <= at_least or whole * slack <= in_the_end
