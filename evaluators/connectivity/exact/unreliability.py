"""Exact K-terminal unreliability: reduce the design, order its links, sweep the frontier."""

import math
from typing import NamedTuple

from numba.extending import register_jitable

from evaluators.arrays import Flags
from evaluators.connectivity.exact.frontier import BYTES_PER_STATE, Frontier, new_frontier, sweep
from evaluators.connectivity.exact.order import DISCONNECTED, Order, find_order, new_order
from evaluators.connectivity.exact.reduce import Core, new_core, reduce_design
from evaluators.connectivity.graph import Graph, check_design
from evaluators.failures.expand import without_causes
from evaluators.failures.model import Failures
from evaluators.jit import inner, kernel

DEFAULT_MEMORY = 512 << 20
_FEW_STATES = 4096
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
    return expanded and _with_room(graph, expanded, _most_states(memory, max_work))


def _most_states(memory: int, max_work: float) -> int:
    return int(min(memory / BYTES_PER_STATE, 2 * max_work))


@register_jitable
def _with_room(graph: Graph, failures: Failures, states: int) -> Exact:
    monotone = True
    for chance in failures.shocks.chance:
        monotone &= bool(chance >= 0)
    core, order = new_core(graph, failures), new_order(graph, failures)
    return Exact(graph, failures, core, order, new_frontier(states), monotone)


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
def _score(
    graph: Graph, failures: Failures, built: Flags, committed: Flags, max_work: float, states: int
) -> float:
    exact = _with_room(graph, failures, states)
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
    built = check_design(graph, failures, built)
    expanded, most = without_causes(failures), _most_states(memory, max_work)
    if expanded is None:
        return None
    committed = built if committed is None else check_design(graph, failures, committed)
    # Most designs need little room, and fresh pages of memory cost more than their sweep.
    for states in sorted({min(_FEW_STATES, most), most}):
        value = _score(graph, expanded, built, committed, float(max_work), states)
        if not math.isnan(value):
            return value
    return None
