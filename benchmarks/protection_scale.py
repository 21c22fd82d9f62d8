"""Protection of a full mesh on 100 nodes, beside the paper's third heuristic.

A second table adds 5,000 rare regional shocks, beside the plan that takes links for independent.

A run's time includes building the problem and scoring the answer.
"""

import time
from pathlib import Path

import networkx as nx
import numpy as np

from benchmarks.networks import plane_network
from benchmarks.processes import alone, peak_megabytes
from metaheur import Result, solve
from problems import Protection

NETWORK = Path(__file__).parent.parent / "examples" / "cases" / "networks" / "plane100.csv"
SECONDS = 29.0
"""With the constructor's time, within 30 s."""


def measure(scheme: str, engine: str) -> tuple[Result, float, float]:
    """The result, seconds and megabytes, after a tiny run that loads the compiled code."""
    solve(Protection(plane_network(12, 24), scheme=scheme, budget="40%"), engine, time_limit=0.3)
    began = time.perf_counter()
    result = solve(Protection(NETWORK, scheme=scheme, budget="40%"), engine, time_limit=SECONDS)
    return result, time.perf_counter() - began, peak_megabytes()


def under_shocks(scheme: str, seconds: float) -> tuple[Result, float, float, float]:
    """The result, its seconds and megabytes, and the true loss of a plan for independent links."""
    solve(shocked(plane_network(12, 24), scheme, 20), time_limit=0.3)
    began = time.perf_counter()
    problem = shocked(plane_network(100, 200), scheme, 5000)
    result = solve(problem, time_limit=seconds)
    took, megabytes = time.perf_counter() - began, peak_megabytes()
    blind = solve(problem.ignoring_dependence(), time_limit=seconds)
    return result, took, megabytes, problem.evaluate(blind.design).objective


def shocked(graph: nx.Graph, scheme: str, count: int) -> Protection:
    """Each shock cuts the links within a random distance of a random point on a link."""
    rng, links = np.random.default_rng(1), list(graph.edges)
    nx.set_edge_attributes(graph, {link: f"L{i}" for i, link in enumerate(links)}, "id")
    apart = dict(nx.all_pairs_dijkstra_path_length(graph, weight="length"))
    shocks = []
    for a, b in (links[i] for i in rng.integers(len(links), size=count)):
        along, radius = rng.random() * graph[a][b]["length"], rng.uniform(20, 150)
        rest = graph[a][b]["length"] - along
        near = [v for v in graph if min(along + apart[a][v], rest + apart[b][v]) < radius]
        cut = {graph[a][b]["id"], *(name for _, _, name in graph.edges(near, data="id"))}
        shocks.append({"links": sorted(cut), "probability": 10 ** rng.uniform(-7, -5)})
    return Protection(graph, scheme=scheme, shocks=shocks, budget="60%")


def shock_table(seconds: float = SECONDS) -> None:
    print("| Scheme | Seconds | Peak MB | Exact | Loss | If taken for independent | Ratio |")
    print("|---|--:|--:|---|--:|--:|--:|")
    for scheme in ("link", "path"):
        ours, took, megabytes, blind = alone(under_shocks, scheme, seconds)
        print(
            f"| {scheme} | {took:.1f} | {megabytes:.0f} | {'no' if ours.interval else 'yes'} "
            f"| {ours.objective:.6g} | {blind:.6g} | {ours.objective / blind:.5f} |",
            flush=True,
        )


def main() -> None:
    print("| Scheme | Seconds | Peak MB | Status | Loss | Heuristic 3 (seconds) | Ratio |")
    print("|---|--:|--:|---|--:|--:|--:|")
    for scheme in ("link", "path"):
        theirs, their_seconds, _ = alone(measure, scheme, "greedy-iterative")
        ours, seconds, megabytes = alone(measure, scheme, "auto")
        ended = "" if theirs.stopped in ("finished", "proof") else ", cut short"
        print(
            f"| {scheme} | {seconds:.1f} | {megabytes:.0f} | {ours.status} | {ours.objective:.6g} "
            f"| {theirs.objective:.6g} ({their_seconds:.1f}{ended}) "
            f"| {ours.objective / theirs.objective:.5f} |",
            flush=True,
        )
    print()
    shock_table()


if __name__ == "__main__":
    main()
