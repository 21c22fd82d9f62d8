"""A genetic algorithm on DEAP, with local search."""

import random
import threading
from dataclasses import dataclass
from functools import partial

import numpy as np
from deap import base, tools
from numpy.random import Generator

from metaheur.errors import check_count, check_number
from metaheur.protocol import Engine
from metaheur.run import Run
from metaheur.walker import Found, Walker

_GENERATIONS = 15
_STALE_GENERATIONS = 8
_GLOBAL_RANDOM = threading.Lock()


class _Fitness(base.Fitness):
    # A subclass, because classes from DEAP's `creator` do not exist in worker processes.
    weights = (-1.0,)


class _Individual:
    def __init__(self, found: Found) -> None:
        self.solution = found.solution
        self.fitness = _Fitness((found.objective,))


@dataclass(frozen=True, kw_only=True)
class GA(Engine):
    """Tournament selection, the problem's recombination and mutation, then local search.

    Each child competes with the most similar member, which keeps the population varied. When it
    stops improving all the same, it is drawn afresh around the hall of fame.
    """

    name = "ga"

    population: int = 16
    tournament: int = 2
    mutation: float = 0.3

    def __post_init__(self) -> None:
        check_count("ga.population", self.population, 2)
        check_count("ga.tournament", self.tournament, 1)
        check_number("ga.mutation", self.mutation, 0, 1)

    def search(self, run: Run) -> None:
        walker = Walker.of(run)
        first = walker.warm_up()
        effort = walker.effort(self.population * _GENERATIONS)
        toolbox = base.Toolbox()
        toolbox.register("select", _select, size=self.tournament, rng=run.rng)
        toolbox.register("create", lambda: walker.construct(0.5 * run.rng.random() ** 2))
        toolbox.register("mate", lambda a, b: walker.recombine(a.solution, b.solution))
        toolbox.register("mutate", walker.mutate)
        toolbox.register("evaluate", partial(_educate, walker, effort))
        fame = tools.HallOfFame(1, similar=_same)
        fame.update([toolbox.evaluate(first)])
        population = list(fame)
        while run.going():
            while len(population) < self.population and run.going():
                population.append(toolbox.evaluate(toolbox.create()))
            self._evolve(run, toolbox, population)
            fame.update(population)
            # Every other restart leaves the champion out, so that it cannot take over again.
            population = list(fame) if run.rng.random() < 0.5 else []

    def _evolve(self, run: Run, toolbox: base.Toolbox, population: list[_Individual]) -> None:
        stale = 0
        while stale < _STALE_GENERATIONS * self.population and run.going():
            mother, father = toolbox.select(population)
            found = toolbox.mate(mother, father)
            if _same(mother, father) or run.rng.random() < self.mutation:
                found = toolbox.mutate()
            child = toolbox.evaluate(found)
            stale = 0 if child.fitness > tools.selBest(population, 1)[0].fitness else stale + 1
            _replace(population, child)


def _educate(walker: Walker, effort: float, found: Found) -> _Individual:
    return _Individual(walker.improve(found, effort))


def _same(first: _Individual, second: _Individual) -> bool:
    return np.array_equal(first.solution, second.solution)


def _replace(population: list[_Individual], child: _Individual) -> None:
    """Put `child` in place of the most similar member that is no better."""
    distances = [np.count_nonzero(member.solution != child.solution) for member in population]
    beaten = [i for i, member in enumerate(population) if child.fitness >= member.fitness]
    if beaten and min(distances) > 0:
        population[min(beaten, key=distances.__getitem__)] = child


def _select(population: list[_Individual], *, size: int, rng: Generator) -> list[_Individual]:
    """Two parents. DEAP draws from the global generator, which is borrowed for just this call."""
    with _GLOBAL_RANDOM:
        saved = random.getstate()
        random.seed(int(rng.integers(1 << 62)))
        try:
            return tools.selTournament(population, 2, tournsize=size)
        finally:
            random.setstate(saved)
