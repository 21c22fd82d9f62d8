"""How much each link's failure matters, by sampling."""

import math

import numpy as np

from evaluators.arrays import Flags, Floats
from evaluators.bitslice import LANES, ONE, to_flags
from evaluators.connectivity.graph import Graph
from evaluators.connectivity.rare.importance import cuts_for, open_trial, outages_are_common
from evaluators.connectivity.rare.mixture import Mixture
from evaluators.connectivity.rare.scenario_block import Trial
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
    """For each link, the unreliability that would go if it were never down.

    That is the probability of an outage that would not happen without this link's failure, or
    the failures that it causes. The limits are those of `importance_sampling`, with `samples`
    rounded up to whole blocks.
    """
    totals, count = np.zeros(len(graph.ends)), 0
    with open_trial(graph, failures, built, samples, seconds, seed) as trial:
        if trial is None:
            return totals
        trial.draw(np.ceil(trial.events.chance))
        if not trial.test(timed=False):
            return totals
        mixture = None
        if not outages_are_common(trial):
            mixture = Mixture(trial, cuts_for(trial), flatten=0.5)
        stretch = math.inf if samples else 1 + trial.effort.used()
        while not count or (count < (samples or 1e6) and trial.effort.within(1, stretch=stretch)):
            if mixture:
                weights = mixture.draw()[0] * mixture.unit
            else:
                trial.draw(trial.events.chance)
                trial.test(timed=True)
                weights = np.ones(LANES)
            totals += _credit(trial, weights)
            count += LANES
    return totals / count


def _credit(trial: Trial, weights: Floats) -> Floats:
    """Repair the first link that is down in every failed scenario at once, then the second..."""
    down, struck = trial.events.down, trial.events.struck
    has_causes = np.any(trial.events.effects.driver[trial.events.acting] < len(down))
    start, links = trial.by_lane(down, trial.events.links)
    counts, credit = np.diff(start), np.zeros(len(down))
    for turn in range(counts.max()):
        lanes = np.flatnonzero(counts > turn)
        repaired = links[start[lanes] + turn]
        words, bits = (repaired, lanes >> 6), ONE << (lanes & 63).astype(np.uint64)
        own = struck[words] & bits
        if has_causes:  # a link that does not fail causes nothing either
            np.bitwise_xor.at(struck, words, own)
            trial.bring_down_again()
            np.bitwise_xor.at(struck, words, own)
        np.bitwise_and.at(down, words, ~bits)
        mended = ~to_flags(trial.test_links())[lanes, 0]
        np.bitwise_or.at(down, words, bits)
        credit += np.bincount(repaired, weights[lanes] * mended, len(down))
        trial.effort.add(10_000 + 50 * len(lanes))
    return credit
