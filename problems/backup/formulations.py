"""The integer programs: the robust ILP, its fixed-Gamma form, and two of our own."""

import math

import numpy as np

from evaluators.backup.binomial import TIE, staircase
from evaluators.backup.sizing import users_of
from metaheur.mip.linear import Columns, Formulation, Model, Values
from metaheur.mip.scaling import common_step
from metaheur.protocol import Solution
from problems.backup.model.instance import Instance
from problems.backup.model.layout import Floats


def staircases(instance: Instance) -> tuple[Floats, list[Floats]] | None:
    """Each primary link's weight, and for each backup link the most weight that g failures cover.

    None if Gamma depends on more than a sum of weights, so that no such table exists.
    """
    law = instance.law
    if len(law.strike) > 1 or law.strike[0] != 1 or instance.convolves:
        return None
    if law.piece_failure:
        weight, unit = law.pieces[0], law.piece_failure
    elif np.ptp(law.chance) == 0:
        weight, unit = np.ones(len(law.load)), float(law.chance[0, 0])
    else:
        return None
    total, tables = float(weight.sum()), {}
    for own in set(instance.backup_failure.tolist()):
        most = staircase(total, unit, law.epsilon, own, len(weight)).clip(max=total)
        if law.piece_failure and len(most) > len(weight):
            # Covering every user leaves only the backup link's own failures.
            most[-1] = _most_when_all_covered(total, unit, law.epsilon, own)
        tables[own] = most[: most.argmax() + 1]
    return weight, [tables[own] for own in instance.backup_failure.tolist()]


def _most_when_all_covered(total: float, unit: float, epsilon: float, own: float) -> float:
    allowed = epsilon * TIE
    if own <= allowed:
        return total
    return min(total, math.floor(math.log1p(-allowed / own) / math.log1p(-unit)))


class Flows(Formulation):
    """Constraints (3) and (4): a flow over the backup links for each bundle of primary links."""

    def __init__(self, instance: Instance, *, by_source: bool, entries: float) -> None:
        """`entries` is about how many coefficients each flow variable will have."""
        layout, mesh = instance.layout, instance.layout.mesh
        self.instance, self.model = instance, Model()
        primaries, nodes, links = len(layout.load), len(layout.names), len(mesh.tail)
        keys = layout.source if by_source else np.arange(primaries)
        self.bundle = np.unique(keys, return_inverse=True)[1]
        self.sizes = np.bincount(self.bundle)
        count = len(self.sizes)
        self.model.reserve(count * links * entries)
        supply = np.zeros((count, nodes))
        np.add.at(supply, (self.bundle, mesh.tail[mesh.direct]), 1)
        np.add.at(supply, (self.bundle, mesh.head[mesh.direct]), -1)
        # A simple path never returns to its source, and a single one never leaves its target.
        self.most = np.where(supply[:, mesh.head] > 0, 0, self.sizes[:, None])
        self.most = np.maximum(0, self.most + np.minimum(0, supply[:, mesh.tail]))
        self.flow = self.model.variables((count, links), upper=self.most)
        first = nodes * np.arange(count)[:, None]
        self.model.sparse_rows(
            count * nodes,
            np.r_[first + mesh.tail, first + mesh.head].ravel(),
            np.r_[self.flow, self.flow].ravel(),
            np.repeat([1.0, -1.0], self.flow.size),
            lower=supply.ravel(),
            upper=supply.ravel(),
        )
        if instance.longest < nodes - 1:
            self.model.rows(self.flow, upper=instance.longest)
        self.model.step = common_step(layout.load) * common_step(instance.price)

    def decode(self, values: Values) -> Solution:
        layout, mesh = self.instance.layout, self.instance.layout.mesh
        left, paths = values[self.flow].round(), []
        for primary, flow in enumerate(left[bundle] for bundle in self.bundle):
            source, target = layout.source[primary], layout.target[primary]
            # Breadth first, so that any loops in the flow are left behind.
            reached_by, queue = {source: -1}, [source]
            for node in queue:
                for index in range(mesh.first[node], mesh.first[node + 1]):
                    if flow[index] > 0 and mesh.head[index] not in reached_by:
                        reached_by[int(mesh.head[index])] = index
                        queue.append(int(mesh.head[index]))
            path = [target]
            while path[-1] != source:
                flow[reached_by[path[-1]]] -= 1
                path.append(int(mesh.tail[reached_by[path[-1]]]))
            paths.append(path[::-1])
        return layout.table(paths, self.instance.width).ravel()

    def score(self, solution: Solution) -> float:
        return self.instance.score(solution)

    def _dual(self) -> Columns:
        """The appendix's dual of the largest loads, at a price; returns its variables nu."""
        load, price, model = self.instance.law.load, self.instance.price, self.model
        threshold = model.variables(len(price), upper=load.max(), integer=False)
        excess = model.variables(self.flow.shape, cost=price, upper=load[:, None], integer=False)
        columns = np.stack(np.broadcast_arrays(threshold, excess, self.flow), axis=-1)
        entries = np.stack(np.broadcast_arrays(1.0, 1.0, -load.repeat(len(price))), axis=-1)
        model.rows(columns.reshape(-1, 3), entries, lower=0)
        return threshold


