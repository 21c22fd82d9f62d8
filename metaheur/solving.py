"""`solve`: run an engine on a problem, then score its answer truly."""

import dataclasses
import math
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numba.core import event

from metaheur.errors import (
    InputError,
    NotFoundError,
    check_count,
    check_number,
    name_of,
    quoted,
    raising_deferred,
)
from metaheur.protocol import Assessment, Design, Engine, Problem, Solution
from metaheur.registry import make_engine
from metaheur.result import Result
from metaheur.run import Callback, Run, reaches
from metaheur.walker import Walker

DEFAULT_SECONDS = 10.0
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
        The same seed and `evaluations` give the same design.
    time_limit : float, optional
        Seconds, without compilation. With no limit of either kind, 10.
    evaluations : int, optional
        The most moves and whole solutions to score.
    target : float, optional
        Stop at an objective this good, in the problem's own unit and sign.
    start : Result or dict, optional
        A feasible design to begin from. The answer is never worse.
    callback : callable, optional
        Called about twenty times a second with a `Progress`. It returns True to stop the run.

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
    search_rng, scoring_rng = np.random.default_rng(seed).spawn(2)
    run = Run(
        problem,
        search_rng,
        seed=seed,
        seconds=time_limit or math.inf,
        evaluations=math.inf if evaluations is None else check_count("evaluations", evaluations, 1),
        target=-math.inf if target is None else sign * check_number("target", target),
        callback=callback,
    )
    with _compilation_untimed(run), _interruptible(run), raising_deferred():
        reserve = problem.scoring_seconds(time_limit) if time_limit else 0.0
        run.reserve(reserve)
        first = _begin(run, start)
        with suppress(_Abandoned):
            engine.search(run)
        stopped = _reason(run)
        # With an evaluation budget the score must be repeatable too, so it ignores the clock.
        seconds = None
        if stopped == "interrupt":
            seconds = _HURRIED_SECONDS
        elif time_limit and (evaluations is None or stopped == "time"):
            left = time_limit - run.seconds
            seconds = max(min(left, reserve) if reserve else left, 0.5 * reserve)
        assessment = _conclude(run, first, scoring_rng, seconds)
        used = run.seconds
    run.memo.clear()  # it refers back to the run, which would keep the search state alive
    bound = run.bound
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
        seed=seed,
        status="optimal" if optimal else "feasible",
        bound=assessment.objective if optimal else bound,
        proved=run.proved,
        seconds=used,
        evaluations=run.evaluations,
        stopped=stopped,
        parameters=_parameters(engine),
        trace=run.trace,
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


def _begin(run: Run, start: Assessment | Design | None) -> Solution | None:
    bound = run.problem.lower_bound()
    if bound is not None:
        run.prove(bound)
    design = start.design if isinstance(start, Assessment) else start
    solution = None if design is None else run.problem.encode(design)
    run.problem._prepare_run(run, solution)
    if solution is None:
        return None
    is_vouched_for = any(np.array_equal(solution, known) for known in run.finalists())
    if Walker.of(run).load(solution).objective == math.inf and not is_vouched_for:
        raise InputError(
            "The starting design breaks this problem's constraints, such as its budget. "
            "Start from one that meets them, or from none."
        )
    return solution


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


class _Abandoned(KeyboardInterrupt):
    """Ctrl-C during a compilation, which is too slow to wait for."""


class _Listener(event.Listener):
    def __init__(self, run: Run) -> None:
        self.run = run
        self.thread = threading.current_thread()

    def on_start(self, happening: Any) -> None:
        if threading.current_thread() is not self.thread:
            return
        if happening.kind == "numba:compile":
            self.run.report(compiling=True)
        else:
            self.run.pause()

    def on_end(self, happening: Any) -> None:
        if threading.current_thread() is self.thread and happening.kind != "numba:compile":
            self.run.resume()


@contextmanager
def _compilation_untimed(run: Run) -> Iterator[None]:
    # Numba holds its lock both to compile and to load from the cache.
    listener = _Listener(run)
    with (
        event.install_listener("numba:compiler_lock", listener),
        event.install_listener("numba:compile", listener),
    ):
        yield


@contextmanager
def _interruptible(run: Run) -> Iterator[None]:
    """Turn the first Ctrl-C into a stop, unless the caller handles that signal itself."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return

    def stop(number: int, frame: Any) -> None:
        if run.stopped == "interrupt":
            raise KeyboardInterrupt
        run.stopped = "interrupt"
        if run.paused:
            raise _Abandoned

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
