"""A study as the user states it, in Python or in a file."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from metaheur.errors import InputError, check_table, suggest
from metaheur.exports import added_field
from problems.spec import read_toml
from runs.studies.catalogue import shipped_studies
from runs.sweep.definition.checks import located


@dataclass(frozen=True, kw_only=True)
class Study:
    """A grid of problems, engines and seeds. The parameters are the keys of a study file.

    Nothing is checked until the study is given to `run_sweep` or `forecast`.

    Parameters
    ----------
    problems
        Problem files, tables of keys, `Problem` objects, or functions that build a problem from
        the grid's keys. The text "module:function" imports and runs such a function. A mapping
        gives each problem a name.
    engines
        Names, tables of keys or `Engine` objects. A mapping gives each a name.
    seeds
        Seeds 1 to this number, or the seeds themselves.
    evaluations, time_limit
        The limit of each run, in evaluations or in seconds. Give one or both.
    jobs
        The searches that each run makes at once, as for `solve`. The sweep then makes fewer runs
        at a time.
    grid
        Values for any problem key, or for an engine's parameter as "ga.population".
    samples
        How many fresh scenarios all designs share when they have no exact value.
    title, description
        The head of the report.
    file
        The file that the study came from. Paths and modules are looked for beside it, or without
        it in the working folder.
    """

    problems: Iterable[Any] | Mapping[str, Any]
    engines: Iterable[Any] | Mapping[str, Any] = ("auto",)
    seeds: int | Iterable[int] = 1
    evaluations: int | None = None
    time_limit: float | None = None
    jobs: int = added_field(1)
    grid: Mapping[str, Any] = field(default_factory=dict)
    samples: int = 1_000_000
    title: str = ""
    description: str = ""
    file: Path | None = None

    @classmethod
    def load(cls, source: str | os.PathLike[str], *, quick: bool = False) -> "Study":
        """Read a study file.

        Parameters
        ----------
        source
            The file's path, or the name of a shipped study.
        quick
            Whether to take the short form that its `quick` tables give.

        Returns
        -------
        Study
            The study. No problem is read and no code is run yet.

        Raises
        ------
        InputError
            If the file cannot be read, has an unknown key, or has no short form to take.
        """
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
