"""An upper limit on a rare outage's probability that needs no list of cuts.

More failures never mend an outage. For such an event, raising every chance to a power under 1
raises the event's probability to at least that power (Barlow and Proschan's inequality for
coherent systems). So plain sampling where outages can just be seen limits how common they really
are: a probability under 1e-4 at the power 1/2 means one under 1e-8.
"""

from evaluators.arrays import wilson
from evaluators.bitslice import LANES
from evaluators.connectivity.rare.scenario_block import ScenarioBlock
from evaluators.failures.tilting import largest_power

_SHARE = 0.1
"""Of the whole effort. The limit falls only slowly with more."""
_MOST_BLOCKS = 256
"""With more, the power that a single block chose would be too low to gain from them."""
_HALVINGS = 8
"""Blocks spent on choosing the power, which is then known to 3%."""
_FURTHER = 1.15
"""The factor on that power, at which outages are some ten times rarer than one a block."""


def ceiling(scenarios: ScenarioBlock) -> float:
    """The top of a 95% interval for the unreliability; 1 if the effort does not allow one."""
    effort, chance = scenarios.effort, scenarios.events.chance
    if not effort.affords(_HALVINGS * scenarios.test_work / _SHARE, stretch=1):
        return 1.0

    def outages(power: float) -> int:
        scenarios.draw(chance**power)
        return scenarios.test(timed=False)  # causes that all come in time can only add outages

    end = effort.used() + _SHARE
    power = min(1.0, _FURTHER * largest_power(lambda p: outages(p) > 0, halvings=_HALVINGS))
    seen, blocks = outages(power), 1
    while blocks < _MOST_BLOCKS and effort.within(end):
        seen, blocks = seen + outages(power), blocks + 1
    interval = wilson(seen, blocks * LANES).interval
    return float(interval[1] ** (1 / power)) if interval else 1.0
