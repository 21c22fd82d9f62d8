"""The likeliest ways in which a design fails: minimal sets of failures, with their shares."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, unpack
from evaluators.failures.model import Failures
from problems.failures.entries import links_by_group
from problems.inputs.messages import some
from problems.network import Network
from problems.topology.model.instance import TopologyInstance

MOST_OUTAGES = 8
"""How many are listed: as many as a reader takes in at a glance."""


class Event(NamedTuple):
    """One thing that can go wrong, and the numbers of the links that it brings down."""

    links: tuple[int, ...]
    is_shock: bool = False
    site: int | None = None
    """The node, for a shock that is the failure of one."""
    name: str | None = None
    """The name of a shock that has one, such as a risk group."""


class Outage(NamedTuple):
    """Events that together do harm, of which no fewer would do that harm."""

    events: tuple[Event, ...]
    chance: float
    """The probability that they all hold at once."""
    share: float
    """The share of the downtime, or of the lost traffic, that comes while they hold.

    Two outages can hold at once, so shares can add up to more than 1.
    """


def events_of(
    network: Network, failures: Failures, names: Mapping[tuple[int, ...], list[str]]
) -> list[Event]:
    """Each link's own failure, then the shocks, then the causes, as the evaluators number them.

    A failure model keeps no names, so a shock is known by the links that it hits. `names` has
    what the user called the shocks on each rising list of links.
    """
    touching: dict[int, set[int]] = defaultdict(set)
    for link, ends in enumerate(network.ends.tolist()):
        for node in ends:
            touching[node].add(link)
    sites = {frozenset(links): node for node, links in touching.items()}
    groups = {frozenset(links): name for name, links in links_by_group(network).items()}
    groups |= {frozenset(links): some(given, 2) for links, given in names.items()}
    events = [Event((link,)) for link in range(len(network.links))]
    for links in unpack(failures.shocks.hits):
        name = groups.get(frozenset(links))
        events.append(
            Event(tuple(links), True, None if name else sites.get(frozenset(links)), name)
        )
    return events + [Event((link,)) for link in failures.causes.target.tolist()]


def likeliest_cuts(problem: TopologyInstance, built: Flags, unreliability: float) -> list[Outage]:
    """The likeliest minimal sets of events that part the terminals, or put them too far apart.

    They are found by the seeded search that importance sampling uses, so on a large design one may
    be missed. Each one's probability is exact.
    """
    from evaluators.connectivity.rare.importance import certain_value, cuts_for, open_block

    failures = problem.failures
    with open_block(problem.graph, failures, built, seconds=None, seed=1) as scenarios:
        if scenarios is None or unreliability <= 0 or certain_value(scenarios) is not None:
            return []
        # Causes may come too late, so the search's order is not quite the true one.
        cuts = unpack(cuts_for(scenarios).events)[: 25 * MOST_OUTAGES]
    events = events_of(problem.network, failures, problem._shock_names)
    ranked = sorted((-_chance(failures, cut), sorted(cut)) for cut in cuts if cut)
    return [
        Outage(tuple(events[e] for e in cut), -chance, min(1.0, -chance / unreliability))
        for chance, cut in ranked[:MOST_OUTAGES]
    ]


def _chance(failures: Failures, cut: Sequence[int]) -> float:
    """The probability that all these events hold, with each cause in time."""
    from evaluators.failures.outcomes import firing_law

    plain = np.append(failures.link, failures.shocks.chance)
    chances = {event: float(plain[event]) for event in cut if event < len(plain)}
    causes = np.array([event - len(plain) for event in cut if event >= len(plain)], int)
    sources = failures.causes.source[causes]
    for source in set(sources.tolist()):
        rates = failures.causes.rate[causes[sources == source]]
        chances[source] = float(firing_law(failures.link[source], rates)[-1])
    return float(np.prod(sorted(chances.values())))
