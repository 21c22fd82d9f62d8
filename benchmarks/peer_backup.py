"""Backup design for the peers: a route for each primary link, and the paper's random walk."""

from typing import Any

import numba
import numpy as np
from scipy.stats import binom

from benchmarks.peer_search import Genome
from metaheur.protocol import Design
from problems import Backup

MOST_HOPS = 8
"""Unlimited, most walks through 50 nodes would be far too long ever to be accepted."""
DESCENT_SWEEPS = 20


@numba.njit
def _capacity(routes: Any, covered: Any) -> int:
    users = np.zeros(len(routes), np.int64)
    for route in routes:
        for arc in route:
            if arc < 0:
                break
            users[arc] += 1
    return covered[users].sum()


@numba.njit
def _reroute(routes: Any, primary: int, first: Any, tails: Any, heads: Any) -> None:
    """Walk at random to nodes not yet visited, again and again until a walk arrives."""
    route, seen = routes[primary], np.zeros(len(first), np.bool_)
    while True:
        route[:], seen[:], node = -1, False, tails[primary]
        for hop in range(len(route)):
            seen[node], count = True, 0
            for arc in range(first[node], first[node + 1]):
                if not seen[heads[arc]]:
                    count += 1
                    if np.random.random() * count < 1:
                        route[hop] = arc
            if count == 0:
                break
            node = heads[route[hop]]
            if node == heads[primary]:
                return


@numba.njit
def _descend(routes: Any, covered: Any, first: Any, tails: Any, heads: Any) -> None:
    lowest = _capacity(routes, covered)
    for _ in range(DESCENT_SWEEPS * len(routes)):
        primary = np.random.randint(len(routes))
        before = routes[primary].copy()
        _reroute(routes, primary, first, tails, heads)
        capacity = _capacity(routes, covered)
        if capacity <= lowest:
            lowest = capacity
        else:
            for hop in range(len(before)):
                routes[primary, hop] = before[hop]


class Routes:
    """Unit loads, one failure probability and no parallel links. A row is padded with -1."""

    def __init__(self, problem: Backup) -> None:
        network = self.network = problem.network
        arcs = np.r_[network.ends, network.ends[:, ::-1]]
        order = np.argsort(arcs[:, 0], kind="stable")
        self.links = order % len(network.links)
        tails, heads = np.ascontiguousarray(arcs[order].T)
        self.mesh = np.searchsorted(tails, np.arange(len(network.nodes) + 1)), tails, heads
        failure = problem.instance.marginal[0]
        self.covered = binom.isf(problem.epsilon, np.arange(len(arcs) + 1), failure).astype(int)

    def start(self) -> Genome:
        """One-hop backup, improved by a short descent."""
        routes = np.full((len(self.links), MOST_HOPS), -1, np.int16)
        routes[:, 0] = np.arange(len(routes))
        _descend(routes, self.covered, *self.mesh)
        return routes

    def move(self, routes: Genome) -> None:
        _reroute(routes, int(np.random.random() * len(routes)), *self.mesh)

    def repair(self, routes: Genome) -> None:
        """Any mix of whole routes is feasible."""

    def energy(self, routes: Genome) -> float:
        return _capacity(routes, self.covered)

    def design(self, routes: Genome) -> Design:
        _, tails, heads = self.mesh
        entries = []
        for link, tail, route in zip(self.links, tails, routes, strict=True):
            path = [self.network.nodes[node].name for node in (tail, *heads[route[route >= 0]])]
            name = self.network.links[link].id
            entries.append({"link": name, "source": path[0], "target": path[-1], "path": path})
        return {"routes": entries}
