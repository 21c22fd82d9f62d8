"""Risk-based protection planning (Vajanapoom and Tipper)."""

import copy
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Unpack

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Floats
from evaluators.failures.marginals import marginals
from evaluators.failures.model import Failures, independent
from metaheur.errors import InputError, check_count, suggest
from metaheur.protocol import Assessment, Design, Engine, Search, Solution, Tuning
from metaheur.result import read_design
from problems.base import BUDGET_SLACK, NetworkProblem, Stroke, Summary, resolve_budget
from problems.failures.building import build_failures
from problems.failures.keys import Dependence
from problems.failures.naming import given_names
from problems.files.reading import read_network
from problems.hazards.placing import place_hazards
from problems.inputs.messages import InputWarning
from problems.network import Demand
from problems.protection import describing, risk, setting
from problems.protection.fault_tree import FaultTree, build_tree
from problems.protection.formulation import ProtectionMILP
from problems.protection.keys import KEYS
from problems.protection.least_cost import LeastCost
from problems.protection.least_loss import LeastLoss
from problems.protection.model import shocks
from problems.protection.model.assets import Routes
from problems.protection.model.finder import RouteLists
from problems.protection.model.options import Catalogue
from problems.protection.search.greedy import GreedyIterative, GreedyRatio, GreedyRisk
from problems.protection.targets.levels import downtime, read_targets

SCHEMES = ("link", "path")

_BUDGET_WINS = (
    "There is a budget, so the loss of traffic is minimised, and the demands' availability targets "
    "are only checked. Leave `budget` out for the cheapest protection that meets them."
)

FilePath = str | os.PathLike[str]


