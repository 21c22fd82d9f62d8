"""A fixed sample of failures that suits every design."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.arrays import Floats, Lists, pack, unpack
from evaluators.bitslice import LANES, Bits, new_table, to_flags
from evaluators.checks import (
    check_amount,
    check_array,
    check_count,
    check_flags,
    check_kind,
    check_link_lists,
    check_probabilities,
)
from evaluators.failures.draws import seed_key, subkey
from evaluators.failures.events import (
    Effects,
    Events,
    bring_down,
    draw_events,
    effects_of,
    new_events,
)
from evaluators.failures.model import Failures, check_failures
from evaluators.failures.outcomes import factors_of, joint_law
from evaluators.jit import kernel

Table = NDArray[np.bool_]

_SCENARIOS = 1
"""A stream apart from Monte Carlo's, so that scoring with the same seed uses fresh samples."""


class Scenarios(NamedTuple):
    """Distinct scenarios with their weights, which add up to 1.

    Shocks and causes that depend on the design are kept apart: effect `g` brings the links
    `hits[g]` down in scenario `s` if `struck[s, g]` and all the links `needs[g]` are built.
    """

    weight: Floats
    down: Table
    """Shape (scenarios, links): down whatever is built."""
    struck: Table
    hits: Lists
    needs: Lists


def draw_scenarios(failures: Failures, *, samples: int, seed: int) -> Scenarios:
    """Draw a plain sample of scenarios that suits every design, and merge the equal ones.

    Parameters
    ----------
    failures
        How the links fail.
    samples
        How many scenarios to draw.
    seed
        A whole number of 0 or more. `monte_carlo` draws other scenarios from the same seed.

    Returns
    -------
    Scenarios
        Each weight is a count over `samples`.

    Raises
    ------
    ValueError
        If an argument is out of range or the arrays do not fit each other.
    """
    failures = check_failures(failures)
    samples, seed = check_count("samples", samples, 1), check_count("seed", seed, 0)
    links = len(failures.link)
    events = new_events(failures, np.ones(links, np.uint8))
    columns, hits, needs = _columns(events.effects, links)
    packed = []
    for block in range(-(-samples // LANES)):
        rows = draw_rows(events, events.chance, seed_key(seed, _SCENARIOS), block)
        table = new_table(links + len(hits))
        table[:links] = rows[:links]
        for row, targets in zip(rows[links:], columns, strict=True):
            table[targets] |= row
        packed.append(np.packbits(to_flags(table), axis=1))
    distinct, counts = np.unique(np.concatenate(packed)[:samples], axis=0, return_counts=True)
    flags = np.unpackbits(distinct, axis=1, count=links + len(hits)).view(np.bool_)
    return _split(counts / samples, flags, hits, needs)


def all_scenarios(failures: Failures, *, limit: int = 1 << 16) -> Scenarios | None:
    """List every scenario that can happen, with its probability as its weight.

    Parameters
    ----------
    failures
        How the links fail.
    limit
        The most scenarios to list.

    Returns
    -------
    Scenarios or None
        None if there may be more than `limit`, or one link has more than twelve causes.

    Raises
    ------
    ValueError
        If an argument is out of range or the arrays do not fit each other.
    """
    failures = check_failures(failures)
    links = len(failures.link)
    columns, hits, needs = _columns(effects_of(failures), links)
    width = links + len(hits)
    if 1 << width > check_amount("limit", limit):
        return None
    factors = factors_of(failures, [[link] for link in range(links)] + columns)
    if factors is None:
        return None
    law = joint_law(factors, range(width))
    states = np.flatnonzero(law)
    return _split(law[states], (states[:, None] >> np.arange(width) & 1) != 0, hits, needs)


def check_scenarios(scenarios: Scenarios, links: int) -> Scenarios:
    """Return sound scenarios of so many links in the kernels' form, or raise a `ValueError`."""
    check_kind("scenarios", scenarios, Scenarios, "a result of `draw_scenarios` or `all_scenarios`")
    weight = check_probabilities("scenarios.weight", scenarios.weight)
    if weight.sum() > 1 + 1e-6:
        raise ValueError(f"The weights add up to {weight.sum():g}; divide them by their sum.")
    down, struck = (
        _check_table(f"scenarios.{name}", getattr(scenarios, name), len(weight))
        for name in ("down", "struck")
    )
    if down.shape[1] != links:
        raise ValueError(
            f"The scenarios have {down.shape[1]} links and the graph has {links}; draw them from "
            "the failures of this graph."
        )
    hits = check_link_lists("scenarios.hits", scenarios.hits, struck.shape[1], links)
    needs = check_link_lists("scenarios.needs", scenarios.needs, struck.shape[1], links)
    return Scenarios(weight, down, struck, hits, needs)


def _check_table(name: str, value: Table, rows: int) -> Table:
    table = check_array(name, value, rows, ndim=2)
    if table.dtype == np.bool_:
        return table
    return check_flags(f"{name}.flat", table.ravel()).reshape(table.shape).view(np.bool_)


def draw_rows(events: Events, chance: Floats, key: np.uint64, block: int) -> Bits:
    """One block: a row for each link's own failure, then one for each effect that fires."""
    _draw_block(events, chance, key, block)
    return np.concatenate([events.struck[: len(events.down)], events.fired])


@kernel
def _draw_block(events: Events, chance: Floats, key: np.uint64, block: int) -> None:
    draw_events(events, chance, events.struck, subkey(key, block))
    bring_down(events, subkey(key, block), True)


def _columns(
    effects: Effects, links: int
) -> tuple[list[list[int]], list[list[int]], list[list[int]]]:
    """The columns that each effect sets, and the hits and needs of those with their own column."""
    columns, hits, needs = [], [], []
    for targets, wanted in zip(unpack(effects.hits), unpack(effects.needs), strict=True):
        if wanted:
            hits.append(targets)
            needs.append(wanted)
        columns.append([links + len(hits) - 1] if wanted else targets)
    return columns, hits, needs


def _split(
    weight: Floats, flags: Table, hits: list[list[int]], needs: list[list[int]]
) -> Scenarios:
    links = flags.shape[1] - len(hits)
    down, struck = flags[:, :links].copy(), flags[:, links:].copy()
    return Scenarios(weight, down, struck, pack(hits), pack(needs))
