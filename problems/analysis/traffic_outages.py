"""The failures that lose a protection design the most traffic."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, triu

from evaluators.arrays import Floats, pack, unpack
from metaheur.protocol import Design
from problems.analysis.outages import MOST_OUTAGES, Outage, events_of
from problems.protection.problem import Protection

_MOST_PAIRS = 3000
"""The pairs of events that are priced exactly. They come in the order of an upper bound, which
usually ends the search far sooner. The figure is a guard, and was not tuned."""


class Lightpaths(NamedTuple):
    """The traffic of a protection problem in plain lists, with links and nodes by number."""

    ids: Sequence[str]
    ends: list[list[int]]
    rates: list[float]
    """In Gbit/s."""
    routes: list[list[int]]


def lightpaths_of(problem: Protection) -> Lightpaths:
    """Each demand with its working route."""
    traffic = problem._assets.traffic
    routes = unpack(traffic.routes)
    return Lightpaths(list(traffic.ids), traffic.ends.tolist(), traffic.rate.tolist(), routes)


def backups_of(problem: Protection, design: Design) -> dict[int, list[int]]:
    """The links of each backup, by the number of the link or lightpath that it protects."""
    assets, network = problem._assets, problem.network
    return {
        assets.index(name, "The design"): [network.link_index(link) for link in links]
        for name, links in design["backups"].items()
    }


def costliest_failures(
    problem: Protection, backups: Mapping[int, Sequence[int]], loss: float
) -> list[Outage]:
    """The single events and the pairs that lose the most, as shares of the expected `loss`.

    A pair is charged only for the lightpaths that survive each of its events alone.
    """
    if loss <= 0:
        return []
    failures, paths = problem.failures, problem._assets.paths
    chance = np.append(failures.link, failures.shocks.chance)
    events = events_of(problem.network, failures, problem._assets.shock_names)[: len(chance)]
    hits = _matrix([event.links for event in events], len(failures.link)).T
    routes = _matrix(unpack(paths.routes), len(failures.link))
    # Rows are what can be protected: `needs` says which lightpaths fall with each.
    by_link = problem.scheme == "link"
    needs = routes if by_link else diags_array(np.ones(routes.shape[0])).tocsr()
    spare = _matrix([backups.get(i, ()) for i in range(needs.shape[1])], len(failures.link))
    on_working, on_backup = _flags(hits if by_link else routes @ hits), _flags(spare @ hits)
    bare = diags_array((np.diff(spare.indptr) == 0).astype(float))
    fatal = _flags(bare @ on_working + on_working.multiply(on_backup))
    lost = _flags(needs @ fatal).tocsc()
    alone = chance * (paths.traffic @ lost)
    found = [(float(alone[e]), (e,)) for e in np.argsort(-alone, kind="stable")[:MOST_OUTAGES]]
    if paths.max_failures != 1:
        sides = (on_working - fatal).tocsc(), (on_backup - on_backup.multiply(fatal)).tocsc()
        found = _with_pairs(found, sides, needs, lost, chance, paths.traffic)
    return [
        Outage(tuple(events[e] for e in cut), float(chance[list(cut)].prod()), min(1, part / loss))
        for part, cut in found
        if part > 0
    ]


def _with_pairs(
    found: list[Any], sides: tuple[Any, Any], needs: Any, lost: Any, chance: Floats, traffic: Floats
) -> list[Any]:
    """Merge in the pairs of which one event cuts a working route and the other its backup."""
    working, backup = sides
    most = working.T @ diags_array(traffic @ needs) @ backup
    most = triu(most + most.T, k=1).tocoo()
    bounds = most.data * chance[most.row] * chance[most.col]
    for at in np.argsort(-bounds, kind="stable")[:_MOST_PAIRS]:
        if len(found) == MOST_OUTAGES and bounds[at] <= found[-1][0]:
            break
        pair = [int(most.row[at]), int(most.col[at])]
        beaten = (working[:, pair].toarray() * backup[:, pair[::-1]].toarray()).any(axis=1)
        down = (needs @ beaten > 0) & ~lost[:, pair].toarray().any(axis=1)
        part = float(chance[pair].prod() * traffic[down].sum())
        found = sorted([*found, (part, tuple(pair))], key=lambda entry: -entry[0])[:MOST_OUTAGES]
    return found


def _matrix(lists: Sequence[Sequence[int]], width: int) -> Any:
    start, items = pack(lists)
    return csr_array((np.ones(len(items)), items, start), shape=(len(lists), width))


def _flags(matrix: Any) -> Any:
    return csr_array(matrix > 0, dtype=float)
