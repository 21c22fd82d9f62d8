import itertools
import math

import numpy as np
import pytest
from connectivity_oracle import works
from hypothesis import given, settings
from hypothesis import strategies as st
from protection_oracles import YEAR, Instance

from problems import Diameter, Link, Network, Node, Reliability
from problems.analysis.outages import MOST_OUTAGES, likeliest_cuts
from problems.analysis.traffic_outages import costliest_failures


def network_of(pairs, failures, **fields):
    names = sorted({str(end) for pair in pairs for end in pair})
    links = [
        Link(id=f"L{k}", source=str(a), target=str(b), failure=q, **fields.get(f"L{k}", {}))
        for k, ((a, b), q) in enumerate(zip(pairs, failures, strict=True))
    ]
    return Network(nodes=tuple(Node(name=name) for name in names), links=tuple(links))


def cuts_of(problem):
    lost = problem.evaluate().objective
    return likeliest_cuts(problem, np.ones(len(problem.network.links), np.uint8), lost), lost


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from([3, 9]), st.booleans())
def test_the_cuts_are_the_likeliest_minimal_ones(seed, hops, shock):
    instance = Instance(seed, nodes=5, links=8, worst=0.01)
    events = [({k}, q) for k, q in enumerate(instance.failure)] + [({1, 5}, 1e-4)] * shock
    shocks = [{"links": ["L1", "L5"], "probability": 1e-4}] * shock
    problem = Diameter(network_of(instance.pairs, instance.failure), max_hops=hops, shocks=shocks)

    def fails(chosen):
        return not works(problem.graph, set(range(8)).difference(*(hit for hit, _ in chosen)))

    chances = [
        math.prod(q for _, q in cut)
        for size in range(1, 8)
        for cut in itertools.combinations(events, size)
        if fails(cut) and not any(map(fails, itertools.combinations(cut, size - 1)))
    ]
    found, lost = cuts_of(problem)
    # The search drops cuts that are ten million times rarer than the whole.
    expected = [c for c in sorted(chances, reverse=True)[:MOST_OUTAGES] if c > 1e-6 * lost]
    assert [cut.chance for cut in found[: len(expected)]] == pytest.approx(expected)
    assert [cut.share for cut in found] == pytest.approx([cut.chance / lost for cut in found])


def test_sites_and_risk_groups_are_known_for_what_they_are():
    duct = {"risk_groups": ("duct",)}
    network = network_of(["AB", "BC", "CD", "DA"], [1e-4] * 4, L0=duct, L2=duct)
    problem = Reliability(network, risk_group_failure=1e-3, node_failures={"C": 1e-2})
    (site,), (group,) = (cut.events for cut in cuts_of(problem)[0][:2])
    assert (site.site, site.name, group.site, group.name) == (2, None, None, "duct")


def test_a_cause_counts_only_when_it_comes_in_time():
    causes = [{"link": "L0", "affects": ["L1"], "rate": 2.0}]
    (cut,), lost = cuts_of(Reliability(network_of(["AB", "AB"], [0.1, 0.0]), causes=causes))
    own = -math.log(0.9)
    assert cut.chance == pytest.approx(0.1 - own * (0.9 - math.exp(-2)) / (2 - own))
    assert cut.chance == pytest.approx(lost)


@pytest.mark.parametrize("failures", [[0.0, 0.0], [1.0, 1.0]])
def test_a_design_that_never_or_always_fails_has_no_cuts(failures):
    assert cuts_of(Reliability(network_of(["AB", "AB"], failures)))[0] == []


@given(st.integers(0, 999), st.booleans(), st.randoms(use_true_random=False))
def test_the_costliest_failures_match_trying_every_single_and_pair(seed, by_link, rng):
    instance = Instance(seed, nodes=5, links=8, worst=0.02)
    instance.shocks = [(rng.sample(range(8), 2), 0.004), (rng.sample(range(8), 3), 0.001)]
    picks = [rng.choice(choices)[0] for choices in instance.choices(by_link)]
    backups = {asset: route for asset, route in enumerate(picks) if route}
    events = [([k], q) for k, q in enumerate(instance.failure)] + instance.shocks

    def lost(*chosen):
        cut = {link for hit, _ in chosen for link in hit}
        return {
            path
            for path, route in enumerate(instance.routes)
            for link in cut.intersection(route)
            if cut.intersection(backups.get(link if by_link else path, cut))
        }

    def loss(paths, *chosen):
        traffic = sum(instance.rate[p] * instance.weight[p] for p in paths)
        return YEAR * traffic * math.prod(q for _, q in chosen)

    losses = [loss(lost(e), e) for e in events]
    losses += [
        loss(lost(e, f) - lost(e) - lost(f), e, f) for e, f in itertools.combinations(events, 2)
    ]
    total = instance.loss(instance.states(), backups, by_link)
    problem = instance.problem(scheme="link" if by_link else "path")
    expected = [part / total for part in sorted(losses, reverse=True)[:MOST_OUTAGES] if part]
    assert [f.share for f in costliest_failures(problem, backups, total)] == pytest.approx(expected)
