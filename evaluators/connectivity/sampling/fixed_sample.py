"""Unreliability on a fixed sample, to steer a search. It allocates nothing.

Every design meets the same scenarios (common random numbers), so a difference between two designs
has little noise. On an importance sample each scenario is weighted by its likelihood ratio over the
events that touch the design.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices
from evaluators.bitslice import ALL, Bits, any_lane, list_lanes, load, repeat, store
from evaluators.connectivity.sampling.reach import Reach, cut_off, lay_out
from evaluators.failures.events import Effects
from evaluators.jit import inner

_FLOOR = 1e-300
"""The least value on an importance sample, since searches take its logarithm."""


class Tilt(NamedTuple):
    """What undoes the tilt of an importance sample. All are empty for a plain one."""

    link: Floats
    """Each link's own true probability of failing."""
    steps: Indices
    """Each event's odds were raised by `1 / shrink[steps]`."""
    shrink: Floats
    quiet: Floats
    """The true over the tilted probability that each event does not happen."""
    matters: Flags
    counted: Flags
    level: Indices
    """Per scenario, the steps of its `counted` events; integers, so updates do not drift."""


class Sample(NamedTuple):
    """Scenarios for any design, with scratch space: give each search its own.

    The first scenario has no failure and no weight. It shows whether a design works at all.
    """

    reach: Reach
    effects: Effects
    struck: Bits
    """Per block, a row for each link and then for each effect."""
    weight: Floats
    tilt: Tilt
    acting: Flags
    down: Bits
    """Per block, each link's row under the effects in `acting`."""
    row: Bits
    lanes: Indices


@inner
def sampled_unreliability(sample: Sample, built: Flags, committed: Flags, limit: float) -> float:
    """The weight of the scenarios in which the design fails; 1 if it fails with nothing down.

    Only links in `committed` count as built for the shocks and causes that ask. It may stop
    early with a lower bound above `limit`. On an importance sample it is never 0.
    """
    reach, tilt, lanes = sample.reach, sample.tilt, sample.lanes
    if not lay_out(reach, built):
        return 1.0
    _apply_effects(sample, committed)
    tilted = len(tilt.steps) > 0
    total, scale = 0.0, 1.0
    if tilted:
        total = _isolation(reach, tilt.link)
        if total > limit:
            return total
        scale = _count_events(sample, built)
    for block in range(len(sample.down)):
        failed = cut_off(reach, sample.down[block])
        store(sample.row, 0, failed)
        if block == 0 and sample.row[0, 0] & np.uint64(1):
            return 1.0
        if tilted and any_lane(failed):
            store(sample.row, 0, _not_isolated(reach, sample.struck[block], failed))
        found = 0.0
        for i in range(list_lanes(sample.row, 0, lanes)):
            weight = sample.weight[block, lanes[i]]
            if tilted:
                weight *= tilt.shrink[min(tilt.level[block, lanes[i]], len(tilt.shrink) - 1)]
            found += weight
        total += scale * found
        if total > limit:
            break
    return min(total, 1.0)


@inner
def _apply_effects(sample: Sample, committed: Flags) -> None:
    """Rebuild `down` if the design turns any shock or cause on or off."""
    hits, needs = sample.effects.hits, sample.effects.needs
    changed = False
    for effect in range(len(sample.acting)):
        acts = True
        for i in range(needs.start[effect], needs.start[effect + 1]):
            acts &= committed[needs.items[i]] != 0
        changed |= sample.acting[effect] != acts
        sample.acting[effect] = acts
    for block in range(len(sample.down) if changed else 0):
        struck, down = sample.struck[block], sample.down[block]
        for link in range(len(down)):
            store(down, link, load(struck, link))
        for effect in range(len(sample.acting)):
            if sample.acting[effect]:
                fired = load(struck, len(down) + effect)
                for i in range(hits.start[effect], hits.start[effect + 1]):
                    store(down, hits.items[i], load(down, hits.items[i]) | fired)


@inner
def _count_events(sample: Sample, built: Flags) -> float:
    """Weigh only the events that touch the design. Returns the weight when none happens."""
    tilt, hits, lanes = sample.tilt, sample.effects.hits, sample.lanes
    for event in range(len(tilt.matters)):
        tilt.matters[event] = event < len(built) and built[event] != 0
    for effect in range(len(sample.acting)):
        if sample.acting[effect]:
            for i in range(hits.start[effect], hits.start[effect + 1]):
                tilt.matters[sample.effects.driver[effect]] |= built[hits.items[i]] != 0
    scale = 1.0
    for event in range(len(tilt.matters)):
        scale *= tilt.quiet[event] if tilt.matters[event] else 1.0
        if tilt.matters[event] != tilt.counted[event]:
            tilt.counted[event] = tilt.matters[event]
            steps = tilt.steps[event] if tilt.matters[event] else -tilt.steps[event]
            for block in range(len(sample.struck)):
                for i in range(list_lanes(sample.struck[block], event, lanes)):
                    tilt.level[block, lanes[i]] += steps
    return scale


@inner
def _isolation(reach: Reach, link: Floats) -> float:
    """The chance that some terminal loses all its links, taking the terminals as independent.

    This is most of the unreliability of a good design, and it has no sampling noise.
    """
    total = 0.0
    for i in range(len(reach.terminals)):
        node, alone = reach.terminals[i], 1.0
        for tie in range(reach.span[node, 0], reach.span[node, 1]):
            alone *= link[reach.ties[tie, 1]]
        total += alone * (1 - total)
    return max(total, _FLOOR)


@inner
def _not_isolated(reach: Reach, struck: Bits, failed: Bits) -> Bits:
    """The failed scenarios that `_isolation` has not counted."""
    for i in range(len(reach.terminals)):
        node, alone = reach.terminals[i], repeat(ALL)
        for tie in range(reach.span[node, 0], reach.span[node, 1]):
            alone &= load(struck, reach.ties[tie, 1])
        failed &= ~alone
    return failed
