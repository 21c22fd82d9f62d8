"""Choose links so that the terminals stay joined."""

import math
from collections.abc import Callable, Sequence

from metaheur.protocol import Engine
from metaheur.run import Run
from problems.topology.base import TopologyProblem

_BOUND_SHARE = 0.2
"""The most of a run that goes into the bound. It hands back what it does not need."""
_MOST_LINKS_TO_BOUND = 50_000
"""Candidates. With more, one step of the bound would keep the clock and Ctrl-C waiting."""


class Reliability(TopologyProblem):
    """Choose the links that best keep the terminals joined.

    The objective is the unreliability: the probability that some two terminals have no path of
    working links. Under `min_reliability` it is the cost. A design is ``{"links": [link ids]}``.

    Parameters
    ----------
    network
        A file, a "topohub:" name, a networkx graph, a data frame or a `Network`. If it holds only
        sites, links are proposed between them.
    budget
        The most to spend, in the unit of the link costs, or a share of all links such as "60%".
    min_reliability
        In place of `budget`: the probability, from 0 to 1, to reach at the least cost.
    terminals
        The names of the sites that must stay joined. By default those that the file names, or all.
    existing
        The ids of links that are always built and not charged, beside those that the file marks.
    failure
        One probability of being down for all links, in place of the file's.
    cc_km, mttr_hours
        The km of cable per cut a year (450), and the hours to repair one (24). A link with no
        probability of its own gets ``length * mttr_hours / (cc_km * 8760)``.
    max_failures
        Only for the "truth-table" method of `evaluate`: the most failures in a state that counts.
    **options
        The keys that propose links, as `add_candidates` describes them: `candidates`,
        `neighbours`, `expand`, `cost_per_km`, `cost_per_link`, `detour`, `max_length_km` and
        `forbid`. Also those that make links fail together:

        - `shocks`: a list such as ``[{"links": ["L1", "L2"], "probability": 0.01}]``.
        - `risk_groups`, `risk_group_failure`: the probability of each of the file's shared-risk
          groups by name, and that of the rest.
        - `node_failures`, `node_failure`: the same for sites.
        - `hazards`: a GeoJSON file, or a list of discs, each a dictionary of `longitude`,
          `latitude`, `radius_km` and `probability`. `hazard_repair_hours` serves those that give
          `return_period_years` instead.
        - `causes`: a list such as ``[{"link": "L1", "affects": ["L2"], "rate": 2}]``.
        - `correlations`: a file, or a dictionary from pairs of link ids to their correlation. The
          manual describes `correlated`, `correlation_decay_per_km`, `correlation_decimals`,
          `max_shock_size` and `trim_correlations`.

    Attributes
    ----------
    network : Network
        The sites, and every link on offer.
    costs : numpy.ndarray
        What each link costs; 0 if it exists.
    failures : evaluators.Failures
        The failure model as arrays.
    hazards : tuple
        The regional hazards, each with the `links` and `sites` that it touches.

    Raises
    ------
    InputError
        If the network cannot be read or is directed, or a key is wrong. The message gives the fix.

    Examples
    --------
    >>> from metaheur import solve
    >>> problem = Reliability("topohub:sndlib/polska", budget="80%")
    >>> result = solve(problem, time_limit=2)
    >>> unreliability, links = result.objective, result.design["links"]
    """

    name = "reliability"

    def plan(self) -> Sequence[tuple[Engine, float]]:
        """The stages of `auto`. If all sites are terminals, one of them proves a bound."""
        stages = list(super().plan())
        if not self.graph.terminal.all() or len(self.costs) > _MOST_LINKS_TO_BOUND:
            return stages
        from problems.topology.bounds.engine import CutBound

        # After the short stages, whose best design gives it a scale, and before the long one.
        long = next(i for i, (_, share) in enumerate(stages) if share > 0.5)
        return [*stages[:long], (CutBound(), _BOUND_SHARE), *stages[long:]]

    def _compile_ahead(self, run: Run) -> Sequence[Callable[[], object]]:
        from problems.reliability.compiling_ahead import compile_bound, compile_estimator

        may_bound = self.graph.terminal.all() and run.evaluations_left == math.inf
        return [compile_estimator, compile_bound] if may_bound else [compile_estimator]
