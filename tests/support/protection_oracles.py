"""Small protection instances, and brute-force answers that use none of the product's code."""

import itertools
import math
import random
from pathlib import Path

import networkx as nx
import numpy as np

CASES = Path(__file__).parents[2] / "examples" / "cases"
YEAR = 31_536_000


def all_states(failure, most=None):
    """Every state as a row of cut flags, with its probability."""
    failure = np.array(failure)
    cut = np.array(list(itertools.product((False, True), repeat=len(failure))))
    if most:
        cut = cut[cut.sum(axis=1) <= most]
    return cut, np.where(cut, failure, 1 - failure).prod(axis=1)


def unavailabilities(states, routes, backups, by_link):
    """Sum each lightpath's failing states. `backups` maps an index to a list of links."""
    cut, chance = states

    def down(links):
        return cut[:, list(links)].any(axis=1) if len(links) else True

    found = []
    for path, route in enumerate(routes):
        if by_link:
            failed = np.any([cut[:, k] & down(backups.get(k, ())) for k in route], axis=0)
        else:
            failed = down(route) & down(backups.get(path, ()))
        found.append(chance[failed].sum())
    return np.array(found)


class Instance:
    """A random connected network with unequal links, rates, weights and working routes."""

    def __init__(self, seed, *, nodes=5, links=7, demands=5, worst=0.2):
        rng = random.Random(seed)
        pairs = [(rng.randrange(node), node) for node in range(1, nodes)]
        others = sorted(set(itertools.combinations(range(nodes), 2)) - set(pairs))
        self.pairs = pairs + rng.sample(others, links - len(pairs))
        self.graph = nx.Graph([(a, b, {"index": k}) for k, (a, b) in enumerate(self.pairs)])
        self.length = [rng.randrange(1, 9) * 100 for _ in self.pairs]
        self.failure = [worst * rng.random() ** 2 for _ in self.pairs]
        self.stops = [
            rng.choice(list(nx.all_simple_paths(self.graph, *rng.sample(range(nodes), 2))))
            for _ in range(demands)
        ]
        self.routes = [self.links_along(stops) for stops in self.stops]
        self.rate = [rng.choice((2.5, 10, 40)) for _ in self.routes]
        self.weight = [rng.choice((1, 1, 3)) for _ in self.routes]

    def links_along(self, stops):
        return [self.graph.edges[hop]["index"] for hop in itertools.pairwise(stops)]

    def choices(self, by_link):
        """For each link or lightpath, every (backup, cost), beginning with none."""
        ends = self.pairs if by_link else [(stops[0], stops[-1]) for stops in self.stops]
        found = []
        for asset, pair in enumerate(ends):
            guarded = {asset} if by_link else set(self.routes[asset])
            users = [p for p, route in enumerate(self.routes) if asset in route]
            rate = sum(self.rate[p] for p in users) if by_link else self.rate[asset]
            routes = map(self.links_along, nx.all_simple_paths(self.graph, *pair))
            free = [route for route in routes if guarded.isdisjoint(route)]
            found.append([(r, rate * sum(self.length[k] for k in r) / 1e4) for r in [[], *free]])
        return found

    def loss(self, states, backups, by_link):
        down = unavailabilities(states, self.routes, backups, by_link)
        return YEAR * float(down @ np.multiply(self.rate, self.weight))

    def designs(self, by_link, most):
        """The cost and loss of every design, over every route."""
        states = all_states(self.failure, most)
        return [
            (
                math.fsum(cost for _, cost in picks),
                self.loss(states, {i: route for i, (route, _) in enumerate(picks)}, by_link),
            )
            for picks in itertools.product(*self.choices(by_link))
        ]

    def problem(self, **options):
        from problems.network import Demand, Link, Network, Node
        from problems.protection.problem import Protection

        links = tuple(
            Link(id=f"L{k}", source=str(a), target=str(b), length=length, failure=failure)
            for k, ((a, b), length, failure) in enumerate(
                zip(self.pairs, self.length, self.failure, strict=True)
            )
        )
        nodes = tuple(Node(name=str(node)) for node in sorted(self.graph))
        demands = [
            Demand(
                id=f"D{p}",
                source=str(stops[0]),
                target=str(stops[-1]),
                rate=self.rate[p],
                weight=self.weight[p],
                route=tuple(map(str, stops)),
            )
            for p, stops in enumerate(self.stops)
        ]
        return Protection(
            Network(name="random", nodes=nodes, links=links), demands=demands, **options
        )


def network1(**options):
    """Network 1 of Vajanapoom and Tipper."""
    from problems.protection.problem import Protection

    folder = CASES / "networks"
    return Protection(folder / "network1.csv", demands=folder / "network1-demands.csv", **options)
