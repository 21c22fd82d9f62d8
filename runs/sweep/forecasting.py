"""`forecast`: check a study and say how long it will take, without running it."""

import math
import os
import pickle
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean

from metaheur.run import Progress
from runs.sweep.definition.study import StudyLike, as_study
from runs.sweep.folder import Folder
from runs.sweep.plan import Plan
from runs.sweep.rows import Row
from runs.sweep.running import check_room, count_jobs, stored_outcomes
from runs.sweep.workers.worker import Task

_TRIALS = 3
"""How many runs of an engine are tried, to even out its problems. Chosen by judgement."""
_TRIAL_SECONDS = 0.3
"""How long a heuristic's pace is watched: some fifteen slices of its loop."""
_PROOF_SECONDS = 2.0
"""How long an exact engine gets to finish its proof. Chosen by judgement."""
_LONGEST_TRIAL_SECONDS = 5.0
"""The most that a trial may take, set-up included, so that a dry run stays short."""
_EXACT_ENGINES = ("milp", "bnb")
"""Their time limits are often far above what they need."""


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """The size of a study.

    Attributes
    ----------
    runs
        How many runs it has.
    stored
        How many of them the folder holds already.
    jobs
        How many processes the time is for.
    seconds
        About how long the rest will take, compilation not counted.
    """

    runs: int
    stored: int
    jobs: int
    seconds: float


def forecast(
    study: StudyLike,
    out: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    retry_failed: bool = False,
) -> Forecast:
    """Check a study and estimate its time. Nothing is written.

    Runs are timed from those stored in `out`. Failing that, a heuristic under a time limit counts
    in full, and other engines get a few short trials.

    Parameters
    ----------
    study
        A `Study`, a study file, or the name of a shipped study.
    out
        The folder of an earlier sweep, if there is one.
    jobs
        How many processes the sweep would use; by default one per core.
    retry_failed
        Whether runs that failed count as still to be made.

    Returns
    -------
    Forecast
        The number of runs and the time that they will take.

    Raises
    ------
    InputError
        If the study is faulty.
    """
    jobs, plan = count_jobs(jobs), Plan(as_study(study))
    outcomes = {} if out is None else stored_outcomes(plan, Folder(out), retry_failed)
    work = plan.prepare(cell for cell in plan.distinct.values() if cell.digest not in outcomes)
    check_room(work.tasks, jobs)
    alike = defaultdict(list)
    for task in work.tasks:
        alike[_sort(plan, task.digest)].append(task)
    known = _known_seconds(plan, outcomes)
    each = {sort: known.get(sort) or _try_out(plan, tasks) for sort, tasks in alike.items()}
    total = sum(each[sort] * len(tasks) / (jobs // tasks[0].jobs) for sort, tasks in alike.items())
    seconds = max([total, *each.values()])
    return Forecast(runs=len(plan.distinct), stored=len(outcomes), jobs=jobs, seconds=seconds)


def _sort(plan: Plan, digest: str) -> tuple[str, str]:
    """Runs of one engine under the same limits are timed together."""
    contender = plan.distinct[digest].contender
    return contender.name, repr(contender.limits)


def _known_seconds(plan: Plan, outcomes: Mapping[str, Row]) -> dict[tuple[str, str], float]:
    times = defaultdict(list)
    for digest, outcome in outcomes.items():
        if outcome["seconds"] is not None:
            times[_sort(plan, digest)].append(outcome["seconds"])
    return {sort: fmean(seconds) for sort, seconds in times.items()}


def _try_out(plan: Plan, tasks: list[Task]) -> float:
    may_prove = plan.distinct[tasks[0].digest].contender.kind in _EXACT_ENGINES
    if "evaluations" not in tasks[0].limits and not may_prove:
        return tasks[0].limits["time_limit"]
    tasks = [task for task in tasks if task.seed == tasks[0].seed]
    picks = {(2 * i + 1) * len(tasks) // (2 * _TRIALS) for i in range(_TRIALS)}
    return fmean(_trial(tasks[i], _PROOF_SECONDS if may_prove else _TRIAL_SECONDS) for i in picks)


def _trial(task: Task, seconds: float) -> float:
    """The time of a run, judging by its set-up and the `seconds` after that."""
    from metaheur.solving import solve

    problem, engine = pickle.loads(task.problem), pickle.loads(task.engine)
    evaluations, limit = task.limits.get("evaluations"), task.limits.get("time_limit", math.inf)
    seen: list[Progress] = []

    def has_pace(now: Progress) -> bool:
        # Set-up can take as long as thousands of evaluations, so the pace counts from its end.
        if now.evaluations > (seen[-1].evaluations if seen else 0):
            seen.append(now)
        return len(seen) > 3 and seen[-1].seconds - seen[1].seconds >= seconds

    longest = min(limit, _LONGEST_TRIAL_SECONDS)
    try:
        result = solve(
            problem,
            engine,
            evaluations=evaluations,
            time_limit=longest,
            callback=has_pace,
            jobs=task.jobs,
        )
    except Exception:  # the sweep will record it, and go on
        return min(seconds, limit)
    if result.stopped == "interrupt":
        raise KeyboardInterrupt
    if result.stopped not in ("time", "callback"):
        return result.seconds
    if evaluations is None:
        return limit
    pace = result.seconds / max(result.evaluations, 1)
    if len(seen) > 3:
        pace = (seen[-1].seconds - seen[1].seconds) / (seen[-1].evaluations - seen[1].evaluations)
    return min(limit, result.seconds + pace * (evaluations - result.evaluations))
