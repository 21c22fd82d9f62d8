"""What it costs to design as if links failed independently."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evaluators.arrays import Estimate
from metaheur.errors import InputError
from metaheur.protocol import Assessment, Design, Engine, Problem
from metaheur.result import Result
from metaheur.run import Callback
from metaheur.solving import solve
from problems.base import BUDGET_SLACK, Summary, Table
from problems.network import SECONDS_PER_YEAR
from problems.protection.problem import Protection
from problems.topology.base import TopologyProblem
from problems.topology.summary import duration

_HURRIED_SECONDS = 0.3
"""What is left to do after Ctrl-C takes about this long, so that the program seems to obey."""


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Two designs for one problem: with its failure model, and with the marginals alone."""

    problem: TopologyProblem
    result: Result
    """The design for the real model."""
    independent: Result
    """The design for independent failures, scored as if they were."""
    actual: Estimate
    """The unreliability of that design under the real model."""

    def table(self) -> Table:
        """Table 1 of Barrera, Cancela and Moreno: what each model promises, and what is true."""
        lines = [
            ("independent failures", self.independent, self.actual),
            ("the real model", self.result, _estimate(self.result)),
        ]
        least = min(min(_promised(found), truth.value) or 1.0 for _, found, truth in lines)
        digits = 4 - math.floor(math.log10(least))
        rows: list[list[str | float | None]] = [
            [
                name,
                found.cost,
                _reliability(Estimate(_promised(found)), digits),
                _reliability(truth, digits),
                truth.value,
            ]
            for name, found, truth in lines
        ]
        columns = ("designed for", "cost", "promised reliability", "true reliability")
        return Table("What ignoring dependence costs", (*columns, "true unreliability"), rows)

    def summary(self) -> Summary:
        """The table, the links that differ, and the verdict in words."""
        naive, aware = self.independent.design["links"], self.result.design["links"]
        facts = [
            ("Only if dependence is ignored", ", ".join(e for e in naive if e not in aware)),
            ("Only under the real model", ", ".join(e for e in aware if e not in naive)),
        ]
        return Summary([fact for fact in facts if fact[1]], [self.table()], [self._verdict()])

    def to_dict(self) -> dict[str, Any]:
        """The design for independent failures with its two scores, fit for JSON."""
        return {
            "design": self.independent.design,
            "cost": self.independent.cost,
            "status": self.independent.status,
            "promised_unreliability": _promised(self.independent),
            "unreliability": self.actual.value,
            "interval": self.actual.interval,
        }

    def _verdict(self) -> str:
        allowed, aware = self.problem.max_unreliability, _estimate(self.result)
        if self.independent.design == self.result.design:
            return "Both models lead to the same design; only the promised reliability differs."
        if allowed is not None:
            meets = self.actual.value <= allowed * BUDGET_SLACK
            return (
                f"The design that ignores dependence {'meets' if meets else 'misses'} "
                f"min_reliability, at a cost of {self.independent.cost:,.10g} against "
                f"{self.result.cost:,.10g}."
            )
        if _span(self.actual)[0] <= _span(aware)[1]:
            return "The designs differ, but ignoring dependence is not measurably worse."
        extra = duration((self.actual.value - aware.value) * SECONDS_PER_YEAR)
        return f"Ignoring dependence adds {extra} of downtime a year."


@dataclass(frozen=True, kw_only=True)
class ProtectionComparison:
    """As `Comparison`, for protection: the measure is the loss of traffic in Gbit a year."""

    problem: Protection
    result: Result
    """The design for the real model."""
    independent: Result
    """The design for independent failures, scored as if they were."""
    actual: Estimate
    """The loss of that design under the real model."""
    missed: Sequence[str]
    """The demands whose availability target it then misses."""

    def table(self) -> Table:
        """What each model promises, and what is true."""
        naive, aware = self.independent, self.result
        rows: list[list[str | float | None]] = [
            ["independent failures", naive.cost, _loss(naive).value, self.actual.value],
            ["the real model", aware.cost, _loss(aware).value, _loss(aware).value],
        ]
        columns = ("designed for", "cost", "promised loss (Gbit/year)", "true loss (Gbit/year)")
        return Table("What ignoring dependence costs", columns, rows)

    def summary(self) -> Summary:
        """The table, the backups that differ, and the verdict in words."""
        naive, aware = self.independent.design["backups"], self.result.design["backups"]
        facts = [
            ("Only if dependence is ignored", [name for name in naive if name not in aware]),
            ("Only under the real model", [name for name in aware if name not in naive]),
            ("On another backup route", [k for k in aware if naive.get(k, aware[k]) != aware[k]]),
        ]
        listed = [(label, ", ".join(names)) for label, names in facts if names]
        return Summary(listed, [self.table()], [self._verdict()])

    def to_dict(self) -> dict[str, Any]:
        """The design for independent failures with its two scores, fit for JSON."""
        return {
            "design": self.independent.design,
            "cost": self.independent.cost,
            "status": self.independent.status,
            "promised_loss": _loss(self.independent).value,
            "loss": self.actual.value,
            "interval": self.actual.interval,
            "missed": list(self.missed),
        }

    def _verdict(self) -> str:
        aware = _loss(self.result)
        if self.independent.design == self.result.design:
            return "Both models lead to the same design; only the promised loss differs."
        if self.problem.max_unreliability is not None:
            outcome = f"misses {len(self.missed):,} of" if self.missed else "meets"
            return (
                f"The design that ignores dependence {outcome} the availability targets, at a "
                f"cost of {self.independent.cost:,.10g} against {self.result.cost:,.10g}."
            )
        if _span(self.actual)[0] <= _span(aware)[1]:
            return "The designs differ, but ignoring dependence is not measurably worse."
        return f"Ignoring dependence loses {self.actual.value - aware.value:,.0f} Gbit more a year."


