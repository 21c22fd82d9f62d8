import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from protection_oracles import Instance, network1

from metaheur import solve
from metaheur.checking import check_problem
from metaheur.errors import InputError
from problems import Demand, Protection, invest, risk_curve
from problems.protection import event_terms
from problems.protection.model import finder, options

DUCTS = [
    {"links": ["L2", "L4"], "probability": 0.01, "name": "river"},
    {"links": ["L5", "L6"], "probability": 0.004},
]


def shocked(seed, worst=0.02, nodes=6, links=10, demands=6):
    instance = Instance(seed, nodes=nodes, links=links, demands=demands, worst=worst)
    rng = random.Random(seed)
    instance.shocks = [
        (rng.sample(range(links), rng.randint(1, 3)), worst * rng.random() ** 3)
        for _ in range(rng.choice((2, 6, 20)))
    ]
    if seed % 3 == 0:
        instance.node_failure = {node: worst * rng.random() for node in range(nodes)}
    return instance


@pytest.mark.parametrize("most", [None, 1, 2, 3])
@pytest.mark.parametrize("scheme", ["link", "path"])
@pytest.mark.parametrize("seed", range(6))
def test_every_route_left_out_is_matched_by_a_candidate(scheme, most, seed):
    instance = shocked(seed, 0.4 if seed % 2 else 0.02, nodes=7, links=12)
    by_link, states = scheme == "link", instance.states(most)
    found = instance.problem(scheme=scheme, max_failures=most)._lists.candidates(())
    choices, rng = instance.choices(by_link), np.random.default_rng(seed)
    assert found.complete
    others = {asset: own[rng.integers(len(own))][0] for asset, own in enumerate(choices)}
    for asset, own in enumerate(choices):
        scores = {
            tuple(route): (cost, instance.loss(states, others | {asset: route}, by_link))
            for route, cost in own
        }
        kept = np.array([scores[route] for route in [(), *found.routes[asset]]])
        for score in scores.values():
            assert (kept <= np.multiply(score, 1 + 1e-11)).all(axis=1).any()


def two_detours(**keys):
    """The short way round shares a duct with the direct link, and the long way does not."""
    lengths = {"AB": 100, "AC": 100, "CB": 100, "AD": 300, "DB": 300}
    graph = nx.Graph([(*pair, {"id": pair, "length": km}) for pair, km in lengths.items()])
    duct = {"links": ["AB", "AC"], "probability": 0.001, "name": "duct"}
    demand = Demand(id="D1", source="A", target="B", rate=10)
    return Protection(graph, demands=[demand], shocks=[duct], **keys)


@pytest.mark.parametrize("engine", ["auto", "milp", "sa", "greedy-risk", "greedy-ratio"])
@pytest.mark.parametrize("scheme", ["link", "path"])
def test_a_backup_leaves_a_shared_duct_if_it_can_afford_to(scheme, engine):
    result = solve(two_detours(scheme=scheme, budget="100%"), engine, evaluations=500)
    assert list(result.design["backups"].values()) == [["AD", "DB"]]
    assert result.details["shared_risks"] == []


@pytest.mark.parametrize(("scheme", "name"), [("link", "AB"), ("path", "D1")])
def test_the_result_names_each_backup_that_shares_a_risk(scheme, name):
    problem = two_detours(scheme=scheme, budget=0.3, node_failures={"B": 0.01, "D": 0.1})
    result = solve(problem, evaluations=500)
    (shared,) = result.details["shared_risks"]
    assert (shared["id"], shared["away_from_ends"]) == (name, pytest.approx(0.001))
    assert shared["probability"] == pytest.approx(1 - 0.999 * 0.99)
    risks = [(risk["name"], risk["unavoidable"]) for risk in shared["risks"]]
    assert risks == [("duct", False), ("all links of node B", True)]
    table = next(t for t in problem.summarise(result).tables if t.title == "Shared risks")
    assert table.rows[0][:2] == (name, "duct; all links of node B")


def test_ignoring_dependence_keeps_the_money_and_each_links_chance_of_being_down():
    problem = two_detours(budget="100%")
    twin = problem.ignoring_dependence()
    assert twin.budget == problem.budget > twin.full_cost
    in_duct = np.array([link.id in ("AB", "AC") for link in problem.network.links])
    assert twin.failures.link == pytest.approx(1 - (1 - problem.failures.link) * 0.999**in_duct)
    assert solve(twin, evaluations=500).design == {"backups": {"AB": ["AC", "CB"]}}
    assert twin.with_failures(problem.failures).evaluate() == problem.evaluate()


