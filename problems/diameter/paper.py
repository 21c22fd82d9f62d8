"""The GA and the GRASP of Burgos, Cancela, Godoy and Petingi, as they describe them.

They are here for comparison. The general engines find better designs sooner.
"""

import math
from dataclasses import dataclass
from itertools import count, islice
from operator import attrgetter
from typing import Any

import numpy as np

from evaluators.arrays import Flags, Indices
from metaheur.errors import InputError, check_count, check_number
from metaheur.protocol import Engine
from metaheur.run import Run
from metaheur.walker import Found, Walker
from problems.diameter.paths import add_paths, exchanges
from problems.topology.estimators.function_pointer import new_function_pointer, read_once

_OBJECTIVE = attrgetter("objective")


@dataclass(frozen=True, kw_only=True)
class PaperGA(Engine):
    """Mutate, keep an `elite`, and fill up with the best of two random parents and their child.

    `mutation` is the share of the population that mutates in a generation, and `strong_mutation`
    the share of those that turn to their complement. Given `samples`, the fitness is a plain
    Monte Carlo estimate, as in the paper.
    """

    name = "paper-ga"

    population: int = 50
    elite: int = 5
    mutation: float = 0.3
    strong_mutation: float = 0.2
    generations: int | None = None
    samples: int | None = None

    def __post_init__(self) -> None:
        check_count("paper-ga.population", self.population, 2)
        check_count("paper-ga.elite", self.elite, 0, self.population - 1)
        check_number("paper-ga.mutation", self.mutation, 0, 1)
        check_number("paper-ga.strong_mutation", self.strong_mutation, 0, 1)
        _check_optional(self, "generations", "samples")

    def search(self, run: Run) -> None:
        shop = _Workshop(run, self.name, self.samples)
        population = [shop.complete(shop.empty())]
        while len(population) < self.population and run.going():
            population.append(shop.complete(shop.empty()))
        for _ in islice(count(), self.generations):
            if not run.going():
                return
            population.sort(key=_OBJECTIVE)
            for i in range(self.elite, self.population):
                if run.rng.random() < self.mutation and run.going():
                    strong = run.rng.random() < self.strong_mutation
                    mutate = _mutate_strongly if strong else _mutate_weakly
                    population[i] = mutate(shop, population[i].solution)
            parents = sorted(population, key=_OBJECTIVE)
            population = parents[: self.elite]
            while len(population) < self.population and run.going():
                mother, father = (parents[i] for i in run.rng.permutation(len(parents))[:2])
                child = _reproduce(shop, mother.solution, father.solution)
                population.append(min(child, mother, father, key=_OBJECTIVE))


@dataclass(frozen=True, kw_only=True)
class PaperGRASP(Engine):
    """Build paths of reliable links on a random share of the budget, then add X-changes.

    `greed` runs from 0, where a path takes any next link, to 1, where it takes the most reliable.
    Given `samples`, designs are compared by plain Monte Carlo, as in the paper.
    """

    name = "paper-grasp"

    greed: float = 0.5
    iterations: int | None = None
    samples: int | None = None

    def __post_init__(self) -> None:
        check_number("paper-grasp.greed", self.greed, 0, 1)
        _check_optional(self, "iterations", "samples")

    def search(self, run: Run) -> None:
        shop = _Workshop(run, self.name, self.samples)
        least = min(shop.cost(shop.cheapest), shop.budget)
        for _ in islice(count(), self.iterations):
            built = shop.empty()
            # In tenths, so that the whole budget has its turn too.
            allowance = shop.budget - run.rng.integers(10) / 10 * (shop.budget - least)
            paths = shop.add(built, shop.everything, allowance, self.greed)
            found: Found | None = shop.score(built)
            while found is not None and run.going():
                found = _exchange(shop, found, paths)
            if not run.going():
                return


