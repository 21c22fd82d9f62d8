import numpy as np
import pytest
from backup_oracle import capacity_for, overflow
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson_binom

from evaluators.backup.law import new_law
from evaluators.backup.sizing import exact_tails, robust_cover, users_of
from problems.network import Link


def one_link(loads, chances, epsilon):
    law = new_law(np.array(loads, float), np.array([chances]), np.ones(1), epsilon)
    return law, users_of(np.zeros((len(loads), 1), np.int32), 1)


@given(
    st.lists(
        st.tuples(st.integers(1, 40), st.sampled_from([1e-7, 0.02, 0.1, 0.5, 1.0])),
        min_size=1,
        max_size=6,
    ),
    st.sampled_from([1e-15, 1e-3, 0.01, 0.1]),
    st.sampled_from([0.0, 0.0, 0.004, 0.3]),
)
def test_both_rules_match_their_definitions(pairs, epsilon, own):
    pairs = sorted(((load / 10, chance) for load, chance in pairs), reverse=True)
    links = [Link(id="x", source="a", target="b", capacity=c, failure=p) for c, p in pairs]
    law, users = one_link(*zip(*pairs, strict=True), epsilon)
    options = {"backup_failure": own}
    robust = robust_cover(law, users, np.array([own])).capacity
    assert robust[0] == pytest.approx(capacity_for(links, options, epsilon))
    if np.isfinite(robust[0]):
        tails = exact_tails(law, users, np.array([own]), robust)
        exact = capacity_for(links, options | {"capacity_rule": "exact"}, epsilon)
        assert tails.least[0] == pytest.approx(exact)
        assert tails.least[0] <= robust[0]
        assert tails.overflow[0] == pytest.approx(
            overflow(links, options, robust[0]), rel=1e-9, abs=0
        )
        assert not tails.rounded[0]


def test_many_unequal_links_follow_the_poisson_binomial():
    chances = np.random.default_rng(1).uniform(0.01, 0.3, 200)
    law, users = one_link(np.ones(200), chances, 1e-6)
    covered = robust_cover(law, users, np.zeros(1)).failures[0]
    assert poisson_binom(chances).sf(covered) <= 1e-6 < poisson_binom(chances).sf(covered - 1)


def test_too_many_different_loads_are_rounded_to_the_safe_side():
    rng = np.random.default_rng(2)
    loads = np.sort(rng.uniform(1, 10, 22))[::-1]
    law, users = one_link(loads, np.full(22, 0.3), 0.01)
    robust = robust_cover(law, users, np.zeros(1)).capacity
    tails = exact_tails(law, users, np.zeros(1), robust)
    sums, weights = np.zeros(1), np.ones(1)
    for load in loads:
        sums, weights = np.r_[sums, sums + load], np.r_[0.7 * weights, 0.3 * weights]
    assert tails.rounded[0]
    assert (
        weights[sums > tails.least[0]].sum() <= 0.01 < weights[sums > 0.999 * tails.least[0]].sum()
    )
    assert tails.overflow[0] >= weights[sums > robust[0] * (1 + 1e-12)].sum() * (1 - 1e-9)
