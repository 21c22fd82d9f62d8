"""A sweep's folder, read back for comparing."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metaheur.errors import InputError, check_number, suggest
from runs.sweep.definition.grid import label
from runs.sweep.folder import Folder, Record

ROUNDING = 1e-9
"""Objectives that differ by less than this share are equal."""
COUNTS = ("generations", "crossovers", "restarts", "relinks", "iterations", "temperatures")
"""The counts in a result's details that show whether an engine had room to work."""
_PRECISE = 0.02
"""Plain sampling is used, for its wholly shared scenarios, if its intervals are this narrow."""


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One run that ended. Its objective is infinite if it found no design.

    Lower is better here: a maximised objective is negated, and `Contest.sign` turns it back.
    """

    digest: str
    engine: str
    seed: int
    status: str
    objective: float = math.inf
    sampled: bool = False
    seconds: float = math.nan
    evaluations: float = math.nan
    promised: float | None = None
    """The objective under independent failures, if the engine assumed them."""
    trace: NDArray[np.float64] = field(default_factory=lambda: np.zeros((0, 3)), repr=False)
    """Rows of seconds, evaluations and the best objective so far."""
    counts: dict[str, int] = field(default_factory=dict, repr=False)
    """What the engine counted, such as its generations."""
    logbook: dict[str, list[Any]] = field(default_factory=dict, repr=False)
    """The genetic algorithm's statistics by generation, in the user's own sign."""


@dataclass(frozen=True, kw_only=True)
class Contest:
    """One setting of a problem, with the runs of every engine on it."""

    problem: str
    group: str
    swept: dict[str, Any]
    facts: Record = field(repr=False)
    """The problem's kind, objective label and network."""
    engines: dict[str, Record] = field(repr=False)
    """Each engine's name, swept parameters and limits, by its label."""
    trials: dict[str, list[Trial]] = field(repr=False)
    optimum: float | None
    published: float | None
    published_gap: dict[str, float]
    missing: int
    errors: list[tuple[str, int, str]]
    """The engine, seed and message of each run that failed."""
    sign: int = 1
    """-1 if the user maximises. It turns trials, `optimum` and `published` into the user's sign."""

    @property
    def objective_label(self) -> str:
        """The objective's name, which says so if it is maximised."""
        return self.facts["objective_label"] + (" (maximised)" if self.sign < 0 else "")

    def own(self, objective: float) -> float:
        """A trial's objective in the user's sign; still infinite if there was no design."""
        return objective if objective == math.inf else self.sign * objective + 0.0

    @property
    def label(self) -> str:
        """The problem's name with the swept keys."""
        return label(self.problem, self.swept)

    def all_trials(self) -> Iterator[Trial]:
        """The runs of all engines."""
        return (trial for trials in self.trials.values() for trial in trials)

    @cached_property
    def best(self) -> Trial | None:
        """The run with the best design, if any found one."""
        found = [trial for trial in self.all_trials() if trial.objective < math.inf]
        return min(found, key=lambda trial: trial.objective, default=None)

    @cached_property
    def reference(self) -> tuple[float, str]:
        """What gaps are measured from, and whether it is "proved", "given" or "best found"."""
        if proved := [t.objective for t in self.all_trials() if t.status == "optimal"]:
            return min(proved), "proved"
        if self.optimum is not None and not self.optimum_is_beaten:
            return self.optimum, "given"
        return (self.best.objective if self.best else math.inf), "best found"

    @property
    def optimum_is_beaten(self) -> bool:
        """Whether a run's exact value is below the optimum that the study gives."""
        if self.optimum is None:
            return False
        floor = self.optimum - ROUNDING * abs(self.optimum)
        return any(t.objective < floor and not t.sampled for t in self.all_trials())

    def gap(self, objective: Any) -> Any:
        """The excess over the reference as a share of it; the plain excess if it is 0."""
        reference = self.reference[0]
        if reference == math.inf:
            return np.full_like(objective, math.inf)
        gap = (np.asarray(objective) - reference) / (abs(reference) or 1.0)
        return np.where(gap > ROUNDING, gap, 0.0)

    def reached(self, trial: Trial, target_gap: float) -> tuple[float, float] | None:
        """The seconds and evaluations that a run took to come within the gap, if it did."""
        if self.gap(trial.objective) > target_gap:
            return None
        within = trial.trace[self.gap(trial.trace[:, 2]) <= target_gap]
        return tuple(within[0, :2]) if len(within) else (trial.seconds, trial.evaluations)


