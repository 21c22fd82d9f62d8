"""Unreliability by going through the states: all of them, or those with few failures.

Each state is one bit of a block, so 1,024 are tested at once, and the probabilities of those that
fail are added up. A shortened table walks through the sets of failures depth first.
"""

import math
from collections.abc import Sequence

import numpy as np

from evaluators.arrays import Estimate, Flags, Floats, Indices, Lists, pack, unpack
from evaluators.bitslice import (
    ALL,
    LANES,
    NONE,
    Bits,
    list_lanes,
    load,
    mark,
    new_table,
    repeat,
    store,
    to_blocks,
)
from evaluators.checks import check_count
from evaluators.connectivity.graph import Graph, check_design
from evaluators.connectivity.sampling.monte_carlo import laid_out
from evaluators.connectivity.sampling.reach import Reach, cut_off
from evaluators.failures.events import count_flagged, effects_of
from evaluators.failures.model import Failures
from evaluators.failures.outcomes import MAX_TARGETS, Factor, factors_of, joint_law
from evaluators.jit import inner, kernel

MAX_LINKS = 32
"""The most links of a whole table. Its four billion states take seconds."""
MAX_DEPENDENT_LINKS = 24
"""The joint law of the links that fail together is held in memory."""

_LANE_LINKS = LANES.bit_length() - 1
_MAX_WORK = 4e9
"""Roughly nanoseconds, for a table cut short."""
_SLICE = 4096
"""Blocks between looks at Ctrl-C."""


class TableTooLargeError(ValueError):
    """The table has too many states. The message says what would fit."""


def truth_table(
    graph: Graph, failures: Failures, built: Flags, *, max_failures: int | None = None
) -> Estimate:
    """The unreliability, by going through every state or those with few failures.

    Parameters
    ----------
    graph
        The candidate links, the terminals and the hop limit.
    failures
        How the links fail.
    built
        One flag per link: 1 if the design has it.
    max_failures
        Count only the states with at most this many failures. A shock counts as one, and so does
        a link together with the failures that it causes. By default every state counts.

    Returns
    -------
    Estimate
        Exact for a whole table. The interval of a partial one is certain: its width is the
        probability of the states left out.

    Raises
    ------
    ValueError
        If an argument is out of range or the arrays do not fit each other.
        Also if the table is too large; the message then gives the `max_failures` that fits.
    """
    graph, failures, built = check_design(graph, failures, built)
    if max_failures is not None:
        max_failures = check_count("max_failures", max_failures, 0)
    reach = laid_out(graph, built)
    if reach is None:
        return Estimate(1.0)
    factors = factors_of(failures, _targets(failures, built))
    if factors is None:
        raise TableTooLargeError(
            f"A link causes more than {MAX_TARGETS} others to fail, which is too many for a "
            "truth table. Use importance sampling."
        )
    links = sorted({link for factor in factors for link in factor.sets[-1]})
    dependent = {link for f in factors if len(f.sets[-1]) > 1 for link in f.sets[-1]}
    whole = max_failures is None or max_failures >= len(factors)
    if whole and len(links) <= MAX_LINKS and len(dependent) <= MAX_DEPENDENT_LINKS:
        links.sort(key=lambda link: link not in dependent)
        return Estimate(_whole_table(reach, factors, links, len(dependent), len(built)))
    depth = len(factors) if max_failures is None else min(max_failures, len(factors))
    fits = _deepest(graph, factors, int(built.sum()))
    if depth > fits:
        raise TableTooLargeError(
            f"The truth table of {len(links)} links that can fail is too large. "
            f"Set max_failures to {fits} or less, or use importance sampling."
        )
    return _partial_table(reach, factors, depth, len(built))


def _targets(failures: Failures, built: Flags) -> list[list[int]]:
    """The built links that each link's failure, each shock and each cause brings down."""
    effects = effects_of(failures)
    acts = count_flagged(effects.needs, built) == np.diff(effects.needs.start)
    hits = [links if met else [] for links, met in zip(unpack(effects.hits), acts, strict=True)]
    own = [[link] for link in range(len(built))]
    return [[link for link in links if built[link]] for links in own + hits]


