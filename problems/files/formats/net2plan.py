"""Net2Plan designs (.n2p), whose links each run one way."""

from collections.abc import Iterator
from dataclasses import replace

from metaheur.errors import quoted
from problems.files.records.geometry import could_be_degrees
from problems.files.records.graphs import Graph, read_graph
from problems.files.records.raw_network import RawNetwork
from problems.files.records.tables import table_demands
from problems.files.tables.table import Column, Table
from problems.files.tables.vocabulary import GIGABITS, unit_key
from problems.files.text.markup import Element
from problems.inputs.context import Reading
from problems.inputs.limits import check_limit
from problems.inputs.messages import some
from problems.network import Demand


def read_net2plan(root: Element, reading: Reading) -> RawNetwork:
    """The nodes, and the links, demands and shared-risk groups of the physical layer."""
    graph = Graph("Net2Plan")
    for number, node in enumerate(_outside_groups(root, "node")):
        own = node.attributes
        attributes = {"name": own.get("name"), "x": own.get("xCoord"), "y": own.get("yCoord")}
        # The oldest files have no ids, and count from 0.
        graph.add_node(own.get("id", number), attributes, f"{reading.origin}, line {node.line}")
    layer = _layer(root, reading)
    links = list(_outside_groups(layer, "link"))
    lengths = _unless_all_zero(links, "lengthInKm", "linkLengthInKm")
    capacities = _unless_all_zero(links, "capacity", "linkCapacityInErlangs")
    for link, length, capacity in zip(links, lengths, capacities, strict=True):
        figures = {"length": length, "capacity": capacity}
        graph.add_edge(
            link.attributes.get("originNodeId"),
            link.attributes.get("destinationNodeId"),
            {name: value for name, value in figures.items() if value is not None},
            f"{reading.origin}, line {link.line}",
        )
    raw, names = read_graph(graph, reading)
    raw.opposites, raw.directed = "halves", True
    raw.origins["length"] = "the attribute 'lengthInKm'"
    # Its x and y have no unit: they are trusted as degrees to draw a map, never to give lengths.
    raw.geographic = None not in lengths and could_be_degrees(raw.nodes.values())
    raw.sketched = True
    keys = [link.attributes.get("id", str(number)) for number, link in enumerate(links)]
    ids = {key: made.id for key, made in zip(keys, raw.links, strict=True)}
    raw.partners = {
        made.id: ids[partner]
        for link, made in zip(links, raw.links, strict=True)
        if (partner := link.attributes.get("bidirectionalPairId", "")) in ids
    }
    _add_risk_groups(raw, root, layer, ids, names, reading)
    raw.demands = _demands(layer, names, reading)
    return raw


def _layer(root: Element, reading: Reading) -> Element:
    layers = list(root.descendants("layer"))
    if len(layers) < 2:
        return root if not layers else layers[0]
    wanted = reading.options.sheet
    names = [layer.attributes.get("name", "") for layer in layers]
    if wanted is not None and wanted not in names:
        raise reading.error(f"there is no layer {wanted!r}; it has {quoted(names)}.")
    carried = {
        coupling.attributes.get("upperLayerLinkId")
        for coupling in root.descendants("layerCouplingDemand")
    }

    def merit(layer: Element) -> tuple[bool, ...]:
        ids = {link.attributes.get("id") for link in layer.descendants("link")}
        name = layer.attributes.get("name", "")
        is_default = layer.attributes.get("isDefaultLayer") == "true"
        return name == wanted, bool(ids), not ids & carried, "WDM" in name.upper(), is_default

    best = max(layers, key=merit)
    (reading.warn if wanted is None else reading.note)(
        f"Read the layer {quoted(best.attributes.get('name', ''))} of {quoted(names)}. "
        "`sheet` (--sheet NAME) chooses another."
    )
    return best


def _unless_all_zero(links: list[Element], name: str, old_name: str) -> list[str | None]:
    values = [link.attributes.get(name, link.attributes.get(old_name)) for link in links]
    return values if any(value and value.strip("0.") for value in values) else [None] * len(links)


def _outside_groups(element: Element, tag: str) -> Iterator[Element]:
    """The nodes or links themselves. Version 3 gives a group's members the same tags."""
    for child in element.children:
        if child.tag == tag:
            yield child
        elif child.tag != "srg":
            yield from _outside_groups(child, tag)


def _members(group: Element, kind: str, layer: Element) -> list[str]:
    """The ids of a group's nodes or links: an attribute, or in older files one element each."""
    own_layer = layer.attributes.get("id")
    return group.attributes.get(f"{kind}s", "").split() + [
        child.attributes.get(f"{kind}Id", child.attributes.get("id", ""))
        for child in group.children
        if child.tag in (kind, f"{kind}Entry")
        and (own_layer is None or child.attributes.get("layerId", own_layer) == own_layer)
    ]


def _add_risk_groups(
    raw: RawNetwork,
    root: Element,
    layer: Element,
    ids: dict[str, str],
    names: dict[str, str],
    reading: Reading,
) -> None:
    at_node: dict[str, list[str]] = {name: [] for name in raw.nodes}
    for link in raw.links:
        at_node[link.source].append(link.id)
        at_node[link.target].append(link.id)
    groups: dict[str, list[str]] = {}
    with_nodes, unused, count = [], [], 0
    for number, group in enumerate(root.descendants("srg"), 1):
        name, nodes = f"SRG{number}", _members(group, "node", layer)
        if strangers := [key for key in nodes if key not in names]:
            raise reading.error(
                f"the risk group's node {quoted(strangers[0])} is not among the nodes.",
                f"{reading.origin}, line {group.line}",
            )
        members = [ids[key] for key in _members(group, "link", layer) if key in ids]
        members += [id for key in dict.fromkeys(nodes) for id in at_node[names[key]]]
        check_limit("values", count := count + len(members), reading.origin)
        for id in dict.fromkeys(members):
            groups.setdefault(id, []).append(name)
        with_nodes += [name] if nodes else []
        unused += [] if members else [name]
    if groups:
        raw.links = [replace(x, risk_groups=tuple(groups.get(x.id, ()))) for x in raw.links]
        reading.note("Shared-risk groups are named SRG1, SRG2, ...; their times were not used.")
    if with_nodes:
        reading.note(f"A node in a group stands for all its links: {some(with_nodes)}.")
    if unused:
        reading.warn(f"Left out shared-risk groups with no link in this layer: {some(unused)}.")


def _demands(layer: Element, names: dict[str, str], reading: Reading) -> list[Demand]:
    entries = [*layer.descendants("demand"), *layer.descendants("demandEntry")]
    places = [f"{reading.origin}, line {entry.line}" for entry in entries]
    columns = {}
    for field, key in (("source", "ingressNodeId"), ("target", "egressNodeId")):
        ends = [names.get(entry.attributes.get(key, "")) for entry in entries]
        if None in ends:
            raise reading.error(f"the {key} is not among the nodes.", places[ends.index(None)])
        columns[field] = Column(key, "", ends)
    unit = unit_key(layer.attributes.get("demandTrafficUnitsName", ""))
    if entries and unit not in GIGABITS:
        reading.note("The demands have no unit of bit rate, and were taken as Gbit/s.")
    rates = [
        entry.attributes.get("offeredTraffic", entry.attributes.get("offeredTrafficInErlangs"))
        for entry in entries
    ]
    columns["rate"] = Column("offeredTraffic", unit if unit in GIGABITS else "", rates)
    return table_demands(Table(columns, places, reading))
