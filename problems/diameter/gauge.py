"""The exact evaluator in the form that search states and search trees call."""

from typing import NamedTuple

from evaluators.connectivity.hops_exact import HopExact, factored_unreliability
from evaluators.connectivity.model import Flags
from metaheur.jit import compiled


@compiled
class HopGauge(NamedTuple):
    """Exact within `max_work` steps, and NaN past that."""

    hop: HopExact
    max_work: float

    def measure(self, built: Flags, committed: Flags, limit: float) -> float:
        return factored_unreliability(self.hop, built, committed, limit, self.max_work)
