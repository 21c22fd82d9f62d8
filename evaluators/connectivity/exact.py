"""Exact K-terminal unreliability: reduce the design, order its links, sweep the frontier."""

import math
from typing import NamedTuple

import numpy as np

from evaluators.connectivity.expand import without_causes
from evaluators.connectivity.frontier import BYTES_PER_STATE, Frontier, new_frontier, sweep
from evaluators.connectivity.model import Failures, Flags, Graph
from evaluators.connectivity.order import DISCONNECTED, Order, find_order, new_order
from evaluators.connectivity.reduce import Core, new_core, reduce_design
from evaluators.jit import inner, kernel

DEFAULT_MEMORY = 512 << 20
_OVERESTIMATE = 4  # how far the predicted work may exceed the real


class Exact(NamedTuple):
    """A network with room to score any design on it."""

    graph: Graph
    failures: Failures
    core: Core
    order: Order
    frontier: Frontier
    monotone: bool
    """False if a shock has a negative chance, so that a partial sum is no bound."""


def new_exact(
    graph: Graph, failures: Failures, *, memory: int = DEFAULT_MEMORY, max_work: float = math.inf
) -> Exact | None:
    """Make room; None if the causal failures are too many to write as shocks."""
    expanded = without_causes(failures)
    if expanded is None:
        return None
    failures = expanded
    return Exact(
        graph,
        failures,
        new_core(graph, failures),
        new_order(graph, failures),
        new_frontier(int(min(memory / BYTES_PER_STATE, 2 * max_work))),
        bool(np.all(failures.shocks.chance >= 0)),
    )


@inner
def swept_unreliability(
    exact: Exact, built: Flags, committed: Flags, limit: float, max_work: float
) -> float:
    """The unreliability, or any lower bound above `limit`; NaN past `max_work` or the memory.

    Work is counted in states visited. Only links in `committed` count as built for the shocks
    that ask.
    """
    core = exact.core
    lost, kept, terminals = reduce_design(core, exact.graph, exact.failures, built, committed)
    if not exact.monotone:
        limit = math.inf
    if terminals < 2 or kept == 0 or lost > limit:
        return lost
    count, work = find_order(exact.order, core, terminals, max_work)
    if count == DISCONNECTED:
        return 1.0
    if work > _OVERESTIMATE * max_work or work == math.inf:
        return math.nan
    chance, room = exact.failures.shocks.chance, (limit - lost) / kept * (1 + 1e-12)
    return lost + kept * sweep(
        exact.frontier, exact.order, core, chance, count, terminals, room, max_work
    )


@kernel
def score_exactly(exact: Exact, built: Flags, committed: Flags, max_work: float) -> float:
    """`swept_unreliability` for callers in Python."""
    return swept_unreliability(exact, built, committed, math.inf, max_work)


def exact_unreliability(
    graph: Graph,
    failures: Failures,
    built: Flags,
    *,
    committed: Flags | None = None,
    max_work: float = math.inf,
    memory: int = DEFAULT_MEMORY,
) -> float | None:
    """The probability that the built links leave the terminals apart, with no hop limit.

    None if that takes more than `memory` bytes, or visits more than `max_work` states.
    """
    exact = new_exact(graph, failures, memory=memory, max_work=max_work)
    if exact is None:
        return None
    value = score_exactly(exact, built, built if committed is None else committed, float(max_work))
    return None if math.isnan(value) else value
