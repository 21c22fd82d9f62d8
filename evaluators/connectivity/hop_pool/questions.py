"""Turning sets of events into minimal cuts, by questions that are answered a block at a time.

A set that is no cut leaves some short path, and a cut that holds the set must break that path.
So each event on the path is tried as one more member. A cut is then tried without each of its
members, until it is minimal. Doing both to a minimal cut finds those that differ in one member.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Indices
from evaluators.bitslice import LANES, mark
from evaluators.connectivity.hop_pool.event_sets import (
    CUT,
    EXPLORED,
    NO_CUT,
    NOT_MINIMAL,
    SIZE,
    SOURCE,
    STATUS,
    TARGET,
    WIDEST,
    EventSets,
    draft,
    enter,
    find,
    include,
    new_event_sets,
    weight_of,
)
from evaluators.connectivity.hop_pool.lanes import (
    Chains,
    Lanes,
    clear,
    draw,
    missed,
    spread,
    strike,
    trace,
)
from evaluators.jit import inner

JOINED, STILL_CUT, MINIMAL_CUT, REVERSED, WITH, WITHOUT = range(6)
"""The questions: whether a terminal reaches the others; whether a set is a cut, taking it to be
minimal or not; whether it is one from its other terminal; and with an event more or one fewer."""
TOTAL, WORTH_EXTENDING = range(2)
"""The entries of `sums`: the weight of the cuts so far, and that under which sets are sampled."""

_ROWS = 1 << 16
"""The sets that one inquiry can hold. Any more are left out."""
_WAITING = 1 << 18
"""The questions that can wait. Any more are not asked, and the cuts that they hide are missed."""


class Inquiry(NamedTuple):
    """Sets of the events of the design that is laid out, and the open questions about them."""

    sets: EventSets
    sums: Floats
    waiting: NDArray[np.int64]
    questions: Indices
    """A stack of rows of a kind, a set and an event."""
    block: Indices
    path: Indices


def new_inquiry(max_hops: int) -> Inquiry:
    """An inquiry with no sets."""
    return Inquiry(
        sets=new_event_sets(_ROWS),
        sums=np.zeros(2),
        waiting=np.zeros(1, np.int64),
        questions=np.zeros((_WAITING, 3), np.int32),
        block=np.zeros((LANES, 3), np.int32),
        path=np.zeros(max_hops, np.int32),
    )


@inner
def ask(inquiry: Inquiry, kind: int, row: int, event: int) -> None:
    """Put a question on the stack."""
    top, questions = inquiry.waiting[0], inquiry.questions
    if top < len(questions):
        questions[top, 0], questions[top, 1], questions[top, 2] = kind, row, event
        inquiry.waiting[0] += 1


@inner
def ask_without_each(inquiry: Inquiry, row: int, spared: int) -> None:
    """Ask whether a cut needs each of its members but `spared`."""
    for i in range(inquiry.sets.facts[row, SIZE]):
        if inquiry.sets.members[row, i] != spared:
            ask(inquiry, WITHOUT, row, inquiry.sets.members[row, i])


@inner
def answer(
    inquiry: Inquiry, lanes: Lanes, chains: Chains, known: EventSets, before: Indices, most: float
) -> bool:
    """Answer all questions. Stop with False if the design is not joined or weighs over `most`.

    A cut in `known` gets no weight if it is found by adding an event that is built in `before`.
    """
    sets, block, facts = inquiry.sets, inquiry.block, inquiry.sets.facts
    while inquiry.waiting[0] and inquiry.sums[TOTAL] <= most:
        for lane in range(_run_block(inquiry, lanes, chains)):
            kind, row, event = block[lane, 0], block[lane, 1], block[lane, 2]
            if kind == JOINED:
                if missed(lanes, lane, 0) >= 0:
                    return False
                continue
            source, target = facts[row, SOURCE], facts[row, TARGET]
            if kind == REVERSED:
                source, target = target, source
            apart, status = missed(lanes, lane, target), facts[row, STATUS]
            if apart < 0 and kind == WITHOUT and status == EXPLORED:
                drafted = _draft_from(sets, row, event, -1, chains.chance)
                sets.share[drafted] = 1.0
                if enter(sets) == drafted:
                    _extend(inquiry, lanes, chains, lane, drafted)
            elif apart < 0 and kind < REVERSED and status == NO_CUT:
                weight, least = sets.chance[row] * sets.share[row], inquiry.sums[WORTH_EXTENDING]
                if weight > least * draw(lanes.tally):
                    sets.share[row] *= max(1.0, least / weight)
                    _extend(inquiry, lanes, chains, lane, row)
                    ask(inquiry, REVERSED, row, -1)
            elif apart >= 0 and (status >= CUT if kind == WITHOUT else status == NO_CUT):
                if kind == WITHOUT:
                    inquiry.sums[TOTAL] -= weight_of(sets, row)
                    facts[row, STATUS] = NOT_MINIMAL
                    sets.share[_draft_from(sets, row, event, -1, chains.chance)] = 1.0
                    row = enter(sets)
                elif kind == WITH:
                    drafted = _draft_from(sets, row, -1, event, chains.chance)
                    if before[event] >= 0 and find(known, sets.key[drafted]) >= 0:
                        sets.share[drafted] = 0.0
                    row = enter(sets)
                if row >= 0 and facts[row, STATUS] == NO_CUT:
                    # Changing ends lets the next question look for other terminals.
                    facts[row, STATUS], facts[row, SOURCE], facts[row, TARGET] = CUT, apart, source
                    inquiry.sums[TOTAL] += weight_of(sets, row)
                    if kind != STILL_CUT and kind != REVERSED:
                        ask_without_each(inquiry, row, event)
    return inquiry.sums[TOTAL] <= most


@inner
def _run_block(inquiry: Inquiry, lanes: Lanes, chains: Chains) -> int:
    """Give the questions on top of the stack a lane each, and search; return their number."""
    sets, block, count = inquiry.sets, inquiry.block, min(inquiry.waiting[0], LANES)
    needs_paths = False
    clear(lanes)
    for lane in range(count):
        inquiry.waiting[0] -= 1
        for i in range(3):
            block[lane, i] = inquiry.questions[inquiry.waiting[0], i]
        kind, row, event = block[lane, 0], block[lane, 1], block[lane, 2]
        if kind == JOINED:
            mark(lanes.reach, row, lane)
            continue
        needs_paths |= kind < REVERSED or sets.facts[row, STATUS] == EXPLORED
        mark(lanes.reach, sets.facts[row, TARGET if kind == REVERSED else SOURCE], lane)
        for i in range(sets.facts[row, SIZE] + (kind == WITH)):
            member = sets.members[row, i] if i < sets.facts[row, SIZE] else event
            if kind != WITHOUT or member != event:
                strike(lanes.down, lanes.slot, lanes.hits, chains.event, member, lane)
    spread(lanes, needs_paths)
    return count


@inner
def _extend(inquiry: Inquiry, lanes: Lanes, chains: Chains, lane: int, row: int) -> None:
    """Ask about each event that breaks the path which a lane's set leaves."""
    if inquiry.sets.facts[row, SIZE] == WIDEST:
        return
    last, shocks_of = -1, lanes.shocks_of
    for i in range(trace(lanes, lane, inquiry.sets.facts[row, TARGET], inquiry.path)):
        e = inquiry.path[i]
        if chains.event[e] != last:
            last = chains.event[e]
            ask(inquiry, WITH, row, last)
        for j in range(shocks_of.start[e], shocks_of.start[e + 1]):
            ask(inquiry, WITH, row, len(lanes.slot) + shocks_of.items[j])


@inner
def _draft_from(sets: EventSets, row: int, without: int, added: int, chances: Floats) -> int:
    drafted = draft(sets, sets.facts[row, SOURCE], sets.facts[row, TARGET], sets.share[row])
    for i in range(sets.facts[row, SIZE] + 1):
        event = sets.members[row, i] if i < sets.facts[row, SIZE] else added
        if event != without:
            include(sets, event, chances)
    return drafted
