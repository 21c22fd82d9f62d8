"""One careful call of `scipy.optimize.milp`: scaled, on time, and read for what it proves."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from metaheur.mip.highs_process import SolverProcess
from metaheur.mip.linear import Model, Program, Values
from metaheur.run import Run

_TOLERANCE = 1e-6
"""HiGHS takes objectives this close for equal, whatever their size."""
_SCALED_OBJECTIVE = 1e5
_LARGEST_COST = 1e12
_GAP = 1e-10
_OVERRUN_SECONDS = 0.15
_SOLVED, _LIMIT, _INFEASIBLE = 0, 1, 2


class Outcome(NamedTuple):
    """What one solve found, in the model's own units."""

    values: Values | None = None
    bound: float = -math.inf
    """Nothing in the model is lower. It is at most the cutoff, and infinite if infeasible."""
    finished: bool = False


class Solver:
    """Solves models within the limits of a run. A node of the search counts as an evaluation."""

    def __init__(self, run: Run, process: SolverProcess) -> None:
        self.run = run
        self.process = process
        self.solves = self.nodes = 0

    def solve(
        self,
        model: Model,
        *,
        cutoff: float = math.inf,
        relaxed: bool = False,
        presolve: bool = True,
        strict: bool = False,
    ) -> Outcome:
        """Look for the optimum if it is below `cutoff`; `strict` tightens the tolerances."""
        program = model.program()
        if not len(program.cost):
            feasible = (program.row_lower <= 0).all() and (program.row_upper >= 0).all()
            bound = min(cutoff, model.offset if feasible else math.inf)
            return Outcome(np.zeros(0) if feasible else None, bound, True)
        program = _scale_rows(_fix_dear(program, cutoff - model.offset))
        scale = _objective_scale(program, model, cutoff)
        program = program._replace(cost=scale * program.cost)
        if relaxed:
            program = program._replace(integer=np.zeros_like(program.integer))
        options = {"presolve": presolve, "mip_rel_gap": 0.0, "threads": 1}
        options["mip_abs_gap"] = 0.99 * scale * model.step
        if strict:
            options |= {"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}
        goal = cutoff - max(0.99 * model.step, _GAP * abs(cutoff)) if cutoff < math.inf else cutoff
        if goal < math.inf and program.integer.any():
            options["objective_bound"] = scale * (goal - model.offset)
        reply = self._ask(program, options)
        if reply.get("status") == _INFEASIBLE and presolve and self._doubtful(program, options):
            reply = self._ask(program, options | {"presolve": False})
        bound = min(goal, model.offset + (_bound(reply, program) - _TOLERANCE) / scale)
        bound = max(bound, model.offset + _least(program) / scale)
        if model.step and math.isfinite(bound):
            steps = math.ceil((bound - model.offset) / model.step - 1e-3)
            bound = model.offset + model.step * steps
        values = reply.get("x")
        if values is not None:
            values = np.where(program.integer, np.rint(values), values) + 0.0
        return Outcome(values, min(bound, cutoff), reply.get("status") in (_SOLVED, _INFEASIBLE))

    def _doubtful(self, program: Program, options: dict[str, Any]) -> bool:
        """Whether "infeasible" may be presolve's error, and not the end of a search to a cutoff."""
        if "objective_bound" not in options:
            return True
        reply = self._ask(program, options | {"objective_bound": math.inf, "node_limit": 0})
        return reply.get("status", _INFEASIBLE) == _INFEASIBLE

    def _ask(self, program: Program, options: dict[str, Any]) -> dict[str, Any]:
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
        # SciPy gives a model that HiGHS rejects the same status.
        return math.inf if "infeasible" in reply["message"] else -math.inf
    if not program.integer.any():
        return reply["fun"] if status == _SOLVED else -math.inf
    bound = reply.get("mip_dual_bound")
    return bound if bound is not None and math.isfinite(bound) else -math.inf


def _least(program: Program) -> float:
    """The lowest objective that the variables' own ranges allow."""
    priced = program.cost != 0
    cheapest = np.where(program.cost > 0, program.lower, program.upper)
    return float(program.cost[priced] @ cheapest[priced])


def _fix_dear(program: Program, cutoff: float) -> Program:
    """Fix at zero each integer that alone costs more than the cutoff, to narrow the costs."""
    cost, least = program.cost, _least(program)
    if not math.isfinite(least) or cutoff == math.inf:
        return program
    dear = program.integer & (program.lower == 0) & (cost > 2 * max(cutoff - least, 0))
    return program._replace(cost=np.where(dear, 0, cost), upper=np.where(dear, 0, program.upper))


def _objective_scale(program: Program, model: Model, cutoff: float) -> float:
    """The factor that makes HiGHS's absolute tolerances negligible beside the optimum."""
    if model.step:
        return 1 / model.step
    largest = float(np.abs(program.cost).max())
    size = abs(cutoff) if 0 < abs(cutoff) < math.inf else largest or 1.0
    return float(_power_of_two(min(_SCALED_OBJECTIVE / size, _LARGEST_COST / (largest or size))))


def _scale_rows(program: Program) -> Program:
    """Centre each row's entries on 1: HiGHS drops those below 1e-9, and tolerates 1e-7."""
    size = np.abs(program.entry)
    largest, least = np.zeros(len(program.row_lower)), np.full(len(program.row_lower), np.inf)
    np.maximum.at(largest, program.row, size)
    np.minimum.at(least, program.row, np.where(size > 0, size, np.inf))
    used = largest > 0
    factor = np.ones(len(largest))
    spread = np.minimum(largest[used] / least[used], 1e12)
    factor[used] = _power_of_two(np.sqrt(spread) / largest[used])
    return program._replace(
        entry=program.entry * factor[program.row],
        row_lower=program.row_lower * factor,
        row_upper=program.row_upper * factor,
    )


def _power_of_two(factor: Any) -> Any:
    """The nearest factor that scales without rounding."""
    return np.exp2(np.rint(np.log2(factor)))
