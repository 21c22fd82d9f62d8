"""The `milp` engine of the backup problem."""

from dataclasses import dataclass

import numpy as np

from metaheur.engines.milp import MILP
from metaheur.errors import InputError, check_choice, check_count
from metaheur.mip.linear import Formulation
from metaheur.run import Run
from problems.backup.formulations import Cuts, FixedGamma, Robust, UnitLoads, staircases
from problems.backup.model.instance import instance_of


@dataclass(frozen=True, kw_only=True)
class BackupMILP(MILP):
    """Solve the tightest integer program that fits, or the `model` named.

    `unit` needs equal loads, `robust` is formulation (39), and `cuts` takes any problem.
    `gamma` chooses formulation (30), in which every backup link covers so many failures.
    """

    model: str = "auto"
    gamma: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("milp.model", self.model, ("auto", "unit", "robust", "cuts"))
        if self.gamma is not None:
            check_count("milp.gamma", self.gamma, 1)
            if self.model not in ("auto", "robust"):
                raise InputError(f"milp.gamma belongs to the robust model, not to {self.model}.")

    def formulate(self, run: Run) -> Formulation:
        instance = instance_of(run)
        if self.gamma is not None:
            return FixedGamma(instance, self.gamma)
        stairs = None if self.model == "cuts" else staircases(instance)
        if stairs is None:
            if self.model in ("unit", "robust"):
                raise InputError(
                    f"The {self.model} model needs the robust capacity rule, no risk groups, and "
                    'one failure probability or tail = "series". Use milp.model = "cuts".'
                )
            return Cuts(instance)
        weight, tables = stairs
        alike = np.ptp(instance.law.load) == 0 and (weight == 1).all()
        if self.model == "unit" and not alike:
            raise InputError(
                "The unit model needs equal loads and failure probabilities. "
                'Use milp.model = "robust".'
            )
        if alike and self.model != "robust":
            return UnitLoads(instance, tables)
        return Robust(instance, weight, tables)
