"""Labels that tell a design's cuts, kept up to date as links are built and dropped.

Each built link has a random 63-bit label, such that the labels at every node cancel under
exclusive or. The labels of a set of links then cancel if it is a cut, and otherwise almost never
(Pritchard and Thurimella, "Fast computation of small cuts via cycle space sampling", 2011). A
second number, the side, cancels at every node but the terminals, so the sides of a cut cancel
unless it parts terminals.

Building a link adds a fresh label along one short cycle through it. Dropping a link adds its own
label and side along such a cycle, which leaves it with none. Either takes time in proportion to the
cycle, whatever the size of the network.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Lists
from evaluators.connectivity.graph import Graph
from evaluators.connectivity.local.classes import (
    Classes,
    Words,
    clear,
    enter,
    new_classes,
    partners,
    total,
    weights_of,
)
from evaluators.connectivity.local.paths import (
    Adjacency,
    Places,
    attach,
    bar_only,
    detach,
    new_adjacency,
    path_around,
)
from evaluators.connectivity.local.shocks import (
    SPANNED,
    ShockMembers,
    new_shock_members,
    renew,
    touch,
)
from evaluators.jit import inner

MOST_FLIPS = 12
"""The flips that can be taken back at once."""

LABEL, SIDE = range(2)
_LINK, _STOP, _WAS_BUILT = range(2, 5)
_FLIPS, _DRAWS = range(2)


class Labelled(NamedTuple):
    """A design with its labels, and a log of the flips since the last `keep`."""

    graph: Adjacency
    terminal: Flags
    weight: Words
    labels: Words
    classes: Classes
    shocks: ShockMembers
    log: Words
    """Per flip, from row 1: the label and side added, the link, where its path stops in `paths`."""
    paths: Places
    tally: Words
    kept_pairs: Floats
    sums: Words


def new_labelled(graph: Graph, failure: Floats, chance: Floats, hits: Lists) -> Labelled:
    """Room for any design, whose links fail alone and through shocks with `chance` and `hits`."""
    nodes, links = len(graph.terminal), len(graph.ends)
    subsets = (1 << np.minimum(np.diff(hits.start), SPANNED).astype(np.int64)) - 1
    classes = new_classes(
        links + int(subsets.sum()),
        float(failure.sum() + chance @ subsets),
        has_sides=bool(len(chance)) or not graph.terminal.all(),
    )
    return Labelled(
        graph=new_adjacency(graph.ends, nodes),
        terminal=graph.terminal,
        weight=weights_of(classes, failure),
        labels=np.zeros((links, 2), np.int64),
        classes=classes,
        shocks=new_shock_members(classes, chance, hits, links),
        log=np.zeros((MOST_FLIPS + 1, 5), np.int64),
        paths=np.zeros(MOST_FLIPS * nodes, np.uint32),
        tally=np.zeros(2, np.int64),
        kept_pairs=np.zeros(1),
        sums=np.zeros((nodes, 2), np.int64),
    )


@inner
def relabel(design: Labelled, built: Flags) -> None:
    """Start again from these links, which join the terminals."""
    graph, labels, sums = design.graph, design.labels, design.sums
    clear(design.classes)
    all_sides = 0
    for v in range(len(sums)):
        graph.degree[v], sums[v, LABEL], sums[v, SIDE] = 0, 0, _draw(design) * design.terminal[v]
        graph.seen[v], all_sides = 0, all_sides ^ sums[v, SIDE]
    for v in range(len(sums)):
        if design.terminal[v]:
            sums[v, SIDE], all_sides = sums[v, SIDE] ^ all_sides, 0
    for e in range(len(built)):
        labels[e, LABEL] = labels[e, SIDE] = 0
        if built[e]:
            attach(graph, e)
            label = labels[e, LABEL] = _draw(design)
            sums[graph.ends[e, 0], LABEL] ^= label
            sums[graph.ends[e, 1], LABEL] ^= label
    for root in range(len(sums)):
        if not graph.seen[root]:
            _balance(design, root)
    for s in range(len(design.shocks.rank)):
        design.shocks.rank[s] = 0
    for e in range(len(built)):
        if built[e]:
            enter(design.classes, labels[e, LABEL], labels[e, SIDE], design.weight[e])
            touch(design.shocks, e)
    renew(design.shocks, design.classes, labels)
    keep(design)


@inner
def _balance(design: Labelled, root: int) -> None:
    """Pass what fails to cancel at each node up a spanning tree of the root's component."""
    graph, sums, queue = design.graph, design.sums, design.graph.queues[0]
    queue[0], graph.seen[root], head, size = root, 1, 0, 1
    while head < size:
        v = queue[head]
        head += 1
        for place in range(graph.start[v], graph.start[v] + graph.degree[v]):
            u = graph.neighbour[place]
            if not graph.seen[u]:
                graph.seen[u], graph.via[u], queue[size] = 1, graph.link[place], u
                size += 1
    for i in range(size - 1, 0, -1):
        v = queue[i]
        e = graph.via[v]
        for part in (LABEL, SIDE):
            design.labels[e, part] ^= sums[v, part]
            sums[graph.ends[e, 0] ^ graph.ends[e, 1] ^ v, part] ^= sums[v, part]


