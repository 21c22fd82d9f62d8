"""Turning any weights on true rows into a bound, with an allowance for rounding."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats
from evaluators.connectivity.relaxation.ascent import Program

_EPSILON = float(np.finfo(float).eps)


class Inequality(NamedTuple):
    """Every design's sum of charges is at least `constant` less the `gain` of each built link."""

    constant: float
    gain: Floats


class Verdict(NamedTuple):
    """What an inequality says of the designs between two sets of links."""

    least: float
    """The least objective."""
    penalty: Floats
    """Per link, what building it adds to that or, if negative, what leaving it out adds."""


def combine(rows: Program, weight: Floats, links: int) -> Inequality:
    """Add up rows. The weights of one node set are scaled to at most 1, so it is charged once."""
    weight = np.where(np.isfinite(weight) & (weight > 0), weight, 0.0)
    share = np.add.reduceat(weight, rows.block[:-1]) / rows.cap
    weight = weight / np.maximum(share, 1.0).repeat(np.diff(rows.block))
    terms = rows.slope * weight.repeat(np.diff(rows.start))
    # A sum of n terms errs by less than n epsilons of the sum of their sizes.
    size = float(np.abs(terms).sum() + weight @ np.abs(rows.least))
    allowance = 2 * (len(weight) + 4) * _EPSILON * size
    gain = np.bincount(rows.link, terms, links).astype(float)
    return Inequality(float(weight @ rows.least) - allowance, gain)


def least_charge(
    known: Inequality, costs: Floats, budget: float, lower: Floats, upper: Floats
) -> Verdict:
    """The least charge within a budget: a fractional knapsack."""
    order, rate = _best_first(known.gain * (lower < upper), costs)
    bought = np.searchsorted(np.cumsum(costs[order]), budget - float(costs @ lower), side="right")
    price = float(rate[bought]) if bought < len(order) else 0.0
    return _cheapest(known.constant, price * budget, price * costs, known.gain, lower, upper)


def least_cost(
    known: Inequality, costs: Floats, charge: float, lower: Floats, upper: Floats
) -> Verdict:
    """The least cost at which the charge can be so low: the same knapsack, filled to a gain."""
    order, rate = _best_first(known.gain * (lower < upper), costs)
    free = np.where((costs == 0) & (known.gain > 0), upper, lower)
    needed = known.constant - charge - known.gain @ free
    price = 0.0
    if needed > 0 and len(order):
        bought = int(np.searchsorted(np.cumsum(known.gain[order]), needed))
        price = 1 / float(rate[min(bought, len(order) - 1)])
    verdict = _cheapest(
        price * known.constant, price * charge, costs, price * known.gain, lower, upper
    )
    is_hopeless = _cheapest(known.constant, charge, 0 * costs, known.gain, lower, upper).least > 0
    return verdict._replace(least=math.inf) if is_hopeless else verdict


def _best_first(gain: Floats, costs: Floats) -> tuple[NDArray[np.intp], Floats]:
    """The links that gain at a cost, by falling gain per cost; and those rates."""
    links = np.flatnonzero((gain > 0) & (costs > 0))
    rate = gain[links] / costs[links]
    order = np.argsort(-rate)
    return links[order], rate[order]


def _cheapest(
    constant: float, credit: float, debits: Floats, credits: Floats, lower: Floats, upper: Floats
) -> Verdict:
    """The least of a Lagrangian, which is a bound at any price that is not negative."""
    penalty = debits - credits
    value = constant - credit + float(penalty @ np.where(penalty < 0, upper, lower))
    size = abs(constant) + abs(credit) + float((debits + np.abs(credits)) @ upper)
    least = value - 2 * (len(penalty) + 4) * _EPSILON * size
    return Verdict(-math.inf if math.isnan(least) else least, penalty)
