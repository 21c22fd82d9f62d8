"""What a hop limit changes in setting up a search."""

import copy
import math

import numpy as np

from evaluators.connectivity.hops_exact_reduce import MAX_TERMINALS
from evaluators.connectivity.model import Flags
from problems.topology.steering import NewGauge, Steering

_MOST_SPREADING = 50_000
"""Links times terminals, past which looking for cuts leaves too little time to search."""
_RARE = 0.03
"""With links that fail less often, the sum over cuts ranks designs as the exact value does."""
_CHEAP_WORK = 2_000
_MOST_DISTANCES = 100_000
"""Terminals times nodes, past which building one design takes seconds."""
_SPARE_HOPS_USED = (0.1, 0.3, 0.6)


class HopSteering(Steering):
    """Prefers cuts to a sample or a slow sweep, and knows designs that keep hops in reserve."""

    def cautious_designs(self) -> list[Flags]:
        """Designs built for tighter limits, where the budget allows.

        The cheapest paths use up the limit, so that one failure can leave a pair too far apart.
        A search on a large network has no time to mend every such place.
        """
        graph = self.problem.graph
        is_slow = self.distances.size > _MOST_DISTANCES
        if not graph.max_hops or self.budget == math.inf or is_slow:
            return []
        least = int(self.distances[:, graph.terminal > 0].max())
        limits = {round(least + share * (graph.max_hops - least)) for share in _SPARE_HOPS_USED}
        designs, tighter = [], copy.copy(self)
        for limit in sorted(limits - {graph.max_hops}):
            tighter.net = self.net._replace(max_hops=limit)
            designs.append(tighter.fitted(self.problem.existing, self.budget))
        return [built for built in designs if self.cost(built) <= self.budget]

    def _choose_listing(self) -> NewGauge | None:
        problem, graph = self.problem, self.problem.graph
        if not graph.max_hops:
            return super()._choose_listing()
        if self.estimates:  # the limit hardly matters
            return None
        if self.work is not None:
            # Good designs take far more exact work than a greedy one. But a target needs exactness.
            is_rough = self.typical_failure > _RARE or problem.max_unreliability is not None
            if is_rough or self._exact_within(_CHEAP_WORK) is not None:
                return None
        terminals = int(graph.terminal.sum())
        if not self._has_many_terminals and terminals <= MAX_TERMINALS:
            from problems.diameter.cut_gauge import new_cut_gauge

            return new_cut_gauge
        from problems.topology.small_cut_gauge import new_small_cut_gauge

        spreading = np.count_nonzero(self.typical) * (terminals - 1)
        return new_small_cut_gauge if spreading <= _MOST_SPREADING else None
