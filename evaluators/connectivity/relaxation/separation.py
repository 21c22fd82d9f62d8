"""Finding the node sets that a fractional design leaves thinly joined, and a row for each.

A set grows from one node by taking the neighbour that leaves the least crossing its boundary, with
some noise: the shrinking heuristic for subtour constraints (Padberg and Rinaldi, "Facet
identification for the symmetric traveling salesman polytope", 1990). A set is known by a random
key, the exclusive or of its nodes' keys. docs/how-it-works/bounds.md defines the charges.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats, Indices, Lists
from evaluators.connectivity.relaxation.envelope import MOST_FRACTIONAL, Boundary, lift, steepest
from evaluators.jit import inner, lean_kernel

_USUAL_SIZE = 24
"""Nodes. Larger sets are many, and seldom thin unless they are whole regions."""
_LONG_GROWTHS = 8
"""About how many growths of one pass go on to half of the network, to find such regions."""
_THICKNESS = 2.0
"""Links beyond the charged number at which a usual growth gives up."""
_FAINT = 0.005
"""A link's value that counts as 0."""
_MOST_CHOICES = 1e6
"""A boundary's links to the power of the number charged: one enumeration takes under 1 ms."""
_WORK_PER_CALL = 1e7
"""Steps before the caller gets to read its clock: about 20 ms."""
_OUTSIDE, _BESIDE, _INSIDE = range(3)


class Cuts(NamedTuple):
    """A network, with what the charges of its node sets are made of."""

    around: Lists
    """The links at each node."""
    ends: Indices
    failure: Floats
    alone: Floats
    """Per link, the charge for being a bridge."""
    sure: Flags
    holds: Floats
    """Per size k from 0, and node: at least the chance that a tree of k links from it is up."""
    least_up: float
    """The chance that the worst link is up, which extends that table."""
    unit: float
    """Charges are given in multiples of this."""
    key: NDArray[np.int64]
    all_keys: int
    """The key of the set of all nodes."""


class Point(NamedTuple):
    """A fractional design, and what is known of it."""

    value: Floats
    crossing: Floats
    """Per node, the sum of its links' values."""
    known_key: NDArray[np.int64]
    """A table of sets by the last bits of their keys. Losing one only repeats some work."""
    known_charge: Floats
    """What the rows at hand charge each of those sets here."""
    noise: Floats
    lean: float
    """The share by which values are raised. At a kink, that picks the gentler inequality."""
    tolerance: float
    """The least by which a new row must raise a charge."""


class NewRows(NamedTuple):
    """Room for rows: the charge of the set `key`, plus slopes times values, is at least `least`."""

    start: Indices
    link: Indices
    slope: Floats
    least: Floats
    key: NDArray[np.int64]


