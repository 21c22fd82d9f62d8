"""The states of the hop-limited sweep, and how deciding one link changes them.

A state holds the distances that the decided links give: from each terminal to each node of the
frontier, and among those nodes. It also lists the pairs of terminals that are not joined yet.
A distance that can no longer help such a pair is forgotten, and that is what makes states equal.

A state is `stride` words: the open shocks that have struck; per terminal, the bits of those it
has yet to reach; then rows of two words, for each terminal and for each column of the frontier.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats, Indices
from evaluators.bitslice import lowest_bit
from evaluators.connectivity.exact.frontier import clear_table
from evaluators.connectivity.hops.rows import (
    COLUMNS,
    any_below,
    filled,
    least,
    minus,
    most,
    only_below,
    plus,
    read,
    read_column,
    write,
    zero_at,
)
from evaluators.jit import inner

Words = NDArray[np.int64]

_OPEN, _JOINED, _LOST = range(3)
_WORDS_PER_STATE = 16
"""The 64-bit words set aside for an average state. Chosen by judgement, not measured."""
_BYTES_PER_STATE = 2 * 8 * _WORDS_PER_STATE + 2 * 8 + 4 * 4


class States(NamedTuple):
    """Two generations of states, a hash table into the newer, and scratch rows per terminal."""

    words: Words
    mass: Floats
    table: Indices
    ahead: Flags
    """The least distance from each column to the terminal that starts with an undecided link."""
    useful: Flags
    """The distance from the terminal to each column, below which a new path would help."""
    decided: Flags


class Step(NamedTuple):
    """One link, and the frontier at that point."""

    a: int
    b: int
    length: int
    terminal_a: int
    """The terminal that enters the frontier in column `a` with this link, or -1."""
    terminal_b: int
    entered: int
    taken: int
    striking: int
    released: int
    terminals: int
    stride: int
    max_hops: int


def new_states(terminals: int, links: int, memory: int, max_work: float) -> States:
    """Room within `memory` bytes. Unused pages cost none."""
    room = 1 << max(int(min(memory / _BYTES_PER_STATE, max_work)), 64).bit_length() - 1
    return States(
        words=np.empty((2, room * _WORDS_PER_STATE), np.int64),
        mass=np.empty((2, room)),
        table=np.empty(4 * room, np.int32),
        ahead=np.zeros(terminals * COLUMNS, np.uint8),
        useful=np.zeros(terminals * COLUMNS, np.uint8),
        decided=np.zeros(links, np.uint8),
    )


@inner
def advance(
    states: States, now: int, size: int, room: int, step: Step, failure: float
) -> tuple[int, float]:
    """Decide one link in every state; return the new states' number (-1: full) and the loss."""
    old, old_mass, stride = states.words[now], states.mass[now], step.stride
    new, mass, table = states.words[1 - now], states.mass[1 - now], states.table
    rows = 1 + step.terminals
    bits, mask = clear_table(table, size)
    made, lost = 0, 0.0
    for i in range(size):
        source = i * stride
        if step.terminal_a >= 0:
            write(old, source + rows + 2 * step.terminal_a, zero_at(step.a))
        if step.terminal_b >= 0:
            write(old, source + rows + 2 * step.terminal_b, zero_at(step.b))
        down = 1.0 if old[source] & step.striking else failure
        for up in range(2):
            weight, at = old_mass[i] * (1 - down if up else down), made * stride
            if weight == 0:
                continue
            if made == room:
                return -1, lost
            new[at] = old[source] & ~step.released
            for j in range(1, rows):
                new[at + j] = old[source + j]
            for j in range(rows, stride, 2):
                write(new, at + j, read(old, source + j))
            if up:
                _add_link(old, source, new, at, step)
            outcome = _forget(new, at, states.ahead, states.useful, step)
            if outcome != _OPEN:
                lost += weight if outcome == _LOST else 0.0
                continue
            _forget_detours(new, at, states.ahead, states.useful, step)
            place = _hash(new, at, stride) >> 64 - bits & mask
            while table[place] >= 0 and not _same(new, at, table[place] * stride, stride):
                place = place + 1 & mask
            if table[place] < 0:
                table[place], mass[made] = made, 0.0
                made += 1
            mass[table[place]] += weight
    return made, lost


