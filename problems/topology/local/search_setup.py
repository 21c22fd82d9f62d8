"""Setting up a search with local pricing, where that applies."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Floats
from evaluators.connectivity.local.labels import Labelled, new_labelled
from evaluators.connectivity.local.larger_cuts import new_bundle
from metaheur.engines.ga import GA
from metaheur.engines.sa import SA
from metaheur.protocol import Engine, Tuning
from problems.topology.estimators.sweep import SweepEstimator
from problems.topology.local.chains import new_chains
from problems.topology.local.lagrangian import new_lagrangian
from problems.topology.local.merging import MergedAnneals
from problems.topology.local.state import NOTES, LocalSearch, hazard_of_single_cuts
from problems.topology.model.instance import TopologyInstance
from problems.topology.search.search_setup import SearchSetup
from problems.topology.subsets.search_setup import SubsetSetup

_FEWEST_TERMINALS = 45
"""With fewer, scoring the whole design takes hardly longer, and is exact."""
_LEAST_TERMINAL_SHARE = 0.05
"""Of all nodes. With fewer terminals, good moves exchange paths that are longer than a chain."""
_MOST_FAILURE = 0.05
"""A typical link's failure probability. With likelier links, cuts overlap too much to add up."""
_WARM, _COLD = 0.3, 0.01
"""The first and the last temperature, in typical links' costs."""
_MELTING_TERMINALS = 150
"""Smaller networks start hotter in proportion, so that their many anneals end differently."""
_SWEEPS_PER_PAIR = 1 / 60
"""An anneal's length, per terminal squared. A large network gains more from one slow anneal."""
_MOVES_PER_MEASUREMENT = 4
"""Per built link. Measuring the whole design then takes about a fifth of the time at most."""
_MOST_NEGLECT = 0.05
"""The share of the total that a measurement may leave out. They are few, so they can be fine."""
_MARGIN = 0.999
"""The share of a target that the search keeps to, for what has changed since a measurement."""


class LocalSetup(SearchSetup):
    """A setup whose searches price moves locally if the problem allows."""

    @cached_property
    def is_local(self) -> bool:
        """Whether the network is large, and its small cuts tell good designs from bad."""
        problem, terminal = self.problem, self.problem.graph.terminal
        return bool(
            terminal.sum() >= max(_FEWEST_TERMINALS, _LEAST_TERMINAL_SHARE * len(terminal))
            and self.typical_failure <= _MOST_FAILURE
            and not (len(problem.failures.causes.source) or problem._is_conditional)
            and not (self.is_sampled or self.affords_everything)
            and problem.costs[self.usable > 0].any()
            and type(problem).exact_estimator is TopologyInstance.exact_estimator
            and (problem.max_unreliability is None or self._unavoidable < self.most_unreliability)
        )

    @property
    def margin(self) -> float:
        return min(super().margin, _MARGIN) if self._is_large else super().margin

    def tuning(self) -> Tuning:
        hints = super().tuning()
        if not self.is_local:
            return hints
        terminals = int(self.problem.graph.terminal.sum())
        first = _WARM * max(1.0, _MELTING_TERMINALS / terminals)
        return replace(
            hints,
            temperature=first,
            cold=_COLD / first,
            sweeps=math.ceil(_SWEEPS_PER_PAIR * terminals**2),
            estimated=self.problem.max_unreliability is None,
        )

    def plan(self, proofs: Sequence[tuple[Engine, float]]) -> Sequence[tuple[Engine, float]]:
        stages = super().plan(proofs)
        if not self.is_local:
            return stages
        short = [(e, share) for e, share in stages if share < 0.5 or not isinstance(e, SA | GA)]
        return [*short, (MergedAnneals(), 1.0)]

    def new_search(self, rng: Generator) -> Any:
        if not self.is_local:
            return super().new_search(rng)
        whole, costs = SearchSetup.new_search(self, rng), self.problem.costs
        paid = costs[(self.typical > 0) & (costs > 0)]
        unit = float(np.median(paid if len(paid) else costs[costs > 0]))
        return LocalSearch(
            solution=np.zeros_like(whole.solution),
            whole=whole,
            cuts=self._new_cuts(),
            bundle=new_bundle(len(costs)),
            crossed=np.full(len(costs), math.nan),
            chains=new_chains(self.net, unit),
            limit=new_lagrangian(self.budget, unit, max(1.0, paid.sum() / unit)),
            unavoidable=self._unavoidable,
            measuring_cost=float(_MOVES_PER_MEASUREMENT * self.typical.sum()),
            notes=np.zeros(NOTES),
        )

    @property
    def _is_large(self) -> bool:
        return bool(self.problem.graph.terminal.sum() >= _FEWEST_TERMINALS)

    @cached_property
    def _unavoidable(self) -> float:
        return hazard_of_single_cuts(self._new_cuts(), self.usable)

    def _new_cuts(self) -> Labelled:
        failure, shocks, _ = self.problem.failures
        return new_labelled(
            self.problem.graph, _hazard(failure), _hazard(shocks.chance), shocks.hits
        )

    def _estimator(self, rng: Generator) -> Any:
        estimator = super()._estimator(rng)
        if self.is_local and isinstance(estimator, SweepEstimator):
            return estimator._replace(neglect=min(estimator.neglect, _MOST_NEGLECT))
        return estimator


class LocalSubsetSetup(LocalSetup, SubsetSetup):
    """The same for a subset of terminals."""

    @cached_property
    def is_local(self) -> bool:
        """Not where the cheapest tree is sought."""
        return not self.any_tree_will_do and super().is_local


def _hazard(chance: Floats) -> Floats:
    return -np.log1p(-np.minimum(chance, 1 - 1e-15))
