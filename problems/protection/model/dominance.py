"""When one backup route is surely no worse than another, though links fail together.

Events on both routes cancel. Of the rest, a *shared* event also cuts what is protected, so it
loses traffic alone. Any other event loses traffic only while what is protected is cut by something
else. That gives an upper bound on what the first route's own events add to the loss, and a lower
bound for the second's. A link's backup is blamed for an event only on lightpaths whose other
links are up, so the comparison holds whatever else is protected.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices, Lists
from evaluators.protection.model import row
from evaluators.protection.threats import Threats
from metaheur.compilation.jit import inner, kernel
from problems.protection.model.routing import Roads, shortest_tree

_ROUNDING = 1e-12
"""Equal sums may round apart by this share, and a grid has exponentially many."""


class Riders(NamedTuple):
    """The lightpaths over a link. A route must be no worse for each `group` of them."""

    routes: Lists
    share: Floats
    """Of its group's traffic."""
    group: Indices


class Scale(NamedTuple):
    """What each event weighs: its hazard, or under `max_failures` its odds."""

    weight: Floats
    max_failures: int
    alone: float
    """Under that limit: by what factor further events can raise the chance of one event."""
    paired: float
    """The same for two."""


class Stakes(NamedTuple):
    """What each event means for the backups of one link or lightpath."""

    high: Floats
    """By event: its weight, or 0 if it is shared and no backup can avoid it."""
    low: Floats
    """By group and event: the part of that weight which is surely lost."""
    shared: Flags
    riding: Flags
    """By event: whether it cuts another link of the riders."""
    passed: Flags
    """By event: whether a route that has met it can never meet it again."""
    on_guarded: Indices
    left: Floats
    """By group and node: the `low` weight that the rest of a route must add."""
    sums: Floats
    """The weight of the unavoidable events, the shared ones, and those that no backup meets."""
    exact: bool
    """Whether nothing else that is protected matters, as for a lightpath's backup."""


UNAVOIDABLE, SHARED, APART = range(3)


@kernel
def weigh(
    roads: Roads,
    threats: Threats,
    scale: Scale,
    ends: Indices,
    guarded: Indices,
    riders: Riders,
) -> Stakes:
    """The stakes of the backups between two `ends` that avoid the links `guarded`."""
    count, links, nodes = len(scale.weight), len(roads.ends), len(roads.links_at.start) - 1
    groups = riders.group[-1] + 1 if len(riders.group) else 1
    barred, degree = np.zeros(links, np.uint8), np.zeros(nodes, np.int32)
    for link in guarded:
        barred[link] = 1
    for link in range(links):
        for node in roads.ends[link]:
            degree[node] += 1 - barred[link]
    high, sums, home = scale.weight.copy(), np.zeros(3), np.full(count, -1, np.int32)
    shared, passed = np.zeros(count, np.uint8), np.zeros(count, np.uint8)
    on_guarded, listed, out_of_reach = np.zeros(count, np.int32), 0, np.zeros(count, np.uint8)
    for event in range(count):
        hits, opened, one = row(threats.hits, event), 0, -1
        for link in hits:
            shared[event] |= barred[link]
            if not barred[link]:
                opened, one = opened + 1, link
        if shared[event]:
            on_guarded[listed], out_of_reach[event] = event, not opened
            listed += 1
        if opened == 1:
            home[event] = one
        for node in roads.ends[max(one, 0)]:
            if opened > 1 and opened == degree[node] == _open_at(roads, hits, barred, node):
                home[event] = links + node
        passed[event] = home[event] >= 0
        for node in ends:
            if opened >= degree[node] and _open_at(roads, hits, barred, node) == degree[node]:
                sums[UNAVOIDABLE] += high[event] * shared[event]
                high[event] *= 1 - shared[event]
    low, riding = _surely_lost(threats, scale, high, barred, riders, groups)
    for event in on_guarded[:listed]:
        sums[SHARED] += high[event]
        sums[APART] += high[event] * out_of_reach[event] * (1 - riding[event])
    left, own, steps = np.zeros((groups, nodes)), np.zeros(links + nodes), np.zeros(links)
    for group in range(groups):
        own[:] = 0.0
        for event in range(count):
            if home[event] >= 0 and not shared[event]:
                own[home[event]] += low[group, event]
        for link in range(links):
            at_ends = own[links + roads.ends[link, 0]] + own[links + roads.ends[link, 1]]
            steps[link] = math.inf if barred[link] else own[link] + at_ends / 2
        far = shortest_tree(
            roads, int(np.int64(ends[1])), steps, steps, int(np.int64(ends[0])), 2.0
        )[0]
        for node in range(nodes):
            left[group, node] = max(far[node] * (1 - _ROUNDING) - own[links + node] / 2, 0.0)
    exact = not len(riders.group)
    return Stakes(high, low, shared, riding, passed, on_guarded[:listed].copy(), left, sums, exact)


