"""The search state: one route for each primary link, and their capacities.

Construction, mutation and crossover all ruin and recreate (Schrimpf and others, 2000): they leave
some routes out, and each is then laid along the path that adds least capacity to the rest.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from evaluators.backup.capacity_state import (
    COST,
    RAMP,
    UNSAFE_USES,
    CapacityState,
    Usage,
    book,
    clear,
    recount,
    settle,
)
from evaluators.backup.law import to_index
from metaheur.compilation.jit import compiled, inner
from metaheur.operations import below, copy_into
from metaheur.protocol import Solution
from problems.backup.model.layout import Floats, Indices, Mesh, Numbers
from problems.backup.search.moves import (
    Move,
    Trail,
    attempt,
    commit,
    draw_move,
    energy_of,
    has_changed,
    new_trail,
    undo,
)
from problems.backup.search.paths import Finder, find_route, new_finder

_RELINK_STEPS = 24
"""A step towards a guide adopts the routes of about one in so many nodes. Not measured."""


@compiled
class Routing(NamedTuple):
    """`routes` is `solution` as a table: a row of backup links, padded with -1, per primary.

    `construct`, `recombine` and `mutate` leave rows empty for `repair` to fill. That way only one
    of them has the evaluators compiled into it.
    """

    solution: Solution
    routes: Indices
    mesh: Mesh
    capacity_state: CapacityState
    finder: Finder
    trail: Trail
    region: Indices
    """A flag for each node."""
    noise: Floats
    """One entry: the noise on each link in the next `repair`."""
    penalty: float
    daring: float
    """The highest ceiling that a move draws for its energy, in steps of capacity."""

    def construct(self, rng: Generator, noise: float) -> None:
        self.solution[:] = -1
        for primary in range(len(self.routes)):
            if rng.random() < noise * noise:
                self.routes[primary, 0] = self.mesh.direct[primary]
        self.noise[0] = 4 * noise

    def mutate(self, rng: Generator) -> None:
        """Drop the routes from one neighbourhood."""
        mesh, centre = self.mesh, below(rng, len(self.routes))
        _spread(mesh, self.region, self.finder.queue, centre, 2 + below(rng, 3))
        for primary in range(len(self.routes)):
            if self.region[mesh.tail[mesh.direct[primary]]]:
                self.routes[primary, :] = -1
        self.noise[0] = 1.0

    def repair(self, rng: Generator) -> None:
        """Lay each missing route where it adds least."""
        capacity_state, routes, order = self.capacity_state, self.routes, self.trail.lifted
        _rebook(capacity_state.usage, capacity_state.totals, routes)
        _shuffle(order, capacity_state.law.load, rng)
        bias = (to_index(-1), to_index(-1), below(rng, 1 << 52), self.noise[0])
        for place in range(len(order) + 1):
            settle(capacity_state)
            if place < len(order) and routes[order[place], 0] < 0:
                primary = to_index(order[place])
                if not find_route(self.mesh, self.finder, routes, primary, bias, math.inf):
                    routes[primary, 0] = self.mesh.direct[primary]
                book(capacity_state.usage, routes, primary, 1)
        recount(capacity_state.usage.links, capacity_state.totals)

    def load(self, solution: Solution) -> None:
        copy_into(self.solution, solution)
        _rebook(self.capacity_state.usage, self.capacity_state.totals, self.routes)
        settle(self.capacity_state)

    def objective(self) -> float:
        totals = self.capacity_state.totals
        return math.inf if totals[UNSAFE_USES] else max(0.0, totals[COST])

    def energy(self) -> float:
        return energy_of(self.capacity_state.totals, self.penalty)

    def adapt(self) -> None:
        recount(self.capacity_state.usage.links, self.capacity_state.totals)

    def propose(self, rng: Generator) -> Move:
        return draw_move(self.mesh, self.capacity_state.usage.links, self.routes, rng)

    def price(self, move: Move, limit: float) -> float:
        totals = self.capacity_state.totals
        cost, ramp = totals[COST], totals[RAMP]
        change = attempt(self, move, limit)
        if change < math.inf and not has_changed(self.trail, self.routes):
            commit(self.trail)
            change = math.inf
        else:
            undo(self.capacity_state.usage, self.trail, self.routes)
            settle(self.capacity_state)
        totals[COST], totals[RAMP] = cost, ramp
        return change

    def apply(self, move: Move) -> None:
        if attempt(self, move, math.inf) < math.inf:
            commit(self.trail)
        else:
            undo(self.capacity_state.usage, self.trail, self.routes)
            settle(self.capacity_state)

    def attributes(self, move: Move) -> tuple[int, int]:
        return move[1], move[2]

    def recombine(self, first: Solution, second: Solution, rng: Generator) -> None:
        """Take a region's routes from one parent and the others' from the other."""
        size = 1 + int(len(self.region) * (0.15 + 0.4 * rng.random()))
        _spread(self.mesh, self.region, self.finder.queue, below(rng, len(self.routes)), size)
        width = self.routes.shape[1]
        for primary in range(len(self.routes)):
            inside = self.region[self.mesh.tail[self.mesh.direct[primary]]]
            parent, crosses = second if inside else first, False
            for hop in range(width):
                index = self.routes[primary, hop] = parent[primary * width + hop]
                crosses = crosses or (index >= 0 and self.region[self.mesh.head[index]] != inside)
            if crosses and not _agree(first, second, primary, width):
                self.routes[primary, :] = -1
        self.noise[0] = 0.3

    def step_toward(self, guide: Solution, rng: Generator) -> bool:
        """Adopt the guide's routes from the nodes of one neighbourhood."""
        primaries, width = self.routes.shape
        offset = below(rng, primaries)
        for i in range(primaries):
            primary = (offset + i) % primaries
            if not _agree(self.solution, guide, primary, width):
                break
        else:
            return False
        size = 1 + len(self.region) // _RELINK_STEPS
        _spread(self.mesh, self.region, self.finder.queue, primary, size)
        for primary in range(primaries):
            if self.region[self.mesh.tail[self.mesh.direct[primary]]]:
                for hop in range(width):
                    self.routes[primary, hop] = guide[primary * width + hop]
        _rebook(self.capacity_state.usage, self.capacity_state.totals, self.routes)
        settle(self.capacity_state)
        return True


