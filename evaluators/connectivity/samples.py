"""The released path of the names in `evaluators.connectivity.sampling.samples`."""

from evaluators.connectivity.sampling.samples import fixed_sample, tilted_sample

__all__ = ["fixed_sample", "tilted_sample"]