@dataclass(frozen=True, kw_only=True)
class Results:
    """The runs of a sweep, for the plots and tables. `only` narrows them."""

    folder: Path
    title: str
    description: str
    samples: int
    seeds: list[int]
    target_gap: float
    contests: list[Contest] = field(repr=False)
    engines: list[str]
    """The labels of all the study's engines, in an order that fixes their colours."""
    versions: dict[str, set[str]] = field(repr=False)
    hidden: frozenset[str] = frozenset()
    """Engines that are not shown, though their designs may be the best."""

    def only(self, name: str) -> Results:
        """The runs on one problem, or on one group of problems."""
        kept = [c for c in self.contests if name in (c.problem, c.group)]
        if not kept:
            names = [n for contest in self.contests for n in (contest.problem, contest.group)]
            raise InputError(f"The sweep has no problem {name!r}. {suggest(name, names)}")
        return replace(self, contests=kept)

    def split(self, name_of: Callable[[Contest], str]) -> dict[str, Results]:
        """The results in parts, by a name for each setting."""
        parts: dict[str, list[Contest]] = {}
        for contest in self.contests:
            parts.setdefault(name_of(contest), []).append(contest)
        return {name: replace(self, contests=kept) for name, kept in parts.items()}

    def parts(self) -> dict[str, Results]:
        """The results by group, or by problem where a grid gives each several settings."""
        return self.split(lambda contest: contest.problem if contest.swept else contest.group)

    def contested(self) -> Results:
        """The settings that can tell engines apart: those with a design and several engines."""
        kept = [contest for contest in self.contests if contest.best and len(contest.engines) > 1]
        return replace(self, contests=kept or [c for c in self.contests if c.best])

    def level(self) -> Results:
        """The largest body of runs in which all the engines face the same settings."""
        line_ups = Counter(frozenset(contest.engines) for contest in self.contests)

        def size(engines: frozenset[str]) -> tuple[int, int]:
            settings = sum(number for line_up, number in line_ups.items() if engines <= line_up)
            return min(len(engines), 3), settings * len(engines)  # it takes three for a ranking

        chosen = max([frozenset.intersection(*line_ups), *line_ups], key=size)
        kept = [contest for contest in self.contests if chosen <= contest.engines.keys()]
        return replace(self, contests=kept, hidden=frozenset(self.engines) - chosen)

    def present(self) -> list[str]:
        """The engines that have a run here."""
        seen = {name for contest in self.contests for name, runs in contest.trials.items() if runs}
        return [name for name in self.engines if name in seen - self.hidden]

    def trials(self, engine: str) -> list[tuple[Contest, Trial]]:
        """An engine's runs, each with its setting."""
        return [(c, trial) for c in self.contests for trial in c.trials.get(engine, ())]

    def gaps(self, engine: str) -> NDArray[np.float64]:
        """The gap of each of an engine's runs."""
        return np.array([c.gap(trial.objective) for c, trial in self.trials(engine)], float)


