"""Finding the smallest sets of events that bring a design down, the likeliest first.

Failures are made common, and each failed scenario is then repaired as far as it can be while
still failing. That needs nothing but `cut_off`, so it suits shocks, causes and hop limits alike.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Indices, Lists
from evaluators.bitslice import LANES, Bits, flip, is_marked
from evaluators.connectivity.rare.scenario_block import ScenarioBlock
from evaluators.failures.model import Shocks, independent
from evaluators.failures.tilting import largest_power
from evaluators.jit import kernel

_SHARE = 0.4
"""The share of the effort that goes to finding cuts. Chosen by judgement, not measured."""
_COMPLETE = 1e-4
"""The search stops when less than this share of the cuts' probability seems missing: a tenth of the
default precision."""
_MAX_ITEMS = 150_000
"""The most events in all listed cuts together, since every block is tested against each. Chosen by
judgement, not measured."""
_LINKS_TO_SURVEY = 150
"""Built links. Smaller designs have few enough cuts for repairing outages to find them."""
_SURVEY_WORK = 2e7
"""About the rows that one survey handles."""
_MOST_SURVEYS = 6
"""Further surveys mostly find the same cuts again."""
_AT, _SIZE, _BOUND, _KEPT = range(4)


class Cuts(NamedTuple):
    """Minimal sets of events that cut the terminals apart, if every cause comes in time."""

    events: Lists
    share: Floats
    """Each one's probability over the sum for all of them."""
    log_total: float
    missing: float
    """A generous guess at the sum for the cuts not listed, over the sum for those listed."""
    unlisted: Floats
    """For each event, the share of the unlisted cuts that it seems to belong to."""
    power: float
    """The power of the chances at which failure is common; 0 if there is none."""

    @property
    def countless(self) -> bool:
        """Whether the cuts are too many to list, and too large for a tilt to meet by chance."""
        return self.missing > 50 and len(self.events.items) > 12 * len(self.share)


def find_cuts(scenarios: ScenarioBlock) -> Cuts:
    """List cuts until hardly any are new, or the effort for this step is spent."""
    chance, live = scenarios.events.chance, scenarios.events.live
    power = _common_power(scenarios)
    hot = np.where(chance > 0, chance**power, 0)
    found: list[Lists] = []
    while True:
        # Unlikely events are repaired first; the noise keeps one cut from always hiding another.
        rarity = np.log(chance[live]) * scenarios.rng.uniform(0.3, 1, len(live))
        share = _SHARE if found else 2 * _SHARE
        block, minimal = _shrunk_block(scenarios, hot, live[np.argsort(rarity)], share)
        if not minimal and not found:  # sets that are not minimal are better than none
            return _tally([block], chance, power)._replace(missing=math.inf)
        if minimal and len(block.items):
            found.append(block)
        spent = not scenarios.effort.within(_SHARE, stretch=3 if len(found) < 4 else 1)
        if found and (spent or len(found).bit_count() == 1):
            cuts = _tally(found, chance, power)
            scenarios.effort.add(30 * sum(len(block.items) for block in found))
            looked = len(found) >= 16 or not scenarios.effort.within(_SHARE / 2)
            if spent or cuts.countless or (looked and cuts.missing < _COMPLETE):
                return cuts


