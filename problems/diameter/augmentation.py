"""Building a design by bypassing its likeliest cuts, one after another.

Under a hop limit, rules of thumb miss the weak spots, and on a large network random moves seldom
meet them. An estimator that lists cuts says where they are.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from evaluators.arrays import Flags, unpack
from evaluators.connectivity.cuts.cut_table import likeliest_cuts
from evaluators.failures.model import Shocks
from problems.topology.estimators.function_pointer import new_function_pointer, read_once
from problems.topology.search.building import JOIN_ONLY, fit
from problems.topology.search.working_design import Candidates, built_rival, new_working_design

_ROUNDS = 200
"""The most rounds of bypasses. It only guards against a design that keeps gaining very little."""
_CUTS_COMPARED = 24
"""The likeliest cuts that get a bypass priced in one round, each at one search for a path."""
_NEARLY_BEST = 0.25
"""A round makes each bypass that gains this share of what the best gains for its cost."""
_NEGLIGIBLE = 1e-3
"""The share of the unreliability under which a cut is left to the search. Not tuned."""


class Augmenter:
    """Adds links to designs that join the terminals."""

    def __init__(self, net: Candidates, shocks: Shocks, estimator: Any) -> None:
        self._net, self._estimator, self._pointer = net, estimator, new_function_pointer(estimator)
        self._hits = unpack(shocks.hits)
        self._rng = np.random.default_rng(0)

    def augmented(self, built: Flags, budget: float, enough: float) -> Iterator[Flags]:
        """The design after each round, while the budget buys a gain and it is not `enough` yet."""
        hopeless: set[frozenset[int]] = set()
        for _ in range(_ROUNDS):
            value = read_once(self._pointer, built, built, math.inf)
            if value <= enough:
                return
            cuts = (cut for cut in self._cuts(_NEGLIGIBLE * value) if cut[1] not in hopeless)
            offers = []
            for chance, down in islice(cuts, _CUTS_COMPARED):
                extra = self._cost(self._bypass(built, down))
                if 0 < extra <= budget - self._cost(built):
                    offers.append((chance / extra, chance, down))
                else:
                    hopeless.add(down)
            if not offers and next(cuts, None) is None:
                return
            offers.sort(key=lambda offer: -offer[0])
            for _, chance, down in offers:
                bypass = self._bypass(built, down)
                extra = self._cost(bypass)
                is_worthwhile = chance >= _NEARLY_BEST * offers[0][0] * extra
                if is_worthwhile and self._cost(built) + extra <= budget:
                    built = built | bypass
            yield built

    def _cuts(self, least: float) -> Iterator[tuple[float, frozenset[int]]]:
        links = len(self._net.cost)
        for chance, events in likeliest_cuts(self._estimator.cuts.table):
            if chance <= least:
                return
            down = (
                self._estimator.links_of(e) if e < links else self._hits[e - links] for e in events
            )
            yield chance, frozenset().union(*down)

    def _bypass(self, built: Flags, down: frozenset[int]) -> Flags:
        """Cheap new links that join the terminals while those in `down` are down, if any can."""
        cost, design = self._net.cost.copy(), new_working_design(self._net)
        design.built[:] = built  # joining reads nothing else of a working design
        cost[list(down)], design.built[list(down)] = math.inf, 0
        for e in self._net.grouped:  # a bypass adds to the design, so it replaces no link
            if built_rival(self._net, built, e) >= 0:
                cost[e] = math.inf
        is_joined = fit(self._net._replace(cost=cost), design, self._rng, 0.0, JOIN_ONLY)
        return ((design.built > built) & is_joined).astype(np.uint8)

    def _cost(self, built: Flags) -> float:
        return float(self._net.cost @ built)
