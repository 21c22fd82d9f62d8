"""Probabilities of simple events on links, optionally within a limit on the number of cuts.

Under a limit, a probability is a vector whose entry `k` is the part with `k` cuts so far. Without
one it has a single entry. Nothing is subtracted, so tiny probabilities keep their precision.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices
from evaluators.jit import inner
from evaluators.protection.model import Lightpaths


class Tally(NamedTuple):
    """Room to work out one probability. `seen` is all zero between uses."""

    seen: Flags
    held: Floats
    spare: Floats


def new_tally(paths: Lightpaths) -> Tally:
    """Room for events on these lightpaths' links."""
    width = paths.max_failures + 1
    return Tally(np.zeros(len(paths.failure), np.uint8), np.zeros(width), np.zeros(width))


@inner
def add_cut(target: Floats, source: Floats, chance: float) -> None:
    """Add to `target` the part of `source` in which one more link is cut."""
    shift = int(len(source) > 1)
    for k in range(len(source) - shift):
        target[k + shift] += source[k] * chance


@inner
def keep_up(mass: Floats, chance: float) -> None:
    """Keep the part in which one more link is up."""
    for k in range(len(mass)):
        mass[k] *= 1 - chance


@inner
def let_vary(mass: Floats, chance: float) -> None:
    """Take in a link that may be up or cut."""
    if len(mass) > 1:
        for k in range(len(mass) - 1, 0, -1):
            mass[k] = mass[k] * (1 - chance) + mass[k - 1] * chance
        mass[0] *= 1 - chance


@inner
def conclude(failure: Floats, tally: Tally) -> float:
    """The probability in `held` once the links not yet seen vary too. Clears `seen`."""
    if len(tally.held) == 1:
        tally.seen[:] = 0
        return tally.held[0]
    for link in range(len(failure)):
        if not tally.seen[link]:
            let_vary(tally.held, failure[link])
        tally.seen[link] = 0
    total = 0.0
    for part in tally.held:
        total += part
    return total


@inner
def begin(tally: Tally) -> None:
    """Start from the certain event."""
    tally.held[:] = 0.0
    tally.held[0] = 1.0


@inner
def require_up(failure: Floats, tally: Tally, links: Indices) -> None:
    """Narrow the event: those of `links` not yet seen are up."""
    for link in links:
        if not tally.seen[link]:
            tally.seen[link] = 1
            keep_up(tally.held, failure[link])


@inner
def require_cut(failure: Floats, tally: Tally, links: Indices) -> None:
    """Narrow the event: one at least of the `links` not yet seen is cut.

    An empty route stands for a missing backup, which is always down, so it changes nothing.
    """
    if not len(links):
        return
    hit, intact = tally.held, tally.spare
    for k in range(len(hit)):
        intact[k], hit[k] = hit[k], 0.0
    for link in links:
        if not tally.seen[link]:
            tally.seen[link] = 1
            let_vary(hit, failure[link])
            add_cut(hit, intact, failure[link])
            keep_up(intact, failure[link])


@inner
def both_cut(failure: Floats, tally: Tally, working: Indices, backup: Indices) -> float:
    """The probability that a route and its link-disjoint backup, if any, are both down."""
    begin(tally)
    require_cut(failure, tally, working)
    require_cut(failure, tally, backup)
    return conclude(failure, tally)
