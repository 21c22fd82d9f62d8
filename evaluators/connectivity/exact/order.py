"""An order of the core's links that keeps few nodes half-finished, and the work it predicts.

The narrowest order is NP-hard to find, so greedy orders are tried for as long as the sweep is
predicted to cost more than another try.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from evaluators.arrays import Indices, Lists
from evaluators.connectivity.exact.reduce import Core
from evaluators.connectivity.graph import Graph
from evaluators.failures.model import Failures
from evaluators.jit import inner

MAX_WIDTH = 15
"""Nodes on the frontier: each takes four bits of one word."""
MAX_OPEN_SHOCKS = 47
"""The most partly swept shocks: the bits that a state's second word has left."""
DISCONNECTED = -1

_GROWTH = 2.7
"""The factor in states per extra frontier node, measured on sparse, nearly planar networks."""
_WORK_PER_ORDERED_LINK = 40.0
"""What ordering one link costs, in states. Another try pays while the sweep would cost more."""
_TRIES = 64
"""The most orders tried for one design. Chosen by judgement, not measured."""
_UNSEEN, _WAITING, _PLACED = range(3)


class Order(NamedTuple):
    """The best order found, and room to look for it."""

    links: Indices
    trial: Indices
    status: Indices
    left: Indices
    """Per node: its links that are not ordered yet."""
    waiting: Indices
    shocks_of: Lists
    shock_left: Indices
    shock_bit: Indices


@register_jitable
def new_order(graph: Graph, failures: Failures) -> Order:
    """Room to order any design on `graph`."""
    links, nodes, hits = len(graph.ends), len(graph.terminal), failures.shocks.hits
    start, items = np.zeros(links + 1, np.int32), np.zeros(len(hits.items), np.int32)
    for e in hits.items:
        start[e] += 1
    for e in range(links):
        start[e + 1] += start[e]
    for s in range(len(hits.start) - 1):
        for e in hits.items[hits.start[s] : hits.start[s + 1]]:
            start[e] -= 1
            items[start[e]] = s
    return Order(
        links=np.zeros(links, np.int32),
        trial=np.zeros(links, np.int32),
        status=np.zeros(nodes, np.int32),
        left=np.zeros(nodes, np.int32),
        waiting=np.zeros(nodes, np.int32),
        shocks_of=Lists(start, items),
        shock_left=np.zeros(len(hits.start), np.int32),
        shock_bit=np.zeros(len(hits.start), np.int32),
    )


@inner
def find_order(order: Order, core: Core, terminals: int, max_work: float) -> tuple[int, float]:
    """Fill `order.links`; return their number, or DISCONNECTED, and the predicted states."""
    nodes = len(core.degree)
    first = 0
    while not core.terminal[first]:
        first += 1
    best, count = math.inf, 0
    for attempt in range(_TRIES):
        count, reached, last = _grow(order, core, first, attempt)
        if reached < terminals:
            return DISCONNECTED, 0.0
        work = _predict(order, core, count, terminals)
        if work < best:
            best = work
            for i in range(count):
                order.links[i] = order.trial[i]
        if min(best, 2 * max_work) < _WORK_PER_ORDERED_LINK * count * (attempt + 1):
            break
        # Where one order ends is a far corner, and so a good place to begin the next.
        first = last
        if attempt % 2:
            first = core.ends[order.trial[(attempt * 7919 + nodes) % count], 0]
    return count, best


@inner
def count_shock_links(order: Order, core: Core, links: Indices) -> None:
    """Reset the shocks' counts of links still to come."""
    order.shock_left[:] = 0
    order.shock_bit[:] = 0
    if len(core.striking):
        for e in links:
            for i in range(order.shocks_of.start[e], order.shocks_of.start[e + 1]):
                order.shock_left[order.shocks_of.items[i]] += core.pinned[e]


@inner
def _grow(order: Order, core: Core, first: int, attempt: int) -> tuple[int, int, int]:
    """Place nodes one by one, each time the one that widens the frontier least."""
    status, left, waiting, ends = order.status, order.left, order.waiting, core.ends
    for v in range(len(status)):
        status[v], left[v] = _UNSEEN, core.degree[v]
    waiting[0], size = first, 1
    count = reached = v = 0
    while size:
        chosen, lowest = 0, 1 << 30
        for i in range(size):
            v = waiting[i]
            back = closed = 0
            for j in range(core.start[v], core.start[v] + core.degree[v]):
                e = core.incident[j]
                u = ends[e, 0] + ends[e, 1] - v
                if status[u] == _PLACED:
                    back += 1
                    closed += left[u] == 1
            score = 64 * ((back < core.degree[v]) - closed)
            if attempt & 2:
                score += core.degree[v] - 2 * back
            elif attempt & 4:
                score -= back
            if score < lowest:
                chosen, lowest = i, score
        v = waiting[chosen]
        size -= 1
        for i in range(chosen, size):  # keep the oldest in front, where it wins ties
            waiting[i] = waiting[i + 1]
        status[v] = _PLACED
        reached += core.terminal[v]
        begin = count
        for j in range(core.start[v], core.start[v] + core.degree[v]):
            e = core.incident[j]
            u = ends[e, 0] + ends[e, 1] - v
            if status[u] == _UNSEEN:
                status[u], waiting[size] = _WAITING, u
                size += 1
            elif status[u] == _PLACED:
                left[u] -= 1
                left[v] -= 1
                order.trial[count] = e
                if left[u] == 0:  # links that finish a node go first
                    order.trial[count], order.trial[begin] = order.trial[begin], e
                    begin += 1
                count += 1
    return count, reached, v


@inner
def _predict(order: Order, core: Core, count: int, terminals: int) -> float:
    """The states that a sweep along `order.trial` would visit; infinite if they cannot fit."""
    left, shocks_of = order.left, order.shocks_of
    nodes = 0
    for v in range(len(left)):
        left[v] = core.degree[v]
        nodes += left[v] > 0
    count_shock_links(order, core, order.trial[:count])
    width = shocks = 0
    work, states = 0.0, _GROWTH**-2
    for e in order.trial[:count]:
        a, b = core.ends[e, 0], core.ends[e, 1]
        entering = int(left[a] == core.degree[a]) + int(left[b] == core.degree[b])
        width += entering
        closing = 0
        if core.pinned[e]:
            for s in shocks_of.items[shocks_of.start[e] : shocks_of.start[e + 1]]:
                if core.striking[s]:
                    shocks += 1 - order.shock_bit[s]
                    order.shock_bit[s] = 1
                    order.shock_left[s] -= 1
                    closing += order.shock_left[s] == 0
        if width > MAX_WIDTH or shocks > MAX_OPEN_SHOCKS:
            return math.inf
        for _ in range(entering):
            states *= _GROWTH
        work += states * (1 << shocks)
        shocks -= closing
        for v in (a, b):
            left[v] -= 1
            if left[v] == 0:
                width, states = width - 1, states / _GROWTH
    # With few terminals, states also differ in which blocks hold one.
    return work if terminals == nodes else 3 * work
