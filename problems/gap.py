"""How far a result may be from the optimum, for a person."""

import math

from metaheur.protocol import Assessment
from metaheur.result import Result

_WIDEST = 900
"""Per cent. A bound under a tenth of the objective tells a reader nothing."""


def percent_over_bound(result: Result) -> float:
    """The most that the objective can be above the optimum, rounded up; infinite with no bound.

    A sampled objective is taken at the top of its interval.
    """
    if not result.bound or result.bound < 0:
        return math.inf
    worst = result.interval[1] if result.interval else result.objective
    excess = 100 * (worst - result.bound) / result.bound
    if excess > _WIDEST:
        return math.inf
    return math.ceil(excess) if excess > 10 else math.ceil(10 * excess) / 10


def gap_facts(found: Assessment) -> list[tuple[str, str]]:
    """A line for the summary of a search that has a useful bound and no proof; else none."""
    if not isinstance(found, Result) or found.status == "optimal":
        return []
    excess = percent_over_bound(found)
    return [("Gap", f"within {excess:g}% of the optimum")] if 0 < excess < math.inf else []
