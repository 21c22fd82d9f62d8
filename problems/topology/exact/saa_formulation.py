"""A topology problem over fixed scenarios, as a formulation for the `milp` engine."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from evaluators.arrays import Flags
from evaluators.connectivity.gauge import sampled_unreliability
from evaluators.connectivity.sampling.samples import fixed_sample
from evaluators.failures.scenarios import Scenarios
from metaheur.mip.linear import Formulation, Model, Values
from metaheur.mip.scaling import common_step
from metaheur.run import Run
from metaheur.walker import Walker
from problems.base import BUDGET_SLACK
from problems.topology.exact.saa_cuts import CutPool, Faults
from problems.topology.exact.saa_model import OutageModel
from problems.topology.model.instance import TopologyInstance

_TRIALS = 3000
"""The most swaps that one descent scores. Not measured."""
_NEIGHBOURS_LEARNT = 10
"""How many of a new best design's neighbours give cuts. Not measured."""


class ScenarioFormulation(Formulation):
    """What a budget and a reliability target share: links, outages and separation."""

    lp_rounds = 12

    def __init__(
        self, problem: TopologyInstance, run: Run, scenarios: Scenarios, samples: int | None
    ) -> None:
        """`samples` is None if the scenarios are the whole truth table."""
        self.problem = problem
        self.run = run
        self.samples = samples
        self.scope = None if samples is None else f"a sample of {samples:,} scenarios"
        self._usable = np.flatnonzero(problem.useful | problem.existing)
        self._costs = problem.costs[self._usable]
        self._sample = fixed_sample(problem.graph, scenarios)
        graph = problem.graph._replace(ends=problem.graph.ends[self._usable])
        self._pool = CutPool(graph, Faults(scenarios, self._usable), run.rng)
        self._forced = problem.existing[self._usable] > 0
        self._barred: list[tuple[Values, float]] = []
        self._best = math.inf
        self._outages: OutageModel | None = None

    @property
    def model(self) -> Model:  # type: ignore[override]
        """Built afresh after each change, because new cuts regroup the scenarios."""
        return self._current().model

    def average(self, solution: Flags) -> float:
        """The weight of the scenarios in which a design fails."""
        average = sampled_unreliability(self._sample, solution, solution, np.inf)
        return average if self.samples is None else round(average * self.samples) / self.samples

    def decode(self, values: Values) -> Flags:
        solution = np.zeros(len(self.problem.costs), np.uint8)
        solution[self._usable] = values[: len(self._usable)] > 0.5
        return solution

    def separate(self, values: Values) -> None:
        outages = self._current()
        built = values[outages.built].clip(0, 1)
        if self._pool.separate(built, values[outages.failed], self.run.going):
            self._outages = None
        elif np.isin(built, (0, 1)).all() and self.score(self.decode(values)) == math.inf:
            # The solver's tolerance or the sample let an infeasible design through.
            self._barred.append(self._exclusion(built))
            self._outages = None

    def learn(self, solution: Flags, best: float) -> None:
        self._best = best
        built = solution[self._usable].astype(float)
        self._pool.separate(built, np.zeros(len(self._pool.faults.weight)), self.run.going)
        self._outages = None

    def _joins(self, solution: Flags) -> bool:
        return self._pool.joins(solution[self._usable] > 0)

    def _current(self) -> OutageModel:
        if self._outages is None:
            self._outages = outages = OutageModel(self._pool, self._forced, self._unaffordable())
            self._complete(outages)
            for entries, lower in self._barred:
                outages.model.row(outages.built, entries, lower=lower)
        return self._outages

    def _exclusion(self, built: Values) -> tuple[Values, float]:
        """The entries and the lower side of a row that cuts off this design."""
        return 1 - 2 * built, 1 - built.sum()

    @abstractmethod
    def _unaffordable(self) -> float:
        """A weight of failed scenarios that no design of interest reaches."""

    @abstractmethod
    def _complete(self, outages: OutageModel) -> None:
        """Add the objective and the constraint."""


class MostReliable(ScenarioFormulation):
    """Fail in the fewest scenarios within the budget."""

    def __init__(
        self, problem: TopologyInstance, run: Run, scenarios: Scenarios, samples: int | None
    ) -> None:
        super().__init__(problem, run, scenarios, samples)
        self.sampled = samples is not None
        self._budget = problem.budget * BUDGET_SLACK

    def score(self, solution: Flags) -> float:
        is_feasible = self.problem.costs @ solution <= self._budget and self._joins(solution)
        return self.average(solution) if is_feasible else math.inf

    def improve(self, solution: Flags) -> Flags:
        """Descend by swaps.

        The best neighbours at the bottom are the solver's likeliest picks, so their cuts are
        learnt now.
        """
        value, trials = self.score(solution), _TRIALS
        neighbours: list[tuple[float, Flags]] = []
        while trials > 0 and 0 < value < math.inf and self.run.going():
            neighbours = [(self.average(other), other) for other in self._swaps(solution, trials)]
            neighbours.sort(key=lambda pair: pair[0])
            trials -= len(neighbours)
            if not neighbours or neighbours[0][0] >= value:
                break
            value, solution = neighbours[0]
        if value < self._best:
            for _, other in neighbours[:_NEIGHBOURS_LEARNT]:
                self.learn(other, self._best)
        return solution

    def _swaps(self, solution: Flags, most: int) -> Iterator[Flags]:
        """Designs within the budget that add one link, and drop one or none."""
        costs, free = self.problem.costs, self._usable[~self._forced]
        added, dropped = free[solution[free] == 0], free[solution[free] == 1]
        spare = self._budget - costs @ solution + np.append(costs[dropped], 0)
        for i, j in self.run.rng.permutation(np.argwhere(costs[added, None] <= spare))[:most]:
            if not self.run.going():
                return
            other = solution.copy()
            other[added[i]], other[dropped[j : j + 1]] = 1, 0
            yield other

    def _unaffordable(self) -> float:
        return self._best

    def _complete(self, outages: OutageModel) -> None:
        model = outages.model
        model.cost[:] = outages.weight  # (1)
        model.step = 0.0 if self.samples is None else 1 / self.samples
        if self._budget < math.inf:
            model.row(outages.built, self._costs, upper=self._budget)  # (2)


class Cheapest(ScenarioFormulation):
    """Spend the least to meet `min_reliability` in the scenarios.

    A sample can flatter a design, so one counts only if it meets the target under the failure
    model itself as well.
    """

    @cached_property
    def _allowed(self) -> float:
        assert self.problem.max_unreliability is not None
        return self.problem.max_unreliability * BUDGET_SLACK

    def score(self, solution: Flags) -> float:
        if self.samples is not None:
            return Walker.of(self.run).load(solution).objective
        # The truth table is exact, so no estimate or margin of the search has a say in a proof.
        is_feasible = self.average(solution) <= self._allowed and self._joins(solution)
        return float(self.problem.costs @ solution) if is_feasible else math.inf

    def _exclusion(self, built: Values) -> tuple[Values, float]:
        faults = self._pool.faults
        if len(faults.link) > faults.links:
            return super()._exclusion(built)
        return 1 - built, 1.0  # no part of an unreliable design is more reliable

    def _unaffordable(self) -> float:
        return self._allowed * (1 + 1e-9)

    def _complete(self, outages: OutageModel) -> None:
        model = outages.model
        model.cost[outages.built] = self._costs
        model.step = common_step(self._costs)
        columns = np.flatnonzero(outages.weight)
        model.row(columns, outages.weight[columns], upper=self._allowed)
