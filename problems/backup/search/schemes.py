"""The cycle, two-hop and one-hop schemes of section III."""

import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from evaluators.backup.binomial import TIE, failures_to_cover
from metaheur.errors import InfeasibleError, InputError, NotFoundError
from metaheur.protocol import Engine
from metaheur.run import Run
from problems.backup.model.instance import Instance, instance_of
from problems.backup.model.layout import Indices, Layout

_BRANCHES = 20_000
"""The steps of the exhaustive search for a cycle, before it gives up. Not measured."""
_ROTATIONS = 100_000
"""The most steps of the random search for a cycle that follows. Not measured."""
_HUBS = 8
"""How many of the cheapest hubs give a starting design. Not measured."""
_MAX_CYCLE_ENTRIES = 30_000_000
"""The largest table of routes around a cycle, in entries of four bytes."""


@dataclass(frozen=True, kw_only=True)
class OneHop(Engine):
    """Mirror the primary network."""

    name = "one-hop"

    def search(self, run: Run) -> None:
        instance = instance_of(run)
        _offer(run, "the one-hop scheme", [instance.layout.one_hop(instance.width)])


@dataclass(frozen=True, kw_only=True)
class TwoHop(Engine):
    """Relay every route through `hub`, by default the best node that is joined to all others."""

    name = "two-hop"

    hub: str | None = None

    def search(self, run: Run) -> None:
        instance = instance_of(run)
        layout = instance.layout
        hubs = _hubs(layout)
        named = None if self.hub is None else layout.network.node_index(self.hub, "two-hop.hub")
        if not hubs or (named is not None and named not in hubs):
            degree = np.diff(layout.mesh.first)
            node = int(degree.argmax()) if named is None else named
            raise NotFoundError(
                "The two-hop scheme needs a hub that is joined to every other node, and "
                f"{layout.names[node]}{', the best joined,' if named is None else ''} reaches "
                f"{degree[node]} of {np.count_nonzero(degree) - 1}. Use the engine auto."
            )
        hubs = hubs if named is None else [named]
        tables = (_through(layout, hub, instance.width) for hub in hubs)
        _offer(run, "the two-hop scheme", tables)


@dataclass(frozen=True, kw_only=True)
class Cycle(Engine):
    """Lay every route along one directed cycle through all the nodes."""

    name = "cycle"

    def search(self, run: Run) -> None:
        instance = instance_of(run)
        layout = instance.layout
        if len(layout.load) * len(layout.names) > _MAX_CYCLE_ENTRIES:
            raise InputError("The network is too large for the cycle scheme; use the engine auto.")
        cycle = hamiltonian_cycle(layout)
        tables = (_around(layout, nodes, instance.width) for nodes in (cycle, cycle[::-1]))
        _offer(run, "the cycle that was found", tables)  # another cycle might do


