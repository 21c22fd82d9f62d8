"""The energy of a design: its objective, plus a price on breaking the limit.

The price adapts until the walk is on either side of the limit about equally often. Slack under
the limit mostly earns nearly that price, which lets a walk drop a link here and spend the money
there. But an optimum that just fits the limit may then be no resting place, so strict spells, in
which slack earns nothing, take turns with those.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats
from metaheur.compilation.jit import inner

CERTAIN = 1 - 1e-15
"""The unreliability of the worst design that still joins the terminals."""

_PRICE, _OVER, _UNDER, _STREAK, _SPELL = range(5)
_REBATE = 0.85
"""The share of the price that slack earns. Under 1, the limit itself is where a walk rests."""
_SPELLS = 4
"""A spell is the time between two changes of the price, and one in so many is strict."""
_STRICTNESS = 1.25
"""The factor on the price in a strict spell, which pushes the walk back inside the limit."""


class Penalty(NamedTuple):
    """What is minimised, and under which limit."""

    budget: float
    """Infinite when the cost is minimised."""
    max_unreliability: float
    """Negative when the unreliability is minimised."""
    scale: float
    """The cost of a typical design."""
    link_share: float
    """A typical link's share of that cost."""
    screen: float
    """How far a move may look uphill, in links' worth, and still be proposed; 0 for any."""
    prices: Floats


def first_prices(price: float) -> Floats:
    """The `prices` of a new penalty."""
    return np.array([price, price, _REBATE * price, 0.0, 0.0])


@inner
def adapt_prices(penalty: Penalty, is_feasible: bool) -> None:
    """Begin the next spell."""
    prices = penalty.prices
    if prices[_UNDER] > 0:
        way = -1.0 if is_feasible else 1.0
        streak = prices[_STREAK] + way if prices[_STREAK] * way > 0 else way
        prices[_STREAK] = max(-10.0, min(streak, 10.0))
        prices[_PRICE] = max(1e-6, min(prices[_PRICE] * math.exp(0.03 * prices[_STREAK]), 1e6))
    prices[_SPELL] = (prices[_SPELL] + 1) % _SPELLS
    is_strict = prices[_SPELL] == _SPELLS - 1
    prices[_OVER] = prices[_PRICE] * (_STRICTNESS if is_strict else 1.0)
    prices[_UNDER] = 0.0 if is_strict else prices[_PRICE] * _REBATE


@inner
def link_worth(penalty: Penalty) -> float:
    """What a typical link's cost comes to in energy."""
    return penalty.link_share * (penalty.prices[_PRICE] if penalty.budget < math.inf else 1.0)


@inner
def log_risk(unreliability: float) -> float:
    """The logarithm of the hazard, which still tells designs apart when both mostly fail."""
    return math.log(1e-300 - math.log1p(-min(unreliability, CERTAIN)))


@inner
def energy_of(penalty: Penalty, unreliability: float, spent: float) -> float:
    """What the search steers by."""
    if penalty.budget < math.inf:
        return log_risk(unreliability) + _overspend(penalty, spent)
    excess = max(-1.0, log_risk(unreliability) - log_risk(penalty.max_unreliability))
    return spent / penalty.scale + excess * penalty.prices[_OVER if excess > 0 else _UNDER]


@inner
def most_unreliability(penalty: Penalty, spent: float, energy: float) -> float:
    """No design of this cost and a higher unreliability is within this energy; -1 if none is."""
    if penalty.budget < math.inf:
        level = energy - _overspend(penalty, spent)
    else:
        room = energy - spent / penalty.scale
        if room < -penalty.prices[_UNDER] - 1e-12:
            return -1.0
        level = log_risk(penalty.max_unreliability) + max(room, 0.0) / penalty.prices[_OVER]
    return -math.expm1(-math.exp(min(level + 1e-9, 10.0)))


@inner
def _overspend(penalty: Penalty, spent: float) -> float:
    over = (spent - penalty.budget) / penalty.scale
    if over > 0:  # steeper with each link, or a walk could buy its way down for ever
        return penalty.prices[_OVER] * over * (1 + 0.25 * over / penalty.link_share)
    return penalty.prices[_UNDER] * over
