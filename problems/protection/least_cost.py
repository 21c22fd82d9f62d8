"""The least cost that meets every target: its search state, bound, hints and stages."""

import math
from collections.abc import Sequence

import numpy as np

from evaluators.arrays import Floats
from metaheur.engines.ga import GA
from metaheur.mip.linear import Formulation
from metaheur.protocol import Engine, Solution, Tuning
from problems.protection.event_terms import event_term_count
from problems.protection.formulation import ProtectionMILP
from problems.protection.least_loss import PROVABLE_TERMS
from problems.protection.model.assets import Assets, Routes
from problems.protection.model.haste import Haste
from problems.protection.model.options import Catalogue
from problems.protection.search.greedy import GreedyRatio
from problems.protection.targets.formulation import Cheapest
from problems.protection.targets.levels import allowed_downtime
from problems.protection.targets.needs import new_needs
from problems.protection.targets.offers import find_offers, tightest
from problems.protection.targets.state import TargetSearch

_HEAT = 2.0
"""Annealing's first temperature, as a multiple of what a typical backup costs. On three networks
of 25 to 50 nodes, 0.3 and less ended 10% too dear on one; 1 and 3 did equally well."""


class LeastCost:
    """What the engines need to meet the targets cheaply."""

    def __init__(self, assets: Assets, existing: Routes, targets: Floats, haste: Haste) -> None:
        """Raises `InfeasibleError` if a demand cannot meet its target."""
        candidates, fallback = find_offers(assets, existing, targets, haste)
        self.allowed = allowed_downtime(targets)
        self.catalogue = catalogue = Catalogue(assets, existing, candidates)
        self.fallback = catalogue.solution(fallback)
        paid = catalogue.options.cost[self.fallback]
        self.typical_cost = float(np.median(paid[paid > 0])) if paid.any() else 1.0

    def new_search(self) -> TargetSearch:
        """A state with nothing new protected."""
        needs = new_needs(self.catalogue, self.allowed)
        totals = np.array([0.0, needs.shortfall.sum(), self.typical_cost])
        return TargetSearch(needs.chosen, needs, totals, self.fallback, self.typical_cost)

    def lower_bound(self) -> float | None:
        """The cheapest option of each asset that does not break a target all by itself."""
        assets, options = self.catalogue.assets, self.catalogue.options
        if not self.catalogue.complete:
            return None
        down, listed = assets.down_together(options.asset, options.routes), options.first[-1]
        usable = down <= tightest(assets, self.allowed)[options.asset]
        cost = np.where(usable, options.cost, math.inf)[:listed]
        return float(np.minimum.reduceat(cost, options.first[:-1]).sum())

    def choose(self, finalists: Sequence[Solution]) -> int:
        """The first, since the search knows every cost exactly."""
        return 0

    def tuning(self) -> Tuning:
        """Hints for the engines."""
        moves = min(max(2 * int(self.catalogue.options.first[-1]), 40), 1000)
        return Tuning(
            moves=moves,
            temperature=max(_HEAT * self.typical_cost, 1e-200),
            cold=0.01,
            sweeps=200,
            depth=10,
            candidates=min(moves // 2, 60),
            tenure=3,
        )

    def plan(self) -> Sequence[tuple[Engine, float]]:
        """The stages of `auto`. Breeding gives up a dear backup more readily than annealing."""
        if not self.catalogue.assets.paths.by_link:
            return ((GreedyRatio(), 1.0),)
        if event_term_count(self.catalogue) > PROVABLE_TERMS:
            return ((GA(), 1.0),)
        return (GA(), 0.15), (ProtectionMILP(), 0.6), (GA(), 1.0)

    def formulate(self) -> Formulation:
        """The integer program."""
        return Cheapest(self.catalogue, self.allowed)
