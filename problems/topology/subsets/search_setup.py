"""What a subset of terminals changes in setting up a search."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Flags
from evaluators.failures.marginals import marginals
from metaheur.errors import InfeasibleError
from metaheur.protocol import Engine, Tuning
from metaheur.run import Run
from metaheur.walker import Walker
from problems.topology.estimators.function_pointer import read_once
from problems.topology.search.feasibility import _solve_within
from problems.topology.search.joining import (
    Joining,
    JoiningEngine,
    is_steiner_problem,
    least_joining_cost,
    steiner_graph,
)
from problems.topology.search.search_setup import SearchSetup
from problems.topology.steiner.branching import least_cost_range
from problems.topology.steiner.engines import TREE_STAGES
from problems.topology.subsets.key_paths import new_rerouting
from problems.topology.subsets.state import PathExchangeSearch

_FEW_LINKS = 60
"""With no more candidates than this, short chains of links reach every design soon enough."""
_EXCHANGING = 0.25
"""The share of moves that exchange whole paths. Each takes about as long as three others."""
_ADVICE_STEPS = 200
"""Bounds spent on naming the least budget in a refusal: a fraction of a second."""
_NEARLY = 1.25
"""A tree that misses a target by less than this factor may have a cheaper one that meets it."""


class SubsetSetup(SearchSetup):
    """Searches trees alone if any will do, and otherwise adds moves that exchange whole paths."""

    @cached_property
    def any_tree_will_do(self) -> bool:
        """Whether every design that joins the terminals meets the target.

        It holds a tree, which has fewer links than there are nodes. Shocks only make links fail
        together, so all are up at least as often as if they were independent (Harris, 1960).
        """
        problem, most = self.problem, self.problem.max_unreliability
        if most is None or len(problem.failures.causes.source) or not is_steiner_problem(self.net):
            return False
        chances = np.sort(marginals(problem.failures)[self.usable > 0])[::-1]
        with np.errstate(divide="ignore"):
            return -math.expm1(np.log1p(-chances[: len(self.net.terminal) - 1]).sum()) <= most

    @cached_property
    def least_cost(self) -> float:
        """A lower bound on the cost of any design."""
        if self.cheapest_is_proved:
            return self.cost(self.cheapest)
        return least_joining_cost(self.net)

    @cached_property
    def joining(self) -> Joining:
        """The problem of joining the terminals at the least cost."""
        return Joining(self.net, self.distances, self.cheapest)

    @cached_property
    def scores_exactly(self) -> bool:
        is_plain_tree = self.any_tree_will_do and not self.problem.existing.any()
        return (
            is_plain_tree and not len(self.problem.failures.shocks.chance)
        ) or super().scores_exactly

    def tuning(self) -> Tuning:
        return self.joining.tuning() if self.any_tree_will_do else super().tuning()

    def plan(self, proofs: Sequence[tuple[Engine, float]]) -> Sequence[tuple[Engine, float]]:
        if self.any_tree_will_do:
            return TREE_STAGES
        stages = super().plan(proofs)
        is_open = is_steiner_problem(self.net) and not self.cheapest_is_proved
        if self.problem.max_unreliability is not None and is_open and not proofs:
            return [stages[0], (_CheapestTree(), 0.6), *stages[1:]]
        return stages

    def new_search(self, rng: Generator) -> Any:
        if self.any_tree_will_do:
            return self.joining.new_search(rng)
        whole = super().new_search(rng)
        if self.usable.sum() <= _FEW_LINKS:
            return whole
        rerouting = new_rerouting(self.net, self.typical)
        return PathExchangeSearch(whole.solution, whole, rerouting, _EXCHANGING)

    def _cheapest(self) -> Flags:
        try:
            return super()._cheapest()
        except InfeasibleError:
            if self.cheapest_is_proved or not is_steiner_problem(self.net):
                raise
        bound, found = least_cost_range(steiner_graph(self.net), _ADVICE_STEPS)
        raise self.too_small(found, bound)

    def _choose_evaluator(self) -> tuple[float | None, bool]:
        return (0.0, False) if self.any_tree_will_do else super()._choose_evaluator()


@dataclass(frozen=True, kw_only=True)
class _CheapestTree(Engine):
    """Seek the cheapest tree, if trees come near the target. One that meets it is the optimum."""

    name = "cheapest-tree"

    def search(self, run: Run) -> None:
        setup: SubsetSetup = cast(Any, run.problem)._setup
        walker = Walker.of(run)
        links: Any = getattr(walker.state, "whole", walker.state)
        lost = read_once(links.estimator, setup.cheapest, setup.cheapest, math.inf)
        most = links.penalty.max_unreliability
        if not lost <= _NEARLY * most:
            return
        share = 1.0 if lost <= most else 0.2
        found = _solve_within(run, setup.joining, JoiningEngine(), 0.0, share)
        if found.bound is not None:
            run.prove(found.bound)
        walker.load(setup.joining.encode(found.design))
