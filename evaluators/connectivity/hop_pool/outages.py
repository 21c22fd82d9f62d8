"""Finding cuts anywhere in a design, by drawing outages and thinning them.

Every probability is raised to one power under 1, chosen so that a few scenarios in a hundred are
outages. Likelier cuts then still turn up more often, however rare they all are. An outage holds
many failures that it does not need, so random groups of them are repaired while it stays one.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Indices
from evaluators.bitslice import (
    LANES,
    NONE,
    Bits,
    count_lanes,
    list_lanes,
    load,
    mark,
    new_table,
    repeat,
    store,
)
from evaluators.connectivity.hop_pool.event_sets import WIDEST, draft, enter, include
from evaluators.connectivity.hop_pool.lanes import Chains, Lanes, clear, draw, spread
from evaluators.connectivity.hop_pool.questions import MINIMAL_CUT, Inquiry, ask
from evaluators.jit import inner

_OUTAGES = 0.04
"""The share of scenarios that should be outages. With more, their cuts are unlikely ones."""
_DRAWS, _THINNINGS = 20, 40
"""Rounds in which lanes without an outage draw again, and rounds that only thin. Then about half
the lanes hold an outage, with a few failures to spare."""
_REPAIRED = 1 / 6
"""The share of its failures that an outage tries to do without: one for each of a cut's members."""
_BITS = 5
"""A probability is rounded at random to so many binary places, each of which costs a row."""
_RANDOM_ROWS = 1 << 10
"""Rows of fair bits to combine. Shared rows correlate events a little, which does no harm here."""


class Outages(NamedTuple):
    """Room to draw one block."""

    power: Floats
    random: Bits
    events: Indices
    tilted: Floats
    kept: Bits
    """Per event, the lanes whose outage holds it."""
    tried: Bits
    sources: Bits
    members: Indices
    """Per lane, the size of its outage, its source, and its events."""
    listed: Indices


def new_outages(events: int, terminals: int, seed: int) -> Outages:
    """Room for designs with up to so many events."""
    random = new_table(_RANDOM_ROWS)
    random[:] = np.random.default_rng(seed).integers(1 << 64, size=random.shape, dtype=np.uint64)
    return Outages(
        power=np.full(1, 0.6),
        random=random,
        events=np.zeros(events, np.int32),
        tilted=np.zeros(events),
        kept=new_table(events),
        tried=new_table(events),
        sources=new_table(terminals),
        members=np.zeros((LANES, 2 + WIDEST), np.int32),
        listed=np.zeros(LANES, np.int32),
    )


@inner
def ask_about_outages(outages: Outages, inquiry: Inquiry, lanes: Lanes, chains: Chains) -> None:
    """Draw a block of outages of the design that is laid out, and add them to the inquiry."""
    count, terminals = _list_events(outages, lanes, chains), len(lanes.terminals)
    members = outages.members
    for v in range(terminals):
        store(outages.sources, v, repeat(NONE))
    for lane in range(LANES):
        members[lane, 0], members[lane, 1] = 0, int(draw(lanes.tally) * terminals)
        mark(outages.sources, members[lane, 1], lane)
    broken = repeat(NONE)
    for turn in range(_DRAWS + _THINNINGS):
        for i in range(count):
            if turn < _DRAWS:
                outages.tilted[i] = chains.chance[outages.events[i]] ** outages.power[0]
            bits = load(outages.kept, i) & ~_random_row(outages.random, lanes.tally, _REPAIRED)
            if turn < _DRAWS:
                bits |= _random_row(outages.random, lanes.tally, outages.tilted[i]) & ~broken
            store(outages.tried, i, bits)
        _spread_tried(outages, lanes, chains, count)
        now = ~load(lanes.reach, len(lanes.reach) - 1)
        for i in range(count):
            store(outages.kept, i, load(outages.tried, i) & now | load(outages.kept, i) & ~now)
        if turn < _DRAWS:
            found = (count_lanes(now & ~broken) + 1) / (_OUTAGES * count_lanes(~broken) + 1)
            # The share of outages falls by about e**10 when the power grows by e.
            outages.power[0] = min(max(outages.power[0] * found**0.08, 0.01), 1.0)
        broken |= now
    for i in range(count):
        for lane in outages.listed[: list_lanes(outages.kept, i, outages.listed)]:
            if members[lane, 0] < WIDEST:
                members[lane, 2 + members[lane, 0]] = outages.events[i]
            members[lane, 0] += 1
    for lane in range(LANES):
        if 0 < members[lane, 0] <= WIDEST:
            row = draft(inquiry.sets, members[lane, 1], int(draw(lanes.tally) * terminals), 1.0)
            for event in members[lane, 2 : 2 + members[lane, 0]]:
                include(inquiry.sets, event, chains.chance)
            if enter(inquiry.sets) == row:
                ask(inquiry, MINIMAL_CUT, row, -1)


@inner
def _list_events(outages: Outages, lanes: Lanes, chains: Chains) -> int:
    """List the chains, and the shocks that touch the design; return how many they are."""
    count, links, hits = 0, len(lanes.slot), lanes.hits
    for event in range(len(chains.event)):
        matters = chains.event[event] == event and event < links
        if event >= links:
            for e in hits.items[hits.start[event - links] : hits.start[event - links + 1]]:
                matters |= chains.event[e] >= 0
        if matters:
            outages.events[count] = event
            store(outages.kept, count, repeat(NONE))
            count += 1
    return count


@inner
def _spread_tried(outages: Outages, lanes: Lanes, chains: Chains, count: int) -> None:
    links, hits, slot = len(lanes.slot), lanes.hits, lanes.slot
    clear(lanes)
    for v in range(len(lanes.terminals)):
        store(lanes.reach, v, load(outages.sources, v))
    for i in range(count):
        event = outages.events[i]
        if event < links:
            store(lanes.down, slot[event], load(outages.tried, i))
            continue
        for e in hits.items[hits.start[event - links] : hits.start[event - links + 1]]:
            if chains.event[e] >= 0:
                store(lanes.down, slot[e], load(lanes.down, slot[e]) | load(outages.tried, i))
    spread(lanes, False)


@inner
def _random_row(random: Bits, tally: NDArray[np.int64], chance: float) -> Bits:
    """A row whose bits are set with this chance, from fair rows by its binary digits."""
    digits = min(math.floor(chance * (1 << _BITS) + draw(tally)), (1 << _BITS) - 1)
    bits = repeat(NONE)
    for place in range(_BITS):
        fair = load(random, int(draw(tally) * _RANDOM_ROWS))
        bits = bits | fair if digits >> place & 1 else bits & fair
    return bits
