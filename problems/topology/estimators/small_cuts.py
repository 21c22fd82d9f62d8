"""An estimator for reliable designs with many terminals or many shocks."""

from typing import NamedTuple

from evaluators.arrays import Flags
from evaluators.connectivity.cuts.small_cuts import (
    SmallCuts,
    estimate_by_small_cuts,
    new_small_cuts,
)
from evaluators.connectivity.graph import Graph
from evaluators.failures.model import Failures
from metaheur.compilation.jit import compiled

_NEGLECT = 5e-4
"""The share of the total under which a set of failures is not tried. Not tuned."""


@compiled
class SmallCutEstimator(NamedTuple):
    """It tries every likely set of a few failures."""

    cuts: SmallCuts

    def measure(self, built: Flags, committed: Flags, limit: float) -> float:
        return estimate_by_small_cuts(self.cuts, built, committed, _NEGLECT, limit)

    def links_of(self, e: int) -> list[int]:
        """It merges no links, so each stands for itself."""
        return [e]


def new_small_cut_estimator(graph: Graph, failures: Failures) -> SmallCutEstimator:
    """Room to estimate any design on `graph`. The model must have no causes."""
    return SmallCutEstimator(new_small_cuts(graph, failures))
