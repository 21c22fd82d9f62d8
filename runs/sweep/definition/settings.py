"""A study's settings: each problem at each point of the grid, with the engines that face it."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from metaheur.errors import InputError, check_number, check_table, suggest
from runs.sweep.definition.checks import check_list, check_text, located, repeated
from runs.sweep.definition.contenders import Contender, read_contenders, read_jobs, read_limits
from runs.sweep.definition.grid import MOST_RUNS, Grid, combinations, label, read_grid
from runs.sweep.definition.sources import Instance, Source, Sources
from runs.sweep.definition.study import Study

_KEYS = (
    *("name", "group", "source", "profiles", "instances", "keys"),
    *("grid", "engines", "evaluations", "time_limit", "jobs"),
    *("optimum", "published", "published_gap"),
)


@dataclass(frozen=True, kw_only=True)
class Setting:
    """One instance of a problem. Engines are compared within it."""

    problem: str
    group: str
    swept: dict[str, Any]
    instance: Instance
    contenders: list[Contender]
    optimum: float | None
    published: float | None
    published_gap: dict[str, float]

    @property
    def label(self) -> str:
        """The problem's name with the swept keys."""
        return label(self.problem, self.swept)


@dataclass(frozen=True)
class _Entry:
    table: dict[str, Any]
    source: Source
    grid: Grid
    """Its problem keys only."""
    contenders: list[Contender]

    @property
    def points(self) -> int:
        return math.prod(map(len, self.grid.values()))


def read_settings(study: Study, seeds: int) -> list[Setting]:
    """Expand the study's problems, unless they would make too many runs."""
    entries = list(_entries(study))
    if not entries:
        raise InputError("problems is empty; give at least one.")
    _check_size(seeds * sum(entry.points * len(entry.contenders) for entry in entries))
    everyone = [contender for entry in entries for contender in entry.contenders]
    _check_engine_keys(read_grid(study.grid), everyone)
    return [setting for entry in _named_apart(entries) for setting in _settings(entry)]


def _entries(study: Study) -> Iterator[_Entry]:
    sources = Sources(study.file.parent if study.file else Path())
    shared, engines = read_grid(study.grid), study.engines
    if not isinstance(engines, Mapping):
        engines = check_list("engines", engines)
    for table in _tables(study.problems):
        own = read_grid(table.get("grid", {}))
        grid = shared | own
        _check_size(math.prod(len(values) for key, values in grid.items() if "." in key))
        limits = read_limits(table) or read_limits(vars(study))
        jobs = read_jobs(table) or read_jobs(vars(study)) or 1
        contenders = read_contenders(table.get("engines", engines), grid, limits, jobs)
        _check_engine_keys(own, contenders)
        problem_grid = {key: values for key, values in grid.items() if "." not in key}
        found = list(sources.of(table))
        for source in found:
            if "name" in table:
                name = check_text("name", table["name"])
                source = source._replace(name=f"{name}/{source.name}" if len(found) > 1 else name)
            yield _Entry(table, source, problem_grid, contenders)


def _tables(problems: Any) -> Iterator[dict[str, Any]]:
    def as_table(entry: Any) -> dict[str, Any]:
        table = entry if isinstance(entry, Mapping) else {"source": entry}
        return check_table("a problem", table, _KEYS)

    if not isinstance(problems, Mapping):
        yield from map(as_table, check_list("problems", problems))
    else:
        yield from ({"name": name} | as_table(entry) for name, entry in problems.items())


def _check_size(runs: int) -> None:
    if runs > MOST_RUNS:
        raise InputError(
            f"the study has {runs:,} runs or more and the limit is {MOST_RUNS:,}; split it up."
        )


def _check_engine_keys(grid: Grid, contenders: list[Contender]) -> None:
    for key in grid:
        if "." in key and not any(contender.answers_to(key) for contender in contenders):
            hint = suggest(key.rpartition(".")[0], {contender.kind for contender in contenders})
            raise InputError(f"grid key {key} is for an engine that the study lacks. {hint}")


def _named_apart(entries: list[_Entry]) -> Iterator[_Entry]:
    """Number the problems that would share a name that the user did not give."""
    given = [entry.source.name for entry in entries if "name" in entry.table]
    if twice := repeated(given):
        raise InputError(f"two problems are called {twice!r}; give each a name of its own.")
    counts = Counter(entry.source.name for entry in entries)
    taken = set(counts)
    for entry in entries:
        name = entry.source.name
        if counts[name] > 1 and "name" not in entry.table:
            numbered = (f"{name}-{number}" for number in range(1, len(taken) + 2))
            entry = replace(
                entry,
                source=entry.source._replace(name=next(n for n in numbered if n not in taken)),
            )
            taken.add(entry.source.name)
        yield entry


def _settings(entry: _Entry) -> Iterator[Setting]:
    table, source = entry.table, entry.source
    with located(source.name):
        keys = check_table("keys", table.get("keys", {}))
        group = check_text("group", table.get("group", source.group or source.name))
        optima, published = _per_point(entry, "optimum"), _per_point(entry, "published")
        gaps = _published_gaps(entry)
    for i, swept in enumerate(combinations(entry.grid)):
        with located(label(source.name, swept)):
            instance = source.instance(keys | swept)
        yield Setting(
            problem=source.name,
            group=group,
            swept=swept,
            instance=instance,
            contenders=entry.contenders,
            optimum=optima[i],
            published=published[i],
            published_gap=gaps,
        )


def _per_point(entry: _Entry, key: str) -> list[float | None]:
    """A number for each point of the grid, in its order. TOML's `nan` stands for none."""
    if key not in entry.table:
        return [None] * entry.points
    values = check_list(key, entry.table[key])
    if len(values) != entry.points:
        raise InputError(
            f"{key} has {len(values)} values and the grid {entry.points} points; give one for "
            "each point, with nan where there is none."
        )
    return [None if v is None or v != v else check_number(key, v) for v in values]


def _published_gaps(entry: _Entry) -> dict[str, float]:
    names = [contender.label for contender in entry.contenders]
    gaps = check_table("published_gap", entry.table.get("published_gap", {}), names)
    return {name: check_number(f"published_gap of {name}", gap) for name, gap in gaps.items()}
