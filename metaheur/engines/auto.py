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

_PROVING_SHARE = 0.9
"""What the proofs of a plan get of the first job's budget, while other jobs search. Not tuned."""

Plan = Sequence[tuple[Engine, float]]


@dataclass(frozen=True, kw_only=True)
class Auto(Engine):
    """Follow the problem's `plan`, or else anneal and then breed. A proof ends the run.

    It has no parameters. Under an evaluation budget it leaves out the stages that only a clock can
    stop. A stage for which the problem is too large is passed over, and `details["skipped"]` gives
    the reason under the engine's name. A crash of the solver is reported as `MILP` reports it.

    Of several jobs, the first gives most of its budget to the stages that work towards a proof,
    and the others leave those out. Every stage begins from the best design of any job.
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
    return _favouring_proofs(plan)


def _favouring_proofs(plan: Plan) -> Plan:
    """The proofs keep their proportions, and one that ends early leaves its time to the next."""
    stages = list(plan)
    for place, (engine, share) in enumerate(plan):
        if engine.proves and share:
            to_come = sum(later for other, later in plan[place:] if other.proves)
            stages[place] = engine, max(share, _PROVING_SHARE * share / to_come)
    return stages
