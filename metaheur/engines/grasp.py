"""Reactive GRASP with path relinking."""

import math
from dataclasses import dataclass

import numpy as np

from metaheur.errors import check_count, check_number
from metaheur.protocol import Engine
from metaheur.run import Run
from metaheur.walker import Found, Walker

_NOISES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)
_ROUNDS = 100


@dataclass(frozen=True, kw_only=True)
class GRASP(Engine):
    """Build from a restricted candidate list, improve, then relink with one of `elite` solutions.

    `noise` fixes the list's width from 0 (greedy) to 1 (random). By default it reacts: widths
    that led to better solutions are drawn more often.
    """

    name = "grasp"

    noise: float | None = None
    elite: int = 8

    def __post_init__(self) -> None:
        if self.noise is not None:
            check_number("grasp.noise", self.noise, 0, 1)
        check_count("grasp.elite", self.elite, 0)

    def search(self, run: Run) -> None:
        walker = Walker.of(run)
        found = walker.warm_up()
        effort = walker.effort(_ROUNDS)
        elite = [walker.improve(found, effort)]
        noises = _NOISES if self.noise is None else (self.noise,)
        wins, tries = np.ones(len(noises)), np.ones(len(noises))
        typical = elite[0].objective
        while run.going():
            weights = (wins / tries) ** 2
            pick = run.rng.choice(len(noises), p=weights / weights.sum())
            found = walker.improve(walker.construct(noises[pick]), effort)
            tries[pick] += 1
            wins[pick] += found.objective <= typical
            if found.objective < math.inf:
                typical = found.objective if typical == math.inf else typical
                typical += 0.1 * (found.objective - typical)
            if not self.elite:
                continue
            self._admit(elite, found)
            # Relink the newcomer with an elite solution, and then two of the elite.
            for start in (found, elite[run.rng.integers(len(elite))]):
                others = [e for e in elite if not np.array_equal(e.solution, start.solution)]
                if others and run.going():
                    between = _relink(walker, others[run.rng.integers(len(others))], start)
                    self._admit(elite, walker.improve(between, effort))

    def _admit(self, elite: list[Found], found: Found) -> None:
        """Let a newcomer replace the most similar of the solutions that it beats."""
        distances = [np.count_nonzero(e.solution != found.solution) for e in elite]
        if min(distances) == 0:
            return
        if len(elite) < self.elite:
            elite.append(found)
            return
        beaten = [i for i, e in enumerate(elite) if found.objective <= e.objective]
        if beaten:
            elite[min(beaten, key=distances.__getitem__)] = found


def _relink(walker: Walker, start: Found, guide: Found) -> Found:
    """Stand on the best solution in the middle of a path from `start` to `guide`."""
    walker.load(start.solution)
    apart = np.count_nonzero(start.solution != guide.solution)
    best: tuple[float, Found] | None = None
    for _ in range(apart):
        found = walker.step_toward(guide.solution) if walker.run.going() else None
        if found is None:
            break
        left = np.count_nonzero(found.solution != guide.solution) / apart
        # Near either end, local search would only fall back into that end.
        if left <= 0.75 and left > 0 and (best is None or walker.energy < best[0]):
            best = walker.energy, found
        if left <= 0.35:
            break
    if best is None:
        return walker.recombine(start.solution, guide.solution)
    return walker.load(best[1].solution)
