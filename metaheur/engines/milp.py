"""Integer programming: solve a problem's formulation, cut off what is wrong, solve again."""

import math
import warnings
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from metaheur.engines.sa import SA
from metaheur.errors import InfeasibleError, InputError, NotFoundError, TooLargeError, check_number
from metaheur.mip.highs import Outcome, Solver, open_solver
from metaheur.mip.highs_process import SolverFailure
from metaheur.mip.linear import Formulation, Values
from metaheur.protocol import Engine, Solution
from metaheur.run import Run, reaches
from metaheur.walker import Walker

_NEAR = 1e-4
"""The largest relative gap that a solve with strict tolerances may close: a hundred times the
default tolerance. Any wider gap must be closed with the default ones, which err less grossly."""
_UNRESOLVED = (
    "The solver's optimum lies below the best design's true score, by its own tolerances or "
    "because the model leaves something out."
)
_NO_DESIGN = "milp found no design, though one may exist."
_REFUTED = "The solver found a design that scores below its own bound, so no bound is believed."


@dataclass(frozen=True, kw_only=True)
class MILP(Engine):
    """Solve an integer program with HiGHS. A problem subclasses this and adds `formulate`.

    Up to `warm_start` of the budget goes to a heuristic first, so that there is always a design
    and the solver need only look below it. A node of the solver's tree counts as an evaluation.

    The solver is believed only within a safe range of coefficients. If that costs the proof, the
    status is "feasible" and `details["milp"]["withheld"]` says why. If the solver crashes or is
    killed, the run keeps its design, warns, and says so in `details["milp"]["failure"]`.

    Parameters
    ----------
    warm_start
        The largest share of the budget for the heuristic, from 0 to 0.9.
    presolve
        Whether HiGHS may presolve. It does so only on models where that is safe.
    """

    name = "milp"
    needs_clock = True
    proves = True

    warm_start: float = 0.1
    presolve: bool = True

    def __post_init__(self) -> None:
        check_number("milp.warm_start", self.warm_start, 0, 0.9)
        if not isinstance(self.presolve, bool):
            raise InputError(f"milp.presolve is {self.presolve!r}; give true or false.")

    @abstractmethod
    def formulate(self, run: Run) -> Formulation:
        """The model of `run.problem`. Refuse a large one first, with `Model.reserve`.

        Parameters
        ----------
        run
            The run: its problem, its limits, and the best solutions so far.
        """

    def warm_up(self, run: Run) -> None:
        """Offer heuristic solutions, unless an earlier stage has searched already.

        Parameters
        ----------
        run
            The run: its problem, its limits, and the best solutions so far.
        """
        if not self.warm_start or Walker.of(run).is_warm:
            return
        with run.stage(self.warm_start, evaluations=100 * run.tuning.moves):
            SA().search(run)

    def search(self, run: Run) -> None:
        """Solve within the limits of `run`, and leave the best design and the bound there.

        Parameters
        ----------
        run
            The run: its problem, its limits, and the best solutions so far.

        Raises
        ------
        InfeasibleError
            If the model is proved infeasible.
        TooLargeError
            If the model, or the solver's memory, runs over before there is a design.
        """
        formulation = self.formulate(run)
        with open_solver(run) as solver:
            self.warm_up(run)
            attempt = Attempt(formulation, solver, presolve=self.presolve)
            attempt.solve(run.finalists())
            attempt.publish()
        # HiGHS is stopped a little early, and may give up sooner; a heuristic can use the rest.
        if self.warm_start and not attempt.closed and run.going():
            SA().search(run)
        report_failure(solver)
        if run.best is None and attempt.withheld:
            warnings.warn(f"{attempt.withheld} {_NO_DESIGN}", RuntimeWarning, 2)


def report_failure(solver: Solver) -> None:
    """Warn, and note in the result's details, if HiGHS ended without an answer.

    Only a lack of memory is an error, and only if there is no design. A crash must not be taken
    for infeasibility, so the run is left to end as any other that has found nothing.
    """
    failure, run = solver.failure, solver.run
    if failure is None:
        return
    run.details.setdefault("milp", {})["failure"] = {
        "cause": failure.cause,
        "message": str(failure),
    }
    if run.best is None and failure.cause == "memory":
        raise TooLargeError(f"{failure} {_NO_DESIGN} Use the engine auto.")
    kept = "The run keeps its best design, and any bound comes from solves that ended normally."
    warnings.warn(f"{failure} {_NO_DESIGN if run.best is None else kept}", RuntimeWarning, 2)


