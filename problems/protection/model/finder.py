"""Backup routes under shocks or for availability targets: proved where that is quick enough."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, pack, unpack
from evaluators.protection.model import cut_counts, hazards, row
from problems.protection.model.assets import Assets, Route
from problems.protection.model.candidates import (
    COARSER,
    Candidates,
    allowance,
    find_candidates,
    thin,
)
from problems.protection.model.dominance import Riders, Scale, Stakes, weigh
from problems.protection.model.haste import Haste
from problems.protection.model.labelling import Limits, undominated_routes
from problems.protection.model.traffic import join

_STEPS = 300_000_000
"""The events that all proofs together may look at, which takes about a second."""
_STEPS_EACH = 100_000
"""With very many searches, each adds so many: about what a search takes that proves nothing."""
_HEADSTART = 20
"""How many times its even share of those steps one proof may take. Not measured."""
_LABELS = 200_000
"""The partial routes of one proof, which take 10 MB."""
_MAX_STAKES = 2_000_000
"""The most lightpaths times events for which a link's backups are compared on each lightpath."""

_ALONE = Riders(pack([]), np.zeros(0), np.zeros(0, np.int32))


class Front(NamedTuple):
    """Some backups of one link or lightpath, in order of cost."""

    routes: list[Route]
    down: Floats
    """The chance that each is down together with what it protects."""
    complete: bool
    """Whether every other route is no better than one of these."""


class RouteFinder:
    """Searches that share an allowance of steps, so that a network too large gives up early."""

    def __init__(self, assets: Assets, searches: int) -> None:
        self.assets, self.steps = assets, max(_STEPS, _STEPS_EACH * searches)
        self.steps_each = _HEADSTART * self.steps // max(searches, 1)
        self.labels, self.most = allowance(searches)
        self.scale = _scale(assets.threats.chance, assets.paths.max_failures)

    def prove(
        self,
        asset: int,
        riders: Riders = _ALONE,
        *,
        ceiling: float = math.inf,
        routes: int = -1,
        free: bool = False,
    ) -> Front:
        """Up to so many `routes`, such that none cheaper than the last is wrongly left out.

        Those down more often than `ceiling` may be left out. `free` takes no account of cost.
        """
        stakes = riders.group.max(initial=0) * len(self.scale.weight)
        if self.steps <= 0 or stakes > _MAX_STAKES:
            return Front([], np.zeros(0), False)
        steps = min(self.steps, self.steps_each)
        ceiling = math.inf if self.scale.max_failures else ceiling * (1 + 1e-9)
        limits = Limits(_LABELS, steps, routes, ceiling, 0.0)
        found, complete, taken = self._search(asset, self._weigh(asset, riders), limits, free)
        self.steps -= taken
        return self._front(asset, found, complete)

    def guess(self, asset: int, *, spread: bool = True) -> Front:
        """The cheapest route, a safe one, and with `spread` those between. Nothing is proved."""
        stakes, found = self._weigh(asset, _ALONE), list[Route]()
        quick = Limits(self.labels, _STEPS, -1, math.inf, 1.0)
        for slack in COARSER if spread else ():
            found, finished, _ = self._search(asset, stakes, quick._replace(slack=slack), False)
            if finished:
                break
        if not found:
            found = [self.assets.cheapest(asset)]
        found += self._search(asset, stakes, quick._replace(labels=_LABELS), True)[0]
        found.sort(key=lambda route: self.assets.prices[list(route)].sum())
        return self._front(asset, list(dict.fromkeys(found)), False)

    def listed(self, front: Front) -> tuple[list[Route], bool]:
        """Not too many of these routes, the most available first; and whether they are complete."""
        if not front.routes:
            return [], front.complete
        fits = len(front.routes) <= self.most
        kept = range(len(front.routes)) if fits else thin(front.down, self.most).tolist()
        safest = int(np.flatnonzero(front.down <= front.down.min() * (1 + 1e-12))[0])
        return [front.routes[i] for i in dict.fromkeys([safest, *kept])], front.complete and fits

    def riders(self, paths: Sequence[int], traffic: Floats | None = None) -> Riders:
        """Lightpaths whose losses add up by `traffic`, or without it count one by one."""
        routes = join([row(self.assets.paths.routes, path) for path in paths])
        if traffic is None:
            return Riders(routes, np.ones(len(paths)), np.arange(len(paths), dtype=np.int32))
        return Riders(routes, traffic / traffic.sum(), np.zeros(len(paths), np.int32))

    def _weigh(self, asset: int, riders: Riders) -> Stakes:
        assets = self.assets
        guarded = row(assets.guarded, asset)
        return weigh(assets.roads, assets.threats, self.scale, assets.ends[asset], guarded, riders)

    def _search(
        self, asset: int, stakes: Stakes, limits: Limits, free: bool
    ) -> tuple[list[Route], bool, int]:
        assets = self.assets
        cost = assets.avoiding(asset, assets.prices * (not free))
        found, finished, steps = undominated_routes(
            assets.roads, assets.threats, self.scale, stakes, assets.ends[asset], cost, limits
        )
        return list(map(tuple, unpack(found))), finished, steps

    def _front(self, asset: int, routes: list[Route], complete: bool) -> Front:
        owner = np.full(len(routes), asset, np.int32)
        return Front(routes, self.assets.down_together(owner, pack(routes)), complete)


