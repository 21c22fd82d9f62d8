"""A lower bound on backup capacity, from a Lagrangian relaxation of the routes.

Each primary link puts a potential on every node, and pays a backup link the rise in potential along
it. Whatever its route, it then pays the rise between its own ends. So the total capacity is at
least the sum of those rises, less the greatest profit that each backup link could make by choosing
its users freely. The volume algorithm (Barahona and Anbil, "The volume algorithm: producing primal
solutions with a subgradient method", 2000) looks for the best potentials.
"""

import math
from dataclasses import dataclass

import numpy as np

from evaluators.backup.binomial import TIE
from evaluators.backup.law import UNSAFE, new_law
from evaluators.backup.sizing import Users, robust_cover
from metaheur.mip.scaling import common_step
from metaheur.protocol import Engine
from metaheur.run import Run
from problems.backup.model.instance import Instance, instance_of
from problems.backup.model.layout import Floats

_MOST_PAIRS = 400_000
"""Primary links times backup links times loads: one step then takes under 20 ms."""
_LOADS = 4
"""The different loads that the bound tells apart. Others are rounded down."""
_MEMORY = 0.97
"""The share of the last direction that the next one keeps."""
_PATIENCE = 20
"""Steps without a gain after which the step is shortened."""
_SHORTEST = 1e-3
"""The step, as a share of the one that would close the gap, at which the ascent has converged."""
_ROUNDING = 1e-9
"""The share allowed for rounding: a million terms, each of which errs by 1e-16."""


@dataclass(frozen=True, kw_only=True)
class RouteBound(Engine):
    """The stage of `auto` that bounds the backup capacity."""

    name = "bound"
    needs_clock = True
    proves = True

    def search(self, run: Run) -> None:
        instance = instance_of(run)
        if run.best is None or not is_quick(instance):
            return
        market = Market(instance)
        unit = common_step(instance.law.load) * common_step(instance.price)
        centre = np.zeros((len(instance.layout.names), len(instance.law.load)))
        best, direction = market.evaluate(centre)
        stride, failures = 0.1, 0
        while stride > _SHORTEST and run.going() and (length := (direction**2).sum()) > 0:
            trial = centre + stride * (run.best_objective - best) / length * direction
            value, slope = market.evaluate(trial)
            direction = _MEMORY * direction + (1 - _MEMORY) * slope
            failures += 1
            if value > best:
                if (direction * slope).sum() > 0:
                    stride = min(1.1 * stride, 2.0)
                best, centre, failures = value, trial, 0
                run.prove(math.ceil(best / unit) * unit if unit else best)
            elif failures % _PATIENCE == 0:
                stride *= 0.66


def is_quick(instance: Instance) -> bool:
    """Whether the relaxation holds for this problem, and is small enough to be worth its time."""
    pairs = len(instance.law.load) * len(instance.price) * len(_rounded_loads(instance)[0])
    return pairs <= _MOST_PAIRS and not (instance.convolves and instance.law.piece_failure)


class Market:
    """The backup links as they choose their users, each at no more than its true capacity."""

    def __init__(self, instance: Instance) -> None:
        mesh, nodes = instance.layout.mesh, np.arange(len(instance.layout.names))
        self._tail, self._head = mesh.tail, mesh.head
        self._rises = (mesh.head == nodes[:, None]) * 1.0 - (mesh.tail == nodes[:, None])
        self._ends = self._rises[:, mesh.direct]
        price, covered = instance.price[:, None], _least_cover(instance)
        levels, load = _rounded_loads(instance)
        # The g largest loads add up to the least, over all levels, of g times the level plus
        # the loads' excess over it. An offer is a charge for each user, and one for their number.
        self._offers = [
            (price * np.maximum(load - level, 0), price * level * np.maximum(covered, 1))
            for level in levels
        ]
        if free := int((covered == 0).sum()):
            is_rare = instance.marginal <= instance.law.epsilon * TIE * (1 + _ROUNDING)
            self._offers.append((np.where(is_rare, 0, np.inf), np.zeros(free)))

    def evaluate(self, potential: Floats) -> tuple[float, Floats]:
        """The bound that potentials by node and primary link give, and its slope in them."""
        fees = potential[self._head] - potential[self._tail]
        links = np.arange(len(fees))
        profit, users = np.zeros(len(fees)), np.zeros(fees.shape)
        for each, together in self._offers:
            net = fees - each
            order = np.argsort(-net, axis=1)[:, : together.shape[-1]]
            gains = net[links[:, None], order].cumsum(axis=1) - together
            last = gains.argmax(axis=1)
            better = np.flatnonzero(gains[links, last] > profit)
            profit[better], users[better] = gains[better, last[better]], 0
            users[better[:, None], order[better]] = np.arange(order.shape[1]) <= last[better, None]
        value = (potential * self._ends).sum() - profit.sum()
        size = np.abs(potential).sum() + np.abs(fees).sum()
        return float(value - _ROUNDING * size), self._ends - self._rises @ users


def _least_cover(instance: Instance) -> Floats:
    """The fewest failures to cover for 1, 2 and more users: those of the least likely to fail."""
    law, count = instance.law, len(instance.law.load)
    mildest = new_law(law.load, np.sort(law.chance), law.strike, law.epsilon * (1 + _ROUNDING))
    mildest = mildest._replace(pieces=np.sort(law.pieces), piece_failure=law.piece_failure)
    start = np.arange(count + 1).cumsum().astype(np.int32)
    users = Users(start, np.tril_indices(count)[1].astype(np.int32))
    covered = robust_cover(mildest, users, np.full(count, instance.backup_failure.min())).failures
    return np.where(covered == UNSAFE, np.arange(1.0, count + 1), covered)


def _rounded_loads(instance: Instance) -> tuple[Floats, Floats]:
    """A few of the loads, and every load rounded down to one of them."""
    load = instance.law.load
    levels = np.unique(load)
    if instance.convolves:  # the exact rule may reserve less than the largest loads
        levels = levels[:1]
    elif len(levels) > _LOADS:
        levels = np.unique(np.sort(load)[np.arange(_LOADS) * len(load) // _LOADS])
    return levels, levels[np.searchsorted(levels, load, side="right") - 1]
