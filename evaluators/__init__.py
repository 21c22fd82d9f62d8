"""Numba kernels over plain arrays that score network designs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evaluators.arrays import Estimate
    from evaluators.connectivity.exact.truth_table import truth_table
    from evaluators.connectivity.exact.unreliability import exact_unreliability
    from evaluators.connectivity.graph import Graph
    from evaluators.connectivity.hops.unreliability import hop_limited_unreliability
    from evaluators.connectivity.rare.importance import importance_sampling
    from evaluators.connectivity.rare.ranking import sampled_criticality
    from evaluators.connectivity.sampling.monte_carlo import monte_carlo
    from evaluators.failures.model import Failures, independent

__all__ = [
    "Estimate",
    "Failures",
    "Graph",
    "exact_unreliability",
    "hop_limited_unreliability",
    "importance_sampling",
    "independent",
    "monte_carlo",
    "sampled_criticality",
    "truth_table",
]

_HOMES = {
    "Estimate": "arrays",
    "Failures": "failures.model",
    "Graph": "connectivity.graph",
    "exact_unreliability": "connectivity.exact.unreliability",
    "hop_limited_unreliability": "connectivity.hops.unreliability",
    "importance_sampling": "connectivity.rare.importance",
    "independent": "failures.model",
    "monte_carlo": "connectivity.sampling.monte_carlo",
    "sampled_criticality": "connectivity.rare.ranking",
    "truth_table": "connectivity.exact.truth_table",
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def __getattr__(name: str) -> Any:
    # On first use, because most of these modules import Numba.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"evaluators.{_HOMES[name]}"), name)
