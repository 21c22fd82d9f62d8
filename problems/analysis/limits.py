"""The limit that a curve varies, a budget or backup's epsilon, and its default range."""

import copy
import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

from metaheur.errors import InputError
from problems.backup.model.risks import check_probability
from problems.backup.problem import Backup
from problems.base import NetworkProblem
from problems.protection.problem import Protection

_STEPS = 10
"""The steps of a default range of budgets: enough to show its shape in under half a minute."""
_DECADES = 3
"""The powers of ten that a default range of epsilons spans. On NSFNET at a failure probability of
0.075, that reaches from no spare capacity to a backup of its own for every link."""


def limit_name(problem: NetworkProblem) -> str:
    """What a curve of this problem varies: "budget" or "epsilon"."""
    if isinstance(problem, Backup):
        return "epsilon"
    if not hasattr(problem, "with_budget"):
        raise InputError(
            f"A curve needs a network problem with a budget or an epsilon, and {problem!r} has "
            "neither. Give a Reliability, Diameter, Protection or Backup problem."
        )
    return "budget"


def with_limit(problem: Any, limit: float | str) -> NetworkProblem:
    """The same problem with another budget or epsilon."""
    if not isinstance(problem, Backup):
        return problem.with_budget(limit)
    twin, instance = copy.copy(problem), problem.instance
    for name in vars(problem):
        if isinstance(getattr(type(problem), name, None), cached_property):
            delattr(twin, name)
    twin.epsilon = check_probability("epsilon", limit, "the overflow probability that is allowed")
    law = instance.law._replace(epsilon=twin.epsilon / instance.shares)
    twin.instance = replace(instance, law=law)
    return twin


def amounts(problem: NetworkProblem, limits: Iterable[float | str]) -> list[float]:
    """Each limit as a number, once it is known to suit the problem."""
    name = limit_name(problem)
    if (
        isinstance(limits, str)
        or not isinstance(limits, Iterable)
        or not (given := list(limits))
        or None in given
    ):
        example = '[10, 20, "50%"]' if name == "budget" else "[0.001, 0.01]"
        raise InputError(f"{name}s must be a list of one or more, such as {example}.")
    return [getattr(with_limit(problem, limit), name) for limit in given]


def default_limits(problem: Any) -> list[float]:
    """A range over which the design changes, with the problem's own limit if that lies in it."""
    if isinstance(problem, Backup):
        limits, own = _epsilons(problem), problem.epsilon
    elif isinstance(problem, Protection):
        limits, own = _budgets(0.0, problem.full_cost, power=1), problem.budget
    else:  # the first links that close rings buy the most, so the steps start short
        limits, own = _budgets(*problem.budget_range(), power=2), problem.budget
    return sorted({*limits, *([own] if min(limits) < own < max(limits) else [])})


def _budgets(low: float, high: float, *, power: int) -> list[float]:
    """Both ends, and round figures between them."""
    inner = (low + (high - low) * (step / _STEPS) ** power for step in range(1, _STEPS))
    digits = 2 - math.floor(math.log10(high - low)) if high > low else 0
    return [low, *(value for x in inner if low < (value := round(x, digits)) < high), high]


def _epsilons(problem: Backup) -> list[float]:
    """Steps of 1, 3, 10 down from where a link fails so rarely that it needs no backup."""
    instance = problem.instance
    loosest = min(float(instance.marginal.max()) * instance.shares, 0.3) or problem.epsilon
    tightest = min(loosest / 10**_DECADES, problem.epsilon / 10)
    powers = range(math.floor(math.log10(tightest)), 0)
    steps = [float(f"{digit}e{power}") for power in powers for digit in (1, 3)]
    top = min((step for step in steps if step >= loosest), default=steps[-1])
    kept = [step for step in steps if tightest <= step <= top]
    return kept[:: -math.ceil(len(kept) / (_STEPS + 1))]
