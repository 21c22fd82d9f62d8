"""`check_problem`: find the mistakes that would make the engines search badly and say nothing."""

import json
import math
import pickle
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

import cloudpickle
import numpy as np
from numpy.random import Generator

from metaheur import loops
from metaheur import operations as ops
from metaheur.compilation.jit import is_compiled, specialise
from metaheur.errors import InfeasibleError, InputError, check_count, raising_deferred
from metaheur.protocol import Assessment, Problem, Solution, Tuning
from metaheur.result import to_json

_REQUIRED = {
    "construct": "construct(rng, noise)",
    "objective": "objective()",
    "propose": "propose(rng)",
    "price": "price(move, limit)",
    "apply": "apply(move)",
    "attributes": "attributes(move)",
    "recombine": "recombine(first, second, rng)",
}
_METHODS = (*_REQUIRED, "energy", "adapt", "load", "repair", "mutate", "step_toward")
_ROUNDING = 1e-7
_NOISES = (0.0, 0.3, 1.0)
_PRICE, _APPLY, _ADAPT = range(3)
_RESHAPES = {
    loops.LOAD: "load",
    loops.CONSTRUCT: "construct",
    loops.RECOMBINE: "recombine",
    loops.MUTATE: "mutate",
    loops.STEP: "step_toward",
}


class ProtocolError(InputError):
    """A problem breaks the protocol. The message names the method, the cause and the fix."""


def check_problem(problem: Problem, *, seed: int = 1, moves: int = 300) -> None:
    """Try a plain or compiled problem on random solutions and moves.

    Parameters
    ----------
    problem : Problem
        An instance, small enough that a few thousand evaluations are quick.
    seed : int, default 1
        Draws the solutions and moves.
    moves : int, default 300
        How many moves to price and compare with what applying them does.

    Raises
    ------
    ProtocolError
        At the first fault. It names the method, the cause and the fix.
    """
    if not isinstance(problem, Problem):
        raise ProtocolError(f"{problem!r} is not an instance of Problem or SimpleProblem.")
    check_count("moves", moves, 1)
    trial, twin = _Trial(problem, seed), _Trial(problem, seed)
    _check_repeatable(trial, twin)
    seen = []
    for noise in _NOISES:
        trial.reshape(loops.CONSTRUCT, noise=noise)
        _check_reload(trial, twin, "construct")
        seen.append(trial.solution())
        for _ in range(math.ceil(moves / len(_NOISES))):
            _check_move(trial, twin)
        seen.append(trial.solution())
        _check_adapt(trial)
    if not trial.applied:
        raise ProtocolError("price was infinite for every move; propose some that can be made.")
    for first, second in zip(seen, seen[1:] + seen[:1], strict=True):
        _check_jumps(trial, twin, first, second)
    _check_starts(trial)
    with _blaming("tuning"):
        hints = problem.tuning()
    if not isinstance(hints, Tuning):
        raise ProtocolError(f"tuning returned {hints!r}; return a Tuning.")
    _check_assessment(trial)
    with _blaming("Pickling the problem, as a sweep does for its workers,"):
        pickle.loads(cloudpickle.dumps(problem))


def _draw(state: Any, rng: Generator) -> Any:
    move = ops.propose(state, rng)
    return move, ops.attributes(state, move)


def _use(state: Any, how: int, move: Any, limit: float) -> tuple[float, float, float]:
    change = 0.0
    if how == _PRICE:
        change = ops.price(state, move, limit)
    elif how == _APPLY:
        ops.apply(state, move)
    else:
        ops.adapt(state)
    return change, ops.objective(state), ops.energy(state)


