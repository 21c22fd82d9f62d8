"""The engines of a study, each with its parameters and limits."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from metaheur.errors import InputError, check_count, check_flag, check_number, check_table
from metaheur.jobs.cores import MOST_JOBS
from metaheur.protocol import Engine, Problem
from metaheur.registry import check_parameters, make_engine
from runs.sweep.definition.checks import check_list, check_text, repeated
from runs.sweep.definition.fingerprint import fingerprint
from runs.sweep.definition.grid import Grid, combinations, label

_KEYS = ("name", "engine", "parameters", "evaluations", "time_limit", "jobs", "ignore_dependence")


def read_limits(table: Mapping[str, Any]) -> dict[str, Any]:
    """The `evaluations` and `time_limit` that a table gives, as options of `solve`."""
    limits: dict[str, Any] = {}
    if table.get("evaluations") is not None:
        limits["evaluations"] = check_count("evaluations", table["evaluations"], 1)
    if table.get("time_limit") is not None:
        limits["time_limit"] = check_number("time_limit", table["time_limit"], 1e-3)
    return limits


def read_jobs(table: Mapping[str, Any]) -> int | None:
    """The `jobs` of each run, if a table gives them."""
    return None if table.get("jobs") is None else check_count("jobs", table["jobs"], 1, MOST_JOBS)


@dataclass(frozen=True, kw_only=True)
class Contender:
    """An engine at one point of the grid."""

    name: str
    engine: str | Engine
    parameters: dict[str, Any] = field(default_factory=dict)
    swept: dict[str, Any] = field(default_factory=dict)
    """The grid keys that apply to it, with their values."""
    limits: dict[str, Any] = field(default_factory=dict)
    """The options of `solve`. One job is left out, as it was before runs could have more."""
    ignore_dependence: bool = False
    own_jobs: int | None = None
    """The jobs that its own table asks for."""

    @property
    def kind(self) -> str:
        """The engine's own name."""
        return self.engine if isinstance(self.engine, str) else self.engine.name

    @property
    def label(self) -> str:
        """The name with the swept parameters."""
        return label(self.name, {key.rpartition(".")[2]: v for key, v in self.swept.items()})

    def answers_to(self, key: str) -> bool:
        """Whether a grid key such as "ga.population" is one of its parameters."""
        return key.rpartition(".")[0] in (self.name, self.kind)

    def digest(self) -> str:
        """A digest of all that can change its results. Its name cannot."""
        stated = (self.engine, sorted(self.parameters.items()), self.limits, self.ignore_dependence)
        return fingerprint(stated)

    def make(self, problem: Problem) -> Engine:
        """The engine for `problem`, checked against the limits."""
        if isinstance(self.engine, str):
            engine = make_engine(self.engine, problem, self.parameters)
        else:
            engine = _with_parameters(self.engine, self.parameters)
        if engine.needs_clock and "time_limit" not in self.limits:
            raise InputError(
                f"only a clock can stop engine {self.name}; give it a time_limit, as "
                f'{{ engine = "{self.kind}", time_limit = 10 }}.'
            )
        return engine


def read_contenders(engines: Any, grid: Grid, limits: dict[str, Any], jobs: int) -> list[Contender]:
    """Each engine at each combination of the grid keys that are its own."""
    if isinstance(engines, Mapping):
        listed = [_read(entry, name) for name, entry in engines.items()]
    else:
        listed = [_read(entry, None) for entry in check_list("engines", engines)]
    if not listed:
        raise InputError("engines is empty; give at least one.")
    contenders = []
    for base in listed:
        if not (base.limits or limits):
            raise InputError("the runs have no limit; give evaluations or time_limit.")
        own = base.own_jobs or jobs
        options = (base.limits or limits) | ({"jobs": own} if own > 1 else {})
        for swept in combinations({key: grid[key] for key in grid if base.answers_to(key)}):
            parameters = base.parameters | {k.rpartition(".")[2]: v for k, v in swept.items()}
            contenders.append(replace(base, parameters=parameters, swept=swept, limits=options))
    if twice := repeated(contender.label for contender in contenders):
        raise InputError(f"two engines are called {twice!r}; remove one, or give each a name.")
    return contenders


def _read(entry: Any, name: str | None) -> Contender:
    table = check_table(
        "an engine", entry if isinstance(entry, Mapping) else {"engine": entry}, _KEYS
    )
    engine = table.get("engine", table.get("name", name))
    if not isinstance(engine, str | Engine):
        raise InputError(f'an engine is {engine!r}; give a name such as "ga", or an Engine object.')
    parameters = check_table("parameters", table.get("parameters", {}))
    ignoring = check_flag("ignore_dependence", table.get("ignore_dependence"))
    return Contender(
        name=check_text("name", table.get("name", name or _describe(engine, parameters))),
        engine=engine,
        parameters=parameters,
        limits=read_limits(table),
        ignore_dependence=ignoring,
        own_jobs=read_jobs(table),
    )


def _describe(engine: str | Engine, parameters: dict[str, Any]) -> str:
    if isinstance(engine, str):
        return label(engine, parameters)
    if not isinstance(getattr(engine, "name", None), str):
        raise InputError(f'{type(engine).__name__} has no name; add name = "..." to its class.')
    changed = {
        f.name: value
        for f in _fields(engine)
        if isinstance(value := getattr(engine, f.name), str | int | float) and value != f.default
    }
    return label(engine.name, changed | parameters)


def _fields(engine: Any) -> tuple[dataclasses.Field[Any], ...]:
    return dataclasses.fields(engine) if dataclasses.is_dataclass(engine) else ()


def _with_parameters(engine: Any, parameters: dict[str, Any]) -> Engine:
    check_parameters(engine.name, engine, parameters)
    return replace(engine, **parameters) if parameters else engine
