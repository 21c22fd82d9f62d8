"""What a hop limit changes in setting up a search."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Flags
from evaluators.connectivity.hops.reduce import MAX_TERMINALS
from metaheur.protocol import Engine, Tuning
from metaheur.run import Run
from metaheur.walker import Walker
from problems.topology.search.building import joins
from problems.topology.search.final_scoring import check_target, meets
from problems.topology.search.penalty import Penalty, first_prices
from problems.topology.search.search_setup import NewEstimator, SearchSetup

_MOST_SPREADING = 200_000
"""Links times terminals, past which looking for cuts leaves too little time to search."""
_RARE = 0.03
"""With links that fail less often, the sum over cuts ranks designs as the exact value does."""
_LARGE_CUT = 5
"""If a greedy design needs more failures to break, a good one may hide cuts too large to list."""
_CHEAP_WORK = 2_000
"""For a greedy design. Good ones take far more."""
_TARGET_WORK = 900_000
"""Steps for all links together, up to which a target is steered by the exact value."""
_MOST_DISTANCES = 100_000
"""Terminals times nodes, past which building one design takes seconds."""
_LINKS_TO_FOLLOW = 80
"""Links in a typical design, from which listing its cuts anew costs more than following them."""
_POOL_MARGIN = 0.94
"""The share of a target that the pool's estimate is held to. It is mostly a few percent low."""
_FIRST_PRICE = 10.0
"""How far the logarithm of the risk falls per share of the cost, at a first guess."""
_SPARE_USED = (0.0, 0.3, 0.6, 1.0)
"""The shares of the spare hops that first designs may use up. Which is best varies widely."""
_LINKS_PER_TRY = 60
"""The larger the design, the more a fresh skeleton gains beside a search."""


