"""Moves that lift a few routes and lay them again along the cheapest paths.

A link's capacity is a staircase in its users, so moving one route seldom changes the cost. These
moves therefore lift all the routes that hold a link on its step, in the manner of ruin and recreate
(Schrimpf and others, 2000).

A move is a kind, two backup links and a seed, from which all its random choices follow. Pricing
makes the move and takes it back; applying makes it again.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from evaluators.backup.capacity_state import (
    COST,
    COUNTED,
    RAMP,
    UNSAFE_USES,
    Usage,
    book,
    list_users,
    settle,
)
from evaluators.backup.law import to_index
from metaheur.compilation.jit import inner
from metaheur.operations import below
from problems.backup.model.layout import Floats, Indices, Mesh
from problems.backup.search.paths import RAMP_SHARE, find_route, scatter

Move = tuple[int, int, int, int]

SHED, OPEN, MERGE = range(3)
"""A link sheds a step of capacity: with a few routes nearby making room, with a neighbour offered
for free, or together with a neighbour."""
_SHARES = (0.51, 0.66)
"""The cumulative shares of the first two kinds of move. Not tuned."""
_NOISE = 0.15
"""The noise on each link's price in a move, so that equal paths take turns. Not measured."""

# The entries of a trail's counters.
LIFTED, DRAWS = range(2)


class Trail(NamedTuple):
    """The routes that a move has lifted, and where they lay."""

    lifted: Indices
    former: Indices
    """The former route of each primary link."""
    is_lifted: Indices
    rank: Floats
    counters: Any


def new_trail(primaries: int, width: int) -> Trail:
    """An empty trail."""
    return Trail(
        np.zeros(primaries, np.int32),
        np.full((primaries, width), -1, np.int32),
        np.zeros(primaries, np.int32),
        np.zeros(primaries),
        np.zeros(2, np.int64),
    )


@inner
def energy_of(totals: Floats, penalty: float) -> float:
    """The smoothed cost, with a penalty for each use of a link that cannot be made safe."""
    smoothed = (1 - RAMP_SHARE) * totals[COST] + RAMP_SHARE * totals[RAMP]
    return smoothed + penalty * totals[UNSAFE_USES]


@inner
def _used_link_at(mesh: Mesh, links: Any, node: int, other: int, draw: float) -> int:
    """A link in use into or out of `node` that is not `other`, or -1."""
    count = 0
    for out in range(mesh.first[node], mesh.first[node + 1]):
        for index in (np.uint32(out), mesh.reverse[out]):
            count += links[index].count > 0 and index != other
    wanted = int(draw * count)
    for out in range(mesh.first[node], mesh.first[node + 1]):
        for index in (np.uint32(out), mesh.reverse[out]):
            wanted -= links[index].count > 0 and index != other
            if wanted < 0:
                return to_index(index)
    return -1


@inner
def draw_move(mesh: Mesh, links: Any, routes: Indices, rng: Generator) -> Move:
    """A random move."""
    share = rng.random()
    kind = int(share > _SHARES[0]) + int(share > _SHARES[1])
    first, second = below(rng, len(links)), -1
    if kind != OPEN and links[first].count == 0:
        # A link from a random route favours busy links, so try evenly a few times before that.
        for _ in range(6):
            first = below(rng, len(links))
            if links[first].count > 0:
                break
        else:
            first = routes[below(rng, len(routes)), 0]
    if kind >= OPEN:
        node = mesh.tail[first] if rng.random() < 0.5 else mesh.head[first]
        second = _used_link_at(mesh, links, node, first, rng.random())
    if kind == OPEN:
        first, second = second, first
    return kind, first, second, below(rng, 1 << 52)


@inner
def _draw(counters: Any, seed: int) -> float:
    counters[DRAWS] += 1
    return scatter(seed, -counters[DRAWS])


@inner
def lift(usage: Usage, trail: Trail, routes: Indices, primary: int) -> None:
    """Take a route off the network, and remember it."""
    book(usage, routes, primary, -1)
    hops = 0
    while hops < routes.shape[1] and routes[primary, hops] >= 0:
        trail.former[primary, hops], routes[primary, hops] = routes[primary, hops], -1
        hops += 1
    if hops < routes.shape[1]:
        trail.former[primary, hops] = -1
    trail.lifted[trail.counters[LIFTED]], trail.is_lifted[primary] = primary, 1
    trail.rank[primary] = hops
    trail.counters[LIFTED] += 1


@inner
def _lift_users(
    usage: Usage,
    trail: Trail,
    routes: Indices,
    members: Indices,
    index: int,
    wanted: int,
    seed: int,
) -> None:
    """Lift up to `wanted` random users of a link that this move has not yet touched."""
    count = list_users(usage, index, members)
    while count and wanted > 0:
        place = int(_draw(trail.counters, seed) * count)
        primary = to_index(members[place])
        count -= 1
        members[place] = members[count]
        if not trail.is_lifted[primary]:
            lift(usage, trail, routes, primary)
            wanted -= 1


