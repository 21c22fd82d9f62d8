import math

import networkx as nx
import numpy as np
import pytest
from protection_oracles import CASES, Instance, all_states

from metaheur import solve
from metaheur.checking import check_problem
from problems.network import Demand
from problems.protection.model import candidates
from problems.protection.problem import Protection
from problems.spec import load_problem

SETTINGS = [(scheme, most) for scheme in ("link", "path") for most in (None, 1, 2, 3)]


@pytest.mark.parametrize(("scheme", "most"), SETTINGS)
@pytest.mark.parametrize("seed", range(3))
def test_milp_proves_the_optimum_over_every_route(scheme, most, seed):
    instance = Instance(seed, nodes=4, links=6, demands=5, worst=(0.01, 0.2, 0.6)[seed])
    instance.failure[0] *= seed != 1
    designs = instance.designs(scheme == "link", most) if scheme == "path" else None
    if designs is None:  # five links keep the designs few enough to list
        instance = Instance(seed, nodes=4, links=5, demands=5, worst=(0.01, 0.2, 0.6)[seed])
        designs = instance.designs(True, most)
    problem = instance.problem(scheme=scheme, max_failures=most)
    for budget in np.linspace(0, max(designs)[0], 5)[1:]:
        best = min(loss for cost, loss in designs if cost <= budget * (1 + 1e-10))
        result = solve(problem.with_budget(float(budget)), "milp", time_limit=60)
        assert result.objective == pytest.approx(best, rel=1e-9)
        assert result.status == "optimal"


@pytest.mark.parametrize(("scheme", "most"), SETTINGS)
@pytest.mark.parametrize("seed", range(4))
def test_every_route_left_out_is_matched_by_a_candidate(scheme, most, seed):
    """Whatever the other backups are, some candidate costs no more and loses no more."""
    instance = Instance(seed, nodes=6, links=10, demands=6, worst=0.4 if seed % 2 else 0.02)
    by_link, states = scheme == "link", all_states(instance.failure, most)
    found = candidates.find_candidates(
        instance.problem(scheme=scheme, max_failures=most)._assets, ()
    )
    choices, rng = instance.choices(by_link), np.random.default_rng(seed)
    assert found.complete
    assert sum(map(len, found.routes)) < sum(len(own) - 1 for own in choices)
    others = {asset: own[rng.integers(len(own))][0] for asset, own in enumerate(choices)}
    for asset, own in enumerate(choices):
        scores = {
            tuple(route): (cost, instance.loss(states, others | {asset: route}, by_link))
            for route, cost in own
        }
        kept = np.array([scores[route] for route in [(), *found.routes[asset]]])
        for score in scores.values():
            assert (kept <= np.multiply(score, 1 + 1e-11)).all(axis=1).any()


@pytest.mark.parametrize(("scheme", "most"), SETTINGS)
def test_the_search_state_keeps_the_protocol(scheme, most):
    instance = Instance(7, nodes=8, links=14, demands=12)
    check_problem(instance.problem(scheme=scheme, max_failures=most, budget="50%"))


@pytest.mark.parametrize("engine", ["ga", "grasp", "tabu", "sa"])
@pytest.mark.parametrize("case", ["plane13-link", "plane13-path", "nsfnet-link", "nsfnet-path"])
def test_searches_come_near_the_proved_optimum(case, engine):
    problem = load_problem(CASES / f"protection-{case}.toml", budget="65%")
    proof = solve(problem, "milp", time_limit=60)
    result = solve(problem, engine, evaluations=300_000, target=proof.objective * 1.001)
    assert proof.status == "optimal"
    assert proof.objective * (1 - 1e-9) <= result.objective <= proof.objective * 1.001


def test_auto_spends_the_budget_even_with_no_time_left():
    problem = load_problem(CASES / "protection-plane13-path.toml")
    assert solve(problem, evaluations=1).cost > 0.9 * problem.budget