class HopSearchSetup(SearchSetup):
    """Prefers cuts to a sample or a slow sweep, and knows designs that keep hops in reserve."""

    @cached_property
    def follows_cuts(self) -> bool:
        """Whether the search keeps the cuts from move to move, instead of listing them anew."""
        problem = self.problem
        if not self.listing or not problem.graph.max_hops or problem._is_conditional:
            return False
        return not self._has_many_terminals and self.typical.sum() >= _LINKS_TO_FOLLOW

    @property
    def margin(self) -> float:
        return _POOL_MARGIN if self.follows_cuts else super().margin

    def tuning(self) -> Tuning:
        if not self.follows_cuts:
            return super().tuning()
        # The temperature is in links' worth. Few moves are made, so tabu search compares few.
        moves = 2 * int(self.typical.sum())
        return replace(super().tuning(), moves=moves, temperature=1.5, cold=0.03, candidates=8)

    def plan(self, proofs: Sequence[tuple[Engine, float]]) -> Sequence[tuple[Engine, float]]:
        from metaheur.engines.sa import SA

        return [*proofs, (SA(), 1.0)] if self.follows_cuts else super().plan(proofs)

    def new_search(self, rng: Generator) -> Any:
        if not self.follows_cuts:
            return super().new_search(rng)
        from evaluators.connectivity.hop_pool.pool import new_cut_pool
        from problems.diameter.state import new_hop_search

        problem, has_budget = self.problem, self.budget < math.inf
        pool = new_cut_pool(problem.graph, problem.failures, int(rng.integers(1 << 31)))
        penalty = Penalty(
            budget=self.budget,
            max_unreliability=self.most_unreliability,
            scale=self.cost(self.typical) or float(problem.costs.sum()) or 1.0,
            link_share=1 / max(1, int((self.typical > problem.existing).sum())),
            screen=0.0,
            prices=first_prices(_FIRST_PRICE if has_budget else 1 / _FIRST_PRICE),
        )
        takes_cheapest = has_budget or not joins(self.net, self.everything)
        fallback = self.cheapest if takes_cheapest else self.everything
        return new_hop_search(self.net, pool, self.distances, penalty, fallback)

    def narrow_margin(self, run: Run, start: Flags | None) -> None:
        """Let a search that follows cuts come near a target that the fullest design barely meets.

        That design is offered in any case, as is a start that will do.
        """
        from problems.diameter.state import HopSearch, unreliability_of

        state, most = run.state, self.problem.max_unreliability
        if not isinstance(state, HopSearch) or most is None:
            return
        if start is not None and joins(self.net, start):
            is_timed = run.seconds_left < math.inf and run.evaluations_left == math.inf
            seconds = max(0.1 * run.seconds_left, 0.01) if is_timed else None
            if meets(check_target(self, start, seconds).estimate, most):
                run.offer(start, self.cost(start))
        if self.fullest_is_best:
            Walker(run, state).load(self.everything)
            run.offer(self.everything, self.cost(self.everything))
            level = max(self.most_unreliability, math.sqrt(unreliability_of(state) * most))
            run.state = state._replace(penalty=state.penalty._replace(max_unreliability=level))

    def cautious_designs(self) -> Iterator[Flags]:
        """Designs built for tighter limits, where the budget allows.

        The cheapest paths use up the limit, so that one failure can leave a pair too far apart.
        A search on a large network has no time to mend every such place.
        """
        graph, existing = self.problem.graph, self.problem.existing
        if not graph.max_hops or self.follows_cuts or self.distances.size > _MOST_DISTANCES:
            return
        least = int(self.distances[:, graph.terminal > 0].max())
        limits = sorted({round(least + share * (graph.max_hops - least)) for share in _SPARE_USED})
        if self.listing:
            yield from self._augmented(limits if self._has_many_terminals else limits[::-1])
        elif self.is_sampled and self.budget < math.inf:
            for limit in limits[:-1]:
                built = self._within(limit).fitted(existing, self.budget)
                if self.cost(built) <= self.budget:
                    yield built

    def _augmented(self, limits: list[int]) -> Iterator[Flags]:
        """The stages by which bare skeletons, plain and then random, become whole designs."""
        from problems.diameter.augmentation import Augmenter

        problem = self.problem
        assert self.listing
        estimator = self.listing(problem.graph, problem.failures)
        augmenter, enough = (
            Augmenter(self.net, problem.failures.shocks, estimator),
            self.most_unreliability,
        )
        tries = 1 + int(self.typical.sum()) // _LINKS_PER_TRY
        for seed, limit in product(range(tries), limits):
            last = bare = self._within(limit).fitted(problem.existing, 0.0, 0.3 * (seed > 0), seed)
            if self.cost(bare) > self.budget or not joins(self.net, bare):
                continue
            for last in augmenter.augmented(bare, self.budget, enough):
                yield last
            if self.budget < math.inf:
                yield self.fitted(last, self.budget)

    def _within(self, limit: int) -> SearchSetup:
        tighter = copy.copy(self)
        tighter.net = self.net._replace(max_hops=limit)
        return tighter

    def _choose_listing(self) -> NewEstimator | None:
        graph = self.problem.graph
        if not graph.max_hops:
            return super()._choose_listing()
        if self.estimates:  # the limit hardly matters
            return None
        if self.work is not None and not self._cuts_beat_the_sweep():
            return None
        terminals = int(graph.terminal.sum())
        if not self._has_many_terminals and terminals <= MAX_TERMINALS:
            from problems.topology.estimators.hop_cuts import new_hop_cut_estimator

            return new_hop_cut_estimator
        from problems.topology.estimators.small_cuts import new_small_cut_estimator

        spreading = np.count_nonzero(self.typical) * (terminals - 1)
        return new_small_cut_estimator if spreading <= _MOST_SPREADING else None

    def _cuts_beat_the_sweep(self) -> bool:
        problem, everything = self.problem, self.everything
        has_large_cuts = (self._exact_within(math.inf) or 0) < self.typical_failure**_LARGE_CUT
        if self.typical_failure > _RARE or has_large_cuts:
            return False
        if problem.max_unreliability is None:
            return self._exact_within(_CHEAP_WORK) is None
        # A target is worth some time to meet exactly, and how many links it needs is not known.
        return (
            problem.exact_unreliability(problem.failures, everything, everything, _TARGET_WORK)
            is None
        )
