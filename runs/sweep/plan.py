"""A study as a list of runs, each named by a digest of all that decides its result."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, NamedTuple

import cloudpickle

from metaheur.errors import InputError, check_count
from metaheur.protocol import Problem
from runs.sweep.definition.checks import check_list, check_text, located, repeated
from runs.sweep.definition.contenders import Contender
from runs.sweep.definition.grid import MOST_RUNS
from runs.sweep.definition.settings import Setting, read_settings
from runs.sweep.definition.study import Study
from runs.sweep.folder import Record
from runs.sweep.workers.worker import Task, assumed_problem


class Cell(NamedTuple):
    """One run of a study."""

    digest: str
    setting: Setting
    contender: Contender
    seed: int

    def heading(self) -> Record:
        """What its record says of it, whatever the outcome."""
        return {
            "digest": self.digest,
            "input": self.setting.instance.digest,
            "problem": self.setting.problem,
            "keys": self.setting.swept,
            "engine": self.contender.kind,
            "parameters": self.contender.parameters,
            "seed": self.seed,
            "limits": self.contender.limits,
        }


@dataclass
class Work:
    """Tasks that have passed every check, with a description of each problem by its digest."""

    tasks: list[Task] = field(default_factory=list)
    inputs: dict[str, Record] = field(default_factory=dict)


class Plan:
    """Every run of a study. No problem is built until a run of it is wanted."""

    def __init__(self, study: Study) -> None:
        self.study = study
        with located(study.file):
            check_text("title", study.title)
            check_text("description", study.description)
            self.samples = check_count("samples", study.samples, 100, 10**10)
            self.seeds = _read_seeds(study.seeds)
            self.settings = read_settings(study, len(self.seeds))
            everyone = {id(c): c for setting in self.settings for c in setting.contenders}
            self._digests = {key: contender.digest() for key, contender in everyone.items()}
        self.cells = [
            Cell(self._digest(setting, contender, seed), setting, contender, seed)
            for setting in self.settings
            for contender in setting.contenders
            for seed in self.seeds
        ]
        self.distinct = {cell.digest: cell for cell in self.cells}
        """Two settings may be one problem, and then they share their runs."""

    def prepare(self, cells: Iterable[Cell]) -> Work:
        """Build and check the problem and engine of each cell, and pack them for the workers."""
        work = Work()
        by_input: dict[str, list[Cell]] = {}
        for cell in cells:
            by_input.setdefault(cell.setting.instance.digest, []).append(cell)
        for digest, group in by_input.items():
            with located(self.study.file), located(group[0].setting.label):
                problem = group[0].setting.instance.build()
                work.inputs[digest] = {"digest": digest} | _describe(problem)
                work.tasks += self._tasks(problem, group)
        # Seed by seed, so that a study cut short is still a fair comparison.
        work.tasks.sort(key=lambda task: task.seed)
        return work

    def manifest(self) -> Record:
        """All that a report needs to know of the study."""
        file = self.study.file
        return {
            "title": self.study.title or (file.stem if file else "Study"),
            "description": self.study.description,
            "samples": self.samples,
            "seeds": self.seeds,
            "settings": [self._entry(setting) for setting in self.settings],
        }

    def _entry(self, setting: Setting) -> Record:
        stated = ("problem", "group", "swept", "optimum", "published", "published_gap")
        return {name: getattr(setting, name) for name in stated} | {
            "input": setting.instance.digest,
            "engines": [
                {
                    "name": contender.name,
                    "label": contender.label,
                    "swept": contender.swept,
                    "limits": contender.limits,
                    "runs": [self._digest(setting, contender, seed) for seed in self.seeds],
                }
                for contender in setting.contenders
            ],
        }

    def _digest(self, setting: Setting, contender: Contender, seed: int) -> str:
        text = f"{setting.instance.digest} {self._digests[id(contender)]} {seed} {self.samples}"
        return hashlib.sha256(text.encode()).hexdigest()[:24]

    def _tasks(self, problem: Problem, cells: list[Cell]) -> list[Task]:
        packed, engines = _pack(problem), {}
        for key, contender in {id(cell.contender): cell.contender for cell in cells}.items():
            engines[key] = _pack(
                contender.make(assumed_problem(problem, contender.ignore_dependence))
            )
        return [
            Task(
                digest,
                packed,
                engines[id(c)],
                seed,
                c.limits,
                self.samples,
                c.ignore_dependence,
                setting.instance.imports,
            )
            for digest, setting, c, seed in cells
        ]


def _read_seeds(seeds: Any) -> list[int]:
    if isinstance(seeds, Integral | float | str):
        return list(range(1, check_count("seeds", seeds, 1, MOST_RUNS) + 1))
    listed = [check_count("a seed", seed) for seed in check_list("seeds", seeds)]
    if (twice := repeated(listed)) is not None:
        raise InputError(f"seeds lists {twice} twice; remove one.")
    return listed


def _pack(value: Any) -> bytes:
    try:
        return cloudpickle.dumps(value)
    except Exception as error:
        raise InputError(
            f"{type(value).__name__} cannot be copied to a worker ({error}); keep open files and "
            "locks out of it."
        ) from None


def _describe(problem: Any) -> Record:
    """What a report shows of a problem, so that it needs neither the files nor the classes."""
    described = {
        "kind": problem.name,
        "objective_label": getattr(problem, "objective_label", "objective"),
    }
    if hasattr(problem, "strokes"):
        network = problem.network
        described["terminals"] = list(getattr(problem, "terminals", None) or ())
        described["network"] = {
            "name": network.name,
            "directed": network.directed,
            "geographic": network.geographic,
            "nodes": [(node.name, node.position) for node in network.nodes],
            "links": [(link.id, link.source, link.target, link.length) for link in network.links],
        }
    return described
