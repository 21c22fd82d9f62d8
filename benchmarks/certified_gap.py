"""How near to the optimum `auto` proves its all-terminal designs to be, at 50 to 1,000 nodes.

A network has 3.7 candidate links a node, on real cables. The second form asks for the reliability
that the first one reached, at the least cost. A gap is the objective over the bound, less 1.
"""

import argparse
from collections.abc import Sequence

from benchmarks.networks import plane_network
from metaheur import Result, solve
from problems import Reliability

SIZES = (50, 100, 300, 1000)
LINKS_PER_NODE = 3.7
KM_PER_NODE = 107
"""The budget: about 1.6 times the shortest tree, at which cuts of two links dominate."""


def share(result: Result) -> float:
    """The bound over the objective, which is taken at the top of its interval."""
    return (result.bound or 0.0) / (result.interval[1] if result.interval else result.objective)


def gap(result: Result) -> str:
    if result.status == "optimal":
        return "optimal"
    ratio = share(result)
    assert ratio <= 1, f"the bound {result.bound} is above the design's {result.objective}"
    return f"{1 / ratio - 1:.1%}" if ratio else "no bound"


def main(sizes: Sequence[int] = SIZES, seconds: float = 10.0) -> None:
    print("| Nodes | Candidates | Unreliability | Bound over it | Its gap | Gap of the cost |")
    print("|--:|--:|--:|--:|--:|--:|")
    for nodes in sizes:
        graph = plane_network(nodes, round(LINKS_PER_NODE * nodes))
        problem = Reliability(graph, budget=KM_PER_NODE * nodes)
        best = solve(problem, time_limit=seconds)
        # A little slack, so that the first design is known to meet the target.
        target = Reliability(graph, min_reliability=1 - 1.05 * best.objective)
        cheapest = solve(target, time_limit=seconds, start=best)
        print(
            f"| {nodes:,} | {graph.number_of_edges():,} | {best.objective:.3e} "
            f"| {share(best):.2f} | {gap(best)} | {gap(cheapest)} |",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES, help="numbers of nodes")
    parser.add_argument("--seconds", type=float, default=10.0, help="the limit of each run")
    main(**vars(parser.parse_args()))
