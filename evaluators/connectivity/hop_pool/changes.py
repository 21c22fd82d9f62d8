"""Pricing a small change to a design from the cuts in its pool.

A cut that the change creates was a cut before, together with the dropped links. So the sampled
cuts and those through the dropped links are tested on the new design, and each that a new path
bypasses is extended along that path.
"""

import math

from evaluators.arrays import Flags
from evaluators.connectivity.hop_pool.event_sets import (
    CUT,
    EXPLORED,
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
    weight_of,
)
from evaluators.connectivity.hop_pool.lanes import (
    LINKS,
    draw,
)
from evaluators.connectivity.hop_pool.pool import (
    HAZARD,
    SAMPLED,
    THRESHOLD,
    CutPool,
    ask_if_joined,
    begin,
    draw_sample,
    store_cut,
)
from evaluators.connectivity.hop_pool.questions import (
    STILL_CUT,
    TOTAL,
    answer,
    ask,
    ask_without_each,
)
from evaluators.jit import inner

_EXPLORED_IN_A_CHANGE = 24
"""New cuts that are searched around in each of two rounds, which fill two blocks of lanes each."""
_EXTENDED = 10.0
"""A bypassed cut is surely extended from this many thresholds, since it then gets much lighter."""
_NO_PART, _DROPPED = -1, -2


@inner
def try_design(pool: CutPool, built: Flags, most: float) -> float:
    """The hazard of a design that differs little; infinite if above `most`, or if not joined."""
    inquiry, stored, held, sample = pool.inquiry, pool.stored, pool.held, pool.sample
    if pool.sums[HAZARD] == math.inf:
        return math.inf
    begin(pool, pool.tried, built, _EXTENDED * pool.sums[THRESHOLD])
    _find_parts(pool)
    # The sample has few of the light cuts through a dropped link, so the stored ones come first.
    for e in range(len(built)):
        is_dropped = held.event[e] >= 0 and pool.parts[0, held.event[e]] == _DROPPED
        place = pool.first[e] if is_dropped else -1
        while place >= 0:
            _carry_over(pool, stored, place // WIDEST, False)
            place = pool.following[place]
    for row in range(sample.filled[0]):
        _carry_over(pool, sample, row, True)
    ask_if_joined(pool)
    scale = pool.sums[HAZARD] / pool.sums[SAMPLED] if pool.sums[SAMPLED] else 1.0
    for turn in range(3):
        if not answer(inquiry, pool.lanes, pool.tried, stored, held.event, most / scale):
            return math.inf
        if turn < 2:
            _explore_uncovered(pool)
    return scale * max(inquiry.sums[TOTAL], 0.0)


@inner
def _explore_uncovered(pool: CutPool) -> None:
    """Search around some new cuts of old links: a drop has made them heavy, and their kin too."""
    sets, held, left = pool.inquiry.sets, pool.held.event, _EXPLORED_IN_A_CHANGE
    first = int(draw(pool.lanes.tally) * sets.filled[0])
    for i in range(sets.filled[0]):
        row = (first + i) % sets.filled[0]
        is_heavy = weight_of(sets, row) >= 0.5 * pool.sums[THRESHOLD]
        if left and is_heavy and sets.facts[row, STATUS] == CUT:
            is_uncovered = find(pool.stored, sets.key[row]) < 0
            for event in sets.members[row, : sets.facts[row, SIZE]]:
                is_uncovered &= held[event] >= 0
            if is_uncovered:
                sets.facts[row, STATUS], left = EXPLORED, left - 1
                ask_without_each(pool.inquiry, row, -1)


@inner
def keep_tried(pool: CutPool, hazard: float) -> None:
    """Take on the last design for which `try_design` gave a finite `hazard`."""
    for e in range(len(pool.lanes.slot)):
        pool.held.event[e], pool.held.chance[e] = pool.tried.event[e], pool.tried.chance[e]
    for row in range(pool.inquiry.sets.filled[0]):
        if pool.inquiry.sets.facts[row, STATUS] >= CUT:
            store_cut(pool, row)
    draw_sample(pool)
    pool.sums[HAZARD] = hazard


@inner
def _find_parts(pool: CutPool) -> None:
    """A new path may split a chain, and a cut through the chain is then one through each part."""
    held, tried, first, after = pool.held.event, pool.tried.event, pool.parts[0], pool.parts[1]
    for e in range(len(held)):
        first[e], after[e] = _NO_PART if e < len(pool.lanes.slot) else e, _NO_PART
    for e in pool.lanes.links[: pool.lanes.tally[LINKS]]:
        if held[e] >= 0:
            part = first[held[e]]
            while part >= 0 and tried[part] != tried[e]:
                part = after[part]
            if part < 0:
                first[held[e]], after[e] = e, first[held[e]]
    for e in range(len(pool.lanes.slot)):
        if held[e] >= 0 and tried[e] < 0:
            first[held[e]] = _DROPPED


@inner
def _carry_over(pool: CutPool, cuts: EventSets, old: int, is_sampled: bool) -> None:
    """Ask whether a cut of the held design, without its dropped members, cuts the tried one."""
    sets, first, after = pool.inquiry.sets, pool.parts[0], pool.parts[1]
    held, tried, share, variants = pool.held.event, pool.tried, cuts.share[old], 1
    for i in range(cuts.facts[old, SIZE]):
        if held[cuts.members[old, i]] < 0:  # it went in an earlier change
            return
        part, count = first[held[cuts.members[old, i]]], 0
        if part == _DROPPED and is_sampled:
            share = 1.0
        while part >= 0:
            part, count = after[part], count + 1
        variants *= max(count, 1)
    for variant in range(variants):
        row, left = draft(sets, cuts.facts[old, SOURCE], cuts.facts[old, TARGET], share), variant
        for i in range(cuts.facts[old, SIZE]):
            part = first[held[cuts.members[old, i]]]
            if part >= 0 and after[part] >= 0:
                count, other = 0, part
                while other >= 0:
                    other, count = after[other], count + 1
                for _ in range(left % count):
                    part = after[part]
                left //= count
            if part >= 0:
                include(sets, tried.event[part], tried.chance)
        if enter(sets) == row:
            ask(pool.inquiry, STILL_CUT, row, -1)
