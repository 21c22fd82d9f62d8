"""Ending a search: picking among its best designs, and holding them to a reliability target."""

import math
import zlib
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Estimate, Flags
from metaheur.errors import InfeasibleError, NotFoundError
from problems.base import BUDGET_SLACK
from problems.topology.model.scoring import WORK_PER_SECOND, Score

if TYPE_CHECKING:
    from problems.topology.search.search_setup import SearchSetup

_LEAST_WORK = 3e5
"""Steps of an exact method that each finalist gets however short the time: about 10 ms."""
_MOST_KEPT = 1000
"""Scores kept for one problem: far more than a run checks, so that only long use clears them."""
_LARGEST_GROWTH = 10
"""The factor on a design's cost past which growing it gives way to building everything."""


def best_of(
    setup: "SearchSetup", finalists: Sequence[Flags], rng: Generator, seconds: float | None
) -> int:
    """The index of the finalist that is best by exact scores, or else on one fresh sample."""
    problem = setup.problem
    if problem.max_unreliability is not None:
        return _cheapest_sound(setup, finalists, rng, seconds)
    each = seconds and seconds / len(finalists)
    work, seed = max(_LEAST_WORK, WORK_PER_SECOND * (each or 0.5)), int(rng.integers(1 << 31))
    values = []
    for built in finalists:
        value = problem.exact_unreliability(problem.failures, built, built, work)
        if value is None and not setup.is_sampled:
            return 0  # the search's own estimate is finer than a quick sample
        if value is None:
            value = problem.unreliability(built, method="importance", seed=seed, seconds=each).value
        values.append(value)
    return int(np.argmin(values))


def _cheapest_sound(
    setup: "SearchSetup", finalists: Sequence[Flags], rng: Generator, seconds: float | None
) -> int:
    """The cheapest finalist that meets the target, unless mending the first costs less."""
    most, each = setup.problem.max_unreliability, seconds and seconds / 4
    assert most is not None
    try:
        mended = setup.cost(confirm(setup, finalists[0], rng, each)[0])
    except InfeasibleError:
        mended = math.inf
    for index in sorted(range(1, len(finalists)), key=lambda i: setup.cost(finalists[i])):
        built = finalists[index]
        if setup.cost(built) < mended and meets(_score(setup, built, rng, each).estimate, most):
            return index
    return 0


def confirm(
    setup: "SearchSetup", built: Flags, rng: Generator, seconds: float | None
) -> tuple[Flags, Score]:
    """Score a design. If it was steered by an estimate and misses the target, buy a little more."""
    most, growth = setup.problem.max_unreliability, 0.01
    while True:
        score = _score(setup, built, rng, seconds)
        if most is None or meets(score.estimate, most):
            return built, score
        if np.array_equal(built, setup.everything):
            if setup.fullest_is_best:
                raise out_of_reach(score.estimate, most)
            raise NotFoundError(
                "No design that meets min_reliability was found, though one may exist. Allow more "
                "time or evaluations, or lower it."
            )
        grown = built
        while np.array_equal(grown, built) and growth < _LARGEST_GROWTH:
            grown = setup.fitted(built, setup.cost(built) * (1 + growth))
            growth *= 2
        built = grown if growth < _LARGEST_GROWTH else setup.everything
        seconds = seconds and seconds / 2


def _score(setup: "SearchSetup", built: Flags, rng: Generator, seconds: float | None) -> Score:
    if setup.problem.max_unreliability is None:
        return setup.problem.scorer.score(built, seed=int(rng.integers(1 << 31)), seconds=seconds)
    return check_target(setup, built, seconds, is_last_hope=np.array_equal(built, setup.everything))


def check_target(
    setup: "SearchSetup", built: Flags, seconds: float | None, *, is_last_hope: bool = False
) -> Score:
    """A design's score, without hurry if a hurried one cannot tell whether it meets the target.

    Scores are kept, so a design that has passed once, such as a start, never fails a second draw.
    """
    problem, most, known = setup.problem, setup.problem.max_unreliability, setup.checked
    assert most is not None
    full, hurried = (built.tobytes(), True), (built.tobytes(), False)
    key = hurried if seconds and full not in known else full
    if key not in known:
        if len(known) >= _MOST_KEPT:
            known.clear()
        known[key] = problem.scorer.score(built, seed=zlib.crc32(key[0]), seconds=seconds)
    score = known[key]
    value, interval, _ = score.estimate
    if key == hurried and interval and not meets(score.estimate, most):
        is_vague = value <= most and (interval[1] > 2 * value or setup.scores_exactly)
        if is_vague or (is_last_hope and interval[0] <= most):
            return check_target(setup, built, None)
    return score


def out_of_reach(best: Estimate, most: float) -> InfeasibleError:
    """The refusal of a target that even all links together miss."""
    lost = best.interval[1] if best.interval else best.value
    digits = min(15, 3 - math.floor(math.log10(max(lost, 1e-300))))
    within_reach = math.floor((1 - lost) * 10**digits) / 10**digits
    verdict, figure = "is out of reach", f"is {best.value:.6g}"
    if best.interval and best.interval[0] <= most:
        verdict, figure = "cannot be confirmed by sampling", f"may be up to {lost:.6g}"
    elif best.interval:
        verdict = "seems out of reach"
        figure = "is between {:.6g} and {:.6g}, by a 95% interval".format(*best.interval)
    return (NotFoundError if best.interval else InfeasibleError)(
        f"min_reliability {verdict}: with every link built the unreliability {figure}. "
        f"Lower it to {within_reach:.{digits}f}, or add candidate links."
    )


def meets(estimate: Estimate, most: float) -> bool:
    """Whether an unreliability is within a target, at the top of its interval if it has one."""
    worst = estimate.interval[1] if estimate.interval else estimate.value
    return worst <= most * BUDGET_SLACK
