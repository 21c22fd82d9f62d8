"""Problem files: checking their keys and building the problem that they describe."""

import inspect
import os
from collections.abc import Mapping
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metaheur.errors import InputError, quoted, suggest
from problems.files.keys import READING_KEYS, TOPOHUB
from problems.files.text.toml import read_toml
from problems.inputs.context import FilePath
from problems.inputs.messages import located
from problems.inputs.names import clean_name
from problems.keys import Key
from problems.registry import PROBLEMS, problem_class, problem_keys

if TYPE_CHECKING:
    from problems.base import NetworkProblem
    from problems.network import Network

__all__ = [
    "build_problem",
    "input_files",
    "load_network",
    "load_problem",
    "problem_name",
    "read_toml",
]

_WANTED = {
    "number": "a number",
    "integer": "a whole number",
    "text": "text in quotes",
    "flag": "true or false",
    "budget": 'a number, or a share such as "60%"',
    "names": 'a list of names, as ["A", "B"]',
    "path": "a file's path in quotes",
    "table": "a table of keys and values",
    "tables": "a list of tables, each under a [[heading]]",
}


def load_problem(path: FilePath, **overrides: Any) -> "NetworkProblem":
    """Build the problem that a TOML file states.

    Parameters
    ----------
    path
        The problem file. Paths in it are relative to the file.
    **overrides
        Keys that replace the file's, unless they are None. Paths here are relative to the working
        folder.

    Returns
    -------
    NetworkProblem
        A `Reliability`, `Diameter`, `Protection` or `Backup`, as the key `problem` says.

    Raises
    ------
    InputError
        If a file cannot be read, or a key is unknown, missing or out of range.
    """
    origin, spec = os.fspath(path), read_toml(path)
    given = {name: value for name, value in overrides.items() if value is not None}
    for key in problem_keys(problem_name(spec | given, origin)):
        if key.kind == "path" and isinstance(given.get(key.name), str | os.PathLike):
            resolved = _resolve(given[key.name], ".")
            given[key.name] = resolved.absolute() if isinstance(resolved, Path) else resolved
    return build_problem(spec | given, folder=Path(path).parent, origin=origin)


def build_problem(
    spec: Mapping[str, Any], *, folder: FilePath = ".", origin: str = ""
) -> "NetworkProblem":
    """Build a problem from the keys of a problem file.

    Parameters
    ----------
    spec
        The keys and their values, `problem` and `network` among them.
    folder
        The folder that relative paths start from.
    origin
        What error messages call the source of the keys, such as a file's name.

    Returns
    -------
    NetworkProblem
        A `Reliability`, `Diameter`, `Protection` or `Backup`, as the key `problem` says.

    Raises
    ------
    InputError
        If a file cannot be read, or a key is unknown, missing or out of range.
    """
    from problems.files.reading import read_network

    name, values = _checked(spec, folder, origin)
    build = problem_class(name)
    for parameter in inspect.signature(build).parameters.values():
        needed = parameter.kind is parameter.KEYWORD_ONLY and parameter.default is parameter.empty
        if needed and parameter.name not in values:
            raise _missing(name, parameter.name, origin)
    reading = {key.name: values.pop(key.name) for key in READING_KEYS if key.name in values}
    try:
        return build(read_network(values.pop("network"), **reading), **values)
    except InputError as fault:
        if origin and not str(fault).startswith(origin):
            fault.args = (f"{origin}: {fault}",)
        raise


def load_network(path: FilePath, **overrides: Any) -> "Network":
    """The network that a problem file names, read by its reading keys and then by `overrides`."""
    from problems.files.reading import read_network

    values = _checked(read_toml(path), Path(path).parent, os.fspath(path))[1]
    reading = {key.name: values[key.name] for key in READING_KEYS if key.name in values}
    return read_network(values["network"], **reading | overrides)


def input_files(spec: Mapping[str, Any], folder: FilePath = ".") -> list[Path]:
    """The files that building this problem reads."""
    return [value for value in _checked(spec, folder, "")[1].values() if isinstance(value, Path)]


def problem_name(spec: Mapping[str, Any], origin: str) -> str:
    """Which problem the keys state."""
    if "problem" not in spec:
        if "problems" in spec:
            cause = "this is a study file; run it with `metaheur sweep`."
        else:
            cause = f'the key `problem` is missing. Add problem = "NAME": {", ".join(PROBLEMS)}.'
        raise InputError(located(origin, cause))
    name = clean_name(spec["problem"]).lower()
    if name not in PROBLEMS:
        cause = f"there is no problem {quoted(spec['problem'])}. {suggest(name, PROBLEMS)}"
        raise InputError(located(origin, cause))
    return name


