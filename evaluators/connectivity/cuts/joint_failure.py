"""The chance that a few links of the core are all down, when shocks tie them together."""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats, Indices, Lists, unpack
from evaluators.connectivity.exact.order import new_order
from evaluators.connectivity.exact.reduce import Core
from evaluators.connectivity.graph import Graph
from evaluators.failures.model import Failures
from evaluators.jit import inner

MOST_TOGETHER = 10
"""The most links whose joint failure is worked out; the work doubles with each."""
_NARROW = 3
"""A shock on more links than this is wide, unless they meet at one node. Chosen by judgement."""


class JointFailure(NamedTuple):
    """The shocks by link, and room to combine them."""

    chance: Floats
    shocks_of: Lists
    wide: Flags
    """Shocks too large for a small cut to hold. They are left to the caller."""
    marginal: Floats
    covers: Indices
    table: Floats


def new_joint_failure(graph: Graph, failures: Failures) -> JointFailure:
    """A shock is narrow if it hits few links, or only those of one node."""
    wide = [
        len(links) > _NARROW and np.bincount(graph.ends[links].ravel()).max() < len(links)
        for links in unpack(failures.shocks.hits)
    ]
    return JointFailure(
        chance=failures.shocks.chance,
        shocks_of=new_order(graph, failures).shocks_of,
        wide=np.array(wide, np.uint8),
        marginal=np.zeros(len(graph.ends)),
        covers=np.zeros(len(wide), np.int32),
        table=np.zeros(1 << MOST_TOGETHER),
    )


@inner
def find_marginals(joint: JointFailure, core: Core, links: Indices) -> bool:
    """Fill `marginal` for these links; return whether a narrow shock strikes any."""
    tied = False
    for e in links:
        down = core.failure[e]
        if core.pinned[e]:
            for s in joint.shocks_of.items[joint.shocks_of.start[e] : joint.shocks_of.start[e + 1]]:
                if core.striking[s] and not joint.wide[s]:
                    down += joint.chance[s] * (1 - down)
                    tied = True
        joint.marginal[e] = down
    return tied


@inner
def all_down(joint: JointFailure, core: Core, links: Indices) -> float:
    """The chance under the narrow shocks; past `MOST_TOGETHER` links, as if independent."""
    start, shocks = joint.shocks_of
    covers, table = joint.covers, joint.table
    product, pinned = 1.0, 0
    for e in links:
        product *= joint.marginal[e]
        pinned += core.pinned[e]
    if pinned < 2 or len(links) > MOST_TOGETHER:
        return product
    # table[mask] is the chance that the links in `mask` are down, as causes are added one by one.
    table[0] = 1.0
    for i in range(len(links)):
        e = links[i]
        for mask in range(1 << i):
            table[mask | 1 << i] = table[mask] * core.failure[e]
        if core.pinned[e]:
            for s in shocks[start[e] : start[e + 1]]:
                covers[s] |= int(core.striking[s] > joint.wide[s]) << i
    for e in links:
        for s in shocks[start[e] : start[e + 1]]:
            if covers[s]:
                for mask in range((1 << len(links)) - 1, 0, -1):
                    table[mask] += joint.chance[s] * (table[mask & ~covers[s]] - table[mask])
                covers[s] = 0
    return table[(1 << len(links)) - 1]
