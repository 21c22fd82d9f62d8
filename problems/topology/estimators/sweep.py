"""The estimator that needs no sample. An estimator is an evaluator with the method `measure`."""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Indices
from evaluators.connectivity.cuts.cycle_space import Cuts, estimate_by_cuts, new_cuts
from evaluators.connectivity.exact.reduce import reduce_design
from evaluators.connectivity.exact.unreliability import Exact, new_exact, swept_unreliability
from evaluators.connectivity.graph import Graph
from evaluators.failures.model import Failures
from metaheur.compilation.jit import compiled, inner
from metaheur.operations import copy_into

_NEGLECT = 0.02
"""The share of the total that the estimate from cuts may leave out, on small networks."""
_NODES_PER_NEGLECT = 2500
"""On large ones that share is the number of nodes over this, which buys more moves."""
_MOST_WIDE_SHOCKS = 40
"""Shocks. Each costs the estimate a pass of its own, so more go to another estimator."""


@compiled
class SweepEstimator(NamedTuple):
    """Exact within `max_work` states; past that, an estimate from cuts if `estimates` is set."""

    exact: Exact
    cuts: Cuts
    max_work: float
    estimates: bool
    neglect: float
    spared: Flags
    wide: Indices

    def measure(self, built: Flags, committed: Flags, limit: float) -> float:
        exact, spared, wide = self.exact, self.spared, self.wide
        if self.max_work:
            value = swept_unreliability(exact, built, committed, limit, self.max_work)
            if not (self.estimates and math.isnan(value)):
                return value
        total = calm = _estimate(self, built, committed, limit)
        # Cuts leave the wide shocks out, so strike the design with each of those in turn.
        count = 0
        for s in range(len(wide)):
            if exact.core.striking[s] and self.cuts.joint.wide[s]:
                wide[count] = s
                count += 1
        chance, hits, _ = exact.failures.shocks
        for s in wide[: count if total <= limit else 0]:
            copy_into(spared, built)
            for e in hits.items[hits.start[s] : hits.start[s + 1]]:
                spared[e] = 0
            total += chance[s] * (_estimate(self, spared, committed, math.inf) - calm)
        return total


@inner
def _estimate(estimator: SweepEstimator, built: Flags, committed: Flags, limit: float) -> float:
    exact = estimator.exact
    lost, kept, terminals = reduce_design(exact.core, exact.graph, exact.failures, built, committed)
    if terminals < 2 or lost > limit:
        return lost
    return lost + kept * estimate_by_cuts(estimator.cuts, exact.core, terminals, estimator.neglect)


def new_sweep_estimator(
    graph: Graph, failures: Failures, max_work: float, estimates: bool
) -> SweepEstimator | None:
    """None if the failure model has no exact form, or too many wide shocks to estimate."""
    exact = new_exact(graph, failures, max_work=max_work)
    if exact is None:
        return None
    cuts = new_cuts(graph, exact.failures)
    if estimates and cuts.joint.wide.sum() > _MOST_WIDE_SHOCKS:
        return None
    spared, wide = np.zeros(len(graph.ends), np.uint8), np.zeros(len(cuts.joint.wide), np.int32)
    # On a large network, more moves are worth more than a finer estimate.
    neglect = max(_NEGLECT, min(len(graph.terminal) / _NODES_PER_NEGLECT, 1.0))
    return SweepEstimator(exact, cuts, float(max_work), estimates, neglect, spared, wide)
