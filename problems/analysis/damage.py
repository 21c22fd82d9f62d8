"""What a design of each problem loses when some links are down."""

from collections.abc import Callable, Collection
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from evaluators.arrays import Floats
from metaheur.errors import InputError
from metaheur.protocol import Design
from problems.backup.problem import Backup
from problems.base import NetworkProblem
from problems.protection.problem import Protection
from problems.topology.base import TopologyProblem

Lost = Callable[[Collection[int], Collection[int]], frozenset[int]]
"""From the numbers of the links and of the sites that are struck, to those of the victims."""


class Damage(NamedTuple):
    """A measure of harm that never falls when more links go down."""

    unit: str
    name: Callable[[int], str]
    """What to call a victim."""
    weight: Floats
    lost: Lost


def damage_of(problem: NetworkProblem, design: Design) -> Damage:
    """Terminals cut off, pairs of them too far apart, or traffic lost, as suits the problem."""
    problem.encode(design)
    if isinstance(problem, TopologyProblem):
        return (_pairs_apart if problem.graph.max_hops else _terminals_cut_off)(problem, design)
    if isinstance(problem, Protection):
        return _lightpaths_lost(problem, design)
    if isinstance(problem, Backup):
        return _primaries_lost(problem, design)
    raise InputError(
        f"There is no measure of damage for a {problem.name} problem; give one of reliability, "
        "diameter, protection or backup."
    )


def _survivors(problem: TopologyProblem, design: Design) -> Callable[[Collection[int]], csr_array]:
    built, nodes = problem.encode(design) > 0, len(problem.network.nodes)

    def graph(down: Collection[int]) -> csr_array:
        up = built.copy()
        up[list(down)] = False
        return csr_array((np.ones(up.sum()), tuple(problem.graph.ends[up].T)), shape=(nodes, nodes))

    return graph


def _terminals_cut_off(problem: TopologyProblem, design: Design) -> Damage:
    graph, terminals = _survivors(problem, design), np.flatnonzero(problem.graph.terminal)

    def lost(links: Collection[int], sites: Collection[int]) -> frozenset[int]:
        """Those inside the disaster, and those outside the largest group that is left."""
        group = connected_components(graph(links), directed=False)[1][terminals]
        is_spared = ~np.isin(terminals, list(sites))
        largest = np.bincount(group, is_spared).argmax()
        return frozenset(np.flatnonzero((group != largest) | ~is_spared).tolist())

    return Damage("terminals", problem.terminals.__getitem__, np.ones(len(terminals)), lost)


def _pairs_apart(problem: TopologyProblem, design: Design) -> Damage:
    graph, terminals = _survivors(problem, design), np.flatnonzero(problem.graph.terminal)
    (first, second), names = np.triu_indices(len(terminals), 1), problem.terminals

    def lost(links: Collection[int], sites: Collection[int]) -> frozenset[int]:
        limit = problem.graph.max_hops
        hops = dijkstra(graph(links), False, terminals, unweighted=True, limit=limit)
        return frozenset(np.flatnonzero(hops[first, terminals[second]] > limit).tolist())

    def name(pair: int) -> str:
        return f"{names[first[pair]]} to {names[second[pair]]}"

    return Damage("pairs of terminals", name, np.ones(len(first)), lost)


def _lightpaths_lost(problem: Protection, design: Design) -> Damage:
    from problems.analysis.traffic_outages import backups_of, lightpaths_of

    paths, backups = lightpaths_of(problem), backups_of(problem, design)
    users: list[list[int]] = [[] for _ in problem.network.links]
    for path, route in enumerate(paths.routes):
        for link in route:
            users[link].append(path)

    def lost(links: Collection[int], sites: Collection[int]) -> frozenset[int]:
        down, by_link = set(links), problem.scheme == "link"
        return frozenset(
            path
            for link in down
            for path in users[link]
            if not down.isdisjoint(backups.get(link if by_link else path) or [link])
        )

    return Damage("Gbit/s", paths.ids.__getitem__, np.array(paths.rates), lost)


def _primaries_lost(problem: Backup, design: Design) -> Damage:
    """A backup link is cut once every link between its ends is. Overflow is not counted."""
    network, routes = problem.network, design["routes"]
    between: dict[frozenset[str], set[int]] = {}
    for number, link in enumerate(network.links):
        between.setdefault(frozenset((link.source, link.target)), set()).add(number)
    own = [network.link_index(route["link"]) for route in routes]
    steps = [[between[frozenset(map(str, hop))] for hop in pairwise(r["path"])] for r in routes]

    def lost(links: Collection[int], sites: Collection[int]) -> frozenset[int]:
        down = set(links)
        return frozenset(
            i for i, link in enumerate(own) if link in down and any(s <= down for s in steps[i])
        )

    def name(primary: int) -> str:
        return "{link} from {source}".format_map(routes[primary])

    return Damage("units of capacity", name, network.capacities()[own], lost)