@inner
def _add_link(old: Words, source: int, new: Words, at: int, step: Step) -> None:
    """Shorten the distances that the link shortens, and strike out the pairs that it joins."""
    a, b, rows = step.a, step.b, 1 + step.terminals
    columns, length = rows + 2 * step.terminals, filled(step.length)
    from_a = plus(least(read(old, source + columns + 2 * b), zero_at(b)), length)
    from_b = plus(least(read(old, source + columns + 2 * a), zero_at(a)), length)
    for row in range(rows, step.stride, 2):
        to_a = read_column(old, source + row, a) * (row != columns + 2 * a)
        to_b = read_column(old, source + row, b) * (row != columns + 2 * b)
        through = least(plus(from_a, filled(to_a)), plus(from_b, filled(to_b)))
        write(new, at + row, least(read(old, source + row), through))
    for k in range(step.terminals):
        allowed = step.max_hops - step.length - read_column(old, source + rows + 2 * k, a)
        others = old[source + 1 + k] if allowed >= 0 else 0
        while others:
            j = lowest_bit(others)
            others &= others - 1
            if read_column(old, source + rows + 2 * j, b) <= allowed:
                new[at + 1 + k] &= ~(1 << j)
                new[at + 1 + j] &= ~(1 << k)


@inner
def _forget(words: Words, at: int, ahead: Flags, useful: Flags, step: Step) -> int:
    """Drop the terminals' distances that are too long to help, and tell how the state stands."""
    rows, too_long = at + 1 + step.terminals, filled(step.max_hops + 1)
    for again in range(2):
        waiting = 0
        for k in range(step.terminals):
            row, bound, others = read(words, rows + 2 * k), filled(0), words[at + 1 + k]
            waiting |= others
            while others:
                allowed = minus(too_long, read(ahead, lowest_bit(others) * COLUMNS))
                others &= others - 1
                if step.entered >> k & 1 and not any_below(row, allowed):
                    return _LOST
                bound = most(bound, allowed)
            write(words, rows + 2 * k, only_below(row, bound))
            write(useful, k * COLUMNS, least(row, bound))
        if not waiting:
            return _JOINED
        if again or step.terminals == 2 or not _drop_implied(words, at, waiting, step):
            break
    return _OPEN


@inner
def _drop_implied(words: Words, at: int, waiting: int, step: Step) -> bool:
    """A terminal that is nowhere further than another reaches all that the other one reaches."""
    rows, changed = at + 1 + step.terminals, False
    nearer = waiting & step.entered
    while nearer:
        k = lowest_bit(nearer)
        nearer &= nearer - 1
        row, further = read(words, rows + 2 * k), waiting & step.entered & ~(1 << k)
        while further:
            j = lowest_bit(further)
            further &= further - 1
            shared = words[at + 1 + k] & words[at + 1 + j]
            if shared and not any_below(read(words, rows + 2 * j), row):
                words[at + 1 + k] &= ~shared
                changed = True
                while shared:
                    words[at + 1 + lowest_bit(shared)] &= ~(1 << k)
                    shared &= shared - 1
    return changed


@inner
def _forget_detours(words: Words, at: int, ahead: Flags, useful: Flags, step: Step) -> None:
    """Keep a distance between two columns only if it could bring two terminals nearer.

    On a path from one terminal to another, it must take the first to its far end sooner than
    the known way does, and the second to its near end likewise.
    """
    columns, pending = at + 1 + 3 * step.terminals, step.taken
    while pending:
        u = lowest_bit(pending)
        pending &= pending - 1
        bound = any_outward = any_inward = filled(0)
        for k in range(step.terminals):
            if words[at + 1 + k]:
                first = k * COLUMNS
                outward = minus(read(useful, first), filled(read_column(ahead, first, u)))
                inward = minus(filled(read_column(useful, first, u)), read(ahead, first))
                bound = most(bound, most(least(outward, any_inward), least(inward, any_outward)))
                any_outward, any_inward = most(any_outward, outward), most(any_inward, inward)
        row = columns + 2 * u
        write(words, row, only_below(read(words, row), least(bound, zero_at(u))))


@inner
def _hash(words: Words, at: int, stride: int) -> int:
    total = 0
    for i in range(np.uint64(at), np.uint64(at + stride)):
        total = (total ^ total >> 29) * 0x2545F4914F6CDD1D + words[i]
    return (total ^ total >> 32) * 0x61C8864680B583EB


@inner
def _same(words: Words, first: int, second: int, stride: int) -> bool:
    for i in range(stride):
        if words[np.uint64(first + i)] != words[np.uint64(second + i)]:
            return False
    return True
