"""Factoring on one link after another under a hop limit, with equal subproblems merged.

Factoring (Moskowitz, 1958) splits on whether a link is up or down. Here the links are decided in
the frontier sweep's order, and branches that reach the same state add their probabilities.
"""

import math

from evaluators.arrays import Floats, Indices
from evaluators.bitslice import lowest_bit
from evaluators.connectivity.exact.order import Order, count_shock_links
from evaluators.connectivity.exact.reduce import Core
from evaluators.connectivity.hops.reduce import Lengths
from evaluators.connectivity.hops.rows import COLUMNS, FAR
from evaluators.connectivity.hops.states import States, Step, advance
from evaluators.jit import inner


@inner
def sweep_distances(
    states: States,
    order: Order,
    core: Core,
    lengths: Lengths,
    chance: Floats,
    count: int,
    max_hops: int,
    limit: float,
    max_work: float,
) -> float:
    """The core's unreliability, or anything above `limit`; NaN past the room or `max_work`."""
    left, column, shocks_of = order.left, order.status, order.shocks_of
    links, terminals = order.links[:count], len(lengths.terminals)
    width = _widest(core, links, left)
    stride = 1 + 3 * terminals + 2 * width
    room = min(states.mass.shape[1], states.words.shape[1] // stride)
    price = 0.5 + terminals * (terminals + width) / 12
    count_shock_links(order, core, links)
    _begin(states, links, terminals, stride)
    size, now, taken, entered, shocks, lost = 1, 0, 0, 0, 0, 0.0
    for e in links:
        a, b = core.ends[e, 0], core.ends[e, 1]
        terminal_a = terminal_b = -1
        states.decided[e] = 1
        for v in (a, b):
            if left[v] == core.degree[v]:
                column[v] = lowest_bit(~taken)
                taken |= 1 << column[v]
                for k in range(terminals if core.terminal[v] else 0):
                    if lengths.terminals[k] == v:
                        entered |= 1 << k
                        terminal_a, terminal_b = (k, terminal_b) if v == a else (terminal_a, k)
            left[v] -= 1
            _look_ahead(states, core, lengths, v, column[v])
        striking = released = 0
        for s in shocks_of.items[shocks_of.start[e] : shocks_of.start[e + 1]]:
            if not (core.pinned[e] and core.striking[s]):
                continue
            if not order.shock_bit[s]:
                if 2 * size > room:
                    return math.nan
                order.shock_bit[s] = lowest_bit(~(shocks | 1))
                shocks |= 1 << order.shock_bit[s]
                _split(states, now, size, stride, order.shock_bit[s], chance[s])
                size *= 2
            striking |= 1 << order.shock_bit[s]
            order.shock_left[s] -= 1
            released |= int(order.shock_left[s] == 0) << order.shock_bit[s]
        max_work -= size * price
        if max_work < 0:
            return math.nan
        first, second, length = column[a], column[b], lengths.length[e]
        step = Step(
            first, second, length, terminal_a, terminal_b, entered, taken,
            striking, released, terminals, stride, max_hops,
        )  # fmt: skip
        size, failed = advance(states, now, size, room, step, core.failure[e])
        if size < 0:
            return math.nan
        lost += failed
        if lost > limit or not size:
            break
        taken &= ~(int(left[a] == 0) << first | int(left[b] == 0) << second)
        shocks &= ~released
        now = 1 - now
    return lost


@inner
def _widest(core: Core, links: Indices, left: Indices) -> int:
    """The most nodes on the frontier at once. It leaves each node's degree in `left`."""
    width = widest = 0
    left[:] = 0
    for e in links:
        a, b = core.ends[e, 0], core.ends[e, 1]
        width += int(left[a] == 0) + int(left[b] == 0)
        widest = max(widest, width)
        for v in (a, b):
            left[v] += 1
            width -= left[v] == core.degree[v]
    return widest


@inner
def _begin(states: States, links: Indices, terminals: int, stride: int) -> None:
    """One state, in which no link is decided and no pair is joined."""
    for e in links:
        states.decided[e] = 0
    states.ahead[:] = FAR
    states.words[0, :stride] = -1
    states.words[0, 0], states.mass[0, 0] = 0, 1.0
    for k in range(terminals):
        states.words[0, 1 + k] = ~(-1 << terminals | 1 << k)


@inner
def _look_ahead(states: States, core: Core, lengths: Lengths, v: int, column: int) -> None:
    for k in range(len(lengths.terminals)):
        nearest = FAR
        if v != lengths.terminals[k]:  # no shortest path comes back to its own end
            for e in core.incident[core.start[v] : core.start[v] + core.degree[v]]:
                if not states.decided[e]:
                    u = core.ends[e, 0] + core.ends[e, 1] - v
                    nearest = min(nearest, lengths.length[e] + lengths.hops[k, u])
        states.ahead[k * COLUMNS + column] = nearest


@inner
def _split(states: States, now: int, size: int, stride: int, bit: int, chance: float) -> None:
    """Give each state a twin in which a shock has struck."""
    words, mass = states.words[now], states.mass[now]
    for i in range(size * stride):
        words[size * stride + i] = words[i]
    for i in range(size):
        words[(size + i) * stride] |= 1 << bit
        mass[size + i] = mass[i] * chance
        mass[i] *= 1 - chance
