"""The search state: a multiple-choice knapsack whose moves stay within the budget."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Floats, Indices
from metaheur.compilation.jit import compiled, inner
from metaheur.operations import below, copy_into
from metaheur.protocol import Solution
from problems.protection.model.options import Catalogue
from problems.protection.search.crossover import BLOCK, dearer_option, mix
from problems.protection.search.loss_state import (
    ESTIMATE,
    SPENT,
    Audit,
    LossState,
    change,
    choose,
    extra_cost,
    new_loss_state,
    recount,
    room,
    true_loss,
)
from problems.protection.search.ranking import Ranking

Move = tuple[int, int, int]
"""Options of different assets to choose together, padded with -1.

A second entry below -1 forces the first option in instead, and is the seed of what gives way.
"""

_DRAWS = 8
"""The options drawn in search of one that suits a move. Not measured."""
_SEEDS = 1 << 30


@compiled
class ProtectionSearch(NamedTuple):
    """A move changes one asset's option, then up to two more to fit or to fill the budget.

    One costly backup can be worth a dozen cheap ones, so a few moves make any number of changes.
    """

    solution: Solution
    loss_state: LossState
    audit: Audit
    ranking: Ranking
    scratch: Indices
    block: Floats

    def objective(self) -> float:
        return true_loss(self.loss_state, self.audit) if room(self.loss_state) >= 0 else math.inf

    def energy(self) -> float:
        return self.loss_state.totals[ESTIMATE]

    def load(self, solution: Solution) -> None:
        copy_into(self.solution, solution)
        recount(self.loss_state)

    def construct(self, rng: Generator, noise: float) -> None:
        """Buy upgrades, each drawn from a restricted list of the best ratios left."""
        loss_state, waiting, count = self.loss_state, self.scratch, len(self.ranking.upgrades)
        copy_into(self.solution, loss_state.options.first[:-1])
        recount(loss_state)
        copy_into(waiting, self.ranking.upgrades)
        width = 1 + noise * (8 + noise * count) if noise > 0 else 1.0
        for i in range(count):
            drawn = i + int(rng.random() * min(width, count - i))
            option, waiting[drawn] = waiting[drawn], waiting[i]
            _upgrade(loss_state, option)

    def repair(self, rng: Generator) -> None:
        _refit(self.loss_state, self.ranking, -1, below(rng, _SEEDS))
        recount(self.loss_state)

    def mutate(self, rng: Generator) -> None:
        option = _draw(self.loss_state, self.ranking.urn, rng)
        if option >= 0:
            _refit(self.loss_state, self.ranking, option, below(rng, _SEEDS))

    def recombine(self, first: Solution, second: Solution, rng: Generator) -> None:
        """Take the best affordable mix of the parents' options.

        If that is one parent again, a dearer option of the other is forced in. Others then give
        way, and the parents are offered once more to make the best of what is left.
        """
        loss_state = self.loss_state
        copy_into(self.solution, first)
        recount(loss_state)
        if mix(loss_state, second, self.scratch, self.block, rng):
            return
        forced = dearer_option(loss_state, first, second, rng)
        _refit(loss_state, self.ranking, forced, below(rng, _SEEDS))
        for parent in (second, first):
            mix(loss_state, parent, self.scratch, self.block, rng)

    def step_toward(self, guide: Solution, rng: Generator) -> bool:
        """Take one of the guide's options, and then its cheaper ones until the budget holds."""
        loss_state, count, moved = self.loss_state, len(guide), False
        offset = below(rng, count)
        for i in range(count):
            asset = (i + offset) % count
            option = guide[asset]
            if option != self.solution[asset] and (not moved or extra_cost(loss_state, option) < 0):
                choose(loss_state, option)
                moved = True
                if room(loss_state) >= 0:
                    break
        return moved

    def propose(self, rng: Generator) -> Move:
        loss_state, urn, asset = self.loss_state, self.ranking.urn, self.loss_state.options.asset
        first, second, third = _draw(loss_state, urn, rng), -1, -1
        if first < 0:
            return first, second, third
        # The chance of a forced move falls with its cost, so they take a steady share of the time.
        if rng.random() * (len(self.ranking.upgrades) + 40) < 4:
            return first, -2 - below(rng, _SEEDS), third
        left = room(loss_state) - extra_cost(loss_state, first)
        for _ in range(_DRAWS if left >= 0 else 3 * _DRAWS):
            option = urn[below(rng, len(urn))]
            extra, own = extra_cost(loss_state, option), asset[option]
            fitting = extra < 0 if left < 0 else 0 < extra <= left
            if not fitting or own == asset[first] or (second >= 0 and own == asset[second]):
                continue
            left -= extra
            if second >= 0:
                third = int(option)
                break
            second = int(option)
        return first if left >= 0 else -1, second, third

    def price(self, move: Move, limit: float) -> float:
        if move[0] < 0:
            return math.inf
        if move[1] < -1:
            return _price_forced(self.loss_state, self.ranking, move[0], move[1], self.scratch)
        options, chosen, before, total = self.loss_state.options, self.solution, self.scratch, 0.0
        for i in range(3):
            if move[i] >= 0:
                total += change(options, chosen, move[i])
                before[i], chosen[options.asset[move[i]]] = chosen[options.asset[move[i]]], move[i]
        for i in range(3):
            if move[i] >= 0:
                chosen[options.asset[move[i]]] = before[i]
        return total

    def apply(self, move: Move) -> None:
        if move[1] < -1:
            _refit(self.loss_state, self.ranking, move[0], move[1])
            return
        for option in move:
            if option >= 0:
                choose(self.loss_state, option)

    def attributes(self, move: Move) -> tuple[int, int]:
        asset = self.loss_state.options.asset
        return (
            int(asset[move[0]]) if move[0] >= 0 else -1,
            int(asset[move[1]]) if move[1] >= 0 else -1,
        )


