"""The problems by name. Listing them and their keys imports none of their code."""

from importlib import import_module
from typing import TYPE_CHECKING

from metaheur.errors import InputError, suggest
from problems.files.keys import NETWORK_KEY, READING_KEYS
from problems.keys import Key

if TYPE_CHECKING:
    from collections.abc import Callable

    from problems.base import NetworkProblem

PROBLEMS = {
    "reliability": ("problems.reliability", "Reliability"),
    "diameter": ("problems.diameter", "Diameter"),
    "protection": ("problems.protection", "Protection"),
    "backup": ("problems.backup", "Backup"),
}
"""Each package has `problem.py` with the class, and a light `keys.py` with its `KEYS`."""


def own_keys(name: str) -> tuple[Key, ...]:
    """The keys that a problem's class takes as options."""
    return tuple(import_module(f"{_entry(name)[0]}.keys").KEYS)


def problem_keys(name: str) -> tuple[Key, ...]:
    """Every key of a problem's file but `problem`: the network, its own, then the reading keys."""
    return (NETWORK_KEY, *own_keys(name), *READING_KEYS)


def problem_class(name: str) -> "Callable[..., NetworkProblem]":
    """Import a problem's class."""
    package, class_name = _entry(name)
    return getattr(import_module(f"{package}.problem"), class_name)


def _entry(name: object) -> tuple[str, str]:
    if not isinstance(name, str) or name not in PROBLEMS:
        raise InputError(f"There is no problem {name!r}. {suggest(str(name), PROBLEMS)}")
    return PROBLEMS[name]
