"""The frontier sweep: the probability of each partition of the half-finished nodes.

Each frontier node has a slot, and a state names the lowest slot of its block in four bits. A
second word marks the blocks that hold a terminal and the open shocks that have struck. The mass
that fails is summed directly, so that no digits are lost on reliable networks.

This is the dynamic programme of Carlier and Lucet (Discrete Applied Mathematics, 1996), which
Hardy, Lucet and Limnios (IEEE Transactions on Reliability, 2007) state with decision diagrams.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from evaluators.arrays import Floats, Indices
from evaluators.bitslice import lowest_bit
from evaluators.connectivity.exact.order import MAX_WIDTH, Order, count_shock_links
from evaluators.connectivity.exact.reduce import Core
from evaluators.jit import inner

BYTES_PER_STATE = 64
"""The memory that a state takes in the two layers and the hash table."""

_ONES = 0x111111111111111
_SINGLETONS = 0xEDCBA9876543210
_BLOCKS = (1 << MAX_WIDTH) - 1


class Frontier(NamedTuple):
    """Two generations of states, and a hash table into the newer."""

    words: NDArray[np.int64]
    mass: Floats
    table: Indices


@register_jitable
def new_frontier(states: int) -> Frontier:
    """Room for `states` states, rounded down to a power of two. Unused pages cost no memory."""
    room = 4
    while 2 * room <= states:
        room *= 2
    return Frontier(
        np.empty((2, room, 2), np.int64), np.empty((2, room)), np.empty(4 * room, np.int32)
    )


@inner
def sweep(
    frontier: Frontier,
    order: Order,
    core: Core,
    chance: Floats,
    count: int,
    terminals: int,
    limit: float,
    max_work: float,
) -> float:
    """The core's unreliability, or anything above `limit`; NaN past the room or `max_work`."""
    left, slot, shocks_of = order.left, order.status, order.shocks_of
    words, mass = frontier.words, frontier.mass
    for v in range(len(left)):
        left[v] = core.degree[v]
    count_shock_links(order, core, order.links[:count])
    words[0, 0, 0], words[0, 0, 1], mass[0, 0] = _SINGLETONS, 0, 1.0
    size, now, taken, lost = 1, 0, 0, 0.0
    for e in order.links[:count]:
        entering = striking = released = 0
        a, b = core.ends[e, 0], core.ends[e, 1]
        for v in (a, b):
            if left[v] == core.degree[v]:
                slot[v] = lowest_bit(~taken)
                taken |= 1 << slot[v]
                entering |= np.int64(core.terminal[v]) << slot[v]
                terminals -= core.terminal[v]
            left[v] -= 1
        if core.pinned[e]:
            for s in shocks_of.items[shocks_of.start[e] : shocks_of.start[e + 1]]:
                if not core.striking[s]:
                    continue
                if not order.shock_bit[s]:
                    if 2 * size > mass.shape[1]:
                        return math.nan
                    order.shock_bit[s] = lowest_bit(~(taken | _BLOCKS))
                    taken |= 1 << order.shock_bit[s]
                    for i in range(size):
                        words[now, size + i, 0] = words[now, i, 0]
                        words[now, size + i, 1] = words[now, i, 1] | 1 << order.shock_bit[s]
                        mass[now, size + i] = mass[now, i] * chance[s]
                        mass[now, i] *= 1 - chance[s]
                    size *= 2
                striking |= 1 << order.shock_bit[s]
                order.shock_left[s] -= 1
                if order.shock_left[s] == 0:
                    released |= 1 << order.shock_bit[s]
        leaving = int(left[a] == 0) << slot[a] | int(left[b] == 0) << slot[b]
        step = (slot[a], slot[b], entering, leaving, striking, released)
        max_work -= size
        if max_work < 0:
            return math.nan
        size, failed = _advance(frontier, now, size, step, core.failure[e], terminals == 0)
        if size < 0:
            return math.nan
        lost += failed
        if lost > limit:
            break
        taken &= ~(leaving | released)
        now = 1 - now
    return lost


@inner
def clear_table(table: Indices, states: int) -> tuple[int, int]:
    """Make room for the successors of so many states; return the bits and mask of a place."""
    bits = 3
    while 1 << bits < min(4 * states, len(table)):
        bits += 1
    table[: 1 << bits] = -1
    return bits, (1 << bits) - 1


@inner
def _members(key: int, block: int) -> int:
    """The lowest bit of each slot that belongs to `block`."""
    differs = key ^ block * _ONES
    differs |= differs >> 2
    return ~(differs | differs >> 1) & _ONES


@inner
def _advance(
    frontier: Frontier,
    now: int,
    size: int,
    step: tuple[int, int, int, int, int, int],
    failure: float,
    all_entered: bool,
) -> tuple[int, float]:
    """Decide one link in every state; return the new states' number (-1: full) and the loss."""
    a, b, entering, leaving, striking, released = step
    old_words, old_mass = frontier.words[now], frontier.mass[now]
    words, mass, table = frontier.words[1 - now], frontier.mass[1 - now], frontier.table
    bits, mask = clear_table(table, size)
    made, lost = 0, 0.0
    for i in range(size):
        first, second = old_words[i, 0] >> 4 * a & 15, old_words[i, 0] >> 4 * b & 15
        idle = first == second or old_words[i, 1] & striking != 0
        for up in range(1 if idle else 2):
            key, marks = old_words[i, 0], (old_words[i, 1] | entering) & ~released
            weight = old_mass[i]
            if up:
                low, high = min(first, second), max(first, second)
                key -= _members(key, high) * (high - low)
                marks = marks & ~(1 << high) | (marks >> high & 1) << low
                weight *= 1 - failure
            elif not idle:
                weight *= failure
            if all_entered and marks & (marks - 1) & _BLOCKS == 0:
                continue  # one block holds every terminal
            cut_off, pending = False, leaving
            while pending:
                gone = lowest_bit(pending)
                pending &= pending - 1
                block = key >> 4 * gone & 15
                others = _members(key, gone) & ~(1 << 4 * gone)
                if block != gone:
                    key += gone - block << 4 * gone
                elif others:
                    heir = lowest_bit(others) >> 2
                    key += others * (heir - gone)
                    marks = marks & ~(1 << gone) | (marks >> gone & 1) << heir
                else:
                    cut_off |= marks >> gone & 1 != 0
            if cut_off:
                lost += weight
                continue
            place = (key + marks * 0x2545F4914F6CDD1D) * 0x61C8864680B583EB >> 64 - bits & mask
            while True:
                j = table[place]
                if j < 0:
                    if made == len(mass):
                        return -1, lost
                    table[place], words[made, 0], words[made, 1] = made, key, marks
                    mass[made] = weight
                    made += 1
                    break
                if words[j, 0] == key and words[j, 1] == marks:
                    mass[j] += weight
                    break
                place = place + 1 & mask
    return made, lost
