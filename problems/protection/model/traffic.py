"""Demands as lightpaths: checked, and each given its working route."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Indices, Lists
from metaheur.errors import InputError, check_number
from problems.network import Demand, Network
from problems.protection.model.routing import Roads, shortest_tree, trace

MESH_RATE = 10.0
"""The Gbit/s of each lightpath in the default full mesh, as in the paper."""
MAX_MESH = 200_000
"""The most lightpaths in a full mesh, about 630 nodes. More would make every step slow."""


@dataclass(frozen=True, kw_only=True)
class Traffic:
    """The lightpaths of a working network."""

    ids: Sequence[str]
    ends: Indices
    rate: Floats
    """In Gbit/s."""
    weight: Floats
    routes: Lists
    notes: Sequence[str]


def join(routes: Sequence[NDArray[np.int32] | Sequence[int]]) -> Lists:
    """Flatten routes."""
    start = np.cumsum([0, *map(len, routes)], dtype=np.int32)
    return Lists(start, np.concatenate([np.zeros(0, np.int32), *routes]).astype(np.int32))


def full_mesh(network: Network, roads: Roads, lengths: Floats) -> Traffic:
    """One lightpath between each two nodes that the network joins."""
    nodes = len(network.nodes)
    pairs = math.comb(nodes, 2)
    if pairs > MAX_MESH:
        raise InputError(
            f"A full mesh on {nodes:,} nodes has {pairs:,} lightpaths, and the most is "
            f"{MAX_MESH:,}. List the traffic in a table, and give it as demands."
        )
    ends, routes = [], []
    for source in range(nodes):
        via = _fewest_hops(roads, source, lengths)
        for target in range(source + 1, nodes):
            if via[target] >= 0:
                ends.append((source, target))
                routes.append(trace(roads.ends, via, target)[::-1])
    notes = []
    if len(ends) < pairs:
        notes.append(f"{pairs - len(ends):,} node pairs are not joined, and have no lightpath.")
    return Traffic(
        ids=[f"D{number + 1}" for number in range(len(ends))],
        ends=np.array(ends, np.int32),
        rate=np.full(len(ends), MESH_RATE),
        weight=np.ones(len(ends)),
        routes=join(routes),
        notes=notes,
    )


def listed(network: Network, roads: Roads, lengths: Floats, demands: Sequence[Demand]) -> Traffic:
    """The lightpaths of a demand table."""
    if not demands:
        raise InputError("There are no demands; list some, or leave demands out for a full mesh.")
    seen: set[str] = set()
    ends = [_checked_ends(network, demand, seen) for demand in demands]
    between: dict[frozenset[int], list[int]] = {}
    for link in np.argsort(lengths, kind="stable").tolist():
        between.setdefault(frozenset(roads.ends[link].tolist()), []).append(link)
    routes: list[NDArray[np.int32] | list[int]] = [[]] * len(demands)
    root, via, ambiguous = -1, np.zeros(0, np.int32), 0
    for index in sorted(range(len(demands)), key=ends.__getitem__):
        demand, (source, target) = demands[index], ends[index]
        if demand.route:
            hops = _given_hops(network, demand, (source, target), between)
            routes[index] = [links[0] for links in hops]
            ambiguous += any(len(links) > 1 for links in hops)
            continue
        if source != root:
            root, via = source, _fewest_hops(roads, source, lengths)
        if via[target] < 0:
            raise InputError(
                f"{_place(demand)}: no route joins {demand.source!r} and {demand.target!r}; "
                "add the missing links, or remove the demand."
            )
        routes[index] = trace(roads.ends, via, target)[::-1]
    note = f"{ambiguous:,} working routes pass between parallel links, and take the shortest."
    return Traffic(
        ids=[demand.id for demand in demands],
        ends=np.array(ends, np.int32),
        rate=np.array([demand.rate for demand in demands], np.float64),
        weight=np.array([demand.weight for demand in demands], np.float64),
        routes=join(routes),
        notes=[note] if ambiguous else [],
    )


def _fewest_hops(roads: Roads, source: int, lengths: Floats) -> Indices:
    return shortest_tree(roads, source, np.ones(len(lengths)), lengths, -1, 0.0)[1]


def _place(demand: Demand) -> str:
    return demand.place or f"demand {demand.id!r}"


def _checked_ends(network: Network, demand: Demand, seen: set[str]) -> tuple[int, int]:
    place = _place(demand)
    if demand.id in seen:
        raise InputError(f"{place}: the id {demand.id!r} is used twice; give each demand its own.")
    seen.add(demand.id)
    check_number(f"{place}: the rate", demand.rate, 0)
    check_number(f"{place}: the weight", demand.weight, 0)
    ends = network.node_index(demand.source, place), network.node_index(demand.target, place)
    if ends[0] == ends[1]:
        raise InputError(f"{place}: both ends are {demand.source!r}; give two different nodes.")
    return ends


def _given_hops(
    network: Network,
    demand: Demand,
    ends: tuple[int, int],
    between: dict[frozenset[int], list[int]],
) -> list[list[int]]:
    """The links that could carry each hop of a route given by its nodes."""
    place, names = _place(demand), list(demand.route or ())
    nodes = [network.node_index(name, place) for name in names]
    if (nodes[-1], nodes[0]) == ends:
        nodes, names = nodes[::-1], names[::-1]
    if (nodes[0], nodes[-1]) != ends:
        raise InputError(
            f"{place}: the route runs from {names[0]!r} to {names[-1]!r}; "
            f"make it run from {demand.source!r} to {demand.target!r}."
        )
    if len(set(nodes)) < len(nodes):
        twice = next(name for name, node in zip(names, nodes, strict=True) if nodes.count(node) > 1)
        raise InputError(f"{place}: the route passes {twice!r} twice; take the loop out.")
    for hop, (here, there) in zip(pairwise(nodes), pairwise(names), strict=True):
        if frozenset(hop) not in between:
            raise InputError(
                f"{place}: the route needs a link between {here!r} and {there!r}, and there is "
                "none; mend the route, or leave it empty for the fewest hops."
            )
    return [between[frozenset(hop)] for hop in pairwise(nodes)]
