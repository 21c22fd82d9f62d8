"""A problem on the command line: a file or a kind and a network, with its keys as flags."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, TypeVar

from typer import Argument, Option

from metaheur.errors import InputError, suggest
from problems.files.keys import READING_KEYS, TOPOHUB
from problems.keys import Key
from problems.registry import PROBLEMS, problem_keys
from runs.commands.shared.values import flag_name, key_value

if TYPE_CHECKING:
    from problems.base import NetworkProblem

Command = TypeVar("Command", bound=Callable[..., Any])

ProblemArgument = Annotated[
    str,
    Argument(
        metavar="PROBLEM",
        help=f"A problem file, or one of {', '.join(PROBLEMS)}.",
        show_default=False,
    ),
]
NetworkArgument = Annotated[
    str | None,
    Argument(metavar="NETWORK", help="A network file, or topohub:NAME.", show_default=False),
]

READING_PANEL = "Reading the network"
# Keys reach a command under this prefix, so that none can clash with a parameter of its own.
_PREFIX = "key_"
_METAVARS = {
    "integer": "N",
    "budget": "AMOUNT",
    "names": "A,B",
    "path": "FILE",
    "table": "KEY=VALUE",
}


class Opened(NamedTuple):
    """A problem, and the files that it was read from."""

    problem: NetworkProblem
    files: list[Path]


def problem_flags(*problems: str) -> Callable[[Command], Command]:
    """Give a command that takes `**keys` a flag for each key of these problems, or of all."""
    names = problems or tuple(PROBLEMS)
    owners: dict[str, dict[str, Key]] = {}
    for problem in names:
        for key in problem_keys(problem):
            owners.setdefault(key.name, {})[problem] = key

    def panel(key: Key) -> str:
        own = owners[key.name]
        if key in READING_KEYS:
            return READING_PANEL
        return "Problem keys" if len(own) == len(names) else f"Keys of {', '.join(own)}"

    ordered = sorted(
        map(_merged, owners.values()), key=lambda key: (key in READING_KEYS, -len(owners[key.name]))
    )
    return key_flags(ordered, panel)


def key_flags(keys: Iterable[Key], panel: Callable[[Key], str]) -> Callable[[Command], Command]:
    """Give a command that takes `**keys` a flag for each of these keys."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command, eval_str=True)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        added = [_parameter(key, panel(key)) for key in keys if key.kind != "tables"]
        # Typer finds a command's options in its signature.
        vars(command)["__signature__"] = signature.replace(parameters=own + added)
        return command

    return decorate


def given_keys(flags: Mapping[str, Any], keys: Iterable[Key], owner: str) -> dict[str, Any]:
    """The flags that were given, as the values that a file would hold."""
    known = {key.name: key for key in keys}
    values = {}
    for parameter, words in flags.items():
        name = parameter.removeprefix(_PREFIX)
        if words is None or words == []:
            continue
        if name not in known:
            others = [p for p in PROBLEMS if any(key.name == name for key in problem_keys(p))]
            raise InputError(
                f"{flag_name(name)} does not apply to {owner}, only to {', '.join(others)}; "
                "leave it out."
            )
        values[name] = key_value(known[name], words)
    return values


def open_problem(problem: str, network: str | None, keys: Mapping[str, Any]) -> NetworkProblem:
    """Build the problem that a command's arguments describe. Flags override a file's keys."""
    return open_with_files(problem, network, keys).problem


