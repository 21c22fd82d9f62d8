"""One backup problem in numbers, and the capacities that it gives to routes."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evaluators.backup.binomial import TIE
from evaluators.backup.capacity_state import Stairs, build_stairs
from evaluators.backup.law import UNSAFE, Law
from evaluators.backup.sizing import Cover, Users, exact_tails, robust_cover, users_of
from metaheur.errors import InfeasibleError, InputError
from metaheur.protocol import Solution
from metaheur.run import Run
from problems.backup.model.layout import Floats, Indices, Layout


class Sizing(NamedTuple):
    """The backup links under one set of routes."""

    users: Users
    cover: Cover
    capacity: Floats
    """By the problem's capacity rule."""
    objective: float


@dataclass(frozen=True, kw_only=True)
class Instance:
    """What the search, the integer programs and the reports share."""

    layout: Layout
    law: Law
    """Its epsilon is the one for a single backup link."""
    shares: int
    """The number of backup links among which the union bound splits the user's epsilon."""
    backup_failure: Floats
    price: Floats
    exact: bool
    max_hops: int | None

    @cached_property
    def stairs(self) -> Stairs:
        """The staircase of capacities."""
        return build_stairs(self.law, self.backup_failure)

    @cached_property
    def marginal(self) -> Floats:
        """The probability that each primary link is down."""
        return self.law.strike @ self.law.chance

    @cached_property
    def longest(self) -> int:
        """The most links that a route may have."""
        return min(len(self.layout.names) - 1, self.max_hops or len(self.layout.names))

    @cached_property
    def width(self) -> int:
        """The most links in a route that the search lays.

        Engines copy solutions often, so on a large network this is only as long as can pay: a
        route gains from a detour only if it has fewer links than share one step of capacity.
        """
        primaries = len(self.law.load)
        useful = min(
            2 * int(self.stairs.corners[1] / np.median(self.stairs.weight).clip(1e-9)),
            (1 << 21) // primaries,
        )
        return min(self.longest, self.max_hops or max(16, useful, (1 << 17) // primaries))

    @property
    def steep(self) -> bool:
        """Whether a second step of capacity holds far more users than the first.

        The best designs then lie beyond a barrier: no link gains from growing until others have.
        """
        corners = self.stairs.corners
        return len(corners) > 2 and bool(corners[2] > 3.4 * corners[1])

    @property
    def convolves(self) -> bool:
        """Whether the capacity rule can differ from the robust one."""
        return self.exact and bool(np.ptp(self.law.load) or self.law.piece_failure)

    def routes(self, solution: Solution) -> Indices:
        """A solution as a table. Schemes and solvers may make it wider than `width`."""
        return np.ascontiguousarray(solution, np.int32).reshape(len(self.law.load), -1)

    def size(self, routes: Indices) -> Sizing:
        """Give each backup link its capacity. The objective is infinite if one is unsafe."""
        users = users_of(routes, len(self.price))
        cover = robust_cover(self.law, users, self.backup_failure)
        capacity = cover.capacity
        if (cover.failures == UNSAFE).any():
            return Sizing(users, cover, capacity, math.inf)
        if self.convolves:
            capacity = exact_tails(self.law, users, self.backup_failure, capacity).least
        return Sizing(users, cover, capacity, math.fsum(self.price * capacity))

    def capacities_for(self, users: Indices) -> Floats:
        """What each backup link would need for the same users; infinite if it would be unsafe."""
        own, place = np.unique(self.backup_failure, return_inverse=True)
        start = np.arange(len(own) + 1, dtype=np.int32) * np.int32(len(users))
        each = Users(start, np.tile(users, len(own)))
        capacity = robust_cover(self.law, each, own).capacity
        if self.convolves:
            safe = np.isfinite(capacity)
            least = exact_tails(self.law, each, own, np.where(safe, capacity, 0.0)).least
            capacity = np.where(safe, least, math.inf)
        return capacity[place]

    def score(self, solution: Solution) -> float:
        """The objective of a solution; infinite if it is unsafe or a route is too long."""
        routes = self.routes(solution)
        return math.inf if (routes[:, self.longest :] >= 0).any() else self.size(routes).objective

    def refuse_unsafe(self, sizing: Sizing, design: str) -> None:
        """Raise if a backup link fails too often for any capacity to help."""
        if sizing.objective < math.inf:
            return
        cut = self.backup_failure * sizing.cover.needed
        worst = int(cut.argmax())
        enough = _round_up(cut[worst] * self.shares)
        fix = f"An epsilon of {enough:g} would do, as would" if enough < 1 else "It takes"
        raise InfeasibleError(
            f"No capacity makes {design} safe: {self.layout.name_backup(worst)} is both needed "
            f"and down with probability {cut[worst]:.4g}, and each backup link is allowed "
            f"{self.law.epsilon:.4g}. {fix} more reliable backup links."
        )

    def require_a_route_each(self) -> None:
        """Raise if some primary link is too much for every route, even with no other on it."""
        layout, mesh, own = self.layout, self.layout.mesh, self.backup_failure
        allowed = self.law.epsilon * TIE
        for primary in np.flatnonzero(own[mesh.direct] * self.marginal > allowed).tolist():
            usable = own * self.marginal[primary] <= allowed
            reached = np.zeros(len(layout.names), np.bool_)
            reached[layout.source[primary]] = True
            for _ in range(self.longest):
                ahead = mesh.head[usable & reached[mesh.tail] & ~reached[mesh.head]]
                reached[ahead] = True
                if reached[layout.target[primary]] or not len(ahead):
                    break
            if not reached[layout.target[primary]]:
                self.refuse_unsafe(
                    self.size(layout.one_hop()),
                    f"any route for {layout.name_primary(primary)}",
                )

    def lower_bound(self) -> float:
        """A link that fails more often than epsilon needs room for its load at both of its ends."""
        layout, mesh, nodes = self.layout, self.layout.mesh, len(self.layout.names)
        needs = np.where(self.marginal > self.law.epsilon * TIE, self.law.load, 0.0)
        cheapest = np.full(nodes, self.price.max())
        np.minimum.at(cheapest, mesh.tail, self.price)
        bounds = []
        for end in (layout.source, layout.target):
            largest = np.zeros(nodes)
            np.maximum.at(largest, end, needs)
            bounds.append(math.fsum(largest * cheapest))
        return max(bounds)


def instance_of(run: Run) -> Instance:
    """The numbers of the problem that one of this package's engines is asked to solve."""
    instance = getattr(run.problem, "instance", None)
    if not isinstance(instance, Instance):
        raise InputError(f"This engine solves only backup problems, not {run.problem.name}.")
    return instance


def _round_up(value: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.ceil(value / unit / TIE) * unit
