"""Backup design at scale: capacity against one-hop."""

import time

import networkx as nx
import numpy as np

from benchmarks.networks import plane_network
from benchmarks.processes import alone, peak_megabytes
from metaheur import solve
from problems import Backup

KINDS = {
    "unit loads": {"failure": 0.055, "epsilon": 0.05},
    "loads 1 to 10, failures by length": {"epsilon": 1e-5},
}
# Nodes, links, seconds and kind.
RUNS = (
    (1000, 3000, 30.0, "loads 1 to 10, failures by length"),
    (500, 1000, 59.0, "unit loads"),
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
    megabytes = peak_megabytes()
    one_hop = problem.evaluate().objective
    return (
        f"| {nodes:,} | {links:,} | {kind} | {seconds:g} | {took:.1f} | {megabytes:.0f} "
        f"| {1e6 * result.seconds / result.evaluations:.1f} | {one_hop:,.0f} "
        f"| {result.objective:,.0f} | {result.objective / one_hop:.3f} |"
    )


def main() -> None:
    print(
        "| Nodes | Links | Problem | Limit, s | Taken, s | Peak MB | µs a move | One-hop | auto "
        "| Ratio |\n|--:|--:|---|--:|--:|--:|--:|--:|--:|--:|"
    )
    for run in RUNS:
        print(alone(measure, *run), flush=True)


if __name__ == "__main__":
    main()
