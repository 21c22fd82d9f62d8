"""The three greedy heuristics of Vajanapoom and Tipper.

Each asset has one backup route, its most available, so only what to protect is decided. Gains are
exact, unless shocks make that too slow. An asset gains at most what it would if nothing else could
fail, so a step tries assets in that order and stops at the first that cannot beat the best so far.
"""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from evaluators.arrays import Floats, Indices
from metaheur.compilation.jit import kernel
from metaheur.errors import check_count
from metaheur.protocol import Engine
from metaheur.run import Run
from problems.protection.search.loss_state import (
    Audit,
    LossState,
    change,
    choose,
    room,
    settle,
    true_loss,
)
from problems.protection.search.state import ProtectionSearch
from problems.protection.targets.greedy import TargetBuyer

_NEGLIGIBLE = 1e-11
"""A gain below this share of the loss is rounding, and could make the rounds go on for ever."""


@dataclass(frozen=True, kw_only=True)
class GreedyRisk(Engine):
    """Heuristic 1: protect what lowers the risk most, for as long as the money lasts.

    Under availability targets it protects what brings them nearest, until all are met.
    """

    name = "greedy-risk"

    def search(self, run: Run) -> None:
        _buyer(run, per_cost=False).fill()


@dataclass(frozen=True, kw_only=True)
class GreedyRatio(Engine):
    """Heuristic 2: protect what lowers the risk most per unit of cost."""

    name = "greedy-ratio"

    def search(self, run: Run) -> None:
        _buyer(run, per_cost=True).fill()


@dataclass(frozen=True, kw_only=True)
class GreedyIterative(Engine):
    """Heuristic 3: heuristic 2, then drop each backup in turn and reinvest if that gains.

    Parameters
    ----------
    rounds : int, default 100
        The most rounds over all backups. It ends sooner when a whole round gains nothing.
    """

    name = "greedy-iterative"

    rounds: int = 100

    def __post_init__(self) -> None:
        check_count("greedy-iterative.rounds", self.rounds)

    def search(self, run: Run) -> None:
        buyer = _buyer(run, per_cost=True)
        buyer.fill()
        for _ in range(self.rounds):
            # The last bought have the worst ratios, so they are the likeliest to go.
            gains = [buyer.replace(option) for option in buyer.bought()[::-1] if run.going()]
            if not any(gains):
                return


def _buyer(run: Run, *, per_cost: bool) -> "_Buyer | TargetBuyer":
    kind = _Buyer if isinstance(run.state, ProtectionSearch) else TargetBuyer
    return kind(run, per_cost=per_cost)


class _Buyer:
    def __init__(self, run: Run, *, per_cost: bool) -> None:
        state = cast(ProtectionSearch, run.state)
        self.run, self.books = run, (state.loss_state, state.audit)
        options, self.chosen = state.loss_state.options, state.solution
        self.bare, self.asset = options.first[:-1], options.asset
        bare = self.bare[np.diff(options.first) > 1]
        divisor = np.maximum(options.cost[bare + 1], 1e-100) if per_cost else np.ones(len(bare))
        promise = (options.loss[bare] - options.loss[bare + 1]) / divisor
        order = np.argsort(-promise, kind="stable")
        self.offers = (bare[order] + 1).astype(np.int32)
        self.scores = promise[order], divisor[order]
        self.chosen[:] = self.bare
        self.loss = settle(*self.books)

    def bought(self) -> list[int]:
        return self.offers[self.chosen[self.asset[self.offers]] == self.offers].tolist()

    def fill(self, barred: int = -1) -> None:
        """Buy until nothing more fits, and offer the result."""
        while self.run.going():
            tried = _buy(*self.books, self.offers, *self.scores, barred)
            self.run.count(tried)
            if not tried:
                break
        self.loss = settle(*self.books)
        if self.loss < self.run.best_objective:
            self.run.offer(self.chosen, self.loss)

    def replace(self, option: int) -> bool:
        """Spend what `option` costs on others; undo it unless the loss falls."""
        before, loss = self.chosen.copy(), self.loss
        self.chosen[self.asset[option]] = option - 1
        settle(*self.books)
        self.fill(barred=option)
        if self.loss < loss * (1 - _NEGLIGIBLE):
            self.fill()
            return True
        self.chosen[:], self.loss = before, loss
        return False


@kernel
def _buy(
    loss_state: LossState,
    audit: Audit,
    offers: Indices,
    promise: Floats,
    divisor: Floats,
    barred: int,
) -> int:
    """Buy the best offer that fits and gains. Return how many were tried, or 0 if none is left."""
    options, chosen = loss_state.options, loss_state.chosen
    best, highest, tried, now = -1, 0.0, 0, math.nan
    for i in range(len(offers)):
        if promise[i] <= highest:
            break
        option, asset = offers[i], options.asset[offers[i]]
        if chosen[asset] == option or option == barred or options.cost[option] > room(loss_state):
            continue
        if audit.needed:
            now = now if tried else true_loss(loss_state, audit)
            chosen[asset] = option
            gain = now - true_loss(loss_state, audit)
            chosen[asset] = option - 1
        else:
            gain = -change(options, chosen, option)
        tried += 1
        if gain / divisor[i] > highest:
            best, highest = option, gain / divisor[i]
    if best < 0:
        return 0
    choose(loss_state, best)
    return tried
