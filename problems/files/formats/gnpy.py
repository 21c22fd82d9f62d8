"""GNPy topologies: chains of fibre spans and amplifiers become links between ROADMs."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from metaheur.errors import quoted
from problems.files.records.graphs import Graph, read_graph
from problems.files.records.raw_network import RawNetwork
from problems.files.tables.numbers import numbers
from problems.files.tables.table import Column, Table
from problems.inputs.context import Reading
from problems.inputs.messages import counted, some

_FIBRES = ("Fiber", "RamanFiber")
Elements = dict[str, dict[str, Any]]


def read_gnpy(data: dict[str, Any], reading: Reading) -> RawNetwork:
    """ROADMs are the nodes, and so is a transceiver that sits on a fibre with no ROADM."""
    elements = _elements(data["elements"], reading)
    onward = _connections(data["connections"], elements, reading)
    lengths = _fibre_lengths(elements, reading)
    tips = {uid for uid, item in elements.items() if item.get("type") in ("Roadm", "Transceiver")}
    visited: set[str] = set()
    chains = [
        chain
        for uid in elements
        if uid in tips
        for chain in _chains(uid, onward, tips, visited, reading)
    ]
    roadms = {uid for uid in tips if elements[uid]["type"] == "Roadm"}
    # A transceiver patched to a ROADM is that site's equipment, not a site.
    clients = {
        tip
        for chain in chains
        if roadms & {chain[0], chain[-1]} and not any(lengths.get(uid, 0) != 0 for uid in chain)
        for tip in (chain[0], chain[-1])
        if tip not in roadms
    }
    chains = [chain for chain in chains if not clients & {chain[0], chain[-1]}]
    sites = roadms | {tip for chain in chains for tip in (chain[0], chain[-1])}
    graph = Graph("GNPy topology")
    _add_sites(graph, [uid for uid in elements if uid in sites], elements, reading)
    for chain in chains:
        spans = [lengths[uid] for uid in chain if uid in lengths]
        length = None if None in spans else round(sum(span or 0.0 for span in spans), 9)
        place = f"{reading.origin}, element {quoted(chain[1])}"
        graph.add_edge(chain[0], chain[-1], {"length": length}, place)
    raw = read_graph(graph, reading.in_km())[0]
    raw.unit_stated = True
    raw.opposites, raw.directed = "halves", True
    raw.origins["length"] = "the sum of each link's fibre spans"
    used = {uid for chain in chains for uid in chain}
    reading.note(
        f"Joined {counted(len(used & lengths.keys()), 'fibre span')} and the equipment between "
        "them into links between ROADMs."
    )
    if loose := [quoted(uid) for uid, km in lengths.items() if uid not in used and km != 0]:
        reading.warn(f"Left out fibres that do not join two sites: {some(loose)}.")
    return raw


def _elements(items: list[Any], reading: Reading) -> Elements:
    elements: Elements = {}
    for number, item in enumerate(items):
        uid = item.get("uid") if isinstance(item, dict) else None
        if not isinstance(uid, str | int) or str(uid) in elements:
            place = f"{reading.origin}, elements[{number}]"
            raise reading.error("each element needs a `uid` of its own.", place)
        elements[str(uid)] = item
    return elements


def _connections(items: list[Any], elements: Elements, reading: Reading) -> dict[str, list[str]]:
    onward: dict[str, dict[str, None]] = {uid: {} for uid in elements}
    for number, item in enumerate(items):
        ends = [str(_part(item).get(key)) for key in ("from_node", "to_node")]
        for end in ends:
            if end not in elements:
                raise reading.error(
                    f"`from_node` and `to_node` must be elements' uids; {quoted(end)} is not.",
                    f"{reading.origin}, connections[{number}]",
                )
        onward[ends[0]][ends[1]] = None
    return {uid: list(following) for uid, following in onward.items()}


def _part(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _fibre_lengths(elements: Elements, reading: Reading) -> dict[str, float | None]:
    fibres = {u: _part(e.get("params")) for u, e in elements.items() if e.get("type") in _FIBRES}
    cells = [
        None
        if params.get("length") is None
        else f"{params['length']} {params.get('length_units', 'km')}"
        for params in fibres.values()
    ]
    places = [f"{reading.origin}, element {quoted(uid)}" for uid in fibres]
    table = Table({"length": Column("length", "", cells)}, places, reading)
    return dict(zip(fibres, numbers(table, "length"), strict=True))


def _chains(
    start: str, onward: dict[str, list[str]], tips: set[str], visited: set[str], reading: Reading
) -> Iterator[list[str]]:
    for uid in onward[start]:
        chain = [start, uid]
        while uid not in tips and onward[uid]:
            if uid in visited or len(onward[uid]) > 1:
                raise reading.error(
                    "the line forks, joins or loops here, where there is no ROADM. Give each "
                    "direction its own fibres and amplifiers.",
                    f"{reading.origin}, element {quoted(uid)}",
                )
            visited.add(uid)
            uid = onward[uid][0]
            chain.append(uid)
        if uid in tips:
            yield chain


def _add_sites(graph: Graph, sites: list[str], elements: Elements, reading: Reading) -> None:
    locations = [_part(_part(elements[uid].get("metadata")).get("location")) for uid in sites]
    cities = Counter(str(location.get("city")) for location in locations)
    by_city = all(location.get("city") for location in locations) and len(cities) == len(sites)
    reading.note(f"Nodes are named by their {'city' if by_city else 'uid'}.")
    for uid, location in zip(sites, locations, strict=True):
        attributes = {axis: location.get(axis) for axis in ("longitude", "latitude")}
        if not any(attributes.values()):
            attributes = {}  # GNPy's converter writes 0, 0 for a site with no coordinates.
        attributes["name"] = location["city"] if by_city else uid
        graph.add_node(uid, attributes, f"{reading.origin}, element {quoted(uid)}")
