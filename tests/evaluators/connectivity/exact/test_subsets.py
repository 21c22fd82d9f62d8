import math
import signal
from fractions import Fraction
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from connectivity_oracle import brute_force, random_graph
from hypothesis import given
from hypothesis import strategies as st

from evaluators import Graph, exact_unreliability, independent
from evaluators.connectivity.exact import subsets
from evaluators.connectivity.exact.subsets import subset_unreliability


def complete(nodes, failure, terminals=None, **options):
    ends = np.array(list(combinations(range(nodes), 2)), np.int32)
    graph = Graph(ends, np.arange(nodes) < (terminals or nodes))
    failures = independent(np.full(len(ends), failure))
    return exact_unreliability(graph, failures, np.ones(len(ends)), **options)


def gilbert(nodes, failure, terminals):
    """Gilbert's recurrence for complete graphs (1959), in exact fractions."""
    q, joined = Fraction(failure), [None]
    for n in range(1, nodes + 1):
        parts = (math.comb(n - 1, k - 1) * joined[k] * q ** (k * (n - k)) for k in range(1, n))
        joined.append(1 - sum(parts))
    return 1 - sum(
        math.comb(nodes - terminals, k - terminals) * joined[k] * q ** (k * (nodes - k))
        for k in range(terminals, nodes + 1)
    )


def in_fractions(graph, failure):
    """The textbook recursion, whose subtractions are harmless in exact arithmetic."""
    links = [({*ends}, Fraction(q)) for ends, q in zip(graph.ends.tolist(), failure, strict=True)]

    def component_is(part, whole):
        cut = (q for ends, q in links if ends <= whole and len(ends & part) == 1)
        return joined(part) * math.prod(cut)

    def between(least, whole):
        rest = whole - least
        return (least.union(more) for k in range(len(rest) + 1) for more in combinations(rest, k))

    @cache
    def joined(whole):
        parts = between(frozenset([min(whole)]), whole)
        return 1 - sum(component_is(part, whole) for part in parts if part != whole)

    nodes = frozenset(range(len(graph.terminal)))
    terminals = frozenset(np.flatnonzero(graph.terminal).tolist())
    return 1 - sum(component_is(part, nodes) for part in between(terminals, nodes))


@given(seed=st.integers(0, 2**32), nodes=st.integers(2, 7), spare=st.integers(0, 4))
def test_agrees_with_brute_force(seed, nodes, spare):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, nodes, nodes - 1 + spare)
    failure = rng.choice([0, 1, *rng.random(8)], len(graph.ends))
    expected = brute_force(graph, independent(failure), np.ones(len(failure)))
    found = subset_unreliability(graph.ends, failure, graph.terminal)
    assert found == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", range(6))
def test_keeps_its_digits_with_probabilities_of_all_sizes(seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 7, 28)
    tiny = 10 ** rng.uniform(-25, 0, 28)
    failure = np.where(rng.random(28) < 0.1 * seed, 1 - tiny**0.4, tiny)
    found = subset_unreliability(graph.ends, failure, graph.terminal)
    assert found == pytest.approx(float(in_fractions(graph, failure)), rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("nodes", "failure", "terminals"),
    [
        (13, 1e-5, 13),
        (14, 0.5, 14),
        (14, 1e-20, 2),
        (15, 0.99, 15),
        (16, 0.95, 3),
        (18, 2.0**-12, 18),
    ],
)
def test_complete_graphs_follow_their_recurrence(nodes, failure, terminals):
    expected = float(gilbert(nodes, failure, terminals))
    assert complete(nodes, failure, terminals) == pytest.approx(expected, rel=1e-12, abs=0)


def test_refuses_before_it_starts_if_the_limits_are_too_low(monkeypatch):
    monkeypatch.setattr(subsets, "_advance", None)
    assert complete(18, 0.1, max_work=1e6) is None
    assert complete(18, 0.1, memory=1 << 20) is None


def test_ctrl_c_is_heard_between_slices(monkeypatch):
    advance, reached = subsets._advance, []

    def interrupted(tables, first):
        reached.append(advance(tables, first))
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(subsets, "_advance", interrupted)
    with pytest.raises(KeyboardInterrupt):
        complete(22, 0.5)
    assert reached[0] < 2**21 / 10
