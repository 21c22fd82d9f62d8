"""The integer program: one binary for each worthwhile backup route.

Where the options' losses add up, it is a multiple-choice knapsack. Link protection also gets a
variable for each two links that share a lightpath, which makes it exact for states with two cuts
and nearly so beyond; under shocks, the variable is for two events. What a design loses on top of
that is charged to it, one lightpath at a time, whenever the solver proposes it; so the optimum of
the model ends up being the true one.
"""

import math
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from evaluators.arrays import Floats
from evaluators.protection.events import new_tally
from evaluators.protection.layers import layer_terms, term_count
from evaluators.protection.model import row, sum_by
from metaheur.engines.milp import MILP
from metaheur.mip.linear import Columns, Formulation, Model, Values
from metaheur.protocol import Solution
from metaheur.run import Run
from problems.protection.event_terms import Terms, event_terms
from problems.protection.model.options import Catalogue

_NEGLIGIBLE = 1e-12
"""A lightpath whose loss the model misses by less than this share is not charged for it."""


@dataclass(frozen=True, kw_only=True)
class ProtectionMILP(MILP):
    """Choose what to protect and the backup routes, with a proof over all routes.

    Its parameters are those of `MILP`. If the candidate routes had to be thinned, the status stays
    `feasible`, and the result's `proved` says what the design is optimal over.
    """

    def formulate(self, run: Run) -> Formulation:
        return cast(Any, run.problem)._goal.formulate()


class Choice(Formulation):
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
        assets = self.catalogue.assets
        return assets.paths.traffic * assets.unavailabilities(self.catalogue.backups(solution))[0]


class Knapsack(Choice):
    """Options whose losses add up. No design with option `i` loses less than `floors[i]`."""

    def __init__(self, catalogue: Catalogue, budget: float, floors: Floats) -> None:
        super().__init__(catalogue, budget, catalogue.options.loss[: len(floors)])
        self.floors = floors

    def learn(self, solution: Solution, best: float) -> None:
        self.model.upper[self.picks[self.floors > best * (1 + 1e-9)]] = 0.0


class Layered(Choice):
    """Link protection, whose loss is bounded by sums of maxima and then charged in full."""

    def __init__(self, catalogue: Catalogue, budget: float) -> None:
        paths = catalogue.assets.paths
        if catalogue.assets.shocks:
            terms = event_terms(catalogue, np.flatnonzero(paths.traffic).tolist())
            terms = terms._replace(loss=terms.loss * paths.traffic[terms.path])
        else:
            terms = _link_terms(catalogue)
        self.terms = terms
        lone_loss = sum_by(terms.option, terms.loss * terms.alone, catalogue.options.first[-1])
        super().__init__(catalogue, budget, lone_loss)
        add_maxima(self.model, terms, priced=True)
        self.charged: set[bytes] = set()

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
        path, option, loss, alone, side, group = self.terms
        loss = loss * (solution[self.asset[option]] == option)
        order = np.lexsort((-sum_by(side, loss, len(group)), group))
        largest = np.zeros(len(group), np.bool_)
        largest[order[np.diff(group, prepend=-1) > 0]] = True
        return sum_by(
            path, loss * (alone | largest[side]), len(self.catalogue.assets.paths.traffic)
        )


def add_maxima(model: Model, terms: Terms, *, priced: bool) -> tuple[Columns, Columns, Floats]:
    """Give each group a variable that is at least each of its sides, as a share of the worst.

    The options must be the model's first variables. Returns the groups, their variables and their
    worst losses, which are the variables' costs if they are `priced`.
    """
    options, paired = len(model.cost), ~terms.alone & (terms.loss > 0)
    places, place = np.unique(
        terms.side[paired] * options + terms.option[paired], return_inverse=True
    )
    loss = sum_by(place, terms.loss[paired], len(places))
    side, option = np.divmod(places, options)
    sides, row_of = np.unique(side, return_inverse=True)
    groups, group_of = np.unique(terms.group[sides], return_inverse=True)
    worst = np.zeros(len(groups))
    np.maximum.at(worst, group_of[row_of], loss)
    shares = model.variables(len(groups), cost=worst * priced, integer=False)
    model.sparse_rows(
        len(sides),
        np.r_[np.arange(len(sides)), row_of],
        np.r_[shares[group_of], option],
        np.r_[np.ones(len(sides)), -loss / worst[group_of[row_of]]],
        lower=0,
    )
    return groups, shares, worst


def _link_terms(catalogue: Catalogue) -> Terms:
    """For independent links, a group is two links that share a lightpath."""
    options, paths = catalogue.options, catalogue.assets.paths
    count, links = term_count(paths, options.first), len(paths.failure)
    Model().reserve(count)
    terms, loss = layer_terms(paths, new_tally(paths), options.first, options.routes, count)
    path, option, partner = terms.T
    link = options.asset[option].astype(np.int64)
    pairs, pair = np.unique(
        np.minimum(link, partner) * links + np.maximum(link, partner), return_inverse=True
    )
    side, group = 2 * pair + (link > partner), np.arange(2 * len(pairs)) // 2
    return Terms(path, option, loss, link == partner, side, group)
