import gc
import math

import networkx as nx
import numpy as np
import pytest
from connectivity_oracle import brute_force, random_failures, random_graph
from hypothesis import given
from hypothesis import strategies as st

from evaluators.arrays import pack
from evaluators.connectivity.exact.unreliability import exact_unreliability
from evaluators.connectivity.graph import Graph
from evaluators.failures.model import Shocks, independent
from problems.topology.estimators.function_pointer import new_function_pointer, read_once
from problems.topology.estimators.sweep import new_sweep_estimator


@given(seed=st.integers(0, 2**32), nodes=st.integers(4, 22))
def test_cuts_come_close_to_the_exact_value(seed, nodes):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, nodes, 2 * nodes)
    failures, built = independent(rng.uniform(1e-3, 5e-3, 2 * nodes)), np.ones(2 * nodes, np.uint8)
    pointer = new_function_pointer(new_sweep_estimator(graph, failures, 0, estimates=True))
    expected = exact_unreliability(graph, failures, built)
    assert read_once(pointer, built, built, math.inf) == pytest.approx(expected, rel=0.02, abs=0)


@given(seed=st.integers(0, 2**32), model=st.sampled_from(["shocks", "nodes", "only_if_built"]))
def test_cuts_weigh_links_that_fail_together(seed, model):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 14, 22, terminals=14)
    failures, built = random_failures(rng, graph, model, scale=3e-3, count=8), np.ones(22, np.uint8)
    pointer = new_function_pointer(new_sweep_estimator(graph, failures, 0, estimates=True))
    expected = exact_unreliability(graph, failures, built)
    # A shock that holds two cuts counts twice.
    assert 0.98 * expected <= read_once(pointer, built, built, math.inf) <= 2 * expected


def test_cuts_see_two_ducts_and_one_wide_shock():
    ends = np.sort(np.array(nx.circular_ladder_graph(8).edges, np.int32))

    def between(*pairs):
        return [ends.tolist().index(list(pair)) for pair in pairs]

    graph, built = Graph(ends, np.ones(16, np.uint8)), np.ones(24, np.uint8)
    ducts = [between((0, 1), (8, 9)), between((4, 5), (12, 13))]
    rungs = [between(*((v, v + 8) for v in range(8)))]
    for hits, expected in [(ducts, 1e-4), (rungs, 1e-2)]:
        shocks = Shocks(np.full(len(hits), 0.01), pack(hits), pack([[]] * len(hits)))
        failures = independent(np.full(24, 1e-6))._replace(shocks=shocks)
        pointer = new_function_pointer(new_sweep_estimator(graph, failures, 0, estimates=True))
        assert read_once(pointer, built, built, math.inf) == pytest.approx(expected, rel=1e-3)


def test_cuts_see_a_bottleneck_that_no_node_shows():
    network = nx.disjoint_union(nx.complete_graph(9), nx.complete_graph(9))
    network.add_edges_from((i, i + 9) for i in range(4))
    graph = Graph(np.array(network.edges, np.int32), np.ones(18, np.uint8))
    pointer = new_function_pointer(
        new_sweep_estimator(graph, independent(np.full(76, 0.01)), 0, estimates=True)
    )
    built = np.ones(76, np.uint8)
    assert read_once(pointer, built, built, math.inf) == pytest.approx(1e-8, rel=1e-3, abs=0)


@given(seed=st.integers(0, 2**32), share=st.floats(0, 2))
def test_a_limit_hides_only_values_above_it(seed, share):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 5, 9)
    failures, built = random_failures(rng, graph, "shocks"), np.ones(9, np.uint8)
    pointer = new_function_pointer(new_sweep_estimator(graph, failures, 1e6, estimates=False))
    expected = brute_force(graph, failures, built)
    value = read_once(pointer, built, built, share * expected)
    assert value == pytest.approx(expected) or share * expected < value <= expected


def test_a_pointer_keeps_its_estimator_alive():
    ring = Graph(np.array([[0, 1], [1, 2], [2, 0]], np.int32), np.ones(3, np.uint8))
    pointer = new_function_pointer(
        new_sweep_estimator(ring, independent(np.full(3, 0.1)), 1e6, estimates=False)
    )
    del ring
    gc.collect()
    litter = [np.full(3, 9.0) for _ in range(1000)]
    built = np.ones(len(litter[0]), np.uint8)
    assert read_once(pointer, built, built, math.inf) == pytest.approx(0.028)
