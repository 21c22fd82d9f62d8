"""Small protection instances, and brute-force answers that use none of the product's code."""

import itertools
import random
from pathlib import Path

import networkx as nx
import numpy as np

CASES = Path(__file__).parents[2] / "examples" / "cases"
YEAR = 31_536_000


def all_states(failure, most=None, shocks=()):
    """Every set of cut links as a row of flags, with its probability. A shock is (links, chance).

    With `most`, only the states in which at most so many cuts and shocks happen count.
    """
    masks, law = np.arange(1 << len(failure)), np.zeros(((most or 0) + 1, 1 << len(failure)))
    law[0, 0] = 1.0
    for links, chance in [*(([link], p) for link, p in enumerate(failure)), *shocks]:
        after = masks | sum(1 << link for link in set(links))
        moved = np.array([np.bincount(after, chance * part, len(masks)) for part in law])
        law *= 1 - chance
        law[bool(most) :] += moved[: most or None]
    cut = masks[:, None] >> np.arange(len(failure)) & 1 == 1
    kept = cut.sum(axis=1) <= (most if most and not shocks else len(failure))
    return cut[kept], law.sum(axis=0)[kept]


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
        self.shocks, self.groups, self.node_failure = [], {}, {}
        self.protected = {}
        self.availability = [None] * demands

    def states(self, most=None):
        stars = [
            ([k for k, pair in enumerate(self.pairs) if node in pair], chance)
            for node, chance in self.node_failure.items()
        ]
        return all_states(self.failure, most, [*self.shocks, *self.groups.values(), *stars])

    def backups_of(self, design):
        """A result's backups by index."""
        return {int(name[1:]): [int(k[1:]) for k in r] for name, r in design["backups"].items()}

    def links_along(self, stops):
        return [self.graph.edges[hop]["index"] for hop in itertools.pairwise(stops)]

    def choices(self, by_link):
        """For each link or lightpath, every (backup, cost), from none or the one in place."""
        ends = self.pairs if by_link else [(stops[0], stops[-1]) for stops in self.stops]
        found = []
        for asset, pair in enumerate(ends):
            guarded = {asset} if by_link else set(self.routes[asset])
            users = [p for p, route in enumerate(self.routes) if asset in route]
            rate = sum(self.rate[p] for p in users) if by_link else self.rate[asset]
            routes = map(self.links_along, nx.all_simple_paths(self.graph, *pair))
            free = [route for route in routes if guarded.isdisjoint(route)]
            found.append([(r, rate * sum(self.length[k] for k in r) / 1e4) for r in [[], *free]])
        for asset, route in self.protected.items():
            found[asset] = [(route, 0.0)]
        return found

    def loss(self, states, backups, by_link):
        down = unavailabilities(states, self.routes, backups, by_link)
        return YEAR * float(down @ np.multiply(self.rate, self.weight))

    def designs(self, by_link, most):
        """The cost and loss of every design, over every route."""
        costs, down = self.outcomes(by_link, most)
        losses = YEAR * down @ np.multiply(self.rate, self.weight)
        return list(zip(costs.tolist(), losses.tolist(), strict=True))

    def outcomes(self, by_link, most):
        """The cost of every design, and each lightpath's unavailability under it."""
        cut, chance = self.states(most)
        costs, down = np.zeros(1), np.zeros((1, len(self.routes), len(chance)), bool)
        for asset, own in enumerate(self.choices(by_link)):
            guarded = [asset] if by_link else self.routes[asset]
            users = [asset in r if by_link else p == asset for p, r in enumerate(self.routes)]
            spoilt = [cut[:, r].any(axis=1) | (not r) for r, _ in own]
            failing = (cut[:, guarded].any(axis=1) & spoilt)[:, None] & np.c_[users]
            costs = np.add.outer(costs, [cost for _, cost in own]).ravel()
            down = (down[:, None] | failing).reshape(len(costs), *down.shape[1:])
        return costs, down @ chance

    def problem(self, shuffle=None, **options):
        """The product's problem. `shuffle` seeds another order of rows, and other node names."""
        from problems.network import Demand, Link, Network, Node
        from problems.protection.problem import Protection

        rng = random.Random(shuffle)
        name = {n: str(n) if shuffle is None else f"site {rng.random()}" for n in self.graph}
        links = [
            Link(
                id=f"L{k}",
                source=name[a],
                target=name[b],
                length=length,
                failure=failure,
                risk_groups=tuple(group for group, (hit, _) in self.groups.items() if k in hit),
            )
            for k, ((a, b), length, failure) in enumerate(
                zip(self.pairs, self.length, self.failure, strict=True)
            )
        ]
        nodes = [Node(name=name[node]) for node in sorted(self.graph)]
        demands = [
            Demand(
                id=f"D{p}",
                source=name[stops[0]],
                target=name[stops[-1]],
                rate=self.rate[p],
                weight=self.weight[p],
                route=tuple(name[stop] for stop in stops),
                availability=self.availability[p],
            )
            for p, stops in enumerate(self.stops)
        ]
        shocks = [{"links": [f"L{k}" for k in hit], "probability": p} for hit, p in self.shocks]
        for rows in () if shuffle is None else (links, nodes, demands, shocks):
            rng.shuffle(rows)
        network = Network(name="random", nodes=tuple(nodes), links=tuple(links))
        ids = "L" if options.get("scheme", "link") == "link" else "D"
        keys = {
            "shocks": shocks,
            "risk_groups": {group: chance for group, (_, chance) in self.groups.items()},
            "node_failures": {name[node]: chance for node, chance in self.node_failure.items()},
            "protected": {f"{ids}{i}": [f"L{k}" for k in r] for i, r in self.protected.items()},
        }
        given = {key: value for key, value in keys.items() if value}
        return Protection(network, demands=demands, **given | options)


def network1(**options):
    """Network 1 of Vajanapoom and Tipper."""
    from problems.protection.problem import Protection

    folder = CASES / "networks"
    return Protection(folder / "network1.csv", demands=folder / "network1-demands.csv", **options)
