"""Random chains that alternately build and drop links, grown until they look worth pricing.

A chain of one adds or drops a link, and one of two moves a link's end. Closed chains keep every
node's degree: four links make a 2-opt move, six an Or-opt or 3-opt move, and longer ones the
sequential exchanges of Lin and Kernighan (1973). As in their method, a chain is given up once it
has lost too much. Its worth is guessed from its cost and from the chance that a terminal on it
loses all of its own links.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from evaluators.arrays import Flags, Floats, Indices
from evaluators.connectivity.local.labels import MOST_FLIPS, Labelled, risk_through
from evaluators.connectivity.local.paths import Adjacency, Places, Whole
from metaheur.compilation.jit import inner
from problems.topology.search.working_design import STRENGTH_UNIT, Candidates, built_rival

Move = tuple[int, ...]
"""The links to flip, padded with -1 to `MOST_FLIPS`."""

_TRIES = 30
"""The most chains drawn for one proposal, which together take about as long as pricing one."""
_SLACK = 1.5
"""The mean of how far uphill a chain may look, in links. At 0.3 searches ended 3% worse."""
_HOPELESS = 1.0
"""How much further uphill, in links, a chain may go before it is given up."""
_ALL_CUTS = 1.5
"""The risk in all cuts over that in the cuts around single terminals, on good designs."""
_RELIEF = 0.7
"""The share of a node's exposure that a new link there is guessed to remove."""
_NEAR = 3
"""Nine in ten added links are among a node's cheapest: so many for each link it would then have."""
_LONGEST_AIM = 6
"""A chain goes on to a random length of up to so many links, and further if it has to."""
_CLOSING = 0.6
"""The chance that a chain returns to its first node when a link allows that."""


class Chains(NamedTuple):
    """What drawing a chain needs to know, and room for the chain."""

    cost: Floats
    """In units of a typical link's cost."""
    failure: Floats
    neighbour: Places
    link_to: Places
    """Each node's candidate links as in `Candidates.incident`, but in the order of `neighbour`."""
    isolation: Floats
    """Per terminal: the chance that all of its built links are down. 0 for other nodes."""
    exposure: Floats
    """Per node: the most risk that passes through one of its links, when it was last noted."""
    links: Indices
    dice: NDArray[np.uint64]


def new_chains(net: Candidates, unit: float) -> Chains:
    """Chains among these candidates, where a typical link costs `unit`."""
    owner = np.repeat(np.arange(len(net.terminal)), np.diff(net.start))
    neighbour = net.ends[net.incident].sum(axis=1) - owner
    order = np.lexsort((neighbour, owner))
    return Chains(
        cost=net.cost / unit,
        failure=np.exp(-STRENGTH_UNIT * net.strength),
        neighbour=neighbour[order].astype(np.uint32),
        link_to=net.incident[order].astype(np.uint32),
        isolation=np.zeros(len(net.terminal)),
        exposure=np.zeros(len(net.terminal)),
        links=np.zeros(MOST_FLIPS, np.int32),
        dice=np.zeros(1, np.uint64),
    )


@inner
def note_links_at(cuts: Labelled, chains: Chains, v: int) -> None:
    """Bring a node's `isolation` and `exposure` up to date."""
    graph, chance, most = cuts.graph, 1.0 * cuts.terminal[v], 0.0
    for place in range(graph.start[v], graph.start[v] + graph.degree[v]):
        chance *= chains.failure[graph.link[place]]
        most = max(most, risk_through(cuts, graph.link[place]))
    chains.isolation[v], chains.exposure[v] = chance, max(chance, _RELIEF * most)


@inner
def draw_chain(
    net: Candidates,
    graph: Adjacency,
    built: Flags,
    chains: Chains,
    rng: Generator,
    cost_slope: float,
    risk_slope: float,
) -> int:
    """Write a chain to `chains.links` and return its size, which is 0 if none looked good.

    The slopes are the energy of one typical link's cost, and of one unit of unreliability.
    """
    chains.dice[0] = np.uint64(rng.random() * 2.0**53)
    slack = -_SLACK * np.log(1.0 - rng.random())
    for _ in range(_TRIES):
        size = _grow(net, graph, built, chains, cost_slope, _ALL_CUTS * risk_slope, slack)
        if size:
            return size
    return 0


