"""One run's budget, best solutions and claims: all that an engine needs to keep."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from metaheur.bookkeeping.budget import Budget
from metaheur.bookkeeping.finalists import Ranked, admit
from metaheur.protocol import Problem, Search, Solution, Tuning

PROOF_SLACK = 1e-9
"""An objective within this share of a bound meets it: the rest is rounding."""
_TRACE_POINTS = 200
"""A longer trace drops every other point. This many still draw a smooth curve."""
REPORT_SECONDS = 0.05
"""The time between reports to the callback and to other jobs: too short for a person to notice."""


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
        The evaluations made, by all jobs together.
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


class Peers:
    """The other jobs of a run. This base class stands for there being none."""

    job = 0
    """The number of this job. Job 0 is the one that called `solve`."""
    jobs = 1
    evaluations = 0
    """Those that the others have made."""
    best: tuple[float, Solution | None] = math.inf, None
    """The best that the others have told of, which the run need not have been offered yet."""
    is_compiling = False

    def keep_in_touch(self, compiling: bool) -> None:
        """Tell the others where this job stands, and hear from them."""

    def exchange(self, *, between_stages: bool) -> Solution | None:
        """As `Run.exchange`."""
        return None


class Run(Budget):
    """The engine's side of `solve`: the budget, the best solutions and what has been proved.

    `solve` makes one for each job. All values here are minimised, and the clock stands still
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
        super().__init__(seconds, evaluations)
        self.problem = problem
        self.rng = rng
        self.seed = seed
        self.target = target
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
        self._finalists: Ranked = []
        self._tallies: Counter[str] = Counter()
        self._peers = Peers()
        self._insisted: Solution | None = None
        self._callback = callback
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
    def sign(self) -> int:
        """The factor that turns the search's values into the user's: -1 if they maximise."""
        return -1 if self.problem.is_maximized else 1

    @property
    def goal(self) -> float:
        """The objective that ends the run, as its target or as a proof."""
        return float(max(self.target, self._proof_level()))

    def going(self) -> bool:
        """Whether to search on. Call it at least every 50 ms: it drives the callback too."""
        if self.seconds - self._reported >= REPORT_SECONDS:
            self.report()
        if self.stopped is None and self.best is not None:
            if self.best_objective <= self._proof_level():
                self.stopped = "proof"
            elif self.best_objective <= self.target:
                self.stopped = "target"
        return self.stopped is None and self.seconds_left > 0 and self.evaluations_left > 0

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
        self._tallies[name] += int(number)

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
            self.trace.append((round(self.seconds, 6), self._made_by_all, self.best_objective))
        if not passing:
            admit(self._finalists, solution, objective)
        return improves

    def exchange(self, *, between_stages: bool = False) -> Solution | None:
        """Trade best solutions with the run's other jobs, if it has any.

        Call it where the search could as well go on from another solution, as at a restart.
        `Walker.improve` calls it. To keep the jobs varied, it hands over few solutions in a run.

        Parameters
        ----------
        between_stages : bool, default False
            Whether a new stage is about to begin from the best solution. The trade is then never
            put off.

        Returns
        -------
        ndarray or None
            Another job's solution, if it beats all that this job has found. It is now `best`.
        """
        return self._peers.exchange(between_stages=between_stages)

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
        self.proved, self._insisted = proved, self.best

    def report(self, *, compiling: bool = False) -> None:
        """Tell the callback where the run stands.

        Parameters
        ----------
        compiling
            Whether the run is waiting for the compiler.
        """
        self._reported = self.seconds
        self._peers.keep_in_touch(compiling)
        if self._callback is None:
            return
        progress = Progress(
            fraction=self.overall,
            seconds=self.seconds,
            evaluations=self._made_by_all,
            objective=self.sign * min(self.best_objective, self._peers.best[0]),
            compiling=compiling or self._peers.is_compiling,
        )
        if self._callback(progress) and self.stopped is None:
            self.stopped = "callback"

    @property
    def _made_by_all(self) -> int:
        return self.evaluations + self._peers.evaluations

    @property
    def _is_insisted(self) -> bool:
        return self.best is not None and self.best is self._insisted

    def _proof_level(self) -> float:
        """The objective at which the bound ends the run; an estimate never reaches it."""
        is_optimum = self._is_insisted and not self.proved
        if self.bound is None or (self.tuning.estimated and not is_optimum):
            return -math.inf
        return self.bound + PROOF_SLACK * abs(self.bound)


def reaches(objective: float, bound: float) -> bool:
    """Whether a lower bound proves an objective optimal, up to rounding."""
    return objective <= bound + PROOF_SLACK * abs(bound)
