"""An estimator for reliable designs that are slow to score exactly.

A sample seldom holds the few failures that break such a design, and a search then learns to
hide its weak spots where the sample does not look. This one lists the likely cuts instead.
"""

from typing import NamedTuple

from evaluators.arrays import Flags
from evaluators.connectivity.cuts.hop_cuts import HopCuts, estimate_by_hop_cuts, new_hop_cuts
from evaluators.connectivity.exact.reduce import Core, new_core
from evaluators.connectivity.graph import Graph
from evaluators.connectivity.hops.reduce import Lengths, new_lengths, reduce_by_length
from evaluators.failures.model import Failures
from metaheur.compilation.jit import compiled

_NEGLECT = 1e-3
"""The share of the total under which a cut is left out, to keep the list short. Not tuned."""


@compiled
class HopCutEstimator(NamedTuple):
    """It works through the pairs of terminals, so it suits a few of them."""

    graph: Graph
    failures: Failures
    core: Core
    lengths: Lengths
    cuts: HopCuts

    def measure(self, built: Flags, committed: Flags, limit: float) -> float:
        core, lengths = self.core, self.lengths
        lost, kept = reduce_by_length(core, lengths, self.graph, self.failures, built, committed)
        if kept == 0 or lost > limit:
            return lost
        room = (limit - lost) / kept * (1 + 1e-12)
        return lost + kept * estimate_by_hop_cuts(self.cuts, core, lengths, _NEGLECT, room)

    def links_of(self, e: int) -> list[int]:
        """Links whose failure brings down this link of the last design's core."""
        ring = [e]
        while (e := int(self.lengths.twin[e])) != ring[0]:
            ring.append(e)
        return ring


def new_hop_cut_estimator(graph: Graph, failures: Failures) -> HopCutEstimator:
    """Room to estimate any design on `graph`. The model must have no causes."""
    core, lengths = new_core(graph, failures), new_lengths(graph)
    return HopCutEstimator(graph, failures, core, lengths, new_hop_cuts(graph, failures))
