"""Numba kernels over plain arrays that score network designs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evaluators.connectivity.exact import exact_unreliability
    from evaluators.connectivity.hops_exact import hop_limited_unreliability
    from evaluators.connectivity.importance import importance_sampling
    from evaluators.connectivity.model import Estimate, Failures, Graph, independent
    from evaluators.connectivity.monte_carlo import monte_carlo
    from evaluators.connectivity.ranking import sampled_criticality
    from evaluators.connectivity.truth_table import truth_table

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
    "exact_unreliability": "exact",
    "hop_limited_unreliability": "hops_exact",
    "importance_sampling": "importance",
    "monte_carlo": "monte_carlo",
    "sampled_criticality": "ranking",
    "truth_table": "truth_table",
}


def __getattr__(name: str) -> Any:
    # On first use, because each of these modules imports Numba.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"evaluators.connectivity.{_HOMES.get(name, 'model')}"), name)
