"""What steers a search when the exact value is too dear."""

import math
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from connectivity_oracle import brute_force, random_design, random_failures, random_graph, works
from diameter_networks import network_of
from hypothesis import assume, given
from hypothesis import strategies as st

from metaheur import solve
from problems import Diameter
from problems.diameter.augmentation import Augmenter
from problems.topology.estimators.function_pointer import new_function_pointer, read_once
from problems.topology.estimators.hop_cuts import new_hop_cut_estimator
from problems.topology.estimators.small_cuts import new_small_cut_estimator


def grid(side, **keys):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    return Diameter(network_of(graph.edges), **keys)


ESTIMATORS = pytest.mark.parametrize(
    "new_estimator", [new_hop_cut_estimator, new_small_cut_estimator]
)


@ESTIMATORS
@pytest.mark.parametrize("model", ["independent", "shocks", "nodes", "only_if_built"])
@given(seed=st.integers(0, 2**32), nodes=st.integers(3, 7), max_hops=st.integers(1, 5))
def test_with_rare_failures_cuts_add_up_to_brute_force(new_estimator, model, seed, nodes, max_hops):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, nodes, min(2 * nodes, 11), max_hops=min(max_hops, nodes - 2))
    failures, built = random_failures(rng, graph, model, scale=1e-6), random_design(rng, graph)
    expected = brute_force(graph, failures, built)
    assume(expected < 0.5)
    estimator = new_function_pointer(new_estimator(graph, failures))
    value = read_once(estimator, built, built, math.inf)
    assert 0.98 < value / expected < 1.0001
    assert read_once(estimator, built, built, value / 2) > value / 2
    assert read_once(estimator, built, built, value * 1.001) == value


@ESTIMATORS
@pytest.mark.parametrize(("terminals", "max_hops"), [([6, 18], 6), ([6, 8, 17], 5), (None, 9)])
def test_one_estimator_follows_the_exact_value_from_design_to_design(
    new_estimator, terminals, max_hops
):
    problem = grid(5, terminals=terminals, max_hops=max_hops, failure=1e-4)
    estimator, rng = (
        new_function_pointer(new_estimator(problem.graph, problem.failures)),
        np.random.default_rng(0),
    )
    ratios = []
    for _ in range(8):
        built = problem.useful & (rng.random(40) < 0.87)
        if (exact := problem.unreliability(built).value) < 1:
            ratios.append(read_once(estimator, built, built, math.inf) / exact)
    assert len(ratios) > 2
    assert ratios == pytest.approx([1] * len(ratios), rel=0.01)


@pytest.mark.parametrize(("terminals", "budget"), [([0, 2, 7], "60%"), (None, "80%")])
def test_steering_by_cuts_finds_the_proved_optimum(terminals, budget, monkeypatch):
    monkeypatch.setattr("problems.diameter.search_setup._CHEAP_WORK", 0)
    rng = np.random.default_rng(1)
    graph = nx.convert_node_labels_to_integers(nx.triangular_lattice_graph(2, 5))
    for _, _, link in graph.edges(data=True):
        link.update(cost=int(rng.integers(5, 15)), failure=rng.uniform(1e-4, 1e-3))
    problem = Diameter(graph, terminals=terminals, max_hops=4, budget=budget)
    assert problem._setup.listing is (
        new_hop_cut_estimator if terminals else new_small_cut_estimator
    )
    proof = solve(problem, "bnb", evaluations=10**7)
    assert proof.status == "optimal"
    assert solve(problem, "sa", evaluations=30_000).objective == pytest.approx(proof.objective)


def test_a_limit_is_ignored_in_steering_only_where_it_hardly_matters():
    built = np.ones(60, np.uint8)
    generous = grid(6, terminals=[0, 35], max_hops=14)
    assert generous.estimate(built) == pytest.approx(generous.unreliability(built).value, 1e-3)
    assert grid(6, terminals=[0, 35], max_hops=10).estimate(built) is None


def test_a_network_too_wide_for_the_exact_method_gets_a_design_with_no_weak_link():
    problem = grid(12, terminals=[26, 33, 110, 117], max_hops=18, budget="60%", failure=1e-3)
    result = solve(problem, "sa", evaluations=100)
    assert result.cost <= problem.budget
    assert (result.interval or [result.objective])[-1] < 1e-4


@ESTIMATORS
@pytest.mark.parametrize("shocks", [[], [{"links": ["L12", "L13"], "probability": 1e-4}]])
def test_augmentation_leaves_no_link_that_alone_breaks_the_limit(new_estimator, shocks):
    problem = grid(6, terminals=[7, 10, 27], max_hops=8, failure=1e-3, budget=30, shocks=shocks)
    setup = problem._setup
    augmenter = Augmenter(
        setup.net, problem.failures.shocks, new_estimator(problem.graph, problem.failures)
    )
    stages = [setup.cheapest, *augmenter.augmented(setup.cheapest, 30, 0.0)]
    assert all((after >= before).all() for before, after in pairwise(stages))
    links = set(np.flatnonzero(stages[-1]).tolist())
    assert len(links) <= 30
    assert all(works(problem.graph, links - down) for down in [{11, 12}] * len(shocks))
    assert all(works(problem.graph, links - {link}) for link in links)


def test_a_target_on_a_large_network_is_met_with_a_fraction_of_the_links():
    terminals = [26, 33, 60, 110, 117]
    problem = grid(12, terminals=terminals, max_hops=16, failure=1e-3, min_reliability=1 - 1e-7)
    assert problem._setup.listing
    result = solve(problem, "sa", evaluations=300)
    assert result.details["unreliability"] <= 1e-7
    assert result.cost < 0.6 * problem.useful.sum()


@ESTIMATORS
def test_an_estimate_ends_where_no_cut_is_small_enough_to_list(new_estimator):
    graph = nx.complete_multipartite_graph(1, *[12] * 9, 1)
    layer = nx.get_node_attributes(graph, "subset")
    links = [(a, b) for a, b in graph.edges if abs(layer[a] - layer[b]) == 1]
    problem = Diameter(network_of(links), terminals=[0, 109], max_hops=11, failure=1e-3)
    estimator = new_function_pointer(new_estimator(problem.graph, problem.failures))
    assert read_once(estimator, problem.useful, problem.useful, math.inf) == pytest.approx(
        2e-36, rel=1e-6, abs=0
    )


def test_designs_with_large_cuts_are_steered_exactly(monkeypatch):
    monkeypatch.setattr("problems.diameter.search_setup._CHEAP_WORK", 0)
    keys = {"terminals": [0, 1, 2], "max_hops": 2, "failure": 0.01}
    assert Diameter(nx.complete_graph(12), budget=6, **keys)._setup.listing
    assert Diameter(nx.complete_graph(12), budget=24, **keys)._setup.is_exact
