"""The released path of the names in `evaluators.connectivity.sampling.fixed_sample`."""

from evaluators.connectivity.sampling.fixed_sample import Sample, sampled_unreliability

__all__ = ["Sample", "sampled_unreliability"]
