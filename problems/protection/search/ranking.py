"""The knapsack's linear relaxation, which orders the options and says which are in doubt.

Its optimum buys upgrades in order of loss saved per unit of cost. The ratio at which the money
runs out prices money in lost traffic. At that price each asset has a favourite option, and the
others have a regret. Good designs differ from the favourites only where regrets are small.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Indices, owners
from evaluators.protection.model import sum_by
from problems.protection.model.options import Options

_FLAT_RANKS = 10
"""About so many of the most doubtful options are drawn equally often."""


class Ranking(NamedTuple):
    """The affordable options, ordered for construction, repair and moves."""

    upgrades: Indices
    """By falling ratio: first the steps along each asset's convex hull, then the other options."""
    cheaper: Indices
    """By option: the one that it is an upgrade from."""
    urn: Indices
    """Options to draw moves from, repeated the more often the smaller their regret."""


class Relaxation(NamedTuple):
    """The ranking, with a bound that holds if the options' losses simply add up."""

    ranking: Ranking
    bound: float
    heat: float
    """A loss that annealing should readily accept at first; 0 if money is no object."""
    floors: Floats
    """By option: no design with it loses less."""


def relax(options: Options, budget: float) -> Relaxation:
    """Solve the relaxation, taking each option's gain as if it were the only backup."""
    listed = options.first[-1]
    asset, cost = options.asset[:listed], options.cost[:listed]
    overlap = sum_by(owners(options.partners), options.overlap, len(options.cost))
    loss = (options.loss - overlap)[:listed]
    cheaper, on_hull = _hulls(options, loss, budget)
    upgrades = np.flatnonzero((cost <= budget) & (np.arange(listed) != options.first[asset]))
    extra = cost[upgrades] - cost[cheaper[upgrades]]
    gain = loss[cheaper[upgrades]] - loss[upgrades]
    ratio = np.divide(gain, extra, out=np.where(gain > 0, math.inf, 0.0), where=extra > 0)
    order = np.lexsort((cost[upgrades], -ratio, ~on_hull[upgrades]))
    steps = order[: np.count_nonzero(on_hull)]
    too_dear = steps[extra[steps].cumsum() > budget]
    price = float(ratio[too_dear[0]]) if len(too_dear) else 0.0
    value = np.where(cost <= budget, loss + price * cost, math.inf)
    least = np.minimum.reduceat(value, options.first[:-1])
    regret = value - least[asset]
    # Rounding in the subtraction must not lift the bound above the optimum.
    bound = least.sum() * (1 - 1e-13) - (price * budget if price else 0.0)
    rivals, favourites = _doubts(options, regret)
    heat = 0.0
    if price:
        # Enough to free the money of a typical change, yet to stir only the most doubtful assets.
        stake = price * np.median(abs(cost[rivals] - cost[favourites]))
        stirred = np.sort(regret[np.unique(rivals)])[: 2 * _FLAT_RANKS][-1]
        heat = float(np.clip(stirred, 0.001 * stake, 0.12 * stake))
    urn = np.r_[rivals, favourites].astype(np.int32)
    ranking = Ranking(upgrades[order].astype(np.int32), cheaper, urn)
    return Relaxation(ranking, max(float(bound), 0.0), heat, bound + regret * (1 - 1e-13))


def _hulls(options: Options, losses: Floats, budget: float) -> tuple[Indices, np.ndarray]:
    """Each option's predecessor, and whether it is an upgrade on its asset's lower hull."""
    cost, loss, first = options.cost.tolist(), losses.tolist(), options.first.tolist()
    cheaper, on_hull = options.first[options.asset], np.zeros(len(loss), np.bool_)
    for asset in range(len(first) - 1):
        hull = [first[asset]]
        for new in sorted(range(hull[0] + 1, first[asset + 1]), key=lambda o: (cost[o], loss[o])):
            if cost[new] > budget or loss[new] >= loss[hull[-1]]:
                continue
            while len(hull) > 1:
                before, last = hull[-2:]
                if (loss[before] - loss[last]) * (cost[new] - cost[last]) > (
                    loss[last] - loss[new]
                ) * (cost[last] - cost[before]):
                    break
                hull.pop()
            hull.append(new)
        cheaper[hull[1:]], on_hull[hull[1:]] = hull[:-1], True
    return cheaper, on_hull


def _doubts(options: Options, regret: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Rivals, repeated by the inverse of their rank in regret, and the favourite against each."""
    asset = options.asset[: len(regret)]
    favourite = np.lexsort((regret, asset))[options.first[:-1]]
    rivals = np.setdiff1d(np.flatnonzero(regret < math.inf), favourite)
    rivals = rivals[np.argsort(regret[rivals], kind="stable")]
    copies = np.ceil((len(rivals) + _FLAT_RANKS) * 2 / (np.arange(len(rivals)) + _FLAT_RANKS))
    drawn = rivals.repeat(copies.astype(np.int64))
    return drawn, favourite[asset[drawn]]