class RouteLists:
    """The candidates for the least loss, which hold for any budget and any backups in place."""

    def __init__(self, assets: Assets) -> None:
        self.assets = assets
        self._whole: Candidates | None = None

    def candidates(self, skipped: Collection[int], haste: Haste | None = None) -> Candidates:
        """Backups for every asset that has traffic to lose, except the `skipped`."""
        if not self.assets.shocks:
            return find_candidates(self.assets, skipped, haste)
        routes, complete = self._listed(haste or Haste())
        exposed = (self.assets.exposure > 0).tolist()
        kept = [own if exposed[i] and i not in skipped else [] for i, own in enumerate(routes)]
        return Candidates(kept, complete)

    def safest(self) -> list[Route]:
        """Each asset's most available backup found; empty if there is none."""
        if not self.assets.shocks:
            return self.assets.safest_routes()
        return [next(iter(own), ()) for own in self._listed(Haste()).routes]

    def _listed(self, haste: Haste) -> Candidates:
        """The routes under shocks. They are kept unless they were listed in haste."""
        if self._whole is not None:
            return self._whole
        assets, paths = self.assets, self.assets.paths
        wanted = np.flatnonzero(assets.protectable).tolist()
        finder, complete = RouteFinder(assets, len(wanted)), True
        routes: list[list[Route]] = [[] for _ in range(len(assets))]
        quickest = assets.safest_routes()
        for asset in wanted:
            if haste.skips(asset):
                routes[asset], complete = [quickest[asset]], False
                continue
            if not assets.exposure[asset]:
                routes[asset] = finder.listed(finder.guess(asset, spread=False))[0]
                continue
            riders = _ALONE
            if complete and paths.by_link:
                users = row(assets.users, asset)
                users = users[paths.traffic[users] > 0]
                riders = finder.riders(users.tolist(), paths.traffic[users])
            if not complete or not (front := finder.prove(asset, riders)).complete:
                front = finder.guess(asset)
            routes[asset], complete = finder.listed(front)
        listed = Candidates(routes, complete)
        self._whole = None if haste.skipped else listed
        return listed


def _scale(chance: Floats, most: int) -> Scale:
    if not most:
        return Scale(hazards(chance), 0, 1.0, 1.0)
    within = cut_counts(chance, most).cumsum()
    alone, paired = (
        min(float(within[max(k, 0)]) / float(within[0]), 1e100) if within[0] else 1e100
        for k in (most - 1, most - 2)
    )
    return Scale(np.expm1(hazards(chance)), most, alone, paired)
