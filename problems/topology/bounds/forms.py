"""What the relaxation is asked in the two forms: the least charge, or the least cost."""

import math
from abc import ABC, abstractmethod

import numpy as np

from evaluators.arrays import Flags, Floats
from metaheur.mip.scaling import common_step
from problems.base import BUDGET_SLACK
from problems.topology.bounds.certificate import Inequality, Verdict, least_charge, least_cost
from problems.topology.bounds.charges import Charges
from problems.topology.model.instance import TopologyInstance

_EXACT_WORK = 3e5
"""Steps that the exact score of one design may take: about 10 ms."""
_ROUNDING = 1e-12
"""The share allowed for the rounding of a sum of costs."""
_DAMPING = 0.98
"""The least share of itself that the budget keeps in one step towards the bound on the cost."""


class Form(ABC):
    """A problem's objective in the relaxation's terms. A *level* is the `least` of a `Verdict`."""

    budget: float
    """The budget under which to solve the relaxation next."""

    def __init__(self, problem: TopologyInstance, unreliability: float) -> None:
        """`unreliability` is about that of the designs that matter."""
        self.problem, self.charges = problem, Charges(problem.graph, problem.failures)
        self.unit = self.charges.most_charge(min(unreliability, 1 - 1e-9))
        """The charge that the relaxation counts as 1."""

    def exact_unreliability(self, built: Flags) -> float | None:
        """A design's unreliability, if that is quick to find."""
        return self.problem.exact_unreliability(self.problem.failures, built, built, _EXACT_WORK)

    def is_allowed(self, built: Flags) -> bool:
        """Whether the links are affordable, and hold each alternative that they should."""
        problem = self.problem
        return math.fsum(problem.costs[built > 0]) <= problem.budget * BUDGET_SLACK and all(
            problem.existing[group].any() <= built[group].sum() <= 1
            for group in problem.alternatives.groups
        )

    @abstractmethod
    def judge(self, known: Inequality, lower: Floats, upper: Floats) -> Verdict:
        """The least level of the designs with all links of `lower` and none beyond `upper`."""

    @abstractmethod
    def bound(self, level: float) -> float:
        """The least objective of a design at this level or above."""

    @abstractmethod
    def highest_level(self, objective: float) -> float:
        """A level that no design with a lower objective than this is above."""

    @abstractmethod
    def most_cost(self, objective: float) -> float:
        """A cost that no design with a lower objective than this is above."""

    @abstractmethod
    def score(self, built: Flags) -> float | None:
        """The exact objective of allowed links; infinite if infeasible, None if too hard."""


class BudgetForm(Form):
    """The level is the charge."""

    def __init__(self, problem: TopologyInstance, unreliability: float) -> None:
        super().__init__(problem, unreliability)
        self.budget = min(problem.budget * BUDGET_SLACK, math.fsum(problem.costs)) * (1 + _ROUNDING)

    def judge(self, known: Inequality, lower: Floats, upper: Floats) -> Verdict:
        return least_charge(known, self.problem.costs, self.budget, lower, upper)

    def bound(self, level: float) -> float:
        return self.charges.least_unreliability(level * self.unit)

    def highest_level(self, objective: float) -> float:
        return self.charges.most_charge(objective) / self.unit

    def most_cost(self, objective: float) -> float:
        return self.budget

    def score(self, built: Flags) -> float | None:
        return self.exact_unreliability(built)


class TargetForm(Form):
    """The level is the cost, at which the charge can be 1."""

    def __init__(self, problem: TopologyInstance, target: float, cost: float) -> None:
        """`cost` is that of a design that meets the `target`."""
        self._target = target * BUDGET_SLACK
        super().__init__(problem, self._target)
        self._step = common_step(problem.costs.tolist())
        self.budget = self._dearest = cost

    def judge(self, known: Inequality, lower: Floats, upper: Floats) -> Verdict:
        verdict = least_cost(known, self.problem.costs, 1.0, lower, upper)
        # Newton's method: the best inequality is the one for a budget equal to the bound.
        self.budget = float(np.clip(verdict.least, _DAMPING * self.budget, self._dearest))
        return verdict

    def bound(self, level: float) -> float:
        level = max(level, 0.0)
        if not self._step or level == math.inf:
            return level
        return math.ceil(level * (1 - _ROUNDING) / self._step) * self._step

    def highest_level(self, objective: float) -> float:
        return objective * (1 + _ROUNDING) - self._step

    most_cost = highest_level

    def score(self, built: Flags) -> float | None:
        lost = self.exact_unreliability(built)
        if lost is None:
            return None
        return math.fsum(self.problem.costs[built > 0]) if lost <= self._target else math.inf
