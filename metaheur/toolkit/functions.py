"""Calling a user's objective and violation, and saying what is wrong with their answers."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from metaheur.errors import InputError, ObjectiveWarning, defer, quoted
from metaheur.toolkit.memo import CALLBACK, Memo, new_memo
from metaheur.toolkit.moves import Floats, Integers

Function = Callable[[Integers], Any]

_MOST_ROWS = 256
"""The most arrays in one call of a batch objective."""
_SIGNATURE = types.int64(
    types.CPointer(types.int64), types.int64, types.int64, types.CPointer(types.float64)
)


class Functions:
    """A problem's functions for the length of one run, with every answer checked."""

    def __init__(
        self,
        objective: Function,
        violation: Function | None,
        *,
        maximize: bool,
        batch: bool,
        repeats: int,
    ) -> None:
        self.objective, self.violation = objective, violation
        self.sign = -1.0 if maximize else 1.0
        self.batch, self.repeats = batch, repeats
        self._has_warned = False

    def new_memo(self, size: int) -> Memo:
        """A memo through which compiled code calls the functions."""
        rows = np.zeros((_MOST_ROWS if self.batch else 1, size), np.int64)
        answers = np.zeros((len(rows), 2))

        def call(_rows: int, count: int, _size: int, _answers: int) -> int:
            try:
                if self.batch or self.repeats > 1:
                    answers[:count, 0] = self.samples(rows[:count], self.repeats).mean(axis=1)
                    answers[:count, 1] = self.violations(rows[:count])
                else:
                    answers[0] = self._value(rows[0]), self._violation(rows[0])
            except BaseException as error:  # none can pass through compiled code
                defer(error)
                return 1
            return 0

        address = 0
        if is_jitted(self.objective) and not self.batch:
            caller = _compiled_caller(self.objective, self.violation, self.sign, self.repeats)
            address = caller.address if caller else 0
        # An array over the callback's own memory holds its address, and keeps it alive.
        python = np.frombuffer(CALLBACK(call), np.int64)  # type: ignore[call-overload]
        return new_memo(np.array([address]), python, rows, answers)

    def samples(self, rows: Integers, calls: int) -> Floats:
        """The value to minimise from `calls` fresh calls on each row, shape (rows, calls)."""
        repeated = np.repeat(rows, calls, axis=0)
        if not self.batch:
            return np.reshape([self._value(x) for x in repeated], (len(rows), calls))
        values = self.sign * self._ask_many("objective", self.objective, repeated)
        for row in np.flatnonzero(~(values > -math.inf))[:1]:
            raise self._bad_value(float(self.sign * values[row]), repeated[row])
        return values.reshape(len(rows), calls)

    def violations(self, rows: Integers) -> Floats:
        """How far each row is from feasible."""
        if not (self.batch and self.violation):
            return np.array([self._violation(x) for x in rows])
        values = self._ask_many("violation", self.violation, rows)
        for row in np.flatnonzero(np.isnan(values))[:1]:
            raise _bad_violation(math.nan, rows[row])
        return np.maximum(values, 0.0)

    def ask(self, name: str, function: Function, x: Integers) -> Any:
        """Call one of the functions on a copy of `x`, which it may keep."""
        argument = x.copy()
        try:
            answer = function(argument)
        except Exception as error:
            given = f"a batch of shape {x.shape}" if x.ndim > 1 else f"the array {_shown(x)}"
            cause = f"{type(error).__name__}: {error}"
            raise _blamed(error, f"The {name} failed on {given}. {cause}") from error
        if not self._has_warned and argument.tobytes() != x.tobytes():
            self._has_warned = True
            warnings.warn(
                f"The {name} changed its argument. It was given a copy, so the search never sees "
                "the change, and the answer is the array as it was before. Work on x.copy().",
                ObjectiveWarning,
                stacklevel=1,
            )
        return answer

    def _value(self, x: Integers) -> float:
        answer = self.ask("objective", self.objective, x)
        value = self.sign * _number(answer)
        if not value > -math.inf:
            raise self._bad_value(answer, x)
        return value

    def _violation(self, x: Integers) -> float:
        if self.violation is None:
            return 0.0
        answer = self.ask("violation", self.violation, x)
        if math.isnan(value := _number(answer)):
            raise _bad_violation(answer, x)
        return max(value, 0.0)

    def _ask_many(self, name: str, function: Function, rows: Integers) -> Floats:
        answer = self.ask(name, function, rows)
        with suppress(TypeError, ValueError):
            values = np.asarray(answer, float)
            if values.shape in ((len(rows),), (len(rows), 1)):
                return values.reshape(-1)
        raise InputError(
            f"The {name} returned {quoted(answer)} for a batch of {len(rows)} arrays; with "
            "batch=True, return one number for each row."
        )

    def _bad_value(self, answer: Any, x: Integers) -> InputError:
        forbidding = "-math.inf" if self.sign < 0 else "math.inf"
        is_several = isinstance(answer, list | tuple | np.ndarray) and np.size(answer) > 1
        return InputError(
            f"The objective returned {quoted(answer)} for the array {_shown(x)}; return a number, "
            f"or {forbidding} for an array that is not allowed."
            + (" For several objectives, call pareto_front." if is_several else "")
        )


def _number(answer: Any) -> float:
    if isinstance(answer, tuple) and len(answer) == 1:  # as DEAP's users write it
        answer = answer[0]
    try:
        return float(answer)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _shown(x: Integers) -> str:
    return np.array2string(x, separator=", ", threshold=200, max_line_width=10_000)


def _bad_violation(answer: Any, x: Integers) -> InputError:
    return InputError(
        f"The violation returned {quoted(answer)} for the array {_shown(x)}; return one number: 0 "
        "for a feasible array, and more the further it is from that."
    )


def _blamed(error: Exception, message: str) -> Exception:
    """An `InputError` that the user's own `except` for `error` still catches."""
    members = {"__reduce__": lambda self: (InputError, (message,)), "__str__": lambda self: message}
    try:
        kind: Any = type("InputError", (InputError, type(error)), members)
        both = kind.__new__(kind)
    except TypeError:  # a class that cannot be joined with another
        return InputError(message)
    both.args = error.args
    vars(both).update(vars(error))
    return both


@lru_cache(maxsize=64)
def _compiled_caller(objective: Any, violation: Any, sign: float, repeats: int) -> Any:
    """A C function that scores one array by jitted functions, or None if they do not compile."""
    is_constrained, violation = violation is not None, violation or objective
    if not is_jitted(violation):
        return None

    def call(rows: Any, count: int, size: int, answers: Any) -> int:
        x = numba.carray(rows, size)
        total = 0.0
        try:
            answers[1] = excess = violation(x.copy()) if is_constrained else 0.0
            for _ in range(repeats):
                total += objective(x.copy())
        except Exception:
            return 1
        answers[0] = sign * total / repeats
        if excess < 0:
            answers[1] = 0.0
        return 0 if answers[0] > -math.inf and answers[1] >= 0 else 1

    try:
        return numba.cfunc(_SIGNATURE)(call)
    except NumbaError:  # calling them from Python will say why, if they fail there too
        return None
