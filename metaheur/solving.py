"""`solve`: run an engine on a problem, then score its answer truly."""

import dataclasses
import math
import os
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from metaheur.errors import (
    InputError,
    NotFoundError,
    check_count,
    check_number,
    name_of,
    quoted,
    raising_deferred,
)
from metaheur.jobs.compiling_ahead import compiling_ahead
from metaheur.jobs.cores import MOST_JOBS
from metaheur.jobs.leading import search_together
from metaheur.protocol import Assessment, Design, Engine, Problem, Solution
from metaheur.registry import make_engine
from metaheur.result import Result
from metaheur.run import Callback, Run, reaches
from metaheur.running.beginning import Order, begin, new_run
from metaheur.running.checkpoints import check_checkpoint, saving_checkpoints
from metaheur.running.interruptions import Abandoned, compilation_untimed, interruptible

DEFAULT_SECONDS = 10.0
"""The limit of a run that is given none: short enough to wait for."""
_HURRIED_SECONDS = 0.3
"""The time for the final score after Ctrl-C, when somebody is waiting."""


def solve(
    problem: Problem,
    engine: Engine | type[Engine] | str = "auto",
    *,
    seed: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    target: float | None = None,
    start: Assessment | Design | None = None,
    callback: Callback | None = None,
    jobs: int = 1,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Result:
    """Search for a good design, and then score it truly.

    The run ends at the first limit that it meets, with a proof, or on Ctrl-C.

    Parameters
    ----------
    problem : Problem
        What to solve, such as `problems.Reliability` or a `BitProblem`.
    engine : str or Engine, default "auto"
        "auto", "ga", "grasp", "tabu", "sa", one of the problem's own engines, or an object with
        parameters such as ``GA(population=30)``.
    seed : int, default 1
        The same seed, `evaluations` and `jobs` give the same design.
    time_limit : float, optional
        Seconds, without compilation. With no limit of either kind, 10.
    evaluations : int, optional
        The most moves and whole solutions to score, by all jobs together.
    target : float, optional
        Stop at an objective this good, in the problem's own unit and sign.
    start : Result or dict, optional
        A feasible design to begin from. The answer is never worse.
    callback : callable, optional
        Called about twenty times a second with a `Progress`. It returns True to stop the run.
    jobs : int, default 1
        How many searches to run at once. They exchange their best designs. All but one run in
        other processes, each on its own copy of the problem, so give at most one for each core.
    checkpoint : str or path, optional
        A file in which to save the best design about every half minute, as a result whose
        `stopped` is "running". If the run is killed, `Result.load` makes a `start` of it.

    Returns
    -------
    Result
        The best design, with an objective that is exact or has a 95% interval.

    Raises
    ------
    InputError
        If an argument is bad, or `start` is infeasible.
    InfeasibleError
        If no feasible design exists, or none was found within the limits.
    """
    _check_problem(problem)
    sign = -1 if problem.is_maximized else 1
    seed = check_count("seed", seed)
    if time_limit is not None:
        time_limit = check_number("time_limit", time_limit, 1e-3)
    elif evaluations is None:
        time_limit = DEFAULT_SECONDS
    engine = _as_engine(engine, problem)
    jobs = check_count("jobs", jobs, 1, MOST_JOBS)
    check_checkpoint(checkpoint)
    order = Order(
        problem,
        seed,
        seconds=time_limit or math.inf,
        evaluations=math.inf if evaluations is None else check_count("evaluations", evaluations, 1),
        target=-math.inf if target is None else sign * check_number("target", target),
    )
    run, scoring_rng = new_run(order, callback)
    describe = partial(_result, run, engine, jobs)
    with compilation_untimed(run), compiling_ahead(run), interruptible(run), raising_deferred():
        reserve = problem.scoring_seconds(time_limit) if time_limit else 0.0
        run.reserve(reserve)
        first = begin(run, start.design if isinstance(start, Assessment) else start)
        with suppress(Abandoned), saving_checkpoints(run, checkpoint, describe):
            if jobs == 1:
                engine.search(run)
            else:
                search_together(run, engine, order, jobs)
        stopped = _reason(run)
        # With an evaluation budget the score must be repeatable too, so it ignores the clock.
        seconds = None
        if stopped == "interrupt":
            seconds = _HURRIED_SECONDS
        elif time_limit and (evaluations is None or stopped == "time"):
            left = time_limit - run.seconds
            seconds = max(min(left, reserve) if reserve else left, 0.5 * reserve)
        assessment = _conclude(run, first, scoring_rng, seconds)
        result = describe(assessment, stopped)
    run.memo.clear()  # it refers back to the run, which would keep the search state alive
    return result


def _result(run: Run, engine: Engine, jobs: int, assessment: Assessment, stopped: str) -> Result:
    problem, bound = run.problem, run.bound
    optimal = (
        bound is not None and assessment.interval is None and reaches(assessment.objective, bound)
    )
    result = Result(
        objective=assessment.objective,
        design=assessment.design,
        interval=assessment.interval,
        cost=assessment.cost,
        details=assessment.details | run.details,
        problem=problem.name,
        engine=engine.name,
        seed=run.seed,
        status="optimal" if optimal else "feasible",
        bound=assessment.objective if optimal else bound,
        proved=run.proved,
        seconds=run.seconds,
        evaluations=run._made_by_all,
        stopped=stopped,
        parameters=_parameters(engine),
        trace=run.trace,
        jobs=jobs,
    )
    return _negated(result) if problem.is_maximized else result


def _check_problem(problem: Any) -> None:
    if isinstance(problem, type):
        fix = f"make one first, as in solve({problem.__name__}(...))"
    elif isinstance(problem, Problem):
        return
    elif isinstance(problem, str | os.PathLike):
        fix = "read a problem file first, as in solve(problems.load_problem(path))"
    elif callable(problem):
        name = getattr(problem, "__name__", "").strip("<>").replace("lambda", "") or "function"
        fix = (
            f"say what arrays the function takes, as in solve(BitProblem({name}, size)), or with "
            f"IntegerProblem({name}, lower, upper) or PermutationProblem({name}, size)"
        )
    else:
        fix = 'give one such as problems.Reliability(network, budget="60%") or a BitProblem'
    raise InputError(f"solve needs a problem, not {quoted(problem)}; {fix}.")


def _as_engine(engine: Any, problem: Problem) -> Engine:
    if isinstance(engine, str):
        return make_engine(engine, problem)
    if isinstance(engine, type) and issubclass(engine, Engine):
        return engine()
    if not callable(getattr(engine, "search", None)):
        raise InputError(
            f'engine is {quoted(engine)}; give a name such as "ga", or an object such as GA().'
        )
    return engine


def _parameters(engine: Any) -> dict[str, Any]:
    """The engine's fields, with each function given by its name so that they suit JSON."""

    def named(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        return {key: name_of(value) if callable(value) else value for key, value in pairs}

    is_dataclass = dataclasses.is_dataclass(engine)
    return dataclasses.asdict(engine, dict_factory=named) if is_dataclass else {}


def _negated(result: Result) -> Result:
    """A result in the sign of a user who maximises. Subtracting from 0 never gives -0.0."""
    return dataclasses.replace(
        result,
        maximize=True,
        objective=0 - result.objective,
        interval=result.interval and (0 - result.interval[1], 0 - result.interval[0]),
        bound=None if result.bound is None else 0 - result.bound,
        trace=[(seconds, count, 0 - value) for seconds, count, value in result.trace],
    )


def _reason(run: Run) -> str:
    if run.going():
        return "finished"
    return run.stopped or ("time" if run.evaluations_left else "evaluations")


def _conclude(
    run: Run, first: Solution | None, rng: np.random.Generator, seconds: float | None
) -> Assessment:
    finalists = run.finalists()
    if not finalists:
        if run.stopped == "interrupt":
            raise KeyboardInterrupt
        raise NotFoundError(
            "No feasible design was found within the limits. Allow more time or evaluations."
        )
    if first is not None and not any(np.array_equal(first, other) for other in finalists):
        finalists.append(first)
    began = run.seconds
    chosen = run.problem.choose(finalists, rng, seconds and 0.4 * seconds)
    left = seconds and max(0.3 * seconds, seconds - (run.seconds - began))
    if chosen:  # what was proved was proved of the first
        run.proved = None
    found = run.problem.assess(finalists[chosen], rng, left)
    return found if chosen else run.problem._confirm(finalists[0], found, run.best_objective)
