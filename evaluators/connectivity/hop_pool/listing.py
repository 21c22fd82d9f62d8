"""The likely cuts of one design under a hop limit, as lists of links and shocks.

A survey of `pool` finds cuts of chains, and a chain is down when any of its links is. So each such
cut is multiplied out into one for each choice of links, and the likeliest are kept.
"""

import numpy as np

from evaluators.arrays import Flags, Floats, Indices, Lists
from evaluators.connectivity.graph import Graph
from evaluators.connectivity.hop_pool.event_sets import CUT, SIZE, STATUS
from evaluators.connectivity.hop_pool.pool import CutPool, new_cut_pool, survey
from evaluators.failures.model import Failures
from evaluators.jit import lean_kernel

_MOST_SETS = 25_000
"""Sets of events that the survey may try: enough for the cuts that a sampler can afford to list."""
_MOST_CUTS = 30_000
"""Cuts of single links. Each cut of chains is many of them, so the unlikely ones are left out."""


def surveyed_cuts(graph: Graph, failures: Failures, built: Flags, seed: int) -> Lists:
    """The cuts that one survey finds. The model must have no causes."""
    pool = new_cut_pool(graph, failures, seed)
    _survey(pool, built)
    sets, chains = pool.inquiry.sets, pool.held
    rows = np.flatnonzero(sets.facts[: sets.filled[0], STATUS] >= CUT)
    rows = rows[sets.chance[rows] > 0]
    members, sizes, chance = sets.members[rows], sets.facts[rows, SIZE], sets.chance[rows]
    members = members[:, : sizes.max(initial=0)]
    members[np.arange(members.shape[1]) >= sizes[:, None]] = -1
    own = np.append(failures.link, failures.shocks.chance)
    for column in range(members.shape[1]):
        members, chance = _open_chains(members, chance, column, chains.event, own, chains.chance)
    start = np.append(0, (members >= 0).sum(axis=1).cumsum())
    return Lists(start.astype(np.int32), members[members >= 0])


def _open_chains(
    members: Indices, chance: Floats, column: int, chain: Indices, own: Floats, whole: Floats
) -> tuple[Indices, Floats]:
    """Replace the chain in one column by each of its links, and keep the likeliest cuts."""
    by_chain = np.argsort(chain, kind="stable")
    first, stop = (
        np.searchsorted(chain[by_chain], members[:, column], side) for side in ("left", "right")
    )
    counts = np.where(members[:, column] >= 0, stop - first, 1)
    rows = np.repeat(np.arange(len(members)), counts)
    links = by_chain[np.repeat(first - counts.cumsum() + counts, counts) + np.arange(len(rows))]
    old = members[rows, column]
    chance = chance[rows] * np.divide(
        own[links], whole[old], out=np.ones(len(rows)), where=old >= 0
    )
    kept = np.argsort(-chance, kind="stable")[: min(_MOST_CUTS, int(np.count_nonzero(chance)))]
    members = members[rows[kept]]
    members[:, column] = np.where(old >= 0, links, -1)[kept]
    return members, chance[kept]


@lean_kernel
def _survey(pool: CutPool, built: Flags) -> float:
    return survey(pool, built, _MOST_SETS)