def survey_cuts(scenarios: ScenarioBlock) -> Cuts | None:
    """The cuts of a large design under a hop limit; None if it is not one, or has causes.

    Such a design has so many cuts that repairing outages finds few of them. A survey also searches
    around each likely one. Independent surveys tell by their overlap how much is still missing.
    """
    graph, events, effort = scenarios.graph, scenarios.events, scenarios.effort
    links, terminals = len(graph.ends), int(graph.terminal.sum())
    is_large = len(events.links) >= max(_LINKS_TO_SURVEY, terminals**2 // 4)
    if not graph.max_hops or not is_large or (events.effects.driver < links).any():
        return None
    if not effort.affords(_SURVEY_WORK, stretch=1):
        return None
    from evaluators.connectivity.hop_pool.listing import surveyed_cuts

    # The shocks that this design escapes have a chance of 0 by now.
    shocks = Shocks(events.chance[links:], events.effects.hits, events.effects.needs)
    failures = independent(events.chance[:links])._replace(shocks=shocks)
    built = np.zeros(links, np.uint8)
    built[events.links] = 1
    found: list[Lists] = []
    while len(found) < 2 or (len(found) < _MOST_SURVEYS and effort.within(_SHARE / 2)):
        found.append(surveyed_cuts(graph, failures, built, int(scenarios.rng.integers(1 << 31))))
        effort.add(_SURVEY_WORK)
    if not all(len(cuts.items) for cuts in found):
        return None
    return _tally(found, events.chance, _common_power(scenarios))


def _common_power(scenarios: ScenarioBlock) -> float:
    """The power of the chances at which half the scenarios fail; 0 if there is none."""
    chance = scenarios.events.chance

    def common(power: float) -> bool:
        scenarios.draw(chance**power)
        return scenarios.test(timed=False) >= LANES // 2

    power = largest_power(common, halvings=10)
    scenarios.draw(chance**power)
    if not scenarios.test(timed=False):
        power = 0.0
    return power


def _shrunk_block(
    scenarios: ScenarioBlock, hot: Floats, order: Indices, share: float
) -> tuple[Lists, bool]:
    """One cut for each failed scenario of a fresh block, and whether time let them be minimal."""
    scenarios.draw(hot)
    scenarios.test(timed=False)
    struck = scenarios.events.struck
    lists = scenarios.by_lane(struck, order)
    progress = np.zeros((LANES, 4), np.int32)
    progress[:, _AT] = progress[:, _KEPT] = lists.start[:-1]
    in_time = True
    while flips := _repair(struck, scenarios.failed, lists, progress, in_time):
        scenarios.test(timed=False)
        scenarios.effort.add(3000 + 2 * flips)
        in_time = scenarios.effort.within(share, stretch=10)
    scenarios.test(timed=False)
    lists = scenarios.by_lane(struck, order)
    return Lists(np.unique(lists.start), lists.items), in_time


def _tally(found: list[Lists], chance: Floats, power: float) -> Cuts:
    """Merge repeats, and judge what is missing from the cuts seen only once or twice."""
    sizes = np.concatenate([np.diff(block.start) for block in found])
    items = np.concatenate([block.items for block in found])
    start = np.cumsum(sizes) - sizes
    tags = np.random.default_rng(0).integers(1 << 62, size=len(chance))
    _, first, seen = np.unique(
        np.add.reduceat(tags[items], start), return_index=True, return_counts=True
    )
    logs = np.add.reduceat(np.log(chance[items]), start)[first]
    order = np.argsort(-logs, kind="stable")
    first, seen, mass = first[order], seen[order], np.exp(logs[order] - logs.max())
    sizes = sizes[first]
    ends = np.cumsum(sizes)
    items = items[np.repeat(start[first] - (ends - sizes), sizes) + np.arange(ends[-1])]
    rest = np.cumsum(mass[::-1])[::-1]
    kept = max(1, int(np.sum((ends <= _MAX_ITEMS) & (rest > 1e-7 * rest[0]))))
    total = mass[:kept].sum()
    once, twice = mass[seen == 1], mass[seen == 2]
    # Good and Turing's estimate doubled, plus Chao's, both weighted by probability.
    unseen = once.sum() * (2 + once.sum() / (2 * twice.sum() + once.max(initial=1e-300)))
    edge = mass * ((seen == 1) | (np.arange(len(mass)) >= kept)) + 1e-12 * mass
    return Cuts(
        events=Lists(np.append(0, ends[:kept]).astype(np.int32), items[: ends[kept - 1]]),
        share=mass[:kept] / total,
        log_total=float(logs.max() + math.log(total)),
        missing=float((unseen + mass[kept:].sum()) / total),
        unlisted=np.bincount(items, np.repeat(edge / edge.sum(), sizes), len(chance)).astype(float),
        power=power,
    )


@kernel
def _repair(struck: Bits, failed: Bits, lists: Lists, progress: Indices, go_on: bool) -> int:
    """Judge each scenario's last repair and make its next. Returns how many events are on trial.

    Runs of events are repaired in order, each twice as long as the last, until one mends the
    network. That run is undone and bisected for the event that the cut needs.
    """
    flips = 0
    for lane in range(LANES):
        state, stop = progress[lane], lists.start[lane + 1]
        at, size, bound = state[_AT], state[_SIZE], state[_BOUND]
        if size == 0:
            size = (stop - at + 3) // 4
        elif is_marked(failed, 0, lane):
            at += size
            size *= 2
        else:
            for i in range(at, at + size):
                flip(struck, lists.items[i], lane)
            bound = at + size
        if bound == at + 1:
            at += 1
            size = at - state[_KEPT]
            state[_KEPT] = at
        elif bound > at:
            size = (bound - at) // 2
        if size > stop - at:
            size = stop - at
        size *= go_on
        for i in range(at, at + size):
            flip(struck, lists.items[i], lane)
        state[_AT], state[_SIZE], state[_BOUND] = at, size, bound
        flips += size
    return flips
