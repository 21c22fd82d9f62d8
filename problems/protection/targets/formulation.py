"""The integer program for availability targets: least cost, with one row for each lightpath.

Under link protection the row holds a lower bound on the lightpath's unavailability, so the model
admits every design that meets the targets. When it proposes one that does not, the fewest backups
that break a target are barred from being chosen together.
"""

import math

import numpy as np

from evaluators.arrays import Floats, Indices
from evaluators.protection.model import row
from metaheur.mip.linear import Values
from metaheur.protocol import Solution
from problems.protection.event_terms import Terms, event_terms
from problems.protection.formulation import Choice, add_maxima
from problems.protection.model.options import Catalogue
from problems.protection.targets.needs import new_needs, shortfall_of
from problems.protection.targets.offers import tightest
from problems.protection.targets.reach import LinkSweeps

_LEEWAY = 1e-5
"""A row allows this share more downtime than its target, so that the solver's tolerance cannot cut
off a design that just meets it. Smaller terms are left out, which keeps the coefficients close."""


class Cheapest(Choice):
    """The cheapest options with which each lightpath is down no more than is `allowed`."""

    def __init__(self, catalogue: Catalogue, allowed: Floats) -> None:
        assets, count = catalogue.assets, catalogue.options.first[-1]
        super().__init__(catalogue, math.inf, catalogue.options.cost[:count])
        self.needs, self.sweeps = new_needs(catalogue, allowed), LinkSweeps(assets)
        usable = self.needs.menu.down[:count] <= tightest(assets, allowed)[self.asset]
        self.model.upper[self.picks[~usable]] = 0.0
        if assets.paths.by_link:
            terms = event_terms(catalogue, np.flatnonzero(self.needs.shortfall).tolist())
            share = terms.loss * usable[terms.option] / (allowed[terms.path] + 1e-300)
            self._add_rows(terms._replace(loss=np.where(share > _LEEWAY, share, 0.0)))

    def _add_rows(self, terms: Terms) -> None:
        # The lightpaths of a group have targets of their own, so each gets its own copy of it.
        width = max(len(terms.group), 1)
        sides, side = np.unique(terms.path * width + terms.side, return_inverse=True)
        owners, group = np.unique(
            sides // width * width + terms.group[sides % width], return_inverse=True
        )
        own = terms._replace(side=side, group=group)
        groups, shares, worst = add_maxima(self.model, own, priced=False)
        alone = terms.alone & (terms.loss > 0)
        paths, rows = np.unique(
            np.r_[terms.path[alone], owners[groups] // width], return_inverse=True
        )
        columns, entries = np.r_[terms.option[alone], shares], np.r_[terms.loss[alone], worst]
        self.model.sparse_rows(len(paths), rows, columns, entries, upper=1 + _LEEWAY)

    def score(self, solution: Solution) -> float:
        cost = float(self.needs.menu.cost[solution].sum())
        return math.inf if shortfall_of(self.needs, solution) else cost

    def separate(self, values: Values) -> None:
        solution = np.flatnonzero(values[self.picks]).astype(np.int32)
        shortfall_of(self.needs, solution)
        for path in np.flatnonzero(self.needs.shortfall).tolist():
            if len(links := self._culprits(path, solution)):
                self.model.row(solution[links], upper=len(links) - 1)

    def _culprits(self, path: int, solution: Solution) -> Indices:
        """Some links whose options break a lightpath's target, whatever the others have."""
        links, backups = row(self.needs.parts, path), self.catalogue.backups(solution)
        allowed = self.needs.allowed[path]
        if self.sweeps.down(links, backups) <= allowed:  # too entangled to be sure
            return links[:0]
        for link in links[np.argsort(self.needs.menu.down[solution[links]], kind="stable")]:
            if self.sweeps.down(links[links != link], backups) > allowed:
                links = links[links != link]
        return links
