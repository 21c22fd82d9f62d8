"""The default engine: a sequence of others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from metaheur.engines.ga import GA
from metaheur.engines.milp import MILP
from metaheur.engines.sa import SA
from metaheur.errors import TooLargeError
from metaheur.mip.highs_process import SolverProcess
from metaheur.protocol import Engine
from metaheur.run import Run

_MOST_PROVING = 0.9
"""The most of the first job's budget for proofs. They need a good design first, to prune by."""

Plan = Sequence[tuple[Engine, float]]


@dataclass(frozen=True, kw_only=True)
class Auto(Engine):
    """Follow the problem's `plan`, or else anneal and then breed. A proof ends the run.

    It has no parameters. Under an evaluation budget it leaves out the stages that only a clock can
    stop. A stage for which the problem is too large is passed over, and `details["skipped"]` gives
    the reason under the engine's name. A crash of the solver is reported as `MILP` reports it.

    Of several jobs, only the first runs the stages that work towards a proof, and it gives them
    the others' shares too. Every stage begins from the best design of any job.
    """

    name = "auto"

    def search(self, run: Run) -> None:
        """Give each stage in turn its share of what is left of `run`.

        Parameters
        ----------
        run
            The run: its problem, its limits, and the best solutions so far.
        """
        plan = _plan_for(run)
        if any(isinstance(engine, MILP) for engine, _ in plan):
            with run.untimed():  # its process imports SciPy while the first stages load and run
                SolverProcess.borrow().release()
        for engine, share in plan:
            run.exchange(between_stages=True)
            if run.best is not None and not run.going():
                return
            with run.stage(share):
                try:
                    engine.search(run)
                except TooLargeError as error:
                    run.details.setdefault("skipped", {})[engine.name] = str(error)


def _plan_for(run: Run) -> Plan:
    """The stages of this job."""
    plan = run.problem.plan() or ((SA(), 0.5), (GA(), 1.0))
    if run.evaluations_left < math.inf:  # a stage that only a clock can stop would not repeat
        plan = [stage for stage in plan if not stage[0].needs_clock]
    if run._peers.jobs == 1:
        return plan
    if not plan or plan[-1][0].proves:
        plan = [*plan, (SA(), 1.0)]
    if run._peers.job:
        return [stage for stage in plan if not stage[0].proves]
    return _favouring_proofs(plan, run._peers.jobs)


def _favouring_proofs(plan: Plan, jobs: int) -> Plan:
    """The first job's stages, in which the proofs get the time that all jobs would give them."""
    parts, left = [], 1.0
    for _, share in plan:
        parts.append(share * left)
        left -= parts[-1]
    proving = sum(part for part, (engine, _) in zip(parts, plan, strict=True) if engine.proves)
    if not 0 < proving < _MOST_PROVING:
        return plan
    wanted = min(jobs * proving, _MOST_PROVING)
    stages, left = [], 1.0
    for part, (engine, share) in zip(parts, plan, strict=True):
        part *= wanted / proving if engine.proves else (1 - wanted) / (1 - proving)
        stages.append((engine, part / left if share < 1 and part < left else share))
        left -= part
    return stages
