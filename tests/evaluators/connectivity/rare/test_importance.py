import math

import networkx as nx
import numpy as np
import pytest
from connectivity_oracle import MODELS, brute_force, random_design, random_failures, random_graph

from evaluators.arrays import Estimate, pack, unpack
from evaluators.connectivity.exact.truth_table import truth_table
from evaluators.connectivity.graph import Graph
from evaluators.connectivity.rare import effort
from evaluators.connectivity.rare.importance import importance_sampling
from evaluators.connectivity.rare.ranking import sampled_criticality
from evaluators.failures.model import Causes, Shocks, independent


@pytest.fixture(autouse=True)
def _less_work(monkeypatch):
    monkeypatch.setattr(effort, "DEFAULT_WORK", 4e7)


def graph_of(network, terminals=None, max_hops=0):
    terminal = np.isin(np.arange(len(network)), terminals or list(network)).astype(np.uint8)
    return Graph(np.array(network.edges, np.int32), terminal, max_hops)


def estimate(graph, failure, **options):
    links = len(graph.ends)
    return importance_sampling(
        graph, independent(np.full(links, failure)), np.ones(links), **options
    )


def assert_close(found, true, within):
    """Within twice the interval, which is itself no wider than asked."""
    half = (found.interval[1] - found.interval[0]) / 2
    assert 0 < half < within * true
    assert abs(found.value - true) < 2 * half


@pytest.mark.parametrize(
    ("failure", "max_hops", "true"),
    [(1e-6, 0, 2.000006e-18), (0.1, 0, 0.00287960125), (0.1, 5, 0.0123071671)],
)
def test_the_dodecahedron(failure, max_hops, true):
    assert_close(
        estimate(graph_of(nx.dodecahedral_graph(), [0, 15], max_hops), failure), true, 0.05
    )


def test_intervals_cover_under_every_model_and_hop_limit():
    rng, errors = np.random.default_rng(1), []
    for seed in range(300):
        graph = random_graph(rng, 6, 11, max_hops=seed // 6 % 5)
        scale = 10 ** -rng.uniform(0.5, 7)
        failures = random_failures(rng, graph, MODELS[seed % 6], scale=scale, count=2)
        failures.link[:] *= 10 ** -rng.uniform(0, seed % 4, 11)
        built = random_design(rng, graph, 0.95)
        true = truth_table(graph, failures, built).value
        found = importance_sampling(graph, failures, built, samples=8000, seed=seed)
        if found.interval is None:
            assert found.value == pytest.approx(true)
        else:
            low, high = found.interval
            errors.append((true - (low + high) / 2) / ((high - low) / 2))
    assert len(errors) > 200
    assert 0.91 < np.mean(np.abs(errors) <= 1) < 0.99
    assert np.abs(errors).max() < 2.5


def test_a_long_ring_has_more_cuts_than_are_listed():
    true = math.comb(600, 2) * 1e-14
    assert_close(estimate(graph_of(nx.cycle_graph(600)), 1e-7), true, 0.05)


def test_a_dense_network_has_only_large_cuts():
    assert_close(estimate(graph_of(nx.complete_graph(20)), 0.1), 20e-19, 0.02)


def test_many_parallel_paths_have_countless_cuts():
    graph = graph_of(nx.complete_graph(42), [0, 1], 2)
    assert_close(estimate(graph, 0.1), 0.1 * 0.19**40, 0.25)


def test_a_thousand_nodes_with_mixed_probabilities_shocks_and_causes():
    """Small pieces in series fail independently, so each can be scored on its own."""
    rng, pieces, log_survival = np.random.default_rng(4), [], 0.0
    for _ in range(250):
        core = nx.complete_graph(5)
        graph = graph_of(core)
        failures = random_failures(rng, graph, scale=1e-3, count=1)
        failures.link[:] *= 10 ** rng.uniform(-1, 1, 10)
        # The last shock is a node's, which would also hit the next piece.
        failures.shocks.chance[-1] = 0
        log_survival += math.log1p(-truth_table(graph, failures, np.ones(10)).value)
        pieces.append((graph, failures))
    ends = np.concatenate([graph.ends + 4 * i for i, (graph, _) in enumerate(pieces)])
    models = [failures for _, failures in pieces]

    def shifted(field):
        lists = [unpack(getattr(model.shocks, field)) for model in models]
        return pack([[e + 10 * i for e in links] for i, one in enumerate(lists) for links in one])

    causes = [
        Causes(m.causes.source + 10 * i, m.causes.target + 10 * i, *m.causes[2:])
        for i, m in enumerate(models)
    ]
    chance = np.concatenate([model.shocks.chance for model in models])
    whole = independent(np.concatenate([model.link for model in models]))._replace(
        shocks=Shocks(chance, shifted("hits"), shifted("needs")),
        causes=Causes(*map(np.concatenate, zip(*causes, strict=True))),
    )
    found = importance_sampling(Graph(ends, np.ones(1001, np.uint8)), whole, np.ones(2500))
    assert_close(found, -math.expm1(log_survival), 0.1)


def test_a_far_link_still_switches_a_shock_on():
    graph = graph_of(nx.Graph([(0, 1), (1, 2), (2, 3)]), [0, 1], 1)
    shocks = Shocks(np.array([1e-4]), pack([[0, 2]]), pack([[0, 2]]))
    failures = independent(np.full(3, 1e-9))._replace(shocks=shocks)
    assert_close(importance_sampling(graph, failures, [1, 1, 1]), 1e-4, 0.01)
    assert_close(importance_sampling(graph, failures, [1, 1, 0]), 1e-9, 0.01)


@pytest.mark.parametrize("terminals", [[0, 99], None])
def test_with_no_time_the_interval_is_wide_but_true(terminals):
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(10, 10))
    found = estimate(graph_of(grid, terminals, 22), 1e-6, seconds=0)
    assert found.interval[0] <= (2e-12 if terminals else 4e-12) * 1.2
    assert 4e-12 < found.interval[1] < 0.01


