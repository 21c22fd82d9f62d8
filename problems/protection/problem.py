"""Risk-based protection planning (Vajanapoom and Tipper)."""

import copy
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, cast

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Floats
from evaluators.protection.exact import unavailabilities
from evaluators.protection.layers import term_count
from evaluators.protection.model import row
from metaheur.engines.milp import MILP
from metaheur.engines.sa import SA
from metaheur.errors import InputError, check_count, check_number, suggest
from metaheur.mip.linear import Formulation
from metaheur.protocol import Assessment, Design, Engine, Solution, Tuning
from metaheur.result import read_design
from metaheur.run import Run
from problems.base import BUDGET_SLACK, NetworkProblem, Stroke, Summary, resolve_budget
from problems.files.reading import read_demands, read_network
from problems.network import Demand, Network
from problems.protection import describing
from problems.protection.fault_tree import FaultTree, build_tree
from problems.protection.formulation import Knapsack, Layered
from problems.protection.model import risk
from problems.protection.model.assets import Assets, Routes
from problems.protection.model.options import Catalogue
from problems.protection.model.routing import new_roads
from problems.protection.model.traffic import full_mesh, listed
from problems.protection.search.greedy import GreedyIterative, GreedyRatio, GreedyRisk
from problems.protection.search.ranking import Relaxation, relax
from problems.protection.search.state import ProtectionSearch, new_search

SCHEMES = ("link", "path")
_PRICED_UNIT = 10 * 1000
"""Spare capacity is priced per 10 Gbit/s per 1,000 km."""
_PROVABLE_TERMS = 300_000

FilePath = str | os.PathLike[str]