def new_search(catalogue: Catalogue, ranking: Ranking, budget: float) -> ProtectionSearch:
    """A state with nothing new protected."""
    loss_state, audit = new_loss_state(catalogue, budget)
    scratch = np.zeros(max(len(ranking.upgrades), len(loss_state.chosen), 3), np.int32)
    return ProtectionSearch(
        loss_state.chosen, loss_state, audit, ranking, scratch, np.zeros((2, BLOCK))
    )


@inner
def _draw(loss_state: LossState, urn: Indices, rng: Generator) -> int:
    """An option that is not chosen now, or -1."""
    for _ in range(_DRAWS if len(urn) else 0):
        option = urn[below(rng, len(urn))]
        if loss_state.chosen[loss_state.options.asset[option]] != option:
            return int(option)
    return -1


@inner
def _upgrade(loss_state: LossState, option: int) -> None:
    """Choose `option` if it fits and helps."""
    options, old = loss_state.options, loss_state.chosen[loss_state.options.asset[option]]
    # Looking at the overlaps is slow, and they seldom make a riskier option the better one.
    promising = options.loss[option] < options.loss[old]
    fits = promising and extra_cost(loss_state, option) <= room(loss_state)
    if fits and change(options, loss_state.chosen, option) < 0:
        choose(loss_state, option)


@inner
def _refit(loss_state: LossState, ranking: Ranking, forced: int, seed: int) -> None:
    """Choose `forced` unless it is -1, undo other upgrades until it fits, and spend what is left.

    Mostly the worst ratios go first. Those passed over follow from `seed`.
    """
    options, spared = loss_state.options, -1
    if forced >= 0:
        choose(loss_state, forced)
        spared = options.asset[forced]
    for passed_over in (seed & 3, 0):
        for option in ranking.upgrades[::-1]:
            if room(loss_state) >= 0:
                break
            asset = options.asset[option]
            if loss_state.chosen[asset] == option and asset != spared:
                seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF
                if seed >> 28 >= passed_over:
                    choose(loss_state, ranking.cheaper[option])
    # What is left came from a starting design, whose routes need not be candidates.
    for asset in range(len(loss_state.chosen) if room(loss_state) < 0 else 0):
        if room(loss_state) < 0 and asset != spared:
            choose(loss_state, options.first[asset])
    for option in ranking.upgrades:
        if options.asset[option] != spared:
            _upgrade(loss_state, option)


@inner
def _price_forced(
    loss_state: LossState, ranking: Ranking, forced: int, seed: int, saved: Indices
) -> float:
    spent, estimate = loss_state.totals[SPENT], loss_state.totals[ESTIMATE]
    copy_into(saved, loss_state.chosen)
    _refit(loss_state, ranking, forced, seed)
    total = loss_state.totals[ESTIMATE] - estimate if room(loss_state) >= 0 else math.inf
    copy_into(loss_state.chosen, saved[: len(loss_state.chosen)])
    loss_state.totals[SPENT], loss_state.totals[ESTIMATE] = spent, estimate
    return total
