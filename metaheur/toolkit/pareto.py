"""Several objectives at once, by DEAP's NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from deap import base, tools
from numpy.random import Generator

from metaheur.engines.genetic.population import seeded_random
from metaheur.errors import (
    InputError,
    NotFoundError,
    check_count,
    check_number,
    quoted,
)
from metaheur.toolkit.base import ArrayProblem
from metaheur.toolkit.breeding import breed
from metaheur.toolkit.moves import Floats, Integers, draw_array

_DEFAULT_EVALUATIONS = 10_000
"""The budget of a search that is given none: about a hundred generations."""
_CROSSOVER = 0.9
"""The chance that a child has two parents, as in the paper."""
_MATES = 4
"""A parent takes the nearest of so many mates, since the far ends of a front mix badly."""
_TRIES = 20
"""Attempts at a child that is new. A generation without one ends the run."""
_MOST_REMEMBERED = 1_000_000
"""Past this many arrays, those seen so far are forgotten."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Front:
    """The feasible arrays that no other array tried beats in every objective.

    Attributes
    ----------
    solutions : ndarray of int, shape (points, size)
        One array for each point, in the order of the first objective.
    objectives : ndarray of float, shape (points, objectives)
        Their values, in the user's own signs.
    maximize : tuple of bool
        For each objective, whether higher is better.
    evaluations, generations : int
        The arrays scored, and the rounds of breeding.
    seconds : float
        The time taken, without compilation.
    """

    solutions: Integers
    objectives: Floats
    maximize: tuple[bool, ...]
    evaluations: int
    generations: int
    seconds: float

    def __len__(self) -> int:
        return len(self.solutions)

    def __repr__(self) -> str:
        return (
            f"<Front of {len(self)} points in {len(self.maximize)} objectives, from "
            f"{self.evaluations:,} evaluations>"
        )

    def hypervolume(self, reference: Sequence[float]) -> float:
        """The area, or volume, that the front dominates. More is better.

        Parameters
        ----------
        reference : sequence of float
            The corner to measure from: a poor value of each objective, in its own sign and unit.

        Raises
        ------
        InputError
            If `reference` is not one number for each objective.
        """
        if np.shape(reference) != (len(self.maximize),):
            raise InputError(f"reference is {quoted(reference)}; give a value for each objective.")
        corner = np.array([check_number("reference", value) for value in reference])
        gains = (self.objectives - corner) * np.where(self.maximize, 1, -1)
        return _volume(gains[(gains > 0).all(axis=1)])


def pareto_front(
    problem: ArrayProblem,
    *,
    evaluations: int | None = None,
    time_limit: float | None = None,
    population: int = 48,
    seed: int = 1,
) -> Front:
    """Find the trade-off between several objectives of a toolkit problem.

    Parameters
    ----------
    problem : BitProblem, IntegerProblem or PermutationProblem
        Its objective returns two or more numbers, or with `batch` a row of them for each array.
        Its `maximize` is one flag for all of them, or one for each.
    evaluations : int, optional
        The most arrays to score. With no limit of either kind, 10,000.
    time_limit : float, optional
        Seconds, checked after each generation.
    population : int, default 48
        The members that NSGA-II keeps. The front may hold more points than that.
    seed : int, default 1
        The same seed and `evaluations` give the same front.

    Returns
    -------
    Front
        The best trade-offs among all arrays tried, also after Ctrl-C. It is not proved complete.

    Raises
    ------
    InputError
        If an argument is bad, or a function fails or returns something else than numbers.
    InfeasibleError
        If no feasible array was found.
    """
    if not isinstance(problem, ArrayProblem):
        raise InputError(
            f"pareto_front needs a BitProblem, IntegerProblem or PermutationProblem, not "
            f"{quoted(problem)}. Wrap the function in one of those."
        )
    if problem.repeats > 1:
        raise InputError("pareto_front takes no repeats; average the calls in the objective.")
    seconds = math.inf if time_limit is None else check_number("time_limit", time_limit, 1e-3)
    budget = math.inf if time_limit else _DEFAULT_EVALUATIONS
    if evaluations is not None:
        budget = check_count("evaluations", evaluations, 1)
    size = check_count("population", population, 4)
    search = _Search(problem, np.random.default_rng(check_count("seed", seed)), budget)
    began, generations = time.perf_counter(), 0
    with suppress(KeyboardInterrupt):
        members = search.survivors(search.score(search.random_arrays(size)), size)
        while time.perf_counter() - began < seconds and (born := search.children(members, size)):
            members = search.survivors(members + search.score(born), size)
            generations += 1
    if not search.front:
        raise NotFoundError("No feasible array was found within the limits. Allow more.")
    front = sorted(search.front, key=lambda member: member.fitness.values)
    return Front(
        solutions=np.array([member.solution for member in front]),
        objectives=np.array([member.fitness.values for member in front]),
        maximize=tuple(weight > 0 for weight in front[0].fitness.weights),
        evaluations=search.evaluations,
        generations=generations,
        seconds=time.perf_counter() - began,
    )


@dataclass
class _Member:
    solution: Integers
    fitness: Any
    violation: float
    standing: tuple[float, float] = (0.0, 0.0)
    """Its front's number and minus its crowding distance: lower is better."""


