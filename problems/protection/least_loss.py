"""The least loss of traffic within a budget: its search state, bound, hints and stages."""

from collections.abc import Sequence

import numpy as np

from evaluators.protection.layers import term_count
from metaheur.engines.sa import SA
from metaheur.mip.linear import Formulation
from metaheur.protocol import Engine, Solution, Tuning
from problems.protection.event_terms import event_term_count
from problems.protection.formulation import Knapsack, Layered, ProtectionMILP
from problems.protection.model.options import Catalogue
from problems.protection.search.greedy import GreedyIterative
from problems.protection.search.loss_state import true_losses
from problems.protection.search.ranking import relax
from problems.protection.search.state import ProtectionSearch, new_search

PROVABLE_TERMS = 300_000
"""`auto` skips the integer program of link protection when it has more terms than this."""


class LeastLoss:
    """What the engines need to spend a budget well."""

    def __init__(self, catalogue: Catalogue, budget: float) -> None:
        self.catalogue, self.budget = catalogue, budget
        self.relaxation = relax(catalogue.options, budget)

    def new_search(self) -> ProtectionSearch:
        """A state with nothing new protected."""
        return new_search(self.catalogue, self.relaxation.ranking, self.budget)

    def lower_bound(self) -> float | None:
        """The knapsack's relaxation, or the loss as it stands if nothing can be bought."""
        catalogue, assets = self.catalogue, self.catalogue.assets
        if catalogue.complete and catalogue.separable:
            return self.relaxation.bound
        if catalogue.complete and not len(self.relaxation.ranking.upgrades):
            bare = catalogue.backups(catalogue.options.first[:-1])
            return float(assets.paths.traffic @ assets.unavailabilities(bare)[0])
        return None

    def choose(self, finalists: Sequence[Solution]) -> int:
        """The finalist with the least true loss."""
        if not self.catalogue.estimated:
            return 0
        return int(np.argmin(true_losses(self.catalogue, finalists)))

    def tuning(self) -> Tuning:
        """Hints for the engines."""
        relaxation = self.relaxation
        moves = min(max(4 * len(relaxation.ranking.upgrades), 40), 4000)
        return Tuning(
            moves=moves,
            temperature=relaxation.heat if relaxation.heat > 1e-200 else None,
            cold=0.05,
            sweeps=500,
            depth=10,
            candidates=min(moves // 2, 150),
            tenure=3,
            estimated=self.catalogue.estimated,
        )

    def plan(self) -> Sequence[tuple[Engine, float]]:
        """The stages of `auto`."""
        # Annealing comes first because it begins with a whole design, however little time is left.
        if not self.catalogue.separable and self._is_too_large():
            return (SA(), 0.01), (GreedyIterative(), 0.3), (SA(), 1.0)
        return (SA(), 0.01), (GreedyIterative(), 0.2), (ProtectionMILP(), 0.7), (SA(), 1.0)

    def _is_too_large(self) -> bool:
        catalogue, assets = self.catalogue, self.catalogue.assets
        if assets.shocks and (catalogue.estimated or event_term_count(catalogue) > PROVABLE_TERMS):
            return True
        return term_count(assets.paths, catalogue.options.first) > PROVABLE_TERMS

    def formulate(self) -> Formulation:
        """The integer program."""
        if self.catalogue.separable:
            return Knapsack(self.catalogue, self.budget, self.relaxation.floors)
        return Layered(self.catalogue, self.budget)
