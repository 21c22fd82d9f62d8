"""A quick estimate of hop-limited unreliability from the likely cuts, to steer a search.

A cut must break every short path between some two terminals. So a partial cut is extended along
a path that it has not met, and paths that no one event breaks together bound how likely it can
still become. Rarity is no obstacle, but a cut has at most `LARGEST_CUT` members, unless it is all
of a terminal's links. Treating the cuts as independent overstates the value by a few times a link's
failure probability.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Indices, Lists
from evaluators.bitslice import lowest_bit
from evaluators.connectivity.cuts.cut_table import (
    LARGEST_CUT,
    CutTable,
    count_cut,
    forget_cuts,
    hazard_of,
    is_counted,
    new_cut_table,
)
from evaluators.connectivity.cuts.hop_paths import (
    VISITED,
    Paths,
    begin_pair,
    find_path,
    new_paths,
    stored,
)
from evaluators.connectivity.exact.reduce import Core
from evaluators.connectivity.graph import Graph
from evaluators.connectivity.hops.reduce import Lengths
from evaluators.failures.model import Failures
from evaluators.jit import inner

_PATIENCE = 5e4
"""Past so many visits to nodes, ever likelier cuts are left out, so that the time stays bounded."""
_FIRST, _NEXT, _END = range(3)


class HopCuts(NamedTuple):
    """Room for the enumeration. Events are the core's links, and then the shocks."""

    hits: Lists
    chance: Floats
    paths: Paths
    table: CutTable
    taken: Indices
    barred: Indices
    options: Indices
    frames: Indices
    """Per level: where its `options` begin, the next one to try, and where they end."""
    bounds: Floats
    """Per level: the chance of the events taken, and the most for those needed beside the next."""


def new_hop_cuts(graph: Graph, failures: Failures) -> HopCuts:
    """Room to estimate any design on `graph`. The model must have no causes."""
    chance, paths = np.append(failures.link, failures.shocks.chance), new_paths(graph, failures)
    return HopCuts(
        hits=failures.shocks.hits,
        chance=chance,
        paths=paths,
        table=new_cut_table(len(chance)),
        taken=np.zeros(LARGEST_CUT, np.int32),
        barred=np.zeros(len(chance), np.int32),
        options=np.zeros(LARGEST_CUT * paths.events.shape[1], np.int32),
        frames=np.zeros((LARGEST_CUT + 1, 3), np.int32),
        bounds=np.zeros((LARGEST_CUT + 1, 2)),
    )


@inner
def estimate_by_hop_cuts(
    cuts: HopCuts, core: Core, lengths: Lengths, neglect: float, limit: float
) -> float:
    """The core's unreliability without the cuts below `neglect` of it; anything above `limit`."""
    terminals, paths = lengths.terminals, cuts.paths
    for e in range(len(core.failure)):
        cuts.chance[e] = core.failure[e]
    forget_cuts(cuts.table)
    paths.tally[VISITED] = 0
    hazard, most = 0.0, hazard_of(limit)
    for v in terminals:
        around = core.incident[core.start[v] : core.start[v] + core.degree[v]]
        hazard += count_cut(cuts.table, around, cuts.chance)
    furthest = 0
    for source in range(len(terminals)):
        for v in terminals[:source]:
            furthest = max(furthest, lengths.hops[source, v])
    # Distant pairs have the likeliest cuts, which end a hopeless estimate early.
    for lap in range(3):
        for source in range(len(terminals)):
            for target in range(source):
                nearer = furthest - lengths.hops[source, terminals[target]]
                if min(nearer, 2) == lap and hazard <= most:
                    begin_pair(paths, core, lengths, source, target)
                    hazard = _add_cuts(cuts, core, lengths, hazard, neglect)
    return -math.expm1(-hazard)