class _Search:
    def __init__(self, problem: ArrayProblem, rng: Generator, budget: float) -> None:
        self.problem, self.rng, self.budget = problem, rng, budget
        self.space, self.functions = problem.space(), problem.functions()
        self.evaluations = 0
        self.front: list[_Member] = []
        self._seen: set[int] = set()
        self._fitness: Any = None
        breed(self.space, self.space.lower, self.space.lower, rng, False, 0)  # compiles it

    def random_arrays(self, count: int) -> list[Integers]:
        arrays = np.zeros((count, self.problem.size), np.int64)
        for x in arrays:
            draw_array(self.space, x, self.rng, self.rng.random())
        return [x for x in arrays if self._admit(x)]

    def children(self, members: list[_Member], count: int) -> list[Integers]:
        """New arrays from parents chosen by binary tournaments."""
        rng, born = self.rng, list[Integers]()
        ordered = np.array([m.solution for m in sorted(members, key=lambda m: m.standing)])
        for attempt in range(count * _TRIES):
            if len(born) == count or self.evaluations >= self.budget:
                break
            mother, *mates = ordered[rng.integers(len(ordered), size=(1 + _MATES, 2)).min(axis=1)]
            father = min(mates, key=lambda mate: np.count_nonzero(mate != mother) or math.inf)
            jumps = int(rng.random() < 0.5) + attempt // count
            child = breed(self.space, mother, father, rng, rng.random() < _CROSSOVER, jumps)
            if self._admit(child):
                born.append(child)
        return born

    def score(self, arrays: list[Integers]) -> list[_Member]:
        rows, problem = np.array(arrays), self.problem
        if problem.batch:
            values = self._checked(self.functions.ask("objective", problem.objective, rows), rows)
        else:
            answers = (self.functions.ask("objective", problem.objective, x) for x in rows)
            values = np.array([self._checked(a, x) for a, x in zip(answers, rows, strict=True)])
        # An infinite objective forbids an array, as it does for `solve`.
        excess = np.where(np.isinf(values).any(axis=1), math.inf, self.functions.violations(rows))
        members = [
            _Member(x, self._fitness(row.tolist()), violation)
            for x, row, violation in zip(arrays, values, excess, strict=True)
        ]
        self.front = _undominated(self.front + [m for m in members if not m.violation])
        return members

    def survivors(self, members: list[_Member], count: int) -> list[_Member]:
        """NSGA-II's choice among the feasible, and then the least infeasible."""
        feasible = [member for member in members if not member.violation]
        with seeded_random(self.rng):
            kept = tools.selNSGA2(feasible, count, nd="log") if feasible else []
        for number, front in enumerate(tools.sortLogNondominated(kept, count) if kept else ()):
            for member in front:
                member.standing = number, -member.fitness.crowding_dist
        others = sorted((m for m in members if m.violation), key=lambda m: m.violation)
        for member in others:
            member.standing = math.inf, member.violation
        return (kept + others)[:count]

    def _admit(self, x: Integers) -> bool:
        """Charge an evaluation for `x`, unless it has been seen or there is none left."""
        key = hash(x.tobytes())
        if key in self._seen or self.evaluations >= self.budget:
            return False
        if len(self._seen) >= _MOST_REMEMBERED:
            self._seen.clear()
        self._seen.add(key)
        self.evaluations += 1
        return True

    def _checked(self, answer: Any, given: Integers) -> Floats:
        try:
            values = np.asarray(answer, float)
        except (TypeError, ValueError):
            values = np.array(math.nan)
        fits = values.ndim == given.ndim and values.shape[:-1] == given.shape[:-1]
        if fits and self._fitness is None and values.shape[-1] > 1:
            flags = self.problem.maximize
            flags = flags if isinstance(flags, tuple) else (flags,) * values.shape[-1]
            weights = tuple(1.0 if flag else -1.0 for flag in flags)
            self._fitness = type("Fitness", (base.Fitness,), {"weights": weights})
        count = len(self._fitness.weights) if self._fitness else 0
        if not fits or values.shape[-1] != count or np.isnan(values).any():
            raise InputError(
                f"The objective returned {quoted(answer)} for {quoted(given.tolist())}; for "
                f"pareto_front, return {count or 'two or more'} numbers for each array, one for "
                "each objective and each flag of maximize."
            )
        return values


def _undominated(members: list[_Member]) -> list[_Member]:
    """The first member at each point that no other point dominates."""
    at = {member.fitness.wvalues: member for member in reversed(members)}
    if not at:
        return []
    return tools.sortLogNondominated(list(at.values()), len(at), first_front_only=True)


def _volume(gains: Floats) -> float:
    """The volume of a union of boxes from the origin, by slices along the last axis."""
    if gains.shape[1] == 1 or not len(gains):
        return float(gains.max(initial=0.0))
    gains = gains[np.argsort(-gains[:, -1])]
    depths = gains[:, -1] - np.append(gains[1:, -1], 0.0)
    return math.fsum(d * _volume(gains[: i + 1, :-1]) for i, d in enumerate(depths) if d)
