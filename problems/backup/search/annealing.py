"""The annealing of section IV-C: one route at a time is replaced by a random walk.

It is that of Johnston, Lee and Modiano. The new route is accepted by the Metropolis rule on the
true total capacity, and the temperature falls geometrically.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from evaluators.backup.capacity_state import COST, UNSAFE_USES, book, recount, settle
from evaluators.backup.law import to_index
from metaheur import loops
from metaheur.compilation.jit import inner
from metaheur.errors import check_count, check_number
from metaheur.operations import below
from metaheur.protocol import Engine
from metaheur.run import Run
from metaheur.walker import Walker
from problems.backup.model.instance import instance_of
from problems.backup.model.layout import Floats
from problems.backup.search.moves import commit, lift, undo

_FROZEN = 0.05
"""The last temperature as a share of the smallest step: e**-20 of such steps are accepted."""


@dataclass(frozen=True, kw_only=True)
class PaperSA(Engine):
    """Johnston, Lee and Modiano's annealing, from the one-hop scheme, on the true capacity.

    The temperature falls by `cooling` after `moves` moves. By default it starts at half the
    largest step of capacity, and `moves` is such that the anneal fills the budget.

    Parameters
    ----------
    temperature
        The first temperature, in the unit of the objective.
    cooling
        The factor from one temperature to the next, from 0.001 to 0.9999.
    moves
        The number of moves at each temperature.
    """

    name = "paper-sa"

    temperature: float | None = None
    cooling: float = 0.95
    moves: int | None = None

    def __post_init__(self) -> None:
        if self.temperature is not None:
            check_number("paper-sa.temperature", self.temperature, 1e-300)
        check_number("paper-sa.cooling", self.cooling, 1e-3, 0.9999)
        if self.moves is not None:
            check_count("paper-sa.moves", self.moves, 1)

    def search(self, run: Run) -> None:
        instance, walker = instance_of(run), Walker.of(run)
        start = instance.layout.one_hop(instance.width).ravel() if run.best is None else run.best
        record = walker.new_record(walker.load(start))
        steps = instance.law.load * instance.price[instance.layout.mesh.direct]
        steps = steps[steps > 0] if steps.any() else np.ones(1)
        first = self.temperature or 0.5 * steps.max()
        levels = max(1, math.ceil(math.log(_FROZEN * steps.min() / first, self.cooling)))
        for level in range(levels):
            with run.stage(1.0 if self.moves else 1 / (levels - level)):
                temperature = np.array([first * self.cooling**level])
                walker.drive(_anneal, record, self.moves or math.inf, temperature)
        walker.finish(record)


@inner
def _wander(state: Any, primary: int, rng: Generator) -> bool:
    """Lay a route along random links to nodes not yet visited; False at a dead end."""
    mesh, nodes = state.mesh, state.finder.nodes
    state.finder.searches[0] += 1
    walk, node = state.finder.searches[0], mesh.tail[mesh.direct[primary]]
    for hop in range(state.routes.shape[1]):
        nodes[node].seen = walk
        chosen, count = -1, 0
        for index in range(mesh.first[node], mesh.first[node + 1]):
            if nodes[mesh.head[index]].seen != walk:
                count += 1
                if rng.random() * count < 1:
                    chosen = to_index(index)
        if chosen < 0:
            break
        state.routes[primary, hop], node = chosen, mesh.head[chosen]
        if node == mesh.head[mesh.direct[primary]]:
            return True
    state.routes[primary, :] = -1
    return False


def _anneal(
    state: Any, rng: Generator, record: loops.Record, count: int, temperature: Floats
) -> int:
    capacity_state, trail, routes, totals = (
        state.capacity_state,
        state.trail,
        state.routes,
        state.capacity_state.totals,
    )
    usage = capacity_state.usage
    for made in range(count):
        if record.objective[0] <= record.goal:
            return made
        if loops.is_time_to_adapt(record, 1):
            recount(usage.links, totals)
        before = totals[COST] + state.penalty * totals[UNSAFE_USES]
        primary = below(rng, len(routes))
        lift(usage, trail, routes, primary)
        if _wander(state, primary, rng):
            book(usage, routes, primary, 1)
            settle(capacity_state)
            change = totals[COST] + state.penalty * totals[UNSAFE_USES] - before
            if rng.random() < math.exp(-change / temperature[0]):  # equation 40
                commit(trail)
                loops.keep(state, record)
                continue
        undo(usage, trail, routes)
        settle(capacity_state)
    return count
