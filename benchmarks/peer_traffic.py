"""Working routes by networkx, for the protection peers and for checking Metaheur's answers."""

from collections.abc import Sequence
from itertools import pairwise

import networkx as nx

from problems import Demand, Network

PRICED_UNIT = 10 * 1000
"""Spare capacity costs 1 for 10 Gbit/s over 1,000 km."""
_HOP_KM = 1e6


def cable_graph(network: Network) -> nx.Graph:
    """A network without parallel links. By `weight`, one hop counts for more than any length."""
    return nx.Graph(
        (link.source, link.target, {"number": number, "weight": _HOP_KM + link.length})
        for number, link in enumerate(network.links)
    )


def working_path(graph: nx.Graph, demand: Demand) -> Sequence[str]:
    """The nodes of the demand's own route, or else of the shortest with the fewest hops."""
    return demand.route or nx.shortest_path(graph, demand.source, demand.target, "weight")


def links_along(graph: nx.Graph, path: Sequence[str]) -> list[int]:
    """The numbers of a path's links."""
    return [graph.edges[hop]["number"] for hop in pairwise(path)]
