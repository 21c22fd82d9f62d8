"""The backup routes that no cheaper one makes pointless, when links fail together.

This is label setting as in Martins (1984), ordered by cost as in A*. A route's loss is no sum along
its links, since a shock counts once however many of them it cuts. So partial routes are compared
by the events that they have met. That can take exponential time, and the quick form of the search
compares only their losses so far, which proves nothing.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Indices, Lists
from evaluators.protection.model import row
from evaluators.protection.threats import Threats
from metaheur.compilation.jit import inner, kernel
from problems.protection.model.dominance import APART, UNAVOIDABLE, Scale, Stakes, no_worse, risk
from problems.protection.model.routing import Roads, shortest_tree

_NODE, _PARENT, _LINK, _EARLIER = range(4)
_COST, _SHARED, _OTHER, _RISK = range(4)


class Limits(NamedTuple):
    """Where a search gives up, and what it leaves out."""

    labels: int
    steps: int
    routes: int
    ceiling: float
    """Routes that are down with what they protect more often than this are not wanted."""
    slack: float
    """0 to prove. Otherwise drop a partial route unless it is safer than the others by so much."""


class _Labels(NamedTuple):
    """Partial routes. Those kept at one node are chained by _EARLIER."""

    place: Indices
    weight: Floats
    marks: NDArray[np.int64]
    """By role and event: the `clock` when it was last met."""
    met: Indices
    """By role: the events of the rival (0), and those of the route in hand (1)."""
    size: Indices
    clock: NDArray[np.int64]
    """By role, and last the steps taken."""


@kernel
def undominated_routes(
    roads: Roads,
    threats: Threats,
    scale: Scale,
    stakes: Stakes,
    ends: Indices,
    cost: Floats,
    limits: Limits,
) -> tuple[Lists, bool, int]:
    """Routes in order of cost, whether the search finished, and its steps.

    An infinite cost bars a link. A search that proves leaves out no route that is cheaper than
    the last one found, unless one found is no dearer and no worse.
    """
    source, target, events = int(np.int64(ends[0])), int(np.int64(ends[1])), len(scale.weight)
    cost_left = shortest_tree(roads, target, cost, cost, source, 2.0)[0]
    size = limits.labels + len(cost)
    labels = _Labels(
        np.empty((size, 4), np.int32),
        np.empty((size, 4)),
        np.zeros((2, events), np.int64),
        np.zeros((2, events), np.int32),
        np.zeros(2, np.int32),
        np.zeros(3, np.int64),
    )
    place, weight = labels.place, labels.weight
    place[0, :], weight[0, :] = -1, 0.0
    place[0, _NODE] = source
    newest, safest = np.full(len(cost_left), -1, np.int32), np.full(len(cost_left), math.inf)
    visited, left = np.full(len(cost_left), -1, np.int32), stakes.left[0]
    forced = -math.expm1(-stakes.sums[UNAVOIDABLE])
    heap, found, made, best = [(cost_left[source], 0.0, 0)], [0][:0], 1, -1
    while heap and made < limits.labels and labels.clock[2] < limits.steps:
        _, at_least, label = heapq.heappop(heap)
        node, so_far = place[label, _NODE], weight[label, _RISK]
        if _outdone(limits.slack, safest[node], safest[target], so_far, at_least):
            continue
        _meet(labels, threats, label, 1)
        if not limits.slack and _dominated(labels, threats, scale, stakes, label, newest, best):
            continue
        place[label, _EARLIER], newest[node] = newest[node], label
        if node == target:
            best = label if so_far < safest[node] else best
            found.append(label)
        safest[node] = min(safest[node], so_far)
        if len(found) == limits.routes:
            break
        earlier = label
        while earlier >= 0:
            visited[place[earlier, _NODE]], earlier = label, place[earlier, _PARENT]
        for link in row(roads.links_at, node):
            other = roads.ends[link, 0] + roads.ends[link, 1] - node
            if node == target or cost[link] == math.inf or visited[other] == label:
                continue
            _extend(labels, threats, stakes, label, link, made)
            shared, others = weight[made, _SHARED], weight[made, _OTHER]
            so_far = risk(scale, stakes, shared, others)
            at_least = risk(scale, stakes, shared, others + left[other])
            if forced + (1 - forced) * at_least > limits.ceiling or _outdone(
                limits.slack, safest[other], safest[target], so_far, at_least
            ):
                continue
            place[made, _NODE], weight[made, _RISK] = other, so_far
            weight[made, _COST] = weight[label, _COST] + cost[link]
            heapq.heappush(heap, (weight[made, _COST] + cost_left[other], at_least, made))
            made += 1
    start = np.zeros(len(found) + 1, np.int32)
    for i, label in enumerate(found):
        start[i + 1] = start[i]
        while label:
            start[i + 1], label = start[i + 1] + 1, place[label, _PARENT]
    items = np.zeros(start[-1], np.int32)
    for i, label in enumerate(found):
        for hop in range(start[i + 1] - 1, start[i] - 1, -1):
            items[hop], label = place[label, _LINK], place[label, _PARENT]
    return Lists(start, items), len(heap) == 0, labels.clock[2]


@inner
def _outdone(slack: float, here: float, whole: float, so_far: float, at_least: float) -> bool:
    """The quick rule: whether a route to this node, or a whole one, has lost no more."""
    slack *= 1 - 1e-12
    return slack > 0 and (here * slack <= so_far or whole * slack <= at_least)


@inner
def _extend(
    labels: _Labels, threats: Threats, stakes: Stakes, label: int, link: int, new: int
) -> None:
    """Add a link to the route in hand."""
    weight = labels.weight
    labels.place[new, _PARENT], labels.place[new, _LINK] = label, link
    weight[new, _SHARED], weight[new, _OTHER] = weight[label, _SHARED], weight[label, _OTHER]
    for event in row(threats.of_link, link):
        if labels.marks[1, event] != labels.clock[1]:
            weight[new, _SHARED if stakes.shared[event] else _OTHER] += stakes.high[event]
    labels.clock[2] += 20


@inner
def _meet(labels: _Labels, threats: Threats, label: int, role: int) -> None:
    """List and mark the events of a partial route."""
    labels.clock[role] += 1
    count, now = 0, labels.clock[role]
    while label:
        events = row(threats.of_link, labels.place[label, _LINK])
        for event in events:
            if labels.marks[role, event] != now:
                labels.marks[role, event], labels.met[role, count] = now, event
                count += 1
        labels.clock[2] += len(events) + 2
        label = labels.place[label, _PARENT]
    labels.size[role] = count


@inner
def _dominated(
    labels: _Labels,
    threats: Threats,
    scale: Scale,
    stakes: Stakes,
    label: int,
    newest: Indices,
    best: int,
) -> bool:
    """Whether the safest whole route, or one kept at this node, is no worse however it goes on."""
    node = labels.place[label, _NODE]
    arrived = best >= 0 and labels.place[best, _NODE] == node
    if best >= 0 and _beats(labels, threats, scale, stakes, best, node, arrived):
        return True
    rival, most = newest[node], labels.weight[label, _RISK] * (1 + 1e-9)
    while rival >= 0:
        if labels.weight[rival, _RISK] <= most and _beats(
            labels, threats, scale, stakes, rival, node, arrived
        ):
            return True
        rival = labels.place[rival, _EARLIER]
        labels.clock[2] += 1
    return False


@inner
def _beats(
    labels: _Labels,
    threats: Threats,
    scale: Scale,
    stakes: Stakes,
    rival: int,
    node: int,
    arrived: bool,
) -> bool:
    """Whether `rival` is surely no worse than the route in hand, which has reached `node`."""
    _meet(labels, threats, rival, 0)
    marks, clock = labels.marks, labels.clock
    # A rival at the same node goes on by the same links, which may meet a wide shock again.
    alongside = labels.place[rival, _NODE] == node and not arrived
    shared = other = sure = doubtful = 0.0
    for event in labels.met[0, : labels.size[0]]:
        if marks[1, event] != clock[1]:
            shared += stakes.high[event] * stakes.shared[event]
            other += stakes.high[event] * (1 - stakes.shared[event])
    for event in stakes.on_guarded:
        if marks[0, event] != clock[0] and marks[1, event] != clock[1]:
            doubtful += stakes.high[event] * stakes.riding[event]
            sure += stakes.high[event] * (1 - stakes.riding[event])
    first, least = (shared, other), sure if arrived else stakes.sums[APART]
    clock[2] += len(stakes.on_guarded)
    for group in range(len(stakes.low)):
        shared, other = 0.0, 0.0 if alongside or arrived else stakes.left[group, node]
        for event in labels.met[1, : labels.size[1]]:
            if marks[0, event] != clock[0] and (stakes.passed[event] or not alongside):
                shared += stakes.low[group, event] * stakes.shared[event]
                other += stakes.low[group, event] * (1 - stakes.shared[event])
        clock[2] += labels.size[1] + 30
        # The rest of the route takes in some of the shared events; the extremes cover all cases.
        for free in (sure, least):
            if not no_worse(scale, stakes.exact, first, (shared, other), free, doubtful):
                return False
    return True
