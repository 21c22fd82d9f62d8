"""Exact K-terminal unreliability: reduce the design, order its links, sweep the frontier.

From Python, a small dense block that the sweep cannot finish quickly goes to `subsets` instead.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from evaluators.arrays import Flags
from evaluators.checks import check_amount, check_flags
from evaluators.connectivity.exact.blocks import Remainder, remainder_of, without_dense_blocks
from evaluators.connectivity.exact.frontier import BYTES_PER_STATE, Frontier, new_frontier, sweep
from evaluators.connectivity.exact.order import DISCONNECTED, Order, find_order, new_order
from evaluators.connectivity.exact.reduce import Core, new_core, reduce_design
from evaluators.connectivity.graph import Graph, check_design
from evaluators.failures.expand import without_causes
from evaluators.failures.model import Failures
from evaluators.jit import inner, kernel

DEFAULT_MEMORY = 512 << 20
"""Bytes for the states: little enough that a laptop can run one sweep per core."""
_FEW_STATES = 4096
"""The states that a first attempt has room for. Chosen by judgement, not measured."""
_OVERESTIMATE = 4
"""The factor by which predicted work may exceed the limit before a sweep is not even tried. Chosen
by judgement, not measured."""
_LEAST_DENSE_WORK = 1e5
"""States. With a lower limit, looking for dense blocks could take longer than allowed. Searches
rely on this: they use such limits to ask whether their compiled sweep will do."""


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


def check_allowance(max_work: float, memory: int) -> tuple[float, int]:
    """Return the limits of an exact method, or raise a `ValueError`."""
    return check_amount("max_work", max_work), int(check_amount("memory", memory, finite=True))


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
) -> tuple[float, tuple[Core, float, float] | None]:
    """The unreliability; or NaN, with the core and what the reductions lost and kept."""
    exact = _with_room(graph, failures, states)
    value = swept_unreliability(exact, built, committed, math.inf, max_work)
    if not math.isnan(value):
        return value, None
    lost, kept, _ = reduce_design(exact.core, graph, failures, built, committed)
    return value, (exact.core, lost, kept)


def reduced(graph: Graph, failures: Failures, built: Flags) -> Remainder | None:
    """What the reductions leave of a design without causal failures; None if that is nothing."""
    _, left = _score(graph, failures, built, built, 0.0, 0)
    return left and remainder_of(left[0], failures, *left[1:])


def _sweep(graph: Graph, failures: Failures, max_work: float, *, memory: int) -> float | None:
    if graph.terminal.sum() < 2:
        return 0.0
    built = np.ones(len(graph.ends), np.uint8)
    value, left = _score(graph, failures, built, built, max_work, _most_states(memory, max_work))
    return None if left else value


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

    Parameters
    ----------
    graph
        The candidate links and the terminals. Only `hop_limited_unreliability` heeds `max_hops`.
    failures
        How the links fail.
    built
        One flag per link: 1 if the design has it.
    committed
        The links that count as built for the shocks and causes that ask; by default `built`.
    max_work
        The most states to visit, or as much other work. Ten million take a second or less.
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
    expanded, most = without_causes(failures), _most_states(memory, max_work)
    if expanded is None:
        return None
    # Most designs need little room, and fresh pages of memory cost more than their sweep.
    value, left = _score(graph, expanded, built, committed, float(max_work), min(_FEW_STATES, most))
    if left is None or most <= _FEW_STATES:
        return None if left else value
    rest, sweep_all = remainder_of(left[0], expanded, *left[1:]), partial(_sweep, memory=memory)
    if max_work >= _LEAST_DENSE_WORK:
        rest, max_work = without_dense_blocks(rest, sweep_all, max_work, memory)
    swept = sweep_all(rest.graph, rest.failures, float(max_work))
    return None if swept is None else rest.lost + rest.kept * swept
