"""A study as the user states it, in Python or in a file."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from metaheur.errors import InputError, check_table, suggest
from problems.spec import read_toml
from runs.studies.catalogue import shipped_studies
from runs.sweep.definition.checks import located


@dataclass(frozen=True, kw_only=True)
class Study:
    """A grid of problems, engines and seeds. The fields are the keys of a study file."""

    problems: Iterable[Any] | Mapping[str, Any]
    """Files, tables, `Problem` objects, or functions that build one. A mapping names each."""
    engines: Iterable[Any] | Mapping[str, Any] = ("auto",)
    """Names, tables or `Engine` objects. A mapping names each."""
    seeds: int | Iterable[int] = 1
    """Seeds 1 to this number, or the seeds themselves."""
    evaluations: int | None = None
    time_limit: float | None = None
    grid: Mapping[str, Any] = field(default_factory=dict)
    """Values for any problem key, or for an engine's parameter as "ga.population"."""
    samples: int = 1_000_000
    """The fresh scenarios that all designs share when they have no exact value."""
    title: str = ""
    description: str = ""
    file: Path | None = None
    """The file that the study came from. Paths are relative to it."""

    @classmethod
    def load(cls, source: str | os.PathLike[str], *, quick: bool = False) -> "Study":
        """Read a study file or a shipped study by name; with `quick`, its short form."""
        path = _find(source)
        table = read_toml(path)
        known = [f.name for f in fields(cls) if f.name != "file"]
        with located(path):
            check_table("a study", table, [*known, "quick"])
            stated = _form(table, quick)
            if quick and stated == _form(table, False):
                raise InputError("it has no quick form; add a [quick] table or leave out --quick.")
            if "problems" not in stated:
                raise InputError('it lists no problems; add problems = ["backbone.toml"].')
            return cls(**check_table("[quick]", stated, known), file=path)


StudyLike = Study | str | os.PathLike[str]


def as_study(study: StudyLike) -> Study:
    """The study itself, or the one that a path or name stands for."""
    return study if isinstance(study, Study) else Study.load(study)


def _find(source: str | os.PathLike[str]) -> Path:
    path, shipped = Path(source), shipped_studies()
    if path.is_file():
        return path
    # A folder of the study's name is most often the output of an earlier sweep.
    if str(source) in shipped:
        return shipped[str(source)]
    if path.suffix or len(path.parts) != 1:
        return path
    raise InputError(
        f"{source} is neither a study file nor a shipped study. {suggest(str(source), shipped)}"
    )


def _form(table: Mapping[str, Any], quick: bool) -> dict[str, Any]:
    """The table with its `quick` keys applied or dropped, and likewise for the tables in it."""
    stated = {key: value for key, value in table.items() if key != "quick"}
    if quick:
        short = check_table("quick", table.get("quick", {}))
        if isinstance(short.get("grid"), dict) and isinstance(stated.get("grid"), dict):
            short["grid"] = stated["grid"] | short["grid"]
        stated |= short
    for key in ("problems", "engines"):
        if isinstance(stated.get(key), list):
            stated[key] = [_form(e, quick) if isinstance(e, dict) else e for e in stated[key]]
    return stated
