"""A gauge for reliable designs that are too large to score exactly.

A sample seldom holds the few failures that break such a design, and a search then learns to
hide its weak spots where the sample does not look. Here links fail so often that every small cut
turns up. Each scenario is repaired down to a minimal cut, and the distinct cuts are added up.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from evaluators.connectivity.lanes import (
    LANES,
    NONE,
    Bits,
    is_marked,
    list_lanes,
    load,
    mark,
    new_table,
    repeat,
    store,
    to_blocks,
)
from evaluators.connectivity.model import Flags, Floats, Graph, Indices, independent
from evaluators.connectivity.monte_carlo import monte_carlo
from evaluators.connectivity.reach import Reach, cut_off, lay_out, new_reach
from evaluators.connectivity.tempering import largest_power
from metaheur.jit import compiled, inner

_FAILING_SHARE = 0.7
_LARGEST_CUT = 12
_NEGLIGIBLE = 1e-4


class _Lanes(NamedTuple):
    """Per scenario: the part of a cut that it has so far, and how many links are repaired."""

    open: Indices
    key: NDArray[np.int64]
    chance: Floats
    repaired: Indices


@compiled
class CutGauge(NamedTuple):
    """Links fail independently. The scenarios are fixed, so a design always gets one value."""

    reach: Reach
    failure: Floats
    key: NDArray[np.int64]
    order: Indices
    """The links in the order of their repair, and then the built ones alone."""
    drawn: Bits
    needed: Bits
    """Per place in the order: where that link is part of the cut, and then where repair ends."""
    down: Bits
    """A row for each link, and then the row of the scenarios that fail."""
    lanes: _Lanes
    seen: NDArray[np.int64]

    def measure(self, built: Flags, committed: Flags, limit: float) -> float:
        lanes, result = self.lanes, len(built)
        if not lay_out(self.reach, built):
            return 1.0
        total, count = _isolation(self), 0
        if total > limit:
            return min(total, 1.0)
        for e in self.order[0]:
            self.order[1, count] = e
            store(self.needed[0], count, repeat(NONE))
            store(self.down, e, load(self.drawn, e))
            count += built[e] != 0
        store(self.down, result, cut_off(self.reach, self.down))
        size = list_lanes(self.down, result, lanes.open)
        lanes.key[:] = 0
        lanes.chance[:] = 1.0
        for _ in range(_LARGEST_CUT):
            size, total = _extend_cuts(self, count, size, total)
            if not size or total > limit:
                break
        return min(total, 1.0)


def new_cut_gauge(graph: Graph, failure: Floats, typical: Flags, rng: Generator) -> CutGauge:
    """A gauge whose scenarios break most, but not all, designs like `typical`."""

    def mostly_fails(power: float) -> bool:
        hot = independent(failure**power * (failure > 0))
        return monte_carlo(graph, hot, typical, samples=LANES).value >= _FAILING_SHARE

    links, power = len(failure), largest_power(mostly_fails, halvings=8)
    hot = failure ** (power * np.linspace(0.7, 1.1, LANES))[:, None] * (failure > 0)
    # The least likely links are repaired first, so that the likeliest cuts remain.
    order = np.argsort(failure * rng.uniform(0.3, 1, links)).astype(np.int32)
    places = np.zeros((2, LANES), np.int32)
    return CutGauge(
        reach=new_reach(graph),
        failure=failure,
        key=rng.integers(1, 1 << 62, links),
        order=np.stack([order, order]),
        drawn=to_blocks(rng.random(hot.shape) < hot)[0],
        needed=new_table(2, links + 1),
        down=new_table(links + 1),
        lanes=_Lanes(places[0], np.zeros(LANES, np.int64), np.zeros(LANES), places[1]),
        seen=np.zeros(2 << (LANES + int(graph.terminal.sum()) - 1).bit_length(), np.int64),
    )


@inner
def _isolation(gauge: CutGauge) -> float:
    """Start with the cuts around single terminals, which need no search."""
    reach, total = gauge.reach, 0.0
    gauge.seen[:] = 0
    for v in reach.terminals:
        key, chance = 0, 1.0
        for tie in range(reach.span[v, 0], reach.span[v, 1]):
            key ^= gauge.key[reach.ties[tie, 1]]
            chance *= gauge.failure[reach.ties[tie, 1]]
        total += chance * _is_new(gauge.seen, key)
    return total


@inner
def _extend_cuts(gauge: CutGauge, count: int, size: int, total: float) -> tuple[int, float]:
    """Give each open scenario one more link of its cut; return how many stay open, and the sum.

    That link is the first whose repair, after all before it, would mend the design.
    """
    lanes, result, stride = gauge.lanes, len(gauge.failure), 1
    while 2 * stride < count:
        stride *= 2
    lanes.repaired[:] = 0
    while stride:
        _try_repairs(gauge, count, size, stride)
        for lane in lanes.open[:size]:
            lanes.repaired[lane] += stride * is_marked(gauge.down, result, lane)
        stride //= 2
    for lane in lanes.open[:size]:
        place = min(lanes.repaired[lane], count - 1)
        mark(gauge.needed[0], place, lane)
        lanes.key[lane] ^= gauge.key[gauge.order[1, place]]
        lanes.chance[lane] *= gauge.failure[gauge.order[1, place]]
    _try_repairs(gauge, count, size, count)
    still = 0
    for lane in lanes.open[:size]:
        if is_marked(gauge.down, result, lane):
            total += lanes.chance[lane] * _is_new(gauge.seen, lanes.key[lane])
        elif lanes.chance[lane] > _NEGLIGIBLE * total:
            lanes.open[still] = lane
            still += 1
    return still, total


@inner
def _try_repairs(gauge: CutGauge, count: int, size: int, more: int) -> None:
    """Find the open scenarios that still fail with `more` further links repaired."""
    needed, ends = gauge.needed[0], gauge.needed[1]
    for place in range(count):
        store(ends, place, repeat(NONE))
    for lane in gauge.lanes.open[:size]:
        mark(ends, min(gauge.lanes.repaired[lane] + more, count), lane)
    broken = repeat(NONE)
    for place in range(count):
        e = gauge.order[1, place]
        broken |= load(ends, place)
        store(gauge.down, e, load(gauge.drawn, e) & broken | load(needed, place))
    store(gauge.down, len(gauge.failure), cut_off(gauge.reach, gauge.down))


@inner
def _is_new(seen: NDArray[np.int64], key: int) -> bool:
    place = key & len(seen) - 1
    while seen[place] and seen[place] != key:
        place = place + 1 & len(seen) - 1
    is_new, seen[place] = seen[place] != key, key
    return is_new