def test_a_fault_tree_has_the_shocks_under_each_cable():
    problem = two_detours(scheme="path", failure=0.01)
    tree = problem.fault_tree("D1", {"backups": {"D1": ["AC", "CB"]}})
    assert tree.probability == pytest.approx(0.001 + 0.999 * 0.01 * (1 - 0.99**2))
    assert [gate.text().count("Failure: duct  p = 0.001") for gate in tree.inputs] == [1, 1]


@pytest.mark.parametrize(
    ("keys", "word"),
    [
        ({"shocks": [DUCTS[0] | {"only_if_built": True}]}, "`only_if_built`.*L2, L4"),
        ({"causes": [{"link": "L1", "affects": ["L2"], "rate": 1}]}, "`causes`"),
        ({"node_falure": 0.1}, "Did you mean 'node_failure'"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name(keys, word):
    with pytest.raises(InputError, match=word):
        network1(**keys)


def test_alternative_links_are_refused():
    network = network1().network
    first = replace(network.links[0], one_of="route")
    links = (first, replace(first, id="other"), *network.links[1:])
    with pytest.raises(InputError, match="one_of"):
        Protection(replace(network, links=links))


@pytest.mark.parametrize("scheme", ["link", "path"])
def test_the_search_state_keeps_the_protocol(scheme):
    check_problem(shocked(3, nodes=8, links=14, demands=12).problem(scheme=scheme, budget="50%"))


def test_the_steering_estimate_is_exact_for_single_events():
    instance = shocked(6, demands=10)
    problem, rng = instance.problem(max_failures=1), np.random.default_rng(1)
    state, first = problem.new_search(rng), problem._catalogue.options.first
    for _ in range(5):
        state.load(rng.integers(first[:-1], first[1:]).astype(np.int32))
        design = problem.assess(state.solution, rng, None).design
        true = instance.loss(instance.states(1), instance.backups_of(design), True)
        assert state.energy() == pytest.approx(true, rel=1e-10)


@pytest.mark.parametrize("shortcut", ["estimate", "first event"])
def test_the_shortcuts_for_large_problems_keep_the_answer_true(shortcut, monkeypatch):
    if shortcut == "estimate":
        monkeypatch.setattr(options, "_AUDITED_EVENTS", 0)
    else:
        monkeypatch.setattr(event_terms, "_MAX_PAIR_TERMS", 0)
    instance = shocked(1, nodes=5, links=6)
    problem = instance.problem(budget="60%")
    best = min(loss for cost, loss in instance.designs(True, None) if cost <= problem.budget)
    result = solve(problem, "sa" if shortcut == "estimate" else "milp", evaluations=5000)
    assert result.objective == pytest.approx(best, rel=1e-9)


def test_routes_that_were_only_guessed_prove_nothing(monkeypatch):
    proof = solve(shocked(2).problem(scheme="path", budget=20), "milp", time_limit=60)
    monkeypatch.setattr(finder, "_HEADSTART", 0)
    guess = solve(shocked(2).problem(scheme="path", budget=20), "milp", time_limit=60)
    assert (proof.status, guess.status, guess.bound) == ("optimal", "feasible", None)
    assert proof.objective * (1 - 1e-9) <= guess.objective <= proof.objective * 1.01


def test_the_curve_and_the_schedule_count_the_shocks():
    problem = network1(shocks=DUCTS, node_failure=1e-4)
    curve = risk_curve(problem, [0, 10], evaluations=2000)
    assert curve.results[1].objective == pytest.approx(20672385.79485652, rel=1e-9)
    last = invest(problem, [5, 5], evaluations=2000)[-1].result
    assert last.objective == pytest.approx(problem.evaluate(last.design).objective, rel=1e-12)


def test_a_hazard_is_a_named_shock_on_the_links_that_pass_through_it():
    places = {"A": (10.0, 50.0), "B": (12.0, 50.0), "C": (11.0, 50.2)}
    graph = nx.Graph([(*pair, {"id": pair, "failure": 0.01}) for pair in ("AB", "BC", "CA")])
    for name, (longitude, latitude) in places.items():
        graph.nodes[name].update(longitude=longitude, latitude=latitude)
    flood = {"name": "flood", "longitude": 10.5, "latitude": 50.05, "radius_km": 15}
    problem = Protection(graph, hazards=[flood | {"probability": 0.002}])
    same = Protection(graph, shocks=[{"links": ["AB", "CA"], "probability": 0.002}])
    result = solve(problem, evaluations=100)
    assert result.objective == pytest.approx(same.evaluate(result.design).objective, rel=1e-12)
    assert [hazard.name for hazard in problem.hazards] == ["flood"]
    assert {entry["id"] for entry in result.details["shared_risks"]} == {"AB", "CA"}
    assert "flood" in problem.fault_tree("D1").text()
