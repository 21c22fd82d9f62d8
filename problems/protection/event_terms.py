"""A lower bound on each lightpath's unavailability under link protection with shocks.

List the events on the working route, then those on its candidate backups. Split the states by the
first two of them that happen. Within one class the lightpath is down at least as often as any one
of the links that those two events cut is left unrestored, and that chance depends on the link's
own option alone. So the bound is a sum of maxima of linear terms, and only states with three or
more events are undercounted. Where that takes too many terms, the classes go by the first event.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats
from evaluators.protection.model import cut_counts, hazards, row, totals
from evaluators.protection.threats import events_on
from metaheur.mip.linear import Model
from problems.protection.model.options import Catalogue

Numbers = NDArray[np.int64]
Mask = NDArray[np.bool_]

_MAX_PAIR_TERMS = 1_000_000
"""HiGHS seldom finishes the first relaxation of a larger model within a minute. Not measured."""


class Terms(NamedTuple):
    """Each term is a lightpath's `loss` if `option` is chosen.

    One that is `alone` always counts. Of the others, only the largest side of each group does. A
    side is one link's terms, and every lightpath in a group works over all the links of its sides.
    """

    path: Numbers
    option: Numbers
    loss: Floats
    alone: Mask
    side: Numbers
    group: Numbers
    """By side, in ascending order."""


def event_term_count(catalogue: Catalogue) -> float:
    """About how many terms the classes by first event have."""
    assets = catalogue.assets
    on_link = np.diff(catalogue.options.first) * np.diff(assets.threats.of_link.start)
    return float(totals(assets.paths.routes, on_link.astype(np.float64)).sum())


def event_terms(catalogue: Catalogue, paths: Sequence[int]) -> Terms:
    """The terms of these lightpaths, as probabilities."""
    Model().reserve(event_term_count(catalogue) * len(paths) / len(catalogue.assets.paths.traffic))
    splitter = _Splitter(catalogue)
    blocks = splitter.split(paths, pairs=True) or splitter.split(paths, pairs=False)
    none = np.zeros(0, np.int64)
    columns = zip((none, none, np.zeros(0), none), *blocks, strict=True)
    path, option, chance, group = map(np.concatenate, columns)
    links = len(catalogue.assets)
    number = np.unique(group, return_inverse=True)[1]
    sides, side = np.unique(number * links + catalogue.options.asset[option], return_inverse=True)
    return Terms(path, option, chance, group < 0, side, sides // links)


Block = tuple[Numbers, Numbers, Floats, Numbers]
"""Lightpaths, options, probabilities and groups. A term that is alone has group -1."""


class _Splitter:
    def __init__(self, catalogue: Catalogue) -> None:
        self.options, self.assets = catalogue.options, catalogue.assets
        self.threats = self.assets.threats
        self.met = events_on(self.threats, self.options.routes)
        self.hazard = hazards(self.threats.chance)
        self.numbers: dict[tuple[int, bytes], int] = {}

    def split(self, paths: Sequence[int], *, pairs: bool) -> list[Block]:
        """The terms, or none if those of `pairs` are too many."""
        blocks, count = [], 0
        for path in paths:
            for option, chance, group in self._classes(path, pairs):
                kept = chance > 0
                option, chance, group = option[kept], chance[kept], group[kept]
                blocks.append((np.full(len(option), path), option, chance, group))
                count += len(option)
                if pairs and count > _MAX_PAIR_TERMS:
                    return []
        return blocks

    def _classes(self, path: int, pairs: bool) -> Iterator[tuple[Numbers, Floats, Numbers]]:
        route, first = np.sort(row(self.assets.paths.routes, path)), self.options.first
        option = np.concatenate([np.arange(first[link], first[link + 1]) for link in route])
        place = np.arange(len(route)).repeat(np.diff(first)[route])
        events, cuts, defeats, fatal = self._events(route, option, place)
        chance, hazard = self.threats.chance[events], self.hazard[events]
        room, working = self._room(events), int(cuts.any(axis=0).sum())
        before = np.r_[1.0, np.cumprod(1 - chance)]
        # The chance that one of the events after each one cuts an option's backup.
        later = np.zeros(defeats.shape)
        later[:, :-1] = -np.expm1(-(defeats * hazard)[:, :0:-1].cumsum(axis=1)[:, ::-1])
        alone = np.zeros(len(option))
        number = np.array(
            [self._number(e, route[on]) for e, on in zip(events, cuts.T, strict=True)]
        )
        for e in range(working):
            own, opening = cuts[place, e], before[e] * chance[e]
            single = fatal[e] >= 0 or cuts[:, e].sum() == 1
            own = place == fatal[e] if fatal[e] >= 0 else own
            if fatal[e] >= 0 or not pairs:
                loss = opening * np.where(defeats[:, e], room[0, e], later[:, e] * room[1, e])
            else:
                # Past the working route, the classes of a single link add up to one.
                f = slice(e + 1, working if single else len(events))
                second = opening * np.r_[1.0, np.cumprod(1 - chance[f])]
                value = np.where(
                    defeats[:, [e]] | defeats[:, f], room[1, f], later[:, f] * room[2, f]
                )
                value *= second[:-1] * chance[f] * (own[:, None] | cuts[:, f][place])
                rows, columns = np.nonzero(value)
                ends = np.sort([np.full(len(rows), number[e]), number[f][columns]], axis=0)
                yield option[rows], value[rows, columns], ends[0] << 31 | ends[1]
                last = f.stop - 1
                rest = np.where(defeats[:, e], room[0, last], later[:, last] * room[1, last])
                loss = second[-1] * rest
            if single:
                alone += loss * own
            else:
                yield option, loss * own, np.full(len(option), number[e] << 31 | number[e])
        yield option, alone, np.full(len(option), -1)

    def _events(
        self, route: NDArray[np.int32], option: Numbers, place: Numbers
    ) -> tuple[Numbers, Mask, Mask, Numbers]:
        """The events that matter, with the places that they cut and the options that they defeat.

        First come those that are fatal at some place whatever its option, with that place.
        """
        cutting = [row(self.threats.of_link, link) for link in route]
        meeting = [row(self.met, each) for each in option]
        events = np.unique(np.concatenate([*cutting, *meeting]))
        cuts, defeats = (np.zeros((n, len(events)), np.bool_) for n in (len(route), len(option)))
        for table, lists in ((cuts, cutting), (defeats, meeting)):
            rows = np.arange(len(lists)).repeat(list(map(len, lists)))
            table[rows, np.searchsorted(events, np.concatenate(lists))] = True
        defeats[~defeats.any(axis=1)] = True  # no backup
        starts = np.searchsorted(place, np.arange(len(route)))
        always = cuts & np.logical_and.reduceat(defeats, starts, axis=0)
        fatal = np.where(always.any(axis=0), always.argmax(axis=0), -1)
        order = np.lexsort((~cuts.any(axis=0), fatal < 0))
        return events[order].astype(np.int64), cuts[:, order], defeats[:, order], fatal[order]

    def _room(self, events: Numbers) -> Floats:
        """Row `k`: the chance that `k + 1` events and all after each event fit `max_failures`."""
        most, room = self.assets.paths.max_failures, np.ones((3, len(events)))
        if not most:
            return room
        chance = self.threats.chance
        counts = cut_counts(np.delete(chance, events), most - 1)[:-1]
        for position in range(len(events) - 1, -1, -1):
            room[:, position] = [counts[: max(most - k, 0)].sum() for k in range(3)]
            happens = chance[events[position]]
            counts = counts * (1 - happens) + np.r_[0.0, counts[:-1]] * happens
        return room

    def _number(self, event: int, links: NDArray[np.int32]) -> int:
        """One number for an event on these links, so that lightpaths share their groups."""
        return self.numbers.setdefault((int(event), links.tobytes()), len(self.numbers))
