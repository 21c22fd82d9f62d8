"""Every asset's options in flat arrays, with what each costs and loses."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Indices, Lists, pack
from evaluators.protection.model import Backups, cut_counts, hazards, row, totals
from metaheur.compilation.jit import kernel
from metaheur.protocol import Solution
from problems.protection.model.assets import Assets, Routes
from problems.protection.model.candidates import Candidates, shared_traffic
from problems.protection.model.overlaps import NoOverlaps, ShockOverlaps, shock_overlaps

_AUDITED_EVENTS = 3000
"""The most events that the sweeps after one move may visit on working links, for each move that is
made to be scored exactly. Such sweeps take about a millisecond."""


class Options(NamedTuple):
    """A solution holds one option's index for each asset."""

    first: Indices
    """Asset `i` has the options `first[i]` to `first[i + 1]`: as it stands, then with its most
    available backup, then with the others."""
    asset: Indices
    routes: Lists
    cost: Floats
    loss: Floats
    """The traffic lost while the asset is down without a working backup."""
    partners: Lists
    """The links whose cut defeats this option and hits some of the same lightpaths."""
    overlap: Floats
    """By partner: the loss that is counted twice if the partner's option is defeated in turn."""
    shocks: NoOverlaps | ShockOverlaps


class Catalogue:
    """The options of a problem, whatever its budget."""

    def __init__(self, assets: Assets, existing: Routes, candidates: Candidates) -> None:
        self.assets = assets
        routes, self.complete = candidates
        self._listed = [(i, r) for i, own in enumerate(routes) for r in (existing.get(i, ()), *own)]
        self._first = np.cumsum([0, *(len(own) + 1 for own in routes)], dtype=np.int32)
        self.options = self._price()

    @property
    def separable(self) -> bool:
        """Whether a design loses the sum of its options' losses."""
        paths = self.assets.paths
        return not paths.by_link or (paths.max_failures == 1 and not self.assets.shocks)

    @property
    def pairwise(self) -> bool:
        """Whether a design loses that sum less the overlaps."""
        return self.separable or (self.assets.paths.max_failures == 2 and not self.assets.shocks)

    @cached_property
    def estimated(self) -> bool:
        """Whether exact scores are too slow for the search, so that only its finalists get one."""
        assets, routes = self.assets, self.assets.paths.routes
        if self.separable or not assets.shocks:
            return False
        events = totals(routes, np.diff(assets.threats.of_link.start).astype(np.float64))
        return bool(events @ np.diff(routes.start) > _AUDITED_EVENTS * len(assets))

    def routes(self, solution: Solution) -> Routes:
        """The backups of a solution."""
        return dict(pair for option in solution.tolist() if (pair := self._listed[option])[1])

    def backups(self, solution: Solution) -> Backups:
        """The same for the evaluators."""
        return Backups(self.options.routes, solution)

    def solution(self, routes: Routes) -> Solution:
        """The options with these routes.

        A route that is no candidate joins the end of the list, where no move draws from, so
        that later runs are as they would have been.
        """
        index = {pair: option for option, pair in enumerate(self._listed)}
        pairs = [(asset, routes.get(asset, ())) for asset in range(len(self.assets))]
        if foreign := [pair for pair in pairs if pair not in index]:
            index.update((pair, option) for option, pair in enumerate(foreign, len(self._listed)))
            self._listed += foreign
            self.options = self._price()
        return np.array([index[pair] for pair in pairs], np.int32)

    def _price(self) -> Options:
        assets, paths = self.assets, self.assets.paths
        asset = np.array([pair[0] for pair in self._listed], np.int32)
        routes = pack([pair[1] for pair in self._listed])
        cost = assets.rate[asset] * totals(routes, assets.prices)
        cost[self._first[:-1]] = 0.0
        down = assets.down_together(asset, routes)
        partners, overlap = Lists(np.zeros(len(asset) + 1, np.int32), asset[:0].copy()), np.zeros(0)
        if paths.by_link and paths.max_failures != 1:
            traffic, chance = _pair_weights(assets)
            partners, overlap = _overlaps(
                paths.routes, assets.users, traffic, chance, asset, routes
            )
        loss = assets.exposure[asset] * down
        shocks: NoOverlaps | ShockOverlaps = NoOverlaps()
        if paths.by_link and assets.shocks:
            shocks = shock_overlaps(assets, asset, routes)
        return Options(self._first, asset, routes, cost, loss, partners, overlap, shocks)


def _pair_weights(assets: Assets) -> tuple[Floats, Floats]:
    """Figures such that two links overlap by their `chance`s times the `traffic` they share.

    That is exact for states with two cuts. With more it counts some overlaps twice, so a
    lightpath's traffic is scaled down until one backup alone gains about what it really does.
    """
    paths = assets.paths
    events = assets.threats.chance if assets.shocks else paths.failure
    if paths.max_failures == 2:
        return paths.traffic * np.exp(-hazards(events).sum()), np.expm1(assets.hazard)
    hazard = np.maximum(totals(paths.routes, assets.hazard), 1e-300)
    others = np.maximum(hazard * (1 - 1 / np.diff(paths.routes.start)), 1e-300)
    traffic = paths.traffic * -np.expm1(-others) / others
    if paths.max_failures:
        traffic *= cut_counts(events, paths.max_failures - 2)[:-1].sum()
    return traffic, assets.marginal


@kernel
def _overlaps(
    working: Lists, users: Lists, traffic: Floats, chance: Floats, asset: Indices, routes: Lists
) -> tuple[Lists, Floats]:
    start = np.zeros(len(asset) + 1, np.int32)
    partners, overlap, shared = start[:0].copy(), np.zeros(0), np.zeros(0)
    for filling in (False, True):
        partners, overlap = np.zeros(start[-1], np.int32), np.zeros(start[-1])
        count = 0
        for option in range(len(asset)):
            link, route = asset[option], row(routes, option)
            if option == 0 or link != asset[option - 1]:
                shared = shared_traffic(working, users, traffic, link)
            for i in range(len(route) or len(chance)):
                other = route[i] if len(route) else i
                if other != link and shared[other] > 0:
                    if filling:
                        partners[count] = other
                        overlap[count] = shared[other] * chance[link] * chance[other]
                    count += 1
            start[option + 1] = count
    return Lists(start, partners), overlap