def scheme_starts(instance: Instance) -> Iterator[Indices]:
    """The schemes that the network allows, leaving out a cycle that cannot compete."""
    layout, law = instance.layout, instance.law
    yield layout.one_hop(instance.width)
    cheapest = sorted(_hubs(layout), key=lambda hub: instance.price[layout.mesh.tail == hub].sum())
    for hub in cheapest[:_HUBS]:
        yield _through(layout, hub, instance.width)
    # Each link of a cycle carries half of the primary links.
    nodes, primaries = np.count_nonzero(np.diff(layout.mesh.first)), len(law.load)
    covered = failures_to_cover(primaries // 2, float(instance.marginal.mean()), law.epsilon)
    if instance.width >= nodes - 1 and 0 < nodes * covered < primaries:
        try:
            yield _around(layout, hamiltonian_cycle(layout), instance.width)
        except InfeasibleError:
            return


def single_failure_suffices(instance: Instance) -> bool:
    """Proposition 1: whether covering one failure is enough on any routes."""
    law = instance.law
    left = law.epsilon - float(instance.backup_failure.max()) * min(1, instance.marginal.sum())
    if law.piece_failure and law.pieces.max() > 1:  # one link's pieces can then fail together
        return bool((law.pieces.sum(axis=1).max() * law.piece_failure) ** 2 <= 2 * left)
    return left > 0 and bool(law.chance.max() * (len(law.load) - 1) <= math.sqrt(left) * TIE)


def hamiltonian_cycle(layout: Layout) -> list[int]:
    """A cycle through every node that has a link, or an `InfeasibleError` that says why not."""
    mesh = layout.mesh
    near = {
        v: mesh.head[mesh.first[v] : mesh.first[v + 1]].tolist()
        for v in set(layout.source + layout.target)
    }
    start = min(near, key=lambda v: (len(near[v]), v))
    needs = "The cycle scheme needs a cycle through every node, and"
    if len(near) > 2 and len(near[start]) < 2:
        raise NotFoundError(
            f"{needs} {layout.names[start]} has only one neighbour. Use the engine auto."
        )
    cycle, exhausted = _backtrack(near, start)
    cycle = cycle or ([] if exhausted else _rotate(near, start))
    if not cycle:
        cause = "this network has none" if exhausted else "a limited search found none"
        raise NotFoundError(f"{needs} {cause}. Use the engine auto.")
    return cycle


def _backtrack(near: dict[int, list[int]], start: int) -> tuple[list[int], bool]:
    """Depth first, the most hemmed-in neighbour first. Also says if it tried everything."""
    path: list[int] = []
    visited: set[int] = set()
    choices = [[start]]
    for _ in range(_BRANCHES + len(near)):
        while choices and not choices[-1]:
            choices.pop()
            visited.discard(path.pop() if path else start)
        if not choices:
            return [], True
        node = choices[-1].pop()
        path.append(node)
        visited.add(node)
        if len(path) == len(near) and start in near[node]:
            return path, False
        exits = {
            v: sum(w not in visited or w == start for w in near[v])
            for v in near[node]
            if v not in visited
        }
        # A neighbour with one way out left must come next, or never.
        forced = [v for v in exits if exits[v] < 2] if node != start else []
        ahead = forced or sorted(exits, key=exits.__getitem__, reverse=True)
        choices.append(ahead if len(forced) < 2 else [])
    return [], False


def _rotate(near: dict[int, list[int]], start: int) -> list[int]:
    """Posa's method: extend a path, and where it is stuck, fold its end back."""
    rng, path, visited = random.Random(0), [start], {start}
    for _ in range(min(_ROTATIONS, 200 * _ROTATIONS // len(near))):
        fresh = [v for v in near[path[-1]] if v not in visited]
        if fresh:
            path.append(rng.choice(fresh))
            visited.add(path[-1])
        elif len(path) == len(near) and path[0] in near[path[-1]]:
            return path
        elif rng.random() < 0.1:
            path.reverse()
        else:
            pivot = path.index(rng.choice(near[path[-1]]))
            path[pivot + 1 :] = path[:pivot:-1]
    return []


def _hubs(layout: Layout) -> list[int]:
    degree = np.diff(layout.mesh.first)
    return np.flatnonzero(degree == np.count_nonzero(degree) - 1).tolist()


def _through(layout: Layout, hub: int, width: int) -> Indices:
    ends = zip(layout.source, layout.target, strict=True)
    return layout.table([[u, v] if hub in (u, v) else [u, hub, v] for u, v in ends], width)


def _around(layout: Layout, cycle: list[int], width: int) -> Indices:
    links = layout.table([[*cycle, cycle[0]]])[0]
    place = np.zeros(len(layout.names), np.int32)
    place[cycle] = np.arange(len(cycle))
    first = place[layout.source][:, None]
    hops = (place[layout.target][:, None] - first) % len(cycle)
    step = np.arange(max(width, hops.max()), dtype=np.int32)
    return np.where(step < hops, links[(first + step) % len(cycle)], np.int32(-1))


def _offer(run: Run, name: str, tables: Iterable[Indices]) -> None:
    """Offer each form of a scheme, and explain if none is feasible."""
    instance, feasible = instance_of(run), False
    for routes in tables:
        objective = instance.score(routes)
        feasible = feasible or objective < math.inf
        run.count(run.evaluations_left > 0)
        run.offer(routes.ravel(), objective)
        if feasible and not run.going():
            return
    if not feasible:
        instance.refuse_unsafe(instance.size(routes), name)
        raise NotFoundError(
            f"{name.capitalize()} has a route of {(routes >= 0).sum(axis=1).max()} links, and "
            f"max_hops is {instance.max_hops}. Raise it, or use the engine auto."
        )
