"""Steiner problems of the kinds in SteinLib and PACE 2018, and an integer program for them."""

import math
import time
from collections.abc import Callable

import networkx as nx
import numpy as np
from numpy.random import Generator
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array, csr_array, vstack
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from problems import Reliability

Instance = tuple[nx.Graph, list[int]]
_FLOW_UNITS = 1_000_000


def _connected(nodes: int, links: int, rng: Generator) -> nx.Graph:
    graph = nx.Graph((v, int(rng.integers(v))) for v in range(1, nodes))
    while graph.number_of_edges() < links:
        graph.add_edge(*rng.choice(nodes, 2, replace=False).tolist())
    return graph


def _priced(graph: nx.Graph, cost: Callable[[int, int], float]) -> nx.Graph:
    nx.set_edge_attributes(graph, {(a, b): int(cost(a, b)) for a, b in graph.edges}, "cost")
    return graph


def sparse(nodes: int, rng: Generator) -> Instance:
    """A random graph with nearly equal costs."""
    graph = _priced(_connected(nodes, 5 * nodes // 2, rng), lambda a, b: rng.integers(100, 121))
    return graph, rng.choice(nodes, 3 * nodes // 20, replace=False).tolist()


def incidence(nodes: int, rng: Generator) -> Instance:
    """A link costs more for each end that is a terminal, which defeats reduction tests."""
    terminals = rng.choice(nodes, nodes // 6, replace=False).tolist()

    def cost(a: int, b: int) -> float:
        return rng.normal(100 * (1 + (a in terminals) + (b in terminals)), 5)

    return _priced(_connected(nodes, 2 * nodes, rng), cost), terminals


def relays(nodes: int, rng: Generator) -> Instance:
    """Terminals touch only relays, so choosing the relays is like covering a set."""
    count = 4 * nodes // 5
    graph = _connected(count, 3 * count // 2, rng)
    for terminal in range(count, nodes):
        graph.add_edges_from((terminal, v) for v in rng.choice(count, 4, replace=False).tolist())
    return _priced(graph, lambda a, b: rng.integers(100, 111)), list(range(count, nodes))


def grid(nodes: int, rng: Generator) -> Instance:
    """A grid with rectangular holes and two costs, as in the layout of a chip."""
    side = math.isqrt(6 * nodes // 5)
    graph = nx.grid_2d_graph(side, side)
    while len(graph) > nodes:
        (x, y), (wide, high) = rng.integers(side, size=2), rng.integers(2, 6, size=2)
        graph.remove_nodes_from((x + i, y + j) for i in range(wide) for j in range(high))
    graph = graph.subgraph(max(nx.connected_components(graph), key=len)).copy()
    _priced(graph, lambda a, b: 5 if a[0] == b[0] else 13)
    graph = nx.convert_node_labels_to_integers(graph)
    return graph, rng.choice(len(graph), nodes // 20, replace=False).tolist()


def hypercube(nodes: int, rng: Generator) -> Instance:
    """Every other corner is a terminal. Its symmetry makes this the hardest kind to prove."""
    bits = nodes.bit_length() - 1
    graph = nx.Graph((v, v ^ 1 << bit) for v in range(1 << bits) for bit in range(bits))
    terminals = [v for v in graph if v.bit_count() % 2 == 0]
    return _priced(graph, lambda a, b: rng.integers(100, 111)), terminals


KINDS = {kind.__name__: kind for kind in (sparse, incidence, relays, grid, hypercube)}


def as_problem(graph: nx.Graph, terminals: list[int]) -> Reliability:
    """Any design that joins the terminals meets this target."""
    return Reliability(graph, terminals=terminals, failure=1e-4, min_reliability=0.001)


def proved_optimum(graph: nx.Graph, terminals: list[int], seconds: float) -> float | None:
    """The optimum by an integer program of directed cuts, or None if that takes too long."""
    deadline, nodes, root = time.perf_counter() + seconds, len(graph), terminals[0]
    arcs = [(a, b, cost) for a, b, cost in graph.to_directed().edges(data="cost") if b != root]
    tail, head, cost = np.array(arcs, np.int32).T
    into, out_of = (
        csr_array((np.ones(len(arcs)), (end, np.arange(len(arcs)))), shape=(nodes, len(arcs)))
        for end in (head, tail)
    )
    others = np.setdiff1d(np.arange(nodes), terminals)
    back = coo_array((head[:, None] == tail) & (tail[:, None] == head)).tocsr()
    own = csr_array((np.ones(len(arcs)), (np.arange(len(arcs)),) * 2))
    fixed = [
        LinearConstraint(into[terminals[1:]], 1, 1),
        LinearConstraint(into[others], 0, 1),
        LinearConstraint((out_of - into)[others], 0),  # only terminals are leaves
        LinearConstraint((into[tail] - back - own)[tail != root], 0),  # an arc must be fed
    ]
    cuts, is_integer = [out_of[[root]]], False
    while (left := deadline - time.perf_counter()) > 0:
        found = milp(
            cost,
            constraints=[*fixed, LinearConstraint(vstack(cuts), 1)],
            integrality=np.full(len(arcs), is_integer),
            bounds=Bounds(0, 1),
            options={"time_limit": left, "mip_rel_gap": 0},
        )
        if found.status:
            return None
        # One unit more on every arc makes the minimum cut one with few arcs.
        units = (found.x * _FLOW_UNITS).astype(np.int32) + 1
        capacity, before = csr_array((units, (tail, head)), shape=(nodes, nodes)), len(cuts)
        for terminal in terminals[1:]:
            flow = maximum_flow(capacity, root, terminal)
            if flow.flow_value < 0.99 * _FLOW_UNITS:
                spare = (capacity - flow.flow) > 0
                near = breadth_first_order(spare.T, terminal, return_predecessors=False)
                cuts.append(csr_array([np.isin(head, near) & ~np.isin(tail, near)], dtype=float))
        if len(cuts) == before:
            if np.allclose(found.x, found.x.round(), atol=1e-6):
                return float(cost @ found.x.round())
            is_integer = True
    return None
