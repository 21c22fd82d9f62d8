"""Reactive GRASP with path relinking.

Each round builds a solution from a restricted candidate list and improves it (Feo and Resende,
1995). The list's width reacts to the results (Prais and Ribeiro, 2000), and paths between good
solutions are searched as well (Laguna and Marti, 1999).
"""

import math
from dataclasses import dataclass

import numpy as np

from metaheur.errors import check_count, check_number
from metaheur.protocol import Engine
from metaheur.run import Run
from metaheur.walker import Found, Walker

_NOISES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)
"""The widths among which the list reacts, as shares of the range of scores. Not tuned."""
_SEARCHES = 100
"""The local searches over which an ample budget is spread. Not tuned."""
_FEWEST_ROUNDS = 12
"""A budget too small for so many whole rounds cuts their local searches short."""


@dataclass(frozen=True, kw_only=True)
class GRASP(Engine):
    """Greedy randomised adaptive search: build, improve, then relink with an elite solution.

    A result's `details` count the `restarts`, which are its constructions, and the `relinks`.

    Parameters
    ----------
    noise : float, optional
        The width of the candidate list, from 0 (greedy) to 1 (random). By default it reacts:
        widths that led to better solutions are drawn more often.
    elite : int, default 8
        The solutions kept for path relinking; 0 turns that off.

    Raises
    ------
    InputError
        If a parameter is out of range.
    """

    name = "grasp"

    noise: float | None = None
    elite: int = 8

    def __post_init__(self) -> None:
        if self.noise is not None:
            check_number("grasp.noise", self.noise, 0, 1)
        check_count("grasp.elite", self.elite, 0)

    def search(self, run: Run) -> None:
        """Restart until the budget is spent.

        Parameters
        ----------
        run
            The run: its problem, its limits, and the best solutions so far.
        """
        walker = Walker.of(run)
        found = walker.warm_up()
        run.tally("restarts", 0)
        run.tally("relinks", 0)
        effort = walker.effort(_SEARCHES)
        if effort > 2 * run.tuning.moves:
            walker.temperature()  # while the whole budget is there to find it with
        with run.stage(1 / _FEWEST_ROUNDS):
            elite = [walker.improve(found, effort)]
        noises = _NOISES if self.noise is None else (self.noise,)
        wins, tries = np.ones(len(noises)), np.ones(len(noises))
        typical, rounds = elite[0].objective, 0
        while run.going():
            weights = (wins / tries) ** 2
            pick = run.rng.choice(len(noises), p=weights / weights.sum())
            with run.stage(1 / max(_FEWEST_ROUNDS - rounds, 1)):
                found = self._round(walker, noises[pick], elite, effort)
            rounds += 1
            tries[pick] += 1
            wins[pick] += found.objective <= typical
            if found.objective < math.inf:
                typical = found.objective if typical == math.inf else typical
                typical += 0.1 * (found.objective - typical)

    def _round(self, walker: Walker, noise: float, elite: list[Found], effort: int) -> Found:
        """Build and improve a solution. Relink it with one of the elite, and then two of those."""
        run = walker.run
        run.tally("restarts")
        with run.stage(1 / 3 if self.elite else 1):
            found = walker.improve(walker.construct(noise), effort)
        if not self.elite:
            return found
        self._admit(elite, found)
        for start, share in ((found, 0.5), (elite[run.rng.integers(len(elite))], 1.0)):
            others = [e for e in elite if not np.array_equal(e.solution, start.solution)]
            if others and run.going():
                run.tally("relinks")
                with run.stage(share):
                    between = _relink(walker, others[run.rng.integers(len(others))], start)
                    self._admit(elite, walker.improve(between, effort))
        return found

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
