"""The diameter problem: its links, its messages, and every engine against known optima."""

import math
import pickle
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from connectivity_oracle import brute_force, random_graph
from diameter_networks import CASES, network_of, synthesis

from evaluators.connectivity.graph import UNREACHED
from metaheur import InfeasibleError, InputError, check_problem, solve
from problems import Diameter, Reliability, load_problem
from problems.diameter.relevance import shortest_through
from problems.diameter.synthesis import synthesis_optimum

ENGINES = ("auto", "ga", "grasp", "tabu", "sa")
OPTIMA = {
    "diameter-nsfnet": 0.0003566389221808569,
    "diameter-plane40": 0.20006997215389888,
    "diameter-plane9-terminals": 0.012216812545908663,
}
BRIDGE = network_of([(0, 1), (1, 3), (1, 2), (0, 2), (2, 3)], costs=[1, 2, 1, 4, 8])


@pytest.mark.parametrize("seed", range(40))
def test_the_shortest_path_through_each_link_agrees_with_listing_all_paths(seed):
    graph = random_graph(np.random.default_rng(seed), 11, 15, terminals=2 + seed % 3)
    multigraph = nx.MultiGraph([(a, b, e, {}) for e, (a, b) in enumerate(graph.ends.tolist())])
    shortest = [UNREACHED] * 15
    for pair in combinations(np.flatnonzero(graph.terminal).tolist(), 2):
        for path in nx.all_simple_edge_paths(multigraph, *pair):
            for *_, e in path:
                shortest[e] = min(shortest[e], len(path))
    assert shortest_through(graph).tolist() == shortest


def test_the_bridge_loses_its_middle_link_and_says_so():
    problem = Diameter(BRIDGE, terminals=[0, 3], max_hops=2, budget="100%")
    result = solve(problem, "sa", evaluations=200)
    assert result.design == {"links": ["L0", "L1", "L3", "L4"]}
    assert 1 - result.objective == pytest.approx(0.81 + (1 - 0.81) * 0.81)
    assert result.details["links_removed"] == 1
    assert "1 of 5" in dict(problem.summarise(result).facts)["Links ruled out"]


@pytest.mark.parametrize("max_hops", [3, 10**30])
def test_a_limit_that_cannot_bind_leaves_ordinary_reliability(max_hops):
    problem = Diameter(BRIDGE, terminals=[0, 3], max_hops=max_hops)
    assert problem.graph.max_hops == 0
    ordinary = Reliability(BRIDGE, terminals=[0, 3])
    assert problem.evaluate().objective == ordinary.evaluate().objective


def test_a_hop_limit_below_the_distance_names_the_distance():
    problem = Diameter(BRIDGE, terminals=[0, 1, 3], max_hops=1, budget=100)
    with pytest.raises(InfeasibleError, match="'0' and '3' are 2 hops apart"):
        solve(problem, evaluations=10)
    assert problem.evaluate().objective == 1


def test_a_small_budget_names_the_cost_of_the_cheapest_short_path():
    network = network_of([(0, 1), (1, 2), (2, 3), (0, 4), (4, 3)], costs=[1, 1, 1, 5, 6])
    with pytest.raises(InfeasibleError, match="within 2 hops costs 11"):
        solve(Diameter(network, terminals=[0, 3], max_hops=2, budget=10), evaluations=10)


@pytest.mark.parametrize("max_hops", [None, 0, -1, 2.5, "3", True])
def test_max_hops_must_be_a_positive_whole_number(max_hops):
    with pytest.raises(InputError, match="max_hops"):
        Diameter(BRIDGE, max_hops=max_hops)


@pytest.mark.parametrize(("case", "optimum"), OPTIMA.items())
@pytest.mark.parametrize("engine", [*ENGINES, "bnb"])
def test_every_engine_reaches_the_proved_optimum(case, optimum, engine):
    target = None if engine == "bnb" else optimum * (1 + 1e-9)
    result = solve(load_problem(CASES / f"{case}.toml"), engine, evaluations=500_000, target=target)
    assert result.objective == pytest.approx(optimum, 1e-9)
    assert engine != "bnb" or result.status == "optimal"


@pytest.mark.parametrize(
    "size", [(10, 17), (25, 47), (55, 107), (68, 133), (80, 157), (91, 189), (25, 30), (55, 61)]
)
def test_every_engine_reaches_the_synthesis_optimum(size):
    problem, best = synthesis(*size), synthesis_optimum(*size, failure=0.1).unreliability
    for engine in (*ENGINES, "paper-ga", "paper-grasp"):
        result = solve(problem, engine, evaluations=50_000, target=best * (1 + 1e-9))
        assert result.objective == pytest.approx(best, 1e-9, 0), engine


@pytest.mark.parametrize("links", range(1, 9))
def test_the_closed_form_is_the_best_of_all_networks_on_four_nodes(links):
    problem, best = synthesis(4, links), synthesis_optimum(4, links, failure=0.1)
    designs = [np.array(built) for built in product((0, 1), repeat=6) if sum(built) <= links]
    lowest = min(brute_force(problem.graph, problem.failures, built) for built in designs)
    assert best.unreliability == pytest.approx(lowest)
    drawn = Diameter(network_of(best.links), terminals=[1, 2], max_hops=2)
    assert drawn.evaluate().objective == pytest.approx(lowest)
    assert len(best.links) <= links


@pytest.mark.parametrize(
    "keys",
    [
        {"budget": "60%"},
        {"budget": "50%", "existing": ["L2"], "node_failure": 0.02},
        {"min_reliability": 0.8},
        {
            "budget": "70%",
            "shocks": [{"links": ["L0", "L3"], "probability": 0.3, "only_if_built": True}],
        },
    ],
)
@pytest.mark.parametrize("terminals", [[0, 3], [0, 2, 4]])
def test_search_and_proof_agree_with_trying_every_design(keys, terminals):
    rng = np.random.default_rng(3)
    ends = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (0, 2), (1, 3), (1, 4)]
    network = network_of(ends, rng.integers(1, 9, 8), rng.uniform(0.02, 0.2, 8))
    problem = Diameter(network, terminals=terminals, max_hops=2 + (len(terminals) == 2), **keys)
    best = math.inf
    for flags in product((0, 1), repeat=8):
        built = np.array(flags) | problem.existing
        cost = problem.costs @ built
        if cost <= problem.budget:
            value = brute_force(problem.graph, problem.failures, built)
            if "min_reliability" in keys:
                value = cost if value <= 0.2 else math.inf
            best = min(best, value)
    assert solve(problem, "sa", evaluations=5000).objective == pytest.approx(best, 1e-9)
    proof = solve(problem, "bnb", evaluations=50_000)
    assert (proof.objective, proof.status) == (pytest.approx(best, 1e-9), "optimal")


def test_the_evaluators_agree():
    problem = load_problem(CASES / "diameter-plane9-terminals.toml")
    built = np.ones(len(problem.costs), np.uint8)
    exact = problem.unreliability(built, method="exact").value
    assert problem.unreliability(built, method="truth-table").value == pytest.approx(exact, 1e-9)
    for method in ("monte-carlo", "importance"):
        low, high = problem.unreliability(built, method=method, samples=200_000).interval
        assert low - (high - low) / 2 <= exact <= high + (high - low) / 2


def test_it_follows_the_protocol_and_pickles_after_a_search():
    problem = load_problem(CASES / "diameter-plane40.toml")
    check_problem(problem)
    first = solve(problem, "sa", evaluations=500)
    assert solve(pickle.loads(pickle.dumps(problem)), "sa", evaluations=500).design == first.design
