"""The default engine: a sequence of others."""

import math
from dataclasses import dataclass

from metaheur.engines.ga import GA
from metaheur.engines.milp import MILP
from metaheur.engines.sa import SA
from metaheur.errors import TooLargeError
from metaheur.mip.highs_process import SolverProcess
from metaheur.protocol import Engine
from metaheur.run import Run


@dataclass(frozen=True, kw_only=True)
class Auto(Engine):
    """Follow the problem's `plan`, or else anneal and then breed. A proof ends the run.

    It has no parameters. Under an evaluation budget it leaves out the stages that only a clock can
    stop. A stage for which the problem is too large is passed over, and `details["skipped"]` gives
    the reason under the engine's name. A crash of the solver is reported as `MILP` reports it.
    """

    name = "auto"

    def search(self, run: Run) -> None:
        """Give each stage in turn its share of what is left of `run`.

        Parameters
        ----------
        run
            The run: its problem, its limits, and the best solutions so far.
        """
        plan = run.problem.plan() or ((SA(), 0.5), (GA(), 1.0))
        if run.evaluations_left == math.inf and any(isinstance(e, MILP) for e, _ in plan):
            with run.untimed():  # its process imports SciPy while the first stages load and run
                SolverProcess.borrow().release()
        for engine, share in plan:
            # A stage that only a clock can stop would spoil a repeatable run.
            if engine.needs_clock and run.evaluations_left < math.inf:
                continue
            if run.best is not None and not run.going():
                return
            with run.stage(share):
                try:
                    engine.search(run)
                except TooLargeError as error:
                    run.details.setdefault("skipped", {})[engine.name] = str(error)
