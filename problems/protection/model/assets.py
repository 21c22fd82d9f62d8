"""What can be protected: the links or the lightpaths, with the rules for their backups."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Indices, Lists, pack, transpose, unpack
from evaluators.failures.model import Failures, Shocks, independent
from evaluators.protection.events import new_tally
from evaluators.protection.exact import pair_failures, unavailabilities
from evaluators.protection.model import Backups, Lightpaths, hazards, row, sum_by, totals
from evaluators.protection.shock_sweep import new_shock_sweep, sweep_lightpaths
from evaluators.protection.threats import Threats, event_tally, new_threats, pairs_hit
from metaheur.errors import InputError, suggest
from problems.network import SECONDS_PER_YEAR, Network
from problems.protection.model.routing import Roads, shortest_detours, shortest_route
from problems.protection.model.traffic import Traffic, join

Route = tuple[int, ...]
Routes = dict[int, Route]
"""Backup routes as link indices, by the index of what they protect."""
ShockNames = dict[tuple[int, ...], list[str]]
"""What the user called the shocks on each set of links."""


class Assets:
    """The links under link protection, or the lightpaths under path protection."""

    shocks: Shocks | None = None
    shock_names: Mapping[tuple[int, ...], list[str]] = {}

    def __init__(
        self,
        network: Network,
        roads: Roads,
        traffic: Traffic,
        *,
        failures: Failures,
        prices: Floats,
        by_link: bool,
        max_failures: int,
        shock_names: Mapping[tuple[int, ...], list[str]],
    ) -> None:
        """`prices` are those of one Gbit/s of spare capacity on each link."""
        self.network, self.roads, self.traffic, self.prices = network, roads, traffic, prices
        exposure = traffic.rate * traffic.weight * SECONDS_PER_YEAR
        failure = np.array(failures.link, np.float64)
        if max_failures >= len(failure) + len(failures.shocks.chance):
            max_failures = 0
        self.paths = Lightpaths(failure, traffic.routes, exposure, by_link, max_failures)
        self.hazard = hazards(failure)
        """Of each link being down, for whatever reason."""
        if len(failures.shocks.chance):
            self.shocks, self.shock_names = failures.shocks, shock_names
            self.hazard = totals(self.threats.of_link, hazards(self.threats.chance))
        links = len(failure)
        self.users = transpose(traffic.routes, links)
        """The lightpaths that work over each link."""
        if by_link:
            self.kind, self.ends = "link", roads.ends
            self.ids = [link.id for link in network.links]
            self.guarded = Lists(*(np.arange(n, dtype=np.int32) for n in (links + 1, links)))
            self.rate, self.exposure = self.on_links(traffic.rate), self.on_links(exposure)
        else:
            self.kind, self.ends, self.ids = "lightpath", traffic.ends, list(traffic.ids)
            self.guarded, self.rate, self.exposure = traffic.routes, traffic.rate, exposure
        self._index = {name: index for index, name in enumerate(self.ids)}

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def failures(self) -> Failures:
        """Every way in which the links fail."""
        alone = independent(self.paths.failure)
        return alone._replace(shocks=self.shocks) if self.shocks else alone

    def with_failures(self, failures: Failures) -> "Assets":
        """The same assets under another failure model."""
        return Assets(
            self.network,
            self.roads,
            self.traffic,
            failures=failures,
            prices=self.prices,
            by_link=self.paths.by_link,
            max_failures=self.paths.max_failures,
            shock_names=self.shock_names,
        )

    @cached_property
    def threats(self) -> Threats:
        """The links' own failures and the shocks, as one list of events."""
        return new_threats(self.paths, self.shocks)

    @property
    def marginal(self) -> Floats:
        """The probability that each link is down."""
        return -np.expm1(-self.hazard) if self.shocks else self.paths.failure

    def unavailabilities(self, backups: Backups) -> tuple[Floats, Floats]:
        """Each lightpath's unavailability, and by how much it may be too low."""
        if not self.shocks:
            return unavailabilities(self.paths, backups)
        if self.paths.by_link:
            return sweep_lightpaths(self.paths, backups, new_shock_sweep(self.paths, self.threats))
        routes = join([row(backups.routes, option) for option in backups.chosen.tolist()])
        down = self.down_together(np.arange(len(self), dtype=np.int32), routes)
        return down, np.zeros(len(down))

    def down_together(self, owner: Indices, routes: Lists) -> Floats:
        """For each route, the probability that it is down together with the asset `owner`."""
        if not self.shocks:
            tally = new_tally(self.paths)
            return pair_failures(self.paths.failure, tally, self.guarded, owner, routes)
        tally = event_tally(self.paths, self.threats)
        return pairs_hit(self.threats, tally, self.guarded, owner, routes)

    def on_links(self, by_lightpath: Floats) -> Floats:
        """Sum a figure over the lightpaths that work over each link."""
        routes = self.traffic.routes
        return sum_by(routes.items, by_lightpath.repeat(np.diff(routes.start)), len(self.prices))

    def avoiding(self, asset: int, weights: Floats) -> Floats:
        """Link weights that bar a backup from what it protects."""
        weights = weights.copy()
        weights[row(self.guarded, asset)] = math.inf
        return weights

    def best_route(self, asset: int, weights: Floats, ties: Floats) -> Indices:
        """The backup with the least weight; empty if there is none."""
        source, target = self.ends[asset].tolist()
        return shortest_route(self.roads, source, target, self.avoiding(asset, weights), ties)

    def cheapest(self, asset: int) -> Route:
        """The cheapest backup; empty if there is none."""
        return tuple(self.best_route(asset, self.prices, self.hazard).tolist())

    @property
    def protectable(self) -> NDArray[np.bool_]:
        """Whether each asset can have a backup."""
        return np.diff(self.safest.start) > 0

    @cached_property
    def safest(self) -> Lists:
        """Each asset's most available backup if links failed independently; empty for none."""
        return join(shortest_detours(self.roads, self.ends, self.guarded, self.hazard, self.prices))

    def safest_routes(self) -> list[Route]:
        """The same, one by one."""
        return list(map(tuple, unpack(self.safest)))

    def cheapest_routes(self) -> list[Route]:
        """Each asset's cheapest backup; empty for none."""
        routes = shortest_detours(self.roads, self.ends, self.guarded, self.prices, self.hazard)
        return [tuple(route.tolist()) for route in routes]

    def cost(self, routes: Routes) -> float:
        """The price of the spare capacity along these backups."""
        return math.fsum(self.rate[list(routes)] * totals(pack([*routes.values()]), self.prices))

    def backups(self, routes: Routes) -> Backups:
        """The routes as the evaluators take them."""
        lists = pack([routes.get(asset, ()) for asset in range(len(self))])
        return Backups(lists, np.arange(len(self), dtype=np.int32))

    def index(self, name: str, place: str) -> int:
        """The asset with this id."""
        if name not in self._index:
            scheme = "link" if self.paths.by_link else "path"
            raise InputError(
                f"{place}: there is no {self.kind} {name!r}, and the scheme is {scheme}. "
                f"{suggest(str(name), self.ids)}"
            )
        return self._index[name]

    def named(self, routes: Routes) -> dict[str, list[str]]:
        """The routes in the user's names."""
        links = self.network.links
        return {self.ids[i]: [links[link].id for link in routes[i]] for i in sorted(routes)}

    def parse(self, backups: Any, place: str) -> Routes:
        """Check backups that are given by name."""
        if not isinstance(backups, Mapping):
            raise InputError(
                f"{place}: no table of backups; give each {self.kind} id its list of link ids."
            )
        routes = {}
        for name, links in backups.items():
            asset, where = self.index(name, place), f"{place}, backup of {name!r}"
            if isinstance(links, str):  # as a flag gives them
                links = [link.strip() for link in links.split(",")]
            if not isinstance(links, list | tuple) or not all(isinstance(k, str) for k in links):
                raise InputError(f'{where}: {links!r} is no route; list link ids, as ["L1", "L2"].')
            if links:
                indices = [self.network.link_index(link, where) for link in links]
                routes[asset] = self._in_order(asset, indices, where)
        return routes

    def _in_order(self, asset: int, links: list[int], place: str) -> tuple[int, ...]:
        """The links from the asset's source to its target, if they make a backup for it."""
        for link in set(links).intersection(row(self.guarded, asset).tolist()):
            raise InputError(
                f"{place}: it uses {self.network.links[link].id!r}, which it must protect; "
                "route it over other links."
            )
        source, target = self.ends[asset].tolist()
        at: dict[int, list[tuple[int, int]]] = {}
        for link, (here, there) in zip(links, self.roads.ends[links].tolist(), strict=True):
            at.setdefault(here, []).append((link, there))
            at.setdefault(there, []).append((link, here))
        route, node = [-1], source
        while len(onward := [hop for hop in at.pop(node, ()) if hop[0] != route[-1]]) == 1:
            link, node = onward[0]
            route.append(link)
        if node != target or onward or len(route) - 1 != len(links):
            names = self.network.nodes[source].name, self.network.nodes[target].name
            raise InputError(
                f"{place}: the links are no path from {names[0]!r} to {names[1]!r}; "
                "list those of one path, with no gap or loop."
            )
        return tuple(route[1:])