class Attempt:
    """The solve-and-separate loop on one formulation, with its best solution and its bound."""

    def __init__(self, formulation: Formulation, solver: Solver, *, presolve: bool = True) -> None:
        self.formulation = formulation
        self.solver = solver
        self.run = solver.run
        self.presolve = presolve
        self.best: Solution | None = None
        self.score = math.inf
        self.bound = -math.inf
        self.abandoned: str | None = None
        self.withheld: str | None = None
        """Why a solver that ran to its end has proved nothing, or less than it claims."""
        self._size = {"variables": 0, "rows": 0}

    @property
    def closed(self) -> bool:
        """Whether the bound has met the best score."""
        return self.bound > -math.inf and reaches(self.score, self.bound)

    def solve(self, known: list[Solution]) -> None:
        """Improve on the `known` solutions until the optimum is proved or the run ends."""
        for solution in known:
            self._consider(solution)
        try:
            with self.run.stage(0.3):
                for solution in known:
                    self._learn(solution)
                for _ in range(self.formulation.lp_rounds):
                    if self.closed or not self._cut(self._solve(relaxed=True)):
                        break
            self._close_gap()
        except SolverFailure as failure:
            self.abandoned = str(failure)
        except TooLargeError as error:  # the cuts outgrew the model: keep what there is
            if self.best is None:
                raise
            self.abandoned = str(error)

    def _close_gap(self) -> None:
        strict = False
        while not self.closed and self.run.going():
            before = self.score
            outcome = self._solve(strict=strict)
            found = self._take(outcome)
            if self.closed or not outcome.finished:
                return
            cut = self._cut(outcome) or self._bar(outcome.values, found)
            if found is not None:
                self._learn(found)
            # A better score rescales the objective. Failing that, only tolerances can be at fault.
            if not self.run.going():
                return
            if cut or (self.score < before and not self._is_near()):
                strict = strict and self._is_near()
            elif not strict:
                strict = True
            elif self.score == before:
                self.withheld = self.withheld or outcome.doubt or _UNRESOLVED
                if outcome.doubt:
                    self._take(self._solve(whole=True))
                return

    def _is_near(self) -> bool:
        return self.score - self.bound <= _NEAR * abs(self.score) < math.inf

    def _take(self, outcome: Outcome) -> Solution | None:
        """Score the solver's solution, and hold the bound against it."""
        found = None if outcome.values is None else self.formulation.decode(outcome.values)
        if found is not None:
            before = self.score
            self._consider(found)
            if self.score < before and not reaches(self.bound, self.score):
                self.bound, self.withheld = -math.inf, _REFUTED
        return found

    def _bar(self, values: Values | None, found: Solution | None) -> bool:
        """In a model of binaries alone, cut off a solution that the evaluator finds infeasible."""
        model = self.formulation.model
        if values is None or found is None or self.formulation.score(found) < math.inf:
            return False
        if not (model.integer & (model.lower >= 0) & (model.upper <= 1)).all():
            return False
        model.row(np.arange(len(values)), 1 - 2 * values, lower=1 - values.sum())
        return True

    def publish(self) -> None:
        """Tell the run what was found and what was proved."""
        run, formulation = self.run, self.formulation
        bound = self.score if self.closed else self.bound
        if bound == math.inf and run.best is None:
            where = f" over {formulation.scope}" if formulation.scope else ""
            kind = NotFoundError if formulation.scope else InfeasibleError
            raise kind(f"No design meets the constraints{where}. Loosen them.")
        notes = {"abandoned": self.abandoned, "withheld": None if self.closed else self.withheld}
        run.details["milp"] = {
            **self._size,
            "solves": self.solver.solves,
            "nodes": self.solver.nodes,
            "scope": formulation.scope,
            "value": self.score if math.isfinite(self.score) else None,
            "bound": bound if math.isfinite(bound) else None,
        } | {name: note for name, note in notes.items() if note}
        claim = f"optimal over {formulation.scope}"
        if formulation.scope is None:
            run.prove(bound)
        elif self.best is None:
            return
        elif formulation.sampled:
            # The run compares objectives with its bound and target, so it gets no sample's value.
            objective = Walker.of(run).load(self.best).objective
            if self.closed and objective < math.inf:
                run.insist(self.best, objective, proved=claim)
        elif self.closed:
            run.proved = claim

    def _solve(
        self, *, relaxed: bool = False, strict: bool = False, whole: bool = False
    ) -> Outcome:
        model = self.formulation.model
        self._size = {"variables": len(model.cost), "rows": model.row_count}
        outcome = self.solver.solve(
            model,
            cutoff=self.score,
            relaxed=relaxed,
            presolve=self.presolve,
            strict=strict,
            whole=whole,
        )
        if self.withheld != _REFUTED and (not strict or self._is_near()):
            self.bound = max(self.bound, outcome.bound)
        return outcome

    def _cut(self, outcome: Outcome) -> bool:
        model, rows = self.formulation.model, self.formulation.model.row_count
        if outcome.values is not None and self.run.going():
            self.formulation.separate(outcome.values)
        return self.run.going() and (self.formulation.model is not model or model.row_count > rows)

    def _learn(self, solution: Solution) -> None:
        if self.closed or not self.run.going():
            return
        better = self.formulation.improve(solution)
        if not np.array_equal(better, solution):
            self._consider(better)
            self.formulation.learn(better, self.score)
        self.formulation.learn(solution, self.score)

    def _consider(self, solution: Solution) -> None:
        score = self.formulation.score(solution)
        if score < self.score:
            self.best, self.score = solution.copy(), score
        if not self.formulation.sampled:
            self.run.offer(solution, score)
