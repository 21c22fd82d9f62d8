"""The branch-and-bound tree: start with every link, and keep or remove one at each node.

Removing a link never helps, so the links not yet removed bound the unreliability. Effects that
need a link to be built would break that, so they count only once the link is kept for good.

Alternatives are arranged as steps up, each charged only the extra cost over its parent. Keeping a
step means building it or a step above it, and removing one removes those above it too. A link is
left out of the bound while a step above it remains that is at least as reliable in every design.
Other alternatives stand side by side in the bound, which no real design can beat.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices
from metaheur.compilation.jit import compiled, inner
from metaheur.engines.bnb import BUSY, CLOSED, FOUND, SPLIT, UNDECIDED
from problems.topology.estimators.function_pointer import (
    FunctionPointer,
    new_function_pointer,
    read,
)
from problems.topology.model.alternatives import Upgrades
from problems.topology.search.working_design import (
    EDITS,
    Candidates,
    WorkingDesign,
    become,
    commit,
    flip,
    is_joined,
    new_working_design,
    settle,
)

# The entries of `place` and of `values`.
_DEPTH, _TRAIL, _STALE, _TRIED = range(4)
_RELAXED, _OBJECTIVE = range(2)
_TIE = 1e-11
"""The relative gain under which two designs tie: above rounding, and below a proof's slack."""


@compiled
class LinkTree(NamedTuple):
    """The current node: the links still there, and those of them that are kept for good."""

    solution: Flags
    """The links that were last scored."""
    kept: Flags
    sure: Flags
    """Those of the scored links that every design below this node builds."""
    net: Candidates
    """The candidates, with each alternative as a plain link at the cost of its step."""
    upgrades: Upgrades
    rival: Indices
    full_cost: Floats
    design: WorkingDesign
    estimator: FunctionPointer
    budget: float
    max_unreliability: float
    conditional: bool
    without: Floats
    """The bound if each link were removed too; negative where that is not known yet."""
    trail: Indices
    """What was done since the root: `e` for keeping a link, `~e` for removing it."""
    branches: Indices
    """Per depth: the link to branch on, and the length of the trail."""
    place: Indices
    values: Floats

    def objective(self) -> float:
        return self.values[_OBJECTIVE]

    def score(self, solution: Flags) -> float:
        value = _measure_joined(self, solution, solution, math.inf)
        if self.budget < math.inf or math.isnan(value):
            return value
        return _cost(self.full_cost, solution) if value <= self.max_unreliability else math.inf

    def examine(self, cutoff: float) -> int:
        net, built, kept, place = self.net, self.design.built, self.kept, self.place
        # A better design costs at most `dearest`, and its unreliability is at most `worst`.
        dearest, worst = self.budget, cutoff * (1 - _TIE) - 1e-320
        if self.budget == math.inf:
            dearest, worst = worst, self.max_unreliability
        if not _propagate(self, dearest, worst):
            return CLOSED
        if place[_STALE]:
            place[_STALE] = place[_TRIED] = 0
            self.without[:] = -1.0
            self.values[_RELAXED] = _measure_node(self, -1, worst)
            return BUSY
        if self.values[_RELAXED] > worst:
            return CLOSED
        if self.design.spent[0] <= dearest and not place[_TRIED] and _is_one_design(self):
            place[_TRIED] = 1
            value = self.values[_RELAXED]
            if self.conditional:
                value = _measure_joined(self, self.solution, self.solution, worst)
            if math.isnan(value):
                return UNDECIDED
            if value <= worst:
                self.values[_OBJECTIVE] = value if self.budget < math.inf else self.design.spent[0]
                return FOUND
        chosen, highest = -1, -1.0
        for e in range(len(built)):
            if not built[e] or kept[e]:
                continue
            if self.without[e] < 0:
                value = _measure_node(self, e, worst)
                self.without[e] = 0.0 if math.isnan(value) else max(value, 0.0)
                return BUSY
            # Keeping a dear link uses up the budget, and removing a useful one raises the bound.
            loss = self.without[e] - self.values[_RELAXED]
            merit = net.cost[e] * ((loss if loss > 0 else 0.0) + 1e-3 * worst + 1e-300)
            if merit > highest:
                chosen, highest = e, merit
        if chosen < 0:
            return CLOSED
        self.branches[place[_DEPTH], 0], self.branches[place[_DEPTH], 1] = chosen, place[_TRAIL]
        return SPLIT

    def bound(self) -> float:
        if self.budget == math.inf:
            return _cost(self.net.cost, self.kept)
        lowest = self.values[_RELAXED] if self.values[_RELAXED] > 0 else 0.0
        excess = self.design.spent[0] - self.budget
        if self.place[_DEPTH] or excess <= 0:
            return lowest
        # Links worth `excess` must go, and the design is no better than without the worst alone.
        lowest = math.inf
        for e in range(len(self.kept)):
            if self.design.built[e] and not self.kept[e] and self.without[e] < lowest:
                saved = 0.0
                for f in range(len(self.kept)):
                    if self.design.built[f] and not self.kept[f]:
                        saved += self.net.cost[f] * (self.without[f] <= self.without[e])
                if saved * (1 + 1e-9) >= excess:
                    lowest = self.without[e]
        return lowest

    def descend(self, child: int) -> None:
        e = self.branches[self.place[_DEPTH], 0]
        self.place[_DEPTH] += 1
        if child == 0:  # first, because the bounds in `without` then still hold
            _keep(self, e)
        else:
            flip(self.net, self.design, e)

    def ascend(self) -> None:
        place = self.place
        place[_DEPTH] -= 1
        while place[_TRAIL] > self.branches[place[_DEPTH], 1]:
            place[_TRAIL] -= 1
            e = self.trail[place[_TRAIL]]
            if e >= 0:
                self.kept[e] = 0
            else:
                flip(self.net, self.design, ~e)
        commit(self.net, self.design)
        place[_STALE] = 1


