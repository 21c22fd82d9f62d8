"""The gauge for designs that no exact method scores quickly."""

from typing import NamedTuple

from evaluators.connectivity.gauge import Sample, sampled_unreliability
from evaluators.connectivity.model import Flags
from metaheur.jit import compiled


@compiled
class SampledGauge(NamedTuple):
    """Scores every design on the same scenarios."""

    sample: Sample

    def measure(self, built: Flags, committed: Flags, limit: float) -> float:
        return sampled_unreliability(self.sample, built, committed, limit)