@inner
def _grow(
    net: Candidates,
    graph: Adjacency,
    built: Flags,
    chains: Chains,
    cost_slope: float,
    risk_slope: float,
    slack: float,
) -> int:
    origin = v = np.uint32(_roll(chains) * len(graph.degree))
    adding = began_adding = _roll(chains) < 0.5
    if not graph.degree[v]:
        return 0
    least = 1 + int(_LONGEST_AIM * _roll(chains))
    must_close = not (adding or net.terminal[v] or graph.degree[v] > 2)
    size, guess, first_factor, last_factor = 0, 0.0, 1.0, 1.0
    while size < MOST_FLIPS - 1:
        e: Whole = -1
        if size > 1 and adding != began_adding and _roll(chains) < _CLOSING:
            e = _link_between(net, built, chains, size, v, origin, adding)
        if e < 0:
            e = _link_at(net, graph, built, chains, size, v, adding)
        if e < 0:
            return 0
        cost, factor = chains.cost[e], chains.failure[e]
        is_first, chains.links[size] = size == 0, e
        size += 1
        rival = (
            e
            if net.rival[e] == e
            else built_rival(net, built, int(e))
            if adding
            else net.default[e]
        )
        if rival >= 0 and rival != e:
            cost, factor = cost - chains.cost[rival], factor / chains.failure[rival]
            chains.links[size] = rival
            size += 1
        if not adding:
            cost, factor = -cost, 1 / factor
        guess += cost_slope * cost
        if is_first:
            first_factor = factor
        else:
            guess += risk_slope * chains.isolation[v] * (last_factor * factor - 1)
        at_origin = _change_at_end(chains, origin, first_factor)
        if guess + risk_slope * min(at_origin, 0.0) > slack + _HOPELESS:
            return 0
        v, last_factor = np.uint32(graph.ends[e, 0] ^ graph.ends[e, 1] ^ v), factor
        if v == origin:
            at_ends = chains.isolation[v] * (first_factor * factor - 1)
            return size if guess + risk_slope * at_ends <= slack else 0
        # A link must not be left to end at a relay, so a path through relays goes on.
        if not net.terminal[v] and graph.degree[v] == (0 if adding else 2):
            adding = adding or _roll(chains) < 0.4
            continue
        at_ends = at_origin + _change_at_end(chains, v, factor)
        if size >= least and not must_close and guess + risk_slope * at_ends <= slack:
            return size
        adding = not adding
    return 0


@inner
def _change_at_end(chains: Chains, v: Whole, factor: float) -> float:
    """A guess at how the risk changes where a chain ends and leaves a node stronger or weaker."""
    return (factor - 1) * (chains.exposure[v] if factor < 1 else chains.isolation[v])


@inner
def _link_at(
    net: Candidates,
    graph: Adjacency,
    built: Flags,
    chains: Chains,
    size: int,
    v: Whole,
    adding: bool,
) -> int:
    """A random link at `v` that the chain may add or drop, or -1. Cheap ones are added more."""
    first, degree = graph.start[v], graph.degree[v]
    count = net.start[v + 1] - net.start[v]
    for _ in range(5):
        share = _roll(chains)
        if adding:
            near = min(count, _NEAR * (degree + 1))
            e = net.incident[net.start[v] + int(share * (near if _roll(chains) < 0.9 else count))]
        elif degree:
            e = np.int32(graph.link[first + int(share * degree)])
        else:
            break
        if _is_open(net, built, chains, size, e, adding):
            return e
    return -1


@inner
def _link_between(
    net: Candidates, built: Flags, chains: Chains, size: int, v: Whole, goal: Whole, adding: bool
) -> Whole:
    """A link from `v` to `goal` that the chain may add or drop, or -1."""
    low, high = net.start[v], net.start[v + 1]
    stop = high
    while low < high:
        middle = low + high >> 1
        low, high = (middle + 1, high) if chains.neighbour[middle] < goal else (low, middle)
    while low < stop and chains.neighbour[low] == goal:
        if _is_open(net, built, chains, size, np.int32(chains.link_to[low]), adding):
            return np.int32(chains.link_to[low])
        low += 1
    return -1


@inner
def _is_open(
    net: Candidates, built: Flags, chains: Chains, size: int, e: Whole, adding: bool
) -> bool:
    """Whether `e` can be flipped that way, and the chain holds neither it nor an alternative."""
    if built[e] == adding or net.existing[e]:
        return False
    other = e
    while True:
        for i in range(size):
            if chains.links[i] == other:
                return False
        other = net.rival[other]
        if other == e:
            return True


@inner
def _roll(chains: Chains) -> float:
    """A number in [0, 1) from a linear congruential generator, which unlike NumPy's is inlined."""
    dice = chains.dice[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    chains.dice[0] = dice
    return np.int64(dice >> np.uint64(24)) * 2.0**-40
