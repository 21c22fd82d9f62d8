"""One careful call of `scipy.optimize.milp`: scaled, on time, and read for what it proves."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from metaheur.mip.highs_process import SolverFailure, SolverProcess
from metaheur.mip.linear import Model, Program, Values
from metaheur.mip.safe_range import LARGEST_VALUE, MOST_STEPS, Scaled, prepare
from metaheur.run import Run

_GAP = 1e-10
"""The solver looks only for designs better by this share: a tenth of what a proof may leave."""
_OVERRUN_SECONDS = 0.15
"""How long past the time limit a solver may take to hand in its findings. Not measured."""
_STRICT = {
    "presolve": False,
    "mip_feasibility_tolerance": 1e-10,
    "primal_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}
"""The tightest tolerances that HiGHS allows. They resolve the ninth digit, but now and then
HiGHS's own cuts go wrong under them, so they only finish what the default ones have all but proved.
"""
_SOLVED, _LIMIT, _INFEASIBLE, _OTHER = 0, 1, 2, 4


class Outcome(NamedTuple):
    """What one solve found, in the model's own units."""

    values: Values | None = None
    bound: float = -math.inf
    """Nothing in the model is lower. It is at most the cutoff, and infinite if infeasible."""
    finished: bool = False
    doubt: str | None = None
    """What lay outside the safe range, and so may have kept the bound low."""


class Solver:
    """Solves models within the limits of a run. A node of the search counts as an evaluation."""

    def __init__(self, run: Run, process: SolverProcess) -> None:
        self.run = run
        self.process = process
        self.solves = self.nodes = 0
        self.failure: SolverFailure | None = None
        """The last time that HiGHS ended without an answer, even if it then recovered."""

    def solve(
        self,
        model: Model,
        *,
        cutoff: float = math.inf,
        relaxed: bool = False,
        presolve: bool = True,
        strict: bool = False,
        whole: bool = False,
    ) -> Outcome:
        """Look for the optimum if it is below `cutoff`, or for that of the `relaxed` program.

        `strict` tightens the tolerances. `whole` keeps the coefficients outside the safe range,
        which may give a better solution and gives no bound. Raises `SolverFailure`.
        """
        if not len(model.cost):
            program = model.program()
            feasible = (program.row_lower <= 0).all() and (program.row_upper >= 0).all()
            bound = min(cutoff, model.offset if feasible else math.inf)
            return Outcome(np.zeros(0) if feasible else None, bound, True)
        scaled = prepare(model, cutoff, whole=whole)
        program, scale, step = scaled.program, scaled.scale, scaled.step
        if relaxed:
            program = program._replace(integer=np.zeros_like(program.integer))
        blur = 0.0 if strict else scaled.blur
        gap = max(0.0, 0.99 * step - blur)
        presolve = presolve and scaled.coarse and self.failure is None
        options = {"presolve": presolve, "threads": 1, "mip_rel_gap": 0.0}
        options["mip_abs_gap"] = scale * gap
        if strict:
            options |= _STRICT
        goal = cutoff - max(gap, _GAP * abs(cutoff)) if cutoff < math.inf else cutoff
        if goal < math.inf and program.integer.any():
            options["objective_bound"] = scale * (goal - scaled.offset)
        reply = self._ask_with_care(program, options)
        values, doubt = reply.get("x"), scaled.left_out
        bound = -math.inf if whole else min(goal, scaled.bound(_bound(reply, program))) - blur
        if values is not None:
            if np.abs(values).max() > LARGEST_VALUE:
                bound = -math.inf
                doubt = f"A variable exceeds {LARGEST_VALUE:.0g}, where the solver is not trusted."
            values = np.where(program.integer, np.rint(values), values) * scaled.unit + 0.0
        finished = reply.get("status") in (_SOLVED, _INFEASIBLE)
        bound = min(_round_up(bound, model, scaled), cutoff)
        return Outcome(values, bound, finished, doubt)

    def _ask_with_care(self, program: Program, options: dict[str, Any]) -> dict[str, Any]:
        """Ask again without presolve after a crash, or an "infeasible" that may be its error."""
        try:
            reply = self._ask(program, options)
            is_refused = reply.get("status") == _INFEASIBLE and options["presolve"]
            if not (is_refused and self._doubtful(program, options)):
                return reply
        except SolverFailure as failure:
            if failure.cause != "crash" or not options["presolve"]:
                raise
        return self._ask(program, options | {"presolve": False})

    def _doubtful(self, program: Program, options: dict[str, Any]) -> bool:
        """Whether "infeasible" may be presolve's error, and not the end of a search to a cutoff."""
        if "objective_bound" not in options:
            return True
        reply = self._ask(program, options | {"objective_bound": math.inf, "node_limit": 0})
        return reply.get("status", _INFEASIBLE) == _INFEASIBLE

    def _ask(self, program: Program, options: dict[str, Any]) -> dict[str, Any]:
        try:
            return _checked(self._exchange(program, options))
        except SolverFailure as failure:
            self.failure = failure
            raise

    def _exchange(self, program: Program, options: dict[str, Any]) -> dict[str, Any]:
        run = self.run
        if not run.going():
            return {}
        if not self.process.alive:
            self.process = SolverProcess.borrow()
        with run.untimed():
            if not self.process.start(lambda: run.stopped is None):
                return {}
        limits: dict[str, Any] = {}
        left = run.seconds_left
        if left < math.inf:  # stop HiGHS a little early: a killed one takes its findings along
            limits["time_limit"] = left - min(0.1 * left, 0.05 + 0.01 * left)
        if run.evaluations_left < math.inf:
            limits["node_limit"] = int(min(run.evaluations_left, 2**31 - 1))
        deadline = run.seconds + left + min(_OVERRUN_SECONDS, 0.1 * left)

        def waiting() -> bool:
            run.going()
            return run.stopped is None and run.seconds < deadline

        reply = self.process.ask((tuple(program), limits | options), waiting) or {}
        nodes = reply.get("mip_node_count") or 0
        if reply.get("x") is None and "limit reached" in reply.get("message", "").lower():
            # SciPy reports no count without a solution.
            nodes = 0 if reply["status"] == _LIMIT else (limits | options).get("node_limit", 0)
        self.solves += 1
        self.nodes += nodes
        run.count(int(min(max(1, nodes), run.evaluations_left)))
        return reply


