"""Which scenarios of a block cut the terminals apart, with or without a hop limit.

Each node has one bit per scenario that says whether it has been reached. The bits are spread along
the links that are up until nothing changes, or for one round per hop allowed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags
from evaluators.bitslice import ALL, NONE, Bits, any_lane, load, new_table, repeat, store
from evaluators.connectivity.graph import Graph
from evaluators.connectivity.sampling.elimination import (
    FIRST_LINK,
    Elimination,
    Places,
    eliminate,
    no_elimination,
)
from evaluators.jit import inner

_FAR = 1 << 30
_MOSTLY = 0.7
"""If the first sweep misses more of the nodes, whole sweeps beat visiting them one by one."""
NODES, ARCS, WORK = range(3)


class Reach(NamedTuple):
    """A network, the layout of one design on it, and room to spread reachability."""

    terminals: Places
    max_hops: int
    start: Places
    candidates: Places
    """Node `v` has the (neighbour, link) pairs from `start[v]` to `start[v + 1]`."""
    span: Places
    ties: Places
    """The same for built links only, from `span[v, 0]` to `span[v, 1]`."""
    nodes: Places
    depth: Places
    arcs: Places
    """(near end, far end, link) in breadth-first order."""
    inward: Places
    """The far end of the arcs from `inward[i]` to `inward[i + 1]` is `nodes[i]`."""
    sizes: NDArray[np.int64]
    """How many nodes and arcs are laid out, and the rows handled so far."""
    short: Places
    queue: Places
    waiting: Flags
    settled: Places
    cleared: Flags
    reached: Bits
    ahead: Bits
    plan: Elimination
    """For one fixed design, steps to take first; the rest then describes what they leave."""


def new_reach(graph: Graph, plan: Elimination | None = None) -> Reach:
    """Room to test any design on `graph`, or the one design of which `plan` leaves `graph`."""
    nodes, links = len(graph.terminal), len(graph.ends)
    tails = graph.ends.T.ravel()
    order, candidates = tails.argsort(kind="stable"), np.empty((2 * links, 2), np.uint32)
    candidates[:, 0], candidates[:, 1] = tails[order - links], order % max(links, 1)
    max_hops = int(graph.max_hops) if graph.max_hops < nodes - 1 else 0
    return Reach(
        terminals=graph.terminal.nonzero()[0].astype(np.uint32),
        max_hops=max_hops,
        start=tails[order].searchsorted(np.arange(nodes + 1)).astype(np.uint32),
        candidates=candidates,
        span=np.zeros((nodes, 2), np.uint32),
        ties=np.zeros((2 * links + 1, 2), np.uint32),
        nodes=np.zeros(nodes + 1, np.uint32),
        depth=np.zeros(nodes, np.uint32),
        arcs=np.zeros((links + 1, 3), np.uint32),
        inward=np.zeros(nodes + 1, np.uint32),
        sizes=np.zeros(3, np.int64),
        short=np.zeros(nodes, np.uint32),
        queue=np.zeros(2 << nodes.bit_length(), np.uint32),
        waiting=np.zeros(nodes, np.uint8),
        settled=np.zeros(nodes, np.uint32),
        cleared=np.zeros(nodes, np.uint8),
        reached=new_table(nodes),
        ahead=new_table(nodes if max_hops else 0),
        plan=plan or no_elimination(),
    )


@inner
def lay_out(reach: Reach, built: Flags) -> bool:
    """Order a design's links for `cut_off`. False if some terminal is plainly out of reach.

    The walk starts from the first terminal, or under a hop limit from all the others, so that
    `depth` says how many hops a path still needs.
    """
    nodes, depth, ties, arcs, done = reach.nodes, reach.depth, reach.ties, reach.arcs, reach.waiting
    for node in range(len(depth)):
        depth[node] = _FAR
    found = len(reach.terminals) - 1 if reach.max_hops else 1
    for i in range(found):
        nodes[i] = reach.terminals[i + (reach.max_hops > 0)]
        depth[nodes[i]] = 0
    farthest = reach.max_hops if reach.max_hops else _FAR
    visited = tie_count = arc_count = 0
    while visited < found and depth[nodes[visited]] <= farthest:
        node, first = nodes[visited], tie_count
        visited += 1
        # Each entry is written and then kept or not: a branch here would be mispredicted.
        for i in range(reach.start[node], reach.start[node + 1]):
            link = reach.candidates[i, 1]
            ties[tie_count, 0], ties[tie_count, 1] = reach.candidates[i, 0], link
            tie_count += built[link] != 0
        reach.span[node, 0], reach.span[node, 1] = first, tie_count
        for i in range(first, tie_count):
            other = ties[i, 0]
            arcs[arc_count, 0], arcs[arc_count, 1], arcs[arc_count, 2] = other, node, ties[i, 1]
            arc_count += done[other]
            nodes[found] = other
            found += depth[other] == _FAR
            depth[other] = min(depth[other], np.uint32(depth[node] + 1))
        done[node], reach.inward[visited] = 1, arc_count
    joined = True
    for i in range(len(reach.terminals)):
        joined &= done[reach.terminals[i]] != 0
    for i in range(visited):
        done[nodes[i]] = 0
    reach.sizes[NODES], reach.sizes[ARCS] = visited, arc_count
    return joined


@inner
def cut_off(reach: Reach, down: Bits) -> Bits:
    """The row of scenarios in which the design laid out fails, given each link's row in `down`."""
    plan = reach.plan
    if not len(plan.steps):
        return _too_far(reach, down) if reach.max_hops else _apart(reach, down, repeat(NONE))
    for i in range(len(plan.links)):
        store(plan.apart, FIRST_LINK + plan.links[i], load(down, plan.links[i]))
    return cut_off_by_plan(reach)