class Protection(NetworkProblem):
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

    name = "protection"
    objective_label = "Expected loss of traffic (Gbit/year)"
    methods: ClassVar[tuple[str, ...]] = ("auto", "exact", "truth-table", "monte-carlo")
    _targets: Floats | None = None
    """Each lightpath's availability target, or NaN."""
    _minimises_cost = False

    def __init__(
        self,
        network: Any,
        *,
        scheme: str = "link",
        budget: float | str | None = None,
        min_availability: float | None = None,
        demands: FilePath | Sequence[Demand] | None = None,
        max_failures: int | None = None,
        failure: float | None = None,
        cc_km: float | None = None,
        mttr_hours: float | None = None,
        spare_cost: float = 1.0,
        protected: Mapping[str, Sequence[str]] | None = None,
        protected_from: FilePath | None = None,
        **dependence: Unpack[Dependence],
    ) -> None:
        if scheme not in SCHEMES:
            raise InputError(f'scheme is {scheme!r}; give "link" or "path".')
        if budget is not None and min_availability is not None:
            raise InputError("budget and min_availability are both given; keep one of them.")
        resolve_budget(budget, 0.0)
        most = 0 if max_failures is None else check_count("max_failures", max_failures, 1)
        self.network = network = read_network(network)
        self.scheme, self._budget = scheme, budget
        shocks.check_network(network)
        own = network.failures(failure=failure, cc_km=cc_km, mttr_hours=mttr_hours)
        if hazards := place_hazards(network, dependence):
            self.hazards = hazards
        failures = build_failures(network, own, KEYS, hazards, **dependence)
        shocks.check_failures(network, failures)
        self._notes, self._assets, listed = setting.lay_out(
            network,
            failures,
            demands,
            by_link=scheme == "link",
            spare_cost=spare_cost,
            max_failures=most,
            shock_names=given_names(network, dependence, hazards),
        )
        targets = read_targets(listed, len(self._assets.traffic.ids), min_availability)
        if targets is not None:
            self._targets = targets
            self._set_budget(budget, minimises_cost=budget is None)
            if budget is not None:
                warnings.warn(_BUDGET_WINS, InputWarning, stacklevel=2)
        self._existing: Routes = {}
        if protected_from is not None:
            self._existing = self._routes(read_design(protected_from), str(protected_from))
        if protected is not None:
            self._existing = self._routes({"backups": protected}, "protected")

    @cached_property
    def full_cost(self) -> float:
        """The cost of the most available backup for all that can still be protected."""
        assets = self._assets
        open_assets = (asset for asset in range(len(assets)) if asset not in self._existing)
        return assets.cost({i: self._lists.safest(i) for i in open_assets})

    @property
    def budget(self) -> float:
        """The money for new backups; infinite if there is no limit."""
        share = isinstance(self._budget, str) and "%" in self._budget
        return resolve_budget(self._budget, self.full_cost if share else 0.0)

    @property
    def failures(self) -> Failures:
        """Every way in which the links fail."""
        return self._assets.failures

    @property
    def max_unreliability(self) -> float | None:
        """One less the highest availability target; None unless the objective is the cost."""
        if self._targets is None or not self._minimises_cost:
            return None
        return downtime(np.nanmax(self._targets))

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

    def fault_tree(self, lightpath: str, design: Design | None = None) -> FaultTree:
        """Return the cuts and shocks that bring down the demand with the id `lightpath`.

        The backups are those of `design`, and those in place. An unknown id is an `InputError`.

        Parameters
        ----------
        lightpath
            The demand's id.
        design
            A solution in the user's terms, as in a result's `design`.
        """
        assets, routes = self._assets, self._routes(design)
        down = assets.unavailabilities(assets.backups(routes))[0]
        return build_tree(assets, routes, lightpath, down.tolist())

    def evaluate(
        self,
        design: Design | None = None,
        *,
        method: str = "auto",
        samples: int | None = None,
        seed: int = 1,
    ) -> Assessment:
        if method not in self.methods:
            raise InputError(f"There is no method {method!r}. {suggest(method, self.methods)}")
        count = risk.DEFAULT_SAMPLES if samples is None else check_count("samples", samples, 1)
        rng = np.random.default_rng(check_count("seed", seed))
        return self._assess(self._routes(design), method.replace("auto", "exact"), count, rng)

    def summarise(self, assessment: Assessment) -> Summary:
        routes = self._routes(assessment.design)
        return describing.summarise(self._assets, routes, self._existing, assessment, self._notes)

    def strokes(self, design: Design) -> Sequence[Stroke]:
        return describing.strokes(self._assets, self._routes(design))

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

    @cached_property
    def _lists(self) -> RouteLists:
        return RouteLists(self._assets)

    @cached_property
    def _catalogue(self) -> Catalogue:
        return Catalogue(self._assets, self._existing, self._lists.candidates(self._existing))

    @cached_property
    def _goal(self) -> LeastLoss | LeastCost:
        if self._targets is not None and self._minimises_cost:
            return LeastCost(self._assets, self._existing, self._targets)
        return LeastLoss(self._catalogue, self.budget * BUDGET_SLACK)

    def _twin(self) -> "Protection":
        twin = copy.copy(self)
        twin._lists = self._lists
        return twin

    def _set_budget(self, budget: float | str | None, *, minimises_cost: bool) -> None:
        resolve_budget(budget, 0.0)
        self._budget = budget
        if minimises_cost != self._minimises_cost:
            self._minimises_cost = minimises_cost
            self.objective_label = "Cost" if minimises_cost else Protection.objective_label

    def _routes(self, design: Design | None, place: str = "The design") -> Routes:
        """A design's backups together with those in place."""
        if design is None:
            return dict(self._existing)
        routes = self._assets.parse(design.get("backups"), place)
        for asset, route in self._existing.items():
            if routes.setdefault(asset, route) != route:
                raise InputError(
                    f"{place}: {self._assets.ids[asset]!r} already has another backup, which "
                    "cannot be moved. Keep that one, or take it out of the protection in place."
                )
        return routes

    def _assess(self, routes: Routes, method: str, samples: int, rng: Generator) -> Assessment:
        assets, budget = self._assets, self.budget
        estimate, details = risk.measure(assets, routes, method, samples, rng, self._targets)
        cost = assets.cost({i: route for i, route in routes.items() if i not in self._existing})
        given = {
            "scheme": self.scheme,
            "budget": budget if budget < math.inf else None,
            "existing": list(assets.named(self._existing)),
        }
        if self._minimises_cost:
            details |= {"loss": estimate.value, "loss_interval": estimate.interval}
        return Assessment(
            objective=cost if self._minimises_cost else estimate.value,
            interval=None if self._minimises_cost else estimate.interval,
            design={"backups": assets.named(routes)},
            cost=cost,
            details=given | details,
        )
