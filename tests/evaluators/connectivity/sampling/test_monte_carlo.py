import networkx as nx
import numpy as np
import pytest
from connectivity_oracle import (
    MODELS,
    brute_force,
    random_design,
    random_failures,
    random_graph,
    works,
)
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, binomtest

from evaluators.arrays import Estimate, wilson
from evaluators.bitslice import to_blocks
from evaluators.connectivity.graph import Graph
from evaluators.connectivity.sampling.monte_carlo import count_outages, laid_out, monte_carlo
from evaluators.connectivity.sampling.reach import ARCS
from evaluators.failures.model import independent

PAIR = Graph(np.array([[0, 1]], np.int32), np.ones(2, np.uint8))


@given(st.integers(0, 10**6), st.integers(2, 30), st.sampled_from([0, 0, 2, 3, 5, 8]))
def test_a_block_agrees_with_a_search_of_each_scenario(seed, nodes, max_hops):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, nodes, int(nodes * rng.uniform(1.2, 4)), max_hops=max_hops)
    built = random_design(rng, graph, 0.9)
    down = rng.random((60, len(built))) < rng.uniform(0, 0.5, (60, 1))
    reach = laid_out(graph, built)
    assert (reach is not None) == works(graph, np.flatnonzero(built))
    if reach is not None:
        outages = sum(not works(graph, np.flatnonzero(built & ~row)) for row in down)
        assert count_outages(reach, to_blocks(down)) == outages


@pytest.mark.parametrize("every", [1, 2, 20])
@pytest.mark.parametrize(("degree", "failure"), [(3, 0.13), (4, 0.27), (8, 0.6)])
def test_a_network_too_tangled_to_eliminate_is_swept(degree, failure, every):
    network = nx.random_regular_graph(degree, 150, seed=1)
    graph = Graph(np.array(network.edges, np.int32), (np.arange(150) % every == 0).astype(np.uint8))
    down = np.random.default_rng(1).random((200, 75 * degree)) < failure
    reach = laid_out(graph, np.ones(75 * degree, np.uint8))
    assert reach.sizes[ARCS] > 0
    outages = sum(not works(graph, np.flatnonzero(~row)) for row in down)
    assert 0 < outages == count_outages(reach, to_blocks(down)) < 200


@pytest.mark.parametrize("max_hops", [0, 1, 2, 3, 4])
@pytest.mark.parametrize("model", MODELS)
def test_the_estimate_agrees_with_brute_force(model, max_hops):
    rng = np.random.default_rng([MODELS.index(model), max_hops])
    for terminals in (2, 3, 6 if max_hops != 1 else 2):
        graph = random_graph(rng, 6, 10, terminals=terminals, max_hops=max_hops)
        failures, built = random_failures(rng, graph, model), random_design(rng, graph, 0.95)
        true = min(brute_force(graph, failures, built), 1)
        found = monte_carlo(graph, failures, built, samples=200_000)
        assert found.value == pytest.approx(true, abs=4.5 * np.sqrt(true * (1 - true) / 2e5) + 1e-9)


@pytest.mark.parametrize("failure", [1e-5, 0.003, 0.0599, 0.06, 1 / 3, 0.5, 0.97])
def test_links_fail_as_often_as_asked(failure):
    found = monte_carlo(PAIR, independent([failure]), [1], samples=30_000_000)
    assert binomtest(round(found.value * found.samples), found.samples, failure).pvalue > 1e-4


@pytest.mark.parametrize("failure", [0.01, 0.2])
def test_intervals_cover_at_their_stated_rate(failure):
    runs = [
        monte_carlo(PAIR, independent([failure]), [1], samples=2500, seed=s) for s in range(600)
    ]
    covered = sum(run.interval[0] <= failure <= run.interval[1] for run in runs)
    assert binom.ppf(0.001, 600, 0.95) <= covered <= binom.ppf(0.999, 600, 0.95)


@pytest.mark.parametrize(("outages", "samples"), [(0, 10), (4, 1000), (50, 100), (7, 7)])
def test_the_interval_is_wilsons(outages, samples):
    expected = binomtest(outages, samples).proportion_ci(method="wilson")
    assert wilson(outages, samples).interval == pytest.approx(tuple(expected))


def test_threads_do_not_change_the_answer():
    rng = np.random.default_rng(2)
    graph = random_graph(rng, 40, 90)
    model = graph, random_failures(rng, graph, scale=0.05), np.ones(90, np.uint8)
    one, *more = (monte_carlo(*model, samples=3_000_001, threads=threads) for threads in (1, 2, 3))
    assert more == [one, one]
    assert one.samples == 3_000_001
    assert one != monte_carlo(*model, samples=3_000_001, seed=2)


def test_designs_meet_the_same_scenarios():
    rng = np.random.default_rng(3)
    graph = random_graph(rng, 8, 30)
    failures = random_failures(rng, graph, "shocks", scale=0.9)
    designs = [np.arange(30) < count for count in range(8, 31)]
    values = [monte_carlo(graph, failures, built, samples=100).value for built in designs]
    assert values == sorted(values, reverse=True)
    assert len(set(values)) > 5


def test_the_sample_ends_inside_a_block():
    assert monte_carlo(PAIR, independent([1.0]), [1], samples=1500)[::2] == (1, 1500)


def test_no_outage_still_leaves_an_interval():
    found = monte_carlo(PAIR, independent([1e-12]), [1], samples=1000)
    assert found.value == found.interval[0] == 0
    assert found.interval[1] > 0.003


def test_a_design_that_never_works_is_exact():
    assert monte_carlo(PAIR, independent([0.1]), [0]) == Estimate(1.0)


def test_no_time_gives_one_block():
    assert monte_carlo(PAIR, independent([0.1]), [1], samples=10**12, seconds=0).samples == 1024


@pytest.mark.parametrize(
    ("graph", "failure", "built", "message"),
    [
        (PAIR, [0.1], [1, 1], "1 entries"),
        (PAIR, [1.5], [1], "probability"),
        (PAIR, [np.nan], [1], "probability"),
        (PAIR._replace(ends=np.array([[0, 2]], np.int32)), [0.1], [1], "node numbers"),
        (PAIR._replace(terminal=np.array([1, 0], np.uint8)), [0.1], [1], "two terminals"),
    ],
)
def test_arrays_that_disagree_are_refused(graph, failure, built, message):
    with pytest.raises(ValueError, match=message):
        monte_carlo(graph, independent(failure), built)


def test_a_link_that_never_fails_stays_up_in_every_block():
    graph = Graph(np.array(nx.wheel_graph(5).edges, np.int32), np.ones(5, np.uint8))
    never, hardly = (
        monte_carlo(
            graph, independent([q, 0.5, 0.5, q, 0.5, q, 0.5, 0.5]), np.ones(8), samples=9000
        )
        for q in (0, 1e-300)
    )
    assert never == hardly
    assert never.value > 0
