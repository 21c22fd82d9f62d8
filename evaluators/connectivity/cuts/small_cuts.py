"""A quick estimate of unreliability by trying every likely set of a few events, to steer a search.

The sets are tried a block at a time, the smallest first, and the minimal ones that bring the
design down are added up. One test serves all the terminals, and a shock is an event like a link's
own failure. The sets grow too many where the likeliest cuts have four members or more.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices
from evaluators.bitslice import LANES, NONE, Bits, list_lanes, load, mark, new_table, repeat, store
from evaluators.connectivity.cuts.cut_table import (
    LARGEST_CUT,
    CutTable,
    count_cut,
    forget_cuts,
    hazard_of,
    is_counted,
    new_cut_table,
)
from evaluators.connectivity.graph import Graph
from evaluators.connectivity.sampling.reach import ARCS, Reach, cut_off, lay_out, new_reach
from evaluators.failures.model import Failures, Shocks
from evaluators.jit import inner

_PAIR_WORK, _LATER_WORK = 300_000, 30_000
"""Past so many links times sources times blocks, ever likelier sets are left out to save time."""


class SmallCuts(NamedTuple):
    """Room for the enumeration. Events are the links' own failures, and then the shocks."""

    reach: Reach
    shocks: Shocks
    chance: Floats
    order: Indices
    """The events that can happen, the likeliest first."""
    live: Indices
    """Those of them that touch the design."""
    table: CutTable
    rows: Bits
    """A row for each event, and then that of the sets that fail."""
    sets: Indices
    """Per lane: the size of its set, and then the members."""
    lanes: Indices
    ranks: Indices
    products: Floats


def new_small_cuts(graph: Graph, failures: Failures) -> SmallCuts:
    """Room to estimate any design on `graph`. The model must have no causes."""
    chance = np.concatenate([failures.link, failures.shocks.chance])
    order = np.argsort(-chance, kind="stable")[: np.count_nonzero(chance)].astype(np.int32)
    return SmallCuts(
        reach=new_reach(graph),
        shocks=failures.shocks,
        chance=chance,
        order=order,
        live=order.copy(),
        table=new_cut_table(len(chance)),
        rows=new_table(len(chance) + 1),
        sets=np.zeros((LANES, 1 + LARGEST_CUT), np.int32),
        lanes=np.zeros(LANES, np.int32),
        ranks=np.zeros(LARGEST_CUT, np.int32),
        products=np.ones(LARGEST_CUT),
    )


@inner
def estimate_by_small_cuts(
    cuts: SmallCuts, built: Flags, committed: Flags, neglect: float, limit: float
) -> float:
    """A joined design's unreliability without the cuts below `neglect` of it.

    It may stop at anything above `limit`.
    """
    if not lay_out(cuts.reach, built):
        return 1.0
    live = cuts.live[: _list_live(cuts, built, committed)]
    chance, ranks, products = cuts.chance, cuts.ranks, cuts.products
    hazard, most = _count_stars(cuts), hazard_of(limit)
    sources = len(cuts.reach.terminals) if cuts.reach.max_hops else 1
    smallest, lane, hurry = neglect * hazard, 0, 0.0
    for size in range(1, LARGEST_CUT + 1):
        level = ranks[0] = 0
        work = _PAIR_WORK if size <= 2 else _LATER_WORK
        pace = min(max(sources * cuts.reach.sizes[ARCS] / work, 1 / 24), 1 / 3)
        while level >= 0 and hazard <= most:
            rank, product = ranks[level], products[level]
            best = product if rank + size - level <= len(live) else 0.0
            for i in range(rank, rank + size - level if best else 0):
                best *= chance[live[i]]
            if best <= (smallest if size > 1 else 0.0):  # thousands of rare shocks add up
                level -= 1
                ranks[max(level, 0)] += 1
            elif level + 1 < size:
                level += 1
                ranks[level], products[level] = rank + 1, product * chance[live[rank]]
            else:
                cuts.sets[lane, 0] = size
                for i in range(size):
                    cuts.sets[lane, 1 + i] = live[ranks[i]]
                    mark(cuts.rows, live[ranks[i]], lane)
                ranks[level] += 1
                lane += 1
            if lane == LANES:
                hazard += _try_block(cuts, live, len(built), lane)
                lane, hurry = 0, hurry + pace
                smallest = neglect * max(hazard, 1e-300) * 2 ** (hurry * hurry)
    if lane:
        hazard += _try_block(cuts, live, len(built), lane)
    return -math.expm1(-hazard)


@inner
def _list_live(cuts: SmallCuts, built: Flags, committed: Flags) -> int:
    hits, needs, count = cuts.shocks.hits, cuts.shocks.needs, 0
    for event in cuts.order:
        shock = event - len(built)
        acts = shock < 0 and built[event] != 0
        if shock >= 0:
            for i in range(hits.start[shock], hits.start[shock + 1]):
                acts |= built[hits.items[i]] != 0
            for i in range(needs.start[shock], needs.start[shock + 1]):
                acts &= committed[needs.items[i]] != 0
        cuts.live[count] = event
        count += acts
    return count


@inner
def _count_stars(cuts: SmallCuts) -> float:
    """Start with the cuts around single terminals, which need no search."""
    reach, hazard = cuts.reach, 0.0
    forget_cuts(cuts.table)
    for v in reach.terminals:
        around = reach.ties[reach.span[v, 0] : reach.span[v, 1], 1]
        hazard += count_cut(cuts.table, around, cuts.chance)
    return hazard


@inner
def _try_block(cuts: SmallCuts, live: Indices, links: int, filled: int) -> float:
    """The hazard of the new minimal cuts in the first `filled` lanes. It empties the block."""
    rows, hits, result, hazard = cuts.rows, cuts.shocks.hits, len(cuts.chance), 0.0
    for event in live:
        if event >= links:
            for e in hits.items[hits.start[event - links] : hits.start[event - links + 1]]:
                store(rows, e, load(rows, e) | load(rows, event))
    store(rows, result, cut_off(cuts.reach, rows))
    for lane in cuts.lanes[: list_lanes(rows, result, cuts.lanes)]:
        if lane < filled:
            hazard += _count_if_minimal(cuts, cuts.sets[lane, 1 : 1 + cuts.sets[lane, 0]])
    for event in range(result):
        store(rows, event, repeat(NONE))
    return hazard


@inner
def _count_if_minimal(cuts: SmallCuts, members: Indices) -> float:
    for subset in range(1, (1 << len(members)) - 1):
        key = 0
        for i in range(len(members)):
            key += cuts.table.keys[members[i]] * (subset >> i & 1)
        if is_counted(cuts.table, key):
            return 0.0
    return count_cut(cuts.table, members, cuts.chance)
