"""The search state for availability targets: least cost, with a penalty on missed targets.

The penalty rises while the search is infeasible and falls while it is feasible, which keeps the
search near the cheapest designs that just meet their targets.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from evaluators.arrays import Floats
from evaluators.protection.model import row
from metaheur.compilation.jit import compiled, inner
from metaheur.operations import below
from metaheur.protocol import Solution
from problems.protection.targets.needs import (
    Needs,
    added_shortfall,
    extra_cost,
    mark,
    refresh,
    shortfall_now,
)

COST, SHORTFALL, PENALTY = range(3)

_ADAPTING = 1.2
"""The factor by which the penalty changes every 256 evaluations. Not measured."""
_TRIED = 4
"""The options of one link that a repair compares, and that it tries as cheaper ones."""


@compiled
class TargetSearch(NamedTuple):
    """A move changes one option, and often a second on one of the same lightpaths."""

    solution: Solution
    needs: Needs
    totals: Floats
    """Indexed by COST, SHORTFALL and PENALTY."""
    fallback: Solution
    """What a repair resorts to."""
    typical_cost: float

    def objective(self) -> float:
        return math.inf if self.totals[SHORTFALL] else self.totals[COST]

    def energy(self) -> float:
        return self.totals[COST] + self.totals[PENALTY] * self.totals[SHORTFALL]

    def adapt(self) -> None:
        penalty = self.totals[PENALTY] * (_ADAPTING if self.totals[SHORTFALL] else 1 / _ADAPTING)
        self.totals[PENALTY] = min(max(penalty, 1e-3 * self.typical_cost), 1e6 * self.typical_cost)

    def load(self, solution: Solution) -> None:
        for option in solution:
            mark(self.needs, option)
        refresh(self.needs)
        _add_up(self.needs, self.totals)

    def construct(self, rng: Generator, noise: float) -> None:
        """Protect some links at random, and leave the rest to the repair."""
        for asset in range(len(self.solution)):
            lucky = rng.random() < noise / 2
            mark(
                self.needs, _draw(self.needs, asset, rng) if lucky else self.needs.menu.first[asset]
            )
        refresh(self.needs)
        _add_up(self.needs, self.totals)

    def repair(self, rng: Generator) -> None:
        if _satisfy(self.needs, self.fallback, -1, rng):
            _trim(self.needs, rng)
        _add_up(self.needs, self.totals)

    def mutate(self, rng: Generator) -> None:
        """Drop a backup, more likely a dear one, and make up for it elsewhere if that can be."""
        needs, dropped = self.needs, below(rng, len(self.solution))
        for _ in range(2):
            other = below(rng, len(self.solution))
            if needs.menu.cost[self.solution[other]] > needs.menu.cost[self.solution[dropped]]:
                dropped = other
        mark(needs, needs.menu.first[dropped])
        mark(needs, _draw(needs, below(rng, len(self.solution)), rng))
        refresh(needs)
        _satisfy(needs, self.fallback, dropped, rng)
        _add_up(needs, self.totals)

    def recombine(self, first: Solution, second: Solution, rng: Generator) -> None:
        """Mostly take the safer parent's option, which leaves the repair backups to spare."""
        down = self.needs.menu.down
        for asset in range(len(first)):
            odds = 0.8 if down[first[asset]] < down[second[asset]] else 0.2
            mark(self.needs, first[asset] if rng.random() < odds else second[asset])
        refresh(self.needs)
        _add_up(self.needs, self.totals)

    def step_toward(self, guide: Solution, rng: Generator) -> bool:
        offset = below(rng, len(guide))
        for i in range(len(guide)):
            if mark(self.needs, guide[(i + offset) % len(guide)]):
                refresh(self.needs)
                _add_up(self.needs, self.totals)
                return True
        return False

    def propose(self, rng: Generator) -> tuple[int, int]:
        needs, first, second, asset = self.needs, -1, -1, 0
        for _ in range(8):
            asset = below(rng, len(self.solution))
            option = _draw(needs, asset, rng)
            if option != self.solution[asset]:
                first = option
                break
        users = row(needs.users, asset)
        for _ in range(8 if first >= 0 and len(users) and rng.random() < 0.5 else 0):
            parts = row(needs.parts, users[below(rng, len(users))])
            other = parts[below(rng, len(parts))]
            option = _draw(needs, other, rng)
            if other != asset and (extra_cost(needs, option) > 0) != (extra_cost(needs, first) > 0):
                second = option if option != self.solution[other] else -1
                break
        return first, second

    def price(self, move: tuple[int, int], limit: float) -> float:
        if move[0] < 0:
            return math.inf
        extra, penalty = extra_cost(self.needs, move[0]), self.totals[PENALTY]
        if move[1] >= 0:
            extra += extra_cost(self.needs, move[1])
        most = (limit - extra) / penalty
        return extra + penalty * added_shortfall(self.needs, move[0], move[1], most)

    def apply(self, move: tuple[int, int]) -> None:
        for option in move:
            if option >= 0:
                mark(self.needs, option)
        refresh(self.needs)
        _add_up(self.needs, self.totals)

    def attributes(self, move: tuple[int, int]) -> tuple[int, int]:
        asset = self.needs.menu.asset
        return (
            int(asset[move[0]]) if move[0] >= 0 else -1,
            int(asset[move[1]]) if move[1] >= 0 else -1,
        )