def new_tree(
    net: Candidates,
    estimator: Any,
    usable: Flags,
    upgrades: Upgrades,
    *,
    budget: float,
    max_unreliability: float,
    conditional: bool,
) -> LinkTree:
    """The root, which holds the `usable` links."""
    links, parent = len(usable), upgrades.parent
    steps = net._replace(
        cost=net.cost - np.where(parent >= 0, net.cost[parent], 0.0),
        grouped=net.grouped[:0].copy(),
        rival=np.arange(links, dtype=np.int32),
    )
    design = new_working_design(steps)
    become(steps, design, usable & ~upgrades.pointless)
    return LinkTree(
        solution=design.built.copy(),
        kept=net.existing.copy(),
        sure=np.zeros(links, np.uint8),
        net=steps,
        upgrades=upgrades,
        rival=net.rival,
        full_cost=net.cost,
        design=design,
        estimator=new_function_pointer(estimator),
        budget=budget,
        max_unreliability=max_unreliability,
        conditional=conditional,
        without=np.zeros(links),
        trail=np.zeros(2 * links, np.int32),  # a link may be kept and then found useless
        branches=np.zeros((links + 1, 2), np.int32),
        place=np.array([0, 0, 1, 0], np.int32),
        values=np.zeros(2),
    )


@inner
def _propagate(tree: LinkTree, dearest: float, worst: float) -> bool:
    """Keep what is needed, and remove what is too dear or useless; False if nothing is left."""
    net, design, kept, place = tree.net, tree.design, tree.kept, tree.place
    if not place[_STALE] and not design.tally[EDITS]:
        for e in range(len(kept)):
            if design.built[e] and not kept[e] and tree.without[e] > worst:
                _keep(tree, e)
    _follow_kept_steps(tree)
    room = dearest - _cost(net.cost, kept)
    for e in range(len(kept) if room >= 0 else 0):
        if design.built[e] and not kept[e] and net.cost[e] > room:
            flip(net, design, e)
    for e in tree.upgrades.order:
        parent = tree.upgrades.parent[e]
        if design.built[e] and parent >= 0 and not design.built[parent]:
            flip(net, design, e)
    alive = room >= 0
    if design.tally[EDITS]:
        alive &= settle(net, design)
        for e in design.log[: design.tally[EDITS]]:
            alive &= not kept[e]  # the same design without a useless link is in another branch
            tree.trail[place[_TRAIL]] = ~e
            place[_TRAIL] += 1
        commit(net, design)
        place[_STALE] = 1
    return alive


@inner
def _follow_kept_steps(tree: LinkTree) -> None:
    """Keep the steps below each kept one, and remove those beside it."""
    order, parent = tree.upgrades.order, tree.upgrades.parent
    for i in range(len(order) - 1, -1, -1):
        e = order[i]
        if not tree.kept[e]:
            continue
        if parent[e] >= 0 and not tree.kept[parent[e]]:
            _keep(tree, parent[e])
        other = tree.rival[e]
        while other != e:
            if tree.design.built[other] and parent[other] == parent[e]:
                flip(tree.net, tree.design, other)
            other = tree.rival[other]


@inner
def _show(tree: LinkTree, removed: int) -> None:
    """Put in `solution` the links that bound this node, were `removed` (or -1) gone as well."""
    shown, sure, (order, parent, covers, _) = tree.solution, tree.sure, tree.upgrades
    for e in range(len(shown)):
        shown[e], sure[e] = tree.design.built[e] and e != removed, tree.kept[e]
    for e in order:
        if parent[e] >= 0 and not shown[parent[e]]:
            shown[e] = 0
    for e in order:  # a parent is hidden only after it has hidden its own
        if shown[e] and parent[e] >= 0:
            sure[parent[e]] = 0
            if covers[e] or tree.kept[e]:
                shown[parent[e]] = 0


@inner
def _is_one_design(tree: LinkTree) -> bool:
    """Whether the node's bound is a design that can be built, which `solution` then holds."""
    _show(tree, -1)
    for e in tree.upgrades.order:
        other = tree.rival[e]
        while other != e and tree.solution[e]:
            if tree.solution[other]:
                return False
            other = tree.rival[other]
    return True


@inner
def _measure_node(tree: LinkTree, removed: int, limit: float) -> float:
    _show(tree, removed)
    return _measure_joined(tree, tree.solution, tree.sure, limit)


@inner
def _keep(tree: LinkTree, e: int) -> None:
    tree.kept[e] = 1
    tree.trail[tree.place[_TRAIL]] = e
    tree.place[_TRAIL] += 1
    hides_parent = tree.upgrades.parent[e] >= 0 and not tree.upgrades.covers[e]
    tree.place[_STALE] |= tree.conditional or hides_parent


@inner
def _cost(costs: Floats, built: Flags) -> float:
    total = 0.0
    for e in range(len(built)):
        total += costs[e] * built[e]
    return total


@inner
def _measure_joined(tree: LinkTree, built: Flags, committed: Flags, limit: float) -> float:
    if not is_joined(tree.net, built, tree.design.hops):
        return math.inf
    return read(tree.estimator, built, committed, limit)
