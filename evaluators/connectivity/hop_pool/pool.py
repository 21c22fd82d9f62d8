"""An estimate of hop-limited unreliability that follows a design from change to change.

With rare failures the unreliability is nearly the sum over the minimal cuts. Listing those of a
large design takes seconds, but a small change leaves most of them as they are. So they are kept.

A survey draws outages, and searches around the likely cuts. It stores the likely ones, and for each
link the likeliest through it, which tell what dropping that link would cost. A change is priced
on a sample of them.

The sample is drawn as by Duffield, Lund and Thorup (2005): a cut above a threshold is always in
it, and a lighter one with a chance in proportion to its weight. A cut that was never found is left
out, so the estimate tends to be low, and only that of a fresh survey should be compared.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices
from evaluators.connectivity.graph import Graph
from evaluators.connectivity.hop_pool.event_sets import (
    CUT,
    EXPLORED,
    SIZE,
    SOURCE,
    STATUS,
    TARGET,
    WIDEST,
    EventSets,
    copy_set,
    draft,
    empty,
    enter,
    include,
    new_event_sets,
    weight_of,
)
from evaluators.connectivity.hop_pool.lanes import (
    Chains,
    Lanes,
    draw,
    lay_out,
    new_chains,
    new_lanes,
)
from evaluators.connectivity.hop_pool.outages import Outages, ask_about_outages, new_outages
from evaluators.connectivity.hop_pool.questions import (
    JOINED,
    MINIMAL_CUT,
    TOTAL,
    WORTH_EXTENDING,
    Inquiry,
    answer,
    ask,
    ask_without_each,
    new_inquiry,
)
from evaluators.failures.model import Failures
from evaluators.jit import inner

HAZARD, SAMPLED, THRESHOLD = range(3)
"""The entries of `sums`: the estimate, and the sample's own sum and threshold."""

_SAMPLE = 600
"""Cuts in the sample. With those through a dropped link they mostly fit one block of lanes."""
_STORED = 1 << 15
"""Room for cuts. A survey fills at most two fifths, and the changes after it add to that."""
_STORED_SHARE = 1e-3
"""A light cut is stored if it has this share of the weight of all those through one member."""
_BLOCKS = 2
"""Blocks of outages in a survey. They give about 1,000 cuts, in half of its time."""
_EXPLORATIONS = 4
"""Rounds of searching around the likely cuts in a survey. Not tuned."""
_EXPLORED_SHARE = 0.3
"""A light cut is searched around if it has this share of the likeliest through one member."""


class CutPool(NamedTuple):
    """The cuts of one design, and those of the last change to it that was priced."""

    lanes: Lanes
    inquiry: Inquiry
    outages: Outages
    held: Chains
    tried: Chains
    stored: EventSets
    sample: EventSets
    first: Indices
    following: Indices
    """With `first`, a list for each event of the places in `stored.members` that hold it."""
    parts: Indices
    """Per chain of the held design its first part in the tried one, and per part the next."""
    through: Floats
    """Per event at the last survey, the weight of the cuts through it and that of the likeliest."""
    sums: Floats


def new_cut_pool(graph: Graph, failures: Failures, seed: int) -> CutPool:
    """An empty pool. The model must have no causes, and no shocks that need built links."""
    events = len(failures.link) + len(failures.shocks.chance)
    return CutPool(
        lanes=new_lanes(graph, failures, seed),
        inquiry=new_inquiry(graph.max_hops),
        outages=new_outages(events, int(graph.terminal.sum()), seed),
        held=new_chains(failures),
        tried=new_chains(failures),
        stored=new_event_sets(_STORED),
        sample=new_event_sets(1 << (_SAMPLE + 1).bit_length()),
        first=np.full(events, -1, np.int32),
        following=np.zeros(_STORED * WIDEST, np.int32),
        parts=np.zeros((2, events), np.int32),
        through=np.zeros((2, events)),
        sums=np.zeros(3),
    )


