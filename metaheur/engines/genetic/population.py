"""The genetic algorithm's members as DEAP sees them, their replacement, and the logbook."""

import math
import random
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from deap import base
from numpy.random import Generator

from metaheur.protocol import Solution
from metaheur.run import Run

_LOGBOOK_ROWS = 100
"""A longer logbook drops every other row, so that a result stays small."""
_GLOBAL_RANDOM = threading.RLock()


# Subclasses, because classes from DEAP's `creator` do not exist in worker processes.
class FitnessMin(base.Fitness):
    """Lower is better."""

    weights = (-1.0,)


class FitnessMax(base.Fitness):
    """Higher is better."""

    weights = (1.0,)


class Member:
    """A solution in the population. An infeasible one ranks by `energy`, behind all others."""

    def __init__(self, solution: Solution, objective: float, energy: float) -> None:
        self.solution, self.objective = solution, objective
        self.rank = objective, energy if objective == math.inf else 0.0
        self.fitness: base.Fitness = FitnessMin()

    def __len__(self) -> int:
        return len(self.solution)

    def __getitem__(self, index: Any) -> Any:
        return self.solution[index]


def rate(members: Sequence[Member], sign: int) -> None:
    """Give each member a DEAP fitness in the user's own sign.

    Infeasible members get values beyond the worst feasible one, in the order of their rank
    (after Deb, 2000), because DEAP's operators expect one finite number.
    """
    kind = FitnessMax if sign < 0 else FitnessMin
    worst = max((m.objective for m in members if m.objective < math.inf), default=sign * 1.0)
    infeasible = sorted((m for m in members if m.objective == math.inf), key=lambda m: m.rank)
    for place, member in enumerate(infeasible, 1):
        beyond = 0.5 * place / len(members) * (abs(worst) or 1.0)
        member.fitness = kind((sign * (worst + beyond),))
    for member in members:
        if member.objective < math.inf and not member.fitness.valid:
            member.fitness = kind((sign * member.objective,))


def replace_nearest(members: list[Member], child: Member) -> None:
    """Put `child` in place of the most similar member that is no better, unless it is a copy."""
    distances = (np.array([member.solution for member in members]) != child.solution).sum(axis=1)
    beaten = [i for i, member in enumerate(members) if child.rank <= member.rank]
    if beaten and distances.min() > 0:
        members[min(beaten, key=distances.__getitem__)] = child


def diversity(members: Sequence[Member]) -> float:
    """The share of places in which two members differ, on average over all pairs."""
    ordered = np.sort([member.solution for member in members], axis=0)
    alike, equal_pairs = np.zeros(ordered.shape[1], np.int64), 0
    for same in ordered[1:] == ordered[:-1]:
        alike = (alike + 1) * same
        equal_pairs += int(alike.sum())
    pairs = math.comb(len(members), 2) * ordered.shape[1]
    return 1 - equal_pairs / pairs if pairs else 0.0


def log_generation(run: Run, members: Sequence[Member]) -> None:
    """Add the population to the logbook in `run.details`, which is a list for each column."""
    values = [member.objective for member in members if member.objective < math.inf]
    row = {
        "gen": run.details["generations"],
        "evaluations": run.evaluations,
        "best": run.sign * min(values) if values else None,
        "mean": run.sign * math.fsum(values) / len(values) if values else None,
        "diversity": round(diversity(members), 6),
    }
    logbook = run.details.setdefault("logbook", {name: [] for name in row})
    spacing = run.memo.setdefault(log_generation, 1)
    # The latest generation is always there, but stays only if it falls on the spacing.
    is_passing = any(last % spacing or last == row["gen"] for last in logbook["gen"][-1:])
    is_full = len(logbook["gen"]) >= _LOGBOOK_ROWS and not is_passing
    for name, column in logbook.items():
        if is_passing:
            column.pop()
        if is_full:
            del column[1::2]
        column.append(row[name])
    if is_full:
        run.memo[log_generation] *= 2


@contextmanager
def seeded_random(rng: Generator) -> Iterator[None]:
    """Borrow Python's global generator, from which DEAP draws, and give it back unchanged."""
    with _GLOBAL_RANDOM:
        saved = random.getstate()
        random.seed(rng.random())
        try:
            yield
        finally:
            random.setstate(saved)
