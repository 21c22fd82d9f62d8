"""Temperatures and search lengths, from the size of a step of capacity."""

import numpy as np

from metaheur.protocol import Tuning
from problems.backup.model.instance import Instance

_WARM, _HOT, _COLD = 0.22, 0.65, 0.085
"""Temperatures, in steps of capacity: the first, the first on a steep staircase, and the last.

On a steep one the best designs lie beyond a barrier, which takes more heat to cross.
"""


def tune(instance: Instance) -> Tuning:
    """Hints that suit the loads, the prices and the shape of the staircase."""
    steep = instance.steep
    large, small = np.prod([_spread(instance.law.load), _spread(instance.price)], axis=0)
    first = (_HOT if steep else _WARM) * large
    cold = max(1e-3, _COLD * small / first)
    moves = 4 * len(instance.law.load)
    return Tuning(
        moves=moves,
        temperature=float(first),
        cold=float(cold),
        sweeps=max(200, moves) if steep else max(300, 2 * moves),
        warmth=0.9 if steep else 0.7,
        depth=100,
        candidates=7 if steep else 20,
        tenure=2,
        reach=2.0,
    )


def _spread(values: np.ndarray) -> tuple[float, float]:
    """A large value and a small one: those that make up most of the total, and the lower fifth."""
    positive = values[values > 0]
    if not len(positive):
        return 1.0, 1.0
    large = np.average(positive, weights=positive)
    return float(large), float(min(large, np.quantile(positive, 0.2)))
