"""The search that follows a pool of cuts, on networks small enough to know the truth."""

import math

import networkx as nx
import numpy as np
import pytest
from connectivity_oracle import brute_force, random_design, random_failures, random_graph
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from metaheur import loops, solve
from metaheur.compilation.jit import specialise
from problems import Diameter
from problems.diameter.search_setup import HopSearchSetup
from problems.diameter.state import HopSearch, unreliability_of

TERMINALS = [8, 13, 31, 40]


@pytest.fixture(autouse=True, scope="module")
def follow_cuts_at_any_size():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(HopSearchSetup, "follows_cuts", True)
        yield


def lattice(rows, columns, *, seed=1, rare=1e-3):
    rng = np.random.default_rng(seed)
    graph = nx.convert_node_labels_to_integers(nx.triangular_lattice_graph(rows, columns))
    for _, _, link in graph.edges(data=True):
        link.update(cost=int(rng.integers(5, 15)), failure=rare * rng.uniform(0.1, 1))
    return nx.Graph(graph.edges(data=True))


def load(state, built):
    return specialise(loops.reshape, state)(
        state, np.random.default_rng(0), loops.LOAD, built, built, 0.0
    )[1]


@pytest.mark.parametrize("model", ["independent", "shocks", "nodes"])
@settings(max_examples=30)
@given(seed=st.integers(0, 2**32), nodes=st.integers(4, 7), max_hops=st.integers(2, 4))
def test_with_rare_failures_a_survey_adds_up_to_brute_force(model, seed, nodes, max_hops):
    rng = np.random.default_rng(seed)
    graph, network = random_graph(rng, nodes, 11), nx.MultiGraph()
    network.add_nodes_from(range(nodes))
    network.add_edges_from(graph.ends.tolist(), cost=1, failure=0.1)
    terminals = np.flatnonzero(graph.terminal).tolist()
    problem = Diameter(network, terminals=terminals, max_hops=max_hops, budget="100%")
    problem = problem.with_failures(random_failures(rng, problem.graph, model, scale=1e-6))
    assume(problem.graph.max_hops)
    assume(brute_force(problem.graph, problem.failures, np.ones(11)) < 0.5)
    state = problem.new_search(rng)
    for _ in range(2):
        built = random_design(rng, problem.graph)
        expected = brute_force(problem.graph, problem.failures, built)
        assert load(state, built) == pytest.approx(
            expected if expected < 0.5 else math.inf, rel=1e-3, abs=0
        )


@pytest.mark.parametrize("keys", [{}, {"node_failures": {"20": 1e-3, "25": 1e-4, "26": 1e-3}}])
def test_the_estimate_follows_the_exact_value_from_move_to_move(keys):
    problem = Diameter(lattice(6, 12), terminals=TERMINALS, max_hops=8, budget="35%", **keys)
    rng = np.random.default_rng(1)
    state = problem.new_search(rng)
    built = problem.encode(solve(problem, "sa", evaluations=300).design)
    load(state, built)
    record = loops.Record(built.copy(), np.full(1, math.inf), np.zeros(1, np.int64), 0.0)
    ratios = {}
    for _ in range(60):  # too few moves for another survey
        specialise(loops.walk, state)(state, rng, record, 3, np.array([3.0, 1, math.inf, 0]))
        exact = problem.unreliability(state.solution, method="exact").value
        ratios[state.solution.tobytes()] = unreliability_of(state) / exact
    assert len(ratios) > 8
    assert list(ratios.values()) == pytest.approx([1] * len(ratios), rel=0.05)


@pytest.mark.parametrize("limit", [{"budget": "60%"}, {"min_reliability": 1 - 3e-6}])
def test_the_search_finds_the_proved_optimum(limit):
    problem = Diameter(lattice(2, 5), terminals=[0, 2, 7], max_hops=4, **limit)
    proof = solve(problem, "bnb", evaluations=10**7)
    assert proof.status == "optimal"
    assert solve(problem, "sa", evaluations=5000).objective == pytest.approx(proof.objective)


@pytest.mark.parametrize("engine", ["auto", "ga", "grasp", "tabu"])
def test_each_engine_beats_its_start_within_the_budget_and_repeats_itself(engine):
    problem = Diameter(lattice(6, 12), terminals=TERMINALS, max_hops=8, budget="35%")
    assert isinstance(problem.new_search(np.random.default_rng(0)), HopSearch)
    first, second = (solve(problem, engine, evaluations=1000) for _ in range(2))
    assert first.design == second.design
    assert first.cost <= problem.budget
    assert first.objective < 0.8 * first.trace[0][2]
    assert first.trace[-1][2] == pytest.approx(first.objective, rel=0.03)


def test_existing_links_stay_and_alternatives_exclude_each_other():
    network = nx.MultiGraph()
    for i, (a, b, link) in enumerate(lattice(6, 12).edges(data=True)):
        network.add_edge(a, b, id=f"L{i}", one_of=f"G{i}", **link)
        dearer = {"cost": link["cost"] + 3, "failure": link["failure"] / 10}
        network.add_edge(a, b, id=f"B{i}", one_of=f"G{i}", **dearer)
    old = [f"L{i}" for i in range(0, 100, 9)]
    problem = Diameter(network, terminals=TERMINALS, max_hops=8, budget=400, existing=old)
    result = solve(problem, "sa", evaluations=1500)
    groups = [name[1:] for name in result.design["links"]]
    assert len(groups) == len(set(groups))
    assert {name[1:] for name in old} <= set(groups)
    assert any(name.startswith("B") for name in result.design["links"])
    assert result.cost <= 400
    assert result.trace[-1][2] == pytest.approx(result.objective, rel=0.03)


def test_a_target_that_only_the_fullest_designs_meet_is_met():
    keys = {"terminals": TERMINALS, "max_hops": 6}
    least = Diameter(lattice(6, 12), **keys).evaluate().objective
    problem = Diameter(lattice(6, 12), min_reliability=1 - 1.03 * least, **keys)
    result = solve(problem, "sa", evaluations=1500)
    assert result.details["unreliability"] <= 1.03 * least * (1 + 1e-3)
    assert result.cost < problem.costs @ problem.useful
