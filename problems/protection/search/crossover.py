"""The best affordable mix of two designs' options.

This is optimal recombination (Aggarwal, Orlin and Tai, 1997). Where the parents differ, each asset
offers one exchange, and choosing among the exchanges is a small knapsack. It is solved a block of
assets at a time, by trying every subset in the order of a Gray code. Overlaps within a block are
left out of that choice, but not out of the child's score.
"""

from numpy.random import Generator

from evaluators.arrays import Floats, Indices
from metaheur.compilation.jit import inner
from metaheur.operations import below
from metaheur.protocol import Solution
from problems.protection.search.loss_state import LossState, change, choose, extra_cost, room

BLOCK = 10
"""The assets that are settled together. Their 1,024 subsets take about as long as one repair."""


@inner
def mix(
    loss_state: LossState, other: Solution, offers: Indices, block: Floats, rng: Generator
) -> bool:
    """Take those options of `other` that pay; return whether that made a design unlike both.

    `offers` is scratch for an option per asset, and `block` for two rows of `BLOCK` numbers.
    """
    count = taken = 0
    for asset in range(len(other)):
        if other[asset] != loss_state.chosen[asset]:
            place = below(rng, count + 1)
            offers[count] = offers[place]
            offers[place] = other[asset]
            count += 1
    for start in range(0, count, BLOCK):
        size = min(BLOCK, count - start)
        for i in range(size):
            block[0, i] = change(loss_state.options, loss_state.chosen, offers[start + i])
            block[1, i] = extra_cost(loss_state, offers[start + i])
        subset = _best_subset(block, size, room(loss_state))
        for i in range(size):
            if subset >> i & 1:
                choose(loss_state, offers[start + i])
                taken += 1
    return 0 < taken < count


@inner
def dearer_option(loss_state: LossState, first: Solution, second: Solution, rng: Generator) -> int:
    """A random option of either parent that costs more than its asset's present one, or -1."""
    drawn, seen = -1, 0
    for asset in range(len(first)):
        for option in (first[asset], second[asset]):
            if extra_cost(loss_state, option) > 0:
                seen += 1
                if rng.random() * seen < 1:
                    drawn = int(option)
    return drawn


@inner
def _best_subset(block: Floats, size: int, money: float) -> int:
    """The bits of the exchanges that together save most and cost at most `money`."""
    subset = best = 0
    loss = cost = least = 0.0
    for step in range(1, 1 << size):
        i = 0
        while not step >> i & 1:
            i += 1
        subset ^= 1 << i
        sign = 1.0 if subset >> i & 1 else -1.0
        loss, cost = loss + sign * block[0, i], cost + sign * block[1, i]
        if loss < least and cost <= money:
            best, least = subset, loss
    return best
