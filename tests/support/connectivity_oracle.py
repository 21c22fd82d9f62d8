"""Brute-force unreliability in plain Python, and random small networks to try it on."""

import math
from collections import defaultdict
from itertools import product

import numpy as np
from scipy.integrate import quad

from evaluators.arrays import pack
from evaluators.connectivity.graph import Graph
from evaluators.failures.model import Causes, Failures, Shocks

MODELS = ("independent", "shocks", "nodes", "only_if_built", "causes", "everything")


def works(graph, up):
    """Whether every pair of terminals is joined, within the hop limit, by the links in `up`."""
    neighbours = defaultdict(set)
    for link in up:
        a, b = graph.ends[link].tolist()
        neighbours[a].add(b)
        neighbours[b].add(a)
    terminals = np.flatnonzero(graph.terminal).tolist()
    for source in terminals if graph.max_hops else terminals[:1]:
        seen = front = {source}
        for _ in range(graph.max_hops or len(graph.terminal)):
            front = {other for node in front for other in neighbours[node]} - seen
            seen = seen | front
        if not seen.issuperset(terminals):
            return False
    return True


def law(failures, built):
    """The probability of each set of built links being just those that are down."""
    chosen = frozenset(np.flatnonzero(built).tolist())
    factors = [_own_outcomes(failures, link, chosen) for link in range(len(built))]
    shocks = failures.shocks
    for shock, chance in enumerate(shocks.chance):
        if _items(shocks.needs, shock) <= chosen:
            factors.append([(frozenset(), 1 - chance), (_items(shocks.hits, shock), chance)])
    states = {frozenset(): 1.0}
    for outcomes in factors:
        merged = defaultdict(float)
        for (down, weight), (more, chance) in product(states.items(), outcomes):
            merged[down | more & chosen] += weight * chance
        states = merged
    return dict(states)


def brute_force(graph, failures, built):
    """The exact unreliability of a design of up to about 14 links."""
    chosen = set(np.flatnonzero(built).tolist())
    states = law(failures, built).items()
    return math.fsum(chance for down, chance in states if not works(graph, chosen - down))


def links_down(scenarios, committed):
    """Which links are down in each scenario when the `committed` links are built."""
    down, chosen = scenarios.down.copy(), set(np.flatnonzero(committed).tolist())
    for effect, struck in enumerate(scenarios.struck.T):
        if _items(scenarios.needs, effect) <= chosen:
            down[:, sorted(_items(scenarios.hits, effect))] |= struck[:, None]
    return down


def _items(lists, index):
    return frozenset(lists.items[lists.start[index] : lists.start[index + 1]].tolist())


def _own_outcomes(failures, link, chosen):
    """Freund's model, by integrating over the time that is left when the link fails."""
    failure = failures.link[link]
    causes = [
        (int(target), rate)
        for source, target, rate, if_built in zip(*failures.causes, strict=True)
        if source == link and (link in chosen or not if_built)
    ]
    outcomes = [(frozenset(), 1 - failure)]
    for fired in product([False, True], repeat=len(causes)):

        def given(left, fired=fired):
            return math.prod(
                -math.expm1(-rate * left) if fires else math.exp(-rate * left)
                for (_, rate), fires in zip(causes, fired, strict=True)
            )

        if not causes or failure in (0, 1):
            chance = failure * given(1)
        else:
            own = -math.log1p(-failure)
            density = lambda t, own=own, given=given: own * math.exp(own * (t - 1)) * given(t)  # noqa: E731
            steep = [10.0**-k for k in range(1, 8)]  # a fast cause changes only near 0
            chance = quad(density, 0, 1, epsabs=0, epsrel=1e-12, points=steep, limit=200)[0]
        targets = [target for (target, _), fires in zip(causes, fired, strict=True) if fires]
        outcomes.append((frozenset([link, *targets]), chance))
    return outcomes


def random_graph(rng, nodes=5, links=9, *, terminals=None, max_hops=0):
    """A connected multigraph; `terminals` is how many, by default a random number."""
    ends = [(int(rng.integers(node)), node) for node in range(1, nodes)]
    ends += [rng.choice(nodes, 2, replace=False) for _ in range(links - len(ends))]
    terminal = np.zeros(nodes, np.uint8)
    terminal[rng.choice(nodes, terminals or rng.integers(2, nodes + 1), replace=False)] = 1
    return Graph(rng.permutation(np.array(ends, np.int32)), terminal, max_hops)


def random_failures(rng, graph, model="everything", *, scale=0.3, count=3):
    """Failures of one of the `MODELS`, with probabilities up to `scale`."""
    links = len(graph.ends)
    hits, needs, pairs = [], [], []
    for kind in ("shocks", "only_if_built"):
        for _ in range(count if model in (kind, "everything") else 0):
            hits.append(rng.choice(links, min(links, rng.integers(2, 4)), replace=False).tolist())
            needs.append(hits[-1] if kind == "only_if_built" else [])
    if model in ("nodes", "everything"):
        for node in rng.permutation(len(graph.terminal))[:count]:
            hits.append(np.flatnonzero((graph.ends == node).any(axis=1)).tolist())
            needs.append([])
    for _ in range(count if model in ("causes", "everything") else 0):
        source, *targets = rng.choice(links, min(links, rng.integers(2, 4)), replace=False)
        pairs += [(source, target) for target in targets]
    source, target = np.array(pairs, np.int32).reshape(-1, 2).T.copy()
    return Failures(
        scale * rng.uniform(0.1, 1, links),
        Shocks(scale * rng.uniform(0.02, 0.3, len(hits)), pack(hits), pack(needs)),
        Causes(
            source,
            target,
            rng.uniform(0.2, 3, len(pairs)),
            rng.integers(2, size=len(pairs)).astype(np.uint8),
        ),
    )


def random_design(rng, graph, share=0.85):
    """Each link built with probability `share`."""
    return (rng.random(len(graph.ends)) < share).astype(np.uint8)
