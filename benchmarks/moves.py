"""The time of a reliability move at 100, 300 and 1,000 nodes, beside scoring each design whole.

A network has 3.7 candidate links a node, on real cables, and a budget of about 1.6 trees. A move's
time is the search's seconds over its evaluations, so it includes drawing, applying and the
measurements of the whole design. The peer is the same engine with local pricing switched off.
"""

import argparse
from collections.abc import Callable, Sequence

import networkx as nx
import numpy as np

from benchmarks import scale
from benchmarks.certified_gap import KM_PER_NODE, LINKS_PER_NODE
from benchmarks.networks import plane_network
from metaheur import solve
from metaheur.run import Progress
from problems import Reliability

SIZES = (100, 300, 1000)
MOST_MICROSECONDS, MOST_GROWTH = 10.0, 3.0
DUCT_FAILURE = 1e-7
"""About as likely as a cut of two links, so that both kinds of outage matter."""


def plane(nodes: int) -> nx.Graph:
    return plane_network(nodes, round(LINKS_PER_NODE * nodes))


def independent(nodes: int) -> Reliability:
    return Reliability(plane(nodes), budget=KM_PER_NODE * nodes)


def ducts(nodes: int) -> Reliability:
    """Two links of every third site leave it in one duct."""
    network = independent(nodes).network
    at: dict[str, list[str]] = {}
    for link in network.links:
        at.setdefault(link.source, []).append(link.id)
    pairs = [links[:2] for links in at.values() if len(links) > 1][::3]
    shocks = [{"links": pair, "probability": DUCT_FAILURE} for pair in pairs]
    return Reliability(network, budget=KM_PER_NODE * nodes, shocks=shocks)


def half_the_sites(nodes: int) -> Reliability:
    terminals = [f"N{v}" for v in range(0, nodes, 2)]
    return Reliability(plane(nodes), budget=0.7 * KM_PER_NODE * nodes, terminals=terminals)


def no_geography(nodes: int) -> Reliability:
    """Each site has seven random neighbours, so the network is far from planar."""
    graph, rng = nx.random_regular_graph(7, nodes, seed=1), np.random.default_rng(1)
    for _, _, link in graph.edges(data=True):
        link["length"] = int(rng.integers(30, 150))
    return Reliability(graph, budget=0.7 * KM_PER_NODE * nodes)


def three_link_cuts(nodes: int) -> Reliability:
    """The problem of `scale.py`: ten times the failures, and money for nearly four links a site."""
    return scale.reliability(plane_network(nodes, 3 * nodes))()


CASES: list[tuple[Callable[[int], Reliability], str]] = [
    *((independent, engine) for engine in ("sa", "tabu", "grasp", "ga")),
    *((build, "sa") for build in (ducts, half_the_sites, no_geography, three_link_cuts)),
]


def measure(problem: Reliability, engine: str, seconds: float) -> tuple[float, float]:
    """The microseconds of a move, and the objective."""
    reports: list[Progress] = []
    result = solve(problem, engine, time_limit=seconds, callback=reports.append)
    searching = reports[-1].seconds - result.trace[0][0]
    return 1e6 * searching / reports[-1].evaluations, result.objective


def main(sizes: Sequence[int] = SIZES, seconds: float = 5.0) -> None:
    """Print the table. The last two columns are for the largest size."""
    print(
        f"| Failures and candidates | Engine | µs a move at {', '.join(map(str, sizes))} | Growth "
        "| Scored whole, times slower | Its objective over ours |\n|---|---|---|--:|--:|--:|",
        flush=True,
    )
    for build, engine in CASES:
        solve(build(min(sizes)), engine, evaluations=2000)  # loading is start-up
        times, objectives = zip(*(measure(build(n), engine, seconds) for n in sizes), strict=True)
        whole = build(sizes[-1])
        whole._setup.is_local = False
        slow, worse = measure(whole, engine, seconds)
        last, growth = times[-1], times[-1] / times[0]
        print(
            f"| {build.__name__.replace('_', ' ')} | {engine} "
            f"| {', '.join(f'{t:.1f}' for t in times)}{' (missed)' * (last > MOST_MICROSECONDS)} "
            f"| {growth:.1f}{' (missed)' * (growth > MOST_GROWTH)} | {slow / last:.0f} "
            f"| {worse / objectives[-1]:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES, help="numbers of nodes")
    parser.add_argument("--seconds", type=float, default=5.0, help="the limit of each run")
    main(**vars(parser.parse_args()))
