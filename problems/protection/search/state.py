"""The search state: a multiple-choice knapsack whose moves stay within the budget."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Indices
from metaheur.compilation.jit import compiled, inner
from metaheur.operations import below, copy_into
from metaheur.protocol import Solution
from problems.protection.model.options import Catalogue
from problems.protection.search.loss_state import (
    ESTIMATE,
    SPENT,
    Audit,
    Ledger,
    change,
    choose,
    extra_cost,
    new_ledger,
    recount,
    room,
    true_loss,
)
from problems.protection.search.ranking import Ranking

Move = tuple[int, int, int, int]
"""Options of different assets to choose together, padded with -1.

A second entry below -1 forces the first option in instead, and is the seed of what gives way.
"""

_DRAWS = 8
_SEEDS = 1 << 30


@compiled
class ProtectionSearch(NamedTuple):
    """A move changes one asset's option, then up to three more to fit or to fill the budget.

    One costly backup can be worth a dozen cheap ones, so a few moves make any number of changes.
    """

    solution: Solution
    ledger: Ledger
    audit: Audit
    ranking: Ranking
    scratch: Indices

    def objective(self) -> float:
        return true_loss(self.ledger, self.audit) if room(self.ledger) >= 0 else math.inf

    def energy(self) -> float:
        return self.ledger.totals[ESTIMATE]

    def adapt(self) -> None:
        if len(self.solution) <= 256:  # for more, this would take longer than the moves
            recount(self.ledger)

    def load(self, solution: Solution) -> None:
        copy_into(self.solution, solution)
        recount(self.ledger)

    def construct(self, rng: Generator, noise: float) -> None:
        """Buy upgrades, each drawn from a restricted list of the best ratios left."""
        ledger, waiting, count = self.ledger, self.scratch, len(self.ranking.upgrades)
        copy_into(self.solution, ledger.options.first[:-1])
        recount(ledger)
        copy_into(waiting, self.ranking.upgrades)
        width = 1 + noise * (8 + noise * count) if noise > 0 else 1.0
        for i in range(count):
            drawn = i + int(rng.random() * min(width, count - i))
            option, waiting[drawn] = waiting[drawn], waiting[i]
            _upgrade(ledger, option)

    def repair(self, rng: Generator) -> None:
        _refit(self.ledger, self.ranking, -1, below(rng, _SEEDS))
        recount(self.ledger)

    def mutate(self, rng: Generator) -> None:
        option = _draw(self.ledger, self.ranking.urn, rng)
        if option >= 0:
            _refit(self.ledger, self.ranking, option, below(rng, _SEEDS))

    def recombine(self, first: Solution, second: Solution, rng: Generator) -> None:
        for asset in range(len(first)):
            same = first[asset] == second[asset]
            self.solution[asset] = first[asset] if same or rng.random() < 0.5 else second[asset]
        recount(self.ledger)

    def step_toward(self, guide: Solution, rng: Generator) -> bool:
        """Take one of the guide's options, and then its cheaper ones until the budget holds."""
        ledger, count, moved = self.ledger, len(guide), False
        offset = below(rng, count)
        for i in range(count):
            asset = (i + offset) % count
            option = guide[asset]
            if option != self.solution[asset] and (not moved or extra_cost(ledger, option) < 0):
                choose(ledger, option)
                moved = True
                if room(ledger) >= 0:
                    break
        return moved

    def propose(self, rng: Generator) -> Move:
        ledger, urn, asset = self.ledger, self.ranking.urn, self.ledger.options.asset
        first, second, third, fourth = _draw(ledger, urn, rng), -1, -1, -1
        if first < 0:
            return first, second, third, fourth
        # The chance of a forced move falls with its cost, so they take a steady share of the time.
        if rng.random() * (len(self.ranking.upgrades) + 40) < 4:
            return first, -2 - below(rng, _SEEDS), third, fourth
        left = room(ledger) - extra_cost(ledger, first)
        bold = rng.random() < 0.5
        for _ in range(_DRAWS if left >= 0 and not bold else 3 * _DRAWS):
            option = urn[below(rng, len(urn))]
            extra, own = extra_cost(ledger, option), asset[option]
            if left < 0:
                fitting = extra < 0 and (third < 0 or extra <= left)
            else:
                fitting = extra > 0 and (extra <= left or (bold and second < 0))
            if not fitting or own == asset[first] or (second >= 0 and own == asset[second]):
                continue
            if third >= 0 and own == asset[third]:
                continue
            left -= extra
            if second < 0:
                second = int(option)
            elif third < 0:
                third = int(option)
            else:
                fourth = int(option)
                break
        return first if left >= 0 else -1, second, third, fourth

    def price(self, move: Move, limit: float) -> float:
        if move[0] < 0:
            return math.inf
        if move[1] < -1:
            return _price_forced(self.ledger, self.ranking, move[0], move[1], self.scratch)
        options, chosen, before, total = self.ledger.options, self.solution, self.scratch, 0.0
        for i in range(4):
            if move[i] >= 0:
                total += change(options, chosen, move[i])
                before[i], chosen[options.asset[move[i]]] = chosen[options.asset[move[i]]], move[i]
        for i in range(4):
            if move[i] >= 0:
                chosen[options.asset[move[i]]] = before[i]
        return total

    def apply(self, move: Move) -> None:
        if move[1] < -1:
            _refit(self.ledger, self.ranking, move[0], move[1])
            return
        for option in move:
            if option >= 0:
                choose(self.ledger, option)

    def attributes(self, move: Move) -> tuple[int, int]:
        asset = self.ledger.options.asset
        return (
            int(asset[move[0]]) if move[0] >= 0 else -1,
            int(asset[move[1]]) if move[1] >= 0 else -1,
        )


