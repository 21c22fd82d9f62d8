"""Testing a block of failure scenarios on one design, each from a terminal of its own.

A scenario is one bit, or lane, of a row. Each round of a breadth-first search spreads all lanes
one hop further. Only the built links and their nodes are laid out, so the other candidates cost
nothing. The events that fail are the chains of links through nodes of degree two, and the shocks.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats, Indices, Lists, transpose
from evaluators.bitslice import ALL, NONE, Bits, is_marked, load, mark, new_table, repeat, store
from evaluators.connectivity.graph import Graph
from evaluators.failures.model import Failures
from evaluators.jit import inner

LINKS, NODES, _LAST_ROUND, DICE = range(4)
"""The entries of the tally."""


class Chains(NamedTuple):
    """The events of one design. Shocks are numbered after the links."""

    event: Indices
    """Per link, the lowest link of its chain, or -1 if it is not built. A shock is itself."""
    chance: Floats
    """Per event, its probability."""


class Lanes(NamedTuple):
    """A design laid out for testing. Terminals come first among its nodes."""

    ends: Indices
    terminals: Indices
    max_hops: int
    failure: Floats
    hits: Lists
    shocks_of: Lists
    tally: NDArray[np.int64]
    links: Indices
    slot: Indices
    """Per built link, its place in `links` and its row of `down`."""
    place: Indices
    start: Indices
    arcs: Indices
    """Node `v` has the neighbours and slots `arcs[start[v]:start[v + 1]]`."""
    down: Bits
    reach: Bits
    """The nodes' rows after each round. The table's last row tells the lanes that are joined."""


def new_chains(failures: Failures) -> Chains:
    """The events of an empty design."""
    chance = np.append(failures.link, failures.shocks.chance)
    event = np.arange(len(chance), dtype=np.int32)
    event[: len(failures.link)] = -1
    return Chains(event, chance)


def new_lanes(graph: Graph, failures: Failures, seed: int) -> Lanes:
    """Room for any design on `graph`."""
    links, nodes = len(graph.ends), len(graph.terminal)
    return Lanes(
        ends=graph.ends,
        terminals=np.flatnonzero(graph.terminal).astype(np.int32),
        max_hops=int(graph.max_hops),
        failure=failures.link,
        hits=failures.shocks.hits,
        shocks_of=transpose(failures.shocks.hits, links),
        tally=np.array([0, 0, 0, seed], np.int64),
        links=np.zeros(links, np.int32),
        slot=np.zeros(links, np.int32),
        place=np.zeros(nodes, np.int32),
        start=np.zeros(nodes + 2, np.int32),
        arcs=np.zeros((2 * links, 2), np.int32),
        down=new_table(links),
        reach=new_table((graph.max_hops + 1) * nodes + 1),
    )


@inner
def draw(tally: NDArray[np.int64]) -> float:
    """The next number in [0, 1) from a linear congruential generator."""
    tally[DICE] = tally[DICE] * 6364136223846793005 + 1442695040888963407
    return (tally[DICE] >> 24 & (1 << 40) - 1) / (1 << 40)


@inner
def lay_out(lanes: Lanes, chains: Chains, built: Flags) -> None:
    """Make `built` the design that is tested, and fill `chains` for it."""
    place, start, arcs, event = lanes.place, lanes.start, lanes.arcs, chains.event
    place[:] = -1
    start[:] = 0
    count = nodes = 0
    for v in lanes.terminals:
        place[v] = nodes
        nodes += 1
    for e in range(len(built)):
        event[e] = -1
        if built[e]:
            lanes.links[count], lanes.slot[e] = e, count
            count += 1
            for side in range(2):
                v = lanes.ends[e, side]
                if place[v] < 0:
                    place[v] = nodes
                    nodes += 1
                start[place[v] + 2] += 1
    lanes.tally[LINKS], lanes.tally[NODES] = count, nodes
    for v in range(nodes):
        start[v + 2] += start[v + 1]
    for i in range(count):
        for side in range(2):
            v = place[lanes.ends[lanes.links[i], side]]
            arcs[start[v + 1], 0] = place[lanes.ends[lanes.links[i], 1 - side]]
            arcs[start[v + 1], 1] = i
            start[v + 1] += 1
    for e in lanes.links[:count]:
        if event[e] >= 0:
            continue
        event[e], chance = e, lanes.failure[e]
        for side in range(2):
            v, last = place[lanes.ends[e, side]], lanes.slot[e]
            while v >= len(lanes.terminals) and start[v + 1] - start[v] == 2:
                arc = start[v] + (arcs[start[v], 1] == last)
                v, last = arcs[arc, 0], arcs[arc, 1]
                if event[lanes.links[last]] >= 0:  # round a ring
                    break
                event[lanes.links[last]] = e
                chance += lanes.failure[lanes.links[last]] * (1 - chance)
        chains.chance[e] = chance


@inner
def clear(lanes: Lanes) -> None:
    """Begin a block in which nothing is down and no lane has a source."""
    for i in range(lanes.tally[LINKS]):
        store(lanes.down, i, repeat(NONE))
    for v in range(lanes.tally[NODES]):
        store(lanes.reach, v, repeat(NONE))


@inner
def strike(down: Bits, slot: Indices, hits: Lists, built: Indices, event: int, lane: int) -> None:
    """Let an event happen in one lane. `built` is negative for the links that are not."""
    if event < len(slot):
        mark(down, slot[event], lane)
        return
    for i in range(hits.start[event - len(slot)], hits.start[event - len(slot) + 1]):
        if built[hits.items[i]] >= 0:
            mark(down, slot[hits.items[i]], lane)


@inner
def spread(lanes: Lanes, keeps_rounds: bool) -> None:
    """Run the search from the sources marked in `reach`. `trace` needs the rounds kept."""
    reach, down, nodes = lanes.reach, lanes.down, lanes.tally[NODES]
    start, arcs, new = lanes.start, lanes.arcs, 0
    for hop in range(1, lanes.max_hops + 1):
        old, new = new, nodes * (hop if keeps_rounds else hop & 1)
        arc = np.uint32(0)
        for v in range(nodes):
            bits, stop = load(reach, old + v), np.uint32(start[v + 1])
            while arc < stop:
                bits |= load(reach, old + arcs[arc, 0]) & ~load(down, arcs[arc, 1])
                arc = np.uint32(arc + 1)
            store(reach, new + v, bits)
    joined = repeat(ALL)
    for v in range(len(lanes.terminals)):
        joined &= load(reach, new + v)
    store(reach, len(reach) - 1, joined)
    lanes.tally[_LAST_ROUND] = new


@inner
def missed(lanes: Lanes, lane: int, first: int) -> int:
    """The rank of a terminal that a lane's source did not reach, from `first` on, or -1."""
    if not is_marked(lanes.reach, len(lanes.reach) - 1, lane):
        for i in range(first, first + len(lanes.terminals)):
            if not is_marked(
                lanes.reach, lanes.tally[_LAST_ROUND] + i % len(lanes.terminals), lane
            ):
                return i % len(lanes.terminals)
    return -1


@inner
def trace(lanes: Lanes, lane: int, target: int, path: Indices) -> int:
    """Fill `path` with the links of a shortest way to a terminal; return how many they are."""
    reach, arcs, nodes = lanes.reach, lanes.arcs, lanes.tally[NODES]
    v, length = target, 0
    for hop in range(lanes.max_hops - 1, -1, -1):
        if is_marked(reach, nodes * hop + v, lane):
            continue
        for arc in range(lanes.start[v], lanes.start[v + 1]):
            u, slot = arcs[arc, 0], arcs[arc, 1]
            if is_marked(reach, nodes * hop + u, lane) and not is_marked(lanes.down, slot, lane):
                v, path[length] = u, lanes.links[slot]
                length += 1
                break
    return length
