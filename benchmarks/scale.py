"""Every problem on 100 to 1,000 nodes: time, memory, and a check of the answer by networkx.

A network has three links a node, and under protection two demands a node. The time limit grows
with the size. "Taken" is the constructor's time plus `result.seconds`. The first objective is the
search's own estimate, and the final one is the true value. A move's time is the search's seconds
over its evaluations; `auto` spends some of those seconds in `milp`, and `--engine sa` does not.
"""

import argparse
import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations, pairwise
from typing import Any

import networkx as nx
import numpy as np
from scipy.stats import binom

from benchmarks.networks import plane_network, random_demands
from benchmarks.peer_traffic import PRICED_UNIT, cable_graph, links_along, working_path
from benchmarks.processes import alone, peak_megabytes
from metaheur import Result, solve
from metaheur.run import Progress
from problems import Backup, Diameter, Protection, Reliability

SIZES = (100, 300, 1000)
MOST_MEGABYTES, MOST_OVERRUN = 2048, 1.1
CC_KM = 45
"""Ten times the usual cuts, so that a typical link is down about 0.5% of the time."""
FAILURE, EPSILON = 0.055, 0.05
ROUNDING = 1e-9

Builder = Callable[[], Any]


def reliability(graph: nx.Graph) -> Builder:
    return partial(Reliability, graph, budget="50%", cc_km=CC_KM)


def diameter(graph: nx.Graph) -> Builder:
    """Across the network, with a fifth more hops than needed and money for three such paths."""
    source = list(nx.bfs_tree(graph, "N0"))[-1]
    path = max(nx.shortest_path(graph, source).values(), key=len)
    return partial(
        Diameter,
        graph,
        terminals=[source, path[-1]],
        max_hops=math.ceil(1.2 * (len(path) - 1)),
        budget=3 * nx.path_weight(graph, path, "length"),
        cc_km=CC_KM,
    )


def diameter_of_ten(graph: nx.Graph) -> Builder:
    """Ten sites at random, again with a fifth more hops than needed."""
    sites = [f"N{i}" for i in range(10)]
    hops = max(nx.shortest_path_length(graph, a, b) for a, b in combinations(sites, 2))
    limits = {"max_hops": math.ceil(1.2 * hops), "budget": "25%"}
    return partial(Diameter, graph, terminals=sites, cc_km=CC_KM, **limits)


def protection(graph: nx.Graph, scheme: str) -> Builder:
    rng = np.random.default_rng(1)
    for _, _, link in graph.edges(data=True):
        link["length"] += rng.random()  # no routes tie, so the check finds the same working ones
    demands = random_demands(graph, 2 * len(graph))
    return partial(Protection, graph, scheme=scheme, demands=demands, budget="40%")


def backup(graph: nx.Graph) -> Builder:
    return partial(Backup, graph, failure=FAILURE, epsilon=EPSILON)


def fault_in_cost(cost: float, problem: Any, result: Result) -> str | None:
    if not math.isclose(cost, result.cost, rel_tol=ROUNDING):
        return f"it costs {cost:.9g}, not {result.cost:.9g}"
    return "over the budget" if cost > problem.budget * (1 + ROUNDING) else None


def fault_in_links(problem: Any, result: Result, options: dict[str, Any]) -> str | None:
    chosen = set(result.design["links"])
    links = [link for link in problem.network.links if link.id in chosen]
    graph = nx.Graph((link.source, link.target) for link in links)
    terminals = options.get("terminals") or [node.name for node in problem.network.nodes]
    graph.add_nodes_from(terminals)
    for source in terminals if "max_hops" in options else terminals[:1]:
        near = nx.single_source_shortest_path_length(graph, source, options.get("max_hops"))
        if not near.keys() >= set(terminals):
            return "the terminals are not joined"
    return fault_in_cost(sum(link.length for link in links), problem, result)


def fault_in_backups(problem: Any, result: Result, options: dict[str, Any]) -> str | None:
    graph, links = cable_graph(problem.network), problem.network.links
    by_id, carried = {link.id: link for link in links}, Counter[str]()
    assets = {link.id: (link, {link.id}) for link in links}
    for demand in options["demands"]:
        working = {links[link].id for link in links_along(graph, working_path(graph, demand))}
        assets[demand.id] = demand, working
        carried.update(dict.fromkeys((demand.id, *working), demand.rate))
    cost = 0.0
    for name, route in result.design["backups"].items():
        asset, guarded = assets[name]
        laid = nx.Graph((by_id[link].source, by_id[link].target) for link in route)
        laid.add_nodes_from((asset.source, asset.target))
        if guarded.intersection(route) or not nx.has_path(laid, asset.source, asset.target):
            return f"the backup of {name} is no disjoint path"
        cost += carried[name] * sum(by_id[link].length for link in route) / PRICED_UNIT
    return fault_in_cost(cost, problem, result)