@inner
def _sort_lifted(trail: Trail, load: Floats, seed: int) -> None:
    """Short routes go back first, as they have fewest choices; usually heavy ones before that."""
    heavy_first = _draw(trail.counters, seed) < 0.7
    for i in range(trail.counters[LIFTED]):
        primary = trail.lifted[i]
        trail.rank[primary] += _draw(trail.counters, seed)
        place = i
        while place:
            other = trail.lifted[place - 1]
            if heavy_first and load[other] != load[primary]:
                if load[other] > load[primary]:
                    break
            elif trail.rank[other] <= trail.rank[primary]:
                break
            trail.lifted[place] = other
            place -= 1
        trail.lifted[place] = primary


@inner
def _clear_room(
    mesh: Mesh, usage: Usage, trail: Trail, routes: Indices, members: Indices, move: Move
) -> None:
    """Lift the routes with which a move begins."""
    kind, first, second, seed = move
    links, counters = usage.links, trail.counters
    index, wanted = first, links[first].excess
    while True:
        if index >= 0:
            _lift_users(usage, trail, routes, members, index, wanted, seed)
        draw = _draw(counters, seed)
        if kind == MERGE and second >= 0:
            index, wanted, second = second, links[second].excess, -1
        elif kind != MERGE and draw < 0.5:
            centre = second if kind == OPEN else first
            node = mesh.tail[centre] if draw < 0.25 else mesh.head[centre]
            index = _used_link_at(mesh, links, node, first, _draw(counters, seed))
            wanted = 1 + int(3 * _draw(counters, seed))
        else:
            return


@inner
def attempt(state: Any, move: Move, limit: float) -> float:
    """Make a move and return its change of energy; infinite if it was given up half made.

    Either `commit` or `undo` must follow.
    """
    kind, first, second, seed = move
    if first < 0:
        return math.inf
    mesh, capacity_state, trail, routes = (
        state.mesh,
        state.capacity_state,
        state.trail,
        state.routes,
    )
    usage, links, counters = capacity_state.usage, capacity_state.usage.links, trail.counters
    before, unsafe = (
        energy_of(capacity_state.totals, state.penalty),
        capacity_state.totals[UNSAFE_USES],
    )
    counters[DRAWS] = 0
    _clear_room(mesh, usage, trail, routes, capacity_state.members, move)
    _sort_lifted(trail, capacity_state.law.load, seed)
    opened = second if kind == OPEN else -1
    # With equal loads the energy only rises from here on, so a move is lost once it passes the
    # limit. Any other may come back under it, and is held to a ceiling of its own.
    if capacity_state.stairs.detail != COUNTED:
        step = links[first].price * capacity_state.law.load[trail.lifted[0]]
        limit = state.daring * step * _draw(counters, seed) ** 2
    place = 0
    while True:
        settle(capacity_state)
        change = energy_of(capacity_state.totals, state.penalty) - before
        if place == counters[LIFTED]:
            return change if capacity_state.totals[UNSAFE_USES] <= unsafe else math.inf
        primary, bias = to_index(trail.lifted[place]), (first, opened, seed, _NOISE)
        place += 1
        if not find_route(mesh, state.finder, routes, primary, bias, limit - change):
            return math.inf
        book(usage, routes, primary, 1)


@inner
def has_changed(trail: Trail, routes: Indices) -> bool:
    """Whether any lifted route now lies elsewhere."""
    for i in range(trail.counters[LIFTED]):
        primary = trail.lifted[i]
        for hop in range(routes.shape[1]):
            if routes[primary, hop] != trail.former[primary, hop]:
                return True
            if routes[primary, hop] < 0:
                break
    return False


@inner
def commit(trail: Trail) -> None:
    """Keep the routes as they lie."""
    for i in range(trail.counters[LIFTED]):
        trail.is_lifted[trail.lifted[i]] = 0
    trail.counters[LIFTED] = 0


@inner
def undo(usage: Usage, trail: Trail, routes: Indices) -> None:
    """Put the lifted routes back. `settle` must follow."""
    for i in range(trail.counters[LIFTED]):
        primary = to_index(trail.lifted[i])
        book(usage, routes, primary, -1)
        ended = False
        for hop in range(routes.shape[1]):
            ended = ended or trail.former[primary, hop] < 0
            if ended and routes[primary, hop] < 0:
                break
            routes[primary, hop] = -1 if ended else trail.former[primary, hop]
        book(usage, routes, primary, 1)
    commit(trail)
