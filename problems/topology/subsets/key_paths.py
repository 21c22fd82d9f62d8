"""Moves that exchange whole paths, in designs that need not be trees.

A key path runs between two nodes that are terminals or forks. A move takes out one of them, or all
those at a node, and joins the loose ends again by cheapest paths, perhaps by way of a new node. If
built links are free to those paths, that is the key-path exchange, key-vertex elimination and
vertex insertion of Steiner trees (Uchoa and Werneck, 2012). If they are charged, the new paths keep
away from the rest of the design, which moves or adds a redundant route.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices
from metaheur.compilation.jit import inner
from problems.topology.search.moves import roll
from problems.topology.search.working_design import (
    DICE,
    EDITS,
    STRENGTH_UNIT,
    Candidates,
    WorkingDesign,
    built_rival,
    flip,
)
from problems.topology.steiner.heap import Heap, clear, lowest, new_heap, pop, push

_MOST_ENDS = 6
"""The most loose ends that one move makes. Each takes a search for a path."""


class Rerouting(NamedTuple):
    """What these moves know of the links, and their scratch space."""

    risk: Floats
    """Each link's failure probability, scaled to the unit of the costs."""
    loose: Indices
    via: Indices
    heap: Heap


def new_rerouting(net: Candidates, typical: Flags) -> Rerouting:
    """Scale the risks so that they add up to the cost over the links of a `typical` design."""
    chance, nodes = np.exp(-STRENGTH_UNIT * net.strength), len(net.terminal)
    risk = chance * float(net.cost @ typical) / float(chance @ typical)
    loose, via = np.zeros(_MOST_ENDS + 1, np.int32), np.zeros(nodes, np.int32)
    return Rerouting(risk, loose, via, new_heap(nodes))


@inner
def reroute(net: Candidates, design: WorkingDesign, work: Rerouting, seed: int, v: int) -> None:
    """Flip the links of move number `seed` at node `v` of the design."""
    design.tally[DICE] = seed
    kind, count = roll(design), 0
    takes_all = kind < 0.3
    if not takes_all or net.terminal[v]:
        work.loose[0], count = v, 1
    for _ in range(_MOST_ENDS - 1 if takes_all else 1 + (kind < 0.45)):
        end = _take_out_path(net, design, v, kind > 0.9)
        if end >= 0:
            work.loose[count] = end
            count += 1
    if count < 2:
        return
    dropped, origin = design.tally[EDITS], int(work.loose[int(roll(design) * count)])
    if roll(design) < 0.4:
        origin = _wander(net, design, origin, False)
    charge = 0.0 if roll(design) < 0.4 and kind <= 0.9 else 3 * roll(design) ** 2
    caution = 0.0 if roll(design) < 0.5 else 4 * roll(design) ** 2
    barred = design.log[int(roll(design) * dropped)] if dropped else -1
    for end in work.loose[:count]:
        _add_cheapest_path(net, design, work, int(end), origin, charge, caution, barred)


@inner
def _take_out_path(net: Candidates, design: WorkingDesign, v: int, spares: bool) -> int:
    """Drop a random key path from `v` and return its far end, or -1 if there is none.

    If it `spares` the path, return a node that is some way off along the design.
    """
    if spares:
        return _wander(net, design, v, True)
    end = -1
    while True:
        chosen, seen = -1, 0
        for e in net.incident[net.start[v] : net.start[v + 1]]:
            if design.built[e] and not net.existing[e] and net.default[e] < 0:
                seen += 1
                if roll(design) * seen < 1:
                    chosen = e
        if chosen < 0:
            return end
        flip(net, design, chosen)
        end = v = net.ends[chosen, 0] + net.ends[chosen, 1] - v
        if net.terminal[v] or design.degree[v] != 1:
            return end


@inner
def _wander(net: Candidates, design: WorkingDesign, v: int, is_along_design: bool) -> int:
    """The end of a short random walk that does not turn back."""
    last = -1
    for _ in range(1 + int((12 if is_along_design else 3) * roll(design))):
        chosen, seen = -1, 0
        for e in net.incident[net.start[v] : net.start[v + 1]]:
            if e != last and design.built[e] == is_along_design:
                seen += 1
                if roll(design) * seen < 1:
                    chosen = e
        if chosen < 0:
            break
        v, last = net.ends[chosen, 0] + net.ends[chosen, 1] - v, chosen
    return v


@inner
def _add_cheapest_path(
    net: Candidates,
    design: WorkingDesign,
    work: Rerouting,
    source: int,
    target: int,
    charge: float,
    caution: float,
    barred: int,
) -> None:
    """A link weighs its cost plus `caution` times its risk, and `charge` times that if built."""
    heap = work.heap
    push(heap, source, 0.0)
    while lowest(heap) < heap.key[target]:
        v = pop(heap)
        for e in net.incident[net.start[v] : net.start[v + 1]]:
            u = net.ends[e, 0] + net.ends[e, 1] - v
            if heap.key[u] <= heap.key[v] or e == barred:
                continue
            weight = (net.cost[e] + caution * work.risk[e]) * (1 + 0.1 * roll(design))
            if design.built[e]:
                weight *= charge
            elif net.rival[e] != e and built_rival(net, design.built, e) >= 0:
                continue
            if heap.key[v] + weight < min(heap.key[u], heap.key[target]):
                work.via[u] = e
                push(heap, u, heap.key[v] + weight)
    v = target if heap.key[target] < math.inf else source
    clear(heap)
    while v != source:
        e = work.via[v]
        if not design.built[e]:
            flip(net, design, e)
        v = net.ends[e, 0] + net.ends[e, 1] - v