def test_a_value_below_the_smallest_float_keeps_an_interval():
    found = estimate(Graph(np.tile(np.int32([0, 1]), (60, 1)), np.ones(2, np.uint8)), 1e-9)
    assert found.value == found.interval[0] == 0 < found.interval[1] < 1e-200


@pytest.mark.parametrize(("failure", "value"), [([0, 0, 0.5], 0), ([1, 1, 0.5], 1)])
def test_certain_answers_are_exact(failure, value):
    graph = graph_of(nx.cycle_graph(3))
    assert importance_sampling(graph, independent(failure), [1, 1, 1]) == Estimate(value)


@pytest.mark.parametrize("failure", [1e-5, 0.3])
def test_the_seed_and_the_samples_fix_the_answer(failure):
    graph = graph_of(nx.petersen_graph())
    first, again, other = (estimate(graph, failure, samples=5000, seed=s) for s in (1, 1, 2))
    assert first == again != other
    assert first.samples == 5000


@pytest.mark.parametrize("scale", [0.5, 1e-4])
@pytest.mark.parametrize("model", MODELS)
def test_criticality_is_the_gain_from_a_perfect_link(model, scale):
    rng = np.random.default_rng(MODELS.index(model))
    graph = random_graph(rng, 4, 7, terminals=3, max_hops=2 * (model == "shocks"))
    failures, built = random_failures(rng, graph, model, scale=scale, count=2), np.ones(7, np.uint8)
    true, gains = brute_force(graph, failures, built), []
    for link in range(7):
        hits = [[e for e in links if e != link] for links in unpack(failures.shocks.hits)]
        perfect = failures._replace(
            link=failures.link * (np.arange(7) != link),
            shocks=failures.shocks._replace(hits=pack(hits)),
            causes=Causes(*(part[failures.causes.target != link] for part in failures.causes)),
        )
        gains.append(true - brute_force(graph, perfect, built))
    found = sampled_criticality(graph, failures, built, samples=60_000)
    assert max(gains) > 0.05 * true
    assert found == pytest.approx(gains, rel=0.05, abs=0.02 * true)
