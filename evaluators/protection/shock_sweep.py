"""Exact unavailability under link protection when one event can cut several links.

To a lightpath, an event is two sets of places along its route: those whose link it cuts, and those
whose backup it cuts. The lightpath is down once some place is in both sets, over all the events
that have happened. Events with the same two sets act as one, which folds thousands of hazards into
a few dozen. The sweep takes them in the order of the route, and keeps the probability of each pair
of sets so far. It forgets a place as soon as no event to come could complete it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Indices
from evaluators.jit import inner, kernel
from evaluators.protection.events import Tally, add_cut, conclude, keep_up, let_vary
from evaluators.protection.exact import MAX_STATES
from evaluators.protection.model import Backups, Lightpaths, row
from evaluators.protection.threats import Threats, event_tally

Bits = NDArray[np.int64]

_WORD = 62
"""Bits used of each signed word, so that none is negative."""
_PRIME = 2**31 - 1
_NEGLIGIBLE = 1e-20
"""No state is opened for less than this share of the loss so far: 10,000 of them are rounding."""


class _Table(NamedTuple):
    """Rows of bits in a hash table. Even words hold cut links, and odd words cut backups."""

    rows: Bits
    slots: Indices
    """The row in each slot; all -1 between uses."""
    slot_of: Indices


class ShockSweep(NamedTuple):
    """Room for the sweep."""

    threats: Threats
    tally: Tally
    events: _Table
    chance: Floats
    """By event: its probability, with that of the events merged into it."""
    touched: Indices
    turn: Indices
    """By event: when its turn comes, or -1 if it is done with."""
    waiting: Indices
    order: Indices
    needed: Bits
    """By position in `order`: the bits that later events could complete."""
    states: _Table
    mass: Floats
    left_out: Floats
    """One entry: by how much the last sweep may be too low."""


def new_shock_sweep(
    paths: Lightpaths, threats: Threats, max_states: int = MAX_STATES
) -> ShockSweep:
    """Room to sweep any of these lightpaths."""
    count, hops = len(threats.chance), int(np.diff(paths.routes.start).max(initial=1))
    words, states = 2 * (hops // _WORD + 1), min(max_states, 3 ** min(hops, 20))

    def table(size: int) -> _Table:
        slots = np.full(2 << size.bit_length(), -1, np.int32)
        return _Table(np.zeros((size, words), np.int64), slots, np.zeros(size, np.int32))

    return ShockSweep(
        threats,
        event_tally(paths, threats),
        table(count),
        np.zeros(count),
        np.zeros(count, np.int32),
        np.zeros(count, np.int32),
        np.zeros(2 * hops + 1, np.int32),
        np.zeros(count, np.int32),
        np.zeros((count, words), np.int64),
        table(states + 1),
        np.zeros((states + 1, paths.max_failures + 1)),
        np.zeros(1),
    )


@kernel
def sweep_lightpaths(
    paths: Lightpaths, backups: Backups, sweep: ShockSweep
) -> tuple[Floats, Floats]:
    """Each lightpath's unavailability, and by how much it may be too low."""
    found, doubt = np.zeros(len(paths.traffic)), np.zeros(len(paths.traffic))
    for path in range(len(found)):
        found[path] = unrestored_under_shocks(row(paths.routes, path), backups, sweep)
        doubt[path] = sweep.left_out[0]
    return found, doubt


@inner
def unrestored_under_shocks(working: Indices, backups: Backups, sweep: ShockSweep) -> float:
    """The probability that some working link is cut while it has no backup that is up."""
    touched = sweep.touched[: _mark(working, backups, sweep)]
    count, share = _arrange(touched, len(working), sweep), _NEGLIGIBLE
    while not _sweep(touched, count, share, sweep):
        share *= 1000
    for event in touched:
        sweep.events.rows[event, :] = 0
    return conclude(sweep.threats.chance, sweep.tally)


