import math
import pickle

import networkx as nx
import numba
import numpy as np
import pytest
from connectivity_oracle import (
    MODELS,
    brute_force,
    law,
    links_down,
    random_design,
    random_failures,
    random_graph,
    works,
)
from hypothesis import given
from hypothesis import strategies as st

from evaluators.connectivity.graph import Graph
from evaluators.connectivity.sampling.fixed_sample import sampled_unreliability
from evaluators.connectivity.sampling.samples import fixed_sample, tilted_sample
from evaluators.failures.marginals import correlation, marginals
from evaluators.failures.model import independent
from evaluators.failures.scenarios import all_scenarios, draw_scenarios

SEEDS = st.integers(0, 10**6)


@numba.njit
def estimator(sample, built, committed, limit):
    return sampled_unreliability(sample, built, committed, limit)


def measure(sample, built, limit=math.inf):
    return estimator(sample, built, built, limit)


@pytest.mark.parametrize("model", MODELS)
def test_sampled_marginals_and_correlations_match_the_formulas(model):
    rng = np.random.default_rng(MODELS.index(model))
    graph = random_graph(rng, 4, 6)
    failures, built = random_failures(rng, graph, model), np.array([1, 1, 1, 0, 1, 1], np.uint8)
    scenarios = draw_scenarios(failures, samples=60_000, seed=1)
    down, weight = links_down(scenarios, built), scenarios.weight
    assert weight @ down == pytest.approx(marginals(failures, built), abs=0.008)
    spread = np.cov(down.T, aweights=weight)
    sampled = spread / np.sqrt(np.outer(spread.diagonal(), spread.diagonal()))
    formula = [[correlation(failures, a, b, built) for a in range(6)] for b in range(6)]
    assert sampled == pytest.approx(np.array(formula), abs=0.02)


@given(SEEDS, st.sampled_from(MODELS), st.sampled_from([0.5, 1e-6]))
def test_the_formulas_match_the_exact_law(seed, model, scale):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 4, 5)
    failures, built = random_failures(rng, graph, model, scale=scale), random_design(rng, graph)
    built[:2] = 1
    states = law(failures, built).items()
    a, b, both = (sum(p for s, p in states if links <= s) for links in ({0}, {1}, {0, 1}))
    assert marginals(failures, built)[:2] == pytest.approx([a, b], rel=1e-9, abs=0)
    expected = (both - a * b) / math.sqrt(a * (1 - a) * b * (1 - b))
    assert correlation(failures, 0, 1, built) == pytest.approx(expected, abs=1e-9)


def test_equal_scenarios_are_merged():
    scenarios = draw_scenarios(independent([0.5, 0.5]), samples=1500, seed=1)
    assert len(scenarios.weight) == 4
    assert (scenarios.weight * 1500).round().sum() == 1500


@given(SEEDS, st.sampled_from(MODELS), st.integers(0, 3))
def test_a_fixed_sample_scores_each_design_exactly(seed, model, max_hops):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 6, 13, max_hops=max_hops)
    scenarios = draw_scenarios(random_failures(rng, graph, model), samples=100, seed=seed)
    sample = fixed_sample(graph, scenarios)
    for _ in range(3):
        built = random_design(rng, graph)
        committed = built & random_design(rng, graph)
        fails = [
            not works(graph, np.flatnonzero(built & ~d)) for d in links_down(scenarios, committed)
        ]
        assert estimator(sample, built, committed, math.inf) == pytest.approx(
            scenarios.weight @ fails
        )


@pytest.mark.parametrize("model", MODELS)
def test_the_whole_table_as_a_sample_gives_the_true_value(model):
    rng = np.random.default_rng(MODELS.index(model))
    graph = random_graph(rng, 4, 10)
    failures = random_failures(rng, graph, model, count=2)
    sample = pickle.loads(pickle.dumps(fixed_sample(graph, all_scenarios(failures))))
    for _ in range(3):
        built = random_design(rng, graph)
        true = brute_force(graph, failures, built)
        assert measure(sample, built) == pytest.approx(true)
        assert true / 3 < measure(sample, built, true / 3) <= true * (1 + 1e-9)
    assert all_scenarios(failures, limit=1000) is None


@pytest.mark.parametrize("max_hops", [0, 3])
@pytest.mark.parametrize("model", MODELS)
def test_a_tilted_sample_sees_rare_outages(model, max_hops):
    rng = np.random.default_rng([MODELS.index(model), max_hops])
    graph = random_graph(rng, 6, 10, max_hops=max_hops)
    failures = random_failures(rng, graph, model, scale=1e-5, count=2)
    designs = [random_design(rng, graph, 0.9) for _ in range(3)]
    sample = tilted_sample(graph, failures, designs[0], samples=60_000)
    values = [measure(sample, built) for built in designs]
    assert values == pytest.approx(
        [brute_force(graph, failures, b) for b in designs], rel=0.2, abs=0
    )
    assert measure(sample, designs[0]) == values[0]


def test_unbuilt_links_carry_no_weight():
    network = nx.complete_graph(30)
    graph = Graph(np.array(network.edges, np.int32), np.ones(30, np.uint8))
    ring = np.array([(b - a) in (1, 29) for a, b in network.edges], np.uint8)
    sample = tilted_sample(graph, independent(np.full(435, 1e-6)), ring)
    assert measure(sample, ring) == pytest.approx(435e-12, rel=0.15, abs=0)
    assert measure(sample, np.ones(435, np.uint8)) == pytest.approx(30e-174, rel=1e-6, abs=0)
    assert measure(sample, np.zeros(435, np.uint8)) == 1


def test_a_tilted_sample_never_gives_zero():
    graph, built = Graph(np.array([[0, 1]], np.int32), np.ones(2, np.uint8)), np.ones(1, np.uint8)
    assert measure(tilted_sample(graph, independent([0.0]), built), built) > 0
