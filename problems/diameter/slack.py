"""Telling when a hop limit is costly to honour and yet hardly matters.

Under a generous limit a design has long paths, so the limit can bind, but they are needed so
rarely that the ordinary evaluator steers as well and many times faster.
"""

import math

from evaluators.arrays import Flags
from evaluators.connectivity.graph import Graph
from evaluators.connectivity.hops.unreliability import hop_limited_unreliability
from evaluators.failures.model import Failures
from problems.diameter.relevance import furthest_terminals
from problems.topology.estimators.function_pointer import new_function_pointer, read_once

_MANY_LINKS = 40
"""Built links from which a generous limit may make some designs slow to score."""
_CHEAP_WORK = 2_000
"""Steps under which the limit costs too little to be worth ignoring."""
_STEERING_WORK = 30_000
"""Steps within which the value with no limit must come, to be of use to a search."""
_CHECKING_WORK = 300_000
"""Steps for the one exact comparison between the two values, some tens of milliseconds."""
_EXACT_GAP = 1e-3
"""The relative difference under which the limit counts as not mattering."""
_SEEN_IN_A_SAMPLE = 0.02
"""The unreliability from which a sample holds enough outages to compare the two."""
_SAMPLED_GAP = 0.01
"""Wider, because the alternative is then to steer by a sample, with its noise."""


def value_if_slack(graph: Graph, failures: Failures, built: Flags) -> float | None:
    """A design's unreliability with no hop limit, if that is the better figure to steer by."""

    def within(max_hops: int, work: float) -> float | None:
        limited = graph._replace(max_hops=max_hops)
        return hop_limited_unreliability(limited, failures, built, max_work=work)

    # One design that is quick to score says little about the longer ones that a search meets.
    distance = furthest_terminals(graph)[2]
    may_be_slow = graph.max_hops >= 1.5 * distance + 3 and built.sum() >= _MANY_LINKS
    if not may_be_slow and within(graph.max_hops, _CHEAP_WORK) is not None:
        return None
    free = within(0, _STEERING_WORK)
    if free is None:
        return None
    true = within(graph.max_hops, _CHECKING_WORK)
    if true is not None:
        return free if true <= free * (1 + _EXACT_GAP) else None
    if free < _SEEN_IN_A_SAMPLE and graph.max_hops < 2 * distance + 2:
        return None
    # The same scenarios serve both, so their difference has little noise.
    limited, unlimited = (_sampled(g, failures, built) for g in (graph, graph._replace(max_hops=0)))
    return free if limited - unlimited <= _SAMPLED_GAP * free else None


def _sampled(graph: Graph, failures: Failures, built: Flags) -> float:
    from evaluators.connectivity.sampling.samples import tilted_sample
    from problems.topology.estimators.sampled import SampledEstimator

    estimator = SampledEstimator(tilted_sample(graph, failures, built, samples=1 << 15))
    return read_once(new_function_pointer(estimator), built, built, math.inf)
