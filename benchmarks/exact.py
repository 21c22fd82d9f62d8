"""Exact all-terminal reliability beside Graphillion, on backbones, grids and a complete graph."""

import json
import math
import resource
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Sequence

import networkx as nx
import numpy as np

from evaluators.connectivity.exact.unreliability import exact_unreliability
from evaluators.connectivity.graph import Graph
from evaluators.failures.model import independent
from problems import read_network

BACKBONES = (
    "topozoo/Geant2012",
    "sndlib/cost266",
    "sndlib/janos-us-ca",
    "sndlib/germany50",
    "sndlib/zib54",
    "sndlib/ta2",
    "gabriel/75/0",
    "gabriel/100/0",
)
FAILURE = 0.01
PEER_MEMORY = 4 << 30
PEER_SECONDS = 20


def best_time(work: Callable[[], float | None]) -> tuple[float, float | None]:
    """The least time of up to 50 calls within about a second, and the answer."""
    times: list[float] = []
    while len(times) < 50 and sum(times) < 1:
        began = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - began)
    return min(times), value


def peer(links: list[list[int]], traversal: str) -> tuple[float, float | None]:
    """Graphillion in a process of its own, because it can take all the memory there is."""
    try:
        done = subprocess.run(
            [sys.executable, "-m", "benchmarks.exact", traversal],
            input=json.dumps(links),
            capture_output=True,
            text=True,
            timeout=PEER_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return math.inf, None
    return (math.inf, None) if done.returncode else tuple(json.loads(done.stdout))


def serve_peer(traversal: str) -> None:
    """Time Graphillion's ordering and its reliability, as ours includes both."""
    resource.setrlimit(resource.RLIMIT_AS, (PEER_MEMORY, PEER_MEMORY))
    from graphillion import GraphSet

    GraphSet.omp_set_num_threads(1)
    links = [tuple(link) for link in json.load(sys.stdin)]
    nodes = sorted({node for link in links for node in link})
    up = dict.fromkeys(links, 1 - FAILURE)

    def work() -> float:
        GraphSet.set_universe(links, traversal=traversal)
        return GraphSet.reliability(up, nodes)

    print(json.dumps(best_time(work)))


def row(name: str, ends: np.ndarray, target: int, orders: Sequence[str] = ("bfs", "greedy")) -> str:
    graph = Graph(ends, np.ones(ends.max() + 1, np.uint8))
    failures, built = independent(np.full(len(ends), FAILURE)), np.ones(len(ends), np.uint8)
    exact_unreliability(graph, failures, built)  # compile first
    ours, lost = best_time(lambda: exact_unreliability(graph, failures, built))
    theirs, reliability = min(peer(ends.tolist(), order) for order in orders)
    assert lost is not None
    if reliability is not None and not math.isclose(lost + reliability, 1, abs_tol=1e-9):
        raise AssertionError(f"{name}: {lost} and {reliability} disagree")
    return (
        f"| {name} | {len(graph.terminal)} | {len(ends)} | {1e3 * ours:.3g} | "
        f"{1e3 * theirs:.3g} | {theirs / ours:.1f} | {target} |"
    )


def main() -> None:
    warnings.simplefilter("ignore")  # about lengths, which play no part here
    print("| Network | Nodes | Links | Metaheur (ms) | Graphillion (ms) | Ratio | Target |")
    print("|---|---|---|---|---|---|---|")
    for name in BACKBONES:
        print(row(name, read_network(f"topohub:{name}").ends, 20), flush=True)
    for side in (8, 10):
        grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
        print(row(f"{side} by {side} grid", np.array(grid.edges, np.int32), 3), flush=True)
    # Here Graphillion is several times quicker with the links as given than with its own orders.
    ends = np.array(nx.complete_graph(13).edges, np.int32)
    print(row("Complete graph", ends, 10, ["as-is"]), flush=True)
    ends = np.array(nx.complete_graph(18).edges, np.int32)
    graph, built = Graph(ends, np.ones(18, np.uint8)), np.ones(len(ends), np.uint8)
    # At this probability no term of the recursion is small enough to leave out.
    seconds, _ = best_time(lambda: exact_unreliability(graph, independent(built / 2), built))
    print(f"\nThe complete graph on 18 nodes takes {seconds:.2g} s at q = 0.5.")


if __name__ == "__main__":
    serve_peer(sys.argv[1]) if len(sys.argv) > 1 else main()
