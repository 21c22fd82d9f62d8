"""Moves that known cuts direct, each determined by one seed.

On a large network a random path seldom meets a weak spot. So a move takes a few likely cuts, and
builds the cheapest short path that avoids them: a bypass. Before that it may drop a chain of links,
and it then takes the cuts through that chain. Or it only drops a chain, or reroutes a few links.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices
from evaluators.connectivity.hop_pool import event_sets
from evaluators.connectivity.hop_pool.event_sets import SIZE, WIDEST, EventSets
from evaluators.connectivity.hop_pool.pool import CutPool
from metaheur.compilation.jit import inner
from metaheur.operations import copy_into
from problems.topology.search.cheapest_paths import (
    GOAL,
    SOURCE,
    PathSearch,
    build_path,
    new_path_search,
    path_by_hops,
)
from problems.topology.search.moves import roll
from problems.topology.search.working_design import (
    DICE,
    EDITS,
    PRESENT,
    Candidates,
    WorkingDesign,
    flip,
    prune,
)

ADD, DROP, EXCHANGE, REROUTE = range(4)
"""The kinds of move. A seed's remainder by four is its kind."""

_MOST_AVOIDED = 5
"""The most cuts that one bypass avoids. With more it gains more, but is dearer or impossible."""
_MOST_SPARED = 6
"""A bypass keeps up to so many hops in reserve, and mostly none. A shorter one serves more cuts."""
_MOST_BYPASSES = 5
"""The most bypasses that replace one chain, which may have served several pairs of terminals."""
_LONGEST_WALK = 5
"""The most links that are rerouted at once. Not tuned."""
_BUILT_PRICE = 0.02
"""The share of its cost at which a bypass uses a built link. It keeps paths from wandering."""
_DROPS_COMPARED = 6
"""Random chains, of which the one with the least loss for its cost is dropped. Not tuned."""


class Router(NamedTuple):
    """Room to plan a bypass."""

    search: PathSearch
    distances: Indices
    """Per terminal, the hops to each node over all candidates."""
    risk: Floats
    """Per link, its failure probability, scaled so that the mean is that of the costs."""
    barred: Flags
    """Per event, whether the bypass must avoid it."""


def new_router(net: Candidates, distances: Indices, failure: Floats, events: int) -> Router:
    """Room for any design."""
    search = new_path_search(len(net.cost), len(net.terminal), net.max_hops)
    risk = failure * (net.cost.mean() / (failure.mean() or 1.0))
    return Router(search, distances, risk, np.zeros(events, np.uint8))


@inner
def make_move(
    net: Candidates, design: WorkingDesign, pool: CutPool, router: Router, seed: int
) -> None:
    """Flip the links of move number `seed`."""
    design.tally[DICE], kind, e = seed, seed & 3, -1
    roll(design)
    if kind != ADD:
        e = _weak_link(net, design, pool, _DROPS_COMPARED if kind == DROP else 1)
        if e < 0:
            return
    if kind == REROUTE:
        source, target, hops = _drop_walk(net, design, e)
        router.barred[:], router.search.ahead[:] = 0, 0
        _build_cheapest(net, design, pool, router, e, source, target, hops)
    elif kind != ADD:
        flip(net, design, e)
        prune(net, design)
    if kind == EXCHANGE:
        dropped = design.tally[EDITS]
        _bypass(net, design, pool, router, e, e)
        for _ in range(int(_MOST_BYPASSES * roll(design) ** 2)):
            _bypass(net, design, pool, router, e, design.log[int(roll(design) * dropped)])
    elif kind == ADD:
        _bypass(net, design, pool, router, -1, -1)
    prune(net, design)


@inner
def _bypass(
    net: Candidates, design: WorkingDesign, pool: CutPool, router: Router, shunned: int, e: int
) -> None:
    """Bypass some cuts through `e`, or any if that is -1. The design may do so already."""
    router.barred[:] = 0
    source, target = _bar_cuts(design, pool, router.barred, e)
    if source >= 0:
        copy_into(router.search.ahead, router.distances[target])
        hops = net.max_hops - int(_MOST_SPARED * roll(design) ** 3)
        source, target = net.terminals[source], net.terminals[target]
        _build_cheapest(net, design, pool, router, shunned, source, target, hops)


@inner
def _build_cheapest(
    net: Candidates,
    design: WorkingDesign,
    pool: CutPool,
    router: Router,
    shunned: int,
    source: int,
    target: int,
    hops: int,
) -> None:
    search = router.search
    _set_prices(net, design, pool, router)
    if shunned >= 0:
        search.price[shunned] = math.inf
    search.role[:] = 0
    search.role[source], search.role[target] = SOURCE, GOAL
    build_path(net, design, search.path[: path_by_hops(net, search, hops, math.inf)])


