"""The integer program: one binary for each worthwhile backup route.

Where the options' losses add up, it is a multiple-choice knapsack. Link protection also gets a
variable for each two links that share a lightpath, which makes it exact for states with two cuts
and nearly so beyond. What a design loses on top of that is charged to it, one lightpath at a
time, whenever the solver proposes it; so the optimum of the model ends up being the true one.
"""

import math

import numpy as np

from evaluators.arrays import Floats
from evaluators.protection.events import new_tally
from evaluators.protection.exact import unavailabilities
from evaluators.protection.layers import layer_terms, term_count
from evaluators.protection.model import row, sum_by
from metaheur.mip.linear import Formulation, Model, Values
from metaheur.protocol import Solution
from problems.protection.model.options import Catalogue

_NEGLIGIBLE = 1e-12


class _Choice(Formulation):
    """One option for each asset, within the budget. The options are the first variables."""

    def __init__(self, catalogue: Catalogue, budget: float, losses: Floats) -> None:
        self.catalogue, self.budget, self.model = catalogue, budget, Model()
        options, count = catalogue.options, len(losses)
        cost, self.asset = options.cost[:count], options.asset[:count]
        # Only differences within an asset matter, and the solver's tolerances suit them better.
        least = np.minimum.reduceat(np.where(cost <= budget, losses, math.inf), options.first[:-1])
        self.model.offset = float(least.sum())
        self.picks = self.model.variables(
            count, cost=losses - least[self.asset], upper=cost <= budget
        )
        self.model.sparse_rows(len(least), self.asset, self.picks, lower=1, upper=1)
        if budget < math.inf:
            self.model.row(self.picks[cost > 0], cost[cost > 0], upper=budget)
        if not catalogue.complete:
            self.scope = f"{count - len(least):,} candidate backup routes"

    def decode(self, values: Values) -> Solution | None:
        return np.flatnonzero(values[self.picks]).astype(np.int32)

    def score(self, solution: Solution) -> float:
        return float(self._losses(solution).sum()) if self._affordable(solution) else math.inf

    def separate(self, values: Values) -> None:
        """Bar a design that only the solver's tolerance lets within the budget."""
        solution = np.flatnonzero(values[self.picks])
        if not self._affordable(solution):
            paid = solution[self.catalogue.options.cost[solution] > 0]
            self.model.row(paid, upper=len(paid) - 1)

    def _affordable(self, solution: Solution) -> bool:
        return bool(self.catalogue.options.cost[solution].sum() <= self.budget)

    def _losses(self, solution: Solution) -> Floats:
        paths = self.catalogue.assets.paths
        return paths.traffic * unavailabilities(paths, self.catalogue.backups(solution))[0]


class Knapsack(_Choice):
    """Options whose losses add up. No design with option `i` loses less than `floors[i]`."""

    def __init__(self, catalogue: Catalogue, budget: float, floors: Floats) -> None:
        super().__init__(catalogue, budget, catalogue.options.loss[: len(floors)])
        self.floors = floors

    def learn(self, solution: Solution, best: float) -> None:
        self.model.upper[self.picks[self.floors > best * (1 + 1e-9)]] = 0.0


class Layered(_Choice):
    """Link protection, split by how many of a lightpath's working links are cut."""

    def __init__(self, catalogue: Catalogue, budget: float) -> None:
        options, paths = catalogue.options, catalogue.assets.paths
        count, links = term_count(paths, options.first), len(paths.failure)
        Model().reserve(count)
        terms, self.loss = layer_terms(
            paths, new_tally(paths), options.first, options.routes, count
        )
        self.path, self.option, partner = terms.T
        link = options.asset[self.option].astype(np.int64)
        self.alone = link == partner
        lone_loss = sum_by(self.option, self.loss * self.alone, options.first[-1])
        super().__init__(catalogue, budget, lone_loss)
        pairs, pair = np.unique(
            np.minimum(link, partner) * links + np.maximum(link, partner), return_inverse=True
        )
        self.side = 2 * pair + (link > partner)
        """By term: which link of which pair it belongs to."""
        self.sides = 2 * len(pairs)
        self._add_pairs(~self.alone & (self.loss > 0))
        self.charged: set[bytes] = set()

    def _add_pairs(self, paired: np.ndarray) -> None:
        """A pair loses at least what either of its links leaves unrestored."""
        options = len(self.picks)
        places, place = np.unique(
            self.side[paired] * options + self.option[paired], return_inverse=True
        )
        loss, (side, option) = (
            sum_by(place, self.loss[paired], len(places)),
            np.divmod(places, options),
        )
        sides, row_of = np.unique(side, return_inverse=True)
        pairs, pair_of = np.unique(sides // 2, return_inverse=True)
        worst = np.zeros(len(pairs))
        np.maximum.at(worst, pair_of[row_of], loss)
        shares = self.model.variables(len(pairs), cost=worst, integer=False)
        self.model.sparse_rows(
            len(sides),
            np.r_[np.arange(len(sides)), row_of],
            np.r_[shares[pair_of], option],
            np.r_[np.ones(len(sides)), -loss / worst[pair_of[row_of]]],
            lower=0,
        )

    def separate(self, values: Values) -> None:
        super().separate(values)
        self.learn(np.flatnonzero(values[self.picks]).astype(np.int32), math.inf)

    def learn(self, solution: Solution, best: float) -> None:
        """Charge each lightpath what it loses beyond the model, given these very backups."""
        if self.catalogue.pairwise or solution.max() >= len(self.picks):
            return
        losses, routes = self._losses(solution), self.catalogue.assets.paths.routes
        beyond = losses - self._modelled(solution)
        for path in np.flatnonzero(beyond > _NEGLIGIBLE * losses).tolist():
            chosen = solution[row(routes, path)]
            key = np.r_[path, chosen].tobytes()
            if key not in self.charged:
                self.charged.add(key)
                all_chosen = self.model.variables(1, cost=beyond[path], integer=False)
                entries = np.r_[-1.0, np.ones(len(chosen))]
                self.model.row(np.r_[all_chosen, chosen], entries, upper=len(chosen) - 1)

    def _modelled(self, solution: Solution) -> Floats:
        """What the model charges each lightpath, which depends on its own links' options alone."""
        loss = self.loss * (solution[self.asset[self.option]] == self.option)
        by_side = sum_by(self.side, loss, self.sides).reshape(-1, 2)
        counted = self.alone | (by_side.argmax(axis=1)[self.side // 2] == self.side % 2)
        return sum_by(self.path, loss * counted, len(self.catalogue.assets.paths.traffic))
