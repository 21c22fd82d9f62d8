import math

import networkx as nx
import numpy as np
import pytest
from connectivity_oracle import (
    MODELS,
    brute_force,
    law,
    random_design,
    random_failures,
    random_graph,
    works,
)
from hypothesis import given
from hypothesis import strategies as st

from evaluators.connectivity.exact.truth_table import TableTooLargeError, truth_table
from evaluators.connectivity.graph import Graph
from evaluators.failures.expand import without_causes
from evaluators.failures.model import Causes, independent

SEEDS = st.integers(0, 10**6)


def ring(nodes):
    return Graph(np.array(nx.cycle_graph(nodes).edges, np.int32), np.ones(nodes, np.uint8))


def one_cause(failure, targets, rate):
    count = len(targets)
    causes = Causes(
        np.zeros(count, np.int32),
        np.array(targets, np.int32),
        np.full(count, float(rate)),
        np.zeros(count, np.uint8),
    )
    return independent(failure)._replace(causes=causes)


@pytest.mark.parametrize("max_hops", range(6))
@pytest.mark.parametrize("model", MODELS)
def test_the_whole_table_equals_brute_force(model, max_hops):
    rng = np.random.default_rng([MODELS.index(model), max_hops])
    for terminals, links, scale in ((2, 12, 0.4), (3, 9, 1e-7), (6, 9, 0.1)):
        graph = random_graph(rng, 6, links, terminals=terminals, max_hops=max_hops)
        failures = random_failures(rng, graph, model, scale=scale, count=2)
        built = random_design(rng, graph, 0.95)
        found = truth_table(graph, failures, built)
        assert found.interval is None
        assert found.value == pytest.approx(brute_force(graph, failures, built), rel=1e-10, abs=0)


def test_the_bridge_network_has_its_closed_forms():
    ends = np.array([[0, 1], [0, 2], [1, 2], [1, 3], [2, 3]], np.int32)
    r = 0.9
    forms = {2: 2 * r**2 - r**4, 3: 2 * r**2 + 2 * r**3 - 5 * r**4 + 2 * r**5}
    for hops, reliability in forms.items():
        graph = Graph(ends, np.array([1, 0, 0, 1], np.uint8), hops)
        found = truth_table(graph, independent(np.full(5, 1 - r)), np.ones(5))
        assert found.value == pytest.approx(1 - reliability)


def test_a_table_of_many_blocks():
    q = np.linspace(0.01, 0.2, 23)
    survives = np.prod(1 - q) * (1 + np.sum(q / (1 - q)))
    assert truth_table(ring(23), independent(q), np.ones(23)).value == pytest.approx(1 - survives)


@given(SEEDS, st.integers(0, 4))
def test_a_partial_table_counts_just_the_states_with_few_failures(seed, most):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 5, 8)
    failures, built = random_failures(rng, graph, "independent"), np.ones(8, np.uint8)
    states = law(failures, built).items()
    counted = sum(p for s, p in states if len(s) <= most and not works(graph, set(range(8)) - s))
    left_out = sum(p for s, p in states if len(s) > most)
    found = truth_table(graph, failures, built, max_failures=most)
    assert found.interval == pytest.approx((counted, counted + left_out))
    assert found.value == found.interval[0]


@given(SEEDS, st.sampled_from(MODELS), st.booleans())
def test_partial_tables_close_in_on_the_truth(seed, model, certain):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 4, 8, max_hops=seed % 3)
    failures, built = random_failures(rng, graph, model, count=2), random_design(rng, graph)
    if certain:
        failures.link[[*failures.causes.source[:1], 0]] = 1
        failures.link[1] = 0
    true, last = brute_force(graph, failures, built), (0, 1)
    for most in (0, 2, 4, 99):
        found = truth_table(graph, failures, built, max_failures=most)
        low, high = found.interval or (found.value, found.value)
        assert last[0] - 1e-12 <= low <= true + 1e-12 <= high + 2e-12 <= last[1] + 3e-12
        last = low, high
    assert found.interval is None


def test_the_probability_left_out_is_not_rounded_away():
    found = truth_table(ring(200), independent(np.full(200, 1e-9)), np.ones(200), max_failures=2)
    assert found.value == pytest.approx(math.comb(200, 2) * 1e-18, rel=1e-6, abs=0)
    width = found.interval[1] - found.value
    assert width == pytest.approx(math.comb(200, 3) * 1e-27, rel=1e-5, abs=0)


@pytest.mark.parametrize("most", [None, 10])
def test_a_table_too_large_says_what_would_fit(most):
    with pytest.raises(TableTooLargeError, match="max_failures to 4 or less"):
        truth_table(ring(200), independent(np.full(200, 0.1)), np.ones(200), max_failures=most)


@pytest.mark.parametrize("rate", [1e-3, 0.7, 40, 1e5])
def test_a_cause_follows_freunds_formula(rate):
    own = -math.log(1 - 0.2)
    both = 0.2 - own * (math.exp(-own) - math.exp(-rate)) / (rate - own)
    parallel = Graph(np.array([[0, 1], [0, 1]], np.int32), np.ones(2, np.uint8))
    found = truth_table(parallel, one_cause([0.2, 0], [1], rate), [1, 1])
    assert found.value == pytest.approx(both, rel=1e-9)


@given(SEEDS, st.sampled_from([0.9, 1e-6]), st.booleans())
def test_shocks_can_stand_for_causes_in_every_design(seed, scale, certain):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 3, 5)
    failures = random_failures(rng, graph, "causes", scale=scale, count=4)
    failures.link[0] = 1 if certain else failures.link[0]
    shocks_only = without_causes(failures)
    assert not len(shocks_only.causes.source)
    built = random_design(rng, graph, 0.7)
    expected, found = law(failures, built), law(shocks_only, built)
    for state in expected | found:
        assert found.get(state, 0) == pytest.approx(expected.get(state, 0), rel=1e-8, abs=1e-40)


def test_too_many_effects_are_not_expanded():
    failures = one_cause(np.full(20, 0.1), range(1, 20), 1)
    assert without_causes(failures) is None
    with pytest.raises(TableTooLargeError, match="importance sampling"):
        truth_table(ring(20), failures, np.ones(20))