def open_with_files(
    problem: str,
    network: str | None,
    keys: Mapping[str, Any],
    *,
    defaults: Mapping[str, Any] | None = None,
) -> Opened:
    """As `open_problem`, for a command that must not write over what it read.

    `defaults` stand for the keys of this problem that neither the file nor a flag gives.
    """
    from problems.spec import build_problem, input_files, problem_name

    spec, file = _stated(problem, network)
    if network is not None:
        if keys.get(f"{_PREFIX}network"):
            raise InputError("The network is given twice; leave out --network.")
        keys = {**keys, f"{_PREFIX}network": network}
    folder = file.parent if file else Path()
    kind = problem_name(spec, str(file))
    given = given_keys(keys, problem_keys(kind), f"the {kind} problem")
    spec = _overridden(spec, given, problem_keys(kind), folder)
    own = {key.name for key in problem_keys(kind)}
    spec = {name: value for name, value in (defaults or {}).items() if name in own} | spec
    if file is None and "network" not in spec:
        raise InputError(f"Name a network after {problem}: a file, or topohub:NAME.")
    origin = f"{file} with {', '.join(map(flag_name, given))}" if given else str(file)
    try:
        built = build_problem(spec, folder=folder, origin=origin if file else "")
    except InputError as error:
        raise InputError(f"{error}{_comma_hint(keys, str(error))}") from None
    return Opened(built, [*filter(None, [file]), *input_files(spec, folder)])


def _comma_hint(keys: Mapping[str, Any], message: str) -> str:
    """Advice for when the name that a message suggests is one that its comma cut in two."""
    words = (word for value in keys.values() if isinstance(value, list | tuple) for word in value)
    name = next((word for word in words if "," in word and repr(word) in message), None)
    return f" Put double quotes round a name with a comma: '\"{name}\"'." if name else ""


def _stated(problem: str, network: str | None) -> tuple[dict[str, Any], Path | None]:
    from problems.spec import read_toml

    if problem in PROBLEMS:
        return {"problem": problem}, None
    file = Path(problem)
    if file.suffix.lower() != ".toml":
        if not file.suffix and not file.is_file() and not _is_topohub(problem):
            raise InputError(
                f"{problem!r} is neither a problem file nor a problem. {suggest(problem, PROBLEMS)}"
            )
        if network is None and not _states_a_problem(file):
            raise InputError(
                f"{problem} is not a problem file. If it is a network, name the problem first: "
                f"reliability {problem}"
            )
    return read_toml(file), file


def _is_topohub(source: str) -> bool:
    return source.lower().startswith(TOPOHUB)


def _states_a_problem(file: Path) -> bool:
    from problems.spec import read_toml

    try:
        return "problem" in read_toml(file)
    except InputError:
        return False


def _overridden(
    spec: dict[str, Any], given: dict[str, Any], known: Iterable[Key], folder: Path
) -> dict[str, Any]:
    for key in known:
        value = given.get(key.name)
        if value is None:
            continue
        # A path in the file is relative to the file, and one in a flag to where the user stands.
        if key.kind == "path" and folder != Path() and not _is_topohub(value):
            given[key.name] = str(Path(value).expanduser().absolute())
        elif key.kind == "table" and isinstance(spec.get(key.name), dict):
            given[key.name] = spec[key.name] | value
    # Each of these stands in place of the others, so a flag for one replaces them all.
    goals = {"budget", "min_reliability", "min_availability"}
    replaced = goals if goals & set(given) else set()
    return {name: value for name, value in spec.items() if name not in replaced} | given


def _merged(by_problem: dict[str, Key]) -> Key:
    """One key for a flag that several problems share, with what it means to each."""
    problems: dict[str, list[str]] = {}
    for problem, key in by_problem.items():
        problems.setdefault(key.help, []).append(problem)
    meanings = [f"For {', '.join(names)}: {text}" for text, names in problems.items()]
    return replace(key, help=" ".join(meanings)) if len(meanings) > 1 else key


def _parameter(key: Key, panel: str) -> inspect.Parameter:
    flag = flag_name(key.name)
    kind: Any = list[str] if key.kind in ("names", "table") else str
    if key.kind == "flag":
        # In a panel of their own, because the second name squeezes the help of all beside it.
        kind, flag, panel = bool, f"{flag}/--no-{flag[2:]}", f"{panel}: on or off"
    option = Option(
        flag,
        metavar=None if kind is bool else _METAVARS.get(key.kind, key.kind.upper()),
        help=key.help.replace("[", r"\["),
        rich_help_panel=panel,
        show_default=False,
    )
    return inspect.Parameter(
        _PREFIX + key.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )
