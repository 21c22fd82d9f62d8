"""How much each link's failure matters, by sampling."""

import math

import numpy as np

from evaluators.arrays import Flags, Floats
from evaluators.bitslice import LANES, ONE, to_flags
from evaluators.connectivity.graph import Graph, check_design
from evaluators.connectivity.rare.importance import (
    check_limits,
    cuts_for,
    open_block,
    outages_are_common,
)
from evaluators.connectivity.rare.mixture import Mixture
from evaluators.connectivity.rare.scenario_block import ScenarioBlock
from evaluators.failures.model import Failures


def sampled_criticality(
    graph: Graph,
    failures: Failures,
    built: Flags,
    *,
    samples: int | None = None,
    seconds: float | None = None,
    seed: int = 1,
) -> Floats:
    """For each link, estimate the unreliability that would go if it were never down.

    That is the probability of an outage that would not happen without this link's failure, or
    the failures that it causes.

    Parameters
    ----------
    graph
        The candidate links, the terminals and the hop limit.
    failures
        How the links fail.
    built
        One flag per link: 1 if the design has it.
    samples
        Stop after this many scenarios, rounded up to a multiple of 1,024.
    seconds
        Stop after about this long, not counting compilation. With neither limit, it does a fixed
        amount of work, about a second's worth.
    seed
        A whole number of 0 or more. Without `seconds`, it fixes the answer.

    Returns
    -------
    numpy.ndarray
        One probability per link, with no interval; 0 for a link that is not built.

    Raises
    ------
    ValueError
        If an argument is out of range or the arrays do not fit each other.
    """
    graph, failures, built = check_design(graph, failures, built)
    samples, seconds, seed = check_limits(samples, seconds, seed)
    totals, count = np.zeros(len(graph.ends)), 0
    with open_block(graph, failures, built, seconds, seed) as scenarios:
        if scenarios is None:
            return totals
        scenarios.draw(np.ceil(scenarios.events.chance))
        if not scenarios.test(timed=False):
            return totals
        mixture = None
        if not outages_are_common(scenarios):
            mixture = Mixture(scenarios, cuts_for(scenarios), flatten=0.5)
        stretch = math.inf if samples else 1 + scenarios.effort.used()
        while not count or (
            count < (samples or 1e6) and scenarios.effort.within(1, stretch=stretch)
        ):
            if mixture:
                weights = mixture.draw()[0] * mixture.unit
            else:
                scenarios.draw(scenarios.events.chance)
                scenarios.test(timed=True)
                weights = np.ones(LANES)
            totals += _credit(scenarios, weights)
            count += LANES
    return totals / count


def _credit(scenarios: ScenarioBlock, weights: Floats) -> Floats:
    """Repair the first link that is down in every failed scenario at once, then the second..."""
    down, struck = scenarios.events.down, scenarios.events.struck
    has_causes = np.any(scenarios.events.effects.driver[scenarios.events.acting] < len(down))
    start, links = scenarios.by_lane(down, scenarios.events.links)
    counts, credit = np.diff(start), np.zeros(len(down))
    for turn in range(counts.max()):
        lanes = np.flatnonzero(counts > turn)
        repaired = links[start[lanes] + turn]
        words, bits = (repaired, lanes >> 6), ONE << (lanes & 63).astype(np.uint64)
        own = struck[words] & bits
        if has_causes:  # a link that does not fail causes nothing either
            np.bitwise_xor.at(struck, words, own)
            scenarios.bring_down_again()
            np.bitwise_xor.at(struck, words, own)
        np.bitwise_and.at(down, words, ~bits)
        mended = ~to_flags(scenarios.test_links())[lanes, 0]
        np.bitwise_or.at(down, words, bits)
        credit += np.bincount(repaired, weights[lanes] * mended, len(down))
        scenarios.effort.add(10_000 + 50 * len(lanes))
    return credit
