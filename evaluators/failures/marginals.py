"""The failure probabilities and correlations that a failure model implies."""

import math
from collections import defaultdict

import numpy as np

from evaluators.arrays import Flags, Floats, unpack
from evaluators.checks import check_count, check_flags
from evaluators.failures.model import Failures, check_failures
from evaluators.failures.outcomes import firing_law


def marginals(failures: Failures, built: Flags | None = None) -> Floats:
    """The probability that each link is down, by its own failure, a shock or a cause.

    Parameters
    ----------
    failures
        How the links fail.
    built
        One flag per link, for the shocks and causes that ask what is built; by default all 1.

    Returns
    -------
    numpy.ndarray
        One probability per link.

    Raises
    ------
    ValueError
        If an argument is out of range or the arrays do not fit each other.
    """
    failures = check_failures(failures)
    shocks, causes = _acting(failures, built)
    logs = np.zeros(len(failures.link))
    for links, chance in shocks:
        logs[links] += _log_miss(chance)
    for source, rates in causes.items():
        for target, rate in rates.items():
            logs[target] += _log_miss(firing_law(failures.link[source], np.array([rate]))[1])
    return failures.link - (1 - failures.link) * np.expm1(logs)


def correlation(failures: Failures, one: int, other: int, built: Flags | None = None) -> float:
    """The correlation of two links being down.

    Parameters
    ----------
    failures
        How the links fail.
    one, other
        The numbers of the two links, from 0.
    built
        One flag per link, for the shocks and causes that ask what is built; by default all 1.

    Returns
    -------
    float
        Pearson's coefficient; NaN if either link is down never or always.

    Raises
    ------
    ValueError
        If an argument is out of range or the arrays do not fit each other.
    """
    failures = check_failures(failures)
    last = len(failures.link) - 1
    one, other = check_count("one", one, 0, last), check_count("other", other, 0, last)
    first, second = marginals(failures, built)[[one, other]]
    if not (0 < first < 1 and 0 < second < 1):
        return math.nan
    if one == other:
        return 1.0
    shocks, causes = _acting(failures, built)
    # The logarithm of P(both up) / P(one up) P(other up), summed over independent factors.
    shared = -sum(_log_miss(chance) for links, chance in shocks if one in links and other in links)
    for source, rates in causes.items():
        law = firing_law(failures.link[source], np.array([rates.get(e, 0) for e in (one, other)]))
        hit = [(np.arange(4) & bit > 0) | (source == e) for bit, e in ((1, one), (2, other))]
        both = law[hit[0] & hit[1]].sum()
        a, b = law[hit[0]].sum(), law[hit[1]].sum()
        shared += math.log1p((both - a * b) / ((1 - a) * (1 - b)))
    return math.expm1(shared) * math.sqrt((1 - first) * (1 - second) / (first * second))


def _log_miss(chance: float) -> float:
    return math.log1p(-chance) if chance < 1 else -math.inf


def _acting(
    failures: Failures, built: Flags | None
) -> tuple[list[tuple[list[int], float]], dict[int, dict[int, float]]]:
    """The shocks that act on a design, and for each source the rate at which it hits each link."""
    links = len(failures.link)
    has = np.ones(links, np.uint8) if built is None else check_flags("built", built, links)
    chances, hits, needs = failures.shocks
    listed = zip(unpack(hits), chances.tolist(), unpack(needs), strict=True)
    causes: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for source, target, rate, if_built in zip(*(c.tolist() for c in failures.causes), strict=True):
        if has[source] or not if_built:
            causes[source][target] += rate
    return [(hit, chance) for hit, chance, wanted in listed if has[wanted].all()], causes
