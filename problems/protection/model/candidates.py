"""The backup routes worth considering: where they are few enough, provably all of them.

A route is left out only if a listed one costs no more and loses no more traffic, whatever else
is protected. A lightpath's backup has a loss of its own, so those left are a Pareto front. What a
link's backup loses depends on the other backups, so it is bracketed: at most the backup's whole
unavailability, and at least that of its links which the same lightpaths do not work over.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Lists
from evaluators.protection.model import cut_counts, row, totals
from metaheur.compilation.jit import kernel
from problems.protection.model.assets import Assets
from problems.protection.model.haste import Haste
from problems.protection.model.routing import Risks, worthwhile_routes

_LABELS = 4_000_000
_ROUTES = 40_000
"""What all the assets share: partial routes to explore, and routes to keep. The limits aim at
about a second of listing, and at a knapsack that HiGHS can hold; neither was tuned."""
COARSER = (1.0, 0.98, 0.9, 0.6)
"""The slacks to fall back on, which drop a route unless it is safer by so much."""


class Candidates(NamedTuple):
    """The routes of each asset, the most available one first."""

    routes: list[list[tuple[int, ...]]]
    complete: bool
    """Whether some optimum over all routes uses only these."""


def find_candidates(
    assets: Assets, skipped: Collection[int], haste: Haste | None = None
) -> Candidates:
    """List backups for every asset that has traffic to lose, except the `skipped`.

    The links must fail independently.
    """
    wanted = [
        asset
        for asset in np.flatnonzero(
            np.minimum(assets.exposure, np.diff(assets.safest.start))
        ).tolist()
        if asset not in skipped
    ]
    labels, most = allowance(len(wanted))
    bracket, complete = _Bracket(assets), True
    routes: list[list[tuple[int, ...]]] = [[] for _ in range(len(assets))]
    safest = assets.safest_routes()
    for asset in wanted:
        if haste and haste.skips(asset):
            routes[asset], complete = [safest[asset]], False
            continue
        source, target = assets.ends[asset].tolist()
        cost = assets.avoiding(asset, assets.prices)
        if complete:
            found, complete = worthwhile_routes(
                assets.roads, source, target, cost, bracket.of(asset), labels
            )
        for slack in () if complete else COARSER:
            plain = Risks(assets.hazard, assets.hazard, slack)
            found, finished = worthwhile_routes(assets.roads, source, target, cost, plain, labels)
            if finished:
                break
        kept = np.arange(len(found.start) - 1)
        if len(kept) > most:
            kept, complete = thin(totals(found, assets.hazard), most), False
        listed = [row(assets.safest, asset), *(row(found, index) for index in kept.tolist())]
        if not len(kept):
            listed.append(assets.best_route(asset, assets.prices, assets.hazard))
        routes[asset] = list(dict.fromkeys(tuple(route.tolist()) for route in listed))
    return Candidates(routes, complete)


def allowance(assets: int) -> tuple[int, int]:
    """The partial routes to explore, and the routes to keep, for each of so many assets."""
    assets = max(assets, 1)
    return min(max(_LABELS // assets, 2000), 200_000), min(max(_ROUTES // assets, 12), 500)


def thin(risk: Floats, most: int) -> np.ndarray:
    """Evenly spaced routes among those that are safer than every cheaper one."""
    front = np.flatnonzero(risk < np.r_[np.inf, np.minimum.accumulate(risk)[:-1]])
    return front[np.unique(np.linspace(0, len(front) - 1, most).round().astype(int))]


@kernel
def shared_traffic(routes: Lists, users: Lists, traffic: Floats, link: int) -> Floats:
    """For each link, the traffic that works over both it and `link`."""
    shared = np.zeros(len(users.start) - 1)
    for path in row(users, link):
        for other in row(routes, path):
            shared[other] += traffic[path]
    return shared


class _Bracket:
    """The weights that bound the loss of each asset's backups."""

    def __init__(self, assets: Assets) -> None:
        self.assets, paths = assets, assets.paths
        self.weights, self.traffic, self.slack = assets.hazard, paths.traffic, 1.0
        if paths.max_failures == 1:  # one cut never takes a backup down with what it protects
            self.weights = np.zeros_like(assets.hazard)
        elif paths.max_failures:
            # A state with two cuts is as likely as the product of their odds. Those with more
            # add at most the share by which this slack exceeds 1.
            self.weights = np.expm1(assets.hazard)
            counts = cut_counts(paths.failure, paths.max_failures - 2)
            if paths.max_failures > 2:
                self.slack = float(max(counts[:-1].sum() / counts[0], 1)) if counts[0] else 1e300
        elif paths.by_link:  # count a lightpath only while its other working links are up
            self.traffic = paths.traffic * np.exp(-totals(paths.routes, assets.hazard))

    def of(self, asset: int) -> Risks:
        assets, paths = self.assets, self.assets.paths
        if not paths.by_link:
            return Risks(self.weights, self.weights, self.slack)
        shared = shared_traffic(paths.routes, assets.users, self.traffic, asset)
        whole, shared[asset] = max(shared[asset], 1e-300), 0.0
        low = self.weights * (1 - shared / whole)
        if paths.max_failures:
            return Risks(self.weights, low, self.slack)
        slack = float(assets.exposure[asset]) / (float(whole) * np.exp(assets.hazard[asset]).item())
        return Risks(self.weights, low, min(slack, 1e300), float(self.weights @ shared / whole))
