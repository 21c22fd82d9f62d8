"""Temperatures that suit a problem, found from a sample of its uphill moves."""

import math

import numpy as np

from metaheur import loops
from metaheur.walking.driver import Driver

_PROBES = 400
"""The moves priced to find a temperature. Not tuned."""


class UphillMoves:
    """The rises in energy of random moves from the current solution, whose energy is given."""

    def __init__(self, driver: Driver, energy: float) -> None:
        changes, solution = np.zeros(_PROBES), driver.state.solution.copy()
        record = loops.Record(solution, np.array([math.inf]), np.zeros(1, np.int64), -math.inf)
        with driver.run.stage(0.05):
            driver.drive(loops.probe, record, _PROBES, changes)
        rises = changes[(changes > 0) & np.isfinite(changes)]
        # With no uphill move in sight, a hundredth of the energy is as good as any scale.
        scale = abs(energy) if 0 < abs(energy) < math.inf else 1.0
        self._rises = rises if len(rises) else np.array([0.01 * scale])
        self._known: dict[float, float] = {}

    def temperature(self, acceptance: float) -> float:
        """The temperature that accepts this share of the moves, by bisection."""
        if acceptance not in self._known:
            low, high = math.log(self._rises.min()) - 5, math.log(self._rises.max()) + 5
            for _ in range(30):
                middle = (low + high) / 2
                if np.exp(-self._rises / math.exp(middle)).mean() < acceptance:
                    low = middle
                else:
                    high = middle
            self._known[acceptance] = math.exp(low)
        return self._known[acceptance]
