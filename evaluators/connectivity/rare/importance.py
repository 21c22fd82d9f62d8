"""Unreliability when outages are too rare for plain sampling to see."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from evaluators.arrays import Z95, Estimate, Flags, wilson
from evaluators.bitslice import ALL, LANES
from evaluators.checks import check_amount, check_count
from evaluators.connectivity.graph import Graph, check_design
from evaluators.connectivity.rare.ceiling import ceiling
from evaluators.connectivity.rare.effort import DEFAULT_WORK, Effort
from evaluators.connectivity.rare.likely_cuts import Cuts, find_cuts, survey_cuts
from evaluators.connectivity.rare.mixture import PLAIN, Mixture
from evaluators.connectivity.rare.scenario_block import ScenarioBlock, near_links
from evaluators.connectivity.rare.splitting import splitting
from evaluators.connectivity.sampling.monte_carlo import block_work, laid_out, monte_carlo
from evaluators.failures.events import new_events
from evaluators.failures.model import Failures

_COMMON = 0.05
"""From this unreliability on, plain sampling does as well."""
_PRECISE = 1e-3
"""Unless told how many samples to take, stop at this relative half-width."""
_ENOUGH_HITS = 30
"""The effective number of outages from which a mean is taken as normal, by the usual rule."""
_PILOT_BLOCKS = 32
"""The blocks drawn to see whether the tilt reaches the unlisted cuts. Chosen by judgement, not
measured."""
_TESTS_TO_LIST = 300
"""About how many tests of a block it takes to list cuts. Chosen by judgement, not measured."""
_GUESSABLE = 1
"""With more missing than listed, the guess at what is missing is no guide."""


def importance_sampling(
    graph: Graph,
    failures: Failures,
    built: Flags,
    *,
    samples: int | None = None,
    seconds: float | None = None,
    seed: int = 1,
) -> Estimate:
    """Estimate the unreliability without bias, however rare the outages.

    Parameters
    ----------
    graph
        The candidate links, the terminals and the hop limit.
    failures
        How the links fail.
    built
        One flag per link: 1 if the design has it.
    samples
        Stop after this many scenarios.
    seconds
        Stop after about this long, not counting compilation. With neither limit, it does a fixed
        amount of work, about a second's worth.
    seed
        A whole number of 0 or more. Without `seconds`, it fixes the answer.

    Returns
    -------
    Estimate
        The value and a 95% interval, or exactly 0 or 1 where that is certain. An interval that
        reaches far above the value means that likely cuts may have been missed.

    Raises
    ------
    ValueError
        If an argument is out of range or the arrays do not fit each other.
    """
    graph, failures, built = check_design(graph, failures, built)
    samples, seconds, seed = check_limits(samples, seconds, seed)
    with open_block(graph, failures, built, seconds, seed) as scenarios:
        if scenarios is None:
            return Estimate(1.0)
        if (known := certain_value(scenarios)) is not None:
            return Estimate(known)
        plain = pilot(scenarios)
        if plain.value < _COMMON:
            return _rare(scenarios, samples, plain)
        if samples is None:
            samples = math.ceil((Z95 / _PRECISE) ** 2 * max(1 / plain.value - 1, 0.1))
            if seconds is None:
                blocks = DEFAULT_WORK // block_work(scenarios.reach, scenarios.events, blocks=2)
                samples = min(samples, LANES * max(16, int(blocks)))
        left = None if seconds is None else max(0, seconds - scenarios.effort.elapsed())
    return monte_carlo(graph, failures, built, samples=samples, seed=seed, seconds=left)


def check_limits(
    samples: int | None, seconds: float | None, seed: int
) -> tuple[int | None, float | None, int]:
    """Return a sampler's limits and seed, or raise a `ValueError`. Endless time is no limit."""
    return (
        None if samples is None else check_count("samples", samples, 1),
        None if seconds is None or check_amount("seconds", seconds) == math.inf else float(seconds),
        check_count("seed", seed, 0),
    )


@contextmanager
def open_block(
    graph: Graph,
    failures: Failures,
    built: Flags,
    seconds: float | None,
    seed: int,
) -> Iterator[ScenarioBlock | None]:
    """Set a design up; None if it fails with every link up."""
    near = near_links(graph, built)
    reach = laid_out(graph, near)
    if reach is None:
        yield None
        return
    with Effort(reach, seconds) as effort:
        rng = np.random.default_rng([seed, 3])
        yield ScenarioBlock(graph, reach, new_events(failures, near, committed=built), effort, rng)


def certain_value(scenarios: ScenarioBlock) -> float | None:
    """0 if the design survives every event at once, 1 if the certain events bring it down."""
    chance, struck = scenarios.events.chance, scenarios.events.struck
    struck[chance > 0, 0] = ALL
    struck[chance >= 1, 1] = ALL
    scenarios.test(timed=False)
    if not scenarios.failed[0, 0]:
        return 0.0
    return 1.0 if scenarios.failed[0, 1] else None


