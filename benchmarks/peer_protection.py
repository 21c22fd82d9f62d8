"""Protection for the peers: each link or lightpath picks one of a few backup routes, or none."""

from typing import Any

import networkx as nx
import numba
import numpy as np

from benchmarks.peer_search import Genome
from benchmarks.peer_traffic import PRICED_UNIT, cable_graph, links_along, working_path
from metaheur.protocol import Design
from problems import Protection

BLENDS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
"""How far a candidate route weighs failures against length."""


@numba.njit
def _loss(choice: Any, down: Any, first: Any, assets: Any, rates: Any) -> float:
    """Exact for paths. For links it takes the backups along a lightpath as independent."""
    total = 0.0
    for path in range(len(rates)):
        up = 1.0
        for asset in assets[first[path] : first[path + 1]]:
            up *= 1 - down[asset, choice[asset]]
        total += rates[path] * (1 - up)
    return total


@numba.njit
def _repair(choice: Any, cost: Any, worth: Any, budget: float) -> None:
    """Drop the poorest buy of three drawn at random, until the budget holds."""
    spent = 0.0
    for asset in range(len(choice)):
        spent += cost[asset, choice[asset]]
    while spent > budget:
        bought = np.flatnonzero(choice)
        poorest = np.random.choice(bought)
        for _ in range(2):
            other = np.random.choice(bought)
            if worth[other, choice[other]] < worth[poorest, choice[poorest]]:
                poorest = other
        spent -= cost[poorest, choice[poorest]]
        choice[poorest] = 0


@numba.njit
def _move(choice: Any, counts: Any, cost: Any, worth: Any, budget: float) -> None:
    for _ in range(np.random.randint(1, 3)):
        asset = np.random.randint(len(choice))
        if counts[asset] > 1:
            choice[asset] = (choice[asset] + np.random.randint(1, counts[asset])) % counts[asset]
    _repair(choice, cost, worth, budget)


class Backups:
    """All states, unit weights and the default price. Option 0 is no backup."""

    def __init__(self, problem: Protection) -> None:
        network, self.budget = problem.network, problem.budget
        self.network, self.graph = network, cable_graph(network)
        self.lengths, self.failures = network.lengths(), network.failures()
        working = [links_along(self.graph, working_path(self.graph, d)) for d in network.demands]
        self.rates = np.array([demand.rate for demand in network.demands])
        if problem.scheme == "link":
            self.assets, relied_on = network.links, working
            guarded = [[link] for link in range(len(network.links))]
        else:
            self.assets, guarded = network.demands, working
            relied_on = [[path] for path in range(len(working))]
        self.first = np.cumsum([0, *map(len, relied_on)])
        self.relied_on = np.concatenate(relied_on)
        self.routes = [self._candidates(*pair) for pair in zip(self.assets, guarded, strict=True)]
        self.counts = np.array([len(own) for own in self.routes])
        self._price(guarded)

    def start(self) -> Genome:
        """Buy by the loss saved for the money, with a little noise."""
        choice, spent = np.zeros(len(self.assets), np.int64), 0.0
        noisy = self.worth * np.random.uniform(1, 1.2, (len(choice), 1))
        for asset, option in np.argwhere(noisy > 0)[np.argsort(-noisy[noisy > 0])].tolist():
            extra = self.cost[asset, option] - self.cost[asset, choice[asset]]
            if not choice[asset] and spent + extra <= self.budget:
                choice[asset], spent = option, spent + extra
        return choice

    def move(self, choice: Genome) -> None:
        _move(choice, self.counts, self.cost, self.worth, self.budget)

    def repair(self, choice: Genome) -> None:
        _repair(choice, self.cost, self.worth, self.budget)

    def energy(self, choice: Genome) -> float:
        return _loss(choice, self.down, self.first, self.relied_on, self.rates)

    def design(self, choice: Genome) -> Design:
        chosen = zip(self.assets, self.routes, choice, strict=True)
        ids = [link.id for link in self.network.links]
        return {"backups": {a.id: [ids[link] for link in own[i]] for a, own, i in chosen if i}}

    def _candidates(self, asset: Any, guarded: list[int]) -> list[list[int]]:
        """No backup, then routes from the cheapest to the most available."""
        routes: list[list[int]] = [[]]
        lengths, failures = self.lengths / self.lengths.mean(), self.failures / self.failures.mean()
        for blend in BLENDS:
            weights = ((1 - blend) * lengths + blend * failures).tolist()

            def weight(_: str, __: str, edge: Any, weights: Any = weights) -> float | None:
                return None if edge["number"] in guarded else weights[edge["number"]]

            try:
                path = nx.shortest_path(self.graph, asset.source, asset.target, weight)
            except nx.NetworkXNoPath:
                break
            if (route := links_along(self.graph, path)) not in routes:
                routes.append(route)
        return routes

    def _price(self, guarded: list[list[int]]) -> None:
        carried = np.bincount(self.relied_on, self.rates.repeat(np.diff(self.first)), len(guarded))
        self.cost, self.down = np.zeros((2, len(guarded), self.counts.max()))
        for asset, own in enumerate(self.routes):
            self.down[asset] = 1 - np.prod(1 - self.failures[guarded[asset]])
            for option, route in enumerate(own[1:], 1):
                self.down[asset, option] *= 1 - np.prod(1 - self.failures[route])
                self.cost[asset, option] = carried[asset] * self.lengths[route].sum() / PRICED_UNIT
        saved = carried[:, None] * (self.down[:, :1] - self.down)
        self.worth = saved / np.maximum(self.cost, 1e-300)
