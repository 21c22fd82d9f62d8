"""What can be protected: the links or the lightpaths, with the rules for their backups."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from evaluators.arrays import Floats, Indices, Lists, transpose
from evaluators.protection.model import Backups, Lightpaths, hazards, row, sum_by
from metaheur.errors import InputError, suggest
from problems.network import SECONDS_PER_YEAR, Network
from problems.protection.model.routing import Roads, shortest_route
from problems.protection.model.traffic import Traffic, join

Routes = dict[int, tuple[int, ...]]
"""Backup routes as link indices, by the index of what they protect."""


class Assets:
    """The links under link protection, or the lightpaths under path protection."""

    def __init__(
        self,
        network: Network,
        roads: Roads,
        traffic: Traffic,
        *,
        failure: Floats,
        prices: Floats,
        by_link: bool,
        max_failures: int,
    ) -> None:
        """`prices` are those of one Gbit/s of spare capacity on each link."""
        self.network, self.roads, self.traffic, self.prices = network, roads, traffic, prices
        exposure = traffic.rate * traffic.weight * SECONDS_PER_YEAR
        self.paths = Lightpaths(failure, traffic.routes, exposure, by_link, max_failures)
        self.hazard = hazards(failure)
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

    @cached_property
    def safest(self) -> Lists:
        """The most available backup of each asset; empty if it is unprotectable."""
        return join([self.best_route(i, self.hazard, self.prices) for i in range(len(self))])

    def cost(self, routes: Routes) -> float:
        """The price of the spare capacity along these backups."""
        return math.fsum(self.rate[i] * self.prices[list(r)].sum() for i, r in routes.items())

    def backups(self, routes: Routes) -> Backups:
        """The routes as the evaluators take them."""
        lists = join([routes.get(asset, ()) for asset in range(len(self))])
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