def load_results(folder: str | os.PathLike[str], *, target_gap: float = 0.0) -> Results:
    """Read a sweep, finished or not, for the plot functions.

    Parameters
    ----------
    folder : str or path
        Where the sweep was stored.
    target_gap : float, default 0
        A run succeeds if its gap is at most this share: 0.01 for 1%.

    Returns
    -------
    Results
        The runs by setting and engine. ``results.only(name)`` keeps one problem or group.

    Raises
    ------
    InputError
        If the folder holds no sweep, or its files have been edited.
    """
    target_gap = check_number("target_gap", target_gap, 0)
    store = Folder(folder)
    manifest = store.read_manifest()
    versions: dict[str, set[str]] = {}
    try:
        contests = [_contest(store, entry, manifest, versions) for entry in manifest["settings"]]
        stated = {key: manifest[key] for key in ("title", "description", "samples", "seeds")}
    except (AttributeError, IndexError, KeyError, TypeError) as error:
        raise InputError(
            f"{store.path}: its files have been edited ({error!r}); run the sweep again."
        ) from None
    return Results(
        folder=store.path,
        target_gap=target_gap,
        contests=contests,
        engines=list({name: None for contest in contests for name in contest.engines}),
        versions=versions,
        **stated,
    )


def _contest(
    store: Folder, entry: Record, manifest: Record, versions: dict[str, set[str]]
) -> Contest:
    engines = {engine["label"]: engine for engine in entry["engines"]}
    records = [
        (name, record)
        for name, engine in engines.items()
        for digest in engine["runs"]
        if (record := store.load("runs", digest))
    ]
    method = _common_method([record["common"] for _, record in records if "common" in record])
    trials: dict[str, list[Trial]] = {name: [] for name in engines}
    for name, record in records:
        for package, version in record["versions"].items():
            versions.setdefault(package, set()).add(version)
        if record["status"] != "failed":
            trials[name].append(_trial(name, record, method))
    sign = -1 if any(record.get("result", {}).get("maximize") for _, record in records) else 1
    return Contest(
        **{k: entry[k] for k in ("problem", "group", "swept", "published_gap")},
        **{k: entry[k] and sign * entry[k] for k in ("optimum", "published")},
        sign=sign,
        facts=store.load("inputs", entry["input"]) or {"objective_label": "objective"},
        engines=engines,
        trials=trials,
        missing=len(engines) * len(manifest["seeds"]) - len(records),
        errors=[(name, r["seed"], r["error"]) for name, r in records if r["status"] == "failed"],
    )


def _common_method(scores: list[dict[str, list[float]]]) -> str | None:
    """One way of sampling for all the designs of a setting: the first that is precise enough."""
    if not scores:
        return None

    def width(method: str) -> float:
        triples = (score[method] for score in scores)
        widths = (
            (high - low) / 2 / abs(value) if value else math.inf for value, low, high in triples
        )
        return max(_PRECISE, *widths)

    return min(scores[0], key=width)


def _trial(engine: str, record: Record, method: str | None) -> Trial:
    trial = Trial(
        digest=record["digest"], engine=engine, seed=record["seed"], status=record["status"]
    )
    if "result" not in record:
        return trial
    result, sampled = record["result"], "common" in record
    sign, details = -1 if result.get("maximize") else 1, result.get("details", {})
    # The common scores come from `assess`, which always gives the value to minimise.
    objective = record["common"][method][0] if sampled else sign * result["objective"]
    trace = np.array(result["trace"], float).reshape(-1, 3) * (1, 1, sign)
    if "promised" in record:  # only the last design was scored under the real failures
        trace = trace[-1:]
    if len(trace):
        # A search may steer by an estimate, so its curve is moved to end at the true value.
        last = trace[-1, 2]
        if last > 0 and objective > 0:
            trace[:, 2] *= objective / last
        else:
            trace[:, 2] += objective - last
    return replace(
        trial,
        objective=objective,
        sampled=sampled,
        seconds=result["seconds"],
        evaluations=result["evaluations"],
        promised=record.get("promised"),
        trace=trace,
        counts={name: details[name] for name in COUNTS if isinstance(details.get(name), int)},
        # `auto` breeds late and from a good design, so its generations compare with no others.
        logbook={} if result.get("engine") == "auto" else details.get("logbook", {}),
    )