def pilot(scenarios: ScenarioBlock) -> Estimate:
    """One block of plain sampling."""
    scenarios.draw(scenarios.events.chance)
    return wilson(scenarios.test(timed=True), LANES)


def outages_are_common(scenarios: ScenarioBlock) -> bool:
    """Whether plain sampling will do."""
    return pilot(scenarios).value >= _COMMON


def cuts_for(scenarios: ScenarioBlock) -> Cuts:
    """The likely cuts. If the hop limit makes them too slow to find, those that hold without it."""
    affordable = scenarios.effort.affords(_TESTS_TO_LIST * scenarios.test_work, stretch=3)
    if scenarios.reach.max_hops and not affordable:
        graph, built = (
            scenarios.graph._replace(max_hops=0),
            np.zeros(len(scenarios.events.down), np.uint8),
        )
        built[scenarios.events.links] = 1
        if (reach := laid_out(graph, built)) is not None:
            with scenarios.effort.part(reach, 0.5) as effort:
                relaxed = ScenarioBlock(graph, reach, scenarios.events, effort, scenarios.rng)
                if certain_value(relaxed) is None:
                    return find_cuts(relaxed)._replace(missing=math.inf)
    return find_cuts(scenarios)


class _Sums:
    """Running moments of the weights: of all, and of those that no listed cut explains."""

    def __init__(self, mixture: Mixture) -> None:
        self.mixture, self.count, self.strays = mixture, 0, 0
        self.all, self.unlisted = np.zeros(2), np.zeros(2)

    def draw(self, wanted: float = LANES) -> None:
        weights, unlisted = self.mixture.draw()
        if wanted < LANES:
            weights, unlisted = weights[: int(wanted)], unlisted[: int(wanted)]
        self.count += len(weights)
        self.strays += int(unlisted.sum())
        for sums, part in ((self.all, weights), (self.unlisted, weights[unlisted])):
            sums += part.sum(), (part * part).sum()

    def mean(self) -> float:
        return float(self.all[0] / self.count)

    def half_width(self) -> float:
        variance = max(self.all[1] / self.count - self.mean() ** 2, 0)
        return Z95 * math.sqrt(variance / self.count)

    def unlisted_hits(self) -> float:
        """The effective number of outages that no listed cut explains."""
        return float(self.unlisted[0] ** 2 / self.unlisted[1]) if self.unlisted[1] else 0.0


def _needs_splitting(mixture: Mixture) -> bool:
    """Whether most cuts are unlisted, and the tilted part of the mixture misses them too."""
    cuts = mixture.cuts
    if not (_GUESSABLE < cuts.missing < math.inf and 0 < cuts.power < 1):
        return False
    test, blocks = _Sums(mixture), 0 if cuts.countless else _PILOT_BLOCKS
    while test.count < blocks * LANES and mixture.scenarios.effort.within(0.55, stretch=8):
        test.draw()
    return test.unlisted_hits() < _ENOUGH_HITS / 3


def _rare(scenarios: ScenarioBlock, samples: int | None, plain: Estimate) -> Estimate:
    mixture = Mixture(scenarios, survey_cuts(scenarios) or cuts_for(scenarios))
    if _needs_splitting(mixture) and (found := splitting(scenarios, mixture.cuts.power)):
        return found
    most = ceiling(scenarios) if mixture.cuts.missing > _GUESSABLE else 1.0
    sums, wanted = _Sums(mixture), samples or math.inf
    sums.draw(wanted)
    stretch = math.inf if samples else 1 + scenarios.effort.used()
    while sums.count < wanted and scenarios.effort.within(1, stretch=stretch):
        sums.draw(wanted - sums.count)
        if not samples and sums.half_width() < _PRECISE * sums.mean():
            break
    return _estimate(sums, plain, most)


def _estimate(sums: _Sums, plain: Estimate, most: float) -> Estimate:
    """The normal interval, widened for what the sample cannot have seen, which is under `most`."""
    cuts, mean, half = sums.mixture.cuts, sums.mean(), sums.half_width()
    total, unit = math.exp(cuts.log_total), sums.mixture.unit
    slack = 3 * total / sums.mixture.forced / sums.count  # the rule of three, should no weight vary
    low, high = (mean - half) * unit - slack, (mean + half) * unit + slack
    if sums.unlisted_hits() < _ENOUGH_HITS:
        # The plain part of the mixture bounds what no listed cut explains, however loosely.
        seen = max(1, int(PLAIN * sums.count))
        among_plain = wilson(min(sums.strays, seen), seen)
        most = min(most, *(bound.interval[1] for bound in (plain, among_plain) if bound.interval))
        high += cuts.missing * total if cuts.missing <= _GUESSABLE else most
    interval = min(max(low, 0.0), 1.0), min(max(high, 1e-300), 1.0)
    return Estimate(min(mean * unit, 1.0), interval, sums.count)
