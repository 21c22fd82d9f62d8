"""The greedy heuristics, turned round: buy backups until every target is met.

Each step buys the most available backup that takes most off the shortfall, in all or for its cost.
A lightpath's own backup helps no other, so under path protection the order makes no difference.
"""

import math
from typing import cast

import numpy as np

from metaheur.run import Run
from metaheur.walker import Walker
from problems.protection.targets.needs import shortfall_changes, shortfall_of
from problems.protection.targets.state import TargetSearch


class TargetBuyer:
    """The steps of the three heuristics."""

    def __init__(self, run: Run, *, per_cost: bool) -> None:
        state = cast(TargetSearch, run.state)
        self.run, self.needs, self.menu = run, state.needs, state.needs.menu
        self.fallback, self.per_cost = state.fallback, per_cost
        bare = self.menu.first[:-1]
        self.offers = bare[np.diff(self.menu.first) > 1] + 1
        self.chosen, self.cost = (bare if self.needs.by_link else self.fallback).copy(), math.inf

    def bought(self) -> list[int]:
        """The options in use, the dearest last."""
        used = self.offers[self.chosen[self.menu.asset[self.offers]] == self.offers]
        order = np.argsort(self.menu.cost[used], kind="stable")
        return used[order].tolist() if self.needs.by_link else []

    def fill(self, barred: int = -1) -> None:
        """Buy until every target is met, and offer the result."""
        menu, run = self.menu, self.run
        while (short := shortfall_of(self.needs, self.chosen)) and run.going():
            left = self.chosen[menu.asset[self.offers]] != self.offers
            offers = self.offers[left & (self.offers != barred)]
            gains = -shortfall_changes(self.needs, offers)
            run.count(int(min(len(offers), run.evaluations_left)))
            if gains.max(initial=0) <= 0:
                break
            best = offers[np.argmax(gains / np.maximum(menu.cost[offers], 1e-200) ** self.per_cost)]
            self.chosen[menu.asset[best]] = best
        if short and barred < 0:  # out of time, or the most available routes do not suffice
            self.chosen = self.fallback.copy()
        self.cost = Walker.of(run).load(self.chosen).objective

    def replace(self, option: int) -> bool:
        """Do without `option`, and buy others in its place; undo it unless the cost falls."""
        before, cost = self.chosen.copy(), self.cost
        self.chosen[self.menu.asset[option]] = option - 1
        self.fill(barred=option)
        if self.cost < cost:
            return True
        self.chosen, self.cost = before, cost
        return False