@inner
def _add_cuts(cuts: HopCuts, core: Core, lengths: Lengths, hazard: float, neglect: float) -> float:
    """Add the new cuts between the current pair, by depth-first search."""
    paths, frames, bounds, taken = cuts.paths, cuts.frames, cuts.bounds, cuts.taken
    level = key = 0
    bounds[0, 0] = 1.0
    _branch(cuts, level, stored(paths))
    while True:
        if frames[level, _NEXT] == frames[level, _END]:
            for e in cuts.options[frames[level, _FIRST] : frames[level, _END]]:
                cuts.barred[e] = 0
            if not level:
                return hazard
            level -= 1
            key -= cuts.table.keys[taken[level]]
            _strike(cuts, taken[level], -1)
            continue
        # An event that was tried stays out of the later cuts of this branch.
        e = taken[level] = cuts.options[frames[level, _NEXT]]
        frames[level, _NEXT] += 1
        cuts.barred[e] = 1
        chance, hurry = bounds[level, 0] * cuts.chance[e], paths.tally[VISITED] / _PATIENCE
        longer, smallest = key + cuts.table.keys[e], neglect * max(hazard, 1e-300)
        if hurry > 0.5:
            smallest *= 2 ** (hurry * hurry)
        if chance * bounds[level, 1] <= smallest or is_counted(cuts.table, longer):
            continue
        _strike(cuts, e, 1)
        paths.tally[VISITED] += 1
        unmet = _unmet(cuts, level + 1, -1)
        if not unmet and find_path(paths, core, lengths):
            unmet = _unmet(cuts, level + 1, -1)
        if not unmet and _is_minimal(cuts, core, lengths, level + 1, longer):
            hazard += count_cut(cuts.table, taken[: level + 1], cuts.chance)
        if unmet and level + 1 < LARGEST_CUT:
            level, key = level + 1, longer
            bounds[level, 0], frames[level, _FIRST] = chance, frames[level - 1, _END]
            _branch(cuts, level, unmet)
        else:
            _strike(cuts, e, -1)


@inner
def _strike(cuts: HopCuts, event: int, sign: int) -> None:
    """Let an event happen, or with a `sign` of -1 take it back."""
    hits, down = cuts.hits, cuts.paths.down
    down[event] += sign
    shock = event - (len(down) - (len(hits.start) - 1))
    if shock >= 0:
        for i in range(hits.start[shock], hits.start[shock + 1]):
            down[hits.items[i]] += sign


@inner
def _branch(cuts: HopCuts, level: int, unmet: int) -> None:
    """Pick unmet paths that share no open event, and list those of the one with the fewest."""
    paths, frame = cuts.paths, cuts.frames[level]
    chosen, fewest, own, others = 0, len(cuts.options), 1.0, 1.0
    while unmet and fewest:
        slot = lowest_bit(unmet)
        count, likeliest, sharing = 0, 0.0, 1 << slot
        for e in paths.events[slot, : paths.size[slot]]:
            if not cuts.barred[e]:
                count, likeliest = count + 1, max(likeliest, cuts.chance[e])
                sharing |= paths.through[e]
        if count < fewest:
            chosen, fewest, own, likeliest = slot, count, likeliest, own
        others *= likeliest
        unmet &= ~sharing
    end = frame[_NEXT] = frame[_FIRST]
    for e in paths.events[chosen, : paths.size[chosen]]:
        cuts.options[end] = e
        end += not cuts.barred[e]
    frame[_END], cuts.bounds[level, 1] = end, others


@inner
def _unmet(cuts: HopCuts, size: int, spared: int) -> int:
    """The stored paths that avoid the first `size` events taken, but for the one at `spared`."""
    unmet = stored(cuts.paths)
    for i in range(size):
        if i != spared:
            unmet &= ~cuts.paths.through[cuts.taken[i]]
    return unmet


@inner
def _is_minimal(cuts: HopCuts, core: Core, lengths: Lengths, size: int, key: int) -> bool:
    """Whether the cut needs each of its events."""
    for i in range(size - 1):
        e = cuts.taken[i]
        _strike(cuts, e, -1)
        needed = not is_counted(cuts.table, key - cuts.table.keys[e]) and (
            _unmet(cuts, size, i) != 0 or find_path(cuts.paths, core, lengths)
        )
        _strike(cuts, e, 1)
        if not needed:
            return False
    return True
