"""Checks on the shape of a study's values."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from metaheur.errors import InputError, suggest


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a place before the message of any input error."""
    try:
        yield
    except InputError as error:
        if not place or str(error).startswith(f"{place}:"):
            raise
        raise InputError(f"{place}: {error}") from None


def check_table(name: str, value: Any, known: Collection[str] | None = None) -> dict[str, Any]:
    """Return `value` if it is a table, with no key outside `known`."""
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise InputError(f"{name} is {value!r}; give a table of names and values.")
    for key in value:
        if known is not None and key not in known:
            raise InputError(f"{name} has no key {key!r}. {suggest(key, known)}")
    return dict(value)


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
