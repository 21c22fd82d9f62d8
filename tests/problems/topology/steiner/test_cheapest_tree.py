"""Where any tree will do, every engine finds the cheapest, and no bound is above it."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.steiner_instances import KINDS, as_problem, proved_optimum
from metaheur import InfeasibleError, InputError, check_problem, solve
from problems import Reliability
from problems.topology.steiner.branching import Branches
from problems.topology.steiner.state import TreeSearch

COSTS = {
    "whole": lambda rng: int(rng.integers(10, 14)),
    "multiples": lambda rng: 5 * int(rng.integers(0, 4)),
    "real": lambda rng: 1e-3 * (1 + rng.random()),
}


def small_problem(seed, costs):
    """Terminals touch only other nodes. Some links are parallel, existing or alternatives."""
    rng, graph = np.random.default_rng(seed), nx.MultiGraph(nx.path_graph(8))
    terminals = list(range(8, 10 + seed % 11))
    graph.add_edges_from((t, int(v)) for t in terminals for v in rng.integers(8, size=3))
    for i, (a, b, link) in enumerate(graph.edges(data=True)):
        link.update(id=f"L{i}", cost=COSTS[costs](rng), one_of=f"{a}-{b}" if seed % 2 else None)
    existing = ["L0", "L9"][: seed % 3]
    keys = {"failure": 0.01, "min_reliability": 0.5}
    problem = Reliability(graph, terminals=terminals, existing=existing, **keys)
    for _, _, link in graph.edges(data=True):
        link["cost"] *= link["id"] not in existing
    chosen = (c for size in range(9) for c in itertools.combinations(range(8), size))
    parts = (graph.subgraph([*terminals, *others]) for others in chosen)
    trees = (nx.minimum_spanning_tree(part, "cost") for part in parts if nx.is_connected(part))
    return problem, min(tree.size("cost") for tree in trees)


def joins_terminals(problem, design):
    links = [link for link in problem.network.links if link.id in design["links"]]
    graph = nx.Graph((link.source, link.target) for link in links)
    return set(problem.terminals) <= nx.node_connected_component(graph, problem.terminals[0])


@settings(max_examples=25)
@given(st.integers(0, 10_000), st.sampled_from(list(COSTS)))
def test_bounds_and_proofs_agree_with_trying_every_set_of_nodes(seed, costs):
    problem, least = small_problem(seed, costs)
    assert problem.lower_bound() <= least * (1 + 1e-12)
    result = solve(problem, seed=seed, evaluations=20_000)
    assert (result.status, result.objective) == ("optimal", pytest.approx(least))
    assert joins_terminals(problem, result.design)
    assert problem.evaluate(result.design).cost == pytest.approx(least)
    # With no help from a local search, the branches must hold the optimum until they yield it.
    branches, best = Branches(problem._setup.joining.graph), math.inf
    rng = np.random.default_rng(seed)
    while branches.is_open(best):
        assert branches.bound(best) <= least * (1 + 1e-12)
        best = min(best, branches.step(best, rng)[0])
    assert best == pytest.approx(least)


@pytest.mark.parametrize("kind", KINDS)
def test_every_engine_reaches_the_optimum_of_an_integer_program(kind):
    graph, terminals = KINDS[kind](
        {"hypercube": 16, "incidence": 60}.get(kind, 100), np.random.default_rng(3)
    )
    least, problem = proved_optimum(graph, terminals, 600), as_problem(graph, terminals)
    for engine in ("sa", "tabu", "ga", "grasp"):
        assert solve(problem, engine, evaluations=50_000, target=least).objective == least
    proved = solve(problem, evaluations=300_000)
    assert (proved.status, proved.objective) == ("optimal", least)


@pytest.mark.parametrize("kind", ["relays", "grid"])
def test_the_state_keeps_the_protocol(kind):
    problem = as_problem(*KINDS[kind](100, np.random.default_rng(1)))
    assert isinstance(problem.new_search(np.random.default_rng(1)), TreeSearch)
    check_problem(problem)


def test_a_run_too_short_for_a_proof_repeats_and_reports_its_bound():
    problem = as_problem(*KINDS["hypercube"](128, np.random.default_rng(1)))
    first, second = (solve(problem, evaluations=20_000) for _ in range(2))
    assert (first.design, first.evaluations) == (second.design, 20_000)
    assert first.status == "feasible"
    assert 0.9 * first.objective < first.bound < first.objective


def test_terminals_that_existing_links_join_cost_nothing():
    keys = {"failure": 0.01, "min_reliability": 0.5, "existing": ["L1", "L2"]}
    for engine in ("auto", "sa", "ga"):
        result = solve(Reliability(nx.cycle_graph(5), terminals=[0, 1, 4], **keys), engine)
        assert (result.status, result.objective) == ("optimal", 0)


def test_a_start_may_have_cycles_but_must_join_the_terminals():
    problem, least = small_problem(6, "whole")
    every = [link.id for link in problem.network.links]
    assert solve(problem, start={"links": every}, evaluations=5000).objective == least
    with pytest.raises(InputError, match="starting design breaks"):
        solve(problem, start={"links": every[:3]}, evaluations=5000)


def test_a_budget_buys_the_cheapest_tree_and_one_unit_less_is_refused():
    graph, terminals = KINDS["relays"](100, np.random.default_rng(3))
    least, problem = proved_optimum(graph, terminals, 600), as_problem(graph, terminals)
    assert solve(problem.with_budget(least), evaluations=30_000).cost == least
    with pytest.raises(InfeasibleError, match="too small"):
        solve(problem.with_budget(least - 1), evaluations=30_000)