@contextmanager
def open_solver(run: Run) -> Iterator[Solver]:
    """A solver for `run`. Its process starts now, so that it is ready by the first solve."""
    with run.untimed():
        solver = Solver(run, SolverProcess.borrow())
    try:
        yield solver
    finally:
        solver.process.release()


def _bound(reply: dict[str, Any], program: Program) -> float:
    status = reply.get("status")
    if status == _INFEASIBLE:
        return math.inf if "infeasible" in reply["message"] else -math.inf
    if not program.integer.any():
        return reply["fun"] if status == _SOLVED else -math.inf
    bound = reply.get("mip_dual_bound")
    return bound if bound is not None and math.isfinite(bound) else -math.inf


def _checked(reply: dict[str, Any]) -> dict[str, Any]:
    """Raise if HiGHS gave up. SciPy files that, and a node limit too, under "other"."""
    message = reply.get("message", "")
    if "Memory limit" in message:
        raise SolverFailure("memory", "HiGHS ran out of memory.")
    if reply.get("status") in (_INFEASIBLE, _OTHER) and "error" in message.lower():
        raise SolverFailure("crash", f"HiGHS gave up with an error: {message.strip()}.")
    return reply


def _round_up(bound: float, model: Model, scaled: Scaled) -> float:
    bound = max(bound, scaled.least)
    if not scaled.step or not abs(bound - model.offset) <= 10 * MOST_STEPS * scaled.step:
        return bound
    return model.offset + scaled.step * math.ceil((bound - model.offset) / scaled.step - 1e-3)
