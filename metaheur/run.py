"""One run's budget, best solutions and claims: all that an engine needs to keep."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from metaheur.protocol import Problem, Search, Solution, Tuning

PROOF_SLACK = 1e-9
"""An objective within this share of a bound meets it: the rest is rounding."""
_FINALISTS = 8
"""The best solutions kept, for a problem that ranks them again by true scores. Not tuned."""
_TRACE_POINTS = 200
"""A longer trace drops every other point. This many still draw a smooth curve."""


@dataclass(frozen=True, kw_only=True)
class Progress:
    """What a callback is told, about twenty times a second.

    Attributes
    ----------
    fraction : float
        The share of the budget that is used, from 0 to 1.
    seconds : float
        The time used, without compilation.
    evaluations : int
        The evaluations made.
    objective : float
        The best so far as the search estimates it; infinite before the first feasible design.
    compiling : bool
        Whether the run is waiting for Numba.
    """

    fraction: float
    seconds: float
    evaluations: int
    objective: float
    compiling: bool = False


Callback = Callable[[Progress], bool | None]
"""Return True to stop the run."""


@dataclass(frozen=True)
class _Span:
    """Where a stage begins and ends, on the clock and in evaluations."""

    first_second: float
    last_second: float
    first_evaluation: int
    last_evaluation: float


class Run:
    """The engine's side of `solve`: the budget, the best solutions and what has been proved.

    `solve` makes one for each call. All values here are minimised, and the clock stands still
    during compilation.

    Parameters
    ----------
    problem : Problem
        What is being solved.
    rng : numpy.random.Generator
        The engine's only source of randomness.
    seed : int, default 1
        The seed behind `rng`, for a solver that needs a number.
    seconds, evaluations : float, default infinite
        The limits.
    target : float, optional
        The value at which to stop.
    callback : callable, optional
        As for `solve`.
    """

    def __init__(
        self,
        problem: Problem,
        rng: Generator,
        *,
        seed: int = 1,
        seconds: float = math.inf,
        evaluations: float = math.inf,
        target: float = -math.inf,
        callback: Callback | None = None,
    ) -> None:
        self.problem = problem
        self.rng = rng
        self.seed = seed
        self.target = target
        self.evaluations = 0
        self.bound: float | None = None
        self.proved: str | None = None
        self.stopped: str | None = None
        self.details: dict[str, Any] = {}
        """Findings of the engine, added to the result's `details`."""
        self.best: Solution | None = None
        self.best_objective = math.inf
        self.trace: list[tuple[float, int, float]] = []
        self.memo: dict[Any, Any] = {}
        """What one stage learns for the next, such as a calibrated temperature."""
        self._finalists: list[tuple[float, Solution]] = []
        self._insisted: Solution | None = None
        self._callback = callback
        self._whole = self._span = _Span(0.0, seconds, 0, evaluations)
        self._origin = time.perf_counter()
        self._paused_at = 0.0
        self._pauses = 0
        self._reported = -math.inf

    @cached_property
    def state(self) -> Search:
        """The problem's search state, made on first use."""
        return self.problem.new_search(self.rng)

    @cached_property
    def tuning(self) -> Tuning:
        """The problem's hints."""
        return self.problem.tuning()

    @property
    def seconds(self) -> float:
        """Time used."""
        return (self._paused_at if self._pauses else time.perf_counter()) - self._origin

    @property
    def seconds_left(self) -> float:
        """Time left in this stage; infinite without a time limit."""
        return max(0.0, self._span.last_second - self.seconds)

    @property
    def evaluations_left(self) -> float:
        """Evaluations left in this stage; infinite without such a budget."""
        return max(0, self._span.last_evaluation - self.evaluations)

    @property
    def evaluations_in_all(self) -> float:
        """The whole run's budget of evaluations; infinite without one."""
        return self._whole.last_evaluation

    @property
    def sign(self) -> int:
        """The factor that turns the search's values into the user's: -1 if they maximise."""
        return -1 if self.problem.is_maximized else 1

    @property
    def progress(self) -> float:
        """The share of this stage that is used, from 0 to 1."""
        return self._share_used(self._span)

    @property
    def overall(self) -> float:
        """The share of the whole run that is used."""
        return self._share_used(self._whole)

    @property
    def goal(self) -> float:
        """The objective that ends the run, as its target or as a proof."""
        return float(max(self.target, self._proof_level()))

    def going(self) -> bool:
        """Whether to search on. Call it at least every 50 ms: it drives the callback too."""
        if self.seconds - self._reported >= 0.05:
            self.report()
        if self.stopped is None and self.best is not None:
            if self.best_objective <= self._proof_level():
                self.stopped = "proof"
            elif self.best_objective <= self.target:
                self.stopped = "target"
        return self.stopped is None and self.seconds_left > 0 and self.evaluations_left > 0

    def count(self, evaluations: int) -> None:
        """Charge evaluations to the budget.

        Parameters
        ----------
        evaluations
            How many solutions or moves were tried.
        """
        self.evaluations += int(evaluations)

    def tally(self, name: str, number: int = 1) -> None:
        """Add to a count in `details`, such as an engine's restarts. Stages share the counts.

        Parameters
        ----------
        name
            The key under which the count is kept.
        number
            How much to add.
        """
        self.details[name] = self.details.get(name, 0) + int(number)

    def offer(self, solution: Solution, objective: float, *, passing: bool = False) -> bool:
        """Submit a solution.

        Parameters
        ----------
        solution : ndarray
            It is copied.
        objective : float
            Its value as the search sees it; infinite if it is infeasible.
        passing : bool, default False
            Whether it was seen only because a slice ended there. It is then no finalist, since that
            depends on the machine's speed.

        Returns
        -------
        bool
            Whether it is the best so far.
        """
        improves = objective < self.best_objective
        if improves:
            self.best, self.best_objective = np.array(solution), float(objective)
            if len(self.trace) >= _TRACE_POINTS:
                del self.trace[1::2]
            self.trace.append((round(self.seconds, 6), self.evaluations, self.best_objective))
        kept = self._finalists
        worst = kept[-1][0] if len(kept) == _FINALISTS else math.inf
        if not passing and objective < worst:
            kept[:] = [pair for pair in kept if not np.array_equal(pair[1], solution)]
            kept.append((float(objective), np.array(solution)))
            kept.sort(key=lambda pair: pair[0])
            del kept[_FINALISTS:]
        return improves

    def finalists(self) -> list[Solution]:
        """The best few different solutions, best first."""
        if self.best is None:
            return []
        return [self.best, *(s for _, s in self._finalists if not np.array_equal(s, self.best))]

    def prove(self, bound: float) -> None:
        """Record that no design of the problem as stated is below `bound`.

        Parameters
        ----------
        bound
            A proved lower bound, in the unit of the objective.
        """
        if math.isfinite(bound) and (self.bound is None or bound > self.bound):
            self.bound = float(bound)

    def insist(self, solution: Solution, objective: float, *, proved: str | None) -> None:
        """Make `solution` the answer: the optimum, or else what `proved` says of it.

        Parameters
        ----------
        solution
            A solution of the problem, as a flat array.
        objective
            The solution's value, which is to be minimised.
        proved
            What was proved, such as "optimal over a sample", or None for the true optimum.
        """
        self._finalists, self.best_objective = [], math.inf
        self.offer(solution, objective)
        self.proved, self._insisted = proved, None if proved else self.best

    def reserve(self, seconds: float) -> None:
        """Keep the end of the time limit for scoring the answer.

        Parameters
        ----------
        seconds
            How much to keep, in seconds.
        """
        self._whole = self._span = replace(self._span, last_second=self._span.last_second - seconds)

    @contextmanager
    def stage(self, share: float = 1.0, *, evaluations: float = math.inf) -> Iterator[None]:
        """Narrow the limits for the length of a ``with`` block.

        Parameters
        ----------
        share : float, default 1
            The share of the time and of the evaluations left that the block may use.
        evaluations : float, default infinite
            The most evaluations that it may use.
        """
        outer, now = self._span, self.seconds
        allowed = min(evaluations, share * self.evaluations_left)
        self._span = _Span(
            now,
            now + share * self.seconds_left,
            self.evaluations,
            self.evaluations + (math.ceil(allowed) if allowed < math.inf else allowed),
        )
        try:
            yield
        finally:
            self._span = outer

    @property
    def paused(self) -> bool:
        """Whether the clock stands still."""
        return self._pauses > 0

    def pause(self) -> None:
        """Stop the clock for compilation or an import. Pauses nest."""
        if not self._pauses:
            self._paused_at = time.perf_counter()
        self._pauses += 1

    def resume(self) -> None:
        """Undo one `pause`."""
        self._pauses -= 1
        if not self._pauses:
            self._origin += time.perf_counter() - self._paused_at

    @contextmanager
    def untimed(self) -> Iterator[None]:
        """Stop the clock for start-up work."""
        self.pause()
        try:
            yield
        finally:
            self.resume()

    def report(self, *, compiling: bool = False) -> None:
        """Tell the callback where the run stands.

        Parameters
        ----------
        compiling
            Whether the run is waiting for the compiler.
        """
        self._reported = self.seconds
        if self._callback is None:
            return
        progress = Progress(
            fraction=self.overall,
            seconds=self.seconds,
            evaluations=self.evaluations,
            objective=self.sign * self.best_objective,
            compiling=compiling,
        )
        if self._callback(progress) and self.stopped is None:
            self.stopped = "callback"

    def _proof_level(self) -> float:
        """The objective at which the bound ends the run; an estimate never reaches it."""
        is_insisted = self.best is not None and self.best is self._insisted
        if self.bound is None or (self.tuning.estimated and not is_insisted):
            return -math.inf
        return self.bound + PROOF_SLACK * abs(self.bound)

    def _share_used(self, span: _Span) -> float:
        by_time = (self.seconds - span.first_second) / max(
            span.last_second - span.first_second, 1e-9
        )
        if span.last_evaluation == math.inf:
            return min(1.0, by_time)
        by_count = (self.evaluations - span.first_evaluation) / max(
            span.last_evaluation - span.first_evaluation, 1
        )
        # The clock takes over only when well ahead, so a generous time limit changes nothing.
        return min(1.0, max(by_count, (by_time - 0.2) / 0.8))


def reaches(objective: float, bound: float) -> bool:
    """Whether a lower bound proves an objective optimal, up to rounding."""
    return objective <= bound + PROOF_SLACK * abs(bound)
