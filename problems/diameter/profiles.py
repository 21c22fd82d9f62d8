"""Random instances for the 27 profiles of Burgos, Cancela, Godoy and Petingi.

The ranges of nodes, links and hops are the paper's. It gives none for the rest.
"""

import math
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator

from metaheur.errors import InputError, check_count, suggest
from problems.network import Link, Network, Node

if TYPE_CHECKING:
    from problems.diameter.problem import Diameter

__all__ = ["INSTANCES", "PROFILES", "diameter_instance"]

_NODES = {"S": (10, 40), "M": (40, 70), "H": (70, 100)}
_BUDGET_SHARES = ((0.05, 0.15), (0.15, 0.30), (0.30, 0.50))
"""Of the way from the cost of the cheapest short path to that of every link on a short path."""
_FAILURES = (0.01, 0.10)
"""The range of a link's failure probability. The paper gives none."""
_SIDE_KM = 1000
"""The side of the square that holds the sites. Costs are whole km, so it sets their precision."""

PROFILES = tuple(f"{size}{number}" for size in _NODES for number in range(1, 10))
"""The letter is the size. The digit runs through three budgets for each of three hop limits."""
INSTANCES = 5
"""The paper's number of instances for each profile."""


def diameter_instance(profile: str, instance: int = 1, **keys: Any) -> "Diameter":
    """Return a random diameter problem, always the same one for the same arguments.

    Parameters
    ----------
    profile
        "S1" to "S9", "M1" to "M9" or "H1" to "H9". The letter is the size, from 10 to 100 nodes.
        The digit runs through three budgets for each of three hop limits.
    instance
        Which of the profile's problems, from 1.
    **keys
        Options of `Diameter` that replace the instance's own, such as ``budget="40%"``.

    Returns
    -------
    Diameter

    Raises
    ------
    InputError
        If there is no such profile, or a key is wrong.
    """
    from problems.diameter.problem import Diameter

    if profile not in PROFILES:
        raise InputError(f"There is no profile {profile!r}. {suggest(str(profile), PROFILES)}")
    rng = np.random.default_rng([PROFILES.index(profile), check_count("instance", instance, 1)])
    hop_level, budget_level = divmod(int(profile[1]) - 1, 3)
    nodes = int(rng.integers(*_NODES[profile[0]], endpoint=True))
    limits = (2, nodes / 3, 2 * nodes / 3, nodes - 1)
    low, high = math.ceil(limits[hop_level]), math.floor(limits[hop_level + 1])
    max_hops = int(rng.integers(low, high, endpoint=True))
    network = _network(f"{profile}-{instance}", nodes, rng)
    terminals = _terminals(network, max_hops, rng)
    own: dict[str, Any] = {"terminals": terminals, "max_hops": max_hops}
    if "min_reliability" not in keys:
        useful = Diameter(network, **own).useful > 0
        least, most = _cheapest(network, terminals, max_hops), network.costs()[useful].sum()
        own["budget"] = round(least + rng.uniform(*_BUDGET_SHARES[budget_level]) * (most - least))
    return Diameter(network, **(own | keys))


def _network(name: str, nodes: int, rng: Generator) -> Network:
    """Random sites, a shortest spanning tree, and short further links up to twice the nodes."""
    sites = rng.uniform(0, _SIDE_KM, (nodes, 2)).round(1).tolist()
    pairs = list(combinations(range(nodes), 2))
    km = np.array([math.dist(sites[a], sites[b]) for a, b in pairs])
    group, chosen = np.arange(nodes), set()
    for i in np.argsort(km, kind="stable"):
        a, b = group[list(pairs[i])]
        if a != b:
            group[group == b] = a
            chosen.add(int(i))
    # The noise lets a few longer links in, which cross between clusters of sites.
    for i in np.argsort(km * rng.uniform(1, 3, len(km)), kind="stable"):
        if len(chosen) < 2 * nodes:
            chosen.add(int(i))
    links = tuple(
        Link(
            id=f"L{number}",
            source=f"N{pairs[i][0] + 1}",
            target=f"N{pairs[i][1] + 1}",
            length=float(max(1, round(km[i]))),
            failure=round(rng.uniform(*_FAILURES), 4),
        )
        for number, i in enumerate(sorted(chosen), 1)
    )
    places = tuple(Node(name=f"N{v}", position=(x, y)) for v, (x, y) in enumerate(sites, 1))
    return Network(name=name, nodes=places, links=links)


def _terminals(network: Network, max_hops: int, rng: Generator) -> list[str]:
    """Two nodes of three links or more, as far apart as leaves a third of the hops for detours."""
    from evaluators.connectivity.graph import Graph, hops_from

    nodes = len(network.nodes)
    hops = hops_from(Graph(network.ends, np.ones(nodes, np.uint8)), np.c_[:nodes])
    linked = np.bincount(network.ends.ravel()) >= 3
    hops *= np.outer(linked, linked) & (hops <= 2 * max_hops // 3)
    return [network.nodes[v].name for v in rng.choice(np.argwhere(hops == hops.max()))]


def _cheapest(network: Network, terminals: list[str], max_hops: int) -> float:
    """The cost of the cheapest path within the hop limit, by Bellman and Ford."""
    source, target = (network.node_index(name, "terminals") for name in terminals)
    cost = np.full(len(network.nodes), math.inf)
    cost[source] = 0
    for _ in range(max_hops):
        np.minimum.at(cost, network.ends[:, ::-1], cost[network.ends] + network.costs()[:, None])
    return float(cost[target])