def new_routing(mesh: Mesh, capacity_state: CapacityState, width: int, *, steep: bool) -> Routing:
    """A state whose routes have at most `width` links."""
    law, nodes = capacity_state.law, len(mesh.first) - 1
    routes = np.full((len(law.load), width), -1, np.int32)
    # More than the dearest route costs, so that leaving an unsafe link always pays.
    penalty = 2.0 * width * float(law.load.max() * capacity_state.usage.links["price"].max() or 1.0)
    daring = 4.0 if steep else 1.3  # a steep staircase is there to be climbed
    return Routing(
        routes.reshape(-1),
        routes,
        mesh,
        capacity_state,
        new_finder(nodes, capacity_state),
        new_trail(len(law.load), width),
        np.zeros(nodes, np.int32),
        np.zeros(1),
        penalty,
        daring,
    )


@inner
def _agree(first: Solution, second: Solution, primary: int, width: int) -> bool:
    for place in range(primary * width, (primary + 1) * width):
        if first[place] != second[place]:
            return False
    return True


@inner
def _rebook(usage: Usage, totals: Floats, routes: Indices) -> None:
    clear(usage, totals)
    for primary in range(len(routes)):
        book(usage, routes, primary, 1)


@inner
def _shuffle(order: Indices, load: Floats, rng: Generator) -> None:
    """List the primary links: heavy ones first, and at random among those that are alike."""
    alike = 0
    for primary in range(len(order)):
        if load[primary] < 0.7 * load[alike]:
            alike = primary
        place = alike + below(rng, primary - alike + 1)
        order[primary] = order[place]
        order[place] = primary


@inner
def _spread(mesh: Mesh, region: Indices, queue: Numbers, primary: int, size: int) -> None:
    """Flag the `size` nodes nearest to the source of a primary link."""
    region[:] = 0
    queue[0] = mesh.tail[mesh.direct[primary]]
    region[queue[0]] = 1
    done, count = 0, 1
    while done < count:
        for index in range(mesh.first[queue[done]], mesh.first[queue[done] + 1]):
            if count < size and not region[mesh.head[index]]:
                region[mesh.head[index]], queue[count] = 1, mesh.head[index]
                count += 1
        done += 1
