"""Every failure model as independent events, and the links that they bring down.

Events are numbered: each link's own failure, then the shocks, then the causes. A cause's event is
that its delay is shorter than the period. It fires if its source also fails by itself, and the
two times add up to less than the period.

Causes follow Freund's model (Journal of the American Statistical Association, 1961).
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices, Lists, pack
from evaluators.bitslice import LANES, Bits, flip, list_lanes, load, new_table, store
from evaluators.failures.draws import Darts, fill_rows, new_darts, subkey, uniform
from evaluators.failures.model import Failures
from evaluators.jit import inner


class Effects(NamedTuple):
    """The shocks and then the causes, in one form."""

    hits: Lists
    needs: Lists
    driver: Indices
    """The event that sets each one off: the shock itself, or the failure of the cause's source."""


class Events(NamedTuple):
    """The events that matter to one design, with room for a block of scenarios."""

    chance: Floats
    """Of every event; 0 for those that cannot touch the design."""
    rate: Floats
    """Of every event, per period. Above 37 the chance rounds to 1, so times are drawn from this."""
    live: Indices
    """The events with a chance above 0."""
    links: Indices
    acting: Indices
    """The effects that can touch the design."""
    effects: Effects
    struck: Bits
    fired: Bits
    down: Bits
    lanes: Indices
    darts: Darts


def effects_of(failures: Failures) -> Effects:
    """List the shocks and causes together."""
    shocks, causes = failures.shocks, failures.causes
    driver = len(failures.link) + np.arange(len(shocks.chance), dtype=np.int32)
    if not len(causes.source):
        return Effects(shocks.hits, shocks.needs, driver)
    needs = [[s] if asked else [] for s, asked in zip(causes.source, causes.if_built, strict=True)]
    return Effects(
        _joined(shocks.hits, pack([[target] for target in causes.target])),
        _joined(shocks.needs, pack(needs)),
        np.append(driver, causes.source).astype(np.int32),
    )


def count_flagged(lists: Lists, flags: Flags) -> Indices:
    """How many items of each list are flagged."""
    running = np.concatenate([[0], np.cumsum(flags[lists.items] != 0)])
    return np.diff(running[lists.start]).astype(np.int32)


def new_events(failures: Failures, built: Flags, *, committed: Flags | None = None) -> Events:
    """The events that touch `built`. Effects that ask what is built go by `committed` if given."""
    committed = built if committed is None else committed
    links, effects = len(failures.link), effects_of(failures)
    causes = failures.causes
    chance = np.concatenate([failures.link, failures.shocks.chance, -np.expm1(-causes.rate)])
    with np.errstate(divide="ignore"):
        rate = np.append(-np.log1p(-chance[: links + len(failures.shocks.chance)]), causes.rate)
    acts = chance[links:] > 0
    if len(acts):
        acts &= count_flagged(effects.needs, committed) == np.diff(effects.needs.start)
        acts &= (count_flagged(effects.hits, built) > 0) & (chance[effects.driver] > 0)
    matters = np.concatenate([built != 0, acts])
    matters[effects.driver[acts]] = True
    chance *= matters
    live = chance.nonzero()[0].astype(np.int32)
    return Events(
        chance=chance,
        rate=rate,
        live=live,
        links=built.nonzero()[0].astype(np.int32),
        acting=acts.nonzero()[0].astype(np.int32),
        effects=effects,
        struck=new_table(len(chance)),
        fired=new_table(len(acts)),
        down=new_table(links),
        lanes=np.zeros(LANES, np.int32),
        darts=new_darts(len(live)),
    )


def _joined(first: Lists, second: Lists) -> Lists:
    start = np.concatenate([first.start, first.start[-1] + second.start[1:]])
    return Lists(start.astype(np.int32), np.concatenate([first.items, second.items]))


@inner
def draw_events(events: Events, chance: Floats, table: Bits, key: np.uint64) -> None:
    """Draw a block of every live event into `table`, at the given chances."""
    fill_rows(table, events.live, chance, key, events.darts)


@inner
def bring_down(events: Events, key: np.uint64, timed: bool) -> None:
    """Fill `fired` and `down` from `struck`. Unless `timed`, every cause comes in time."""
    struck, down, effects = events.struck, events.down, events.effects
    for i in range(len(events.links)):
        store(down, events.links[i], load(struck, events.links[i]))
    for i in range(len(events.acting)):
        effect = events.acting[i]
        event, driver = len(down) + effect, effects.driver[effect]
        store(events.fired, effect, load(struck, event) & load(struck, driver))
        if timed and driver != event:
            _drop_late(events, effect, subkey(key, -1))
        fired = load(events.fired, effect)
        for j in range(effects.hits.start[effect], effects.hits.start[effect + 1]):
            link = effects.hits.items[j]
            store(down, link, load(down, link) | fired)


@inner
def _drop_late(events: Events, effect: int, key: np.uint64) -> None:
    """Draw both times, given that each is within the period. A source's causes share its time."""
    event, source = len(events.down) + effect, events.effects.driver[effect]
    for i in range(list_lanes(events.fired, effect, events.lanes)):
        lane = events.lanes[i]
        start = _time(events, source, uniform(subkey(key, source), lane))
        if start + _time(events, event, uniform(subkey(key, event), lane)) >= 1:
            flip(events.fired, effect, lane)


@inner
def _time(events: Events, event: int, quantile: float) -> float:
    """When an event happens, in periods, given that it does so within one."""
    return -math.log1p(-quantile * events.chance[event]) / events.rate[event]