class Protection(NetworkProblem):
    """Choose the links or lightpaths to protect, and their backup routes, to lose least traffic.

    `demands` is a table's path or a list of demands. `protected` and `protected_from` give the
    backups already in place, which stay and cost nothing. A budget of "100%" buys everything else
    its most available backup.
    """

    name = "protection"
    objective_label = "Expected loss of traffic (Gbit/year)"
    methods: ClassVar[tuple[str, ...]] = ("auto", "exact", "truth-table", "monte-carlo")

    def __init__(
        self,
        network: Any,
        *,
        scheme: str = "link",
        budget: float | str | None = None,
        demands: FilePath | Sequence[Demand] | None = None,
        max_failures: int | None = None,
        failure: float | None = None,
        cc_km: float | None = None,
        mttr_hours: float | None = None,
        spare_cost: float = 1.0,
        protected: Mapping[str, Sequence[str]] | None = None,
        protected_from: FilePath | None = None,
    ) -> None:
        if scheme not in SCHEMES:
            raise InputError(f'scheme is {scheme!r}; give "link" or "path".')
        resolve_budget(budget, 0.0)
        most = 0 if max_failures is None else check_count("max_failures", max_failures, 1)
        self.network = network = read_network(network)
        self.scheme, self._budget = scheme, budget
        if network.directed:
            raise InputError(
                "Protection plans cables that carry both directions, and this network is "
                "directed. Read it with directed = false."
            )
        failures = network.failures(failure=failure, cc_km=cc_km, mttr_hours=mttr_hours)
        lengths, self._notes = _lengths(network)
        roads = new_roads(network.ends, len(network.nodes))
        if demands is None and network.demands:
            demands = network.demands
            self._notes.append("The demands are the network file's; a rate with no unit is Gbit/s.")
        if demands is None:
            traffic = full_mesh(network, roads, lengths)
        elif isinstance(demands, str | os.PathLike):
            traffic = listed(network, roads, lengths, read_demands(Path(demands), network))
        else:
            traffic = listed(network, roads, lengths, demands)
        self._notes += traffic.notes
        self._assets = Assets(
            network,
            roads,
            traffic,
            failure=np.array(failures, np.float64),
            prices=lengths * _spare_costs(network, spare_cost) / _PRICED_UNIT,
            by_link=scheme == "link",
            max_failures=most if most < len(lengths) else 0,
        )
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
        return assets.cost({i: tuple(row(assets.safest, i).tolist()) for i in open_assets})

    @property
    def budget(self) -> float:
        """The money for new backups; infinite if there is no limit."""
        share = isinstance(self._budget, str) and "%" in self._budget
        return resolve_budget(self._budget, self.full_cost if share else 0.0)

    def with_budget(self, budget: float | str | None) -> "Protection":
        """This problem with another budget. The two share their candidate routes."""
        resolve_budget(budget, 0.0)
        twin = copy.copy(self)
        twin._budget, twin._catalogue = budget, self._catalogue
        return twin

    def with_protected(self, design: Design, *, budget: float | str | None) -> "Protection":
        """The next increment: the backups of `design` are in place, and there is a new budget."""
        resolve_budget(budget, 0.0)
        twin = copy.copy(self)
        twin._budget, twin._existing = budget, self._routes(design)
        return twin

    def fault_tree(self, lightpath: str, design: Design | None = None) -> FaultTree:
        """How cable cuts bring a lightpath down, under a design or as things stand."""
        assets, routes = self._assets, self._routes(design)
        down = unavailabilities(assets.paths, assets.backups(routes))[0]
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

    def new_search(self, rng: Generator) -> ProtectionSearch:
        return new_search(self._catalogue, self._relaxation.ranking, self._limit)

    def assess(self, solution: Solution, rng: Generator, seconds: float | None) -> Assessment:
        return self._assess(self._catalogue.routes(solution), "exact", 0, rng)

    def encode(self, design: Design) -> Solution:
        return self._catalogue.solution(self._routes(design))

    def lower_bound(self) -> float | None:
        catalogue, relaxation = self._catalogue, self._relaxation
        if catalogue.complete and catalogue.separable:
            return relaxation.bound
        if catalogue.complete and not len(relaxation.ranking.upgrades):
            paths, bare = self._assets.paths, catalogue.backups(catalogue.options.first[:-1])
            return float(paths.traffic @ unavailabilities(paths, bare)[0])
        return None

    def scoring_seconds(self, time_limit: float) -> float:
        return min(time_limit / 2, 5e-6 * len(self._assets.paths.routes.items))

    def tuning(self) -> Tuning:
        relaxation = self._relaxation
        moves = min(max(4 * len(relaxation.ranking.upgrades), 40), 4000)
        return Tuning(
            moves=moves,
            temperature=relaxation.heat if relaxation.heat > 1e-200 else None,
            cold=0.05,
            sweeps=500,
            depth=10,
            candidates=min(moves // 2, 150),
            tenure=3,
        )

    def plan(self) -> Sequence[tuple[Engine, float]]:
        catalogue, paths = self._catalogue, self._assets.paths
        # Annealing comes first because it begins with a whole design, however little time is left.
        if not catalogue.separable and term_count(paths, catalogue.options.first) > _PROVABLE_TERMS:
            return (SA(), 0.01), (GreedyIterative(), 0.3), (SA(), 1.0)
        return (SA(), 0.01), (GreedyIterative(), 0.2), (ProtectionMILP(), 0.7), (SA(), 1.0)

    def engines(self) -> Mapping[str, type[Engine]]:
        kinds: list[type[Engine]] = [ProtectionMILP, GreedyRisk, GreedyRatio, GreedyIterative]
        return {kind.name: kind for kind in kinds}

    def __getstate__(self) -> dict[str, Any]:
        """What is worked out on demand stays out of pickles and copies."""
        derived = ("_catalogue", "_relaxation", "full_cost")
        return {name: value for name, value in vars(self).items() if name not in derived}

    @property
    def _limit(self) -> float:
        return self.budget * BUDGET_SLACK

    @cached_property
    def _catalogue(self) -> Catalogue:
        return Catalogue(self._assets, self._existing)

    @cached_property
    def _relaxation(self) -> Relaxation:
        return relax(self._catalogue.options, self._limit)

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
        estimate, details = risk.measure(assets, routes, method, samples, rng)
        setting = {
            "scheme": self.scheme,
            "budget": budget if budget < math.inf else None,
            "existing": list(assets.named(self._existing)),
        }
        return Assessment(
            objective=estimate.value,
            interval=estimate.interval,
            design={"backups": assets.named(routes)},
            cost=assets.cost({i: route for i, route in routes.items() if i not in self._existing}),
            details=setting | details,
        )


def _lengths(network: Network) -> tuple[Floats, list[str]]:
    if all(link.length is None for link in network.links):
        note = "The links have no lengths, so spare capacity is priced as if each were 1 km long."
        return np.ones(len(network.links)), [note]
    return np.array(network.lengths(), np.float64), []


def _spare_costs(network: Network, default: float) -> Floats:
    default = check_number("spare_cost", default, 0)
    return np.array([default if k.spare_cost is None else k.spare_cost for k in network.links])


@dataclass(frozen=True, kw_only=True)
class ProtectionMILP(MILP):
    """Choose what to protect and the backup routes, with a proof over all routes."""

    def formulate(self, run: Run) -> Formulation:
        problem = cast(Protection, run.problem)
        catalogue = problem._catalogue
        if catalogue.separable:
            return Knapsack(catalogue, problem._limit, problem._relaxation.floors)
        return Layered(catalogue, problem._limit)
