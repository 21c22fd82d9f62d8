"""The steps that engines are made of: building and changing solutions, walks and local search."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from metaheur import loops
from metaheur.compilation.jit import is_compiled, specialise
from metaheur.protocol import Solution
from metaheur.run import Run
from metaheur.walking.driver import Driver
from metaheur.walking.temperatures import UphillMoves

_COOLING_STEPS = 6
"""The temperatures of a short anneal on a state that has free moves. Not tuned."""
_STARTS_SHARE = 0.4
"""The most of a run's budget that a generator of starts may take. Not tuned."""


class Found(NamedTuple):
    """A solution with its objective, which is infinite if it is infeasible."""

    objective: float
    solution: Solution


class Walker(Driver):
    """A run's search state, with every step counted and every find offered to the run.

    Get one with ``Walker.of(run)``. Its methods return a `Found`: a copy of a solution with its
    objective. They work alike on plain and compiled states.

    Parameters
    ----------
    run : Run
        The run to charge and to offer solutions to.
    state : optional
        A state to drive in place of the problem's own.
    """

    def __init__(self, run: Run, state: Any = None) -> None:
        super().__init__(run, run.state if state is None else state)
        self.objective = self.energy = math.inf
        self._reshape = specialise(loops.reshape, self.state)
        self._ticks = np.zeros(1, np.int64)  # shared, so that short walks add up to an `adapt`
        self._has_solution = is_compiled(self.state)
        self.is_warm = self._began = self._changed = False

    @classmethod
    def of(cls, run: Run) -> "Walker":
        """The run's walker, which its stages share.

        Parameters
        ----------
        run
            The run: its problem, its limits, and the best solutions so far.
        """
        if cls not in run.memo:
            run.memo[cls] = cls(run)
        return run.memo[cls]

    def begin(self) -> Found:
        """Stand on the best solution known: the start, the problem's own, or a greedy one."""
        if not self._began:
            self._began = True
            found = self.construct(0.0)
            self._try_starts()
            if self.run.best is None:
                return found
        return self.construct(0.0) if self.run.best is None else self.load(self.run.best)

    def load(self, solution: Solution) -> Found:
        """Make `solution` current.

        Parameters
        ----------
        solution
            A solution of the problem, as a flat array.
        """
        if not self._has_solution:  # a plain state makes its arrays when it first constructs
            self.state.construct(self.run.rng, 0.0)
        return self._change(loops.LOAD, solution, solution)

    def construct(self, noise: float) -> Found:
        """Build a solution from nothing: greedily at `noise` 0, at random at 1.

        Parameters
        ----------
        noise
            From 0 to 1.
        """
        return self._change(loops.CONSTRUCT, None, None, noise)

    def recombine(self, first: Solution, second: Solution) -> Found:
        """Make a child of two solutions current.

        Parameters
        ----------
        first
            One parent.
        second
            The other parent.
        """
        return self._change(loops.RECOMBINE, first, second)

    def mutate(self) -> Found:
        """Jump at random."""
        return self._change(loops.MUTATE, None, None)

    def step_toward(self, guide: Solution) -> Found | None:
        """Take one step towards `guide`, if there is one.

        Parameters
        ----------
        guide
            The solution to move towards.
        """
        found = self._change(loops.STEP, guide, guide)
        return found if self._changed else None

    def immigrate(self) -> Found | None:
        """Stand on a better solution from another job, if `Run.exchange` hands one over."""
        migrant = self.run.exchange()
        return None if migrant is None else self.load(migrant)

    def new_record(self, found: Found) -> loops.Record:
        """A record for a walk that begins at `found`.

        Parameters
        ----------
        found
            A solution with its objective.
        """
        goal = self.run.goal
        return loops.Record(found.solution.copy(), np.array([found.objective]), self._ticks, goal)

    def walk(
        self, record: loops.Record, count: float, heat: float = 0.0, cooling: float = 1.0
    ) -> None:
        """Make `count` Metropolis moves at the temperature `heat`, times `cooling` after each.

        Parameters
        ----------
        record
            Where the walk keeps its best solution, from `new_record`.
        count
            The number of evaluations to spend.
        heat
            The first temperature, in the unit of the state's energy.
        cooling
            A factor of at most 1.
        """
        # A state's free moves must not cool it, so it is cooled between short walks.
        parts = _COOLING_STEPS if self._meter and cooling < 1 else 1
        for part in range(parts):
            dial = np.array([heat, cooling if parts == 1 else 1.0, math.inf, 0.0])
            length = count if parts == 1 else (count + part) // parts
            self.drive(loops.walk, record, length, dial, metered=True)
            heat *= cooling**length

    def finish(self, record: loops.Record) -> Found:
        """End a walk: offer its best solution, or return the current one if none was feasible.

        Parameters
        ----------
        record
            Where the walk keeps its best solution, from `new_record`.
        """
        objective = float(record.objective[0])
        self.run.offer(record.solution, objective)
        solution = record.solution if objective < math.inf else self.state.solution.copy()
        return Found(objective, solution)

    def effort(self, searches: int) -> int:
        """The evaluations for one local search, if the stage is to hold about so many.

        Parameters
        ----------
        searches
            How many local searches the rest of the stage should hold.
        """
        tuning = self.run.tuning
        share = self.expected_evaluations() / searches
        return int(min(max(share, tuning.moves), tuning.moves * tuning.depth))

    def descend(self, record: loops.Record, count: float) -> None:
        """Take improving and level moves until none improves for a while.

        Parameters
        ----------
        record
            Where the walk keeps its best solution, from `new_record`.
        count
            The number of evaluations to spend.
        """
        dial = np.array([0.0, 1.0, self.run.tuning.moves, 0.0])
        self.drive(loops.walk, record, count, dial, metered=True)

    def improve(self, found: Found, count: float, *, strictly: bool = False) -> Found:
        """Local search from the current solution, `found`, in about `count` evaluations.

        Effort beyond what a descent needs goes into a short, cool anneal before it. The descent
        may run to four times `Tuning.moves` however small `count` is, unless `strictly`.

        With several jobs, a better solution from another job now and then takes the place of
        `found`. That is how it enters a population or an elite set.

        Parameters
        ----------
        found
            A solution with its objective.
        count
            The number of evaluations to spend.
        strictly
            Whether `count` is a hard limit.
        """
        tuning = self.run.tuning
        record = self.new_record(self.immigrate() or found)
        warm = int(count) - tuning.moves
        if warm > tuning.moves and tuning.warmth > tuning.cold:
            heat = tuning.warmth * self.temperature()
            cooling = (tuning.cold / tuning.warmth) ** (1 / warm)
            self.walk(record, warm, heat, cooling)
        self.descend(record, min(4 * tuning.moves, count if strictly else math.inf))
        return self.finish(record)

    def warm_up(self) -> Found:
        """Stand on the best solution, the first time after a descent."""
        found = self.begin()
        if self.is_warm:
            return found
        self.is_warm = True
        record = self.new_record(found)
        with self.run.stage(0.1):
            self.descend(record, 5 * self.run.tuning.moves)
        return self.load(self.finish(record).solution)

    def temperature(self, acceptance: float | None = None) -> float:
        """The temperature that accepts this share of the uphill moves, or the problem's own.

        Parameters
        ----------
        acceptance
            A share from 0 to 1, or None for the problem's hint.
        """
        if acceptance is None and self.run.tuning.temperature:
            return self.run.tuning.temperature
        return self._uphill.temperature(acceptance or self.run.tuning.hot)

    def _mix(
        self, base: Solution, donor: Solution, most: float, seconds: float = math.inf
    ) -> Solution:
        """`base` with each patch of `donor` that does no harm, of the first `most` in `seconds`.

        This is optimal mixing (Thierens and Bosman, 2011). Each patch tried is an evaluation.
        """
        run, child, energy = self.run, base, None
        end = run.seconds + seconds
        patches = run.problem._patches(base, donor, run.rng) if most > 0 else ()
        for tried, patch in enumerate(patches):
            if tried >= most or run.seconds > end or not run.going():
                break
            trial = child.copy()
            trial[patch] = donor[patch]
            if np.array_equal(trial, child) or np.array_equal(trial, donor):
                continue
            if energy is None:  # prices may have changed since `base` was last scored
                energy = self._energy_of(base)
            if self._energy_of(trial) <= energy:
                child, energy = trial, self.energy
        return child

    def _energy_of(self, solution: Solution) -> float:
        """Load an unfinished solution for its energy alone, and offer it to nobody."""
        self._set_meter()
        _, self.objective, self.energy = self._reshape(
            self.state, self.run.rng, loops.LOAD, solution, solution, 0.0
        )
        self._charge(not self._meter)
        return self.energy

    def _try_starts(self) -> None:
        run, starts = self.run, self.run.problem.starts()
        for solution in starts:
            self.load(solution)
            run.going()
            if isinstance(starts, Iterator) and (run.stopped or run.overall > _STARTS_SHARE):
                return

    @cached_property
    def _uphill(self) -> UphillMoves:
        """Those around the solution that is current when they are first needed."""
        return UphillMoves(self, self.energy)

    def _change(
        self, how: int, first: Solution | None, second: Solution | None, noise: float = 0.0
    ) -> Found:
        if first is None or second is None:
            first = second = self.state.solution if self._has_solution else np.zeros(0)
        self._set_meter()
        self._changed, self.objective, self.energy = self._reshape(
            self.state, self.run.rng, how, first, second, float(noise)
        )
        self._has_solution = True
        self._charge(self.run.evaluations_left > 0 and not self._meter)
        self.run.offer(self.state.solution, self.objective)
        return Found(float(self.objective), self.state.solution.copy())