@inner
def _open_at(roads: Roads, links: Indices, barred: Flags, node: int) -> int:
    """How many of these links a backup could take at `node`."""
    count = 0
    for link in links:
        count += not barred[link] and (roads.ends[link, 0] == node or roads.ends[link, 1] == node)
    return count


@kernel
def _surely_lost(
    threats: Threats, scale: Scale, high: Floats, barred: Flags, riders: Riders, groups: int
) -> tuple[Floats, Flags]:
    """Each event's weight on the riders that it does not cut elsewhere, and nothing else does."""
    low, riding = np.zeros((groups, len(high))), np.zeros(len(high), np.uint8)
    whole, last = np.zeros(groups), np.full(len(high), -1, np.int32)
    met = np.zeros(len(high), np.int32)
    for rider in range(len(riders.group)):
        count, hazard = 0, 0.0
        for link in row(riders.routes, rider):
            for event in row(threats.of_link, link):
                if not barred[link] and last[event] != rider:
                    last[event], met[count], riding[event] = rider, event, 1
                    count, hazard = count + 1, hazard + high[event]
        share = riders.share[rider] * (1.0 if scale.max_failures else math.exp(-hazard))
        whole[riders.group[rider]] += share
        for event in met[:count]:
            low[riders.group[rider], event] += share * (1 + _ROUNDING)
    for group in range(groups):
        for event in range(len(high)):
            share = whole[group] - low[group, event] if len(riders.group) else 1.0
            low[group, event] = high[event] * max(share, 0.0)
    return low, riding


@inner
def no_worse(
    scale: Scale,
    exact: bool,
    first: tuple[float, float],
    second: tuple[float, float],
    sure: float,
    doubtful: float,
) -> bool:
    """Compare the weights (shared, other) of the events that two routes do not have in common.

    Events on neither route cut what is protected with the weight `sure`, and with the further
    weight `doubtful` when they may bring the lightpath down anyway.
    """
    if scale.max_failures:
        high, low = first[0] * scale.alone, second[0]
        if scale.max_failures > 1:
            high, low = high + first[1] * (sure + doubtful) * scale.paired, low + second[1] * sure
    else:
        high = _odds(first, -math.expm1(-sure - doubtful))
        cut = -math.expm1(-sure)
        low = _odds(second, cut) if exact else second[0] + second[1] * cut
    return high * (1 - _ROUNDING) <= low


@inner
def _odds(weights: tuple[float, float], cut: float) -> float:
    """The chance that these events lose traffic, over the chance that none of them happens."""
    return math.expm1(weights[0]) * math.exp(weights[1]) + math.expm1(weights[1]) * cut


@inner
def risk(scale: Scale, stakes: Stakes, shared: float, other: float) -> float:
    """The chance that a route is down with what it protects, if nothing unavoidable happens.

    Under `max_failures` it is only near that.
    """
    if scale.max_failures == 1:
        return shared
    cut = -math.expm1(-max(stakes.sums[SHARED] - shared - _ROUNDING * shared, stakes.sums[APART]))
    return -math.expm1(-shared) - math.exp(-shared) * cut * math.expm1(-other)
