"""Binomial tails, and the staircase of capacities that they give.

A tail is summed term by term, outwards from its first term and from the side that is small, so it
keeps its digits however small it is. The staircase inverts G(n, p, epsilon) of Johnston, Lee and
Modiano, "A Robust Optimization Approach to Backup Network Design With Random Failures", by doubling
and bisection.
"""

import math

import numpy as np
from numpy.typing import NDArray

from evaluators.jit import inner, kernel

TIE = 1 + 1e-10
"""A tie meets a constraint, yet in floating point `0.1**2 > 0.01`."""

_NEGLIGIBLE = 1e-18
"""A term below this share of the sum cannot change its last digit."""


@inner
def _mass(count: float, chance: float, failed: int) -> float:
    """P(exactly `failed`), as a product: log-gamma loses its digits when `count` is large."""
    product, logarithm = 1.0, (count - failed) * math.log1p(-chance)
    for i in range(failed):
        product *= (count - i) / (i + 1) * chance
        if not 1e-100 < product < 1e100:
            logarithm += math.log(product)
            product = 1.0
    return math.exp(logarithm + math.log(product))


@inner
def binomial_tail(count: float, chance: float, covered: int) -> float:
    """P(more than `covered` of `count` links fail), summed from the side that is small."""
    if covered >= count or chance <= 0:
        return 0.0
    if chance >= 1:
        return 1.0
    odds = chance / (1 - chance)
    upper = covered + 1 > count * chance
    failed = covered + 1 if upper else covered
    term, total = _mass(count, chance, failed), 0.0
    while term > _NEGLIGIBLE * total:
        total += term
        if upper:
            term *= (count - failed) / (failed + 1) * odds
            failed += 1
        else:
            term *= failed / (count - failed + 1) / odds
            failed -= 1
    return total if upper else 1 - total


@inner
def _is_safe(count: float, chance: float, covered: int, epsilon: float, own: float) -> bool:
    overflow = (1 - own) * binomial_tail(count, chance, covered)
    if own > 0:
        overflow += own * binomial_tail(count, chance, 0)
    return overflow <= epsilon * TIE


@kernel
def failures_to_cover(count: int, failure: float, epsilon: float) -> int:
    """G(n, p, epsilon): the least g with P(more than g of `count` links fail) <= epsilon."""
    low, high = -1, count
    while high - low > 1:
        middle = (low + high) // 2
        if binomial_tail(float(count), failure, middle) <= epsilon * TIE:
            high = middle
        else:
            low = middle
    return high


@kernel
def staircase(
    total: float, failure: float, epsilon: float, backup_failure: float, steps: int
) -> NDArray[np.float64]:
    """Entry g is the most links that may share a backup link which covers g failures.

    It ends after `steps` steps, or once it has two entries and has passed `total`. An entry far
    beyond `total` is cut short. Where the backup link itself can fail (equation 47), the
    staircase levels off at the number of links that no capacity can make safe.
    """
    most = np.zeros(steps + 1)
    low = 0.0
    for covered in range(steps + 1):
        ceiling, stride = max(8 * total, low + 1), 1.0
        while low < ceiling and _is_safe(low + stride, failure, covered, epsilon, backup_failure):
            low += stride
            stride *= 2
        while low < ceiling and stride > 1:
            stride /= 2
            if _is_safe(low + stride, failure, covered, epsilon, backup_failure):
                low += stride
        most[covered] = low
        if covered > 0 and low > total:
            return most[: covered + 1].copy()
    return most
