"""The search state: one route for each primary link, and the ledger of their capacities."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from evaluators.backup.ledger import COST, RAMP, UNSAFE_USES, Ledger, book, clear, recount, settle
from metaheur.jit import compiled, inner
from metaheur.operations import below, copy_into
from metaheur.protocol import Solution
from problems.backup.layout import Indices, Mesh
from problems.backup.moves import (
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
from problems.backup.paths import Finder, find_route, new_finder

_REPAIR_NOISE = 0.3
_RELINK_STEPS = 24


@compiled
class Routing(NamedTuple):
    """`routes` is `solution` as a table: a row of backup links, padded with -1, per primary."""

    solution: Solution
    routes: Indices
    mesh: Mesh
    ledger: Ledger
    finder: Finder
    trail: Trail
    region: Indices
    """A flag for each node."""
    penalty: float

    def construct(self, rng: Generator, noise: float) -> None:
        self.solution[:] = -1
        for primary in range(len(self.routes)):
            if rng.random() < noise * noise:
                self.routes[primary, 0] = self.mesh.direct[primary]
        _complete(self, rng, 4 * noise)

    def load(self, solution: Solution) -> None:
        copy_into(self.solution, solution)
        _rebook(self.ledger, self.routes)

    def objective(self) -> float:
        totals = self.ledger.totals
        return math.inf if totals[UNSAFE_USES] else max(0.0, totals[COST])

    def energy(self) -> float:
        return energy_of(self.ledger.totals, self.penalty)

    def adapt(self) -> None:
        recount(self.ledger)

    def propose(self, rng: Generator) -> Move:
        return draw_move(self.mesh, self.ledger.links, self.routes, rng)

    def price(self, move: Move, limit: float) -> float:
        totals = self.ledger.totals
        cost, ramp = totals[COST], totals[RAMP]
        change = attempt(self, move, limit)
        if change < math.inf and not has_changed(self.trail, self.routes):
            commit(self.trail)
            change = math.inf
        else:
            undo(self.ledger, self.trail, self.routes)
        totals[COST], totals[RAMP] = cost, ramp
        return change

    def apply(self, move: Move) -> None:
        if attempt(self, move, math.inf) < math.inf:
            commit(self.trail)
        else:
            undo(self.ledger, self.trail, self.routes)

    def attributes(self, move: Move) -> tuple[int, int]:
        return move[1], move[2]

    def recombine(self, first: Solution, second: Solution, rng: Generator) -> None:
        """Take a region's routes from one parent and the others' from the other."""
        _grow_region(self, rng)
        width = self.routes.shape[1]
        for primary in range(len(self.routes)):
            inside = self.region[self.mesh.tail[self.mesh.direct[primary]]]
            parent, crosses = second if inside else first, False
            for hop in range(width):
                index = self.routes[primary, hop] = parent[primary * width + hop]
                crosses = crosses or (index >= 0 and self.region[self.mesh.head[index]] != inside)
            if crosses and not _agree(first, second, primary, width):
                self.routes[primary, :] = -1
        _complete(self, rng, _REPAIR_NOISE)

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
        centre = self.mesh.tail[self.mesh.direct[primary]]
        _spread(self, centre, 1 + len(self.region) // _RELINK_STEPS)
        for primary in range(primaries):
            if self.region[self.mesh.tail[self.mesh.direct[primary]]]:
                for hop in range(width):
                    self.routes[primary, hop] = guide[primary * width + hop]
        _rebook(self.ledger, self.routes)
        return True


def new_routing(mesh: Mesh, ledger: Ledger, width: int) -> Routing:
    """A state whose routes have at most `width` links."""
    law, nodes = ledger.law, len(mesh.first) - 1
    routes = np.full((len(law.load), width), -1, np.int32)
    # More than the dearest route costs, so that leaving an unsafe link always pays.
    penalty = 2.0 * width * float(law.load.max() * ledger.links["price"].max() or 1.0)
    return Routing(
        routes.reshape(-1),
        routes,
        mesh,
        ledger,
        new_finder(nodes, law.chance),
        new_trail(len(law.load), width),
        np.zeros(nodes, np.int32),
        penalty,
    )


@inner
def _agree(first: Solution, second: Solution, primary: int, width: int) -> bool:
    for place in range(primary * width, (primary + 1) * width):
        if first[place] != second[place]:
            return False
    return True


@inner
def _rebook(ledger: Ledger, routes: Indices) -> None:
    clear(ledger)
    for primary in range(len(routes)):
        book(ledger, primary, routes, primary, 1)
    settle(ledger)


@inner
def _complete(state: Any, rng: Generator, noise: float) -> None:
    """Lay the missing routes greedily: heavy loads first, and in random order among the alike."""
    ledger, routes, order = state.ledger, state.routes, state.trail.lifted
    _rebook(ledger, routes)
    load, alike = ledger.law.load, 0
    for primary in range(len(routes)):
        if load[primary] < 0.7 * load[alike]:
            alike = primary
        place = alike + below(rng, primary - alike + 1)
        order[primary] = order[place]
        order[place] = primary
    bias = (-1, -1, below(rng, 1 << 52), noise)
    for primary in order:
        if routes[primary, 0] < 0:
            if not find_route(state.mesh, ledger, state.finder, routes, primary, bias, math.inf):
                routes[primary, 0] = state.mesh.direct[primary]
            book(ledger, primary, routes, primary, 1)
            settle(ledger)
    recount(ledger)


@inner
def _grow_region(state: Any, rng: Generator) -> None:
    nodes = len(state.region)
    centre = state.mesh.tail[below(rng, len(state.mesh.tail))]
    _spread(state, centre, 1 + int(nodes * (0.15 + 0.4 * rng.random())))


@inner
def _spread(state: Any, centre: int, size: int) -> None:
    """Flag the `size` nodes nearest to `centre`."""
    mesh, region, queue = state.mesh, state.region, state.finder.queue
    region[:] = 0
    region[centre], queue[0] = 1, centre
    done, count = 0, 1
    while done < count:
        for index in range(mesh.first[queue[done]], mesh.first[queue[done] + 1]):
            if count < size and not region[mesh.head[index]]:
                region[mesh.head[index]], queue[count] = 1, mesh.head[index]
                count += 1
        done += 1