@inner
def _add_up(needs: Needs, totals: Floats) -> None:
    totals[COST] = totals[SHORTFALL] = 0.0
    for option in needs.chosen:
        totals[COST] += needs.menu.cost[option]
    for part in needs.shortfall:
        totals[SHORTFALL] += part


@inner
def _draw(needs: Needs, asset: int, rng: Generator) -> int:
    """One of an asset's options. The first few are none, the safest and the cheapest."""
    first = needs.menu.first
    return int(first[asset]) + int((first[asset + 1] - first[asset]) * rng.random() ** 1.5)


@inner
def _satisfy(needs: Needs, fallback: Solution, last: int, rng: Generator) -> bool:
    """Upgrade the links of each lightpath that falls short; return whether none does now.

    The asset `last` is upgraded only if the others do not suffice.
    """
    count = len(needs.shortfall)
    offset, changed, rounds = below(rng, count), True, 0
    while changed:
        changed, rounds = False, rounds + 1
        for i in range(count):
            path = (i + offset) % count
            while needs.shortfall[path]:
                # Upgrades can undo each other, so in the end only the fallback's are taken.
                option = (
                    _best_upgrade(needs, path, last if rounds == 1 else -1, rng)
                    if rounds <= 2
                    else -1
                )
                for asset in row(needs.parts, path):
                    if option < 0 and needs.chosen[asset] != fallback[asset] and rounds > 2:
                        option = int(fallback[asset])
                if option < 0:
                    changed |= rounds <= 2
                    break
                changed = mark(needs, option)
                for user in row(needs.users, needs.menu.asset[option]):
                    needs.shortfall[user], needs.touched[user] = shortfall_now(needs, user), 0
    for part in needs.shortfall:
        if part:
            return False
    return True


@inner
def _best_upgrade(needs: Needs, path: int, barred: int, rng: Generator) -> int:
    """The safer option that takes the most off a lightpath's shortfall for its cost, or -1."""
    menu, best, highest = needs.menu, -1, 0.0
    for asset in row(needs.parts, path):
        old, count = needs.chosen[asset], menu.first[asset + 1] - menu.first[asset]
        for i in range(1, 0 if asset == barred else min(count, _TRIED + 1)):
            option = menu.first[asset] + (i if i < 3 or count <= _TRIED + 1 else below(rng, count))
            if menu.down[option] < menu.down[old]:
                extra, needs.chosen[asset] = max(extra_cost(needs, option), 1e-200), option
                ratio = (needs.shortfall[path] - shortfall_now(needs, path)) / extra
                needs.chosen[asset] = old
                if ratio > highest:
                    best, highest = int(option), ratio
    return best


@inner
def _trim(needs: Needs, rng: Generator) -> None:
    """Take cheaper options wherever every target is still met, the dear ones' first."""
    count, offset = len(needs.chosen), below(rng, len(needs.chosen))
    dear = needs.menu.cost[needs.chosen[below(rng, count)]]
    for i in range(2 * count):
        asset = (i + offset) % count
        if (needs.menu.cost[needs.chosen[asset]] > dear) != (i < count):
            continue
        for tried in range(_TRIED):
            option = _draw(needs, asset, rng) if tried else int(needs.menu.first[asset])
            if extra_cost(needs, option) < 0 and added_shortfall(needs, option, -1, 0.0) <= 0:
                needs.chosen[asset] = option