@inner
def flip(design: Labelled, e: int, is_built: bool, most: float) -> bool:
    """Drop a link that `is_built`, or build one that is not.

    A drop is refused, with False, if it parts the terminals. It may be refused if it takes the
    `total` of the classes above `most`.
    """
    flips, log = design.tally[_FLIPS], design.log
    first = stop = log[flips, _STOP]
    label, side = design.labels[e, LABEL], design.labels[e, SIDE]
    if is_built and not label and side:
        return False
    if label or not is_built:
        bar_only(design.graph, e)
        stop = path_around(design.graph, e, design.paths, first)
    if is_built and most < math.inf and _least_after_drop(design, e, first, stop) > most:
        return False
    if not is_built and stop > first:
        label = _draw(design)
    design.tally[_FLIPS] = flips = flips + 1
    log[flips, LABEL], log[flips, SIDE] = label, side
    log[flips, _LINK], log[flips, _STOP], log[flips, _WAS_BUILT] = e, stop, is_built
    _replay(design, flips, is_built)
    renew(design.shocks, design.classes, design.labels)
    return True


@inner
def risk_through(design: Labelled, e: int) -> float:
    """The sum over the cuts of one and of two members that hold a built link."""
    classes, label, side = design.classes, design.labels[e, LABEL], design.labels[e, SIDE]
    chance = design.weight[e] * classes.unit
    if not label:
        return chance if side else 0.0
    others = partners(classes, label, side) - (0 if classes.has_sides else design.weight[e])
    return chance * others * classes.unit


@inner
def keep(design: Labelled) -> None:
    """Keep the logged flips."""
    design.tally[_FLIPS], design.kept_pairs[0] = 0, design.classes.pairs[0]


@inner
def take_back(design: Labelled) -> None:
    """Undo the logged flips."""
    for flips in range(design.tally[_FLIPS], 0, -1):
        _replay(design, flips, not design.log[flips, _WAS_BUILT])
    renew(design.shocks, design.classes, design.labels)
    design.tally[_FLIPS], design.classes.pairs[0] = 0, design.kept_pairs[0]


@inner
def _replay(design: Labelled, row: int, is_built: bool) -> None:
    """Add a logged label and side along a logged cycle, which flips the link that closes it."""
    log, labels, classes = design.log, design.labels, design.classes
    e, label, side = log[row, _LINK], log[row, LABEL], log[row, SIDE]
    stop, weight, has_shocks = log[row, _STOP], 0, len(design.shocks.rank) > 0
    for i in range(log[row - 1, _STOP], stop):
        f = design.paths[i]
        old_label, old_side = labels[f, LABEL], labels[f, SIDE]
        labels[f, LABEL], labels[f, SIDE] = old_label ^ label, old_side ^ side
        weight += design.weight[f]
        if has_shocks:
            touch(design.shocks, f)
        # Links in series change class together, unless they were or become bridges.
        is_alone = classes.has_sides or old_label == 0 or old_label == label
        if is_alone or i + 1 == stop or labels[design.paths[i + 1], LABEL] != old_label:
            enter(classes, old_label, old_side, -weight)
            enter(classes, old_label ^ label, old_side ^ side, weight)
            weight = 0
    labels[e, LABEL] ^= label
    labels[e, SIDE] ^= side
    enter(classes, label, side, -design.weight[e] if is_built else design.weight[e])
    if has_shocks:
        touch(design.shocks, e)
    if is_built:
        detach(design.graph, e)
    else:
        attach(design.graph, e)


@inner
def _least_after_drop(design: Labelled, e: int, first: int, stop: int) -> float:
    """A lower bound on the total without `e`, which changes nothing and so needs no undoing."""
    labels, classes = design.labels, design.classes
    if len(design.shocks.rank):
        return 0.0
    pairs = 0.0
    for i in range(first, stop):
        f = design.paths[i]
        label, side = labels[f, LABEL] ^ labels[e, LABEL], labels[f, SIDE] ^ labels[e, SIDE]
        if label:
            pairs += float(design.weight[f]) * partners(classes, label, side)
    return total(classes) + pairs * classes.unit**2


@inner
def _draw(design: Labelled) -> np.int64:
    """The next number of the SplitMix64 generator, without its sign."""
    design.tally[_DRAWS] += 1
    z = np.uint64(design.tally[_DRAWS]) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ z >> np.uint64(31)) >> np.uint64(1))
