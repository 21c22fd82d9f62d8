"""How much to invest, and when: risk curves, cost-benefit analysis and budget schedules."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, cast

from metaheur.errors import InputError, check_number
from metaheur.protocol import Engine
from metaheur.result import Result
from metaheur.run import Callback
from metaheur.solving import solve
from problems.analysis.curve import Curve, search_options, solve_curve
from problems.analysis.limits import amounts
from problems.base import Table
from problems.protection.describing import LOSS
from problems.protection.problem import Protection

RHYTHMS = {"Annual": 1, "Half-yearly": 2, "Quarterly": 4}
_DEFAULT_STEPS = 20
"""The steps of a default risk curve: 5% each, which places the best budget closely enough."""


@dataclass(frozen=True, kw_only=True)
class CostBenefit:
    """What each budget of a curve earns: the price of the traffic saved, less the budget."""

    price: float
    benefits: Sequence[float]
    best_budget: float
    """The budget with the greatest benefit; 0 if none pays."""
    best_benefit: float
    paying: Sequence[tuple[float, float]]
    """The first and last budget of each stretch with a positive benefit."""


@dataclass(frozen=True, kw_only=True)
class RiskCurve:
    """The best design found for each of a rising series of budgets."""

    scheme: str
    baseline: float
    """The loss if nothing is spent."""
    budgets: Sequence[float]
    results: Sequence[Result]

    def cost_benefit(self, price: float) -> CostBenefit:
        """Weigh the budgets, given what one Gbit a year of lost traffic costs."""
        price = check_number("price", price, 0)
        benefits = [
            price * (self.baseline - result.objective) - budget
            for budget, result in zip(self.budgets, self.results, strict=True)
        ]
        points = list(zip(self.budgets, benefits, strict=True))
        stretches = [list(run) for pays, run in groupby(points, lambda p: p[1] > 0) if pays]
        best_budget, best_benefit = max([(0.0, 0.0), *points], key=lambda point: point[1])
        return CostBenefit(
            price=price,
            benefits=benefits,
            best_budget=best_budget,
            best_benefit=best_benefit,
            paying=[(stretch[0][0], stretch[-1][0]) for stretch in stretches],
        )

    def table(self, price: float | None = None) -> Table:
        """One row a budget, with its benefit if there is a price."""
        columns = ["Budget", "Spent", "Protected", LOSS, "Status"]
        rows: list[list[Any]] = [
            [budget, result.cost, len(result.design["backups"]), result.objective, result.status]
            for budget, result in zip(self.budgets, self.results, strict=True)
        ]
        if price is not None:
            columns.append("Benefit")
            for cells, benefit in zip(rows, self.cost_benefit(price).benefits, strict=True):
                cells.append(benefit)
        return Table(f"Risk curve, {self.scheme} protection", columns, rows)


@dataclass(frozen=True, kw_only=True)
class Period:
    """One investment of a schedule. Its result's design holds the earlier backups too."""

    available: float
    """The period's budget, with what earlier ones left."""
    carried: float
    """What is left for the next."""
    result: Result


def risk_curve(
    problem: Protection,
    budgets: Iterable[float | str] | None = None,
    *,
    engine: Engine | str = "auto",
    seed: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    callback: Callback | None = None,
) -> RiskCurve:
    """Find the least loss of traffic at each budget, to weigh against the price of that traffic.

    This is `solve_curve` for protection, with the budgets sorted and the loss of spending nothing.

    Parameters
    ----------
    problem : Protection
        Its own budget is set aside.
    budgets : iterable of float or str, optional
        Amounts, or shares such as "60%". By default 0% to 100% in steps of 5%.
    engine, seed, time_limit, evaluations, callback
        As for `solve_curve`: the limits hold for each budget.

    Returns
    -------
    RiskCurve
        The rising budgets, and a result for each. Its `cost_benefit` says which budgets pay.

    Raises
    ------
    InputError
        If there are no budgets, or one is neither an amount nor a share.
    """
    if budgets is None:
        budgets = [problem.full_cost * step / _DEFAULT_STEPS for step in range(_DEFAULT_STEPS + 1)]
    options = search_options(seed, time_limit, evaluations, callback)
    return as_risk_curve(solve_curve(problem, budgets, engine=engine, **options))


def as_risk_curve(curve: Curve) -> RiskCurve:
    """The curve of a protection problem, from its least budget to its greatest."""
    problem = cast(Protection, curve.problem)
    results = {point.limit: point.result for point in curve.points if point.result}
    return RiskCurve(
        scheme=problem.scheme,
        baseline=problem.with_budget(None).evaluate().objective,
        budgets=sorted(results),
        results=[results[budget] for budget in sorted(results)],
    )


def invest(
    problem: Protection,
    budgets: Iterable[float | str],
    *,
    engine: Engine | str = "auto",
    seed: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    callback: Callback | None = None,
) -> list[Period]:
    """Spend each budget in turn, never moving a backup, and carry what is left forward.

    Parameters
    ----------
    problem : Protection
        Its own budget is set aside.
    budgets : iterable of float or str
        The new money of each period: amounts, or shares such as "25%".
    engine, seed, time_limit, evaluations, callback
        As for `solve_curve`: the limits hold for each period.

    Returns
    -------
    list of Period
        For each period, the money `available`, the money `carried` on, and the `result`.

    Raises
    ------
    InputError
        If there are no budgets, or one is neither an amount nor a share.
    """
    options = search_options(seed, time_limit, evaluations, callback)
    periods: list[Period] = []
    for amount in amounts(problem, budgets):
        if periods:
            amount += periods[-1].carried
            increment = problem.with_protected(periods[-1].result.design, budget=amount)
        else:
            increment = problem.with_budget(amount)
        result = solve(increment, engine, **options)
        if result.stopped == "interrupt":
            raise KeyboardInterrupt  # later periods would build on a design cut short
        carried = max(amount - (result.cost or 0.0), 0.0)
        periods.append(Period(available=amount, carried=carried, result=result))
    return periods


def even_schedules(problem: Protection) -> dict[str, list[float]]:
    """The problem's budget as one annual, two half-yearly and four quarterly budgets."""
    if problem.budget == math.inf:
        raise InputError("There is no budget to spread over the year; give one.")
    return {name: [problem.budget / count] * count for name, count in RHYTHMS.items()}


def schedule_table(schedules: Mapping[str, Sequence[Period]]) -> Table:
    """The loss in each part of the year, for schedules whose periods each fill it evenly."""
    parts = math.lcm(*map(len, schedules.values()))
    word = "Quarter" if parts == 4 else "Period"
    rows: list[tuple[Any, ...]] = []
    for name, periods in schedules.items():
        losses = [periods[part * len(periods) // parts].result.objective for part in range(parts)]
        rows.append((name, *losses, math.fsum(losses) / parts, periods[-1].carried))
    columns = ("Schedule", *(f"{word} {part + 1}" for part in range(parts)), "Mean", "Unspent")
    return Table("Expected loss of traffic after each investment (Gbit/year)", columns, rows)


def spending_table(schedules: Mapping[str, Sequence[Period]]) -> Table:
    """What each period had, spent and newly protected."""
    rows = []
    for name, periods in schedules.items():
        for number, period in enumerate(periods, 1):
            result, before = period.result, set(period.result.details["existing"])
            bought = " ".join(asset for asset in result.design["backups"] if asset not in before)
            money = period.available, result.cost, period.carried
            rows.append((name, number, *money, result.objective, result.status, bought))
    columns = ("Schedule", "Period", "Available", "Spent", "Carried", LOSS, "Status", "Protects")
    return Table("Investments", columns, rows)