def compare_with_independent(
    problem: Problem,
    engine: Engine | str = "auto",
    *,
    seed: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    target: float | None = None,
    start: Assessment | Design | None = None,
    callback: Callback | None = None,
    jobs: int = 1,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Comparison | ProtectionComparison:
    """Solve `problem` twice, first with independent links of the same failure probabilities.

    Parameters
    ----------
    problem : Reliability, Diameter or Protection
        A problem whose links fail together, through shocks, node failures or the like.
    engine, seed, time_limit, evaluations, callback, jobs
        As for `metaheur.solve`. The limits hold for each of the two runs.
    target, start, checkpoint
        For the real model's run, which under a budget otherwise starts from the first design.

    Returns
    -------
    Comparison or ProtectionComparison
        `result` is the design for the real model, and `independent` the other. `actual` is what
        that other truly gives: its unreliability, or for protection its loss in Gbit a year.
        `table()` sets them side by side.

    Raises
    ------
    InputError
        If the problem's links fail independently.
    InfeasibleError
        If either run finds no design.
    """
    if not isinstance(problem, TopologyProblem | Protection):
        raise InputError(
            f"Links fail independently in a {problem.name} problem, so there is no dependence to "
            "ignore. The comparison is for reliability, diameter and protection problems."
        )
    if not len(problem.failures.shocks.chance) and not len(problem.failures.causes.rate):
        raise InputError(
            "Links fail independently in this problem, so there is no dependence to ignore. "
            "Give it shocks, risk groups, node failures, causes or correlations."
        )
    limits: dict[str, Any] = {"seed": seed, "time_limit": time_limit, "evaluations": evaluations}
    limits |= {"callback": callback, "jobs": jobs}
    twin = problem.ignoring_dependence()
    naive = solve(twin, engine, **limits)
    cut_short = naive.stopped in ("interrupt", "callback")
    if cut_short:
        limits["time_limit"] = _HURRIED_SECONDS
    if start is None and problem.max_unreliability is None:
        start = naive
    result = solve(problem, engine, target=target, start=start, checkpoint=checkpoint, **limits)
    if cut_short:
        result = replace(result, stopped=naive.stopped)
    if isinstance(problem, Protection):
        truth = problem.evaluate(naive.design)
        missed = truth.details.get("targets", {}).get("missed", [])
        return ProtectionComparison(
            problem=problem, result=result, independent=naive, actual=_loss(truth), missed=missed
        )
    actual = _estimate(result)
    if naive.design != result.design:
        actual = problem.unreliability(
            problem.encode(naive.design),
            seed=int(np.random.default_rng([seed, 1]).integers(1 << 31)),
            seconds=_HURRIED_SECONDS if result.stopped == "interrupt" else None,
        )
    return Comparison(problem=problem, result=result, independent=naive, actual=actual)


def _estimate(result: Result) -> Estimate:
    return Estimate(result.details["unreliability"], result.details.get("unreliability_interval"))


def _loss(found: Assessment) -> Estimate:
    """The objective, unless that is the cost of meeting availability targets."""
    details = found.details
    return Estimate(
        details.get("loss", found.objective), details.get("loss_interval", found.interval)
    )


def _promised(result: Result) -> float:
    """The unreliability that the design's own model gave it: its sample's, if it had one."""
    solved = result.details.get("milp", {})
    if result.proved and solved.get("scope") and result.objective == _estimate(result).value:
        return solved["value"]
    return _estimate(result).value


def _span(estimate: Estimate) -> tuple[float, float]:
    return estimate.interval or (estimate.value, estimate.value)


def _reliability(estimate: Estimate, digits: int) -> str:
    low, high = _span(estimate)
    text = f"{1 - estimate.value:.{digits}f}" if digits <= 15 else f"1 - {estimate.value:.4g}"
    return text if estimate.interval is None else f"{text} ± {(high - low) / 2:.2g}"
