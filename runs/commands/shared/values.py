"""Turning the words of a flag into the value that a problem file would hold."""

import csv
import math
import tomllib
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from metaheur.errors import InputError
from problems.keys import Key

if TYPE_CHECKING:
    from metaheur.protocol import Engine, Problem

_MAX_BUDGETS = 10_000
"""More would take hours, and come from a slip in the step."""


def flag_name(key: str) -> str:
    """The flag that sets a key."""
    return "--" + key.replace("_", "-")


def key_value(key: Key, words: Any) -> Any:
    """The value of a key, from the word or the repeated words given to its flag."""
    flag = flag_name(key.name)
    match key.kind:
        case "number" | "budget" if words.strip().endswith("%"):
            return words
        case "number":
            return _parsed(flag, words, float, "a number, such as 0.01 or 1e-4")
        case "integer":
            return _parsed(flag, words, int, "a whole number")
        case "budget":
            return _parsed(flag, words, float, "a number such as 5000, or a share such as 60%")
        case "names" if key.name == "columns":
            return [column for word in words for column in _columns(word)]
        case "names":
            return [name for word in words for name in _names(flag, word)]
        case "table":
            return {name: literal(word) for name, word in pairs(flag, words).items()}
    return words


def pairs(flag: str, words: Sequence[str]) -> dict[str, str]:
    """The KEY=VALUE words of a repeated flag."""
    table = {}
    for word in words:
        name, equals, value = (part.strip() for part in word.partition("="))
        if not (name and equals and value):
            raise InputError(f"{flag} is {word!r}; give a name and its value, as NAME=VALUE.")
        table[name] = value
    return table


def literal(word: str) -> Any:
    """A number, a truth value, None or a TOML list, or else the word itself."""
    constants = {"true": True, "false": False, "none": None}
    if word.lower() in constants:
        return constants[word.lower()]
    for parse in (int, float, lambda text: tomllib.loads(f"value = {text}")["value"]):
        with suppress(ValueError, RecursionError):
            return parse(word)
    return word


def _parsed(flag: str, word: str, parse: Callable[[str], float], wanted: str) -> float:
    try:
        return parse(word)
    except ValueError:
        raise InputError(f"{flag} is {word!r}; give {wanted}.") from None


def _columns(word: str) -> list[str]:
    """Several COLUMN=HEADING pairs, or one whose heading holds a comma."""
    parts = word.split(",")
    return parts if all("=" in part for part in parts) else [word]


def _names(flag: str, word: str) -> list[str]:
    try:
        names = [name.strip() for name in next(csv.reader([word], skipinitialspace=True))]
    except csv.Error:
        names = []
    if not any(names):
        raise InputError(
            f"{flag} is {word!r}; give names with commas between them, and double quotes round "
            "a name that holds a comma."
        )
    return [name for name in names if name]


def chosen_engine(name: str, problem: "Problem", settings: Sequence[str]) -> "Engine":
    """The engine of --engine, with the parameters of --set."""
    from metaheur.registry import make_engine

    parameters = {}
    for setting, word in pairs("--set", settings).items():
        owner, _, parameter = setting.rpartition(".")
        if owner not in ("", name):
            raise InputError(
                f"--set {setting} is for the engine {owner}, but the engine is {name}; "
                f"add --engine {owner}."
            )
        parameters[parameter.replace("-", "_")] = literal(word)
    return make_engine(name, problem, parameters)


def parse_budgets(text: str) -> list[str]:
    """Spell out a list such as `0:150:2.5` or `10,20,50%`."""
    budgets = []
    for part in text.split(","):
        budgets += _range(part) if ":" in part else [part.strip()]
    return budgets


def _range(text: str) -> list[str]:
    words = [word.strip() for word in text.split(":")]
    unit = "%" * ("%" in text)
    try:
        first, last, step = (float(word.removesuffix("%")) for word in words)
    except ValueError:
        first = last = step = math.nan
    mixed = any(word != "0" and not word.endswith(unit) for word in words)
    if mixed or not (0 <= first <= last < math.inf and 0 < step < math.inf):
        raise InputError(
            f"--budgets has {text!r}; give a rising FROM:TO:STEP, as 0:150:2.5 or 0%:100%:5%."
        )
    steps = (last - first) / step + 1e-9
    if steps >= _MAX_BUDGETS:
        raise InputError(f"--budgets {text} has over {_MAX_BUDGETS:,} budgets; take longer steps.")
    return [f"{first + number * step:.15g}{unit}" for number in range(int(steps) + 1)]


def parse_epsilons(text: str) -> list[float]:
    """The numbers of a list such as `0.001,0.01`."""
    wanted = "numbers with commas between them, such as 0.001,0.01"
    return [_parsed("--epsilons", word, float, wanted) for word in text.split(",")]
