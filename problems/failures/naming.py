"""What the user called each shock. A failure model itself keeps no names."""

from collections.abc import Mapping, Sequence
from typing import Any

from problems.failures.entries import links_in
from problems.hazards.model import Hazard
from problems.network import Network


def given_names(
    network: Network, keys: Mapping[str, Any], placed: Sequence[Hazard]
) -> dict[tuple[int, ...], list[str]]:
    """The names of the hazards, and of the shocks that the user named, by their links."""
    names: dict[tuple[int, ...], list[str]] = {}
    for entry in keys.get("shocks") or ():
        if entry.get("name") is not None:
            links = tuple(sorted(links_in(entry, "links", "shocks", network)))
            names.setdefault(links, []).append(str(entry["name"]))
    for hazard in sorted(placed, key=lambda hazard: -hazard.probability):
        links = tuple(sorted(map(network.link_index, hazard.links)))
        names.setdefault(links, []).append(hazard.name)
    return names