@inner
def _weak_link(net: Candidates, design: WorkingDesign, pool: CutPool, compared: int) -> int:
    """Of some random links that may go, the one whose cuts weigh least for its cost; or -1."""
    chosen, lowest = -1, math.inf
    for _ in range(8 * compared):
        v = design.present[int(roll(design) * design.tally[PRESENT])]
        e = _link_at(net, design, v)
        if e >= 0:
            chain = pool.held.event[e]
            loss = pool.through[0, chain] / (pool.held.chance[chain] * net.cost[e] + 1e-300)
            if loss <= lowest:
                chosen, lowest = e, loss
            compared -= 1
            if not compared:
                break
    return chosen


@inner
def _link_at(net: Candidates, design: WorkingDesign, v: int) -> int:
    """A random built link at `v` that may be dropped, or -1."""
    chosen, seen = -1, 0
    for e in net.incident[net.start[v] : net.start[v + 1]]:
        if design.built[e] and not net.existing[e]:
            seen += 1
            if roll(design) * seen < 1:
                chosen = e
    return chosen


@inner
def _drop_walk(net: Candidates, design: WorkingDesign, e: int) -> tuple[int, int, int]:
    """Drop a few links in a row from `e` on; return their ends, and the hops for another way."""
    side = int(2 * roll(design))
    source, v, length = net.ends[e, side], net.ends[e, 1 - side], 1
    flip(net, design, e)
    for _ in range(int(_LONGEST_WALK * roll(design))):
        e = _link_at(net, design, v)
        if e < 0 or net.ends[e, 0] + net.ends[e, 1] - v == source:
            break
        flip(net, design, e)
        v, length = net.ends[e, 0] + net.ends[e, 1] - v, length + 1
    return source, v, length + int(3 * roll(design)) - (length > 1)


@inner
def _bar_cuts(design: WorkingDesign, pool: CutPool, barred: Flags, e: int) -> tuple[int, int]:
    """Bar some related cuts, through `e` unless it is -1. Return the first one's terminals."""
    cuts, held = pool.sample if e < 0 else pool.stored, pool.held
    chain = held.event[e] if e >= 0 else -1
    if e >= 0 > chain:  # an alternative that this move has built
        return -1, -1
    source = target = -1
    for _ in range(1 + int(_MOST_AVOIDED * roll(design) ** 2)):
        row = _draw_cut(design, pool, chain) if e >= 0 else _draw_near(design, cuts, barred, source)
        if row < 0:
            break
        if source < 0:
            source, target = cuts.facts[row, event_sets.SOURCE], cuts.facts[row, event_sets.TARGET]
        for event in cuts.members[row, : cuts.facts[row, SIZE]]:
            if held.event[event] >= 0:
                barred[held.event[event]] = 1
    if e >= 0:  # the bypass may take up the rest of the chain again
        barred[chain] = roll(design) < 0.5
    return source, target


@inner
def _draw_cut(design: WorkingDesign, pool: CutPool, chain: int) -> int:
    """A stored cut through a chain, drawn by its weight, or -1."""
    chosen, total, place = -1, 0.0, pool.first[chain]
    while place >= 0:
        weight = pool.stored.chance[place // WIDEST]
        total += weight
        if roll(design) * total < weight:
            chosen = place // WIDEST
        place = pool.following[place]
    return chosen


@inner
def _draw_near(design: WorkingDesign, cuts: EventSets, barred: Flags, source: int) -> int:
    """A likely cut of the sample. After the first, it shares an event with those barred."""
    chosen, most = -1, 0.0
    tries = 1 + int(20 * roll(design) ** 3) if source < 0 else 20
    for _ in range(tries if cuts.filled[0] else 0):
        row = int(roll(design) * cuts.filled[0])
        weight = cuts.chance[row] * cuts.share[row]
        for event in cuts.members[row, : cuts.facts[row, SIZE]]:
            if weight > most and (source < 0 or barred[event]):
                chosen, most = row, weight
    return chosen


@inner
def _set_prices(net: Candidates, design: WorkingDesign, pool: CutPool, router: Router) -> None:
    """Price links by their cost, with some noise and some regard for their risk."""
    price, event, hits = router.search.price, pool.held.event, pool.lanes.hits
    noise, caution, salt = roll(design) ** 2, roll(design) ** 3, int(roll(design) * (1 << 30)) | 1
    for e in range(len(price)):
        scatter = noise * ((net.key[e] >> 32) * salt >> 20 & 1023) / 1024
        price[e] = net.cost[e] * (1 + scatter) + caution * router.risk[e]
        if design.built[e]:
            price[e] *= _BUILT_PRICE
        if event[e] >= 0 and router.barred[event[e]]:
            price[e] = math.inf
    for shock in range(len(hits.start) - 1):
        if router.barred[len(price) + shock]:
            for e in hits.items[hits.start[shock] : hits.start[shock + 1]]:
                price[e] = math.inf
