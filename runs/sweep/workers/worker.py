"""One run, as a worker makes it. A task holds all that it needs, so no disk is shared."""

import json
import pickle
import platform
import threading
import traceback
from contextlib import suppress
from dataclasses import astuple, replace
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from metaheur.compilation.cache_lock import compiling_in_turn
from metaheur.errors import InfeasibleError, InputError
from metaheur.protocol import Problem
from metaheur.result import Result, to_json
from runs.sweep.definition.study_folder import StudyFolder, import_from

COMMON_SEED = 2_147_483_629
"""Draws the scenarios that designs are compared on. A search draws from children of its seed."""

_PACKAGES = ("metaheur", "numpy", "scipy", "numba", "deap", "networkx", "joblib")
# Threads would share the interpreter, and spoil each other's time limits and `compiling_in_turn`.
_ONE_AT_A_TIME = threading.Lock()


class Task(NamedTuple):
    """A run to make. The problem and engine are pickled for the journey, and never stored."""

    digest: str
    problem: bytes
    engine: bytes
    seed: int
    limits: dict[str, Any]
    samples: int
    ignore_dependence: bool
    imports: StudyFolder | None = None

    @property
    def jobs(self) -> int:
        """The cores that it keeps busy."""
        return self.limits.get("jobs", 1)


class Outcome(NamedTuple):
    """A task's digest, with what the worker adds to its record."""

    digest: str
    fields: dict[str, Any]


def execute(task: Task) -> Outcome:
    """Make a run. Whatever goes wrong in it becomes part of the outcome."""
    try:
        with _ONE_AT_A_TIME, compiling_in_turn():
            fields = json.loads(to_json(_run(task)))
    except InfeasibleError as error:
        fields = {"status": "infeasible", "error": str(error)}
    except InputError as error:
        fields = {"status": "failed", "error": str(error)}
    except (Exception, SystemExit) as error:
        fields = {
            "status": "failed",
            "error": f"{type(error).__name__}: {error}",
            "traceback": traceback.format_exc(),
        }
    return Outcome(task.digest, fields | {"versions": versions()})


def lost(task: Task) -> Outcome:
    """The outcome of a task that takes its worker down with it."""
    error = "Its worker died, most often for lack of memory."
    return Outcome(task.digest, {"status": "failed", "error": error, "versions": {}})


@cache
def versions() -> dict[str, str]:
    """The versions of Python and of the packages that can change a result."""
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def assumed_problem(problem: Any, ignore_dependence: bool) -> Problem:
    """The problem that the engine sees: the real one, or its twin with independent failures."""
    if not ignore_dependence:
        return problem
    if not hasattr(problem, "ignoring_dependence") or problem.max_unreliability is not None:
        raise InputError(
            "ignore_dependence needs a reliability, diameter or protection problem with a budget."
        )
    return problem.ignoring_dependence()


def _run(task: Task) -> dict[str, Any]:
    from metaheur.solving import solve

    if task.imports:
        import_from(task.imports)
    try:
        # A fresh copy each time, so that every run pays for its own set-up.
        problem, engine = pickle.loads(task.problem), pickle.loads(task.engine)
    except ModuleNotFoundError as error:
        beside = f", or give the worker the folder {task.imports.path}" if task.imports else ""
        raise InputError(
            f"A worker on {platform.node()} has no module {error.name!r}; install it there{beside}."
        ) from None
    assumed = assumed_problem(problem, task.ignore_dependence)
    result = solve(assumed, engine, seed=task.seed, **task.limits)
    fields: dict[str, Any] = {}
    if task.ignore_dependence:
        fields["promised"] = result.objective
        truth = problem.evaluate(result.design, seed=task.seed)
        result = replace(result, **vars(truth), status="feasible", bound=None, proved=None)
    if result.interval is not None:
        fields["common"] = _common_scores(problem, result, task.samples)
    if hasattr(problem, "strokes"):
        fields["strokes"] = [astuple(stroke) for stroke in problem.strokes(result.design)]
    # With the design at the top, `--start` and `--design` read a record as they read a result.
    stored = result.to_dict()
    return {"status": result.status, "design": stored.pop("design"), "result": stored} | fields


def _common_scores(problem: Any, result: Result, samples: int) -> dict[str, list[float]]:
    """The design's value and interval on scenarios that every run shares, by each method."""
    methods = [m for m in ("monte-carlo", "importance") if m in getattr(problem, "methods", ())]
    scores = {
        method: problem.evaluate(result.design, method=method, samples=samples, seed=COMMON_SEED)
        for method in methods
    }
    if not scores:
        solution = problem.encode(result.design)
        scores["assess"] = problem.assess(solution, np.random.default_rng(COMMON_SEED), None)
    return {
        method: [score.objective, *(score.interval or [score.objective] * 2)]
        for method, score in scores.items()
    }
