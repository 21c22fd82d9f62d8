"""Choose links so that every two terminals stay within a number of hops."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack, cast

import numpy as np

from evaluators.arrays import Flags
from evaluators.connectivity.graph import UNREACHED
from evaluators.failures.model import Failures
from metaheur.errors import InfeasibleError, InputError, check_count
from metaheur.protocol import Assessment, Engine, Solution, Tuning
from metaheur.run import Run
from problems.base import Summary
from problems.topology.base import TopologyProblem
from problems.topology.keys import TopologyOptions
from problems.topology.model.scoring import Score

if TYPE_CHECKING:
    from problems.diameter.search_setup import HopSearchSetup

_UNLIMITED_WORK = 9e5
"""Steps allowed for one design when the search ignores the limit, as for any exact estimator."""
_FEW_LINKS = 48
"""Useful links. With no more than this and few terminals, a design is just a few paths."""
_SCORING_SHARE = 0.15
"""Of a run on a large design. Its many cuts need this for an interval of about 5% at 30 s."""


class Diameter(TopologyProblem):
    """Choose the links that best keep every two terminals within `max_hops` of each other.

    The objective is the probability that, after failures, some two are further apart. Under
    `min_reliability` it is the cost. A design is ``{"links": [link ids]}``.

    Parameters
    ----------
    network
        A file, a "topohub:" name, a networkx graph, a data frame or a `Network`. If it holds only
        sites, links are proposed between them.
    max_hops
        The most links on a path between two terminals. It must be given.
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
    >>> problem = Diameter("topohub:sndlib/polska", max_hops=5, budget="80%")
    >>> result = solve(problem, time_limit=2)
    >>> unreliability, links = result.objective, result.design["links"]
    """

    name = "diameter"

    def __init__(
        self,
        network: Any,
        *,
        max_hops: int | None = None,
        budget: float | str | None = None,
        min_reliability: float | None = None,
        terminals: Sequence[Any] | None = None,
        existing: Sequence[str] = (),
        failure: float | None = None,
        cc_km: float | None = None,
        mttr_hours: float | None = None,
        max_failures: int | None = None,
        **options: Unpack[TopologyOptions],
    ) -> None:
        from problems.diameter.relevance import shortest_through

        if max_hops is None:
            raise InputError(
                "A diameter problem needs max_hops (--max-hops N), the longest path allowed "
                "between two terminals. Without a limit, it is a reliability problem."
            )
        self.max_hops = check_count("max_hops", max_hops, 1)
        super().__init__(
            network,
            budget=budget,
            min_reliability=min_reliability,
            terminals=terminals,
            existing=existing,
            failure=failure,
            cc_km=cc_km,
            mttr_hours=mttr_hours,
            max_failures=max_failures,
            **options,
        )
        through = shortest_through(self.graph)
        self.useful = (through <= min(self.max_hops, UNREACHED - 1)).astype(np.uint8)
        # No path has as many links as nodes, so a limit that high is no limit.
        if self.max_hops < len(np.unique(self.graph.ends[through < UNREACHED])) - 1:
            self.graph = self.graph._replace(max_hops=self.max_hops)

    @property
    def links_removed(self) -> int:
        """How many candidate links lie on no short enough path, and so are left out of a search."""
        return int(np.count_nonzero((self.useful | self.existing) == 0))

    def exact_unreliability(
        self, failures: Failures, built: Flags, committed: Flags, max_work: float
    ) -> float | None:
        if not self.graph.max_hops:
            return super().exact_unreliability(failures, built, committed, max_work)
        from evaluators.connectivity.hops.unreliability import hop_limited_unreliability

        return hop_limited_unreliability(
            self.graph, failures, built & self.useful, committed=committed, max_work=max_work
        )

    def estimate(self, built: Flags) -> float | None:
        if not self.graph.max_hops:
            return super().estimate(built)
        from problems.diameter.slack import value_if_slack

        return value_if_slack(self.graph, self.failures, built)

    def exact_estimator(self, max_work: float, *, estimates: bool = False) -> Any:
        if not self.graph.max_hops:
            return super().exact_estimator(max_work, estimates=estimates)
        from problems.topology.estimators.hop_sweep import new_hop_estimator

        if estimates:  # `estimate` has found that the limit hardly matters
            return new_hop_estimator(
                self.graph._replace(max_hops=0), self.failures, _UNLIMITED_WORK
            )
        return new_hop_estimator(self.graph, self.failures, max_work)

    def summarise(self, assessment: Assessment) -> Summary:
        summary = super().summarise(assessment)
        limit = f"{self.max_hops}" + ("" if self.graph.max_hops else " (no path is longer)")
        removed = f"{self.links_removed} of {len(self.useful)} lie on no short enough path"
        facts = [*summary.facts, ("Hop limit", limit), ("Links ruled out", removed)]
        return replace(summary, facts=facts)

    def scoring_seconds(self, time_limit: float) -> float:
        usual = super().scoring_seconds(time_limit)
        if self._setup.scores_exactly or not cast("HopSearchSetup", self._setup).follows_cuts:
            return usual
        return max(usual, min(_SCORING_SHARE * time_limit, 10.0))

    def starts(self) -> Iterable[Solution]:
        setup = cast("HopSearchSetup", self._setup)
        return super().starts() or setup.cautious_designs()

    def tuning(self) -> Tuning:
        tuning = super().tuning()
        if tuning.temperature:
            return tuning
        if self._setup.listing:  # a few cuts make most of the value, so late gains are small
            return replace(tuning, cold=0.01)
        if self.useful.sum() > _FEW_LINKS or self.graph.terminal.mean() >= 0.5:
            return tuning
        # A design of a few paths loses much by dropping one, so leaving it takes more heat.
        return replace(tuning, hot=0.4, cold=0.01, sweeps=200)

    def engines(self) -> Mapping[str, type[Engine]]:
        from problems.diameter.paper import PaperGA, PaperGRASP

        return {**super().engines(), "paper-ga": PaperGA, "paper-grasp": PaperGRASP}

    def _prepare_run(self, run: Run, start: Solution | None) -> None:
        super()._prepare_run(run, start)
        setup = cast("HopSearchSetup", self._setup)
        if setup.follows_cuts:
            setup.narrow_margin(run, start)

    def _new_setup(self) -> "HopSearchSetup":
        from problems.diameter.relevance import furthest_terminals
        from problems.diameter.search_setup import HopSearchSetup

        first, second, hops = furthest_terminals(self.graph)
        if self.max_hops < hops < UNREACHED:
            nodes = self.network.nodes
            raise InfeasibleError(
                f"max_hops is {self.max_hops}, but {nodes[first].name!r} and "
                f"{nodes[second].name!r} are {hops} hops apart even with every link built. "
                f"Raise it to {hops} or more, or add candidate links."
            )
        return HopSearchSetup(self)

    def _assessment(self, built: Flags, score: Score) -> Assessment:
        assessment = super()._assessment(built, score)
        assessment.details["links_removed"] = self.links_removed
        return assessment
