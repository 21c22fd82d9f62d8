"""Unavailability from whole network states: the truth table, and Monte Carlo.

Both apply equations 8 to 10 of Vajanapoom and Tipper to one state at a time, with the Boolean
matrix products done on bit sets. They share nothing with the sweep, and so cross-check it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from evaluators.arrays import Estimate, Floats, Indices, Lists, owners
from evaluators.jit import inner, kernel
from evaluators.protection.model import (
    Backups,
    Lightpaths,
    cut_counts,
    hazards,
    row,
    sum_by,
    totals,
)
from evaluators.protection.threats import Threats, new_threats

Bits = NDArray[np.int64]

_WORD = 62
"""Bits used of each signed word, so that none is negative."""
_BATCH = 1 << 16
"""States between returns to Python, where Ctrl-C is heard."""
_MOST_EVENTS = 20
"""Past so many events at once, the interval takes it that a state could lose everything."""


class _Logic(NamedTuple):
    hits: Lists
    """By event: the links that it cuts."""
    cuts: Indices
    carries: Bits
    """By link: the lightpaths that work over it."""
    backs: Bits
    """By link: the links or lightpaths whose backup crosses it."""
    bare: Bits
    """The links or lightpaths with no backup."""
    by_link: bool
    exposed: Bits
    down: Bits
    """The lightpaths that are down in the last state evaluated."""


def state_count(events: int, max_failures: int) -> int:
    """The rows of the truth table."""
    if not max_failures:
        return 1 << events
    return sum(math.comb(events, cuts) for cuts in range(max_failures + 1))


def state_probability(failure: Floats, cut: NDArray[np.bool_]) -> float:
    """The probability that exactly these links are cut (equation 6)."""
    return float(np.where(cut, failure, 1 - failure).prod())


def truth_table(
    paths: Lightpaths, backups: Backups, threats: Threats | None = None
) -> tuple[Floats, float]:
    """Each lightpath's unavailability, and the total probability of the states counted."""
    threats = threats or new_threats(paths)
    failure, logic = threats.chance, _logic(paths, backups, threats)
    most = min(paths.max_failures or len(failure), len(failure))
    up_from = np.r_[np.cumprod(1 - failure[::-1])[::-1], 1.0]
    cuts, before = np.zeros(most + 1, np.int32), np.ones(most + 1)
    found, covered = np.zeros(len(paths.traffic)), float(up_from[0])
    depth = 0
    while depth >= 0:
        part = np.zeros_like(found)
        depth, mass = _enumerate(failure, up_from, logic, cuts, before, depth, part)
        found += part
        covered += mass
    return found, min(covered, 1.0)


def monte_carlo(
    paths: Lightpaths,
    backups: Backups,
    threats: Threats | None = None,
    *,
    samples: int,
    rng: Generator,
) -> tuple[Floats, Estimate]:
    """Each lightpath's sampled unavailability, and the traffic lost with its 95% interval.

    The interval is that of Fay and Feuer (1997) for a weighted sum of rare events. Its upper end
    allows for one more loss, of the largest size that could happen, whether or not one was seen.
    Its lower end allows likewise for one more state without any loss.
    """
    threats = threats or new_threats(paths)
    logic, hits, moments = (
        _logic(paths, backups, threats),
        np.zeros(len(paths.traffic)),
        np.zeros(2),
    )
    reach, most = np.r_[0.0, hazards(threats.chance).cumsum()], float(paths.traffic.sum())
    shares = paths._replace(traffic=paths.traffic / (most or 1))  # so that no square overflows
    for done in range(0, samples, _BATCH):
        _sample(shares, reach, logic, min(_BATCH, samples - done), rng, hits, moments)
    total, squares = moments.tolist()
    mean, (largest, beyond) = total / samples, _largest_loss(shares, threats, samples)
    variance = max(squares - total * mean, 0.0)
    low = _gamma_quantile(total - mean, variance + 2 * mean**2, 0.025) / samples
    high = _gamma_quantile(total + largest, variance + largest**2, 0.975) / samples + beyond
    interval = most * min(low, mean), most * max(min(high, 1.0), mean)
    return hits / samples, Estimate(most * mean, interval, samples)


def _largest_loss(paths: Lightpaths, threats: Threats, samples: int) -> tuple[float, float]:
    """The most that a state of a few events loses, and the most that all others add to the mean.

    "A few" is the number that widens the interval least.
    """
    routes, whole = paths.routes, paths.traffic.sum()
    on_link = sum_by(routes.items, paths.traffic[owners(routes)], len(paths.failure))
    stakes = np.sort(totals(threats.hits, on_link) * (threats.chance > 0))[::-1]
    few = min(paths.max_failures or _MOST_EVENTS, _MOST_EVENTS, len(stakes))
    largest = np.minimum(stakes[:few].cumsum(), whole)
    beyond = whole * cut_counts(threats.chance, few)[::-1].cumsum()[::-1][2:]
    if few == paths.max_failures:
        beyond[-1] = 0.0
    largest, beyond = np.r_[largest, whole], np.r_[beyond, 0.0]
    best = np.argmin(largest + samples * beyond)
    return float(largest[best]), float(beyond[best])


