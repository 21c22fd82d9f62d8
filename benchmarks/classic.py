"""Classic problems written as reliability problems, beside their proved optima and networkx.

An optimum is proved by an integer program that shares no code with the search. Where that is out
of reach, the gaps are measured from the search's own lower bound, and so overstate the truth.
"""

import argparse
import math
import time

import networkx as nx
import numpy as np
from networkx.algorithms.approximation import christofides, steiner_tree
from scipy.optimize import LinearConstraint, milp

from benchmarks.steiner_instances import KINDS, as_problem, proved_optimum
from metaheur import solve
from problems import Reliability

SMALL = {"sparse": 300, "incidence": 200, "relays": 150, "grid": 300, "hypercube": 16}
LARGE = {"sparse": 1000, "incidence": 1000, "relays": 1000, "grid": 1000, "hypercube": 256}
PROOF_SECONDS = 10.0
RINGS = (55, 62, 70, 100)
EXACTLY = {"mip_rel_gap": 0}


def steiner_row(kind: str, nodes: int, seconds: float, seed: int, *, proves: bool) -> str:
    graph, terminals = KINDS[kind](nodes, np.random.default_rng(seed))
    began = time.perf_counter()
    theirs = steiner_tree(graph, terminals, weight="cost", method="mehlhorn").size("cost")
    took = time.perf_counter() - began
    ours = solve(as_problem(graph, terminals), time_limit=seconds, seed=seed)
    optimum = proved_optimum(graph, terminals, PROOF_SECONDS) if proves else None
    if optimum is not None and not ours.bound <= optimum <= ours.objective:
        raise SystemExit(f"The optimum of {kind} is {optimum}, which {ours} contradicts.")
    least = optimum or ours.bound
    return (
        f"| {kind} | {len(graph)}, {graph.number_of_edges()}, {len(terminals)} | {least:g} "
        f"| {'integer program' if optimum else 'our bound'} | {ours.objective / least - 1:.2%} "
        f"| {ours.status} | {ours.seconds:.2f} | {theirs / least - 1:.2%} | {took:.3f} |"
    )


def steiner_trees(seconds: float, seed: int) -> None:
    print(
        "| Steiner tree | Nodes, links, terminals | Least cost | Proved by | Our gap | Status "
        "| Seconds | Gap of networkx | Its seconds |\n|---|---|--:|---|--:|---|--:|--:|--:|",
        flush=True,
    )
    solve(as_problem(*KINDS["relays"](100, np.random.default_rng(0))))  # imports and first calls
    for sizes in (SMALL, LARGE):
        for kind, nodes in sizes.items():
            print(steiner_row(kind, nodes, seconds, seed, proves=sizes is SMALL), flush=True)


def shortest_tour(graph: nx.Graph) -> float:
    """By an integer program, to which each subtour is added as it appears."""
    ends, costs = np.array(graph.edges), [cost for _, _, cost in graph.edges(data="cost")]
    rows = [LinearConstraint([(ends == v).any(axis=1) for v in graph], 2, 2)]
    while True:
        best = milp(costs, constraints=rows, integrality=1, bounds=(0, 1), options=EXACTLY)
        parts = list(nx.connected_components(nx.Graph(ends[best.x > 0.5].tolist())))
        if len(parts) == 1:
            return round(best.fun)
        rows += [LinearConstraint(np.isin(ends, list(part)).sum(axis=1) == 1, 2) for part in parts]


def rings(seconds: float, seed: int) -> None:
    """A design of several rings may be cheaper than the shortest tour, so a gap can be negative."""
    print(
        "\n| Ring, sites | Shortest tour | Our gap, by seed | Gap of networkx (Christofides) |"
        "\n|--:|--:|---|--:|",
        flush=True,
    )
    for sites in RINGS:
        places = np.random.default_rng([seed, sites]).random((sites, 2)) * 10_000
        graph = nx.complete_graph(sites)
        for a, b, link in graph.edges(data=True):
            link["cost"] = round(math.dist(places[a], places[b]))
        # One bridge loses twice what this target allows.
        problem = Reliability(graph, failure=1e-5, min_reliability=1 - 5e-6)
        ours = [solve(problem, time_limit=seconds, seed=seed + i).objective for i in range(3)]
        theirs = nx.path_weight(graph, christofides(graph, weight="cost"), "cost")
        tour = shortest_tour(graph)
        gaps = ", ".join(f"{cost / tour - 1:.2%}" for cost in ours)
        print(f"| {sites} | {tour} | {gaps} | {theirs / tour - 1:.1%} |", flush=True)


def main(seconds: float = 10.0, seed: int = 1) -> None:
    steiner_trees(seconds, seed)
    rings(seconds, seed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10.0, help="for each of our runs")
    parser.add_argument("--seed", type=int, default=1, help="of the instances and of our runs")
    main(**vars(parser.parse_args()))
