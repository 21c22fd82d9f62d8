"""Seeded networks for the benchmarks."""

import networkx as nx
import numpy as np
from scipy.spatial import Delaunay, KDTree


def plane_network(nodes: int, links: int, *, seed: int = 1) -> nx.Graph:
    """Random sites about 100 km apart: a spanning tree, then the shortest links to neighbours."""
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
    # Sites with one or two links come first, as no planner would leave them so.
    for fewer_than in (2, 3, nodes):
        for a, b, length in by_length:
            wanted = min(network.degree(a), network.degree(b)) < fewer_than
            if wanted and network.number_of_edges() < links:
                network.add_edge(a, b, length=length)
    return network