@inner
def _mark(working: Indices, backups: Backups, sweep: ShockSweep) -> int:
    """Note the places that each event touches, and return how many events touch any."""
    rows, seen, count = sweep.events.rows, sweep.tally.seen, 0
    for place in range(len(working)):
        word, bit = 2 * (place // _WORD), 1 << (place % _WORD)
        backup = row(backups.routes, backups.chosen[working[place]])
        for hop in range(-1, len(backup)):
            for event in row(sweep.threats.of_link, working[place] if hop < 0 else backup[hop]):
                if not seen[event]:
                    seen[event], sweep.touched[count], sweep.turn[event] = 1, event, 1
                    count += 1
                rows[event, word + (hop >= 0)] |= bit
                if not len(backup):
                    rows[event, word + 1] |= bit
                # An event comes at the first link that it cuts, or else after its last backup.
                if sweep.turn[event] & 1:
                    sweep.turn[event] = 2 * place + (hop >= 0)
    return count


@inner
def _arrange(touched: Indices, hops: int, sweep: ShockSweep) -> int:
    """Put in `order` the events that are not fatal alone, merged; return how many they are."""
    events, waiting, count = sweep.events, sweep.waiting, 0
    waiting[: 2 * hops + 1] = 0
    for event in touched:
        sweep.chance[event] = sweep.threats.chance[event]
        if _completes(events.rows, event, events.rows, event):
            sweep.turn[event] = -1
            continue
        twin = _find(events, event) if len(sweep.tally.held) == 1 else event
        if twin == event:
            waiting[sweep.turn[event] + 1] += 1
            count += 1
        else:
            sweep.chance[twin] += (1 - sweep.chance[twin]) * sweep.chance[event]
            sweep.turn[event], sweep.chance[event] = -1, 0.0
    for turn in range(2 * hops):
        waiting[turn + 1] += waiting[turn]
    for event in touched:
        if sweep.turn[event] >= 0:
            events.slots[events.slot_of[event]] = -1
            sweep.order[waiting[sweep.turn[event]]] = event
            waiting[sweep.turn[event]] += 1
    for word in range(events.rows.shape[1]):
        later = 0
        for position in range(count - 1, -1, -1):
            sweep.needed[position, word] = later
            later |= events.rows[sweep.order[position], word ^ 1]
    return count


@inner
def _sweep(touched: Indices, events: int, share: float, sweep: ShockSweep) -> bool:
    """Gather the failing mass in the tally; False if the states do not fit."""
    states, mass, lost = sweep.states, sweep.mass, sweep.tally.held
    states.rows[0, :], mass[0, :], lost[:], sweep.left_out[0] = 0, 0.0, 0.0, 0.0
    mass[0, 0] = 1.0
    for event in touched:
        if sweep.turn[event] < 0 and sweep.chance[event]:
            let_vary(lost, sweep.chance[event])
            add_cut(lost, mass[0], sweep.chance[event])
            keep_up(mass[0], sweep.chance[event])
    count = _find(states, 0) + 1
    for position in range(events):
        count = _strike(position, count, share, sweep)
        if count == len(mass):
            break
        for word in range(states.rows.shape[1] if position else 0):
            if sweep.needed[position, word] != sweep.needed[position - 1, word]:
                count = _forget(position, count, sweep)
                break
    for state in range(count):
        states.slots[states.slot_of[state]] = -1
    return count < len(mass)


@inner
def _strike(position: int, count: int, share: float, sweep: ShockSweep) -> int:
    """Let one event happen or not, and return the new number of states."""
    states, mass, lost, event = sweep.states, sweep.mass, sweep.tally.held, sweep.order[position]
    rows, marks, chance, floor = states.rows, sweep.events.rows, sweep.chance[event], 1e-200
    let_vary(lost, chance)
    for part in lost:
        floor += part
    before = count
    # A state that the event leaves as it is goes first, before others move mass into it.
    for moving in (False, True):
        for state in range(before if moving or len(lost) > 1 else 0):
            if _completes(rows, state, marks, event):
                if moving:
                    add_cut(lost, mass[state], chance)
                    keep_up(mass[state], chance)
                continue
            changes, moved = False, 0.0
            for word in range(rows.shape[1]):
                rows[count, word] = rows[state, word] | (
                    marks[event, word] & sweep.needed[position, word]
                )
                changes |= rows[count, word] != rows[state, word]
            if not changes and not moving:
                let_vary(mass[state], chance)
            if not changes or not moving:
                continue
            for k in range(max(len(lost) - 1, 1)):
                moved += mass[state, k] * chance
            if moved <= share * floor:
                sweep.left_out[0] += moved
                let_vary(mass[state], chance)
                continue
            after = _find(states, count)
            if after == count:
                mass[count, :] = 0.0
                count += 1
                if count == len(mass):
                    return count
            add_cut(mass[after], mass[state], chance)
            keep_up(mass[state], chance)
    return count


@inner
def _forget(position: int, count: int, sweep: ShockSweep) -> int:
    """Merge the states that differ only in bits no longer needed; return how many remain."""
    states, mass, kept = sweep.states, sweep.mass, 0
    for state in range(count):
        states.slots[states.slot_of[state]] = -1
    for state in range(count):
        for word in range(states.rows.shape[1]):
            states.rows[kept, word] = states.rows[state, word] & sweep.needed[position, word]
        twin = _find(states, kept)
        for k in range(mass.shape[1]):
            mass[twin, k] = mass[state, k] + (mass[twin, k] if twin < kept else 0.0)
        kept += twin == kept
    return kept


@inner
def _completes(rows: Bits, one: int, others: Bits, other: int) -> bool:
    """Whether one row cuts a link whose backup the other cuts."""
    for word in range(rows.shape[1]):
        if rows[one, word] & others[other, word ^ 1]:
            return True
    return False


@inner
def _find(table: _Table, index: int) -> int:
    """The row in the table that equals row `index`, which is entered if there is none."""
    rows, code = table.rows, 0
    for word in range(rows.shape[1]):
        code = (code + rows[index, word] % _PRIME) * 1_583_458_089 % _PRIME
    while True:
        slot = code & (len(table.slots) - 1)
        other, same = table.slots[slot], True
        if other < 0:
            table.slots[slot], table.slot_of[index] = index, slot
            return index
        for word in range(rows.shape[1]):
            same &= rows[other, word] == rows[index, word]
        if same:
            return int(other)
        code += 1
