"""A limit that can be met is met, and a refusal claims no more than was proved."""

import itertools
import json
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from connectivity_oracle import works

from metaheur import InfeasibleError, InputError, Run, solve
from problems import Diameter, Reliability, load_problem, solve_curve
from problems.topology.search import joining, search_setup

FAULTS = Path(__file__).parents[3] / "data" / "faults"
ENGINES = ["auto", "ga", "grasp", "tabu", "sa", "bnb"]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("name", "lost", "cost"),
    [("tight-budget-terminals", 0.03940399, 200), ("tight-budget-hops", 0.058519850599, 287)],
)
def test_the_one_design_that_a_budget_buys_is_found(name, lost, cost, engine):
    result = solve(load_problem(FAULTS / f"{name}.toml"), engine, evaluations=2000)
    assert (result.objective, result.cost) == (pytest.approx(lost), cost)


@pytest.mark.parametrize(("name", "cost"), [("terminals", 200), ("hops", 287)])
def test_a_budget_just_short_of_it_is_refused_with_the_true_least_cost(name, cost):
    problem = load_problem(FAULTS / f"tight-budget-{name}.toml", budget=cost - 1)
    with pytest.raises(InfeasibleError, match=f"too small: the cheapest design .* costs {cost} "):
        solve(problem, evaluations=20_000)


def test_a_budget_that_is_neither_met_nor_ruled_out_is_not_called_too_small(monkeypatch):
    monkeypatch.setattr(joining, "_MOST_FLOWS", 0)
    problem = load_problem(FAULTS / "tight-budget-hops.toml", budget=286)
    with pytest.raises(InfeasibleError, match=r"though one may exist.* costs 287 "):
        solve(problem, evaluations=5000)


def test_a_start_within_a_tight_budget_is_taken_at_once():
    problem = load_problem(FAULTS / "tight-budget-terminals.toml")
    start = {"links": ["L2", "L4", "L7", "L10"]}
    assert solve(problem, "sa", evaluations=1, start=start).design == start


@pytest.mark.parametrize("max_hops", [None, 2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_the_flow_model_and_the_quick_bound_agree_with_brute_force(seed, max_hops):
    rng, graph = np.random.default_rng(seed), nx.wheel_graph(6)
    nx.set_edge_attributes(graph, {e: int(rng.integers(1, 50)) for e in graph.edges}, "cost")
    keys = {"terminals": rng.permutation(6)[: 3 + seed].tolist(), "failure": 0.1, "budget": "100%"}
    problem = Diameter(graph, max_hops=max_hops, **keys) if max_hops else Reliability(graph, **keys)
    designs = map(np.array, itertools.product((0, 1), repeat=10))
    least = min(problem.costs @ d for d in designs if works(problem.graph, np.flatnonzero(d)))
    setup = problem._setup
    cheapest = joining.Joining(setup.net, setup.distances, setup.everything)
    result = solve(cheapest, joining._FlowMILP(warm_start=0), evaluations=1000)
    assert (result.status, result.objective) == ("optimal", least)
    assert least / 2 <= joining.least_joining_cost(setup.net) <= least or max_hops


def test_a_target_near_the_best_is_met():
    problem = load_problem(FAULTS / "near-target.toml")
    result = solve(problem, evaluations=1000)
    assert result.objective <= 4546
    assert problem.evaluate(result.design).details["unreliability"] <= 1.2491e-6


def test_a_start_that_just_meets_the_target_is_taken():
    start = json.loads((FAULTS / "near-target-start.json").read_text())["design"]
    result = solve(load_problem(FAULTS / "near-target.toml"), evaluations=50, start=start)
    assert result.objective <= 4390


def test_a_start_that_misses_the_target_is_refused():
    problem = load_problem(FAULTS / "near-target.toml")
    tree = solve(problem.with_budget(problem.budget_range()[0]), evaluations=1)
    with pytest.raises(InputError, match="starting design breaks"):
        solve(problem, evaluations=50, start=tree)


@pytest.mark.parametrize("engine", ["sa", "ga"])
@pytest.mark.parametrize("max_hops", [None, 4])
@pytest.mark.parametrize("failure", [0.001, 0.2])
def test_whatever_steers_a_target_that_only_just_suffices_is_met(
    failure, max_hops, engine, monkeypatch
):
    monkeypatch.setattr(search_setup, "_SAMPLED_WORK", 0)
    kind, keys = (Diameter, {"max_hops": max_hops}) if max_hops else (Reliability, {})
    graph = nx.circulant_graph(9, [1, 2])
    best = kind(graph, failure=failure, **keys).evaluate().objective
    problem = kind(graph, failure=failure, min_reliability=1 - 1.001 * best, **keys)
    assert not problem._setup.is_exact
    result = solve(problem, engine, evaluations=300)
    assert math.isclose(result.details["unreliability"], best)


@pytest.mark.parametrize("max_hops", [2, 3, 4, 5])
def test_the_model_of_a_shallow_tree_finds_the_cheapest_one(max_hops):
    rng, graph = np.random.default_rng(max_hops), nx.wheel_graph(7)
    nx.set_edge_attributes(graph, {e: int(rng.integers(1, 50)) for e in graph.edges}, "cost")
    trees = nx.SpanningTreeIterator(graph, weight="cost")
    least = next(tree for tree in trees if nx.diameter(tree) <= max_hops).size("cost")
    setup = Diameter(graph, max_hops=max_hops, failure=0.1, budget="100%")._setup
    cheapest = joining.Joining(setup.net, setup.distances, setup.everything)
    run = Run(cheapest, rng, evaluations=10_000)
    joining._try_shallow_trees(run)
    assert (run.bound, run.best_objective) == (None, least)


def test_a_curve_tells_a_proved_refusal_from_a_failure_to_find(monkeypatch):
    monkeypatch.setattr(joining, "_MOST_FLOWS", 0)
    problem = load_problem(FAULTS / "tight-budget-hops.toml")
    curve = solve_curve(problem, budgets=[10, 286, 400], evaluations=500)
    assert [point.status for point in curve.points][:2] == ["infeasible", "not-found"]


def test_a_start_that_only_a_sample_can_vouch_for_is_never_made_dearer():
    graph = nx.complete_graph(26)
    plain = Reliability(graph, failure=0.3)
    start = {"links": [link.id for link in plain.network.links[2:]]}
    lost = plain.unreliability(plain.encode(start), method="importance")
    problem = Reliability(graph, failure=0.3, min_reliability=1 - 1.01 * lost.interval[1])
    assert solve(problem, "sa", evaluations=20, start=start).objective <= len(start["links"])
