"""Protection on large networks: the loss beside the paper's third heuristic, time and memory.

Each run has a process of its own, so that its peak memory is its own, and its time includes
building the problem and scoring the answer.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import Delaunay

from metaheur import solve
from problems.network import Demand, Link, Network, Node
from problems.protection.problem import Protection

PLANE100 = Path(__file__).parent.parent / "examples" / "cases" / "networks" / "plane100.csv"
MESH = 0
"""In place of a size: the 100-node network with a full mesh of 4,950 lightpaths."""


def backbone(nodes: int, links: int, demands: int, seed: int = 1) -> Network:
    """Neighbouring sites on a 3,000 km square, with cut rates that differ tenfold by link."""
    rng = np.random.default_rng(seed)
    sites = 3000 * rng.random((nodes, 2))
    triangles = np.sort(Delaunay(sites).simplices).tolist()
    pairs = sorted({pair for corners in triangles for pair in combinations(corners, 2)})
    pairs = sorted(pairs, key=lambda pair: np.hypot(*(sites[pair[0]] - sites[pair[1]])))[:links]
    while len(pairs) < links:  # a planar network has fewer than three links a node
        pairs.append(tuple(rng.choice(nodes, 2, replace=False)))
    cables = [
        Link(
            id=f"L{number}",
            source=f"N{a}",
            target=f"N{b}",
            length=float(np.hypot(*(sites[a] - sites[b])).round() + 1),
            cc_km=450 * 10 ** rng.uniform(-0.5, 0.5),
        )
        for number, (a, b) in enumerate(pairs, 1)
    ]
    traffic = [
        Demand(
            id=f"D{number + 1}", source=f"N{a}", target=f"N{b}", rate=rng.choice((10.0, 40, 100))
        )
        for number in range(demands)
        for a, b in [rng.choice(nodes, 2, replace=False)]
    ]
    sites_named = tuple(Node(name=f"N{node}") for node in range(nodes))
    return Network(nodes=sites_named, links=tuple(cables), demands=tuple(traffic))


def run(nodes: int, scheme: str, engine: str, seconds: float) -> dict[str, Any]:
    """One timed solve, after a tiny one that loads the compiled code."""
    solve(Protection(backbone(8, 16, 12), scheme=scheme, budget="40%"), engine, time_limit=0.3)
    network = PLANE100 if nodes == MESH else backbone(nodes, 3 * nodes, 2 * nodes)
    began = time.perf_counter()
    problem = Protection(network, scheme=scheme, budget="40%")
    problem.lower_bound()
    set_up = time.perf_counter() - began
    result = solve(problem, engine, time_limit=max(seconds - set_up, 0.1))
    assert result.cost is not None and result.cost <= problem.budget * (1 + 1e-9)

    return {
        "result": result,
        "set_up": set_up,
        "seconds": time.perf_counter() - began,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        + _solver_megabytes(),
    }


def _solver_megabytes() -> float:
    """The peak memory of the solver's process, which is still alive. Only Linux tells."""
    total = 0.0
    for children in Path("/proc/self/task").glob("*/children"):
        for child in children.read_text().split():
            lines = Path(f"/proc/{child}/status").read_text().splitlines()
            total += sum(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024
    return total


def alone(*arguments: Any) -> dict[str, Any]:
    """`run` in a fresh process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(run, *arguments).result()


def main(seconds: float = 30.0, sizes: tuple[int, ...] = (100, 300, 1000)) -> None:
    """Print the tables."""
    print("| Network | Scheme | Seconds | MB | Status | Loss | Heuristic 3 (seconds) | Ratio |")
    print("|---|---|---:|---:|---|---:|---:|---:|")
    largest = f"{sizes[-1]:,} nodes, {3 * sizes[-1]:,} links, {2 * sizes[-1]:,} demands"
    for name, nodes in (("100 nodes, 4,950 lightpaths", MESH), (largest, sizes[-1])):
        for scheme in ("link", "path"):
            ours, peer = (alone(nodes, scheme, e, seconds) for e in ("auto", "greedy-iterative"))
            loss, theirs = ours["result"].objective, peer["result"].objective
            ended = "" if peer["result"].stopped in ("finished", "proof") else ", cut short"
            print(
                f"| {name} | {scheme} | {ours['seconds']:.1f} | {ours['megabytes']:.0f} "
                f"| {ours['result'].status} | {loss:.6g} | {theirs:.6g} "
                f"({peer['seconds']:.1f}{ended}) | {loss / theirs:.4f} |",
                flush=True,
            )
    print("\n| Nodes | Scheme | Set-up (s) | Microseconds a move | MB |\n|---:|---|---:|---:|---:|")
    for nodes in sizes:
        for scheme in ("link", "path"):
            made = alone(nodes, scheme, "sa", seconds / 5)
            each = 1e6 * made["result"].seconds / made["result"].evaluations
            figures = f"{made['set_up']:.2f} | {each:.2f} | {made['megabytes']:.0f}"
            print(f"| {nodes:,} | {scheme} | {figures} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30.0, help="the limit of each run")
    parser.add_argument("--sizes", type=int, nargs="+", default=(100, 300, 1000))
    options = parser.parse_args()
    main(options.seconds, tuple(options.sizes))
