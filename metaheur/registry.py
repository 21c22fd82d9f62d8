"""Engines by name."""

import dataclasses
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from metaheur.errors import InputError, suggest
from metaheur.protocol import Engine, Problem

GENERAL_ENGINES = {
    "auto": "Auto",
    "ga": "GA",
    "grasp": "GRASP",
    "tabu": "Tabu",
    "sa": "SA",
}
"""Each module of `metaheur.engines` that suits every problem, with its class."""


def engine_names(problem: Problem) -> list[str]:
    """The engines that can solve `problem`."""
    return list({**GENERAL_ENGINES, **problem.engines()})


def make_engine(name: str, problem: Problem, parameters: Mapping[str, Any] | None = None) -> Engine:
    """The engine of that name for `problem`, with its parameters checked."""
    if name in GENERAL_ENGINES:
        kind: Any = getattr(import_module(f"metaheur.engines.{name}"), GENERAL_ENGINES[name])
    elif name in problem.engines():
        kind = problem.engines()[name]
    else:
        raise InputError(
            f"The {problem.name} problem has no engine {name!r}. "
            f"Choose from {', '.join(engine_names(problem))}."
        )
    return kind(**check_parameters(name, kind, parameters or {}))


def check_parameters(name: str, engine: Any, parameters: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return `parameters` if each is a field of the engine, which is a class or an object."""
    fields = dataclasses.fields(engine) if dataclasses.is_dataclass(engine) else ()
    known = [field.name for field in fields]
    for key in parameters:
        if key not in known:
            raise InputError(f"Engine {name} has no parameter {key!r}. {suggest(key, known)}")
    return parameters
