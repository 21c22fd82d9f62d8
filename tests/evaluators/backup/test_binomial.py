import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from evaluators.backup.binomial import binomial_tail, failures_to_cover, staircase


def exact_cover(count, failure, epsilon):
    p, tail = Fraction(failure), Fraction(1)
    for covered in range(count):
        tail -= math.comb(count, covered) * p**covered * (1 - p) ** (count - covered)
        if tail <= Fraction(epsilon):
            return covered
    return count


FAILURES = st.sampled_from(["1e-9", "1e-4", "0.01", "0.075", "0.1", "0.25", "0.5", "0.9", "1", "0"])
EPSILONS = st.sampled_from(["1e-200", "1e-40", "1e-18", "1e-5", "0.001", "0.01", "0.25", "0.75"])


@given(st.integers(0, 120), FAILURES, EPSILONS)
def test_cover_matches_exact_arithmetic(count, failure, epsilon):
    found = failures_to_cover(count, float(failure), float(epsilon))
    assert found == exact_cover(count, failure, epsilon)


@given(FAILURES, EPSILONS)
def test_staircase_inverts_the_cover(failure, epsilon):
    most = staircase(60.0, float(failure), float(epsilon), 0.0, 60)
    for count in range(61):
        assert (most < count).sum() == exact_cover(count, failure, epsilon)


@pytest.mark.parametrize(
    ("count", "failure", "epsilon", "covered"),
    [(2, 0.1, 0.01, 1), (1, 0.075, 0.075, 0), (3, 0.1, 0.001, 2), (2, 0.1, 0.00999999, 2)],
)
def test_a_tie_meets_the_constraint(count, failure, epsilon, covered):
    assert failures_to_cover(count, failure, epsilon) == covered


@pytest.mark.parametrize(
    ("count", "failure", "covered"),
    [(1e10, 1e-11, 12), (1e6, 1e-3, 1400), (8000, 0.9, 7100), (8000, 0.9, 10), (50, 1e-6, 40)],
)
def test_tail_keeps_its_digits(count, failure, covered):
    expected = binom.sf(covered, count, failure)
    assert binomial_tail(count, failure, covered) == pytest.approx(expected, rel=1e-9, abs=0)


def test_staircase_levels_off_when_the_backup_link_fails_too_often():
    # 0.2 * (1 - 0.9**n) passes 0.05 between two and three users.
    assert staircase(20.0, 0.1, 0.05, 0.2, 20).max() == 2
