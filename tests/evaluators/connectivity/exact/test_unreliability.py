import math

import networkx as nx
import numpy as np
import pytest
from connectivity_oracle import MODELS, brute_force, random_design, random_failures, random_graph
from hypothesis import given
from hypothesis import strategies as st

from evaluators.arrays import pack
from evaluators.connectivity.exact.unreliability import exact_unreliability
from evaluators.connectivity.graph import Graph
from evaluators.failures.model import Shocks, independent


def score(network, failure, terminals=None, **options):
    network = nx.convert_node_labels_to_integers(network)
    ends = np.array(list(network.edges()), np.int32)
    terminal = np.isin(np.arange(len(network)), terminals or range(len(network)))
    graph, built = Graph(ends, terminal.astype(np.uint8)), np.ones(len(ends), np.uint8)
    return exact_unreliability(graph, independent(np.full(len(ends), failure)), built, **options)


@pytest.mark.parametrize("model", MODELS)
@given(seed=st.integers(0, 2**32), nodes=st.integers(2, 7), spare=st.integers(1, 5))
def test_agrees_with_brute_force_on_multigraphs(model, seed, nodes, spare):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, nodes, nodes - 1 + spare)
    failures, built = random_failures(rng, graph, model), random_design(rng, graph)
    expected = brute_force(graph, failures, built)
    assert exact_unreliability(graph, failures, built) == pytest.approx(expected, rel=1e-9)


@given(seed=st.integers(0, 2**32))
def test_links_that_always_or_never_fail(seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 6, 10)
    failures, built = independent(rng.choice([0, 0.3, 1], 10)), np.ones(10, np.uint8)
    expected = brute_force(graph, failures, built)
    assert exact_unreliability(graph, failures, built) == pytest.approx(expected, rel=1e-12, abs=0)


def test_counts_the_connected_labelled_graphs():
    # OEIS A001187
    assert score(nx.complete_graph(8), 0.5) == pytest.approx(1 - 251_548_592 / 2**28, rel=1e-12)


def test_keeps_its_digits_far_below_rounding():
    lost = score(nx.dodecahedral_graph(), 1e-6, [0, 15])
    assert lost == pytest.approx(2.000006e-18, rel=1e-6, abs=0)


def test_a_long_ring_reduces_to_nothing():
    q, n = 1e-3, 2000
    expected = 1 - (1 - q) ** n - n * q * (1 - q) ** (n - 1)
    assert score(nx.cycle_graph(n), q, max_work=1) == pytest.approx(expected, rel=1e-10)


def test_every_node_of_a_grid_may_fail():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(7, 7))
    ends = np.array(grid.edges, np.int32)
    stars = [np.flatnonzero((ends == v).any(axis=1)) for v in grid]
    failures = independent(np.full(len(ends), 0.05))._replace(
        shocks=Shocks(np.full(49, 0.01), pack(stars), pack([[]] * 49))
    )
    lost = exact_unreliability(Graph(ends, np.ones(49, np.uint8)), failures, np.ones(len(ends)))
    assert 1 - lost == pytest.approx(0.99**49 * (1 - score(grid, 0.05)), rel=1e-12)


def test_gives_up_past_its_memory_or_its_work():
    grid = nx.grid_2d_graph(8, 8)
    assert score(grid, 0.1, memory=4096) is None
    assert score(grid, 0.1, max_work=1000) is None
    assert score(nx.complete_graph(25), 0.1) is None
    assert math.isfinite(score(grid, 0.1))


def test_committed_links_of_the_wrong_length_are_refused():
    graph = Graph(np.array([[0, 1], [0, 1]], np.int32), np.ones(2, np.uint8))
    failures, built = independent(np.full(2, 0.1)), np.ones(2, np.uint8)
    with pytest.raises(ValueError, match="2 entries"):
        exact_unreliability(graph, failures, built, committed=built[:1])
