"""The links, nodes and demands of a network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from metaheur.exports import added_field
from problems.inputs.messages import some


@dataclass(frozen=True, kw_only=True, slots=True)
class Link:
    """One link. A figure that the file does not give is None.

    Attributes
    ----------
    id, source, target
        Its own name, and those of its two nodes.
    length, cost, failure
        In km; in any one currency; and the probability of being down.
    capacity, spare_cost, backup_failure
        The load to back up; the price of spare capacity per 10 Gbit/s per 1,000 km; and the
        probability that its backup link is down.
    cc_km, mttr_hours
        Its own km of cable per cut a year, and hours to repair a cut.
    existing
        Whether it is built already, and so is free.
    risk_groups
        The names of the groups of links that it fails together with.
    place
        Where it was read, for messages: "links.csv, row 3".
    one_of
        Links that share this name are alternatives, of which at most one is built.
    route
        The line that the file draws for it, from source to target, as positions like a node's.
        None if there is no line, or a straight one.
    """

    id: str
    source: str
    target: str
    length: float | None = None
    cost: float | None = None
    failure: float | None = None
    capacity: float | None = None
    cc_km: float | None = None
    mttr_hours: float | None = None
    spare_cost: float | None = None
    backup_failure: float | None = None
    existing: bool = False
    risk_groups: tuple[str, ...] = ()
    place: str = ""
    one_of: str | None = added_field(None)
    route: tuple[tuple[float, float], ...] | None = added_field(None)


@dataclass(frozen=True, kw_only=True, slots=True)
class Node:
    """One site.

    Attributes
    ----------
    name
        What links and `terminals` call it.
    position
        (longitude, latitude) in a geographic network, else (x, y); or None.
    failure
        The probability that it is down, and all its links with it; or None.
    """

    name: str
    position: tuple[float, float] | None = None
    failure: float | None = None


@dataclass(frozen=True, kw_only=True, slots=True)
class Demand:
    """Traffic between two nodes.

    Attributes
    ----------
    id, source, target, place
        As for a `Link`.
    rate, weight
        Its Gbit/s, and the factor by which a loss of them counts.
    route
        The names of the nodes that it passes, from source to target; None for the fewest hops.
    availability
        The share of the time for which it must be up, or None.
    """

    id: str
    source: str
    target: str
    rate: float
    weight: float = 1.0
    route: tuple[str, ...] | None = None
    place: str = ""
    availability: float | None = added_field(None)


@dataclass(frozen=True)
class Originals:
    """What a networkx graph held, to hand back with a design."""

    graph: Mapping[Any, Any]
    nodes: Mapping[str, tuple[Any, Mapping[Any, Any]]]
    """By name: the node's own object, and its attributes."""
    links: Mapping[str, Mapping[Any, Any]]
    """By id: the edge's attributes."""


def name_links(links: Sequence[Link]) -> str:
    """The first few links by id and ends; a single one with its place too."""
    if len(links) == 1:
        link = links[0]
        place = f"; {link.place}" if link.place else ""
        return f"link {link.id} ({link.source} to {link.target}{place})"
    return f"{len(links)} links: " + some([f"{x.id} ({x.source} to {x.target})" for x in links])
