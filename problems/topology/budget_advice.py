"""What to tell a planner who has given no budget: the costs between which one makes sense."""

import heapq
import math
from contextlib import suppress
from typing import Any

import numpy as np

from evaluators.arrays import Flags
from evaluators.failures.model import independent
from metaheur.errors import InfeasibleError, InputError
from metaheur.solving import solve

_FAILURE = 1e-13
"""Every link's chance of failure in the test for bridges. It is so small that all the pairs of
links together are less likely to fail than any one."""
_SECONDS = 1.5
"""The time for each of the two searches, which the planner is waiting for."""
_MOST_SEARCHED = 1_000
"""Nodes. With more, one step of the search takes longer than that, so greedy designs serve."""


def missing_budget(problem: Any) -> InputError:
    """The error for a reliability or diameter problem that has no limit."""
    request = 'Give a budget, such as "60%", or a min_reliability to reach.'
    try:
        problem = problem.with_budget("100%")
        facts = _costs(problem)
    except (InputError, InfeasibleError) as error:
        return InputError(f"{request} {error}")
    return InputError(
        " ".join([request, *facts, f"All links cost {_priced(problem, problem.budget)}."])
    )


def _costs(problem: Any) -> list[str]:
    is_plain = problem.graph.terminal.all() and not problem.graph.max_hops
    tree = rings = None
    if is_plain and not problem.alternatives.groups:
        tree, rings = _greedy(problem)
    is_large = len(problem.graph.terminal) > _MOST_SEARCHED
    if tree is not None:
        joined, is_least = float(problem.costs @ tree), True
    elif is_large:
        return []
    else:
        joined, is_least = _cheapest(problem, 0.5, None)
    bridgeless, is_proved = None if rings is None else float(problem.costs @ rings), False
    if not is_large:
        with suppress(InfeasibleError):
            bridgeless, is_proved = _cheapest(problem, _FAILURE / 2, rings)
    facts = [f"The cheapest connected design{_found(is_least)} costs {_priced(problem, joined)}."]
    if bridgeless is None:
        return [*facts, "No design without a bridge, a link whose loss alone breaks it, was found."]
    return [
        *facts,
        f"The cheapest one{_found(is_proved)} without a bridge, which survives the loss of any one "
        f"link, costs {_priced(problem, bridgeless)}.",
    ]


def _cheapest(problem: Any, most: float, start: Flags | None) -> tuple[float, bool]:
    """The least cost found at which equal, reliable links give an unreliability under `most`."""
    twin = problem.with_failures(independent(np.full(len(problem.costs), _FAILURE)))
    twin.budget, twin.max_unreliability = math.inf, most
    links = problem.network.links
    design = None if start is None else {"links": [links[e].id for e in np.flatnonzero(start)]}
    result = solve(twin, time_limit=_SECONDS, start=design)
    if result.stopped == "interrupt":
        raise KeyboardInterrupt
    return result.objective, result.status == "optimal"


def _greedy(problem: Any) -> tuple[Flags | None, Flags | None]:
    """The cheapest spanning tree, and a design without a bridge made from it, where they exist."""
    import networkx as nx

    ends, costs, nodes = problem.graph.ends.tolist(), problem.costs, len(problem.graph.terminal)
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(nodes))
    graph.add_edges_from((a, b, e, {"weight": costs[e]}) for e, (a, b) in enumerate(ends))
    spanning = nx.minimum_spanning_tree(graph)
    if spanning.number_of_edges() < nodes - 1:
        return None, None
    tree = problem.existing.copy()
    tree[[e for _, _, e in spanning.edges(keys=True)]] = 1
    parent = dict(nx.bfs_predecessors(spanning, 0))
    depth = nx.single_source_shortest_path_length(spanning, 0)
    # Each node points up the tree, past the links that a cycle covers already.
    top, built = list(range(nodes)), tree.copy()

    def highest(v: int) -> int:
        while top[v] != v:
            top[v] = top[top[v]]
            v = top[v]
        return v

    def bridges_under(e: int) -> list[int]:
        (a, b), below = map(highest, ends[e]), []
        while a != b:
            a, b = (a, b) if depth[a] >= depth[b] else (b, a)
            below.append(a)
            a = highest(parent[a])
        return below

    # The greedy set cover: always the link that covers bridges at the least cost each.
    queue = [(0.0, e) for e, pair in enumerate(ends) if not spanning.has_edge(*pair, e)]
    while queue:
        price, e = heapq.heappop(queue)
        if not (below := bridges_under(e)):
            continue
        if costs[e] / len(below) > price:
            heapq.heappush(queue, (costs[e] / len(below), e))
            continue
        built[e] = 1
        for v in below:
            top[v] = parent[v]
    return tree, built if all(top[v] != v for v in range(1, nodes)) else None


def _found(is_proved: bool) -> str:
    return "" if is_proved else " found"


def _priced(problem: Any, cost: float) -> str:
    """Rounded up, so that the figure can be given as the budget."""
    step = 10.0 ** min(0, math.floor(math.log10(cost or 1)) - 3)
    share = math.ceil(1000 * cost / (problem.budget or 1)) / 10
    return f"{math.ceil(cost / step - 1e-9) * step:.12g} ({share:g}%)"
