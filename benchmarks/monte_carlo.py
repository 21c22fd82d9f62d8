"""Bit-sliced Monte Carlo beside jitted code that takes one scenario at a time."""

import re
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import networkx as nx
import numba
import numpy as np

from benchmarks.networks import plane_network
from evaluators.bitslice import to_blocks
from evaluators.connectivity.graph import Graph
from evaluators.connectivity.rare.importance import importance_sampling
from evaluators.connectivity.sampling.monte_carlo import count_outages, laid_out, monte_carlo
from evaluators.failures.model import independent

SIZES = ((50, 88), (100, 175), (200, 350), (500, 875))
SCENARIOS = 16_384
REPEATS = 50
DODECAHEDRON = 2.000006e-18

Row = tuple[str, str, float, float, float]


@numba.njit
def root_of(parent: Any, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@numba.njit
def textbook_union_find(ends: Any, nodes: int, down: Any) -> int:
    """Union by size with path halving, as it is usually written."""
    parent, size, outages = np.arange(nodes), np.ones(nodes, np.int64), 0
    for scenario in down:
        for node in range(nodes):
            parent[node], size[node] = node, 1
        for link in range(len(ends)):
            if not scenario[link]:
                a, b = root_of(parent, ends[link, 0]), root_of(parent, ends[link, 1])
                if a != b:
                    a, b = (a, b) if size[a] >= size[b] else (b, a)
                    parent[b] = a
                    size[a] += size[b]
        outages += size[root_of(parent, 0)] < nodes
    return outages


@numba.njit(error_model="numpy")
def is_split(ends: Any, down: Any, parent: Any) -> bool:
    """A tuned union-find: unsigned indices, no sizes, and a stop once everything is joined."""
    parts = len(parent)
    for node in range(parts):
        parent[node] = node
    for link in range(len(ends)):
        if down[link]:
            continue
        a, b = ends[link, 0], ends[link, 1]
        while parent[a] != a:
            parent[a] = parent[parent[a]]
            a = parent[a]
        while parent[b] != b:
            parent[b] = parent[parent[b]]
            b = parent[b]
        if a != b:
            parent[b] = a
            parts -= 1
            if parts == 1:
                return False
    return True


@numba.njit(error_model="numpy")
def union_find(ends: Any, nodes: int, down: Any) -> int:
    parent, outages = np.zeros(nodes, np.uint32), 0
    for scenario in down:
        outages += is_split(ends, scenario, parent)
    return outages


@numba.njit(error_model="numpy")
def draw_and_union_find(ends: Any, nodes: int, failure: float, samples: int, rng: Any) -> int:
    parent, down, outages = np.zeros(nodes, np.uint32), np.zeros(len(ends), np.bool_), 0
    for _ in range(samples):
        for link in range(len(ends)):
            down[link] = rng.random() < failure
        outages += is_split(ends, down, parent)
    return outages


@numba.njit(error_model="numpy")
def breadth_first(start: Any, others: Any, links: Any, terminals: Any, hops: int, down: Any) -> int:
    """A search from each terminal, which stops at the limit or on finding the later ones."""
    depth, queue = np.zeros(len(start) - 1, np.int32), np.zeros(len(start), np.uint32)
    rank = np.full(len(depth), -1)
    rank[terminals] = np.arange(len(terminals))
    outages = 0
    for scenario in down:
        for source in range(len(terminals) - 1):
            depth[:] = -1
            queue[0], depth[terminals[source]] = terminals[source], 0
            head, tail, wanted = 0, 1, len(terminals) - 1 - source
            while wanted > 0 and head < tail and depth[queue[head]] < hops:
                node = queue[head]
                head += 1
                for i in range(start[node], start[node + 1]):
                    if depth[others[i]] < 0 and not scenario[links[i]]:
                        depth[others[i]], queue[tail] = depth[node] + 1, others[i]
                        tail += 1
                        wanted -= rank[others[i]] > source
            if wanted > 0:
                outages += 1
                break
    return outages


@numba.njit
def repeatedly(reach: Any, tables: Any) -> int:
    """One pass takes microseconds, so from Python the call itself would be much of the time."""
    outages = 0
    for _ in range(REPEATS):
        outages += count_outages(reach, tables)
    return outages


def best_times(*works: Callable[[], Any], clock: Any = time.process_time) -> list[float]:
    """The least time of each in eight rounds, the first of which compiles."""
    times = np.zeros((8, len(works)))
    for turn, index in np.ndindex(times.shape):
        began = clock()
        works[index]()
        times[turn, index] = clock() - began
    return times.min(axis=0).tolist()


def as_graph(network: nx.Graph) -> Graph:
    ends = np.array(nx.convert_node_labels_to_integers(network).edges, np.int32)
    return Graph(ends, np.ones(len(network), np.uint8))


def race(graph: Graph, failure: float, peer: Callable[[Any], int]) -> tuple[float, float]:
    """Seconds a scenario for the peer and for us, on the same scenarios."""
    down = np.random.default_rng(1).random((SCENARIOS, len(graph.ends))) < failure
    reach, tables = laid_out(graph, np.ones(len(graph.ends), np.uint8)), to_blocks(down)
    if reach is None or peer(down) != count_outages(reach, tables):
        raise SystemExit("The two methods disagree.")
    theirs, ours = best_times(partial(peer, down), partial(repeatedly, reach, tables))
    return theirs / SCENARIOS, ours / SCENARIOS / REPEATS


def connectivity_rows(nodes: int, links: int) -> list[Row]:
    graph, name = as_graph(plane_network(nodes, links)), f"{nodes} nodes, {links} links"
    ends = graph.ends.astype(np.uint32)
    peers = {
        "textbook": partial(textbook_union_find, graph.ends, nodes),
        "tuned": partial(union_find, ends, nodes),
    }
    rows: list[Row] = [
        (f"Drawn beforehand, q = {q}, {kind} union-find", name, *race(graph, q, count), 250)
        for kind, count in peers.items()
        for q in (0.01, 0.05)
    ]
    rng, samples = np.random.default_rng(1), 1_000_000
    model = independent(np.full(links, 0.01)), np.ones(links, np.uint8)
    peer, ours = best_times(
        partial(draw_and_union_find, ends, nodes, 0.01, SCENARIOS, rng),
        partial(monte_carlo, graph, *model, samples=samples),
    )
    return [
        *rows,
        (
            "With the drawing, q = 0.01, tuned union-find",
            name,
            peer / SCENARIOS,
            ours / samples,
            150,
        ),
    ]


def hop_row(count: int) -> Row:
    """Terminals spread through the network, and two hops to spare."""
    graph = as_graph(plane_network(100, 200))
    network, terminals = nx.Graph(graph.ends.tolist()), np.linspace(0, 99, count).astype(np.uint32)
    distance = dict(nx.all_pairs_shortest_path_length(network))
    hops = 2 + max(distance[a][b] for a in terminals for b in terminals)
    graph = Graph(graph.ends, np.isin(np.arange(100), terminals).astype(np.uint8), hops)
    tails, heads = graph.ends.T.ravel(), graph.ends[:, ::-1].T.ravel()
    order = np.argsort(tails, kind="stable")
    lists = np.searchsorted(tails[order], np.arange(101)), heads[order], order % 200
    peer = partial(breadth_first, *(part.astype(np.uint32) for part in lists), terminals, hops)
    work = f"{count} terminals within {hops} hops, q = 0.05"
    return work, "100 nodes, 200 links", *race(graph, 0.05, peer), 50


def thread_gain() -> float:
    graph = as_graph(plane_network(100, 175))
    run = partial(monte_carlo, graph, independent(np.full(175, 0.01)), np.ones(175, np.uint8))
    runs = (partial(run, samples=40_000_000, threads=threads) for threads in (1, 2))
    one, two = best_times(*runs, clock=time.perf_counter)
    return one / two


def vector_instructions() -> str:
    """Count the bitwise instructions on vector registers, in a copy that is not from the cache."""
    graph = as_graph(nx.cycle_graph(4))
    copy = numba.njit(error_model="numpy")(count_outages.py_func)  # type: ignore[attr-defined]
    copy(laid_out(graph, np.ones(4, np.uint8)), to_blocks(np.zeros((1, 4), np.bool_)))
    code = copy.inspect_asm(copy.signatures[0])
    widths = {512: r"%zmm", 256: r"%ymm", 128: r"%xmm|\.16b"}
    logic = re.findall(r"^\s+(?:v?p?(?:andn?|x?or|ternlog)\w*|orr|bic)\b.*", code, re.MULTILINE)
    for width, register in widths.items():
        if count := sum(bool(re.search(register, line)) for line in logic):
            return f"{count} bitwise instructions on {width}-bit registers"
    return "none: the loop is NOT vectorised"


def rare_event() -> str:
    graph = as_graph(nx.dodecahedral_graph())._replace(terminal=np.zeros(20, np.uint8))
    graph.terminal[[0, 15]] = 1
    run = partial(importance_sampling, graph, independent(np.full(30, 1e-6)), np.ones(30, np.uint8))
    return f"off by {run().value / DODECAHEDRON - 1:+.2%} in {best_times(run)[0]:.2f} s"


def main() -> None:
    rows = [row for size in SIZES for row in connectivity_rows(*size)]
    rows = sorted(rows, key=lambda row: row[0]) + [hop_row(count) for count in (2, 5)]
    print("| Work | Network | Peer, ns a scenario | Ours, ns | Times faster | Target |")
    print("|---|---|--:|--:|--:|--:|")
    for work, name, peer, ours, target in rows:
        cells = f"{peer * 1e9:,.0f} | {ours * 1e9:.2f} | {peer / ours:,.0f} | {target}"
        print(f"| {work} | {name} | {cells} |")
    print("\n| Check | Result | Target |\n|---|---|---|")
    print(f"| Two threads against one | {thread_gain():.2f} times | 1.8 |")
    print(f"| Vector instructions | {vector_instructions()} | some |")
    print(f"| Dodecahedron at q = 1e-6, by importance sampling | {rare_event()} | 5% in 1 s |")


if __name__ == "__main__":
    main()
