"""Builders of the fixed samples that `fixed_sample.sampled_unreliability` reads."""

import math

import numpy as np

from evaluators.arrays import Flags, Floats
from evaluators.bitslice import LANES, ONE, Bits, new_table, to_blocks
from evaluators.checks import check_amount, check_count, check_flags
from evaluators.connectivity.graph import Graph, check_graph
from evaluators.connectivity.sampling.fixed_sample import Sample, Tilt
from evaluators.connectivity.sampling.reach import new_reach
from evaluators.failures.draws import seed_key
from evaluators.failures.events import Effects, new_events
from evaluators.failures.model import Failures, check_failures
from evaluators.failures.scenarios import Scenarios, check_scenarios, draw_rows
from evaluators.failures.tilting import largest_power, raise_chances

_TILTED_STREAM = 2
_STEP = math.log(2) / 4
"""Odds are raised in whole steps, so that a scenario's weight is one look-up."""
_LEVELS = 4000
"""The most steps of tilt in a scenario. Beyond them its weight is below 1e-300."""
_UNKNOWN = 2


def fixed_sample(graph: Graph, scenarios: Scenarios) -> Sample:
    """Lay scenarios out for `sampled_unreliability`.

    Parameters
    ----------
    graph
        The candidate links, the terminals and the hop limit.
    scenarios
        From `draw_scenarios` or `all_scenarios`, for the same links.

    Returns
    -------
    Sample
        On it, a design's value is exactly the weight of the scenarios in which it fails.

    Raises
    ------
    ValueError
        If an argument is out of range or the arrays do not fit each other.
    """
    graph = check_graph(graph)
    scenarios = check_scenarios(scenarios, len(graph.ends))
    # Crowded scenarios first: they fail most often, so a limit is passed sooner.
    order = np.argsort(-scenarios.down.sum(axis=1), kind="stable")
    flags = np.hstack([scenarios.down, scenarios.struck])[order]
    struck = to_blocks(np.pad(flags, ((1, 0), (0, 0))))
    weight = np.zeros(len(struck) * LANES)
    weight[1 : 1 + len(order)] = scenarios.weight[order]
    effects = Effects(scenarios.hits, scenarios.needs, np.zeros(0, np.int32))
    none = np.zeros(0)
    return _sample(graph, effects, struck, weight, _tilt(none, none, none, blocks=0))


def tilted_sample(
    graph: Graph,
    failures: Failures,
    typical: Flags,
    *,
    samples: int = 4096,
    seed: int = 1,
    cut_size: float = 3,
) -> Sample:
    """Draw a sample for `sampled_unreliability` in which rare failures are made common.

    Parameters
    ----------
    graph
        The candidate links, the terminals and the hop limit.
    failures
        How the links fail.
    typical
        One flag per link: a design of about the size of those that will be scored.
    samples
        How many scenarios to draw, rounded up to a multiple of 1,024.
    seed
        A whole number of 0 or more.
    cut_size
        How many failures at once it typically takes to bring a design down.

    Returns
    -------
    Sample
        Its weights undo the tilt, so a design's value on it estimates the true unreliability.

    Raises
    ------
    ValueError
        If an argument is out of range or the arrays do not fit each other.
    """
    graph = check_graph(graph)
    links, blocks = len(graph.ends), -(-check_count("samples", samples, 1) // LANES)
    failures, typical = check_failures(failures, links), check_flags("typical", typical, links)
    seed, cut_size = check_count("seed", seed, 0), check_amount("cut_size", cut_size, finite=True)
    events = new_events(failures, np.ones(links, np.uint8))
    tilted = links + len(failures.shocks.chance)
    usual = new_events(failures, typical).chance[:tilted]
    # With Poisson counts, this mean gives such cuts their least variance.
    wanted = cut_size / 2 + math.hypot(cut_size / 2, usual.sum())
    wanted = min(wanted, np.count_nonzero(usual) / 2)
    power = largest_power(lambda power: raise_chances(usual, power).sum() >= wanted)
    true = events.chance[:tilted]
    steps = np.zeros(tilted)
    free = (true > 0) & (true < 1)
    steps[free] = np.round(
        (_log_odds(raise_chances(true[free], power)) - _log_odds(true[free])) / _STEP
    )
    chance = events.chance.copy()
    chance[:tilted] = true / (true + (1 - true) * np.exp(-_STEP * steps))
    struck = new_table(blocks, len(chance))
    for block in range(blocks):
        struck[block] = draw_rows(events, chance, seed_key(seed, _TILTED_STREAM), block)
    struck[0, :, 0] &= ~ONE
    weight = np.full(blocks * LANES, 1 / (blocks * LANES - 1))
    weight[0] = 0
    tilt = _tilt(failures.link, true, steps, blocks=blocks)
    return _sample(graph, events.effects, struck, weight, tilt)


def _log_odds(chance: Floats) -> Floats:
    return np.log(chance) - np.log1p(-chance)


def _tilt(link: Floats, true: Floats, steps: Floats, *, blocks: int) -> Tilt:
    return Tilt(
        link=link.copy(),
        steps=steps.astype(np.int32),
        shrink=np.exp(-_STEP * np.arange(_LEVELS if blocks else 0)),
        quiet=1 + true * np.expm1(_STEP * steps),
        matters=np.zeros(len(steps), np.uint8),
        counted=np.zeros(len(steps), np.uint8),
        level=np.zeros((blocks, LANES), np.int32),
    )


def _sample(graph: Graph, effects: Effects, struck: Bits, weight: Floats, tilt: Tilt) -> Sample:
    links = len(graph.ends)
    down = new_table(len(struck), links)
    down[:] = struck[:, :links]
    return Sample(
        reach=new_reach(graph),
        effects=effects,
        struck=struck,
        weight=weight.reshape(-1, LANES),
        tilt=tilt,
        acting=np.full(struck.shape[1] - links, _UNKNOWN, np.uint8),
        down=down,
        row=new_table(1),
        lanes=np.zeros(LANES, np.int32),
    )