def fault_in_routes(problem: Any, result: Result, options: dict[str, Any]) -> str | None:
    arcs = set(cable_graph(problem.network).to_directed().edges)
    paths = [route["path"] for route in result.design["routes"]]
    users = Counter(hop for path in paths for hop in pairwise(path))
    if sorted((path[0], path[-1]) for path in paths) != sorted(arcs) or not arcs >= users.keys():
        return "not every primary link has one route along the network"
    capacity = {(c["source"], c["target"]): c["capacity"] for c in result.design["capacities"]}
    risks = binom.sf([capacity.get(arc, 0) for arc in users], list(users.values()), FAILURE)
    if risks.max() > EPSILON * (1 + ROUNDING):
        return f"a backup link overflows with probability {risks.max():.4g}"
    return None if sum(capacity.values()) == result.objective else "the capacities do not add up"


CASES = {
    "reliability": (reliability, fault_in_links),
    "diameter": (diameter, fault_in_links),
    "diameter-of-ten": (diameter_of_ten, fault_in_links),
    "protection-link": (partial(protection, scheme="link"), fault_in_backups),
    "protection-path": (partial(protection, scheme="path"), fault_in_backups),
    "backup": (backup, fault_in_routes),
}


def measure(case: str, nodes: int, limit: float, engine: str) -> tuple[str, bool]:
    """One row, and whether the design is feasible."""
    prepare, find_fault = CASES[case]
    prepare(plane_network(20, 60))()  # a constructor may load compiled code, which is start-up
    build = prepare(plane_network(nodes, 3 * nodes))
    began = time.perf_counter()
    problem = build()
    building = time.perf_counter() - began
    reports: list[Progress] = []
    result = solve(problem, engine, time_limit=limit, callback=reports.append)
    megabytes = peak_megabytes()
    taken, fault = building + result.seconds, find_fault(problem, result, build.keywords)
    first_at, _, first = result.trace[0]
    moved = reports[-1].evaluations
    each = f"{1e6 * (reports[-1].seconds - first_at) / moved:,.1f}" if moved else ""
    spread = f" ± {(result.interval[1] - result.interval[0]) / 2:.2g}" if result.interval else ""
    late = " (missed)" * (taken > MOST_OVERRUN * limit)
    large = " (missed)" * (megabytes > MOST_MEGABYTES)
    return (
        f"| {case} | {nodes:,} | {limit:g} | {building:.2f} | {taken:.1f}{late} "
        f"| {megabytes:.0f}{large} | {each} | {first:.6g} ({first_at:.2f}) "
        f"| {result.objective:.6g}{spread} | {f'NO: {fault}' if fault else 'yes'} |"
    ), fault is None


def main(
    problems: Sequence[str] = tuple(CASES),
    sizes: Sequence[int] = SIZES,
    seconds: float = 30.0,
    engine: str = "auto",
) -> None:
    """Print the table. `seconds` is the limit at 1,000 nodes."""
    print(
        "| Problem | Nodes | Limit, s | Constructor, s | Taken, s | Peak MB | µs a move "
        "| First objective (at, s) | Final objective | Feasible |"
        "\n|---|--:|--:|--:|--:|--:|--:|--:|--:|---|",
        flush=True,
    )
    sound = True
    for case in problems:
        alone(measure, case, min(sizes), 0.5, engine)  # compiling would add to the peak memory
        for nodes in sizes:
            row, feasible = alone(measure, case, nodes, seconds * nodes / 1000, engine)
            print(row, flush=True)
            sound &= feasible
    if not sound:
        raise SystemExit("A design failed its check.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", choices=CASES, default=tuple(CASES))
    parser.add_argument("--sizes", nargs="+", type=int, default=SIZES, help="numbers of nodes")
    parser.add_argument("--seconds", type=float, default=30.0, help="the limit at 1,000 nodes")
    parser.add_argument("--engine", default="auto")
    main(**vars(parser.parse_args()))
