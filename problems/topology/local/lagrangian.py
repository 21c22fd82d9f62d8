"""The energy of a design as an augmented Lagrangian, in units of a typical link's cost.

Cost and risk are traded at a multiplier, and a square term holds the walk near the limit (Hestenes,
1969; Powell, 1969). The energy is smooth at the limit, so a large design can drop a link here and
build one there in separate moves. Risk is the hazard, -log(1 - unreliability), less the part of it
that no design avoids.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats
from metaheur.compilation.jit import inner

_STIFFNESS = 0.03
"""The weight of the square term, per link squared. The walk strays a link or two from the limit."""
_ELASTICITY = 8.0
"""The percent of risk that one percent more money usually removes. It sets the first multiplier."""
_RESPONSE_LINKS = 50
"""A larger design answers a new multiplier more slowly, so its step is this over its links."""
_LEAST_SLOPE = 0.2
"""The share of its price that slack still earns far under the limit."""
_BEND = (_LEAST_SLOPE - 1) / (2 * _STIFFNESS)
"""The excess, in links, at which that slope is reached."""
_AIM = 0.05
"""How far under the limit the walk rests on average, in links, so that it is often feasible."""
_SURCHARGE_GROWTH = 4.0
"""Per update over a budget, times `step` squared: a large design is often over for many updates."""
_SURCHARGE_RANGE = 0.05, 1e6
"""In links per link. Growth starts from the first figure; the second only keeps it finite."""
_SURCHARGE_KEPT = 0.7
"""The share of the surcharge that is left after an update within the budget."""
_MULTIPLIER_RANGE = 1e-6, 1e12
"""In links. It only keeps the multiplier finite where the limit cannot be reached."""


class Lagrangian(NamedTuple):
    """The limit, and the price at which it is kept."""

    budget: float
    """Infinite when the cost is minimised."""
    target: Floats
    """One entry: the most risk allowed, when the cost is minimised."""
    unit: float
    """A typical link's cost."""
    step: float
    """The share of the full update that the multiplier takes at a time."""
    multiplier: Floats
    """One entry: the links that it is worth to lower the risk by its own size."""
    surcharge: Floats
    """One entry: a further price for each link over a budget, which grows while the walk is over.

    Where one link less would multiply the risk, no multiplier alone brings the walk back.
    """


def new_lagrangian(budget: float, unit: float, links: float) -> Lagrangian:
    """For designs that cost about as much as so many typical `links`."""
    step = min(0.3, _RESPONSE_LINKS / links)
    return Lagrangian(budget, np.ones(1), unit, step, np.array([links / _ELASTICITY]), np.zeros(1))


@inner
def energy_at(limit: Lagrangian, risk: float, spent: float) -> float:
    """What the search steers by."""
    if limit.budget < math.inf:
        return limit.multiplier[0] * math.log(risk) + _spending_penalty(limit, spent)
    return spent / limit.unit + _penalty(_excess(limit, risk, spent))


@inner
def most_risk(limit: Lagrangian, spent: float, energy: float) -> float:
    """The risk at which a design of this cost has this energy."""
    if limit.budget < math.inf:
        room = energy - _spending_penalty(limit, spent)
        return math.exp(min(room / limit.multiplier[0], 700.0))
    room = energy - spent / limit.unit
    if room < _penalty(_BEND):
        excess = _BEND + (room - _penalty(_BEND)) / _LEAST_SLOPE
    else:
        excess = (math.sqrt(1 + 4 * _STIFFNESS * room) - 1) / (2 * _STIFFNESS)
    return limit.target[0] * (1 + excess / limit.multiplier[0])


@inner
def slopes(limit: Lagrangian, risk: float, spent: float) -> tuple[float, float]:
    """How fast the energy rises with a typical link's cost, and with the risk."""
    slope = _slope(_excess(limit, risk, spent))
    if limit.budget < math.inf:
        return slope + limit.surcharge[0] * (spent > limit.budget), limit.multiplier[0] / risk
    return 1.0, slope * limit.multiplier[0] / limit.target[0]


@inner
def adapt_multiplier(limit: Lagrangian, risk: float, spent: float) -> None:
    """Move the multiplier towards the price that the walk pays now."""
    factor = min(_slope(_excess(limit, risk, spent) + _AIM), 1 / _LEAST_SLOPE)
    factor **= -limit.step if limit.budget < math.inf else limit.step
    low, high = _MULTIPLIER_RANGE
    limit.multiplier[0] = max(low, min(limit.multiplier[0] * factor, high))
    least, most = _SURCHARGE_RANGE
    if spent > limit.budget:
        grown = max(limit.surcharge[0], least) * (1 + _SURCHARGE_GROWTH * limit.step**2)
        limit.surcharge[0] = min(grown, most)
    else:
        limit.surcharge[0] *= _SURCHARGE_KEPT


@inner
def _spending_penalty(limit: Lagrangian, spent: float) -> float:
    excess = _excess(limit, 0.0, spent)
    return _penalty(excess) + limit.surcharge[0] * max(excess, 0.0)


@inner
def _excess(limit: Lagrangian, risk: float, spent: float) -> float:
    """How far the design is over the limit, in links."""
    if limit.budget < math.inf:
        return (spent - limit.budget) / limit.unit
    return limit.multiplier[0] * (risk / limit.target[0] - 1)


@inner
def _penalty(excess: float) -> float:
    curved = max(excess, _BEND)
    return curved + _STIFFNESS * curved**2 + _LEAST_SLOPE * (excess - curved)


@inner
def _slope(excess: float) -> float:
    return max(1 + 2 * _STIFFNESS * excess, _LEAST_SLOPE)