@inner
def cut_off_by_plan(reach: Reach) -> Bits:
    """`cut_off`, where there is a plan and the links' rows are in its table already."""
    reach.sizes[WORK] += len(reach.plan.steps)
    failed = eliminate(reach.plan)
    return _apart(reach, reach.plan.apart, failed) if reach.sizes[ARCS] else failed


@inner
def _apart(reach: Reach, down: Bits, known: Bits) -> Bits:
    """Sweep outwards, then follow only the nodes that still change. Lanes in `known` are skipped.

    Where failures are few, that one sweep reaches most nodes in every scenario.
    """
    reached, queue, waiting = reach.reached, reach.queue, reach.waiting
    wrap, short = len(queue) - 1, _sweep_outwards(reach, down, known)
    head = tail = 0
    if short > _MOSTLY * reach.sizes[NODES]:
        tail = _sweep_again(reach, down)
    else:
        for j in range(short):
            node = reach.short[np.uint64(short - 1 - j)]
            here = had = load(reached, node)
            for i in range(reach.span[node, 0], reach.span[node, 1]):
                here |= load(reached, reach.ties[i, 0]) & ~load(down, reach.ties[i, 1])
            store(reached, node, here)
            fresh = any_lane(here ^ had)
            queue[tail], waiting[node] = node, fresh
            tail += fresh
    while head < tail:
        node = queue[head & wrap]
        head += 1
        waiting[node] = 0
        here = load(reached, node)
        for i in range(reach.span[node, 0], reach.span[node, 1]):
            other = reach.ties[i, 0]
            had = load(reached, other)
            gain = here & ~load(down, reach.ties[i, 1])
            store(reached, other, had | gain)
            fresh = any_lane(gain & ~had) & (waiting[other] == 0)
            queue[tail & wrap] = other
            tail += fresh
            waiting[other] |= fresh
    joined = repeat(ALL)
    for i in range(len(reach.terminals)):
        joined &= load(reached, reach.terminals[i])
    reach.sizes[WORK] += 2 * reach.sizes[ARCS] + 6 * (short + tail)
    return known | ~joined


