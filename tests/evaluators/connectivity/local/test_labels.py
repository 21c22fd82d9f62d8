import itertools
import math

import numpy as np
import pytest
from connectivity_oracle import random_failures, random_graph, works
from hypothesis import given
from hypothesis import strategies as st

from evaluators.arrays import unpack
from evaluators.connectivity.local.classes import total
from evaluators.connectivity.local.labels import (
    flip,
    keep,
    new_labelled,
    relabel,
    risk_through,
    take_back,
)
from evaluators.connectivity.local.larger_cuts import gain_in_larger_cuts, new_bundle

# Called from Python, these functions run uncompiled, where NumPy warns of wrapping integers.
pytestmark = pytest.mark.filterwarnings("ignore:overflow")


def labelled(graph, failures, built):
    design = new_labelled(graph, failures.link, failures.shocks.chance, failures.shocks.hits)
    relabel(design, built)
    return design


def minimal_cuts(graph, failures, built, sizes):
    """Each set of links and shocks that parts the terminals, while no part of it does."""
    links = set(np.flatnonzero(built).tolist())
    events = [({e}, failures.link[e]) for e in links]
    events += zip(map(set, unpack(failures.shocks.hits)), failures.shocks.chance, strict=True)

    def cuts(chosen):
        return not works(graph, sorted(links.difference(*(down for down, _ in chosen))))

    for size in sizes:
        for chosen in itertools.combinations(events, size):
            if cuts(chosen) and not any(map(cuts, itertools.combinations(chosen, size - 1))):
                yield chosen


def cut_sum(graph, failures, built, sizes=(1, 2)):
    found = minimal_cuts(graph, failures, built, sizes)
    return sum(math.prod(chance for _, chance in chosen) for chosen in found)


@given(st.integers(0, 10**6), st.booleans())
def test_the_sum_over_small_cuts_follows_any_flips_and_their_undoing(seed, all_terminals):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 7, 13, terminals=7 if all_terminals else None)
    failures = random_failures(rng, graph, "independent", scale=10.0 ** -rng.integers(1, 9))
    built = np.ones(13, np.uint8)
    design = labelled(graph, failures, built)
    for _ in range(6):
        trial = built.copy()
        for e in rng.integers(13, size=4):
            trial[e] ^= 1
            is_joined = works(graph, np.flatnonzero(trial))
            assert flip(design, e, not trial[e], math.inf) == is_joined
            trial[e] ^= not is_joined
        if rng.random() < 0.5:
            keep(design)
            built = trial
        else:
            take_back(design)
        floor = 1e-12 * failures.link.max() ** 2
        expected = cut_sum(graph, failures, built)
        assert total(design.classes) == pytest.approx(expected, rel=1e-9, abs=floor)


@given(st.integers(0, 10**6), st.sampled_from(["shocks", "nodes"]))
def test_shocks_count_alone_exactly_and_in_pairs_at_least_once(seed, model):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 7, 11)
    failures = random_failures(rng, graph, model, scale=1e-3)
    built = np.ones(11, np.uint8)
    design = labelled(graph, failures, built)
    for e in rng.integers(11, size=8):
        built[e] ^= flip(design, e, built[e], math.inf)
        keep(design)
    singles, pairs = (cut_sum(graph, failures, built, [size]) for size in (1, 2))
    assert design.classes.singles[0] * design.classes.unit == pytest.approx(singles, abs=1e-15)
    # Two shocks may cut in several ways, and each way is counted.
    assert 0.999 * pairs <= total(design.classes) - singles + 1e-15 <= 16 * pairs + 2e-15


@given(st.integers(0, 10**6))
def test_a_drop_is_refused_early_only_if_it_passes_the_limit(seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 7, 12)
    failures = random_failures(rng, graph, "independent", scale=1e-3)
    built = np.ones(12, np.uint8)
    design = labelled(graph, failures, built)
    for e in range(12):
        holding = [c for c in minimal_cuts(graph, failures, built, (1, 2)) if {e} in links_of(c)]
        through = sum(math.prod(chance for _, chance in chosen) for chosen in holding)
        assert risk_through(design, e) == pytest.approx(through, abs=1e-18)
        if flip(design, e, True, math.inf):
            after = total(design.classes)
            take_back(design)
            assert flip(design, e, True, after * (1 + 1e-6) + 1e-18)
            take_back(design)


def links_of(chosen):
    return [down for down, _ in chosen]


def test_a_link_changes_the_cuts_of_three_as_brute_force_says():
    errors = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        graph = random_graph(rng, 6, 12, terminals=6)
        failures = random_failures(rng, graph, "independent", scale=1e-5)
        built = np.ones(12, np.uint8)
        with_link = cut_sum(graph, failures, built, [3])
        built[0] = 0
        if not works(graph, np.flatnonzero(built)) or cut_sum(graph, failures, built, [1]):
            continue
        without = cut_sum(graph, failures, built, [3])
        gain = gain_in_larger_cuts(labelled(graph, failures, built), new_bundle(12), 0, 0.0)
        errors.append(abs(without - with_link - gain) / (without + with_link + 1e-15))
    assert len(errors) >= 15 and max(errors) < 1e-3
