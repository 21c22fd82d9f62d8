"""A design's cost and loss, kept up to date one changed backup at a time.

The estimate is the sum of the options' losses less their overlaps. It is exact for path protection,
and for link protection with at most two independent cuts. Otherwise it only steers, and the true
loss is swept again for the lightpaths whose links have changed, unless shocks make that too slow.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices, Lists
from evaluators.protection.exact import Sweep, new_sweep, unrestored
from evaluators.protection.model import Backups, Lightpaths, row
from evaluators.protection.shock_sweep import ShockSweep, new_shock_sweep, unrestored_under_shocks
from metaheur.compilation.jit import compiled, inner, kernel, operation
from metaheur.protocol import Solution
from problems.protection.model.options import Catalogue, Options
from problems.protection.model.overlaps import overlap_change, overlap_total

SPENT, ESTIMATE, PEAK = range(3)
_DRIFT = 1e-6
"""A running total below this share of its peak has lost six digits, and is added up afresh."""


@compiled
class LossState(NamedTuple):
    """The current options, with their `totals` indexed by SPENT, ESTIMATE and its PEAK."""

    options: Options
    chosen: Indices
    totals: Floats
    budget: float


@operation
def unavailability(sweep: Any, failure: Floats, working: Indices, backups: Backups) -> float:
    """Of one lightpath under link protection."""
    return unrestored(failure, working, backups, sweep)


@compiled
class UnderShocks(NamedTuple):
    """The sweep for links that fail together. Its own type keeps it out of other searches."""

    sweep: ShockSweep

    def unavailability(self, failure: Floats, working: Indices, backups: Backups) -> float:
        return unrestored_under_shocks(working, backups, self.sweep)


@compiled
class Audit(NamedTuple):
    """What each lightpath truly lost under the options `scored`."""

    needed: bool
    paths: Lightpaths
    users: Lists
    sweep: Sweep | UnderShocks
    scored: Indices
    stale: Flags
    losses: Floats


def new_loss_state(catalogue: Catalogue, budget: float) -> tuple[LossState, Audit]:
    """Books for a design, to be opened by `recount`."""
    options, paths = catalogue.options, catalogue.assets.paths
    chosen, count, needed = options.first[:-1].copy(), len(paths.traffic), not catalogue.pairwise
    sweep: Sweep | UnderShocks
    if needed and catalogue.assets.shocks:
        sweep = UnderShocks(new_shock_sweep(paths, catalogue.assets.threats))
        needed = not catalogue.estimated
    else:
        sweep = new_sweep(paths) if needed else new_sweep(paths, 1)
    unscored, stale = np.full_like(chosen, -1), np.zeros(count, np.uint8)
    audit = Audit(needed, paths, catalogue.assets.users, sweep, unscored, stale, np.zeros(count))
    return LossState(options, chosen, np.zeros(3), float(budget)), audit


def true_losses(catalogue: Catalogue, solutions: Sequence[Solution]) -> list[float]:
    """What each solution truly loses under link protection. Each is swept where it differs."""
    loss_state, audit = new_loss_state(catalogue, 0.0)
    losses = []
    for solution in solutions:
        loss_state.chosen[:] = solution
        losses.append(settle(loss_state, audit._replace(needed=True)))
    return losses


@inner
def overlap(options: Options, chosen: Indices, option: int) -> float:
    """The loss that `option` shares with the chosen options of other links."""
    total, link = 0.0, options.asset[option]
    for i in range(options.partners.start[option], options.partners.start[option + 1]):
        other = chosen[options.partners.items[i]]
        begin, end = options.routes.start[other], options.routes.start[other + 1]
        defeated = begin == end
        for hop in range(begin, end):
            defeated |= options.routes.items[hop] == link
        total += options.overlap[i] * defeated
    return total


@inner
def change(options: Options, chosen: Indices, option: int) -> float:
    """What choosing `option` would add to the estimate."""
    old = chosen[options.asset[option]]
    total = options.loss[option] - options.loss[old]
    if len(options.overlap):
        total += overlap(options, chosen, old) - overlap(options, chosen, option)
    return total - overlap_change(options.shocks, chosen, options.asset[option], option)


@inner
def extra_cost(loss_state: LossState, option: int) -> float:
    """What choosing `option` would add to the cost."""
    options = loss_state.options
    return options.cost[option] - options.cost[loss_state.chosen[options.asset[option]]]


@inner
def room(loss_state: LossState) -> float:
    """The money left; negative when overspent."""
    return loss_state.budget - loss_state.totals[SPENT]


@inner
def choose(loss_state: LossState, option: int) -> None:
    """Give an asset this option."""
    loss_state.totals[SPENT] += extra_cost(loss_state, option)
    loss_state.totals[ESTIMATE] += change(loss_state.options, loss_state.chosen, option)
    loss_state.totals[PEAK] = max(loss_state.totals[PEAK], loss_state.totals[ESTIMATE])
    loss_state.chosen[loss_state.options.asset[option]] = option


@inner
def recount(loss_state: LossState) -> None:
    """Add up the totals afresh, which also sheds their rounding errors."""
    options, spent, estimate = loss_state.options, 0.0, 0.0
    for option in loss_state.chosen:
        spent += options.cost[option]
        estimate += options.loss[option] - overlap(options, loss_state.chosen, option) / 2
    estimate -= overlap_total(options.shocks, loss_state.chosen)
    loss_state.totals[SPENT], loss_state.totals[ESTIMATE] = spent, estimate
    loss_state.totals[PEAK] = estimate


@inner
def true_loss(loss_state: LossState, audit: Audit) -> float:
    """The expected loss of traffic of the chosen options."""
    if not audit.needed:
        if loss_state.totals[ESTIMATE] < _DRIFT * loss_state.totals[PEAK]:
            recount(loss_state)
        return max(loss_state.totals[ESTIMATE], 0.0)
    for link in range(len(loss_state.chosen)):
        if audit.scored[link] != loss_state.chosen[link]:
            audit.scored[link] = loss_state.chosen[link]
            for path in row(audit.users, link):
                audit.stale[path] = 1
    paths, backups, total = audit.paths, Backups(loss_state.options.routes, loss_state.chosen), 0.0
    for path in range(len(audit.losses)):
        if audit.stale[path]:
            down = unavailability(audit.sweep, paths.failure, row(paths.routes, path), backups)
            audit.losses[path], audit.stale[path] = paths.traffic[path] * down, 0
        total += audit.losses[path]
    return total


@kernel
def settle(loss_state: LossState, audit: Audit) -> float:
    """Recount after the options were changed directly, and return their loss."""
    recount(loss_state)
    return true_loss(loss_state, audit)
