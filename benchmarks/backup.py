"""Backup design at scale: capacity against one-hop, and the growth of time and memory."""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import networkx as nx
import numpy as np

from benchmarks.networks import plane_network
from metaheur import solve
from problems import Backup

KINDS = {
    "unit loads": {"failure": 0.055, "epsilon": 0.05},
    "loads 1 to 10, failures by length": {"epsilon": 1e-5},
}
# Nodes, links, seconds and kind.
RUNS = (
    (100, 300, 3.0, "unit loads"),
    (300, 900, 9.0, "unit loads"),
    (1000, 3000, 30.0, "unit loads"),
    (1000, 3000, 30.0, "loads 1 to 10, failures by length"),
    (500, 1000, 60.0, "unit loads"),
)


def measure(nodes: int, links: int, seconds: float, kind: str) -> str:
    """One row. The time counts from the graph to the scored design; compilation comes first."""
    solve(Backup(plane_network(10, 16), **KINDS[kind]), evaluations=2000)
    graph = plane_network(nodes, links)
    if kind != "unit loads":
        loads = np.random.default_rng(1).integers(1, 11, links).tolist()
        nx.set_edge_attributes(graph, dict(zip(graph.edges, loads, strict=True)), "capacity")
    began = time.perf_counter()
    problem = Backup(graph, **KINDS[kind])
    result = solve(problem, time_limit=seconds)
    took = time.perf_counter() - began
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    one_hop = problem.evaluate().objective
    return (
        f"| {nodes:,} | {links:,} | {kind} | {seconds:g} | {took:.1f} | {megabytes:.0f} "
        f"| {1e6 * result.seconds / result.evaluations:.1f} | {one_hop:,.0f} "
        f"| {result.objective:,.0f} | {result.objective / one_hop:.3f} |"
    )


def main(share: float = 1.0) -> None:
    """Print the table. Each row has a process of its own, so that its peak memory is its own."""
    print(
        "| Nodes | Links | Problem | Limit, s | Taken, s | Peak MB | µs a move | One-hop | auto "
        "| Ratio |\n|--:|--:|---|--:|--:|--:|--:|--:|--:|--:|"
    )
    for nodes, links, seconds, kind in RUNS:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            print(pool.submit(measure, nodes, links, share * seconds, kind).result(), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1.0, help="scale every time limit by this")
    main(parser.parse_args().share)