def plain_greedy(instance, by_link, most, budget, per_cost):
    """Heuristics 1 and 2 as the paper states them, on the truth table."""
    states, chosen = all_states(instance.failure, most), {}
    offers = {
        asset: max(own[1:], key=lambda c: (math.prod(1 - instance.failure[k] for k in c[0]), -c[1]))
        for asset, own in enumerate(instance.choices(by_link))
        if len(own) > 1 and own[1][1] > 0
    }
    while True:
        now = instance.loss(states, chosen, by_link)
        gains = {
            asset: (now - instance.loss(states, chosen | {asset: route}, by_link)) / cost**per_cost
            for asset, (route, cost) in offers.items()
            if asset not in chosen and cost <= budget
        }
        if not gains:
            return now
        best = max(gains, key=gains.get)
        chosen[best], budget = offers[best][0], budget - offers[best][1]


@pytest.mark.parametrize(("scheme", "most"), SETTINGS)
def test_the_greedy_heuristics_follow_the_paper(scheme, most):
    for seed in range(8):
        instance = Instance(seed, nodes=6, links=10, demands=9)
        problem = instance.problem(scheme=scheme, max_failures=most, budget="47%")
        first, second, third = (
            solve(problem, f"greedy-{name}", evaluations=10**6).objective
            for name in ("risk", "ratio", "iterative")
        )
        for loss, per_cost in ((first, False), (second, True)):
            expected = plain_greedy(instance, scheme == "link", most, problem.budget, per_cost)
            assert loss == pytest.approx(expected, rel=1e-9)
        assert third <= second * (1 + 1e-12)


def test_heuristic_3_gives_up_a_good_ratio_for_a_larger_gain():
    links = [("A", "B"), ("B", "C"), ("C", "A")]
    graph = nx.Graph([(a, b, {"length": 500, "failure": 0.01}) for a, b in links])
    graph.edges["A", "B"]["failure"] = 0.02
    demands = [
        Demand(id="small", source="A", target="B", rate=10),
        Demand(id="large", source="B", target="C", rate=100),
    ]
    problem = Protection(graph, scheme="path", demands=demands, budget=10)
    for engine, protected in (("greedy-ratio", "small"), ("greedy-iterative", "large")):
        assert list(solve(problem, engine, evaluations=100).design["backups"]) == [protected]


def test_a_shortened_list_of_routes_proves_nothing_about_all_routes(monkeypatch):
    monkeypatch.setattr(candidates, "_ROUTES", 1)
    graph = nx.grid_2d_graph(5, 5)
    rng = np.random.default_rng(1)
    for link in graph.edges.values():  # dearer is safer, so many routes are worthwhile
        link["length"] = float(rng.integers(100, 1000))
        link["failure"] = 1e-5 * (1050 - link["length"])
    problem = Protection(nx.convert_node_labels_to_integers(graph), scheme="path", budget="1%")
    result = solve(problem, "milp", time_limit=60)
    assert (result.status, result.bound) == ("feasible", None)
    assert "candidate backup routes" in result.proved


@pytest.mark.parametrize("engine", ["sa", "ga", "grasp", "tabu", "milp", "greedy-risk"])
def test_a_start_may_use_routes_that_are_no_candidates(engine):
    instance = Instance(3, nodes=6, links=10, demands=6)
    problem = instance.problem(budget="80%")
    before = solve(problem, "sa", evaluations=500)
    asset, (route, _) = next(
        (asset, max(own, key=lambda choice: choice[1]))
        for asset, own in enumerate(instance.choices(True))
        if 0 < max(cost for _, cost in own) < problem.budget
    )
    start = {"backups": {f"L{asset}": [f"L{link}" for link in route]}}
    rng = np.random.default_rng(1)
    assert problem.assess(problem.encode(start), rng, None).design == start
    result = solve(problem, engine, evaluations=2000, start=start)
    assert result.objective <= problem.evaluate(start).objective
    assert solve(problem, "sa", evaluations=500).design == before.design