def _checked(spec: Mapping[str, Any], folder: FilePath, origin: str) -> tuple[str, dict[str, Any]]:
    problem = problem_name(spec, origin)
    keys = {key.name: key for key in problem_keys(problem)}
    values = {}
    for name, value in spec.items():
        if name == "problem" or value is None:
            continue
        if name not in keys:
            raise InputError(located(origin, _unknown(name, problem)))
        values[name] = _converted(keys[name], value, folder)
        if values[name] is None:
            cause = f"`{name}` is {quoted(value)}; give {_WANTED[keys[name].kind]}."
            raise InputError(located(origin, cause))
    if "network" not in values:
        raise _missing(problem, "network", origin)
    return problem, values


def _unknown(name: str, problem: str) -> str:
    owners = [other for other in PROBLEMS if any(key.name == name for key in problem_keys(other))]
    if owners:
        return f"the key {name!r} belongs to {' and '.join(owners)}, not to {problem}. Remove it."
    if name in ("engine", "seed", "time_limit", "evaluations"):
        return f"unknown key {name!r}. Give it to the command, as --{name.replace('_', '-')}."
    known = ["problem", *(key.name for key in problem_keys(problem))]
    return f"unknown key {quoted(name)}. {suggest(str(name), known)}"


def _missing(problem: str, name: str, origin: str) -> InputError:
    about = next((key.help for key in problem_keys(problem) if key.name == name), "")
    flag = name.replace("_", "-")
    return InputError(located(origin, f"{problem} needs `{name}` (--{flag}). {about}".strip()))


def _converted(key: Key, value: Any, folder: FilePath) -> Any:
    """The value as the problem's class takes it, or None if it is of the wrong kind."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if isinstance(value, int) and value.bit_length() > 1000:
        return None
    match key.kind:
        case "number":
            return value if is_number else _number(value)
        case "integer":
            number = value if is_number else _number(value)
            whole = isinstance(number, Integral) or (number is not None and number % 1 == 0)
            return int(number) if whole else None
        case "budget":
            return value if is_number or isinstance(value, str) else None
        case "flag":
            return value if isinstance(value, bool) else None
        case "text":
            return str(value) if is_number or isinstance(value, str) else None
        case "names":
            return _names(key, value)
        case "path" if not (key.or_tables and isinstance(value, list | Mapping)):
            if isinstance(value, str | os.PathLike):
                return _resolve(value, folder) if os.fspath(value).strip() else None
            # From Python, the thing itself may stand in for its file.
            return value if isinstance(value, tuple) or key.name == "network" else None
        case "table":
            return value if isinstance(value, Mapping) else None
    tables = [value] if isinstance(value, Mapping) else value
    is_list = isinstance(tables, list | tuple)
    return tables if is_list and all(isinstance(table, Mapping) for table in tables) else None


def _number(value: Any) -> Any:
    """A number in quotes, or a percentage."""
    if not isinstance(value, str):
        return None
    text = value.strip()
    try:
        return float(Decimal(text[:-1]) / 100) if text.endswith("%") else float(text)
    except (ValueError, ArithmeticError):
        return None


def _names(key: Key, value: Any) -> Any:
    if key.name == "columns" and isinstance(value, Mapping):
        # TOML reads the dotted key demands.rate as a table within the table.
        return [
            f"{name}{suffix}={header}"
            for name, item in value.items()
            for suffix, header in (
                [(f".{k}", v) for k, v in item.items()] if isinstance(item, dict) else [("", item)]
            )
        ]
    items = [value] if isinstance(value, str) else value
    if not isinstance(items, list | tuple):
        return None
    if key.name == "forbid":  # it takes pairs of sites too, and checks them itself
        return list(items)
    plain = all(isinstance(item, str | Integral) and not isinstance(item, bool) for item in items)
    return [clean_name(item) for item in items] if plain else None


def _resolve(value: FilePath, folder: FilePath) -> Path | str:
    text = os.fspath(value).strip()
    if text.lower().startswith(TOPOHUB):
        return text
    path = Path(folder, os.path.expanduser(text))
    if "\\" in text and not os.path.exists(path):
        return Path(folder, text.replace("\\", "/"))
    return path
