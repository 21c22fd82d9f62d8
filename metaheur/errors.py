"""The errors that a user can cause and mend."""

import math
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the fix."""


class TooLargeError(InputError):
    """An exact method cannot hold this instance. The message names one that can."""


class InfeasibleError(Exception):
    """No design meets the constraints, or none was found. The message says what would do."""


def quoted(value: object) -> str:
    """A value as the user wrote it, cut short if it would flood the message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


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
