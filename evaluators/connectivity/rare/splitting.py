"""Sequential Monte Carlo, for designs with far too many likely cuts to list.

Failed scenarios are drawn where failure is common. The chances are then lowered to the true ones
in steps; at each, the scenarios are weighted, resampled and moved by a Gibbs sweep that keeps
them failed. The product of the mean weights is unbiased (Del Moral, Doucet and Jasra, 2006).
"""

import math

import numpy as np

from evaluators.arrays import Estimate, Floats
from evaluators.bitslice import LANES, new_table, to_blocks, to_flags
from evaluators.connectivity.rare.scenario_block import ScenarioBlock

_GROUPS = 8
"""Independent populations in a block. Their spread gives the interval."""
_STEP_SPREAD = 0.7
"""The standard deviation of one step's log weights."""
_STRETCH = 15
"""How many times the usual work it may take, as no other method is left. Chosen by judgement, not
measured."""
_FORECAST = 0.5
"""The steps that are left, as a share of those of the present length. Steps grow longer."""


def splitting(scenarios: ScenarioBlock, power: float) -> Estimate | None:
    """Start from the chances to this `power`. None if the effort allows no whole run."""
    if not scenarios.effort.affords(
        10 * len(scenarios.events.live) * scenarios.test_work, stretch=_STRETCH
    ):
        return None
    powers = [power]
    # The first run chooses the steps. That biases it slightly, so it counts only if it is alone.
    if (first := _run(scenarios, powers)) is None:
        return None
    runs: list[Floats] = []
    while len(runs) < 2 or (scenarios.effort.within(1) and len(runs) < 200):
        if (logs := _run(scenarios, powers)) is None:
            break
        runs.append(logs)
    runs = runs or [first]
    return _mean(np.concatenate(runs), len(runs) * LANES)


def _run(scenarios: ScenarioBlock, powers: list[float]) -> Floats | None:
    """Each population's log estimate. `powers` is extended until it reaches 1."""
    chance, struck = scenarios.events.chance, scenarios.events.struck
    free = np.flatnonzero((chance > 0) & (chance < 1))
    logs, fresh = np.log(chance[free]), new_table(len(chance))
    scenarios.draw(chance ** powers[0])
    scenarios.test(timed=False)
    weights = np.where(to_flags(scenarios.failed)[:, 0], 0, -np.inf)
    estimates, level = np.zeros(_GROUPS), 0
    while powers[level] < 1:
        flags, power = to_flags(struck[free]), powers[level]
        if level + 1 == len(powers):
            slope = flags[weights == 0] @ (logs / -np.expm1(power * logs))
            powers.append(min(1, 2 * power, power + _STEP_SPREAD / (slope.std() + 1e-9)))
        level += 1
        quiet = np.log(np.expm1(powers[level] * logs) / np.expm1(power * logs))
        weights += flags @ ((powers[level] - power) * logs - quiet) + quiet.sum()
        means, survivors = _resample(weights.reshape(_GROUPS, -1), scenarios.rng)
        estimates += means
        struck[free] = to_blocks(flags[survivors])[0]
        scenarios.draw(chance ** powers[level], fresh)
        before = scenarios.effort.used()
        for event in scenarios.rng.permutation(free):
            struck[event] = 0
            scenarios.test(timed=False)
            struck[event] = fresh[event] | ~scenarios.failed[0]
            if not scenarios.effort.within(1, stretch=_STRETCH):
                return None
        # A run that cannot end in time leaves that time to the mixture.
        steps_left = _FORECAST * (1 - powers[level]) / (powers[level] - power)
        needed = steps_left * (scenarios.effort.used() - before)
        if not scenarios.effort.within(1, stretch=_STRETCH, after=needed):
            return None
        weights = np.zeros(LANES)
    scenarios.test(timed=True)
    with np.errstate(divide="ignore"):
        return estimates + np.log(to_flags(scenarios.failed).reshape(_GROUPS, -1).mean(axis=1))


def _resample(logs: Floats, rng: np.random.Generator) -> tuple[Floats, np.ndarray]:
    """Systematic resampling within each row. Returns the log mean weights and the survivors."""
    size = logs.shape[1]
    top = logs.max(axis=1)
    sums = np.cumsum(np.exp(logs - top[:, None]), axis=1)
    survivors = [
        size * group + np.searchsorted(row, (np.arange(size) + rng.random()) * row[-1] / size)
        for group, row in enumerate(sums)
    ]
    return top + np.log(sums[:, -1] / size), np.concatenate(survivors)


def _mean(logs: Floats, samples: int) -> Estimate | None:
    """Student's interval, on the logarithm of the mean because the estimates are skewed."""
    from scipy.special import stdtrit

    if not logs.max() > math.log(1e-300):
        return None
    values = np.exp(logs - logs.max())
    error = values.std(ddof=1) / values.mean() / math.sqrt(len(values))
    factor = math.exp(stdtrit(len(values) - 1, 0.975) * error)
    value = min(float(values.mean() * math.exp(logs.max())), 1.0)
    return Estimate(value, (value / factor, min(value * factor, 1.0)), samples)
