"""The capacities of backup links, kept up to date while routes come and go.

Each backup link holds its users as a set of bits. A change of route only marks the links along it,
and `settle` then resizes those alone. It also notes how much room each has left, which is what the
search for a cheapest route reads. That room only steers: `cover` alone decides what is safe.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.backup.binomial import staircase
from evaluators.backup.convolution import least_capacity, new_workspace
from evaluators.backup.law import UNSAFE, Floats, Indices, Law, cover, to_index
from evaluators.bitslice import lowest_bit
from evaluators.jit import inner

_FIELDS = [
    ("price", "f8"),  # of one unit of capacity
    ("room", "f8"),  # the weight that can join before one more failure must be covered
    ("safe", "f8"),  # the weight that can join before no capacity will do
    ("least_in", "f8"),  # the smallest load that the capacity includes
    ("most_out", "f8"),  # the largest load that it leaves out
    ("slope", "f8"),  # of the ramp through the corners of the staircase
    ("cost", "f8"),
    ("ramp", "f8"),  # the cost if capacity rose along that ramp
    ("failure", "f8"),
    ("count", "i4"),
    ("excess", "i4"),  # about how many users must leave to save a step
    ("unsafe", "i4"),  # the count, if no capacity will do
    ("stale", "i4"),
]
_LINK = np.dtype((np.record, np.dtype(_FIELDS, align=True)))
_SEARCH_ATOMS = 256
"""How many different loads a distribution holds during the search. Not measured."""

# The entries of the totals.
COST, RAMP, UNSAFE_USES = range(3)
# How much of the law a capacity state needs: users' number, their weights, or their probabilities.
COUNTED, WEIGHED, GENERAL = range(3)


class Stairs(NamedTuple):
    """The staircase of a backup link whose users are all alike."""

    weight: Floats
    """What each primary link counts for."""
    corners: Floats
    """Entry g is the most weight that g failures cover, except that the first is 0."""
    free: float
    """The most weight that needs no capacity."""
    unit: float
    """The failure probability of a weight of 1."""
    detail: int
    """Below `GENERAL` the staircase is exact. Otherwise it only shapes the ramp."""


class Usage(NamedTuple):
    """Who uses each backup link. It stands apart because a call copies every field it is given."""

    links: NDArray[Any]
    users: NDArray[np.int64]
    """A bit for each primary link. The first `lead` words flag the words that are not 0."""
    lead: int
    stale: NDArray[np.uint32]
    """The number of links that await `settle`, then those links."""


class CapacityState(NamedTuple):
    """What the use of the backup links costs."""

    usage: Usage
    totals: Floats
    members: Indices
    stairs: Stairs
    law: Law
    strain: Floats
    """Shape (links, groups): the overflow probability that a sure failure in a group would add."""
    tails: Floats
    work: Floats | None
    """For the exact capacity rule. With None, Numba leaves that rule's code out."""


def build_stairs(law: Law, backup_failure: Floats) -> Stairs:
    """The staircase of a law, or of its average link."""
    plain = len(law.strike) == 1 and law.strike[0] == 1 and not backup_failure.any()
    marginal = law.strike @ law.chance
    if plain and law.piece_failure > 0:
        weight, unit, detail = law.pieces[0], law.piece_failure, WEIGHED
    elif plain and np.ptp(marginal) == 0:
        weight, unit = np.ones(len(marginal)), marginal[0]
        detail = COUNTED if np.ptp(law.load) == 0 else WEIGHED
    else:
        unit = marginal.mean() or 1.0
        weight, detail = marginal / unit, GENERAL
    total = float(weight.sum() + weight.max() + 1)
    corners = staircase(total, float(unit), law.epsilon, 0.0, len(weight) + 1)
    free, corners[0], corners[-1] = corners[0], 0.0, max(corners[-1], total + 1)
    return Stairs(weight, corners, float(free), float(unit), detail)


