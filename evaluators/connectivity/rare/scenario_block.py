"""The steps that the rare-event estimators take on a block of scenarios."""

import numpy as np

from evaluators.arrays import Flags, Floats, Indices, Lists
from evaluators.bitslice import LANES, Bits, list_lanes, new_table, store
from evaluators.connectivity.graph import UNREACHED, Graph, hops_from
from evaluators.connectivity.rare.effort import Effort
from evaluators.connectivity.sampling.reach import Reach, cut_off
from evaluators.failures.draws import DENSE
from evaluators.failures.events import Events, bring_down, draw_events
from evaluators.jit import kernel


class ScenarioBlock:
    """One design, and a block of scenarios to try on it."""

    def __init__(
        self, graph: Graph, reach: Reach, events: Events, effort: Effort, rng: np.random.Generator
    ) -> None:
        self.graph = graph
        self.reach, self.events, self.effort, self.rng = reach, events, effort, rng
        self.failed = new_table(1)
        self.times = self.key()
        """The stream that timed the causes in the last test."""
        self._overhead = 3000 + len(events.links) + len(events.effects.hits.items)

    @property
    def test_work(self) -> int:
        """About how many rows one test handles."""
        sources = len(self.reach.terminals) - 1 if self.reach.max_hops else 1
        return self._overhead + 6 * sources * len(self.events.links)

    def key(self) -> np.uint64:
        """The key of a fresh stream."""
        return np.uint64(self.rng.bit_generator.random_raw())

    def draw(self, chance: Floats, table: Bits | None = None) -> None:
        """Draw the events at these chances, by default into `events.struck`."""
        _draw(self.events, chance, self.events.struck if table is None else table, self.key())
        self.effort.add(3000 + 8 * len(self.events.live) + LANES * chance.clip(0, DENSE).sum())

    def test(self, *, timed: bool) -> int:
        """Find the failed scenarios of `events.struck`, and return how many there are."""
        self.times = self.key()
        _bring_down(self.events, self.times, timed)
        _test_links(self.reach, self.events.down, self.failed)
        self.effort.add(self._overhead)
        return int(np.bitwise_count(self.failed).sum())

    def bring_down_again(self) -> None:
        """Refill `events.down` after a change to `events.struck`, at the same times."""
        _bring_down(self.events, self.times, True)
        self.effort.add(self._overhead)

    def test_links(self) -> Bits:
        """The row of scenarios that fail with `events.down` as it stands."""
        failed = new_table(1)
        _test_links(self.reach, self.events.down, failed)
        self.effort.add(3000)
        return failed

    def by_lane(self, table: Bits, rows: Indices) -> Lists:
        """For each scenario, those of `rows` that are set; none if it did not fail."""
        start, items = _by_lane(table[rows] & self.failed, rows, self.events.lanes)
        self.effort.add(3000 + 20 * len(rows) + 4 * len(items))
        return Lists(start, items)


def near_links(graph: Graph, built: Flags) -> Flags:
    """The built links, less those plainly on no short enough path: they would only add noise."""
    if not graph.max_hops:
        return built
    terminals, (a, b) = np.flatnonzero(graph.terminal), graph.ends.T
    design = graph._replace(ends=graph.ends[built != 0])
    first, last = hops_from(design, [terminals[:-1], terminals[1:]])
    return built & (
        np.minimum(first[a] + last[b], first[b] + last[a]) < min(graph.max_hops, UNREACHED)
    )


@kernel
def _draw(events: Events, chance: Floats, table: Bits, key: np.uint64) -> None:
    draw_events(events, chance, table, key)


@kernel
def _bring_down(events: Events, key: np.uint64, timed: bool) -> None:
    bring_down(events, key, timed)


@kernel
def _test_links(reach: Reach, down: Bits, failed: Bits) -> None:
    store(failed, 0, cut_off(reach, down))


def _by_lane(table: Bits, names: Indices, lanes: Indices) -> tuple[Indices, Indices]:
    start = np.zeros(LANES + 2, np.int32)
    items = np.zeros(int(np.bitwise_count(table).sum()), np.int32)
    _transpose(table, names, lanes, start, items)
    return start[:-1], items


@kernel
def _transpose(table: Bits, names: Indices, lanes: Indices, start: Indices, items: Indices) -> None:
    """A counting sort of the set bits by lane."""
    for row in range(len(table)):
        for i in range(list_lanes(table, row, lanes)):
            start[lanes[i] + 2] += 1
    for lane in range(LANES):
        start[lane + 2] += start[lane + 1]
    for row in range(len(table)):
        for i in range(list_lanes(table, row, lanes)):
            items[start[lanes[i] + 1]] = names[row]
            start[lanes[i] + 1] += 1
