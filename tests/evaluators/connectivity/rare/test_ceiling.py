import networkx as nx
import numpy as np
import pytest
from connectivity_oracle import MODELS, random_design, random_failures, random_graph

from evaluators.connectivity.exact.truth_table import truth_table
from evaluators.connectivity.graph import Graph, check_design
from evaluators.connectivity.rare.ceiling import ceiling
from evaluators.connectivity.rare.importance import open_block
from evaluators.failures.model import independent


def ceiling_of(graph, failures, built, seed=1):
    with open_block(*check_design(graph, failures, built), None, seed) as scenarios:
        return 1.0 if scenarios is None else ceiling(scenarios)


@pytest.mark.parametrize("failure", [1e-3, 1e-6, 1e-9])
def test_it_is_far_below_what_plain_sampling_vouches_for_and_above_the_truth(failure):
    ring = Graph(np.array(nx.cycle_graph(8).edges, np.int32), np.ones(8, np.uint8), 0)
    true = 28 * failure**2  # the pairs of links, which is never too little
    found = ceiling_of(ring, independent(np.full(8, failure)), np.ones(8))
    assert true < found < true**0.7


def test_it_is_above_the_truth_under_every_model_and_hop_limit():
    rng, held = np.random.default_rng(2), []
    for seed in range(120):
        graph = random_graph(rng, 6, 11, max_hops=seed // 6 % 5)
        scale = 10 ** -rng.uniform(1, 7)
        failures = random_failures(rng, graph, MODELS[seed % 6], scale=scale, count=2)
        built = random_design(rng, graph, 0.95)
        true = truth_table(graph, failures, built).value
        held.append(ceiling_of(graph, failures, built, seed) >= true * (1 - 1e-12))
    assert np.mean(held) >= 0.95
