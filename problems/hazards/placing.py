"""Hazards laid over a network, and the shocks that they come to."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from metaheur.errors import InputError, quoted
from problems.hazards.model import Hazard
from problems.inputs.messages import some, warn
from problems.network import Network, name_links


def place_hazards(network: Network, keys: Mapping[str, Any]) -> tuple[Hazard, ...]:
    """The hazards of a problem's keys, each with the links and the sites that it touches."""
    if keys.get("hazards") is None:
        if keys.get("hazard_repair_hours") is not None:
            raise InputError("hazard_repair_hours has no effect without `hazards`; remove it.")
        return ()
    from problems.hazards.reading import read_hazards
    from problems.hazards.terrain import Terrain

    hazards = read_hazards(keys["hazards"], keys.get("hazard_repair_hours"))
    if not hazards:
        return ()
    check_placed(network, "hazards")
    terrain, discs = Terrain(network), [hazard for hazard in hazards if hazard.centre]
    centres = np.array([disc.centre for disc in discs], np.float64).reshape(-1, 2)
    in_discs = terrain.within(centres, np.array([disc.radius_km for disc in discs]))
    links, placed = len(network.links), []
    for hazard in hazards:
        things = (next(in_discs) if hazard.centre else terrain.inside(hazard.polygons)).tolist()
        cut = tuple(network.links[thing].id for thing in things if thing < links)
        inside = tuple(network.nodes[thing - links].name for thing in things if thing >= links)
        placed.append(replace(hazard, links=cut, sites=inside))
    if idle := [quoted(hazard.name) for hazard in placed if not hazard.links + hazard.sites]:
        warn(
            f"{len(idle):,} of the {len(placed):,} hazards touch no link or site of "
            f"{network.name}: {some(idle)}. If they should, their longitude and latitude are "
            "probably swapped."
        )
    return tuple(placed)


def hazard_shocks(network: Network, hazards: Sequence[Hazard]) -> dict[tuple[int, ...], float]:
    """The chance that each set of links is struck. Hazards that cut the same links are merged."""
    rates: dict[tuple[str, ...], float] = {}
    for hazard in hazards:
        rate = -math.log1p(-hazard.probability) if hazard.probability < 1 else math.inf
        rates[hazard.links] = rates.get(hazard.links, 0.0) + rate
    number = {link.id: e for e, link in enumerate(network.links)}
    return {tuple(number[id] for id in ids): -math.expm1(-rate) for ids, rate in rates.items()}


def check_placed(network: Network, purpose: str) -> None:
    """Refuse a network that is not on the globe, and name any links whose course is unknown."""
    placed = {node.name for node in network.nodes if node.position}
    if not (network.geographic and placed):
        raise InputError(
            f"{network.name} has no longitudes and latitudes, and {purpose} cannot do without. "
            "Give them in a table of the sites (`nodes`, --nodes FILE)."
        )
    if lost := [x for x in network.links if not (x.route or {x.source, x.target} <= placed)]:
        warn(
            f"{network.name}: an end has no coordinates, so a disaster can strike only the other "
            f"end of {name_links(lost)}. A table (`nodes`, --nodes FILE) can give them."
        )
