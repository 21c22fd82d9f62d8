"""Backup designs scored from the definitions, by listing every state of the failures."""

import math
from collections import defaultdict
from itertools import pairwise, product
from pathlib import Path

import networkx as nx

from problems.network import Link, Network, Node

NETWORKS = Path(__file__).parents[2] / "examples" / "cases" / "networks"
SLACK = 1 + 1e-9


def network(pairs, *, directed=False, **columns):
    """Links such as "ab" between one-letter nodes, with ids L1, L2, ... and a list per column."""
    pairs = pairs.split()
    links = [
        Link(id=f"L{i + 1}", source=a, target=b, **{k: v[i] for k, v in columns.items()})
        for i, (a, b) in enumerate(pairs)
    ]
    nodes = tuple(Node(name=name) for name in sorted(set("".join(pairs))))
    return Network(nodes=nodes, links=tuple(links), directed=directed)


def mesh(**columns):
    """Six nodes and nine links whose loads, lengths and failure probabilities all differ."""
    defaults = {
        "capacity": [1, 2.5, 4, 1, 7, 3, 1.25, 2, 6],
        "length": [300, 120, 800, 450, 90, 610, 230, 500, 340],
        "failure": [0.08, 0.12, 0.06, 0.1, 0.15, 0.07, 0.09, 0.11, 0.02],
    }
    return network("ab bc cd de ef fa ac ce bf", **defaults | columns)


GROUPS = [
    {"links": ["L1", "L2", "L7", "L9"], "probability": 0.3, "failure": 0.4},
    {"links": ["L3", "L4", "L7", "L8"], "probability": 0.25, "failure": 0.3},
    {"links": ["L5", "L6", "L8"], "probability": 0.4},
]

EXTENSIONS = {
    "uniform": {"failure": 0.08},
    "unequal": {},
    "series": {"tail": "series"},
    "unreliable": {"backup_failure": 0.2},
    "groups": {"groups": GROUPS},
    "priced": {"unit_cost": "length", "max_hops": 2},
    "series-groups-unreliable": {"tail": "series", "groups": GROUPS, "backup_failure": 0.1},
    "exact": {"capacity_rule": "exact"},
    "exact-groups": {"capacity_rule": "exact", "groups": GROUPS, "backup_failure": 0.1},
}


def states(links, options):
    """Every set of failed places in `links`, with its probability."""
    groups = options.get("groups") or [{"links": [link.id for link in links], "probability": 1}]
    for group in groups:
        chances = [
            group.get("failure", options.get("failure", link.failure)) * (link.id in group["links"])
            for link in links
        ]
        for state in product(*[(0, 1) if chance else (0,) for chance in chances]):
            weight = math.prod(p if x else 1 - p for p, x in zip(chances, state, strict=True))
            yield [i for i, down in enumerate(state) if down], group["probability"] * weight


def load_of(link):
    return 1 if link.capacity is None else link.capacity


def overflow(links, options, capacity, size=load_of):
    """Equation 45 for a backup link that protects `links`."""
    own, total = options.get("backup_failure", 0), 0.0
    for down, weight in states(links, options):
        load = sum(size(links[i]) for i in down)
        total += weight * (1 if load > capacity * SLACK else own * (load > 0))
    return total


def capacity_for(links, options, epsilon):
    """The robust or the exact rule; infinite if no capacity will do."""
    loads = sorted(map(load_of, links), reverse=True)
    if options.get("capacity_rule") == "exact":
        sums = {sum(load_of(links[i]) for i in down) for down, _ in states(links, options)}
        fits = [c for c in sums if overflow(links, options, c) <= epsilon * SLACK]
    else:
        fits = [
            sum(loads[:g])
            for g in range(len(links) + 1)
            if overflow(links, options, g, lambda link: 1) <= epsilon * SLACK
        ]
    return min(fits, default=math.inf)


def users(net, routes):
    """The links that each backup link protects."""
    by_id, shared = {link.id: link for link in net.links}, defaultdict(list)
    for route in routes:
        for hop in pairwise(route["path"]):
            shared[hop].append(by_id[route["link"]])
    return shared


def price_of(net, options, hop):
    beside = [link for link in net.links if {link.source, link.target} == set(hop)]
    return min(link.length for link in beside) if "unit_cost" in options else 1


def all_routes(net, max_hops=None):
    """Every choice of simple paths."""
    graph = nx.Graph([(link.source, link.target) for link in net.links])
    ends = [
        (link.id, *pair)
        for link in net.links
        for pair in [(link.source, link.target), (link.target, link.source)][: 2 - net.directed]
    ]
    return product(
        *[
            [{"link": link, "path": path} for path in nx.all_simple_paths(graph, a, b, max_hops)]
            for link, a, b in ends
        ]
    )


def optimum(net, options, epsilon, size=capacity_for):
    """The least objective over all routes."""
    known = {}

    def cost(hop, links):
        key = tuple(link.id for link in links)
        if key not in known:
            known[key] = size(links, options, epsilon)
        return known[key] * price_of(net, options, hop)

    return min(
        sum(cost(*item) for item in users(net, routes).items())
        for routes in all_routes(net, options.get("max_hops"))
    )