class _Workshop:
    """Builds designs from paths and scores them, each for one evaluation."""

    def __init__(self, run: Run, engine: str, samples: int | None) -> None:
        problem: Any = run.problem
        if problem.max_unreliability is not None:
            raise InputError(
                f"{engine} spends a budget, so it cannot serve min_reliability. "
                "Give a budget, or use another engine."
            )
        if problem.alternatives.groups:
            raise InputError(
                f"{engine} unites paths, so it cannot choose between alternatives (`one_of`). "
                "Use auto, ga, grasp, tabu, sa or bnb."
            )
        self.run, self.walker = run, Walker.of(run)
        state: Any = run.state
        self.net, self.budget = state.net, state.penalty.budget
        self.cheapest = state.fallback.copy()
        self.everything = problem.useful | problem.existing
        self._estimator, self._best = None, math.inf
        if samples is not None:
            from evaluators.connectivity.sampling.samples import fixed_sample
            from evaluators.failures.scenarios import draw_scenarios
            from problems.topology.estimators.sampled import SampledEstimator

            scenarios = draw_scenarios(problem.failures, samples=samples, seed=run.seed)
            self._estimator = new_function_pointer(
                SampledEstimator(fixed_sample(problem.graph, scenarios))
            )

    def empty(self) -> Flags:
        return self.net.existing.copy()

    def cost(self, built: Flags) -> float:
        return float(self.net.cost[built > 0].sum())

    def add(self, built: Flags, pool: Flags, allowance: float, greed: float = 0) -> list[Indices]:
        return add_paths(self.net, built, pool, float(allowance), float(greed), self.run.rng)

    def complete(self, built: Flags) -> Found:
        """Add paths of any links up to the budget, and score the design."""
        self.add(built, self.everything, self.budget)
        return self.score(built)

    def score(self, built: Flags) -> Found:
        if self._estimator is None:
            return self.walker.load(built)
        value = read_once(self._estimator, built, built, math.inf)
        if value < self._best or self.run.best is None:
            # The run gets the problem's own figure: an estimate of 0 would pass for a proof.
            self._best = value
            self.walker.load(built)
        else:
            self.run.count(1)
        return Found(value, built)


def _mutate_weakly(shop: _Workshop, parent: Flags) -> Found:
    """Keep a random part of the paths, and replace the others."""
    child = shop.empty()
    shop.add(child, parent, shop.run.rng.uniform(0.5, 1) * shop.cost(parent))
    return shop.complete(child)


def _mutate_strongly(shop: _Workshop, parent: Flags) -> Found:
    """Take the paths of the complement, as far as the budget goes."""
    child = shop.empty()
    shop.add(child, child | shop.everything ^ parent, shop.budget)
    return shop.complete(child)


def _reproduce(shop: _Workshop, mother: Flags, father: Flags) -> Found:
    """Unite a list of paths from each parent; the lists split the budget at random."""
    first, second, share = shop.empty(), shop.empty(), shop.run.rng.random()
    shop.add(first, mother, share * shop.budget)
    shop.add(second, father, (1 - share) * shop.budget)
    return shop.complete(first | second)


def _exchange(shop: _Workshop, found: Found, paths: list[Indices]) -> Found | None:
    """Make a random X-change that helps, and list its new paths; None if there is none.

    Unlike the usual one it deletes no link, because other paths may run over those.
    """
    nodes = len(shop.net.terminal)
    places = np.full((len(paths), nodes), -1, np.int32)
    for row, path in zip(places, paths, strict=True):
        row[path] = np.arange(len(path))
    room = shop.budget - shop.cost(found.solution)
    moves = list({m[4:]: m for m in exchanges(shop.net, found.solution, places, room)}.values())
    for number in shop.run.rng.permutation(len(moves)):
        if not shop.run.going():
            break
        p, i, q, j, e, f = moves[number]
        built = found.solution.copy()
        built[[e, f]] = 1
        trial = shop.score(built)
        if trial.objective < found.objective * (1 - 1e-12):
            for head, tail in ((paths[p][: i + 1], paths[q][j + 1 :]),
                               (paths[q][: j + 1], paths[p][i + 1 :])):  # fmt: skip
                path = np.concatenate([head, tail])
                if len(set(path.tolist())) == len(path) <= (shop.net.max_hops or nodes) + 1:
                    paths.append(path)
            return trial
    return None


def _check_optional(engine: Engine, *names: str) -> None:
    for name in names:
        if getattr(engine, name) is not None:
            check_count(f"{engine.name}.{name}", getattr(engine, name), 1)
