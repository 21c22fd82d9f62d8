"""Seeded networks for the benchmarks."""

import networkx as nx
import numpy as np
from scipy.spatial import Delaunay, KDTree

from problems import Demand


def plane_network(nodes: int, links: int, *, seed: int = 1) -> nx.Graph:
    """Random sites about 100 km apart: a spanning tree, then links between neighbours."""
    rng = np.random.default_rng(seed)
    sites = rng.random((nodes, 2)) * 100 * np.sqrt(nodes)
    pairs = {(a, b) for corners in Delaunay(sites).simplices for a in corners for b in corners}
    pairs |= {(a, b) for a, near in enumerate(KDTree(sites).query(sites, 9)[1]) for b in near}
    candidates = nx.Graph()
    for a, b in sorted(pairs):
        if a != b:
            length = round(float(np.hypot(*(sites[a] - sites[b])))) + 1
            candidates.add_edge(f"N{a}", f"N{b}", length=length)
    network = nx.minimum_spanning_tree(candidates, weight="length")
    by_length = sorted(candidates.edges(data="length"), key=lambda link: link[2])
    # First the links that close large rings, as no planner would leave those open.
    missing = links - network.number_of_edges()
    for detour in (16, 8, 4, 2, 1):
        for a, b, length in by_length:
            if missing <= 0:
                return network
            if b not in nx.single_source_shortest_path_length(network, a, detour):
                network.add_edge(a, b, length=length)
                missing -= 1
    return network


def random_demands(network: nx.Graph, count: int, *, seed: int = 1) -> tuple[Demand, ...]:
    """Lightpaths of 10, 40 or 100 Gbit/s between random sites."""
    rng, names = np.random.default_rng(seed), sorted(network)
    return tuple(
        Demand(id=f"D{number}", source=names[a], target=names[b], rate=rng.choice((10.0, 40, 100)))
        for number in range(count)
        for a, b in [rng.choice(len(names), 2, replace=False)]
    )
