"""Risk-based protection planning (Vajanapoom and Tipper)."""

import copy
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from numpy.random import Generator

from evaluators.failures.marginals import marginals
from evaluators.failures.model import Failures, independent
from metaheur.protocol import Assessment, Design, Engine, Search, Solution, Tuning
from metaheur.run import Run
from problems.base import BUDGET_SLACK
from problems.protection import risk
from problems.protection.formulation import ProtectionMILP
from problems.protection.instance import ProtectionInstance
from problems.protection.least_cost import LeastCost
from problems.protection.least_loss import LeastLoss
from problems.protection.model import shocks
from problems.protection.model.haste import Haste
from problems.protection.model.options import Catalogue
from problems.protection.search.greedy import GreedyIterative, GreedyRatio, GreedyRisk

_LISTING_SHARE = 0.6
"""The most of a time limit that goes into listing routes. The rest is for pricing them and for a
search, which needs little time to come near its best."""
_LEAST_LISTING_SECONDS = 0.4
"""The listing always gets so long: no limit is kept more closely than to half a second."""
_HURRIED = (
    "There was no time to compare the backup routes of {count:,} {kind}s, so each of those has "
    "only one to offer.{money} Allow more time for a better design."
)
_LESS_MONEY = " For the same reason the budget's percentage is taken of the cheapest backups."


