"""Classic problems written as reliability problems, beside their proved optima and networkx.

An optimum is proved by an integer program that shares no code with the search. Where that is out
of reach, the gaps are measured from the search's own lower bound, and so overstate the truth.
"""

import argparse
import time

import numpy as np
from networkx.algorithms.approximation import steiner_tree

from benchmarks.steiner_instances import KINDS, as_problem, proved_optimum
from metaheur import solve

SMALL = {"sparse": 150, "incidence": 100, "relays": 100, "grid": 150, "hypercube": 16}
LARGE = {"sparse": 1000, "incidence": 1000, "relays": 1000, "grid": 1000, "hypercube": 256}
PROOF_SECONDS = 10.0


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


def main(seconds: float = 10.0, seed: int = 1) -> None:
    steiner_trees(seconds, seed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10.0, help="for each of our runs")
    parser.add_argument("--seed", type=int, default=1, help="of the instances and of our runs")
    main(**vars(parser.parse_args()))
