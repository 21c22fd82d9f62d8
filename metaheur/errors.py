"""The errors that a user can cause and mend."""

import math
import threading
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

_caught = threading.local()


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the fix."""


class TooLargeError(InputError):
    """An exact method cannot hold this instance. The message names one that can."""


class ProtocolError(InputError):
    """A problem breaks the protocol. The message names the method, the cause and the fix."""


class InfeasibleError(Exception):
    """No design meets the constraints, or none was found. The message says what would do."""


class NotFoundError(InfeasibleError):
    """No design was found, but none was ruled out either."""


class ObjectiveWarning(UserWarning):
    """A user's function is noisy, or changes its argument."""


class DeferredError(Exception):
    """Compiled code raises this for an exception in Python code that it called."""


def defer(error: BaseException) -> None:
    """Keep an exception that cannot pass through compiled code, for `raising_deferred`."""
    _caught.error = error


@contextmanager
def raising_deferred() -> Iterator[None]:
    """Turn a `DeferredError` into the exception that it stands for."""
    try:
        yield
    except DeferredError:
        error = vars(_caught).pop("error")
        raise error from error.__cause__


def quoted(value: object) -> str:
    """A value as the user wrote it, cut short if it would flood the message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def name_of(function: Any) -> str:
    """A function's name, with the keywords that a `functools.partial` has fixed."""
    keywords = ", ".join(f"{k}={quoted(v)}" for k, v in getattr(function, "keywords", {}).items())
    plain = getattr(function, "func", function)
    name = getattr(plain, "__name__", type(plain).__name__)
    return f"{name}({keywords})" if keywords else name


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or lists some when none is near."""
    by_case = {name.casefold(): name for name in known}
    near = get_close_matches(word.casefold(), by_case, n=1, cutoff=0.5)
    if near:
        return f"Did you mean {by_case[near[0]]!r}?"
    if not by_case:
        return "There are none to choose from."
    names = list(by_case.values())
    return f"Choose from {', '.join(names[:12])}{', ...' if len(names) > 12 else '.'}"


def check_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a float if it is a finite number in [low, high]."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and low <= number <= high:
            return number
    raise InputError(f"{name} is {value!r}; give a number{_span(low, high)}.")


def check_count(name: str, value: object, low: int = 0, high: float = math.inf) -> int:
    """Return `value` if it is a whole number in [low, high]."""
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    raise InputError(f"{name} is {value!r}; give a whole number{_span(low, high)}.")


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is one of the words in `choices`."""
    if not isinstance(value, str) or value not in choices:
        listed = f"Give {' or '.join(choices)}."
        hint = listed if len(choices) == 2 else suggest(str(value), choices)
        raise InputError(f"{name} is {quoted(value)}. {hint}")
    return value


def check_flag(name: str, value: object) -> bool:
    """Return `value` as true or false. None, for a flag that is left out, is false."""
    if value is not None and (isinstance(value, str) or value not in (True, False)):
        raise InputError(f"{name} is {quoted(value)}; give true or false.")
    return bool(value)


def check_table(name: str, value: object, known: Collection[str] | None = None) -> dict[str, Any]:
    """Return `value` if it is a table of named values, with no name outside `known`."""
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        wanted = "of names and values" if known is None else f"with {', '.join(known)}"
        raise InputError(f"{name} is {quoted(value)}; give a table {wanted}.")
    for key in value:
        if known is not None and key not in known:
            raise InputError(f"{name} has no key {key!r}. {suggest(key, known)}")
    return dict(value)


def _span(low: float, high: float) -> str:
    if high < math.inf:
        return f" from {low:g} to {high:g}"
    return f" of {low:g} or more" if low > -math.inf else ""
