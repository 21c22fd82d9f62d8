"""Exact unreliability under a hop limit: merge independent paths, then factor on the rest."""

import math
from typing import NamedTuple

from evaluators.arrays import Flags
from evaluators.checks import check_flags
from evaluators.connectivity.exact.order import DISCONNECTED, find_order
from evaluators.connectivity.exact.unreliability import (
    DEFAULT_MEMORY,
    Exact,
    check_allowance,
    new_exact,
    swept_unreliability,
)
from evaluators.connectivity.graph import Graph, check_design
from evaluators.connectivity.hops.reduce import Lengths, cannot_bind, new_lengths, reduce_by_length
from evaluators.connectivity.hops.rows import FAR
from evaluators.connectivity.hops.states import States, new_states
from evaluators.connectivity.hops.sweep import sweep_distances
from evaluators.failures.model import Failures
from evaluators.jit import lean_kernel

_MOST_SEARCH_STEPS = 3e7
"""The most steps spent on showing that the hop limit cannot bind. Chosen by judgement, not
measured."""


class HopExact(NamedTuple):
    """A network with room to score any design on it under its hop limit."""

    exact: Exact
    lengths: Lengths
    states: States


def new_hop_exact(
    graph: Graph, failures: Failures, *, memory: int = DEFAULT_MEMORY, max_work: float = math.inf
) -> HopExact | None:
    """Make room; None if the causal failures are too many to write as shocks."""
    exact = new_exact(graph, failures, memory=memory, max_work=max_work)
    if exact is None:
        return None
    lengths = new_lengths(graph)
    return HopExact(
        exact, lengths, new_states(len(lengths.hops), len(graph.ends), memory, max_work)
    )


@lean_kernel
def factored_unreliability(
    hop: HopExact, built: Flags, committed: Flags, limit: float, max_work: float
) -> float:
    """The unreliability, or any lower bound above `limit`; NaN past `max_work` or the memory.

    A unit of work takes about as long as a state of the sweep with no hop limit. Only links in
    `committed` count as built for the shocks that ask.
    """
    exact, lengths = hop.exact, hop.lengths
    core, max_hops = exact.core, exact.graph.max_hops
    lost, kept, is_free = 0.0, 1.0, True
    if not exact.monotone:
        limit = math.inf
    if max_hops:
        lost, kept = reduce_by_length(core, lengths, exact.graph, exact.failures, built, committed)
        if kept == 0 or lost > limit:
            return lost
        built = lengths.alive
        is_free = cannot_bind(core, lengths, max_hops, min(max_work / 4, _MOST_SEARCH_STEPS))
    if is_free:
        return swept_unreliability(exact, built, committed, limit, max_work)
    if max_hops >= FAR or not len(lengths.hops):
        return math.nan
    count, work = find_order(exact.order, core, len(lengths.terminals), max_work)
    if count == DISCONNECTED:
        return 1.0
    if work == math.inf:
        return math.nan
    chance, room = exact.failures.shocks.chance, (limit - lost) / kept * (1 + 1e-12)
    return lost + kept * sweep_distances(
        hop.states, exact.order, core, lengths, chance, count, max_hops, room, max_work
    )


def hop_limited_unreliability(
    graph: Graph,
    failures: Failures,
    built: Flags,
    *,
    committed: Flags | None = None,
    max_work: float = math.inf,
    memory: int = DEFAULT_MEMORY,
) -> float | None:
    """The probability that the built links leave two terminals more than `max_hops` apart.

    Parameters
    ----------
    graph
        The candidate links, the terminals and the hop limit.
    failures
        How the links fail.
    built
        One flag per link: 1 if the design has it.
    committed
        The links that count as built for the shocks and causes that ask; by default `built`.
    max_work
        The most states to visit. Ten million take a second or less.
    memory
        The most bytes to use for states.

    Returns
    -------
    float or None
        The probability, exact up to rounding however small it is. None if it needs more work or
        memory than allowed, or if one link causes more than eight others to fail.

    Raises
    ------
    ValueError
        If an argument is out of range or the arrays do not fit each other.
    """
    graph, failures, built = check_design(graph, failures, built)
    committed = built if committed is None else check_flags("committed", committed, len(built))
    max_work, memory = check_allowance(max_work, memory)
    hop = new_hop_exact(graph, failures, memory=memory, max_work=max_work)
    if hop is None:
        return None
    value = factored_unreliability(hop, built, committed, math.inf, float(max_work))
    return None if math.isnan(value) else value
