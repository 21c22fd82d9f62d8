"""Plain Monte Carlo, a block of scenarios at a time.

Each link has one bit per scenario, so that one pass over the network tests a whole block. The
estimate is the share of scenarios that fail.
"""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from itertools import count
from threading import Event
from typing import Any

import numpy as np

from evaluators.arrays import Estimate, Flags, wilson
from evaluators.bitslice import LANES, Bits, any_lane, count_lanes, load, new_table
from evaluators.checks import check_amount, check_count
from evaluators.connectivity.graph import Graph, check_design
from evaluators.connectivity.sampling.elimination import FIRST_LINK
from evaluators.connectivity.sampling.planning import plan_elimination
from evaluators.connectivity.sampling.reach import (
    WORK,
    Reach,
    cut_off,
    cut_off_by_plan,
    lay_out,
    new_reach,
)
from evaluators.failures.draws import DENSE, seed_key, subkey
from evaluators.failures.events import Events, bring_down, draw_events, new_events
from evaluators.failures.model import Failures
from evaluators.jit import lean_kernel

_SLICE_WORK = 4_000_000
"""Rows handled between looks at the clock and at Ctrl-C: about 10 ms."""


def monte_carlo(
    graph: Graph,
    failures: Failures,
    built: Flags,
    *,
    samples: int = 1_000_000,
    seed: int = 1,
    threads: int = 1,
    seconds: float | None = None,
) -> Estimate:
    """Estimate the unreliability as the share of random scenarios in which the design fails.

    Parameters
    ----------
    graph
        The candidate links, the terminals and the hop limit.
    failures
        How the links fail.
    built
        One flag per link: 1 if the design has it.
    samples
        How many scenarios to draw.
    seed
        A whole number of 0 or more. One seed gives every design the same scenarios.
    threads
        How many threads share the work. The answer does not depend on it.
    seconds
        Stop after about this long, even if fewer scenarios have been drawn.

    Returns
    -------
    Estimate
        The share, Wilson's 95% interval and the number of scenarios seen. A design that fails
        with every link up gets exactly 1.

    Raises
    ------
    ValueError
        If an argument is out of range or the arrays do not fit each other.
    """
    graph, failures, built = check_design(graph, failures, built)
    samples, threads = check_count("samples", samples, 1), check_count("threads", threads, 1)
    seed = check_count("seed", seed, 0)
    seconds = None if seconds is None else check_amount("seconds", seconds)
    reach = laid_out(graph, built)
    if reach is None:
        return Estimate(1.0)
    events, key = new_events(failures, built), seed_key(seed)
    head = min(samples, LANES)
    outages = _count_between(reach, events, key, 0, head)
    step = LANES * max(1, _SLICE_WORK // block_work(reach, events, blocks=1))
    deadline = math.inf if seconds is None else time.perf_counter() + seconds
    slices, stop = count(head, step), Event()

    def work(reach: Reach, events: Events) -> tuple[int, int]:
        outages = seen = 0
        while not stop.is_set() and time.perf_counter() < deadline:
            if (first := next(slices)) >= samples:
                break
            last = min(first + step, samples)
            outages += _count_between(reach, events, key, first, last)
            seen += last - first
        return outages, seen

    helpers = min(threads - 1, samples // step)
    if not helpers:
        more, seen = work(reach, events)
        return wilson(outages + more, head + seen)
    with ThreadPoolExecutor(helpers) as pool:
        try:
            others = [
                pool.submit(work, *own)
                for own in [(_twin(reach), _twin(events)) for _ in range(helpers)]
            ]
            parts = [(outages, head), work(reach, events), *(other.result() for other in others)]
        finally:
            stop.set()
    return wilson(sum(part[0] for part in parts), sum(part[1] for part in parts))


def _twin(part: Any) -> Any:
    """A copy for another thread, with its tables aligned again."""
    if isinstance(part, tuple):
        return type(part)(*map(_twin, part))
    if isinstance(part, np.ndarray) and part.dtype == np.uint64:
        table = new_table(len(part))
        table[:] = part
        return table
    return copy(part)


def laid_out(graph: Graph, built: Flags) -> Reach | None:
    """Room to test one design, or None if it fails even with every link up."""
    intact = new_table(len(built))
    if 0 < graph.max_hops < len(graph.terminal) - 1:
        reach = new_reach(graph)
    else:
        plan, rest, built = plan_elimination(graph, built)
        reach = new_reach(rest, plan)
    return reach if _lay_out(reach, built, intact) else None


def block_work(reach: Reach, events: Events, *, blocks: int) -> int:
    """The rows handled per block so far. Unlike a clock, it is the same in every run."""
    drawing = 6 * len(events.live) + int(LANES * np.minimum(events.chance, DENSE).sum())
    return 100 + drawing + len(events.effects.hits.items) + int(reach.sizes[WORK]) // blocks


@lean_kernel
def count_outages(reach: Reach, tables: Bits) -> int:
    """In how many scenarios the design laid out fails, given blocks of links' `down` rows."""
    outages = 0
    for block in range(len(tables)):
        outages += count_lanes(cut_off(reach, tables[block]))
    return outages


@lean_kernel
def _lay_out(reach: Reach, built: Flags, intact: Bits) -> bool:
    return lay_out(reach, built) and not any_lane(cut_off(reach, intact))


def _count_between(reach: Reach, events: Events, key: np.uint64, first: int, last: int) -> int:
    bits = (2 << (last - 1) % LANES) - 1
    wanted = np.frombuffer(bytearray(bits.to_bytes(LANES // 8, "little")), np.uint64)[None]
    return _draw_and_count(reach, events, key, first // LANES, -(-last // LANES), wanted)


@lean_kernel
def _draw_and_count(
    reach: Reach, events: Events, key: np.uint64, first: int, stop: int, last_lanes: Bits
) -> int:
    # If each link's row is just its own event's, it is drawn where the plan wants it.
    is_plain = not len(events.acting) and len(events.live) == len(events.links)
    in_place = is_plain and len(reach.plan.steps) > 0
    outages, struck = 0, reach.plan.apart[FIRST_LINK:] if in_place else events.struck
    for block in range(first, stop):
        draw_events(events, events.chance, struck, subkey(key, block))
        if in_place:
            failed = cut_off_by_plan(reach)
        else:
            bring_down(events, subkey(key, block), True)
            failed = cut_off(reach, events.down)
        outages += count_lanes(failed & load(last_lanes, 0) if block == stop - 1 else failed)
    return outages
