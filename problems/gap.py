"""How far a result may be from the optimum, for a person."""

import math

from metaheur.protocol import Assessment
from metaheur.result import Result

_WIDEST = 900
"""Per cent. A bound under a tenth of the objective tells a reader nothing."""


def gap_facts(found: Assessment) -> list[tuple[str, str]]:
    """A line for the summary of a search that has a useful bound and no proof; else none.

    A sampled objective is taken at the top of its interval, and the figure is rounded up.
    """
    if not isinstance(found, Result) or found.status == "optimal" or not found.bound:
        return []
    worst = found.interval[1] if found.interval else found.objective
    excess = 100 * (worst - found.bound) / found.bound
    if not 0 < excess <= _WIDEST:
        return []
    figure = math.ceil(excess) if excess > 10 else math.ceil(10 * excess) / 10
    return [("Gap", f"within {figure:g}% of the optimum")]
