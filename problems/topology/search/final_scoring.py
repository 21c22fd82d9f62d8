"""Ending a search: picking among its best designs, and holding them to a reliability target."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Estimate, Flags
from metaheur.errors import InfeasibleError
from problems.base import BUDGET_SLACK
from problems.topology.model.scoring import WORK_PER_SECOND, Score

if TYPE_CHECKING:
    from problems.topology.search.search_setup import SearchSetup

_LEAST_WORK = 3e5
_LARGEST_GROWTH = 10


def best_of(
    setup: "SearchSetup", finalists: Sequence[Flags], rng: Generator, seconds: float | None
) -> int:
    """The index of the finalist that is best by exact scores, or else on one fresh sample."""
    problem = setup.problem
    each = seconds and seconds / len(finalists)
    work, seed = max(_LEAST_WORK, WORK_PER_SECOND * (each or 0.5)), int(rng.integers(1 << 31))
    scores = []
    for built in finalists:
        value = problem.exact_unreliability(problem.failures, built, built, work)
        if value is not None:
            scores.append(Estimate(value))
        elif setup.is_sampled:
            scores.append(
                problem.unreliability(built, method="importance", seed=seed, seconds=each)
            )
        else:
            return 0  # the search's own estimate is finer than a quick sample
    if problem.max_unreliability is None:
        return int(np.argmin([score.value for score in scores]))
    sound = [i for i, score in enumerate(scores) if _meets(score, problem.max_unreliability)]
    return min(sound, key=lambda i: setup.cost(finalists[i]), default=0)


def confirm(
    setup: "SearchSetup", built: Flags, rng: Generator, seconds: float | None
) -> tuple[Flags, Score]:
    """Score a design. If it was steered by an estimate and misses the target, buy a little more."""
    problem, most, growth = setup.problem, setup.problem.max_unreliability, 0.01
    while True:
        score = problem.scorer.score(built, seed=int(rng.integers(1 << 31)), seconds=seconds)
        if most is None or _meets(score.estimate, most):
            return built, score
        value, interval, _ = score.estimate
        if seconds and value <= most and interval and interval[1] > 2 * value:
            seconds = None  # too hurried to tell, and more links would not help with that
            continue
        if np.array_equal(built, setup.everything):
            raise out_of_reach(score.estimate, most)
        grown = built
        while np.array_equal(grown, built) and growth < _LARGEST_GROWTH:
            grown = setup.fitted(built, setup.cost(built) * (1 + growth))
            growth *= 2
        built = grown if growth < _LARGEST_GROWTH else setup.everything
        seconds = seconds and seconds / 2


def out_of_reach(best: Estimate, most: float) -> InfeasibleError:
    """The refusal of a target that even all links together miss."""
    lost = best.interval[1] if best.interval else best.value
    digits = min(15, 3 - math.floor(math.log10(max(lost, 1e-300))))
    within_reach = math.floor((1 - lost) * 10**digits) / 10**digits
    verdict, figure = "is out of reach", f"is {best.value:.6g}"
    if best.interval and best.interval[0] <= most:
        verdict, figure = "cannot be confirmed by sampling", f"may be up to {lost:.6g}"
    return InfeasibleError(
        f"min_reliability {verdict}: with every link built the unreliability {figure}. "
        f"Lower it to {within_reach:.{digits}f}, or add candidate links."
    )


def _meets(estimate: Estimate, most: float) -> bool:
    worst = estimate.interval[1] if estimate.interval else estimate.value
    return worst <= most * BUDGET_SLACK