class UnitLoads(Flows):
    """Equal loads: flows summed by source, and one binary for each step of capacity."""

    def __init__(self, instance: Instance, tables: list[Floats]) -> None:
        steps = max(map(len, tables))
        by_source = instance.longest == len(instance.layout.names) - 1
        super().__init__(instance, by_source=by_source, entries=4 + steps)
        model, load = self.model, instance.law.load[0]
        for index, most in enumerate(tables):
            cost = instance.price[index] * load * np.arange(len(most))
            chosen, flow = model.variables(len(most), cost=cost), self.flow[:, index]
            model.row(chosen, lower=1, upper=1)
            model.row(np.r_[flow, chosen], np.r_[np.ones(len(flow)), -most], upper=0)
            # Without these, the relaxation buys a sliver of the largest step for everything.
            shares = np.minimum(self.most[:, [index]], most)
            columns = np.c_[flow, np.tile(chosen, (len(flow), 1))]
            model.rows(columns, np.c_[np.ones(len(flow)), -shares], upper=0)


class Robust(Flows):
    """Formulation (39). Numbers of users that have the same Gamma share one binary."""

    def __init__(self, instance: Instance, weight: Floats, tables: list[Floats]) -> None:
        super().__init__(instance, by_source=False, entries=12)
        model, load = self.model, instance.law.load
        threshold, largest = self._dual(), load.max()
        for index, most in enumerate(tables):
            flow, price, steps = self.flow[:, index], instance.price[index], len(most)
            chosen = model.variables(steps)
            product = model.variables(
                steps, cost=price * np.arange(steps), upper=largest, integer=False
            )
            model.row(chosen, lower=1, upper=1)  # (32)
            model.row(np.r_[flow, chosen], np.r_[weight, -most], upper=0)  # (33)
            model.rows(np.c_[product, chosen], [1, -largest], upper=0)  # (37)
            # With (32) and (37) this says what (36) does, and its relaxation is tighter.
            model.row(np.r_[product, threshold[index]], np.r_[np.ones(steps), -1], lower=0)
            if most[0] < weight.min():
                model.rows(np.c_[flow, np.full(len(flow), chosen[0])], upper=1)


class FixedGamma(Flows):
    """Formulation (30): every backup link covers `gamma` failures, whatever epsilon says."""

    sampled = True

    def __init__(self, instance: Instance, gamma: int) -> None:
        super().__init__(instance, by_source=False, entries=6)
        threshold = self._dual()
        self.model.cost[threshold] = gamma * instance.price
        self.gamma = gamma
        self.scope = f"designs sized for {gamma} failure{'s' * (gamma != 1)} on every backup link"

    def score(self, solution: Solution) -> float:
        instance = self.instance
        users = users_of(instance.routes(solution), len(instance.price))
        return math.fsum(
            price * instance.law.load[users.of(index)[: self.gamma]].sum()
            for index, price in enumerate(instance.price)
        )


class Cuts(Flows):
    """Any failure model and capacity rule: learn the capacity of each set of users that turns up.

    More users never need less, so a set's capacity bounds every set that contains it.
    """

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance, by_source=False, entries=6)
        law = instance.law
        self.capacity = self.model.variables(
            len(instance.price), cost=instance.price, upper=law.load.sum(), integer=False
        )
        self._known: set[tuple[int, ...]] = set()
        for primary in range(len(law.load)):
            self._add((primary,))

    def separate(self, values: Values) -> None:
        self.learn(self.decode(values), math.inf)

    def learn(self, solution: Solution, best: float) -> None:
        users = users_of(self.instance.routes(solution), len(self.capacity))
        for index in np.flatnonzero(np.diff(users.start)).tolist():
            # Drop the users that make no difference: a smaller set bounds more designs.
            core = tuple(users.of(index).tolist())
            needed = self._sizes(core)[index]
            for user in core[::-1]:
                rest = tuple(other for other in core if other != user)
                if rest and self._sizes(rest)[index] == needed:
                    core = rest
            self._add(core)

    def _sizes(self, users: tuple[int, ...]) -> Floats:
        return self.instance.capacities_for(np.array(users, np.int32))

    def _add(self, users: tuple[int, ...]) -> None:
        if users in self._known:
            return
        self._known.add(users)
        needed, flow, count = self._sizes(users), self.flow[list(users)].T, len(users)
        unsafe, sized = np.isinf(needed), np.isfinite(needed) & (needed > 0)
        self.model.rows(flow[unsafe], upper=count - 1)
        size = needed[sized]
        entries = np.c_[np.ones(len(size)), -size[:, None].repeat(count, axis=1)]
        self.model.rows(np.c_[self.capacity, flow][sized], entries, lower=size * (1 - count))
