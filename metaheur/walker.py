"""Driving a search state from Python: compiled loops in slices, local search, calibration."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaheur import loops
from metaheur.compilation.jit import is_compiled, specialise
from metaheur.protocol import UNLIMITED, Meter, Solution
from metaheur.run import Run

_SLICE_SECONDS = 0.02
"""Short enough for the clock and Ctrl-C, and long enough that calling the loop costs nothing."""
_COOLING_STEPS = 6
"""The temperatures of a short anneal on a state that has free moves. Not tuned."""
_PROBES = 400
"""The moves priced to find a temperature. Not tuned."""
_STARTS_SHARE = 0.4
"""The most of a run's budget that a generator of starts may take. Not tuned."""


class Found(NamedTuple):
    """A solution with its objective, which is infinite if it is infeasible."""

    objective: float
    solution: Solution


class Walker:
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
        self.run = run
        self.state = run.state if state is None else state
        self.objective = self.energy = math.inf
        self._reshape = specialise(loops.reshape, self.state)
        self._slices: dict[Callable[..., int], int] = {}
        self._loops: dict[Callable[..., int], Callable[..., int]] = {}
        self._ticks = np.zeros(1, np.int64)  # shared, so that short walks add up to an `adapt`
        self._heat: dict[float, float] = {}
        self._walked = self._walk_seconds = 0.0
        self._has_solution = is_compiled(self.state)
        self.is_warm = self._began = self._changed = False
        meter = getattr(self.state, "meter", None)
        self._meter = meter if isinstance(meter, Meter) else None
        self._calls = 1
        if self._meter:
            self._meter.budget[0] = min(run.evaluations_in_all, UNLIMITED)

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

    def new_record(self, found: Found) -> loops.Record:
        """A record for a walk that begins at `found`.

        Parameters
        ----------
        found
            A solution with its objective.
        """
        goal = self.run.goal
        return loops.Record(found.solution.copy(), np.array([found.objective]), self._ticks, goal)

    def drive(
        self,
        loop: Callable[..., int],
        record: loops.Record,
        count: float,
        *arguments: Any,
        whole: int = 1,
        metered: bool = False,
    ) -> None:
        """Run a loop in slices of about 20 ms, until it or the run stops.

        Parameters
        ----------
        loop : callable
            A function like `metaheur.loops.walk`. It is compiled if the state is.
        record : Record
            From `new_record`. The loop keeps its best solution there.
        count : float
            The most evaluations to make; may be infinite.
        *arguments
            Passed on to the loop.
        whole : int, default 1
            Slices are multiples of this, for a loop whose steps must not be cut.
        metered : bool, default False
            Whether the loop heeds `is_out_of_evaluations`. A state with a `Meter` then pays
            only for the moves that it counts.
        """
        run = self.run
        if loop not in self._loops:
            self._loops[loop] = specialise(loop, self.state)
        end = run.evaluations + min(count, run.evaluations_left)
        metered = metered and self._meter is not None
        while run.evaluations + 1 <= end and run.going():
            size = max(1, self._slices.get(loop, 4) // whole) * whole
            asked = size if metered else int(min(size, end - run.evaluations))
            began, before = run.seconds, record.objective[0]
            self._set_meter(end if metered else None)
            made = self._loops[loop](self.state, run.rng, record, asked, *arguments)
            took = run.seconds - began
            self._walked += self._charge(0 if metered else made)
            self._walk_seconds += took
            if self.state is run.state and record.objective[0] < before:
                run.offer(record.solution, record.objective[0], passing=True)
            is_paused = metered and self._pace_calls(took)
            if made < asked and not is_paused:
                break
            if not is_paused and (asked == size or took > _SLICE_SECONDS):
                fitting = asked * _SLICE_SECONDS / max(took, 1e-6)
                self._slices[loop] = max(1, int(min(3 * size, fitting)))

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

    def expected_evaluations(self) -> float:
        """About how many evaluations the rest of this stage will buy."""
        if self.run.evaluations_left < math.inf:
            return self.run.evaluations_left
        return self.run.seconds_left * (self._walked + 1) / (self._walk_seconds + 1e-6)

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
        record = self.new_record(found)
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
        acceptance = acceptance or self.run.tuning.hot
        if acceptance not in self._heat:
            uphill = self._uphill
            low, high = math.log(uphill.min()) - 5, math.log(uphill.max()) + 5
            for _ in range(30):
                middle = (low + high) / 2
                if np.exp(-uphill / math.exp(middle)).mean() < acceptance:
                    low = middle
                else:
                    high = middle
            self._heat[acceptance] = math.exp(low)
        return self._heat[acceptance]

    def _set_meter(self, stop: float | None = None) -> None:
        if self._meter:
            self._meter.stop[0] = UNLIMITED if stop is None else min(stop, UNLIMITED)
            self._meter.pause[0] = UNLIMITED if stop is None else self._meter.calls[0] + self._calls
            self._meter.spent[0] = max(self._meter.spent[0], self.run.evaluations)

    def _pace_calls(self, took: float) -> bool:
        """Fit a slice's calls of the user's function to their speed; True if they ended this one.

        The number of moves cannot do that, since the share of them that is free keeps changing.
        """
        if not self._meter or self._meter.calls[0] < self._meter.pause[0]:
            return False
        self._calls = max(1, int(self._calls * min(3, _SLICE_SECONDS / max(took, 1e-6))))
        return True

    def _charge(self, made: int) -> int:
        """Charge the run for `made` evaluations, or for more if the state's meter shows more."""
        if self._meter:
            spent = min(self._meter.spent[0], self._meter.budget[0])
            made = max(made, int(spent) - self.run.evaluations)
        self.run.count(made)
        return made

    def _try_starts(self) -> None:
        run, starts = self.run, self.run.problem.starts()
        for solution in starts:
            self.load(solution)
            run.going()
            if isinstance(starts, Iterator) and (run.stopped or run.overall > _STARTS_SHARE):
                return

    @cached_property
    def _uphill(self) -> NDArray[np.float64]:
        """Uphill changes of energy around the solution that is current when they are needed."""
        changes = np.zeros(_PROBES)
        with self.run.stage(0.05):
            record = self.new_record(Found(math.inf, self.state.solution))
            record = record._replace(ticks=np.zeros(1, np.int64))
            self.drive(loops.probe, record, _PROBES, changes)
        uphill = changes[(changes > 0) & np.isfinite(changes)]
        # With no uphill move in sight, a hundredth of the energy is as good as any scale.
        scale = abs(self.energy) if 0 < abs(self.energy) < math.inf else 1.0
        return uphill if len(uphill) else np.array([0.01 * scale])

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
