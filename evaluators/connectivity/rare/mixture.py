"""The proposal for importance sampling: a mixture of three laws, weighted as one.

Most scenarios have a listed cut forced on them, as in Karp and Luby's method. Some have the
events of the unlisted cuts made likelier. The rest are plain, which bounds every weight.
"""

import math

import numpy as np

from evaluators.arrays import Floats, Indices, Lists
from evaluators.bitslice import (
    ALL,
    LANES,
    Bits,
    any_lane,
    list_lanes,
    load,
    mark,
    new_table,
    repeat,
    store,
    to_flags,
)
from evaluators.connectivity.rare.likely_cuts import Cuts
from evaluators.connectivity.rare.scenario_block import ScenarioBlock
from evaluators.jit import kernel

PLAIN = 0.1
"""The share of plain scenarios. It keeps every weight below 10 (Hesterberg, Technometrics,
1995)."""


class Mixture:
    """Draws weighted blocks. With `flatten` below 1, minor cuts get more than their share."""

    def __init__(self, scenarios: ScenarioBlock, cuts: Cuts, *, flatten: float = 1) -> None:
        self.scenarios, self.cuts = scenarios, cuts
        self.tilted = 0.1 if cuts.missing < 0.01 else 0.5
        self.forced = 1 - PLAIN - self.tilted
        picks = cuts.share**flatten
        picks /= picks.sum()
        self._edges = np.cumsum(picks) * self.forced
        # Weights are in this unit so that their squares neither overflow nor vanish.
        self._log_unit = max(cuts.log_total, math.log(1e-140))
        self.unit = math.exp(self._log_unit)
        self._boost = self.forced * picks / cuts.share
        self._boost *= math.exp(min(self._log_unit - cuts.log_total, 500))
        chance = scenarios.events.chance
        # A little goes to every event, lest one that no sampled cut holds get a huge weight.
        spread = np.where(chance > 0, chance**cuts.power - chance, 0)
        spread *= min(1, 0.1 * cuts.unlisted.sum() / max(spread.sum(), 1e-300))
        free = (chance > 0) & (chance < 1)
        self._extra = np.minimum(cuts.unlisted + spread, 0.9) * free
        self._log_quiet = float(np.log1p(-self._extra).sum()) + math.log(self.tilted)
        odds = self._extra / (1 - self._extra)
        self._log_ratio = np.log(chance + odds + (chance == 0)) - np.log(chance + (chance == 0))
        self._more, self._row = new_table(len(chance)), new_table(2)

    def draw(self) -> tuple[Floats, np.ndarray]:
        """Each scenario's weight in `unit`s, or 0 if it works; and which outages are unlisted."""
        scenarios, events = self.scenarios, self.scenarios.events
        choice = scenarios.rng.random(LANES)
        picked = np.searchsorted(self._edges, choice, side="right")
        self._row[1] = np.packbits(choice >= 1 - self.tilted, bitorder="little").view(np.uint64)
        scenarios.draw(events.chance)
        scenarios.draw(self._extra, self._more)
        _force(events.struck, self._more, self._row, events.live, self.cuts.events, picked)
        scenarios.test(timed=True)
        listed, logs = np.zeros(LANES), np.full(LANES, self._log_quiet + self._log_unit)
        scratch = self._row, events.lanes
        hits = _add_cuts(events.struck, self.cuts.events, self._boost, listed, *scratch)
        hits += _add_events(events.struck, events.live, self._log_ratio, logs, events.lanes)
        scenarios.effort.add(40_000 + len(self.cuts.events.items) + 8 * len(events.live) + 2 * hits)
        density = PLAIN * self.unit + np.exp(logs.clip(-600, 600)) + listed
        failed = to_flags(scenarios.failed)[:, 0]
        return failed / density, failed & (listed == 0)


@kernel
def _force(
    struck: Bits, more: Bits, row: Bits, live: Indices, cuts: Lists, picked: np.ndarray
) -> None:
    for i in range(len(live)):
        store(struck, live[i], load(struck, live[i]) | load(more, live[i]) & load(row, 1))
    for lane in range(LANES):
        if picked[lane] < len(cuts.start) - 1:
            for i in range(cuts.start[picked[lane]], cuts.start[picked[lane] + 1]):
                mark(struck, cuts.items[i], lane)


@kernel
def _add_cuts(
    struck: Bits, cuts: Lists, values: Floats, sums: Floats, row: Bits, lanes: Indices
) -> int:
    """Add each cut's value to the scenarios that hold it. Returns how many additions that took."""
    hits = 0
    for cut in range(len(values)):
        whole = repeat(ALL)
        for i in range(cuts.start[cut], cuts.start[cut + 1]):
            whole &= load(struck, cuts.items[i])
        if any_lane(whole):
            store(row, 0, whole)
            count = list_lanes(row, 0, lanes)
            for i in range(count):
                sums[lanes[i]] += values[cut]
            hits += 8 + count
    return hits


@kernel
def _add_events(struck: Bits, live: Indices, values: Floats, sums: Floats, lanes: Indices) -> int:
    hits = 0
    for j in range(len(live)):
        count = list_lanes(struck, live[j], lanes)
        for i in range(count):
            sums[lanes[i]] += values[live[j]]
        hits += count
    return hits