def _whole_table(
    reach: Reach, factors: list[Factor], links: list[int], dependent: int, rows: int
) -> float:
    """A state's probability is the product of one entry from each of two smaller tables."""
    split = min(len(links), max(dependent, _LANE_LINKS, len(links) // 2))
    low, high = (
        joint_law([f for f in factors if f.sets[-1] <= set(part)], part)
        for part in (links[:split], links[split:])
    )
    low = np.pad(low, (0, -len(low) % LANES)).reshape(-1, LANES)
    down, inside = new_table(rows + 1), links[:_LANE_LINKS]
    down[inside] = to_blocks(np.arange(LANES)[:, None] >> np.arange(len(inside)) & 1 != 0)[0]
    outside, blocks = np.array(links[_LANE_LINKS:], np.int32), len(low) * len(high)
    lanes = np.zeros(LANES, np.int32)
    parts = (
        _sum_blocks(reach, down, outside, low, high, first, min(first + _SLICE, blocks), lanes)
        for first in range(0, blocks, _SLICE)
    )
    return min(math.fsum(parts), 1.0)


@kernel
def _sum_blocks(
    reach: Reach,
    down: Bits,
    outside: Indices,
    low: Floats,
    high: Floats,
    first: int,
    stop: int,
    lanes: Indices,
) -> float:
    total = 0.0
    for block in range(first, stop):
        for bit in range(len(outside)):
            store(down, outside[bit], repeat(ALL if block >> bit & 1 else NONE))
        total += high[block // len(low)] * _failed_weight(reach, down, low[block % len(low)], lanes)
    return total


@inner
def _failed_weight(reach: Reach, down: Bits, weight: Floats, lanes: Indices) -> float:
    """The last row of `down` is scratch."""
    store(down, len(down) - 1, cut_off(reach, down))
    total = 0.0
    for i in range(list_lanes(down, len(down) - 1, lanes)):
        total += weight[lanes[i]]
    return total


def _deepest(graph: Graph, factors: Sequence[Factor], links: int) -> int:
    """The most failures at once that can be gone through in some seconds."""
    sweeps = (np.count_nonzero(graph.terminal) - 1) * 2 if graph.max_hops else 1
    allowed = _MAX_WORK / (30 + sweeps * links / 50)
    states = np.zeros(min(len(factors), 64) + 1)
    states[0] = 1
    for factor in factors:
        states[1:] += len(factor.sets) * states[:-1]
    return int(np.searchsorted(np.cumsum(states), allowed)) - 1


def _partial_table(reach: Reach, factors: list[Factor], depth: int, rows: int) -> Estimate:
    # A certain failure is part of every state, and is not counted as one.
    always = sorted({link for f in factors if not f.quiet for link in f.sets[0]})
    factors = [
        f if f.quiet else Factor(max(f.chances[0], 1e-200), f.chances[1:], f.sets[1:])
        for f in factors
        if f.quiet or len(f.sets) > 1
    ]
    counts = np.zeros(depth + 2)  # the law of the number of failures; the last is "more"
    counts[0] = 1
    for factor in factors:
        moved = counts[:-1] * factor.chances.sum()
        counts[:-1] *= factor.quiet
        counts[1:] += moved
    odds = np.array([math.log(max(c, 5e-324) / f.quiet) for f in factors for c in f.chances])
    sizes = [len(factor.sets) for factor in factors]
    after = np.repeat(np.cumsum(sizes), sizes).astype(np.int32)
    sets = pack([sorted(links) for factor in factors for links in factor.sets])
    blank = new_table(rows + 1)
    blank[always] = ALL
    chosen = np.full(depth + 1, -1, np.int32)
    logs = np.full(depth + 1, math.fsum(math.log(factor.quiet) for factor in factors))
    scratch = new_table(rows + 1), np.zeros(LANES), np.zeros(LANES, np.int32)
    value, size, work = 0.0, 0, 1 + _SLICE * 50 // (rows + 50)
    while size >= 0:
        part, size = _sum_states(
            reach, blank, sets, odds, after, chosen, logs, size, work, *scratch
        )
        value += part
    value = min(value, 1.0)
    return Estimate(value, (value, min(value + float(counts[-1]), 1.0)) if counts[-1] else None)


@kernel
def _sum_states(
    reach: Reach,
    blank: Bits,
    sets: Lists,
    log_odds: Floats,
    after: Indices,
    chosen: Indices,
    logs: Floats,
    size: int,
    blocks: int,
    down: Bits,
    weight: Floats,
    lanes: Indices,
) -> tuple[float, int]:
    """Go on depth first from the state with outcomes `chosen[1 : size + 1]`; -1 is the end.

    `after[o]` is the first outcome of the next factor, and `logs[k]` the logarithm of the
    probability of the first k outcomes alone.
    """
    total = 0.0
    while blocks > 0 and size >= 0:
        blocks -= 1
        for row in range(len(down)):
            store(down, row, load(blank, row))
        for lane in range(LANES):
            weight[lane] = math.exp(logs[size]) if size >= 0 else 0.0
            if size < 0:
                continue
            for k in range(1, size + 1):
                for i in range(sets.start[chosen[k]], sets.start[chosen[k] + 1]):
                    mark(down, sets.items[i], lane)
            outcome = np.int64(after[chosen[size]]) if size else 0
            while size >= 0 and (size == len(chosen) - 1 or outcome == len(after)):
                outcome = chosen[size] + 1
                size -= 1
            if size >= 0:
                size += 1
                chosen[size] = outcome
                logs[size] = logs[size - 1] + log_odds[outcome]
        total += _failed_weight(reach, down, weight, lanes)
    return total, size
