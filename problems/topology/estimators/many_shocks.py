"""An estimator for thousands of rare shocks, as a map of hazards gives them.

Shocks that cut off a terminal in every design are a constant. `shock_cuts` prices the others, and
the estimate from cuts adds the outages that links cause by failing independently.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, pack, unpack
from evaluators.connectivity.cuts.shock_cuts import ShockCuts, new_shock_cuts, rate_of_shocks
from evaluators.connectivity.graph import Graph
from evaluators.failures.model import Failures, independent
from metaheur.compilation.jit import compiled
from problems.topology.estimators.function_pointer import measure
from problems.topology.estimators.sweep import SweepEstimator, new_sweep_estimator

_SUREST = 1 - 1e-15
"""Chances are held to this, so that their rates are finite."""


@compiled
class ManyShocksEstimator(NamedTuple):
    """It counts every shock for every design, so there is no sample for a search to overfit."""

    unavoidable: float
    """The rate of the shocks that cut off a terminal whatever is built."""
    own: Floats
    cuts: ShockCuts
    links: SweepEstimator
    """It scores the links' independent failures, whose chances are set anew for each design."""

    def measure(self, built: Flags, committed: Flags, limit: float) -> float:
        chances = self.links.exact.failures.link
        rate = self.unavoidable + rate_of_shocks(self.cuts, built, self.own, chances)
        lost = -math.expm1(-rate)
        if lost > limit:
            return lost
        return lost + (1 - lost) * measure(self.links, built, committed, math.inf)


def new_many_shocks_estimator(graph: Graph, failures: Failures) -> ManyShocksEstimator:
    """Room for any design on `graph`. There must be no hop limit, cause or `only_if_built`."""
    chance, hits = np.minimum(failures.shocks.chance, _SUREST), unpack(failures.shocks.hits)
    degree = np.bincount(graph.ends.ravel(), minlength=len(graph.terminal))

    def isolates(links: list[int]) -> bool:
        nodes, struck = np.unique(graph.ends[links], return_counts=True)
        return bool((graph.terminal[nodes] & (struck == degree[nodes])).any())

    is_fatal = np.array([isolates(links) for links in hits], np.bool_)
    others = pack([links for links, fatal in zip(hits, is_fatal, strict=True) if not fatal])
    links = new_sweep_estimator(graph, independent(failures.link.copy()), 0.0, True)
    assert links is not None
    return ManyShocksEstimator(
        unavoidable=float(-np.log1p(-chance[is_fatal]).sum()),
        own=-np.log1p(-np.minimum(failures.link, _SUREST)),
        cuts=new_shock_cuts(graph, others, chance[~is_fatal]),
        links=links,
    )