class _Trial:
    """A search state, called as the engines call it, with each answer's form checked."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.rng = problem, np.random.default_rng(seed)
        with _blaming("new_search"):
            self.state = problem.new_search(self.rng)
        missing = [call for name, call in _REQUIRED.items() if not hasattr(self.state, name)]
        if missing:
            raise ProtocolError(f"{type(self.state).__name__} needs {', '.join(missing)}.")
        self.objective = self.energy = self.lowest = math.inf
        self.best: Solution | None = None
        self.largest = 0.0
        self.applied = 0
        self._form: tuple[Any, ...] | None = None

    def solution(self) -> Solution:
        return self.state.solution.copy()

    def reshape(self, how: int, *parents: Solution, noise: float = 0.0) -> bool:
        first = parents[0] if parents else getattr(self.state, "solution", np.zeros(0))
        second = parents[-1] if parents else first
        repairs = how not in (loops.LOAD, loops.STEP) and hasattr(self.state, "repair")
        name = _RESHAPES[how] + (" or repair" if repairs else "")
        changed, *values = self._call(name, loops.reshape, self.rng, how, first, second, noise)
        self._observe(name, *values)
        return bool(changed)

    def draw(self) -> Any:
        move, names = self._call("propose or attributes", _draw, self.rng)
        is_pair = isinstance(names, tuple | list) and len(names) == 2
        if not is_pair or not all(isinstance(n, Integral) and int(n) >= -1 for n in names):
            raise ProtocolError(
                f"attributes returned {names!r}; return two whole numbers, with -1 for none."
            )
        return move

    def use(self, how: int, move: Any, limit: float = math.inf) -> float:
        name = (
            "price, apply or adapt" if is_compiled(self.state) else ("price", "apply", "adapt")[how]
        )
        change, *values = self._call(name, _use, how, move, float(limit))
        self._observe(name, *values)
        if not isinstance(change, Real) or math.isnan(change):
            raise ProtocolError(f"price returned {change!r} for {move!r}; return a number.")
        return float(change)

    def _call(self, name: str, loop: Any, *arguments: Any) -> Any:
        with _blaming(name, self.state), raising_deferred():
            return specialise(loop, self.state)(self.state, *arguments)

    def _observe(self, name: str, objective: Any, energy: Any) -> None:
        solution = getattr(self.state, "solution", None)
        if not isinstance(solution, np.ndarray) or solution.ndim != 1:
            raise ProtocolError(f"After {name}, solution is {solution!r}; keep a flat NumPy array.")
        form = len(solution), str(solution.dtype)
        self._form = self._form or form
        if form != self._form:
            raise ProtocolError(
                f"{name} changed the solution's length and type from {self._form} to {form}; "
                "keep both fixed."
            )
        for method, value in (("objective", objective), ("energy", energy)):
            if not isinstance(value, Real) or not float(value) > -math.inf:
                raise ProtocolError(
                    f"After {name}, {method} returned {value!r}; return a number, or math.inf "
                    "for an infeasible solution."
                )
        self.objective, self.energy = float(objective), float(energy)
        if self.objective < math.inf:
            self.largest = max(self.largest, abs(self.objective))
        if self.objective < self.lowest:
            self.lowest, self.best = self.objective, self.solution()


@contextmanager
def _blaming(name: str, state: Any = None) -> Iterator[None]:
    try:
        yield
    except (InputError, InfeasibleError):
        raise
    except Exception as error:
        hint = ""
        if type(error).__module__.startswith("numba"):
            hint = "\nA compiled method may not allocate arrays or call other methods of self."
        name = (state is not None and _culprit(error, state)) or name
        raise ProtocolError(f"{name} failed. {type(error).__name__}: {error}{hint}") from error


def _culprit(error: Exception, state: Any) -> str | None:
    """The state's method in which an error arose, if the error shows it."""
    methods: dict[str, Any] = {name: getattr(type(state), name, None) for name in _METHODS}
    codes = {m.__code__: name for name, m in methods.items() if hasattr(m, "__code__")}
    entered = [codes.get(frame.f_code) for frame, _ in traceback.walk_tb(error.__traceback__)]
    # A method with the wrong parameters is never entered, and Numba quotes what it cannot compile.
    named = re.findall(r"(?:def |function |\.)(\w+)(?:\(self|\(\) (?:takes|missing))", str(error))
    suspects = [*named, *reversed(entered)]
    return next((name for name in suspects if name and methods.get(name)), None)


def _close(first: float, second: float, scale: float = 0.0) -> bool:
    return math.isclose(first, second, rel_tol=_ROUNDING, abs_tol=_ROUNDING * abs(scale))


def _check_repeatable(trial: _Trial, twin: _Trial) -> None:
    trial.reshape(loops.CONSTRUCT, noise=1.0)
    solution = trial.solution()
    if not is_compiled(trial.state) and not _close(trial.objective, trial.state.objective()):
        raise ProtocolError(
            "objective gave two values for one solution. Steer by a fixed sample, and return "
            "Tuning(estimated=True) from tuning."
        )
    twin.reshape(loops.CONSTRUCT, noise=1.0)
    if np.shares_memory(trial.state.solution, twin.state.solution):
        raise ProtocolError("new_search gave two states one solution array; give each its own.")
    if not np.array_equal(solution, twin.solution()):
        raise ProtocolError("construct gave two solutions for one seed; draw only from its rng.")


def _check_reload(trial: _Trial, twin: _Trial, after: str) -> None:
    twin.reshape(loops.LOAD, trial.solution())
    # A total that is kept up to date carries the rounding of its larger values.
    if not _close(trial.objective, twin.objective, 1e-5 * trial.largest):
        raise ProtocolError(
            f"After {after}, objective is {trial.objective}, but loading the same solution gives "
            f"{twin.objective}. Update all that is derived from the solution in {after}, and "
            "define load(solution) to work it out afresh."
        )


