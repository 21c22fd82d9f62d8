"""A protection problem as it is stated, and the true score of a design for it."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Unpack

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Floats
from evaluators.failures.model import Failures
from metaheur.errors import InputError, check_count, suggest
from metaheur.protocol import Assessment, Design
from metaheur.result import read_design
from problems.base import NetworkProblem, Stroke, Summary, resolve_budget
from problems.failures.building import build_failures
from problems.failures.keys import Dependence
from problems.failures.naming import given_names
from problems.files.reading import read_network
from problems.hazards.placing import place_hazards
from problems.inputs.messages import InputWarning
from problems.network import Demand
from problems.protection import describing, risk, setting
from problems.protection.fault_tree import FaultTree, build_tree
from problems.protection.keys import KEYS
from problems.protection.model import shocks
from problems.protection.model.assets import Route, Routes
from problems.protection.model.finder import RouteLists
from problems.protection.targets.levels import downtime, read_targets

SCHEMES = ("link", "path")

_BUDGET_WINS = (
    "There is a budget, so the loss of traffic is minimised, and the demands' availability targets "
    "are only checked. Leave `budget` out for the cheapest protection that meets them."
)

FilePath = str | os.PathLike[str]


class ProtectionInstance(NetworkProblem):
    """The network, its traffic and its limit. `Protection` describes the parameters."""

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
        return self._cost_of_all(self._lists.safest())

    @property
    def budget(self) -> float:
        """The money for new backups; infinite if there is no limit."""
        return resolve_budget(self._budget, self.full_cost if self._has_share else 0.0)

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

    @cached_property
    def _lists(self) -> RouteLists:
        return RouteLists(self._assets)

    @property
    def _has_share(self) -> bool:
        """Whether the budget is a share of `full_cost`."""
        return isinstance(self._budget, str) and "%" in self._budget

    def _cost_of_all(self, routes: Sequence[Route]) -> float:
        """What it costs to give these backups to all that have none in place."""
        return self._assets.cost({i: r for i, r in enumerate(routes) if i not in self._existing})

    def _set_budget(self, budget: float | str | None, *, minimises_cost: bool) -> None:
        resolve_budget(budget, 0.0)
        self._budget = budget
        if minimises_cost != self._minimises_cost:
            self._minimises_cost = minimises_cost
            self.objective_label = "Cost" if minimises_cost else ProtectionInstance.objective_label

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