@inner
def _sweep_outwards(reach: Reach, down: Bits, known: Bits) -> int:
    """Reach each node from those before it. List and count the nodes missed in some scenario."""
    reached, arcs = reach.reached, reach.arcs
    store(reached, reach.nodes[0], repeat(ALL))
    short = 0
    for place in range(1, reach.sizes[NODES]):
        node, here = reach.nodes[place], known
        for i in range(reach.inward[place], reach.inward[place + 1]):
            here |= load(reached, arcs[i, 0]) & ~load(down, arcs[i, 2])
        store(reached, node, here)
        reach.short[short] = node
        short += any_lane(~here)
    return short


@inner
def _sweep_again(reach: Reach, down: Bits) -> int:
    """Sweep inwards, outwards and inwards. Queue and count the nodes that gain at the last."""
    reached, arcs, waiting, count = reach.reached, reach.arcs, reach.waiting, reach.sizes[ARCS]
    tail = 0
    for lap in range(2):
        for i in range(count * lap):
            gain = load(reached, arcs[i, 0]) & ~load(down, arcs[i, 2])
            store(reached, arcs[i, 1], load(reached, arcs[i, 1]) | gain)
        for j in range(count):
            back = np.uint64(count - 1 - j)
            node = arcs[back, 0]
            had = load(reached, node)
            gain = load(reached, arcs[back, 1]) & ~load(down, arcs[back, 2])
            store(reached, node, had | gain)
            if lap:
                fresh = any_lane(gain & ~had) & (waiting[node] == 0)
                reach.queue[tail] = node
                tail += fresh
                waiting[node] |= fresh
    return tail


@inner
def _too_far(reach: Reach, down: Bits) -> Bits:
    """Spread from each terminal to the later ones, one hop a round."""
    terminals, settled, cleared = reach.terminals, reach.settled, reach.cleared
    failed = repeat(NONE)
    for i in range(len(terminals)):
        cleared[i] = 0
    for source in range(len(terminals) - 1):
        if cleared[source]:
            continue
        _spread_hops(reach, down, terminals[source], failed)
        radius = np.int64(0)
        for i in range(source + 1, len(terminals)):
            if not cleared[i]:
                failed |= ~load(reach.reached, terminals[i])
                last = np.int64(settled[terminals[i]])
                radius = last if last > radius else radius
        if not any_lane(~failed):
            break
        # A terminal close to this one reaches all the others through it.
        for i in range(source + 1, len(terminals)):
            cleared[i] |= settled[terminals[i]] + radius <= reach.max_hops
    return failed


@inner
def _spread_hops(reach: Reach, down: Bits, source: int, skipped: Bits) -> None:
    """Fill `reached`, and note in `settled` the last round in which each node gained."""
    reached, ahead, queue, waiting = reach.reached, reach.ahead, reach.queue, reach.waiting
    for i in range(reach.sizes[NODES]):
        node = reach.nodes[i]
        store(reached, node, skipped)
        store(ahead, node, skipped)
        reach.settled[node] = 0
    store(reached, source, repeat(ALL))
    store(ahead, source, repeat(ALL))
    queue[0] = source
    front, half, work = 1, len(queue) // 2, reach.sizes[NODES]
    for hop in range(1, reach.max_hops + 1):
        touched = half
        for j in range(front):
            node = queue[j]
            here = load(reached, node)
            for i in range(reach.span[node, 0], reach.span[node, 1]):
                other = reach.ties[i, 0]
                if reach.depth[other] + hop <= reach.max_hops:
                    store(ahead, other, load(ahead, other) | here & ~load(down, reach.ties[i, 1]))
                    queue[touched] = other
                    touched += waiting[other] == 0
                    waiting[other] = 1
            work += 2 * np.int64(reach.span[node, 1] - reach.span[node, 0])
        front = 0
        for j in range(half, touched):
            node = queue[j]
            waiting[node] = 0
            here = load(ahead, node)
            gained = any_lane(here ^ load(reached, node))
            store(reached, node, here)
            queue[front] = node
            front += gained
            reach.settled[node] = max(reach.settled[node], np.uint32(hop * gained))
        work += 2 * (touched - half)
        if not front:
            break
    reach.sizes[WORK] += work
