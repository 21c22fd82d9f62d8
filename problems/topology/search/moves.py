"""Random changes to a design, each determined by one seed.

One shape covers the usual moves: a chain that alternately adds and drops links. Length 1 adds or
drops, 2 moves one end of a link, a closed 4 exchanges the ends of two links, and a closed 6 moves
a node to another ring. Through nodes that the design does not use, a step is a whole path.
"""

import math

import numpy as np

from evaluators.arrays import Flags, Indices
from metaheur.compilation.jit import inner
from problems.topology.search.working_design import (
    DICE,
    EDITS,
    PRESENT,
    STRENGTH_UNIT,
    Candidates,
    WorkingDesign,
    built_rival,
    flip,
)

_LONGEST_DETOUR = 10
"""The most links in one step through unused nodes. Longer paths take several moves. Not tuned."""
_SWITCHING = 0.4
"""The share of moves that exchange links for their alternatives, where there are any. Not tuned."""


@inner
def roll(design: WorkingDesign) -> float:
    """The next number in [0, 1) from the working design's own linear congruential generator."""
    design.tally[DICE] = design.tally[DICE] * 6364136223846793005 + 1442695040888963407
    return (design.tally[DICE] >> 24 & (1 << 40) - 1) / (1 << 40)


@inner
def make_move(net: Candidates, design: WorkingDesign, distances: Indices, seed: int) -> None:
    """Flip the links of move number `seed`. `distances` are hops to terminals over all links."""
    design.tally[DICE] = seed
    if len(net.grouped) and roll(design) < _SWITCHING:
        for _ in range(1 + int(4 * roll(design) ** 2)):
            _switch(net, design)
        if roll(design) < 0.7:
            return
    kind = roll(design)
    if net.max_hops and kind < 0.4:
        for _ in range(int(3 * roll(design))):
            _chain(net, design, False, 1)
        _short_path(net, design, distances)
    elif kind < 0.75:
        _chain(net, design, roll(design) < 0.5, 1 + int(6 * roll(design)))
    else:
        _chain(net, design, False, 1 + int(3 * roll(design) ** 2))
        _chain(net, design, True, 1 + int(3 * roll(design) ** 2))


@inner
def _switch(net: Candidates, design: WorkingDesign) -> None:
    """Replace a built link by one of its alternatives, if a few tries find one."""
    for _ in range(8):
        e = net.grouped[int(roll(design) * len(net.grouped))]
        if built_rival(net, design.built, e) >= 0:
            flip(net, design, e)
            return


@inner
def _chain(net: Candidates, design: WorkingDesign, adding: bool, length: int) -> None:
    origin = v = design.present[int(roll(design) * design.tally[PRESENT])]
    for step in range(length):
        goal = origin if step == length - 1 and step > 1 else -1
        for _ in range(_LONGEST_DETOUR):
            e = _pick(net, design, v, adding, goal)
            if e < 0:
                return
            flip(net, design, e)
            v = net.ends[e, 0] + net.ends[e, 1] - v
            if net.terminal[v] or design.degree[v] != 1 or not (adding or roll(design) < 0.6):
                break
        adding = not adding


@inner
def _pick(net: Candidates, design: WorkingDesign, v: int, adding: bool, goal: int) -> int:
    """A link at `v` to add or drop that this move has not touched; one to `goal` if there is."""
    first, count = net.start[v], net.start[v + 1] - net.start[v]
    if goal >= 0:
        for e in net.incident[first : first + count]:
            if net.ends[e, 0] + net.ends[e, 1] == v + goal and _is_open(net, design, e, adding):
                return e
    # Count first, so that each open link is as likely as any other.
    choices = 0
    for e in net.incident[first : first + count]:
        choices += (design.built[e] != adding) & (net.existing[e] == 0)
    for _ in range(3 if choices else 0):
        share = roll(design)
        if adding and roll(design) < 0.5:
            share *= roll(design)  # cheap links come first
        skip = int(share * choices)
        for e in net.incident[first : first + count]:
            skip -= (design.built[e] != adding) & (net.existing[e] == 0)
            if skip < 0:
                if _is_open(net, design, e, adding):
                    return e
                break
    return -1


@inner
def _is_open(net: Candidates, design: WorkingDesign, e: int, adding: bool) -> bool:
    for i in range(design.tally[EDITS]):
        if design.log[i] == e:
            return False
    return design.built[e] != adding and not net.existing[e]


@inner
def _short_path(net: Candidates, design: WorkingDesign, distances: Indices) -> None:
    """Build a random path within the hop limit between two terminals."""
    terminals = len(net.terminals)
    source = int(roll(design) * terminals)
    target = (source + 1 + int(roll(design) * (terminals - 1))) % terminals
    v, last, ahead = net.terminals[source], -1, distances[target]
    # A walk that used all of a generous limit would wander, so allow it a random slack.
    allowed = min(net.max_hops, ahead[v] + int(_LONGEST_DETOUR * roll(design)))
    liking = 1 + 5 * roll(design)
    while ahead[v]:
        allowed -= 1
        chosen, total = -1, 0.0
        for e in net.incident[net.start[v] : net.start[v + 1]]:
            if e != last and ahead[net.ends[e, 0] + net.ends[e, 1] - v] <= allowed:
                weight = liking if design.built[e] else 1.0
                total += weight
                if roll(design) * total < weight:
                    chosen = e
        if chosen < 0:
            return
        if not design.built[chosen]:
            flip(net, design, chosen)
        v, last = net.ends[chosen, 0] + net.ends[chosen, 1] - v, chosen


@inner
def isolation(net: Candidates, design: WorkingDesign, edits: int) -> float:
    """The summed chance that a terminal at one of the first `edits` logged links is cut off."""
    total = 0.0
    for i in range(2 * edits):
        v = net.ends[design.log[i >> 1], i & 1]
        counted = not net.terminal[v]
        for j in range(i):
            counted |= net.ends[design.log[j >> 1], j & 1] == v
        if not counted:
            total += math.exp(-STRENGTH_UNIT * design.strength[v])
    return total


@inner
def take_from(net: Candidates, design: WorkingDesign, other: Flags, wanted: int) -> None:
    """Flip about `wanted` of the links that differ in `other`, in connected patches.

    Existing links are left to follow their alternatives.
    """
    links, done = len(other), 0
    while design.tally[EDITS] < wanted:
        if done == design.tally[EDITS]:
            differing = 0
            for e in range(links):
                differing += design.built[e] != other[e] and not net.existing[e]
            if not differing:
                return
            skip, e = np.int64(roll(design) * differing), -1
            while skip >= 0:
                e += 1
                skip -= design.built[e] != other[e] and not net.existing[e]
            flip(net, design, e)
        for v in net.ends[design.log[done]]:
            for e in net.incident[net.start[v] : net.start[v + 1]]:
                if design.built[e] != other[e] and not net.existing[e]:
                    flip(net, design, e)
        done += 1
