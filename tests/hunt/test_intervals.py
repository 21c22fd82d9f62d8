"""The 95% interval of each connectivity sampler holds the exact value about that often.

A count of misses is refused only if a true 95% interval would reach it less than once in 10,000
tries. Each problem is held to that, and so are many problems together, which shows a smaller
shortfall.
"""

import math

import numpy as np
import pytest
from connectivity_oracle import MODELS, brute_force, random_failures, random_graph
from hunting import IS_LONG, each_seed
from scipy.stats import binom

from evaluators import Graph, importance_sampling, independent, monte_carlo
from evaluators.arrays import wilson
from evaluators.connectivity.graph import check_design
from evaluators.connectivity.rare import effort
from evaluators.connectivity.rare.importance import open_block
from evaluators.connectivity.rare.likely_cuts import find_cuts
from evaluators.connectivity.rare.splitting import splitting

SAMPLES = [1, 3, 10, 30, 100, 1000, 5000]


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    """Less work than usual is quicker, and leaves the interval more to allow for."""
    monkeypatch.setattr(effort, "DEFAULT_WORK", 2e6)


def random_problem(rng):
    """Probabilities from 1e-12 to 0.9, close together or far apart, and rates up to a million."""
    nodes = int(rng.integers(3, 7))
    graph = random_graph(
        rng, nodes, int(rng.integers(nodes, 10)), max_hops=rng.choice([0, 0, 2, 3])
    )
    failures = random_failures(rng, graph, rng.choice(MODELS), count=2)
    high = rng.choice([math.log10(0.9), -1, -2, rng.uniform(-12, -2)])
    low = max(-12, high - rng.choice([0.3, 2, 12]))
    link, shocks, causes = failures
    failures = failures._replace(
        link=10 ** rng.uniform(low, high, len(link)),
        shocks=shocks._replace(
            chance=10 ** rng.uniform(max(-12, 2 * low), high, len(shocks.chance))
        ),
        causes=causes._replace(rate=10 ** rng.uniform(-3, rng.choice([1, 6]), len(causes.rate))),
    )
    problem = graph, failures, np.ones(len(link), np.uint8)
    exact = brute_force(*problem)
    return (problem, exact) if exact < 1 - 1e-9 else random_problem(rng)


def misses(estimate, exact):
    low, high = estimate.interval or (estimate.value, estimate.value)
    assert 0 <= low <= estimate.value <= high <= 1
    return not low * (1 - 1e-9) <= exact <= high * (1 + 1e-9)


def most_misses(tries):
    return binom.isf(1e-4, tries, 0.05)


@pytest.mark.parametrize("samples", [1, 2, 5, 20, 100, 10_000])
def test_the_interval_of_a_proportion_covers_at_every_probability(samples):
    low, high = np.array([wilson(k, samples).interval for k in range(samples + 1)]).T
    edges = np.concatenate([low[:30] * 0.9999, high[:30] * 1.0001, np.geomspace(1e-12, 0.9, 50)])
    for chance in edges[edges < 1]:
        held = np.flatnonzero((low <= chance) & (chance <= high))
        assert binom.pmf(held, samples, chance).sum() > 0.92


@pytest.mark.parametrize("sampler", [monte_carlo, importance_sampling])
@each_seed(4, 60)
def test_an_interval_covers_on_one_problem(sampler, seed):
    rng, tries = np.random.default_rng([seed, 1]), 100 if IS_LONG else 40
    (problem, exact), samples = random_problem(rng), SAMPLES[seed % len(SAMPLES)]
    found = [sampler(*problem, samples=samples, seed=k) for k in range(tries)]
    assert sum(misses(estimate, exact) for estimate in found) <= most_misses(tries)


@pytest.mark.parametrize("sampler", [monte_carlo, importance_sampling])
@each_seed(1, 4)
def test_intervals_cover_across_problems(sampler, seed):
    rng, count, missed = np.random.default_rng([seed, 2]), 150 if IS_LONG else 30, 0
    for _ in range(count):
        problem, exact = random_problem(rng)
        for samples in (10, 300, 20_000):
            missed += misses(sampler(*problem, samples=samples, seed=rng.integers(1 << 30)), exact)
    assert missed <= most_misses(3 * count)


@each_seed(1, 2)
def test_intervals_cover_when_importance_sampling_decides_when_to_stop(seed, monkeypatch):
    monkeypatch.setattr(effort, "DEFAULT_WORK", 2e7)
    rng, count = np.random.default_rng([seed, 5]), 100 if IS_LONG else 10
    problems = [random_problem(rng) for _ in range(count)]
    found = [(importance_sampling(*p, seed=k), exact) for k, (p, exact) in enumerate(problems)]
    assert sum(misses(*pair) for pair in found) <= most_misses(count)


@each_seed(1, 6)
def test_the_interval_of_splitting_covers(seed, monkeypatch):
    """Importance sampling turns to it only on designs too large for brute force."""
    monkeypatch.setattr(effort, "DEFAULT_WORK", 1e6)
    rng, missed, tries = np.random.default_rng([seed, 3]), 0, 0
    while tries < (40 if IS_LONG else 12):
        problem, exact = random_problem(rng)
        with open_block(*check_design(*problem), None, tries) as block:
            power = find_cuts(block).power
            if 0 < power < 1 and (estimate := splitting(block, power)):
                missed, tries = missed + misses(estimate, exact), tries + 1
    assert missed <= most_misses(tries)


@each_seed(2, 12)
def test_an_interval_covers_when_the_cuts_are_too_many_to_list(seed):
    """Disjoint paths between two terminals have a closed form, and length ** paths cuts."""
    rng, tries = np.random.default_rng([seed, 4]), 20 if IS_LONG else 4
    paths, length = int(rng.integers(4, 10)), int(rng.integers(2, 5))
    inside = np.arange(2, 2 + paths * (length - 1)).reshape(paths, -1)
    routes = np.pad(inside, ((0, 0), (1, 1)), constant_values=(0, 1))
    ends = np.stack([routes[:, :-1].ravel(), routes[:, 1:].ravel()], axis=1)
    graph = Graph(ends, np.arange(inside.size + 2) < 2, rng.choice([0, length]))
    link = 10 ** (rng.uniform(-11, -1) - rng.random((paths, length)))
    exact = np.prod(-np.expm1(np.log1p(-link).sum(axis=1)))
    problem = graph, independent(link.ravel()), np.ones(len(ends))
    found = [importance_sampling(*problem, samples=2000, seed=k) for k in range(tries)]
    assert sum(misses(estimate, exact) for estimate in found) <= most_misses(tries)