def _gamma_quantile(mean: float, variance: float, level: float) -> float:
    from scipy.special import gammaincinv

    if not mean or not variance:
        return mean
    return float(gammaincinv(mean**2 / variance, level)) * variance / mean


def _logic(paths: Lightpaths, backups: Backups, threats: Threats) -> _Logic:
    links, routes = len(paths.failure), [row(backups.routes, i) for i in backups.chosen]
    sizes = np.array([len(route) for route in routes])
    chosen = Lists(np.r_[0, sizes.cumsum()].astype(np.int32), np.concatenate(routes))
    carries = _bits(links, len(paths.traffic), paths.routes.items, owners(paths.routes))
    backs = _bits(links, len(routes), chosen.items, owners(chosen))
    unprotected = np.flatnonzero(sizes == 0)
    bare = _bits(1, len(routes), np.zeros_like(unprotected), unprotected)[0]
    hits, exposed, down = threats.hits, bare.copy(), carries[0].copy()
    return _Logic(hits, hits.items.copy(), carries, backs, bare, paths.by_link, exposed, down)


def _bits(rows: int, size: int, row_of: NDArray[np.integer], member: NDArray[np.integer]) -> Bits:
    bits = np.zeros((rows, size // _WORD + 1), np.int64)
    np.bitwise_or.at(bits, (row_of, member // _WORD), 1 << (member % _WORD).astype(np.int64))
    return bits


@inner
def _charge(logic: _Logic, events: Indices, weight: float, found: Floats, traffic: Floats) -> float:
    """Add `weight` to each lightpath that these events bring down; return their traffic."""
    exposed, down, count = logic.exposed, logic.down, 0
    for event in events:
        for link in row(logic.hits, event):
            logic.cuts[count] = link
            count += 1
    cuts = logic.cuts[:count]
    for word in range(len(exposed)):
        exposed[word] = logic.bare[word]
        for link in cuts:
            exposed[word] |= logic.backs[link, word]
    down[:] = 0
    for link in cuts:
        if not logic.by_link or exposed[link // _WORD] >> (link % _WORD) & 1:
            for word in range(len(down)):
                down[word] |= logic.carries[link, word]
    lost = 0.0
    for word in range(len(down)):
        bits, first = down[word] if logic.by_link else down[word] & exposed[word], word * _WORD
        if bits:
            for path in range(first, min(first + _WORD, len(found))):
                hit = bits >> (path - first) & 1
                found[path] += weight * hit
                if len(traffic):
                    lost += traffic[path] * hit
    return lost


@kernel
def _enumerate(
    failure: Floats,
    up_from: Floats,
    logic: _Logic,
    cuts: Indices,
    before: Floats,
    depth: int,
    found: Floats,
) -> tuple[int, float]:
    """Visit a batch of cut sets depth first; `before[d]` weighs the links below `cuts[d]`."""
    covered = 0.0
    for _ in range(_BATCH):
        link = cuts[depth]
        if link < len(failure) and depth < len(cuts) - 1:
            cuts[depth + 1], before[depth + 1] = link + 1, before[depth] * failure[link]
            depth += 1
            chance = before[depth] * up_from[link + 1]
            covered += chance
            _charge(logic, cuts[:depth], chance, found, failure[:0])
            continue
        depth -= 1
        if depth < 0:
            break
        before[depth] *= 1 - failure[cuts[depth]]
        cuts[depth] += 1
    return depth, covered


@kernel
def _sample(
    paths: Lightpaths,
    reach: Floats,
    logic: _Logic,
    samples: int,
    rng: Generator,
    hits: Floats,
    moments: Floats,
) -> None:
    """Draw states by jumping from cut to cut along the cumulative hazard `reach`."""
    links = len(reach) - 1
    cuts = np.zeros(links, np.int32)
    for _ in range(samples):
        count = link = 0
        while True:
            point = reach[link] - math.log(1.0 - rng.random())
            if point >= reach[links]:
                break
            link = np.searchsorted(reach, point, side="right")
            cuts[count] = link - 1
            count += 1
        if 0 < count <= (paths.max_failures or links):
            lost = _charge(logic, cuts[:count], 1.0, hits, paths.traffic)
            moments[0] += lost
            moments[1] += lost * lost
