"""With some nodes as terminals, results stay right where a tree is not enough."""

import networkx as nx
import numpy as np
import pytest

from benchmarks.steiner_instances import KINDS, proved_optimum
from metaheur import check_problem, solve
from problems import Reliability
from problems.topology.subsets.state import PathExchangeSearch


def long_routes(costs, length=25):
    """Routes between two ends, each too long for a chain of single links to exchange."""
    graph = nx.Graph()
    for route, cost in enumerate(costs):
        nx.add_path(graph, ["s", *(f"{route}-{i}" for i in range(length - 1)), "t"], cost=cost)
    return graph


@pytest.mark.parametrize("engine", ["auto", "sa", "tabu"])
def test_a_long_redundant_route_is_exchanged_for_a_cheaper_one(engine):
    problem = Reliability(
        long_routes([1, 2, 3, 4]), terminals=["s", "t"], failure=0.001, min_reliability=0.999
    )
    start = {"links": [k.id for k in problem.network.links if k.cost > 2]}
    result = solve(problem, engine, start=start, evaluations=2000)
    assert result.objective == 25 * (1 + 2)
    assert result.details["unreliability"] == pytest.approx((1 - 0.999**25) ** 2)


def test_the_cheapest_tree_is_passed_over_if_a_shock_makes_it_miss_the_target():
    graph = long_routes([1, 3, 5])
    graph.add_edge("t", "u", cost=1)
    keys = {"terminals": ["s", "t", "u"], "failure": 1e-4, "min_reliability": 0.9}
    calm = Reliability(graph, **keys)
    cheap = [link.id for link in calm.network.links if link.cost == 1 and link.source == "s"]
    assert solve(calm, evaluations=2000).objective == 26
    struck = Reliability(graph, shocks=[{"links": cheap, "probability": 0.2}], **keys)
    result = solve(struck, evaluations=2000)
    assert (result.objective, result.status) == (76, "feasible")
    assert result.bound <= 76


def test_a_target_that_only_short_trees_meet_is_proved_by_the_cheapest():
    graph, terminals = KINDS["relays"](100, np.random.default_rng(3))
    problem = Reliability(graph, terminals=terminals, failure=0.01, min_reliability=0.6)
    assert not problem._setup.any_tree_will_do
    result = solve(problem, evaluations=100_000)
    assert (result.status, result.objective) == ("optimal", proved_optimum(graph, terminals, 600))
    assert result.details["unreliability"] <= 0.4


@pytest.mark.parametrize("limit", [{"budget": "25%"}, {"min_reliability": 0.97}])
def test_the_state_keeps_the_protocol_with_existing_links_and_alternatives(limit):
    rng = np.random.default_rng(1)
    graph = nx.MultiGraph(nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 7)))
    graph.add_edges_from(list(graph.edges())[::3])
    for i, (a, b, link) in enumerate(graph.edges(data=True)):
        link.update(id=f"L{i}", cost=int(rng.integers(1, 9)), failure=0.01 * rng.random())
        link["one_of"] = f"at {a}" if (a % 5 == 0 and b == a + 1) or a == 9 else f"{a}-{b}"
    problem = Reliability(graph, terminals=[0, 6, 17, 30], existing=["L0", "L20"], **limit)
    assert isinstance(problem.new_search(rng), PathExchangeSearch)
    check_problem(problem)
    result = solve(problem, "sa", evaluations=3000)
    again = problem.evaluate(result.design)  # which refuses two alternatives
    assert again.cost == result.cost <= problem.budget
    assert again.details["unreliability"] <= (problem.max_unreliability or 1)
