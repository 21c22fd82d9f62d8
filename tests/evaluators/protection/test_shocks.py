import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from protection_oracles import all_states, unavailabilities

from evaluators.arrays import pack
from evaluators.failures.model import Shocks
from evaluators.protection import states
from evaluators.protection.model import Backups, Lightpaths
from evaluators.protection.shock_sweep import new_shock_sweep, sweep_lightpaths
from evaluators.protection.threats import event_tally, new_threats, pairs_hit


def arrays(failure, shocks, routes, backups, by_link, most=0):
    count = len(failure) if by_link else len(routes)
    paths = Lightpaths(np.array(failure), pack(routes), np.ones(len(routes)), by_link, most)
    chosen = Backups(pack([backups.get(i, []) for i in range(count)]), np.arange(count, dtype="i4"))
    hits, chances = zip(*shocks, strict=True)
    threats = new_threats(paths, Shocks(np.array(chances), pack(hits), pack([[]] * len(hits))))
    return paths, chosen, threats


def swept(paths, backups, threats, **room):
    return sweep_lightpaths(paths, backups, new_shock_sweep(paths, threats, **room))


def tangle(seed, by_link, links=8, shocks=5, chances=(0.0, 1e-9, 0.01, 0.2, 0.6, 1.0)):
    rng = random.Random(seed)
    failure = [rng.choice(chances) for _ in range(links)]
    hits = [rng.sample(range(links), rng.randint(1, 3)) for _ in range(shocks - 1)]
    routes = [rng.sample(range(links), rng.randint(1, 6)) for _ in range(5)]
    guarded = [[link] for link in range(links)] if by_link else routes
    backups = {
        asset: rng.sample([k for k in range(links) if k not in own], rng.randint(1, 2))
        for asset, own in enumerate(guarded)
        if rng.random() < 0.85
    }
    return failure, [(hit, rng.choice(chances)) for hit in [*hits, hits[0]]], routes, backups


@given(st.integers(0, 10**6), st.booleans(), st.integers(0, 4))
def test_the_exact_methods_match_brute_force(seed, by_link, most):
    failure, shocks, routes, backups = tangle(seed, by_link)
    listed = all_states(failure, most, shocks)
    expected = pytest.approx(unavailabilities(listed, routes, backups, by_link), rel=1e-12, abs=0)
    paths, chosen, threats = arrays(failure, shocks, routes, backups, by_link, most)
    if by_link:
        found, left_out = swept(paths, chosen, threats)
        assert (left_out <= 1e-16 * found).all()
    else:
        tally = event_tally(paths, threats)
        found = pairs_hit(threats, tally, paths.routes, chosen.chosen, chosen.routes)
    assert found == expected
    assert states.truth_table(paths, chosen, threats)[0] == expected


def test_thousands_of_shocks_match_the_distribution_of_cut_sets():
    failure, shocks, routes, backups = tangle(3, True, 12, 5000, (1e-7, 1e-6, 1e-5))
    masks, law = np.arange(1 << 12), np.r_[1.0, np.zeros(4095)]
    for links, chance in [*(([k], p) for k, p in enumerate(failure)), *shocks]:
        after = masks | sum(1 << link for link in links)
        law = law * (1 - chance) + np.bincount(after, law * chance, len(law))
    cut = masks[:, None] >> np.arange(12) & 1 == 1
    expected = unavailabilities((cut, law), routes, backups, True)
    found, _ = swept(*arrays(failure, shocks, routes, backups, True))
    assert found == pytest.approx(expected, rel=1e-10, abs=0)


def test_a_route_longer_than_a_word_has_its_closed_form():
    size, hops, chance = 200, 130, 0.002
    backups = {link: [k for k in range(size) if k != link] for link in range(size)}
    made = arrays([chance] * size, [([5, 150], 0.01)], [list(range(hops))], backups, True)
    cuts = math.fsum(
        (math.comb(size, k) - math.comb(size - hops, k)) * chance**k * (1 - chance) ** (size - k)
        for k in range(2, 25)
    )
    assert swept(*made)[0][0] == pytest.approx(0.01 + 0.99 * cuts, rel=1e-11, abs=0)


def test_a_sweep_that_runs_out_of_room_brackets_the_value():
    backups = {link: [10] for link in range(10)}
    made = arrays([0.001] * 11, [([0, 10], 0.001)], [list(range(10))], backups, True)
    expected = 0.001 + 0.999 * 0.001 * (1 - 0.999**10)
    low, left_out = swept(*made, max_states=100)
    assert 0 < left_out[0] < 0.001 * expected
    assert low[0] <= expected * (1 + 1e-14) <= low[0] + left_out[0]
    assert swept(*made)[0][0] == pytest.approx(expected, rel=1e-12)
