"""A cause keeps its delay at any rate, though above 37 its chance per period rounds to 1."""

import math

import numpy as np
import pytest

from evaluators import (
    Graph,
    exact_unreliability,
    hop_limited_unreliability,
    importance_sampling,
    independent,
    monte_carlo,
    sampled_criticality,
    truth_table,
)
from evaluators.connectivity.gauge import sampled_unreliability
from evaluators.connectivity.graph import check_design
from evaluators.connectivity.rare import effort
from evaluators.connectivity.rare.importance import open_block
from evaluators.connectivity.rare.splitting import splitting
from evaluators.connectivity.samples import fixed_sample, tilted_sample
from evaluators.connectivity.scenarios import all_scenarios, draw_scenarios
from evaluators.failures.model import Causes

PAIR, BOTH = Graph([[0, 1], [0, 1]], [1, 1]), [1, 1]
RATES = [30, 38, 60, 800, 1e6]


def model(link, rate, target=1):
    return independent(link)._replace(causes=Causes([0], [target], [rate], [0]))


def both_in_time(failure, rate):
    """The chance that two exponential times add up to less than the period."""
    if failure == 1:
        return -math.expm1(-rate)
    own = -math.log1p(-failure)
    return failure - own * (math.exp(-own) - math.exp(-rate)) / (rate - own)


@pytest.mark.parametrize("rate", [*RATES, 1e100])
@pytest.mark.parametrize("failure", [1e-300, 1e-12, 0.3, 1 - 1e-15, 1])
def test_exact_methods(failure, rate):
    failures, expected = model([failure, 0], rate), both_in_time(failure, rate)
    sample = fixed_sample(PAIR, all_scenarios(failures))
    found = [
        exact_unreliability(PAIR, failures, BOTH),
        hop_limited_unreliability(PAIR._replace(max_hops=1), failures, BOTH),
        truth_table(PAIR, failures, BOTH).value,
        sampled_unreliability(sample, BOTH, BOTH, math.inf),
    ]
    assert found == pytest.approx([expected] * 4, rel=1e-9, abs=0)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("failure", [0.7, 1])
def test_plain_samples(failure, rate):
    failures, expected = model([failure, 0], rate), both_in_time(failure, rate)
    sample = fixed_sample(PAIR, draw_scenarios(failures, samples=100_000, seed=1))
    assert sampled_unreliability(sample, BOTH, BOTH, 1) == pytest.approx(expected, abs=0.005)
    assert monte_carlo(PAIR, failures, BOTH).value == pytest.approx(expected, abs=0.0016)


@pytest.mark.parametrize("rate", RATES)
def test_samples_of_rare_outages(rate, monkeypatch):
    """Without the delay, these would be too high by one part in `rate`."""
    monkeypatch.setattr(effort, "DEFAULT_WORK", 1e7)
    failures, expected = model([1e-9, 0], rate), both_in_time(1e-9, rate)
    found = [
        importance_sampling(PAIR, failures, BOTH, samples=300_000).value,
        sampled_criticality(PAIR, failures, BOTH, samples=300_000)[0],
        sampled_unreliability(tilted_sample(PAIR, failures, BOTH, samples=1e6), BOTH, BOTH, 1),
    ]
    assert found == pytest.approx([expected] * 3, rel=0.006, abs=0)


@pytest.mark.parametrize("rate", RATES)
def test_splitting(rate, monkeypatch):
    monkeypatch.setattr(effort, "DEFAULT_WORK", 1e7)
    with open_block(*check_design(PAIR, model([0.4, 0], rate), BOTH), None, 1) as block:
        assert splitting(block, 0.5).value == pytest.approx(both_in_time(0.4, rate), rel=0.008)


def test_a_ring_whose_first_link_brings_down_the_third():
    ring = Graph([[0, 1], [1, 2], [2, 3], [0, 3]], np.ones(4))
    failures = model([0.002, 1e-4, 1e-4, 1e-4], 80, target=2)
    found = importance_sampling(ring, failures, np.ones(4), samples=1_000_000)
    assert found.value == pytest.approx(0.00197506182, rel=0.004)


def test_a_triangle_whose_first_link_brings_down_the_second():
    triangle = Graph([[0, 1], [1, 2], [0, 2]], np.ones(3))
    found = monte_carlo(triangle, model([0.2, 0.01, 0.01], 40), np.ones(3), samples=10_000_000)
    assert found.value == pytest.approx(0.195681402, rel=0.002)