@lean_kernel
def separate(
    net: Cuts, point: Point, cut: Boundary, rows: NewRows, scratch: Indices, turn: int, last: int
) -> tuple[int, int]:
    """Grow sets, one node's in each turn, until the `last` turn or for about 20 ms.

    `scratch` has three rows of zeros, as long as there are nodes. Returns the next turn, and the
    number of rows written.
    """
    nodes, count, work = len(net.key), 0, 0.0
    place, members, beside = scratch[0], scratch[1], scratch[2]
    while turn < last and work < _WORK_PER_CALL and 2 * count < len(rows.key):
        is_long = point.noise[turn % len(point.noise)] * nodes < _LONG_GROWTHS
        # The first pass is greedy, and each later one is noisier.
        noisiness = min(0.01 + 0.5 * (turn // nodes), 1.5)
        node, size, waiting, key, crossing = turn % nodes, 0, 0, 0, 0.0
        while True:
            place[node], members[size] = _INSIDE, node
            size += 1
            key ^= net.key[node]
            for i in range(net.around.start[node], net.around.start[node + 1]):
                link = net.around.items[i]
                other = net.ends[link, 0] + net.ends[link, 1] - node
                crossing += -point.value[link] if place[other] == _INSIDE else point.value[link]
                if place[other] == _OUTSIDE and point.value[link] > _FAINT:
                    place[other], beside[waiting] = _BESIDE, other
                    waiting += 1
            # A set and its complement are one cut, and must not be charged twice.
            name = min(key, key ^ net.all_keys)
            slot = name % len(point.known_key)
            known = point.known_charge[slot] if point.known_key[slot] == name else 0.0
            if crossing < cut.most + 1 - _FAINT and known < np.inf and count < len(rows.key):
                point.known_key[slot], point.known_charge[slot] = name, np.inf
                steps, is_new = _add_row(net, point, cut, rows, scratch, size, count, known)
                rows.key[count] = name
                count += is_new
                work += steps
            is_done = not is_long and (size >= _USUAL_SIZE or crossing > cut.most + _THICKNESS)
            if is_done or not waiting or 2 * size + 2 > nodes or work > 2 * _WORK_PER_CALL:
                break
            best, least = 0, np.inf
            for w in range(waiting):
                other = beside[w]
                change = point.crossing[other]
                change += noisiness * point.noise[(61 * turn + other) % len(point.noise)]
                for i in range(net.around.start[other], net.around.start[other + 1]):
                    link = net.around.items[i]
                    if place[net.ends[link, 0] + net.ends[link, 1] - other] == _INSIDE:
                        change -= 2 * point.value[link]
                work += net.around.start[other + 1] - net.around.start[other]
                if change < least:
                    best, least = w, change
            waiting -= 1
            node, beside[best] = beside[best], beside[waiting]
        for i in range(size + waiting):
            place[members[i] if i < size else beside[i - size]] = _OUTSIDE
        turn += 1
    return turn, count


@inner
def _add_row(
    net: Cuts,
    point: Point,
    cut: Boundary,
    rows: NewRows,
    scratch: Indices,
    nodes: int,
    row: int,
    known: float,
) -> tuple[float, bool]:
    """Write the set's row if it charges more than is `known`. Returns the work, and whether."""
    zeros, ones, sure, size = _read_boundary(net, point, cut, scratch, nodes)
    choices = float(size) * size * (size if cut.most > 2 else 1)
    steps, end = 500.0 + 10 * size, rows.start[row]
    if choices > _MOST_CHOICES or end + size > len(rows.link):
        return steps, False
    constant = charge = steepest(cut, zeros, ones, size)
    for i in range(zeros):
        charge -= cut.slope[i] * point.value[cut.link[i]]
    if charge <= known + point.tolerance:
        return steps, False
    charge = rows.least[row] = lift(cut, constant, zeros, ones, sure, size)
    for i in range(sure):
        if cut.slope[i] > 0:
            rows.link[end], rows.slope[end] = cut.link[i], cut.slope[i]
            charge -= cut.slope[i] * point.value[cut.link[i]]
            end += 1
    rows.start[row + 1] = end
    return steps + 3 * choices, charge > known + point.tolerance


@inner
def _read_boundary(
    net: Cuts, point: Point, cut: Boundary, scratch: Indices, nodes: int
) -> tuple[int, int, int, int]:
    """Fill `cut`. Returns where the links at 0, at 1 and the sure ones begin, and their end."""
    place, members = scratch[0], scratch[1]
    size, inside, worst = 0, 1.0, 1.0
    for node in members[:nodes]:
        up = 1.0
        for i in range(net.around.start[node], net.around.start[node + 1]):
            link = net.around.items[i]
            if place[net.ends[link, 0] + net.ends[link, 1] - node] == _INSIDE:
                up = min(up, 1 - net.failure[link])
            else:
                cut.link[size] = link
                size += 1
        # In a spanning tree each node but the root has a link of its own.
        inside *= max(up, worst)
        worst = min(up, worst)
    cut.scale[0] = inside / net.unit
    # Sort the links by kind, one kind at a time.
    zeros = ones = sure = done = 0
    for kind in range(3):
        for i in range(done, size):
            link = cut.link[i]
            value = point.value[link] * (1 + point.lean)
            is_due = value < 1 or kind == 2
            if kind == 0:
                is_due = _FAINT < value < 1 and done < MOST_FRACTIONAL
            if is_due and not net.sure[link]:
                cut.link[i], cut.link[done], cut.value[done] = cut.link[done], link, value
                done += 1
        zeros, ones, sure = ones, sure, done
    depth, beyond = min(nodes, len(net.holds) - 1), 1.0
    for _ in range(depth, nodes):
        beyond *= net.least_up
    for i in range(size):
        link = cut.link[i]
        far = net.ends[link, 1 if place[net.ends[link, 0]] == _INSIDE else 0]
        cut.factor[i] = net.failure[link] * net.holds[depth, far] * beyond
        cut.alone[i] = net.alone[link]
    return zeros, ones, sure, size
