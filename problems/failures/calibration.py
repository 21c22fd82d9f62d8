"""Shocks that give links their failure probabilities and pairwise correlations.

With rate = -log(1 - probability), the rates of the shocks on a link add up to the link's rate,
and those on a pair to log(1 + correlation * sqrt(odds * other odds)): section 5 of Barrera,
Cancela and Moreno (2015).
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats
from metaheur.errors import InputError, TooLargeError, check_number

Pair = tuple[int, int]
Group = tuple[int, ...]

MAX_GROUPS = 200_000
"""The most shocks offered to the linear program, which past this takes minutes."""
_SLACK = 1e-8
"""The relative shortfall that counts as none, a little above the solver's tolerance."""
_SOLVER = {"primal_feasibility_tolerance": 1e-10}


class Fit(NamedTuple):
    """Failure probabilities that meet the correlations, or come as near as they can."""

    own: Floats
    shocks: dict[Group, float]
    lowered: dict[Pair, float]
    """The pairs that cannot have what was asked, with what they got."""


def largest_correlation(failure: float, other: float) -> float:
    """Return the most that the failures of two links can be correlated, from 0 to 1.

    At that point the rarer failure never comes alone.

    Parameters
    ----------
    failure, other
        The probability that each of the two is down.

    Raises
    ------
    InputError
        If either is not between 0 and 1.
    """
    low, high = sorted(check_number("a failure probability", p, 0, 1) for p in (failure, other))
    return math.sqrt(low * (1 - high) / (high * (1 - low))) if low > 0 and high < 1 else 0.0


def calibrate(
    failure: Floats, wanted: Mapping[Pair, float], *, max_size: int = 3, raised: Sequence[Pair] = ()
) -> Fit:
    """Fit shocks to pairs (lower link first); a pair that is not listed is uncorrelated.

    Each pair in `raised`, in turn, gets the most that the others leave room for. Of the many fits
    this is the one that puts least into shocks on more than two links.
    """
    with np.errstate(divide="ignore"):
        rates, root_odds = -np.log1p(-failure), np.sqrt(failure / (1 - failure))
    shared = {
        (a, b): math.log1p(rho * root_odds[a] * root_odds[b])
        for (a, b), rho in wanted.items()
        if rho > 0
    }
    lowered = {}
    solution = _smallest(rates, shared, max_size)
    if solution is None:
        solution = _solve(
            rates, shared, _groups(list(shared), max_size), free={p: wanted[p] for p in shared}
        )
        assert solution is not None  # no shock at all is a solution
        got = defaultdict(float, _pair_rates(solution))
        lowered = {
            (a, b): math.expm1(got[a, b]) / (root_odds[a] * root_odds[b])
            for (a, b), rate in shared.items()
            if got[a, b] < rate * (1 - _SLACK)
        }
    for pair in raised:
        shared = _pair_rates(solution) | {pair: min(rates[list(pair)])}
        solution = (
            _solve(rates, shared, _groups(list(shared), max_size), free={pair: 1}) or solution
        )
    if raised:
        solution = _smallest(rates, _pair_rates(solution), max_size) or solution
    taken = _link_rates(solution, len(rates))
    left = np.where(taken < rates * (1 - _SLACK), rates - taken, 0)
    own = np.where(taken > 0, -np.expm1(-left), failure)
    return Fit(own, {group: -math.expm1(-rate) for group, rate in solution.items()}, lowered)


def _smallest(rates: Floats, shared: dict[Pair, float], max_size: int) -> dict[Group, float] | None:
    """The rates of an exact fit, trying small shocks first."""
    pairs_alone: dict[Group, float] = {pair: shared[pair] for pair in sorted(shared)}
    if np.all(_link_rates(pairs_alone, len(rates)) <= rates * (1 + 1e-12)):
        return pairs_alone
    for size in range(3, max_size + 1):
        groups = _groups(list(shared), size)
        if len(groups[-1]) < size:
            break
        if (solution := _solve(rates, shared, groups)) is not None:
            return solution
    return None


def _link_rates(solution: Mapping[Group, float], links: int) -> Floats:
    totals = np.zeros(links)
    for group, rate in solution.items():
        totals[list(group)] += rate
    return totals


def _pair_rates(solution: Mapping[Group, float]) -> dict[Pair, float]:
    totals: dict[Pair, float] = defaultdict(float)
    for group, rate in solution.items():
        for pair in combinations(group, 2):
            totals[pair] += rate
    return dict(totals)


def _groups(pairs: list[Pair], max_size: int) -> list[Group]:
    """The sets in which every pair is correlated; any other set would correlate too much."""
    later: dict[int, set[int]] = defaultdict(set)
    for a, b in pairs:
        later[a].add(b)
    groups: list[Group] = [*sorted(pairs)]
    for group in groups:  # grows as it goes
        if len(group) < max_size:
            common = set.intersection(*(later[link] for link in group))
            groups += [(*group, link) for link in sorted(common)]
        if len(groups) > MAX_GROUPS:
            raise TooLargeError(
                f"{len(pairs):,} correlated pairs allow more than {MAX_GROUPS:,} shocks, which is "
                "too many to fit. Correlate fewer pairs (raise `correlation_decay_per_km`, or set "
                "`correlation_decimals` to 1), or lower `max_shock_size`."
            )
    return groups


def _solve(
    rates: Floats,
    shared: Mapping[Pair, float],
    groups: list[Group],
    free: Mapping[Pair, float] | None = None,
) -> dict[Group, float] | None:
    """One linear programme. The `free` pairs may fall short, at the least cost by their weights."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    free = free or {}
    # Rates can be 1e-9, below the solver's tolerances, so rows and columns are scaled to 1.
    rows = {pair: len(rates) + row for row, pair in enumerate(shared)}
    totals = np.concatenate([rates, list(shared.values())])
    members = [[*group, *(rows[pair] for pair in combinations(group, 2))] for group in groups]
    scale = np.array([totals[member].min() for member in members])
    row = np.concatenate(members)
    column = np.repeat(np.arange(len(groups)), [len(member) for member in members])
    matrix = coo_array((scale[column] / totals[row], (row, column)), (len(totals), len(groups)))
    equal = np.arange(len(totals)) >= len(rates)
    equal[[rows[pair] for pair in free]] = False
    table = matrix.tocsr()
    cost = np.array([len(group) - 2 for group in groups]) * scale / scale.max()
    if free:
        cost = -np.array(list(free.values())) @ table[[rows[pair] for pair in free]]
    limits, fixed = np.flatnonzero(~equal), np.flatnonzero(equal)
    result = linprog(
        cost,
        table[limits],
        np.ones(len(limits)),
        table[fixed],
        np.ones(len(fixed)),
        options=_SOLVER,
    )
    if result.status == 2:
        return None
    if result.status:
        raise InputError(f"No shocks could be fitted to the correlations: {result.message}")
    return {g: x * s for g, x, s in zip(groups, result.x, scale, strict=True) if x > 1e-11}
