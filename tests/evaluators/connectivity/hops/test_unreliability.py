"""The exact hop-limited evaluator against brute force and closed forms."""

import math
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest
from connectivity_oracle import MODELS, brute_force, random_design, random_failures, random_graph

from evaluators.arrays import pack
from evaluators.connectivity.graph import Graph
from evaluators.connectivity.hops.unreliability import (
    factored_unreliability,
    hop_limited_unreliability,
    new_hop_exact,
)
from evaluators.failures.model import Shocks, independent


def graph_of(ends, terminals, max_hops):
    ends = np.array(list(ends), np.int32)
    return Graph(ends, np.isin(range(ends.max() + 1), terminals).astype(np.uint8), max_hops)


def whole(graph, failure, **options):
    links = len(graph.ends)
    failures = independent(np.broadcast_to(failure, links).copy())
    return hop_limited_unreliability(graph, failures, np.ones(links, np.uint8), **options)


def enumerated(graph, failure):
    """Brute force over all states at once, which reaches further than the plain oracle."""
    states = np.arange(1 << len(failure))
    up = [(states >> e & 1).astype(bool) for e in range(len(failure))]
    chance = math.prod(np.where(u, 1 - q, q) for u, q in zip(up, failure, strict=True))
    reached = [np.full(len(states), int(t) << v) for v, t in enumerate(graph.terminal)]
    for _ in range(graph.max_hops):
        before = [row.copy() for row in reached]
        for (a, b), works in zip(graph.ends, up, strict=True):
            reached[a] |= before[b] * works
            reached[b] |= before[a] * works
    terminals = np.flatnonzero(graph.terminal)
    everyone = sum(1 << int(v) for v in terminals)
    return chance[np.any([reached[v] != everyone for v in terminals], axis=0)].sum()


def test_the_bridge_gives_the_papers_formula():
    r1, r2, _, r4, r5 = working = np.array([0.9, 0.8, 0.7, 0.95, 0.6])
    bridge = graph_of([(0, 1), (1, 3), (1, 2), (0, 2), (2, 3)], [0, 3], 2)
    assert 1 - whole(bridge, 1 - working) == pytest.approx(r1 * r2 + (1 - r1 * r2) * r4 * r5, 1e-14)


@pytest.mark.parametrize("terminals", [2, 3, 4, 6, 8])
@pytest.mark.parametrize("seed", range(6))
def test_every_hop_limit_agrees_with_brute_force(terminals, seed):
    rng = np.random.default_rng([terminals, seed])
    graph = random_graph(rng, 8, 14, terminals=terminals)
    failure = rng.uniform(0.01, 0.5, 14)
    for max_hops in range(1, 9):
        graph = graph._replace(max_hops=max_hops)
        assert whole(graph, failure) == pytest.approx(enumerated(graph, failure), 1e-12)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("terminals", [2, 3, 6])
def test_every_failure_model_agrees_with_brute_force(model, terminals):
    rng = np.random.default_rng([MODELS.index(model), terminals])
    for max_hops in (2, 3, 3, 4):
        graph = random_graph(rng, 6, 10, terminals=terminals, max_hops=max_hops)
        failures, built = random_failures(rng, graph, model), random_design(rng, graph, 0.9)
        value = hop_limited_unreliability(graph, failures, built)
        assert value == pytest.approx(brute_force(graph, failures, built), 1e-9)


def test_a_conditional_shock_waits_for_its_links_to_be_committed():
    graph = graph_of([(0, 1), (0, 2), (2, 1), (2, 3), (3, 1)], [0, 1], 2)
    shock = Shocks(np.array([0.5]), pack([[0, 1]]), pack([[3]]))
    failures, built = independent(np.zeros(5))._replace(shocks=shock), np.ones(5, np.uint8)
    assert hop_limited_unreliability(graph, failures, built) == 0.5
    assert hop_limited_unreliability(graph, failures, built, committed=0 * built) == 0


def test_dozens_of_parallel_paths_lose_no_digits():
    complete = graph_of(combinations(range(91), 2), [0, 1], 2)
    assert whole(complete, 0.1, max_work=1000) == pytest.approx(0.1 * 0.19**89, 1e-12, 0)


def test_dozens_of_bridges_in_parallel_are_scored_one_by_one():
    def bridge(a, b, c):
        return [(0, a), (a, 1), (0, b), (b, 1), (a, b), (a, c), (c, b)]

    one = enumerated(graph_of(bridge(2, 3, 4), [0, 1], 3), np.full(7, 0.2))
    many = graph_of([e for v in range(2, 122, 3) for e in bridge(v, v + 1, v + 2)], [0, 1], 3)
    assert whole(many, 0.2, max_work=10_000) == pytest.approx(one**40, 1e-12, 0)


def test_parallel_paths_whose_nodes_fail():
    graph = graph_of([(end, v) for v in range(2, 62) for end in (0, 1)] + [(2, 3)], [0, 1], 2)
    hits = [np.flatnonzero((graph.ends == v).any(axis=1)) for v in range(2, 62)]
    shocks = Shocks(np.full(60, 0.05), pack(hits), pack([[]] * 60))
    failures = independent(np.full(121, 0.1))._replace(shocks=shocks)
    value = hop_limited_unreliability(graph, failures, np.ones(121, np.uint8), max_work=10_000)
    assert value == pytest.approx((1 - 0.95 * 0.81) ** 60, 1e-12, 0)


@pytest.mark.parametrize(
    ("max_hops", "value"), [(5, 0.01230716705876659), (7, 0.003261003834903791)]
)
def test_opposite_corners_of_the_dodecahedron(max_hops, value):
    graph = graph_of(nx.dodecahedral_graph().edges, [0, 15], max_hops)
    assert whole(graph, 0.1) == pytest.approx(value, 1e-12)


def test_long_chains_and_many_terminals_are_exact_where_the_limit_cannot_bind():
    ring = [*pairwise(range(600)), (599, 0)]
    assert whole(graph_of(ring, [0, 300], 300), 1e-3) == pytest.approx((1 - 0.999**300) ** 2)
    star = graph_of([(0, v) for v in range(1, 100)], range(100), 2)
    assert whole(star, 1e-3) == pytest.approx(1 - 0.999**99)


def test_it_stops_early_above_a_limit_and_gives_up_past_its_work_or_memory():
    graph = graph_of(nx.dodecahedral_graph().edges, [0, 15], 7)
    hop, built = new_hop_exact(graph, independent(np.full(30, 0.1))), np.ones(30, np.uint8)
    value = whole(graph, 0.1)
    assert value / 10 < factored_unreliability(hop, built, built, value / 10, 500.0) < value
    assert factored_unreliability(hop, built, built, value * 1.001, math.inf) == value
    assert whole(graph, 0.1, max_work=500) is None
    assert whole(graph, 0.1, memory=1) is None
