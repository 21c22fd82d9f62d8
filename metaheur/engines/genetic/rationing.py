"""Fitting the population and the local search to a budget, so that there are enough generations.

Under an evaluation budget that is a matter of counting, and the clock has no say, since the run
must repeat. Under a time limit it is not: a child is scored whole, which on a large network takes
as long as thousands of moves. So children are timed, and local search gets what they leave.
"""

import math

from metaheur.walker import Found, Walker

_GENERATIONS = 15
"""The generations over which the budget is spread. Thirty did worse at 4,000 evaluations."""
_FEWEST_GENERATIONS = 11
"""Members are given up if children turn out too slow for so many."""
_CHILD_COST = 1.5
"""About the evaluations that making one child takes, before any local search."""
_MUTATING_SHARE = 0.4
"""The most of a time limit that mutating every child may take. A whole child takes up to twice
as long as a mutation. Smaller shares gave equally good designs, from smaller populations."""
_LONGEST_PAUSE = 0.05
"""A mutation that took more seconds than this is taken to be slow, and is not timed again."""
_MIXING_SHARE = 0.25
"""The most of a child's time that its patches may take. The rest is for its local search."""


class Rations:
    """How many members there may be, and what each child may spend."""

    def __init__(self, walker: Walker, population: int, local_search: float | None) -> None:
        self.walker, self.run, self._local_search = walker, walker.run, local_search
        self.size = int(max(2, min(population, walker.expected_evaluations() / (_GENERATIONS + 1))))
        self.effort = 0.0
        """The evaluations of local search that each child earns."""
        self.mixing_seconds = math.inf
        self.is_timed = self.run.evaluations_left == math.inf
        self._child_seconds = 0.0
        self._children = 0

    def time_mutation(self, *, is_whole_child: bool) -> Found:
        """Mutate the current solution, and from the time that takes set the first size."""
        run, seconds = self.run, math.inf
        room = (1.0 if is_whole_child else _MUTATING_SHARE) * run.seconds_left / _GENERATIONS
        for _ in range(2):  # one slow reading may be the machine's fault
            began = run.seconds
            mutant = self.walker.mutate()
            seconds = self._child_seconds = min(seconds, run.seconds - began)
            if self.size * seconds <= room or seconds > _LONGEST_PAUSE or not run.going():
                break
        self._shrink(room)
        return mutant

    def note_generation(self, seconds: float) -> None:
        """Learn that a generation took so long without its local search."""
        self._children += self.size
        self._child_seconds += (seconds - self.size * self._child_seconds) / self._children

    def share_out(self, generations: int) -> None:
        """Divide what is left after so many generations. The first population counts as -1."""
        run, tuning, spare = self.run, self.run.tuning, 1.0
        if self.is_timed and 0 < generations < _FEWEST_GENERATIONS:
            self._shrink(run.seconds_left / (_FEWEST_GENERATIONS - generations))
        children = self.size * (_GENERATIONS - generations)
        if self.is_timed and children > 0:
            self.mixing_seconds = _MIXING_SHARE * run.seconds_left / children
            spare -= children * self._child_seconds / max(run.seconds_left, 1e-9)
        if self._local_search is not None:
            self.effort = self._local_search / (1 - self._local_search)
        elif children > 0:
            each = self.walker.expected_evaluations() / children
            each = min(each - _CHILD_COST, each * spare)
            self.effort = max(0.0, min(each, tuning.moves * tuning.depth))

    def _shrink(self, seconds: float) -> None:
        """Keep only as many members as can each have a child in that time."""
        if self.size * self._child_seconds > seconds:
            self.size = max(2, int(seconds / self._child_seconds))