@inner
def survey(pool: CutPool, built: Flags, most_sets: int) -> float:
    """Take on any design and return its hazard, which is infinite unless it is joined.

    Past half of `most_sets` it explores only the likeliest cuts, and past all of them it stops.
    """
    inquiry, sets, stored, held = pool.inquiry, pool.inquiry.sets, pool.stored, pool.held
    begin(pool, held, built, 0.0)
    ask_if_joined(pool)
    if not answer(inquiry, pool.lanes, held, stored, held.event, math.inf):
        empty(pool.sample)
        pool.sums[HAZARD] = math.inf
        return math.inf
    for old in range(stored.filled[0]):
        row = draft(sets, stored.facts[old, SOURCE], stored.facts[old, TARGET], 1.0)
        for i in range(stored.facts[old, SIZE]):
            include(sets, held.event[stored.members[old, i]], held.chance)
        if enter(sets) == row:
            ask(inquiry, MINIMAL_CUT, row, -1)
    empty(stored)
    for _ in range(_BLOCKS):
        ask_about_outages(pool.outages, inquiry, pool.lanes, held)
    for turn in range(_EXPLORATIONS + 1):
        answer(inquiry, pool.lanes, held, stored, held.event, math.inf)
        _sum_through(sets, pool.through)
        threshold = _threshold(sets)
        share = _EXPLORED_SHARE if turn and sets.filled[0] < most_sets // 2 else 1.0
        goes_on = turn < _EXPLORATIONS and (not turn or sets.filled[0] < most_sets)
        for row in range(sets.filled[0] if goes_on else 0):
            is_new = sets.facts[row, STATUS] == CUT
            if is_new and _matters(sets, row, threshold, pool.through[1], share):
                sets.facts[row, STATUS] = EXPLORED
                ask_without_each(inquiry, row, -1)
    least = _STORED_SHARE
    while True:
        empty(stored)
        pool.first[:] = -1
        for row in range(sets.filled[0]):
            if _matters(sets, row, threshold, pool.through[0], least):
                store_cut(pool, row)
        if 5 * stored.filled[0] <= 2 * _STORED or least > 1:
            break
        least *= 2
    pool.sums[HAZARD] = draw_sample(pool)
    return pool.sums[HAZARD]


@inner
def is_full(pool: CutPool) -> bool:
    """Whether new cuts are being lost for want of a survey."""
    return pool.stored.filled[0] + 1 >= _STORED


@inner
def begin(pool: CutPool, chains: Chains, built: Flags, worth_extending: float) -> None:
    """Lay a design out, and start a new inquiry about it."""
    inquiry = pool.inquiry
    lay_out(pool.lanes, chains, built)
    empty(inquiry.sets)
    inquiry.waiting[0], inquiry.sums[TOTAL], inquiry.sums[WORTH_EXTENDING] = 0, 0.0, worth_extending


@inner
def ask_if_joined(pool: CutPool) -> None:
    """Ask whether each terminal reaches the others while nothing is down."""
    for rank in range(len(pool.lanes.terminals)):
        ask(pool.inquiry, JOINED, rank, -1)


@inner
def store_cut(pool: CutPool, row: int) -> None:
    """Store one of the inquiry's cuts, if it is new and there is room."""
    stored = pool.stored
    new = copy_set(pool.inquiry.sets, row, stored, 1.0)
    for i in range(stored.facts[new, SIZE] if new >= 0 else 0):
        event = stored.members[new, i]
        pool.following[new * WIDEST + i], pool.first[event] = pool.first[event], new * WIDEST + i


@inner
def _sum_through(sets: EventSets, through: Floats) -> None:
    through[:] = 0.0
    for row in range(sets.filled[0]):
        weight = weight_of(sets, row)
        for event in sets.members[row, : sets.facts[row, SIZE] if weight else 0]:
            through[0, event] += weight
            through[1, event] = max(through[1, event], weight)


@inner
def _matters(sets: EventSets, row: int, threshold: float, weights: Floats, share: float) -> bool:
    """Whether a cut reaches the threshold, or this share of the weight at one of its members."""
    weight, least = weight_of(sets, row), threshold
    for i in range(sets.facts[row, SIZE] if weight else 0):
        least = min(least, share * weights[sets.members[row, i]])
    return weight > 0 and weight >= least


@inner
def _threshold(sets: EventSets) -> float:
    """The weight from which a cut is surely in the sample, so that it has about its size."""
    threshold = math.inf
    for _ in range(8):
        heavy, light = 0, 0.0
        for row in range(sets.filled[0]):
            weight = weight_of(sets, row)
            heavy += weight >= threshold
            light += weight * (weight < threshold)
        lower = light / max(_SAMPLE - heavy, 1)
        if not 0 < lower < 0.9 * threshold:
            break
        threshold = lower
    return threshold if threshold < math.inf else 0.0


@inner
def draw_sample(pool: CutPool) -> float:
    """Sample the inquiry's cuts at equal steps of their summed weight, and return that sum."""
    sets, threshold = pool.inquiry.sets, _threshold(pool.inquiry.sets)
    empty(pool.sample)
    total = sampled = 0.0
    due = threshold * draw(pool.lanes.tally)
    for row in range(sets.filled[0]):
        weight = weight_of(sets, row)
        total += weight
        due -= min(weight, threshold)
        if due < 0:
            due += threshold
            copy_set(sets, row, pool.sample, max(weight, threshold) / sets.chance[row])
            sampled += max(weight, threshold)
    pool.sums[SAMPLED], pool.sums[THRESHOLD] = sampled, threshold
    return total
