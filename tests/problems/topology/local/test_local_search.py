import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial import KDTree

from metaheur import check_problem, solve
from metaheur import operations as ops
from metaheur.compilation.jit import specialise
from problems import Reliability
from problems.topology.local.state import LocalSearch

ENGINES = ["sa", "tabu", "grasp", "ga"]


def plane(nodes, neighbours=6, seed=1):
    """Each site's nearest neighbours, so links cross."""
    sites = np.random.default_rng(seed).random((nodes, 2)) * 100 * math.sqrt(nodes)
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(nodes))
    for a, near in enumerate(KDTree(sites).query(sites, neighbours + 1)[1].tolist()):
        for b in near[1:]:
            if not graph.has_edge(a, b):
                graph.add_edge(a, b, length=1 + round(math.dist(sites[a], sites[b])))
    return graph


def tree_cost(graph):
    return nx.minimum_spanning_tree(graph, weight="length").size("length")


def with_alternatives(graph):
    for number, (a, b, link) in enumerate(list(graph.edges(data=True))):
        link.update(cost=link["length"], failure=6e-6 * link["length"])
        if number % 3 == 0:
            link.update(one_of=f"C{number}", existing=number % 12 == 0)
            buried = {"cost": 1.5 * link["cost"], "failure": link["failure"] / 4}
            graph.add_edge(a, b, length=link["length"], one_of=f"C{number}", **buried)
    return graph


GRAPH = plane(60)
TREE = tree_cost(GRAPH)
KINDS = {
    "plain": lambda: Reliability(GRAPH, budget=1.7 * TREE),
    "bridges": lambda: Reliability(GRAPH, budget=1.05 * TREE),
    "no small cuts": lambda: Reliability(GRAPH, budget=3 * TREE),
    "common failures": lambda: Reliability(GRAPH, budget=1.9 * TREE, cc_km=15),
    "target": lambda: Reliability(GRAPH, min_reliability=1 - 3e-6),
    "subset": lambda: Reliability(GRAPH, budget=1.5 * TREE, terminals=list(range(46))),
    "shocks": lambda: Reliability(GRAPH, budget=1.7 * TREE, node_failures={"3": 1e-6, "9": 1e-5}),
    "alternatives": lambda: Reliability(with_alternatives(plane(60)), budget=1.8 * TREE),
}


def walk_pricing_twice(state, built, rng):
    """How many moves are within the limit by their full price, and how many of those it hid."""
    ops.load(state, built)
    wrong = good = 0
    for _ in range(20_000):
        move = ops.propose(state, rng)
        limited = ops.price(state, move, 0.3)
        if ops.price(state, move, math.inf) < 0.29:
            good, wrong = good + 1, wrong + (limited > 0.3)
            ops.apply(state, move)
    return wrong, good


def is_local(problem):
    return isinstance(problem.new_search(np.random.default_rng(0)), LocalSearch)


@pytest.mark.parametrize("kind", KINDS)
def test_a_move_costs_what_it_was_priced_at(kind):
    problem = KINDS[kind]()
    assert is_local(problem)
    for seed in (1, 3, 6):
        check_problem(problem, seed=seed)


@pytest.mark.parametrize("kind", KINDS)
def test_the_value_that_steered_is_the_true_one_and_no_single_exchange_beats_it(kind):
    problem = KINDS[kind]()
    result = solve(problem, "sa", evaluations=60_000)
    assert result.cost <= problem.budget * (1 + 1e-9)
    assert result.trace[-1][2] == pytest.approx(result.objective, rel=0.02)
    built = problem.encode(result.design)
    assert problem.evaluate(result.design).objective == pytest.approx(result.objective, rel=1e-3)
    if kind == "target":
        assert result.details["unreliability"] <= problem.max_unreliability
    if kind == "plain":
        for drop, add in itertools.product(np.flatnonzero(built), np.flatnonzero(built == 0)):
            shares_end = set(problem.graph.ends[drop]) & set(problem.graph.ends[add])
            if shares_end and result.cost + problem.costs[add] - problem.costs[drop] <= 1.7 * TREE:
                other = built.copy()
                other[[drop, add]] = 0, 1
                assert problem.unreliability(other).value > 0.999 * result.objective


@pytest.mark.parametrize("engine", ENGINES)
def test_every_engine_comes_near_the_best_and_repeats(engine):
    problem = KINDS["plain"]()
    best = solve(problem, "sa", evaluations=200_000, seed=9).objective
    first, second = (solve(problem, engine, evaluations=100_000, seed=2) for _ in range(2))
    assert first.design == second.design
    assert first.objective <= 1.1 * best


@pytest.mark.parametrize("kind", ["no small cuts", "common failures"])
def test_a_move_within_the_limit_is_hardly_ever_turned_down_early(kind):
    problem, rng = KINDS[kind](), np.random.default_rng(1)
    state = problem.new_search(rng)
    built = problem.encode(solve(problem, "sa", evaluations=3000).design)
    wrong, good = specialise(walk_pricing_twice, state)(state, built, rng)
    assert good > 200 and wrong <= 0.002 * good


def test_a_small_budget_of_evaluations_still_improves_on_the_first_design():
    problem = KINDS["plain"]()
    result = solve(problem, "sa", evaluations=2000)
    assert result.objective <= 1.3 * solve(problem, "sa", evaluations=100_000).objective


def test_a_budget_just_short_of_removing_every_small_cut_does_not_trap_the_walk():
    problem = Reliability(GRAPH, budget=2 * TREE)
    for seed in (1, 2, 3):
        result = solve(problem, "sa", evaluations=20_000, seed=seed)
        assert result.objective < 0.5 * result.trace[0][2]


def shortest_tour(graph):
    """By an integer program, to which each subtour is added as it appears."""
    links = list(graph.edges(data="length"))
    rows = [LinearConstraint([[v in link[:2] for link in links] for v in graph], 2, 2)]
    while True:
        lengths = [length for _, _, length in links]
        options = {"integrality": 1, "bounds": Bounds(0, 1), "options": {"mip_rel_gap": 0}}
        best = milp(lengths, constraints=rows, **options)
        tour = nx.Graph(link[:2] for link, x in zip(links, best.x, strict=True) if x > 0.5)
        if nx.is_connected(tour):
            return round(best.fun)
        for part in nx.connected_components(tour):
            rows.append(LinearConstraint([[(a in part) != (b in part) for a, b, _ in links]], 2))


def test_the_cheapest_design_without_a_bridge_is_no_dearer_than_the_shortest_tour():
    graph = plane(48, neighbours=47, seed=5)
    problem = Reliability(graph, failure=1e-5, min_reliability=1 - 5e-6)
    assert solve(problem, "sa", evaluations=300_000).objective <= shortest_tour(graph)


@pytest.mark.parametrize(
    "options",
    [
        {"failure": 0.2},
        {"terminals": [0, 1, 2]},
        {"causes": [{"link": "L1", "affects": ["L2"], "rate": 2}]},
        {"budget": "100%"},
    ],
    ids=str,
)
def test_other_problems_keep_the_whole_network_estimators(options):
    assert not is_local(Reliability(GRAPH, **{"budget": 1.7 * TREE} | options))