def _check_move(trial: _Trial, twin: _Trial) -> None:
    solution, energy = trial.solution(), trial.energy
    move = trial.draw()
    if not np.array_equal(solution, trial.solution()):
        raise ProtocolError("propose or attributes changed the solution; only apply may.")
    change = trial.use(_PRICE, move)
    if not np.array_equal(solution, trial.solution()):
        raise ProtocolError("price changed the solution; only apply may.")
    if math.isfinite(change) and math.isfinite(energy):
        _check_limits(trial, move, change)
    trial.use(_PRICE, trial.draw())  # tabu search applies a move after it has priced others
    if not np.array_equal(solution, trial.solution()) or not _close(energy, trial.energy):
        raise ProtocolError("propose or price changed the solution or its energy; only apply may.")
    if change == math.inf or (change > 0 and trial.applied and trial.rng.random() < 0.5):
        return
    trial.use(_APPLY, move)
    trial.applied += 1
    if energy < math.inf and not _close(change, trial.energy - energy, energy):
        raise ProtocolError(
            f"price gave {change} for the move {move!r}, but apply took the energy from {energy} "
            f"to {trial.energy}. Return the difference, new minus old, and do not assume in apply "
            "that its move was the last one priced."
        )
    _check_reload(trial, twin, "apply")


def _check_limits(trial: _Trial, move: Any, change: float) -> None:
    margin = 0.1 * abs(change) + 10 * _ROUNDING * abs(trial.energy) + 1e-300
    above, below = change + margin, change - margin
    answer = trial.use(_PRICE, move, above)
    if not _close(answer, change, trial.energy):
        raise ProtocolError(
            f"price gave {change} for the move {move!r} with no limit, then {answer} with the "
            f"limit {above}. Up to the limit, give the same exact price every time."
        )
    answer = trial.use(_PRICE, move, below)
    if answer <= below:
        raise ProtocolError(
            f"price gave {answer} for the move {move!r} with the limit {below}, but its price is "
            f"{change}. For a move above the limit, return a value above it."
        )


def _check_adapt(trial: _Trial) -> None:
    solution, objective = trial.solution(), trial.objective
    trial.use(_ADAPT, trial.draw())
    if not np.array_equal(solution, trial.solution()) or not _close(objective, trial.objective):
        raise ProtocolError("adapt changed the solution or its objective; change only the energy.")


def _check_jumps(trial: _Trial, twin: _Trial, first: Solution, second: Solution) -> None:
    parents = first.copy(), second.copy()
    for how in (loops.RECOMBINE, loops.MUTATE, loops.LOAD, loops.MUTATE):
        trial.reshape(how, *parents)
        _check_reload(trial, twin, _RESHAPES[how])
    for _ in range(min(len(first), 20)):
        if not trial.reshape(loops.STEP, parents[1]):
            break
        _check_reload(trial, twin, "step_toward")
    if not np.array_equal(parents, (first, second)):
        raise ProtocolError(
            "recombine, load or step_toward changed or kept an array that it was given; copy it."
        )


def _check_starts(trial: _Trial) -> None:
    with _blaming("starts"):
        given = trial.problem.starts()
        starts = list(given)
    for solution in starts:
        trial.reshape(loops.LOAD, solution)
        if trial.objective == math.inf and not isinstance(given, Iterator):
            raise ProtocolError("starts gave an infeasible solution; leave it out.")


def _check_assessment(trial: _Trial) -> None:
    if trial.best is None:
        raise ProtocolError("No solution was feasible; let construct or repair(rng) reach one.")
    problem, found = trial.problem, _assess(trial.problem, trial.best)
    is_exact = found.interval is None and not trial.problem.tuning().estimated
    if is_exact and not _close(found.objective, trial.lowest):
        raise ProtocolError(
            f"assess gave {found.objective} where objective gave {trial.lowest}. Make them agree, "
            "or return Tuning(estimated=True) from tuning if the search steers by an estimate."
        )
    with _blaming("Writing what assess returned as JSON"):
        design = json.loads(to_json(vars(found)))["design"]
    with _blaming("encode"):
        decoded = problem.encode(design)
    again = _assess(problem, decoded).objective
    if not _close(again, found.objective):
        raise ProtocolError(
            f"encode turned a design of objective {found.objective} into one of {again}; "
            "make it the inverse of what assess writes."
        )
    with _blaming("lower_bound"):
        bound = problem.lower_bound()
    highest = found.interval[1] if found.interval else found.objective
    if bound is not None and bound > highest and not _close(bound, highest):
        raise ProtocolError(
            f"lower_bound is {bound}, above a design of objective {highest}, so the engines would "
            "claim false optima. Return a valid bound or None."
        )


def _assess(problem: Problem, solution: Solution) -> Assessment:
    with _blaming("assess"):
        found = problem.assess(solution.copy(), np.random.default_rng(0), None)
    if not isinstance(found, Assessment):
        raise ProtocolError(f"assess returned {found!r}; return an Assessment.")
    return found
