"""The exact evaluator in the form that search states and search trees call."""

from typing import NamedTuple

from evaluators.arrays import Flags
from evaluators.connectivity.graph import Graph
from evaluators.connectivity.hops.unreliability import (
    HopExact,
    factored_unreliability,
    new_hop_exact,
)
from evaluators.failures.model import Failures
from metaheur.compilation.jit import compiled


@compiled
class HopEstimator(NamedTuple):
    """Exact within `max_work` steps, and NaN past that."""

    hop: HopExact
    max_work: float

    def measure(self, built: Flags, committed: Flags, limit: float) -> float:
        return factored_unreliability(self.hop, built, committed, limit, self.max_work)


def new_hop_estimator(graph: Graph, failures: Failures, max_work: float) -> HopEstimator | None:
    """None if the failure model has no exact form."""
    hop = new_hop_exact(graph, failures, max_work=max_work)
    return hop and HopEstimator(hop, float(max_work))
