"""The best few different solutions of a run."""

import math

import numpy as np

from metaheur.protocol import Solution

_FINALISTS = 8
"""The best solutions kept, for a problem that ranks them again by true scores. Not tuned."""

Ranked = list[tuple[float, Solution]]
"""Solutions after their objectives, best first."""


def admit(kept: Ranked, solution: Solution, objective: float) -> None:
    """Put a copy of `solution` in its place among `kept`, if it is good enough."""
    worst = kept[-1][0] if len(kept) == _FINALISTS else math.inf
    if objective < worst:
        kept[:] = [pair for pair in kept if not np.array_equal(pair[1], solution)]
        kept.append((float(objective), np.array(solution)))
        kept.sort(key=lambda pair: pair[0])
        del kept[_FINALISTS:]
