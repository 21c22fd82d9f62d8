"""Checks on the shape of a study's values."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from metaheur.errors import InputError


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a place before the message of any input error."""
    try:
        yield
    except InputError as error:
        if not place or str(error).startswith(f"{place}:"):
            raise
        raise InputError(f"{place}: {error}") from None


def check_list(name: str, value: Any) -> list[Any]:
    """Return `value` as a list that is not empty. A single value is a list of one."""
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        return [value]
    values = list(value)
    if not values:
        raise InputError(f"{name} is empty; give at least one value.")
    return values


def check_text(name: str, value: Any) -> str:
    """Return `value` if it is text."""
    if not isinstance(value, str):
        raise InputError(f"{name} is {value!r}; give text in quotes.")
    return value


def repeated(names: Iterable[Any]) -> Any:
    """The first name that comes twice, or None."""
    seen = set()
    for name in names:
        if name in seen:
            return name
        seen.add(name)
    return None
