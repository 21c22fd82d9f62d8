"""A search state under test: each call checked, and each failure put down to one method."""

import math
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.random import Generator

from metaheur import loops
from metaheur import operations as ops
from metaheur.compilation.jit import is_compiled, specialise
from metaheur.errors import InfeasibleError, InputError, ProtocolError, raising_deferred
from metaheur.protocol import Problem, Solution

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
PRICE, APPLY, ADAPT = range(3)
RESHAPES = {
    loops.LOAD: "load",
    loops.CONSTRUCT: "construct",
    loops.RECOMBINE: "recombine",
    loops.MUTATE: "mutate",
    loops.STEP: "step_toward",
}


def _draw(state: Any, rng: Generator) -> Any:
    move = ops.propose(state, rng)
    return move, ops.attributes(state, move)


def _use(state: Any, how: int, move: Any, limit: float) -> tuple[float, float, float]:
    change = 0.0
    if how == PRICE:
        change = ops.price(state, move, limit)
    elif how == APPLY:
        ops.apply(state, move)
    else:
        ops.adapt(state)
    return change, ops.objective(state), ops.energy(state)


class Trial:
    """A search state, called as the engines call it, with each answer's form checked."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.rng = problem, np.random.default_rng(seed)
        with blaming("new_search"):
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
        name = RESHAPES[how] + (" or repair" if repairs else "")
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
        with blaming(name, self.state), raising_deferred():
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
def blaming(name: str, state: Any = None) -> Iterator[None]:
    """Turn an exception into a `ProtocolError` about `name`, or the method of `state` at fault."""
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