class Protection(ProtectionInstance):
    """Choose the links or lightpaths to protect, and their backup routes.

    With a `budget`, or with no limit, the objective is the expected loss of traffic in Gbit a
    year. With availability targets it is the cost of the spare capacity.

    Parameters
    ----------
    network : path, Network, networkx graph or data frame
        The working network. Its links carry both directions.
    scheme : {"link", "path"}
        Whether a backup stands in for one link, or for a whole lightpath.
    budget : float or str, optional
        The money for new backups. "100%" buys everything its most available backup.
    min_availability : float, optional
        In place of a budget: the share of the time for which every demand must be up. A demand's
        own `availability` wins over it, and asks for the same without it.
    demands : path or sequence of Demand, optional
        By default the network file's own, or else all node pairs at 10 Gbit/s.
    max_failures : int, optional
        Count only states with at most this many cuts and shocks.
    failure, cc_km, mttr_hours : float, optional
        One failure probability for all links; or, for links without one, the kilometres of cable
        per cut a year and the hours to repair a cut.
    spare_cost : float
        The price of 10 Gbit/s of spare capacity per 1,000 km.
    protected, protected_from : mapping or path, optional
        Backups in place, as link ids by link or demand id, or as an earlier result. They stay as
        they are, and cost nothing.
    **dependence
        Shocks, risk groups, node failures, correlations and hazards, as for `Reliability`.

    Raises
    ------
    InputError
        For bad input, and for what protection cannot model: `causes`, `only_if_built`, `one_of`
        and directed links. Solving raises `InfeasibleError` if a target is out of reach.
    """

    def with_budget(self, budget: float | str | None) -> "Protection":
        """Return the problem of the least loss within another budget; None is no limit.

        The two share their candidate routes. Availability targets are then only checked.

        Parameters
        ----------
        budget
            An amount in the unit of the costs, a share such as "60%", or None.
        """
        twin = self._twin()
        twin._set_budget(budget, minimises_cost=False)
        twin._catalogue = self._catalogue
        return twin

    def with_protected(self, design: Design, *, budget: float | str | None) -> "Protection":
        """Return the next increment: the backups of `design` are in place.

        It has the new `budget`. With None, a problem with availability targets keeps them.

        Parameters
        ----------
        design
            A solution in the user's terms, as in a result's `design`.
        budget
            An amount in the unit of the costs, a share such as "60%", or None.
        """
        twin = self._twin()
        twin._set_budget(budget, minimises_cost=self._minimises_cost and budget is None)
        twin._existing = self._routes(design)
        return twin

    def with_failures(self, failures: Failures) -> "Protection":
        """Return the same problem, with the same amount of money, under another failure model.

        Raises `InputError` if the model has causes, or shocks that act only if links are built.

        Parameters
        ----------
        failures
            The model as arrays, with links in the order of `network.links`.
        """
        shocks.check_failures(self.network, failures)
        twin = copy.copy(self)
        twin._assets = self._assets.with_failures(failures)
        twin._budget = None if self._budget is None else self.budget
        return twin

    def ignoring_dependence(self) -> "Protection":
        """Return the same problem with independent links, each down as often as it is here."""
        return self.with_failures(independent(marginals(self.failures)))

    def new_search(self, rng: Generator) -> Search:
        return self._goal.new_search()

    def assess(self, solution: Solution, rng: Generator, seconds: float | None) -> Assessment:
        return self._assess(self._goal.catalogue.routes(solution), "exact", 0, rng)

    def encode(self, design: Design) -> Solution:
        return self._goal.catalogue.solution(self._routes(design))

    def lower_bound(self) -> float | None:
        return self._goal.lower_bound()

    def choose(self, finalists: Sequence[Solution], rng: Generator, seconds: float | None) -> int:
        return self._goal.choose(finalists)

    def scoring_seconds(self, time_limit: float) -> float:
        return min(time_limit / 2, risk.scoring_seconds(self._assets))

    def tuning(self) -> Tuning:
        return self._goal.tuning()

    def plan(self) -> Sequence[tuple[Engine, float]]:
        return self._goal.plan()

    def engines(self) -> Mapping[str, type[Engine]]:
        kinds: list[type[Engine]] = [ProtectionMILP, GreedyRisk, GreedyRatio, GreedyIterative]
        return {kind.name: kind for kind in kinds}

    def __getstate__(self) -> dict[str, Any]:
        """What is worked out on demand stays out of pickles and copies."""
        derived = ("_lists", "_catalogue", "_goal", "full_cost")
        return {name: value for name, value in vars(self).items() if name not in derived}

    def _set_up(self, run: Run, start: Design | None) -> None:
        # Under shocks, only the whole list says what a percentage comes to. In haste the budget
        # is a little less than that, which might shut out the start.
        lowers_budget = self._has_share and self._assets.shocks is not None
        if {"_goal", "_catalogue"} & vars(self).keys() or (lowers_budget and start is not None):
            return
        deadline = run.seconds + max(_LISTING_SHARE * run.seconds_left, _LEAST_LISTING_SECONDS)
        haste = Haste(lambda: run.seconds > deadline or (not run.going() and bool(run.stopped)))
        listed: dict[str, Any] = {}
        if self._targets is not None and self._minimises_cost:
            listed["_goal"] = LeastCost(self._assets, self._existing, self._targets, haste)
        else:
            candidates = self._lists.candidates(self._existing, haste)
            listed["_catalogue"] = Catalogue(self._assets, self._existing, candidates)
        if haste.skipped:
            run.problem = self._twin()
            if lowers_budget:
                listed["full_cost"] = self._cost_of_all(self._assets.cheapest_routes())
            run.details["listed_in_haste"] = count = len(haste.skipped)
            if not run.stopped:
                money = _LESS_MONEY * lowers_budget
                note = _HURRIED.format(count=count, kind=self._assets.kind, money=money)
                warnings.warn(note, RuntimeWarning, stacklevel=4)
        vars(run.problem).update(listed)

    def _handed_to_jobs(self) -> dict[str, Any]:
        """A solution is a list of places in the catalogue, so all jobs need the same one."""
        return {"_goal": self._goal}

    @cached_property
    def _catalogue(self) -> Catalogue:
        return Catalogue(self._assets, self._existing, self._lists.candidates(self._existing))

    @cached_property
    def _goal(self) -> LeastLoss | LeastCost:
        if self._targets is not None and self._minimises_cost:
            return LeastCost(self._assets, self._existing, self._targets, Haste())
        return LeastLoss(self._catalogue, self.budget * BUDGET_SLACK)

    def _twin(self) -> "Protection":
        twin = copy.copy(self)
        twin._lists = self._lists
        return twin
