"""How far a design falls short of its availability targets, kept up to date as it changes.

A lightpath's *shortfall* is the logarithm of its downtime over what is allowed, so that targets of
any size weigh alike. It is 0 when the target is met.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices, Lists, transpose
from evaluators.protection.exact import MAX_STATES
from evaluators.protection.model import Backups, row
from evaluators.protection.shock_sweep import ShockSweep, new_shock_sweep, unrestored_under_shocks
from metaheur.compilation.jit import compiled, inner, kernel
from metaheur.protocol import Solution
from problems.protection.model.options import Catalogue
from problems.protection.model.traffic import join

_ANY_MISS = 0.05
"""Added to each shortfall, so that a near miss is not nearly free. Not measured."""


class Menu(NamedTuple):
    """The options, as in `Options`, and how often each is down with what it protects."""

    first: Indices
    asset: Indices
    routes: Lists
    cost: Floats
    down: Floats


@compiled
class Needs(NamedTuple):
    """The targets, and how far the `chosen` options fall short of them."""

    by_link: bool
    menu: Menu
    chosen: Indices
    parts: Lists
    """By lightpath: the assets that it depends on; none if it meets its target unprotected."""
    users: Lists
    allowed: Floats
    shortfall: Floats
    touched: Flags
    sweep: ShockSweep


def new_needs(catalogue: Catalogue, allowed: Floats) -> Needs:
    """The shortfalls with nothing new protected."""
    assets, options = catalogue.assets, catalogue.options
    down = assets.down_together(options.asset, options.routes)
    menu = Menu(options.first, options.asset, options.routes, options.cost, down)
    paths, chosen = assets.paths, options.first[:-1].copy()
    bare = sum(assets.unavailabilities(catalogue.backups(chosen)), np.zeros(len(allowed)))
    parts = join(
        [
            [] if fine else row(paths.routes, path) if paths.by_link else [path]
            for path, fine in enumerate((bare <= allowed).tolist())
        ]
    )
    sweep = new_shock_sweep(paths, assets.threats, MAX_STATES if paths.by_link else 1)
    shortfall, touched = np.zeros(len(allowed)), (bare > allowed).astype(np.uint8)
    users = transpose(parts, len(assets))
    needs = Needs(paths.by_link, menu, chosen, parts, users, allowed, shortfall, touched, sweep)
    shortfall_of(needs, chosen)
    return needs


@kernel
def shortfall_of(needs: Needs, solution: Solution) -> float:
    """Choose these options, and return their total shortfall."""
    for option in solution:
        mark(needs, option)
    refresh(needs)
    return needs.shortfall.sum()


@kernel
def shortfall_changes(needs: Needs, options: Indices) -> Floats:
    """What each of these options would add to the total shortfall."""
    changes = np.zeros(len(options))
    for i in range(len(options)):
        changes[i] = added_shortfall(needs, options[i], -1, 0.0)
    return changes


@inner
def shortfall_now(needs: Needs, path: int) -> float:
    """A lightpath's shortfall under the chosen options, worked out afresh."""
    if needs.by_link:
        backups = Backups(needs.menu.routes, needs.chosen)
        down = unrestored_under_shocks(row(needs.parts, path), backups, needs.sweep)
        down += needs.sweep.left_out[0]
    else:
        down = needs.menu.down[needs.chosen[path]]
    if down <= needs.allowed[path]:
        return 0.0
    return _ANY_MISS + max(math.log(down / (needs.allowed[path] + 1e-300)), 0.0)


@inner
def mark(needs: Needs, option: int) -> bool:
    """Choose an option, and leave its lightpaths to `refresh`. False if it was chosen already."""
    asset = needs.menu.asset[option]
    if needs.chosen[asset] == option:
        return False
    needs.chosen[asset] = option
    for path in row(needs.users, asset):
        needs.touched[path] = 1
    return True


@inner
def refresh(needs: Needs) -> None:
    """Bring the marked lightpaths up to date."""
    for path in range(len(needs.touched)):
        if needs.touched[path]:
            needs.shortfall[path], needs.touched[path] = shortfall_now(needs, path), 0


@inner
def extra_cost(needs: Needs, option: int) -> float:
    """What choosing `option` would add to the cost."""
    return needs.menu.cost[option] - needs.menu.cost[needs.chosen[needs.menu.asset[option]]]


@inner
def added_shortfall(needs: Needs, first: int, second: int, most: float) -> float:
    """What one or two options would add, or anything above `most` if it is that much."""
    one, other = needs.menu.asset[first], needs.menu.asset[first if second < 0 else second]
    before, total = (needs.chosen[one], needs.chosen[other]), 0.0
    needs.chosen[other] = second
    needs.chosen[one] = first
    for asset in (one, other):
        for path in row(needs.users, asset):
            total -= 0.0 if needs.touched[path] else needs.shortfall[path]
            needs.touched[path] = 1
    for asset in (one, other):
        for path in row(needs.users, asset):
            if needs.touched[path] and total <= most:
                total += shortfall_now(needs, path)
            needs.touched[path] = 0
    needs.chosen[one], needs.chosen[other] = before
    return total
