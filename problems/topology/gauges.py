"""The gauge that needs no sample. A gauge is an evaluator with the method `measure`."""

import math
from typing import NamedTuple

from evaluators.connectivity.cuts import Cuts, estimate_by_cuts, new_cuts
from evaluators.connectivity.exact import Exact, new_exact, swept_unreliability
from evaluators.connectivity.model import Failures, Flags, Graph
from evaluators.connectivity.reduce import reduce_design
from metaheur.jit import compiled

_NEGLECT = 0.02


@compiled
class SweepGauge(NamedTuple):
    """Exact within `max_work` states; past that, an estimate from cuts if `estimates` is set."""

    exact: Exact
    cuts: Cuts
    max_work: float
    estimates: bool

    def measure(self, built: Flags, committed: Flags, limit: float) -> float:
        exact = self.exact
        if self.max_work:
            value = swept_unreliability(exact, built, committed, limit, self.max_work)
            if not (self.estimates and math.isnan(value)):
                return value
        lost, kept, terminals = reduce_design(
            exact.core, exact.graph, exact.failures, built, committed
        )
        if terminals < 2 or lost > limit:
            return lost
        for striking in exact.core.striking:
            if striking:  # cuts know nothing of links that fail together
                return math.nan
        return lost + kept * estimate_by_cuts(self.cuts, exact.core, terminals, _NEGLECT)


def new_sweep_gauge(
    graph: Graph, failures: Failures, max_work: float, estimates: bool
) -> SweepGauge | None:
    """None if the failure model has no exact form."""
    exact = new_exact(graph, failures, max_work=max_work)
    return exact and SweepGauge(exact, new_cuts(graph), float(max_work), estimates)
