"""Availability targets: read from the keys, turned into downtime, and written for a person."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context, Decimal

import numpy as np

from evaluators.arrays import Floats
from metaheur.errors import check_number
from problems.network import Demand

_ROUNDING = 1 + 1e-10
"""An unavailability may round to just above a target that it equals."""


def read_targets(demands: Sequence[Demand], count: int, default: float | None) -> Floats | None:
    """Each lightpath's own target, or else the default; NaN for neither, and None if all are."""
    fill = math.nan if default is None else check_number("min_availability", default, 0, 1)
    targets = np.full(count, fill)
    for index, demand in enumerate(demands):
        if demand.availability is not None:
            place = demand.place or f"demand {demand.id!r}"
            targets[index] = check_number(f"{place}: the availability", demand.availability, 0, 1)
    return None if np.isnan(targets).all() else targets


def downtime(target: float) -> float:
    """One less the target, in decimal, so that 0.999999999 leaves 1e-9 and not 9.99999972e-10."""
    return float(1 - Decimal(repr(float(target))))


def allowed_downtime(targets: Floats) -> Floats:
    """The most that each lightpath's unavailability may be; infinite if it has no target."""
    levels, place = np.unique(targets, return_inverse=True)
    return np.array([math.inf if math.isnan(t) else downtime(t) * _ROUNDING for t in levels])[place]


def availability_text(unavailability: float) -> str:
    """An availability with four digits after its nines, rounded down so that it can be met."""
    rounded = Context(prec=4, rounding=ROUND_CEILING).create_decimal(f"{unavailability:.11e}")
    exact = Context(prec=400)
    return f"{exact.subtract(1, min(rounded, Decimal(1))).normalize(exact):f}"
