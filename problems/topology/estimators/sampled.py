"""The estimator for designs that no exact method scores quickly."""

from typing import NamedTuple

from evaluators.arrays import Flags
from evaluators.connectivity.sampling.fixed_sample import Sample, sampled_unreliability
from metaheur.compilation.jit import compiled


@compiled
class SampledEstimator(NamedTuple):
    """Scores every design on the same scenarios."""

    sample: Sample

    def measure(self, built: Flags, committed: Flags, limit: float) -> float:
        return sampled_unreliability(self.sample, built, committed, limit)
