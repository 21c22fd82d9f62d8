import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from protection_oracles import all_states, unavailabilities

from evaluators.arrays import pack
from evaluators.protection import exact, states
from evaluators.protection.model import Backups, Lightpaths, cut_counts


def arrays(failure, routes, backups, by_link, most=0):
    count = len(failure) if by_link else len(routes)
    paths = Lightpaths(np.array(failure), pack(routes), np.ones(len(routes)), by_link, most)
    lists = pack([backups.get(asset, []) for asset in range(count)])
    return paths, Backups(lists, np.arange(count, dtype=np.int32))


def tangle(seed, by_link, chances=(0.0, 1e-9, 0.01, 0.2, 0.6, 1.0)):
    """Routes and backups that overlap at random: the evaluators need no graph."""
    rng = random.Random(seed)
    failure = [rng.choice(chances) for _ in range(10)]
    routes = [rng.sample(range(10), rng.randint(1, 7)) for _ in range(6)]
    guarded = [[link] for link in range(10)] if by_link else routes
    backups = {
        asset: rng.sample([k for k in range(10) if k not in own], rng.randint(1, 3))
        for asset, own in enumerate(guarded)
        if rng.random() < 0.8
    }
    return failure, routes, backups


@given(st.integers(0, 10**6), st.booleans(), st.integers(0, 4))
def test_sweep_and_truth_table_match_brute_force(seed, by_link, most):
    failure, routes, backups = tangle(seed, by_link)
    listed = all_states(failure, most)
    expected = pytest.approx(unavailabilities(listed, routes, backups, by_link), rel=1e-12, abs=0)
    found, left_out = exact.unavailabilities(*arrays(failure, routes, backups, by_link, most))
    table, covered = states.truth_table(*arrays(failure, routes, backups, by_link, most))
    assert found == expected
    assert table == expected
    assert not left_out.any()
    assert covered == pytest.approx(listed[1].sum(), rel=1e-12, abs=0)
    assert len(listed[1]) == states.state_count(10, most)
    assert cut_counts(np.array(failure), most or 10)[:-1].sum() == pytest.approx(covered)


def test_state_probabilities_of_figure_3():
    failure = np.array([600, 700, 1000, 800, 1100, 1200, 1000]) * 24 / (450 * 8760)
    published = {0: 0.96167449, 1: 0.00352585, 2: 0.00411600, 3: 0.00001509, 4: 0.00589081}
    tiny = {125: 3.2131e-14, 126: 3.7509e-14, 127: 1.3752e-16}

    def chance(state):
        return states.state_probability(failure, (state >> np.arange(7)) & 1 == 1)

    for state, value in published.items():
        assert chance(state) == pytest.approx(value, abs=5e-9)
    for state, value in tiny.items():
        assert chance(state) == pytest.approx(value, rel=5e-5, abs=0)


@pytest.mark.parametrize("chance", [1e-12, 0.003])
def test_a_route_half_way_round_a_large_ring_has_its_closed_form(chance):
    size, hops = 300, 150
    backups = {link: [k for k in range(size) if k != link] for link in range(size)}
    found, _ = exact.unavailabilities(*arrays([chance] * size, [list(range(hops))], backups, True))
    # Two or more cuts, of which one at least is on the route.
    expected = math.fsum(
        (math.comb(size, k) - math.comb(size - hops, k)) * chance**k * (1 - chance) ** (size - k)
        for k in range(2, 25)
    )
    assert found[0] == pytest.approx(expected, rel=1e-11, abs=0)


def test_a_sweep_that_runs_out_of_room_brackets_the_value():
    route, shared = list(range(10)), 10
    made = arrays([0.05] * 11, [route], {link: [shared] for link in route}, True)
    expected = 0.05 * (1 - 0.95**10)
    low, left_out = exact.unavailabilities(*made, max_states=200)
    assert low[0] < expected <= low[0] + left_out[0] < 1.1 * expected
    assert exact.unavailabilities(*made)[0][0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("by_link", "most"), [(True, 0), (False, 0), (True, 2)])
@pytest.mark.parametrize("chances", [(0.002, 0.01), (0.0, 0.1, 0.3)])
def test_monte_carlo_intervals_cover_the_exact_loss(by_link, most, chances):
    made = arrays(*tangle(5, by_link, chances), by_link, most)
    true = exact.unavailabilities(*made)[0]
    rng = np.random.default_rng(1)
    runs = [states.monte_carlo(*made, samples=2000, rng=rng) for _ in range(200)]
    assert sum(run[1].interval[0] <= true.sum() <= run[1].interval[1] for run in runs) >= 182
    mean = np.mean([run[0] for run in runs], axis=0)
    assert (abs(mean - true) <= 4 * np.sqrt(true / 400_000) + 1e-5).all()


def test_monte_carlo_that_sees_no_loss_does_not_claim_there_is_none():
    made = arrays([1e-9] * 3, [[0, 1]], {}, False)
    _, estimate = states.monte_carlo(*made, samples=1000, rng=np.random.default_rng(1))
    assert estimate.value == 0 == estimate.interval[0]
    assert estimate.interval[1] > 2e-9


def test_the_interval_allows_for_a_heavy_loss_that_the_sample_is_unlikely_to_hold():
    paths, backups = arrays([0.005, 5e-6, 0.001], [[0], [1]], {}, True)
    paths = paths._replace(traffic=np.array([1.0, 10_000.0]) * 31_536_000)
    rng = np.random.default_rng(1)
    runs = [states.monte_carlo(paths, backups, samples=10_000, rng=rng)[1] for _ in range(200)]
    assert paths.traffic @ exact.unavailabilities(paths, backups)[0] == pytest.approx(1.73448e6)
    assert sum(run.interval[0] <= 1.73448e6 <= run.interval[1] for run in runs) >= 190


def test_the_interval_is_no_wider_than_it_must_be_once_losses_are_common():
    paths, backups = arrays([0.002] * 40, [[link] for link in range(40)], {}, False)
    _, estimate = states.monte_carlo(paths, backups, samples=100_000, rng=np.random.default_rng(1))
    normal = 2 * 1.96 * math.sqrt(40 * 0.002 * 0.998 / 100_000)
    assert estimate.interval[1] - estimate.interval[0] == pytest.approx(normal, rel=0.05)