def new_capacity_state(
    law: Law, stairs: Stairs, price: Floats, backup_failure: Floats, *, exact: bool
) -> CapacityState:
    """A state that is ready once `clear` has run. `exact` chooses the exact capacity rule."""
    links, primaries, groups = len(price), len(law.load), len(law.strike)
    table = np.zeros(links, _LINK)
    table["price"], table["failure"] = price, backup_failure
    words = -(-primaries // 64)
    lead = -(-words // 64)
    users = np.zeros((links, lead + words), np.int64)
    return CapacityState(
        Usage(table, users, lead, np.zeros(links + 1, np.uint32)),
        np.zeros(3),
        np.zeros(primaries, np.int32),
        stairs,
        law,
        np.zeros((links, groups)),
        np.zeros((primaries + 1, groups)),
        new_workspace(_SEARCH_ATOMS) if exact else None,
    )


@inner
def clear(usage: Usage, totals: Floats) -> None:
    """Take every route off. `settle` must follow."""
    usage.users[:] = 0
    totals[:] = 0.0
    usage.stale[0] = len(usage.links)
    for index in range(len(usage.links)):
        link = usage.links[index]
        link.count = link.unsafe = 0
        link.cost = link.ramp = 0.0
        link.stale, usage.stale[index + 1] = 1, index


@inner
def book(usage: Usage, routes: Indices, primary: int, change: int) -> None:
    """Put a primary link on (+1) or off (-1) its route. `settle` must follow."""
    word = primary >> 6
    for hop in range(routes.shape[1]):
        if routes[primary, hop] < 0:
            break
        index = np.uint32(routes[primary, hop])  # unsigned, so that Numba checks for no wrapping
        bits = usage.users[index, usage.lead + word] ^ (1 << (primary & 63))
        usage.users[index, usage.lead + word] = bits
        others = usage.users[index, word >> 6] & ~(1 << (word & 63))
        usage.users[index, word >> 6] = others | (np.int64(bits != 0) << (word & 63))
        link = usage.links[index]
        link.count += change
        if not link.stale:
            link.stale = 1
            usage.stale[0] += 1
            usage.stale[usage.stale[0]] = index


@inner
def list_users(usage: Usage, index: int, members: Indices) -> int:
    """Write a link's users into `members`, largest load first, and return their number."""
    users, lead, count = usage.users, usage.lead, 0
    for block in range(lead):
        words = users[index, block]
        while words:
            word = 64 * block + lowest_bit(words)
            words ^= 1 << (word & 63)
            bits = users[index, lead + word]
            while bits:
                bit = lowest_bit(bits)
                bits ^= 1 << bit
                members[count] = 64 * word + bit
                count += 1
    return count


@inner
def settle(capacity_state: CapacityState) -> None:
    """Resize the links whose users have changed, and update the totals."""
    stairs, corners, load = (
        capacity_state.stairs,
        capacity_state.stairs.corners,
        capacity_state.law.load,
    )
    usage = capacity_state.usage
    cost = ramp = unsafe = 0.0
    for place in range(1, usage.stale[0] + 1):
        index = to_index(usage.stale[place])
        link = usage.links[index]
        count = link.count
        weight, mean = float(count), load[0]
        if stairs.detail != COUNTED:
            weight = mean = 0.0
            for i in range(list_users(usage, index, capacity_state.members)):
                weight += stairs.weight[capacity_state.members[i]]
                mean += load[capacity_state.members[i]]
            mean /= max(count, 1)
        step = 1
        while weight > corners[step]:
            step += 1
        level = step - (corners[step] - weight) / (corners[step] - corners[step - 1])
        ahead = step + (weight + 1 > corners[step])
        link.slope = 1 / (corners[ahead] - corners[ahead - 1])
        covered = step if weight > stairs.free else 0
        link.room = (corners[step] if covered else stairs.free) - weight
        link.safe = math.inf
        cost, ramp, unsafe = cost - link.cost, ramp - link.ramp, unsafe - link.unsafe
        if stairs.detail == COUNTED:
            link.cost, link.least_in, link.most_out = link.price * mean * covered, mean, mean
            link.excess = count - corners[step - 1]
        else:
            _resize(capacity_state, index, covered, weight, capacity_state.work)
        link.ramp = link.price * mean * level
        cost, ramp, unsafe = cost + link.cost, ramp + link.ramp, unsafe + link.unsafe
        link.stale = 0
    usage.stale[0] = 0
    capacity_state.totals[COST] += cost
    capacity_state.totals[RAMP] += ramp
    capacity_state.totals[UNSAFE_USES] += unsafe


@inner
def _resize(
    capacity_state: CapacityState, index: int, covered: int, weight: float, work: Floats | None
) -> None:
    """Size a link whose users are in `members`."""
    link, law, stairs = capacity_state.usage.links[index], capacity_state.law, capacity_state.stairs
    users = capacity_state.members[: link.count]
    if stairs.detail == GENERAL:
        covered, spare, needed = cover(law, users, link.failure, capacity_state.tails)
        link.unsafe = link.count if covered == UNSAFE else 0
        if covered == UNSAFE:
            covered, link.safe = link.count, -1.0
        else:
            _note_room(capacity_state, index, covered, spare, needed)
    capacity = 0.0
    for i in range(min(covered, link.count)):
        capacity += law.load[users[i]]
    if work is not None:
        capacity = least_capacity(law, users, link.failure, capacity, law.epsilon, work)[0]
    link.cost = link.price * capacity
    link.least_in = math.inf if covered == 0 else 0.0
    if 0 < covered <= link.count:
        link.least_in = law.load[users[covered - 1]]
    link.most_out = law.load[users[covered]] if covered < link.count else 0.0
    below = stairs.corners[min(max(covered - 1, 0), len(stairs.corners) - 1)]
    link.excess = max(1, math.ceil(link.count * (1 - below / max(weight, 1e-300)) - 1e-9))


@inner
def _note_room(
    capacity_state: CapacityState, index: int, covered: int, spare: float, needed: float
) -> None:
    """Overflow is linear in the probability of a newcomer, which tells the room that is left."""
    link, law, tails = capacity_state.usage.links[index], capacity_state.law, capacity_state.tails
    own, idle = link.failure, 1.0
    for group in range(len(law.strike)):
        full = (tails[covered - 1, group] if covered else 1.0) - tails[covered, group]
        added = (1 - own) * full + own * (1 - tails[0, group])
        capacity_state.strain[index, group] = law.strike[group] * added
        idle = min(idle, 1 - tails[0, group])
    link.room = spare
    if len(law.strike) == 1:
        link.room = (
            spare
            * law.strike[0]
            / (capacity_state.strain[index, 0] * capacity_state.stairs.unit + 1e-300)
        )
    # A newcomer matters only while no user is down. The least such chance bars no safe route.
    if own > 0 and idle > 0:
        link.safe = (law.epsilon * (1 + 1e-9) / own - needed) / idle / capacity_state.stairs.unit


@inner
def recount(links: NDArray[Any], totals: Floats) -> None:
    """Add the totals up afresh, so that rounding errors cannot pile up."""
    cost = ramp = 0.0
    for index in range(len(links)):
        cost += links[index].cost
        ramp += links[index].ramp
    totals[COST], totals[RAMP] = cost, ramp
