"""Pieces of the messages that reading gives."""

import warnings
from collections.abc import Sequence


class InputWarning(UserWarning):
    """The input was read, with a decision that its author should check."""


def located(place: str, message: str) -> str:
    """Put the place before a message that starts in lower case."""
    return f"{place}: {message}" if place else message[:1].upper() + message[1:]


def some(items: Sequence[str], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(item if len(item) <= 100 else f"{item[:97]}..." for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(number: int, noun: str) -> str:
    """A count with its noun: "1 link", "2 links"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def warn(text: str) -> None:
    """Issue an `InputWarning`, as from the function that calls this one."""
    warnings.warn(text, InputWarning, stacklevel=2)
