"""What a hop limit changes in setting up a search."""

import copy
import math
from typing import Any

import numpy as np
from numpy.random import Generator

from evaluators.connectivity.model import Flags
from problems.topology.handle import new_handle, read_once
from problems.topology.steering import Steering

_MOST_SPREADING = 50_000
"""Links times terminals, past which looking for cuts leaves too little time to search."""
_RARE = 0.1
"""Above this unreliability, cuts overlap too much to add up, and a sample sees enough."""
_MOST_DISTANCES = 100_000
"""Terminals times nodes, past which building one design takes seconds."""
_SPARE_HOPS_USED = (0.1, 0.3, 0.6)


class HopSteering(Steering):
    """Prefers cuts to a sample, and knows designs that keep hops in reserve."""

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

    def _gauge(self, rng: Generator) -> Any:
        graph, failures, typical = self.problem.graph, self.problem.failures, self.typical
        is_independent = not len(failures.shocks.chance) and not len(failures.causes.source)
        spreading = np.count_nonzero(typical) * (np.count_nonzero(graph.terminal) - 1)
        if self.is_sampled and is_independent and spreading <= _MOST_SPREADING:
            from problems.diameter.cut_gauge import new_cut_gauge

            gauge = new_cut_gauge(graph, failures.link, typical, rng)
            if read_once(new_handle(gauge), typical, typical, _RARE) <= _RARE:
                return gauge
        return super()._gauge(rng)
