import math
from itertools import combinations

import numpy as np
import pytest
from connectivity_oracle import MODELS, brute_force, random_design, random_failures, random_graph
from hypothesis import given, settings
from hypothesis import strategies as st

from evaluators import Graph, exact_unreliability, independent
from evaluators.arrays import pack
from evaluators.connectivity.exact.blocks import Remainder, without_dense_blocks
from evaluators.connectivity.exact.unreliability import reduced
from evaluators.failures.model import Shocks


def swept(graph, failures):
    """A limit this low leaves everything to the sweep."""
    if graph.terminal.sum() < 2:
        return 0.0
    return exact_unreliability(graph, failures, np.ones(len(graph.ends)), max_work=9e4)


def tree_of_blocks(rng, sizes):
    """Each block shares one node with those before it."""
    ends, nodes = [], 1
    for size, links in sizes:
        names = [int(rng.integers(nodes)), *range(nodes, nodes + size - 1)]
        pairs = [(i, (i + 1) % size) for i in range(size)]
        pairs += [rng.choice(size, 2, replace=False) for _ in range(links - size)]
        ends += [(names[a], names[b]) for a, b in pairs]
        nodes += size - 1
    terminal = np.isin(np.arange(nodes), rng.permutation(nodes)[: rng.choice([2, 3, 6, nodes])])
    return Graph(np.array(ends, np.int32), terminal.astype(np.uint8))


@pytest.mark.parametrize("model", MODELS[:4])
@settings(max_examples=15)
@given(seed=st.integers(0, 2**32))
def test_the_remainder_is_as_unreliable_as_the_design(model, seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 6, 11)
    failures, built = random_failures(rng, graph, model), random_design(rng, graph, 0.95)
    if rest := reduced(graph, failures, built):
        found = rest.lost + rest.kept * swept(rest.graph, rest.failures)
        assert found == pytest.approx(brute_force(graph, failures, built), rel=1e-9)


@given(seed=st.integers(0, 2**32), tied=st.booleans())
def test_dense_blocks_may_be_scored_apart(seed, tied):
    rng = np.random.default_rng(seed)
    graph = tree_of_blocks(rng, [(8, 20), (4, 6), (8, 21), (2, 2), (8, 20)])
    hits = [[0, 3, 7], [3, 9], [21, 22], [30, 60 if tied else 31]]
    shocks = Shocks(rng.uniform(0, 0.2, 4), pack(hits), pack([[]] * 4))
    failures = independent(rng.uniform(0, 0.5, len(graph.ends)))._replace(shocks=shocks)
    rest, _ = without_dense_blocks(
        Remainder(0.0, 1.0, graph, failures), lambda *_: None, math.inf, 1 << 20
    )
    assert len(rest.graph.ends) == (49 if tied else 8)
    found = rest.lost + rest.kept * swept(rest.graph, rest.failures)
    assert found == pytest.approx(swept(graph, failures), rel=1e-11)


def test_a_chain_of_complete_graphs_is_scored_block_by_block():
    block = np.array(list(combinations(range(14), 2)), np.int32)

    def score(ends):
        graph = Graph(ends, np.ones(ends.max() + 1, np.uint8))
        failures = independent(np.full(len(ends), 0.4))
        return exact_unreliability(graph, failures, np.ones(len(ends)), max_work=3e6)

    chain = np.vstack([block + 13 * i for i in range(5)])
    assert score(chain) == pytest.approx(-math.expm1(5 * math.log1p(-score(block))), rel=1e-12)


@pytest.mark.parametrize("model", MODELS)
def test_dependent_failures_agree_with_the_sweep(model, monkeypatch):
    rng = np.random.default_rng(MODELS.index(model))
    graph = Graph(np.array(list(combinations(range(10), 2)), np.int32), np.arange(10) < 4)
    model = graph, random_failures(rng, graph, model, scale=0.8, count=1), np.ones(45)
    found = exact_unreliability(*model)
    monkeypatch.setattr("evaluators.connectivity.exact.blocks.MOST_NODES", 0)
    assert found == pytest.approx(exact_unreliability(*model), rel=1e-10)
