"""The independent events that cut links: each link's own failure, and shocks.

This is the common-shock model of Marshall and Olkin (1967). A route is up when none of the events
that touch it has happened. Two routes are both down when an event that they share happens, or else
one of each route's own. Summing those two cases subtracts nothing, so tiny values stay precise.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Indices, Lists, pack, transpose, unpack
from evaluators.failures.model import Shocks
from evaluators.jit import kernel
from evaluators.protection.events import Tally, begin, conclude, new_tally, require_cut, require_up
from evaluators.protection.model import Lightpaths, row


class Threats(NamedTuple):
    """The events of a network. Event `i` is the own failure of link `i`, and shocks follow."""

    chance: Floats
    hits: Lists
    """By event: the links that it cuts, in ascending order."""
    of_link: Lists
    """By link: the events that cut it, in ascending order."""


def new_threats(paths: Lightpaths, shocks: Shocks | None = None) -> Threats:
    """The own failures of these lightpaths' links, and the `shocks`.

    Shocks on the same links become one event, unless `max_failures` must count them apart.
    """
    chances, hits = paths.failure.tolist(), [[link] for link in range(len(paths.failure))]
    known: dict[tuple[int, ...], int] = {}
    listed = zip(shocks.chance.tolist(), unpack(shocks.hits), strict=True) if shocks else ()
    for chance, links in listed:
        key = tuple(sorted(set(links)))
        if key in known and not paths.max_failures:
            chances[known[key]] += (1 - chances[known[key]]) * chance
        elif key and chance:
            known[key] = len(hits)
            chances.append(chance)
            hits.append(list(key))
    lists = pack(hits)
    return Threats(np.array(chances, np.float64), lists, transpose(lists, len(paths.failure)))


def event_tally(paths: Lightpaths, threats: Threats) -> Tally:
    """Room to work out a probability over all the events."""
    return new_tally(paths._replace(failure=threats.chance))


@kernel
def events_on(threats: Threats, routes: Lists) -> Lists:
    """The events that cut each route, each once."""
    start, items = np.zeros(len(routes.start), np.int32), np.zeros(0, np.int32)
    for filling in (False, True):
        items, count = np.zeros(start[-1], np.int32), 0
        last = np.full(len(threats.chance), -1, np.int32)
        for route in range(len(start) - 1):
            for link in row(routes, route):
                for event in row(threats.of_link, link):
                    if last[event] != route:
                        last[event] = route
                        if filling:
                            items[count] = event
                        count += 1
            start[route + 1] = count
    return Lists(start, items)


@kernel
def pairs_hit(
    threats: Threats, tally: Tally, guarded: Lists, owner: Indices, routes: Lists
) -> Floats:
    """For each backup route, the probability that it is down with `guarded[owner[route]]`."""
    chance, found = threats.chance, np.zeros(len(owner))
    last = np.full(len(chance), -1, np.int32)
    shared, working = np.zeros(len(chance), np.int32), np.zeros(len(chance), np.int32)
    backup = np.zeros(len(chance), np.int32)
    for i in range(len(owner)):
        on_both = on_working = on_backup = 0
        for link in row(routes, i):
            for event in row(threats.of_link, link):
                if last[event] != 2 * i:
                    last[event], backup[on_backup] = 2 * i, event
                    on_backup += 1
        for link in row(guarded, owner[i]):
            for event in row(threats.of_link, link):
                if last[event] == 2 * i:
                    shared[on_both] = event
                    on_both += 1
                elif last[event] < 2 * i:
                    working[on_working] = event
                    on_working += 1
                last[event] = 2 * i + 1
        if on_both:
            begin(tally)
            require_cut(chance, tally, shared[:on_both])
            found[i] = conclude(chance, tally)
        begin(tally)
        require_up(chance, tally, shared[:on_both])
        require_cut(chance, tally, working[:on_working])
        require_cut(chance, tally, backup[:on_backup])
        found[i] += conclude(chance, tally)
    return found
