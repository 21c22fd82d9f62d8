"""The best that one lightpath can have under link protection, whatever that costs the others.

Giving each link its most available backup is nearly the best, but two backups that fail together
can serve a lightpath better than two that fail apart. So this is a depth-first branch and bound
over the backups of the lightpath's links, in the order of its route. The links decided so far give
their exact unavailability. Each later link adds at least the states in which it is the first one
cut, and its best backup for that case is down.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Indices, Lists, pack
from evaluators.protection.model import Backups, row
from evaluators.protection.shock_sweep import new_shock_sweep, sweep_lightpaths
from evaluators.protection.threats import event_tally, pairs_hit
from problems.protection.model.assets import Assets, Route, Routes
from problems.protection.model.finder import RouteFinder

_TRIALS = 40_000
"""The sweeps that all lightpaths share, which take a second or two."""
_TRIALS_EACH = 4000
"""The most for one lightpath, so that a long one leaves some for the rest."""


class Reach(NamedTuple):
    """The least unavailability of a lightpath lies from `bound` to `found`."""

    bound: float
    found: float
    routes: Routes
    """Backups that give it `found`."""


class LinkSweeps:
    """The unavailability of any list of working links."""

    def __init__(self, assets: Assets) -> None:
        self.paths = assets.paths
        self.sweep = new_shock_sweep(assets.paths, assets.threats)

    def down(self, links: Indices, backups: Backups) -> float:
        """The probability that one of these links is unrestored, never too high."""
        routes = Lists(np.array([0, len(links)], np.int32), links)
        alone = self.paths._replace(routes=routes, traffic=np.ones(1))
        return float(sweep_lightpaths(alone, backups, self.sweep)[0][0])


class Reacher:
    """Searches that share an allowance of work."""

    def __init__(self, assets: Assets, existing: Routes, searches: int) -> None:
        self.assets, self.existing, self.trials = assets, existing, _TRIALS
        self.finder, self.sweeps = RouteFinder(assets, searches), LinkSweeps(assets)

    def reach(self, path: int, known: Routes, found: float, enough: float) -> Reach:
        """Improve on the `known` backups, which give `found`, until that is low `enough`."""
        links = row(self.assets.paths.routes, path)
        offers, complete = self._offers(path, known, found)
        first = np.cumsum([0, *map(len, offers)])
        listed = [route for own in offers for route in own]
        backups = Backups(pack(listed), np.zeros(len(self.assets), np.int32))
        least = [self._least_when_first(links, place, own) for place, own in enumerate(offers)]
        rest = np.r_[np.cumsum(least[::-1])[::-1], 0.0]
        stop, best = max(self.trials - _TRIALS_EACH, 0), known
        waiting: list[tuple[float, tuple[int, ...]]] = [(float(rest[0]), ())]
        while waiting and found > enough and self.trials > stop:
            bound, picks = waiting.pop()
            if bound >= found * (1 - 1e-12):
                continue
            if len(picks) == len(links):
                found, best = (
                    bound,
                    dict(zip(links.tolist(), (listed[i] for i in picks), strict=True)),
                )
                continue
            depth, children = len(picks) + 1, []
            for pick in range(first[depth - 1], first[depth]):
                backups.chosen[links[:depth]] = (*picks, pick)
                down = self.sweeps.down(links[:depth], backups)
                children.append((down + float(rest[depth]), (*picks, pick)))
            self.trials -= len(children)
            waiting += sorted(children, reverse=True)
        bound = min([found, *(bound for bound, _ in waiting)]) if complete else 0.0
        return Reach(bound, found, {link: best.get(link, ()) for link in links.tolist()})

    def _offers(self, path: int, known: Routes, ceiling: float) -> tuple[list[list[Route]], bool]:
        """For each link of a lightpath, the backups that may be its best; and if that is all."""
        offers, complete, riders = [], True, self.finder.riders([path])
        for link in row(self.assets.paths.routes, path).tolist():
            own = [known.get(link, ())]
            if own[0] and link not in self.existing:
                front = self.finder.prove(link, riders, ceiling=ceiling, free=True)
                own, complete = own + front.routes, complete and front.complete
            offers.append(list(dict.fromkeys(own)))
        return offers, complete

    def _least_when_first(self, links: Indices, place: int, routes: list[Route]) -> float:
        assets, threats = self.assets, self.assets.threats
        earlier = list({e for link in links[:place] for e in row(threats.of_link, link).tolist()})
        chance = threats.chance.copy()
        intact, chance[earlier] = math.prod((1 - chance[earlier]).tolist()), 0.0
        tally, owner = event_tally(assets.paths, threats), np.full(len(routes), links[place])
        down = pairs_hit(
            threats._replace(chance=chance), tally, assets.guarded, owner, pack(routes)
        )
        return intact * float(down.min())
