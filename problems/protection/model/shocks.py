"""Shocks as a planner knows them: what protection refuses, their names, and who shares them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from evaluators.arrays import Indices, unpack
from evaluators.failures.model import Failures
from evaluators.protection.model import hazards, row
from evaluators.protection.threats import events_on
from metaheur.errors import InputError, quoted
from problems.failures.entries import links_by_group
from problems.inputs.messages import some
from problems.network import Network
from problems.protection.model.assets import Assets, Routes
from problems.protection.model.traffic import join

_NAMED_RISKS = 5
"""The shared risks that a result names for one backup. A hazard map can give it hundreds."""


def check_network(network: Network) -> None:
    """Refuse a network whose links are not all there, or carry one direction only."""
    if network.directed:
        raise InputError(
            "Protection plans cables that carry both directions, and this network is "
            "directed. Read it with directed = false."
        )
    seen: set[str] = set()
    for name in filter(None, (link.one_of for link in network.links)):
        if name in seen:
            raise InputError(
                f"{network.name}: protection cannot model `one_of`, which makes the links of "
                f"{quoted(name)} alternatives. Keep only the row of the link that is built."
            )
        seen.add(name)


def check_failures(network: Network, failures: Failures) -> None:
    """Refuse the parts of a failure model that protection cannot hold."""
    if len(failures.link) != len(network.links):
        raise InputError(
            f"The failure model has {len(failures.link):,} links, and {network.name} has "
            f"{len(network.links):,}; give a model of this network."
        )
    if len(failures.causes.rate):
        raise InputError(
            "Protection cannot model `causes`, where one link's failure brings on another's. "
            "List the links that fail together under [[shocks]] instead."
        )
    for needs in filter(None, unpack(failures.shocks.needs)):
        raise InputError(
            "Protection cannot model `only_if_built`, since every link is built already. Take it "
            f"off the shock or risk group on {some([network.links[k].id for k in needs])}."
        )


class EventNames:
    """A shock is called by its own name, its risk group, its node, or else its links."""

    def __init__(self, assets: Assets) -> None:
        self.assets, network = assets, assets.network
        self.known = {links: list(names) for links, names in assets.shock_names.items()}
        for name, links in links_by_group(network).items():
            self.known.setdefault(tuple(links), []).append(f"risk group {name}")
        for node, links in zip(network.nodes, unpack(assets.roads.links_at), strict=True):
            self.known.setdefault(tuple(sorted(links)), [f"all links of node {node.name}"])

    def links(self, event: int) -> list[str]:
        """The ids of the links that an event cuts."""
        links = self.assets.network.links
        return [links[link].id for link in row(self.assets.threats.hits, event).tolist()]

    def name(self, event: int) -> str:
        """What to call a shock."""
        names = self.known.get(tuple(row(self.assets.threats.hits, event).tolist()))
        return some(names, 3) if names else f"shock on {some(self.links(event))}"


def shared_risks(assets: Assets, routes: Routes) -> list[dict[str, Any]]:
    """Each backup that a single shock can cut together with what it protects, the worst first.

    A shock on every link at one of its ends is `unavoidable`.
    """
    names, chance = EventNames(assets), assets.threats.chance
    hazard, found = hazards(chance), []
    at_node = _isolating(assets)
    for asset, events in _events_in_common(assets, routes):
        source, target = (at_node[end] for end in assets.ends[asset])
        forced = np.array([event in source or event in target for event in events.tolist()])
        risks = [
            {
                "name": names.name(events[i]),
                "probability": float(chance[events[i]]),
                "unavoidable": bool(forced[i]),
            }
            for i in np.lexsort((-chance[events], forced))[:_NAMED_RISKS]
        ]
        found.append(
            {
                "id": assets.ids[asset],
                "probability": float(-np.expm1(-hazard[events].sum())),
                "away_from_ends": float(0.0 - np.expm1(-hazard[events[~forced]].sum())),
                "count": len(events),
                "risks": risks,
            }
        )
    return sorted(found, key=_severity)


def _severity(entry: Mapping[str, Any]) -> tuple[float, float]:
    return -entry["away_from_ends"], -entry["probability"]


def _events_in_common(assets: Assets, routes: Routes) -> Iterator[tuple[int, Indices]]:
    order = sorted(routes)
    working = events_on(assets.threats, join([row(assets.guarded, asset) for asset in order]))
    backup = events_on(assets.threats, join([routes[asset] for asset in order]))
    for i, asset in enumerate(order):
        if len(events := np.intersect1d(row(working, i), row(backup, i), assume_unique=True)):
            yield asset, events


def _isolating(assets: Assets) -> list[set[int]]:
    """By node: the events that cut all its links."""
    at, hitting = assets.roads.links_at, [*map(set, unpack(assets.threats.of_link))]
    common = (
        set.intersection(*(hitting[k] for k in links)) if links else () for links in unpack(at)
    )
    return [set(events) for events in common]
