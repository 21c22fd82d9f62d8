"""Several samples solved apart, and what they say together about the true optimum."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from evaluators.arrays import Estimate, Flags
from metaheur.engines.milp import Attempt
from metaheur.mip.highs import Solver
from metaheur.run import Run
from problems.topology.exact.saa_formulation import ScenarioFormulation

_SCORING_SHARE = 0.1
"""The share of the budget that is kept for scoring the samples' designs. Not measured."""


def replicate(
    solver: Solver, formulate: Callable[[int], ScenarioFormulation], count: int, *, presolve: bool
) -> None:
    """Solve `count` samples, answer with the truly best design, and bound its gap."""
    run = solver.run
    with run.untimed():
        import scipy.special  # noqa: F401
    seeds = [run.seed, *run.rng.integers(1 << 31, size=count - 1).tolist()]
    designs, records = run.finalists()[:1], []
    formulation = None
    with run.stage(1 - _SCORING_SHARE):
        for done, seed in enumerate(seeds):
            if done and not run.going():
                break
            with run.stage(1 / (count - done)):
                formulation = formulate(seed)
                attempt = Attempt(formulation, solver, presolve=presolve)
                attempt.solve(designs)
            records.append(_record(attempt, seed))
            if attempt.best is not None:
                records[-1]["design"] = _place(attempt.best, designs)
    assert formulation is not None
    if not designs:
        return
    bounds = [record["bound"] for record in records]
    conclude = _most_reliable if formulation.sampled else _cheapest
    objectives, findings = conclude(formulation, designs, bounds)
    for record in records:
        record["objective"] = objectives[record.pop("design")] if "design" in record else None
    run.details["replications"] = findings | {"samples": formulation.samples, "runs": records}
    if findings:
        run.proved = (
            f"within {findings['gap_bound']:.3g} of the optimum with {findings['confidence']:.1%} "
            f"confidence, from {len(records)} samples of {formulation.samples:,} scenarios"
        )


def mean_lower_bound(values: Sequence[float], confidence: float) -> float:
    """Student's one-sided bound on the mean.

    A sample's optimum is on average below the true one (Mak, Morton and Wood, 1999), so this
    bounds the true optimum too.
    """
    from scipy.special import stdtrit

    error = np.std(values, ddof=1) / math.sqrt(len(values))
    return max(0.0, float(np.mean(values) - stdtrit(len(values) - 1, confidence) * error))


def ranked_lower_bound(costs: Sequence[float], chance: float) -> tuple[float, float]:
    """A bound on the true least cost, with its confidence.

    The true optimum passes each sample with `chance`. The bound is the highest cost that reaches
    95%, or else the lowest.
    """
    from scipy.special import bdtrc

    # The cost of rank k, from 0, is a bound if the optimum passes more than k samples.
    confidence = bdtrc(np.arange(len(costs)), len(costs), chance)
    rank = max(0, int((confidence >= 0.95).sum()) - 1)
    return sorted(costs)[rank], float(confidence[rank])


def _most_reliable(
    formulation: ScenarioFormulation, designs: list[Flags], bounds: list[float]
) -> tuple[list[float], dict[str, Any]]:
    run = formulation.run

    def fresh(design: Flags, seed: int, share: float) -> Estimate:
        seconds = _scoring_seconds(run, share)
        return formulation.problem.unreliability(design, seed=seed, seconds=seconds)

    ranking_seed, final_seed = run.rng.integers(1 << 31, 1 << 32, size=2).tolist()
    left = len(designs) + 2
    estimates = [fresh(design, ranking_seed, 1 / (left - i)) for i, design in enumerate(designs)]
    objectives = [estimate.value for estimate in estimates]
    best = int(np.argmin(objectives))
    chosen = estimates[best]
    if chosen.interval is not None:  # the lowest of several estimates is too low
        chosen = fresh(designs[best], final_seed, 0.5)
    run.insist(designs[best], chosen.value, proved=None)
    if len(bounds) < 2:
        return objectives, {}
    # An interval's upper end fails 2.5% of the time, which leaves 2.5% for the lower bound.
    upper = chosen.value if chosen.interval is None else chosen.interval[1]
    lower = mean_lower_bound(bounds, 0.95 if chosen.interval is None else 0.975)
    return objectives, _findings(lower, upper, 0.95)


def _cheapest(
    formulation: ScenarioFormulation, designs: list[Flags], bounds: list[float]
) -> tuple[list[float], dict[str, Any]]:
    from scipy.special import bdtr

    problem, samples = formulation.problem, formulation.samples
    assert problem.max_unreliability is not None and samples is not None
    allowed = math.floor(samples * problem.max_unreliability)
    lower, confidence = ranked_lower_bound(
        bounds, bdtr(allowed, samples, problem.max_unreliability)
    )
    costs = [float(problem.costs @ design) for design in designs]
    return costs, _findings(lower, min(costs), confidence)


def _findings(lower: float, upper: float, confidence: float) -> dict[str, Any]:
    return {"lower_bound": lower, "gap_bound": max(0.0, upper - lower), "confidence": confidence}


def _record(attempt: Attempt, seed: int) -> dict[str, Any]:
    """An unfinished sample contributes its solver's bound, which keeps the statistics valid."""
    bound = attempt.score if attempt.closed else attempt.bound
    return {
        "seed": seed,
        "value": attempt.score if math.isfinite(attempt.score) else None,
        "bound": max(0.0, bound) if math.isfinite(bound) else 0.0,
        "proved": attempt.closed,
    } | ({"withheld": attempt.withheld} if attempt.withheld and not attempt.closed else {})


def _place(design: Flags, designs: list[Flags]) -> int:
    for place, other in enumerate(designs):
        if np.array_equal(design, other):
            return place
    designs.append(design)
    return len(designs) - 1


def _scoring_seconds(run: Run, share: float) -> float | None:
    if run.stopped == "interrupt":
        return 0.01
    return None if run.evaluations_left < math.inf else max(0.01, share * run.seconds_left)