def new_search(catalogue: Catalogue, ranking: Ranking, budget: float) -> ProtectionSearch:
    """A state with nothing new protected."""
    ledger, audit = new_ledger(catalogue, budget)
    scratch = np.zeros(max(len(ranking.upgrades), len(ledger.chosen), 4), np.int32)
    return ProtectionSearch(ledger.chosen, ledger, audit, ranking, scratch)


@inner
def _draw(ledger: Ledger, urn: Indices, rng: Generator) -> int:
    """An option that is not chosen now, or -1."""
    for _ in range(_DRAWS if len(urn) else 0):
        option = urn[below(rng, len(urn))]
        if ledger.chosen[ledger.options.asset[option]] != option:
            return int(option)
    return -1


@inner
def _upgrade(ledger: Ledger, option: int) -> None:
    """Choose `option` if it fits and helps."""
    options, old = ledger.options, ledger.chosen[ledger.options.asset[option]]
    # Looking at the overlaps is slow, and they seldom make a riskier option the better one.
    promising = options.loss[option] < options.loss[old]
    fits = promising and extra_cost(ledger, option) <= room(ledger)
    if fits and change(options, ledger.chosen, option) < 0:
        choose(ledger, option)


@inner
def _refit(ledger: Ledger, ranking: Ranking, forced: int, seed: int) -> None:
    """Choose `forced` unless it is -1, undo other upgrades until it fits, and spend what is left.

    Mostly the worst ratios go first. Those passed over follow from `seed`.
    """
    options, spared = ledger.options, -1
    if forced >= 0:
        choose(ledger, forced)
        spared = options.asset[forced]
    for passed_over in (seed & 3, 0):
        for option in ranking.upgrades[::-1]:
            if room(ledger) >= 0:
                break
            asset = options.asset[option]
            if ledger.chosen[asset] == option and asset != spared:
                seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF
                if seed >> 28 >= passed_over:
                    choose(ledger, ranking.cheaper[option])
    # What is left came from a starting design, whose routes need not be candidates.
    for asset in range(len(ledger.chosen) if room(ledger) < 0 else 0):
        if room(ledger) < 0 and asset != spared:
            choose(ledger, options.first[asset])
    for option in ranking.upgrades:
        if options.asset[option] != spared:
            _upgrade(ledger, option)


@inner
def _price_forced(
    ledger: Ledger, ranking: Ranking, forced: int, seed: int, saved: Indices
) -> float:
    spent, estimate = ledger.totals[SPENT], ledger.totals[ESTIMATE]
    copy_into(saved, ledger.chosen)
    _refit(ledger, ranking, forced, seed)
    total = ledger.totals[ESTIMATE] - estimate if room(ledger) >= 0 else math.inf
    copy_into(ledger.chosen, saved[: len(ledger.chosen)])
    ledger.totals[SPENT], ledger.totals[ESTIMATE] = spent, estimate
    return total
