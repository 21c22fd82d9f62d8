"""Graphs of nodes and edges with attributes: what GML, GraphML, JSON and networkx share."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from metaheur.errors import quoted, suggest
from problems.files.records.geometry import check_stated_lengths
from problems.files.records.raw_network import (
    RawNetwork,
    declared_direction,
    failures,
    positions,
    table_links,
    table_origins,
)
from problems.files.tables.notation import is_number, is_quantity
from problems.files.tables.numbers import numbers, states_unit
from problems.files.tables.table import Column, Table, attribute_table
from problems.files.tables.vocabulary import KILOMETRES, LINKS, NODES, unit_key
from problems.inputs.context import Reading
from problems.inputs.limits import check_limit
from problems.inputs.messages import counted, some
from problems.inputs.names import clean_name
from problems.network import Node

FORMAT_KEY = "metaheur_format"
"""The graph attribute of an exported design, which is read back exactly as it stands."""
FORMAT = 1
POSITIONS = ("pos", "position", "coordinates", "coords", "graphics")
"""The attributes that hold both coordinates of a node."""
_AXES = {"x", "y", "lon", "lng", "lat", "longitude", "latitude"}


@dataclass
class Graph:
    """Nodes and edges as a file lists them. Edges name their ends by the nodes' keys."""

    file_format: str
    directed: bool = False
    attributes: Mapping[str, Any] = field(default_factory=dict)
    labelled: bool = True
    """Whether a node's label or name attribute, rather than its key, is what users call it."""
    separator: str | None = None
    """As a table's, if the attributes are the cells of one."""
    keys: list[str] = field(default_factory=list)
    nodes: list[Mapping[Any, Any]] = field(default_factory=list)
    node_places: list[str] = field(default_factory=list)
    ends: list[tuple[str, str]] = field(default_factory=list)
    edges: list[Mapping[Any, Any]] = field(default_factory=list)
    edge_places: list[str] = field(default_factory=list)

    def add_node(self, key: object, attributes: Mapping[Any, Any], place: str) -> None:
        """List a node."""
        self.keys.append(clean_name(key))
        self.nodes.append(with_axes(attributes))
        self.node_places.append(place)

    def add_edge(
        self, source: object, target: object, attributes: Mapping[Any, Any], place: str
    ) -> None:
        """List an edge."""
        self.ends.append((clean_name(source), clean_name(target)))
        self.edges.append(attributes)
        self.edge_places.append(place)


def read_graph(graph: Graph, reading: Reading) -> tuple[RawNetwork, dict[str, str]]:
    """The raw network, and the name that each node's key was given."""
    check_limit("nodes", len(graph.keys), reading.origin)
    check_limit("links", len(graph.ends), reading.origin)
    exported = _is_export(graph, reading)
    node_table = attribute_table(graph.nodes, graph.node_places, NODES, reading)
    names = _names(graph, node_table, reading)
    _demote_false_degrees(node_table)
    points, geographic = positions(node_table)
    nodes = {
        name: Node(name=name, position=point, failure=failure)
        for name, point, failure in zip(names.values(), points, failures(node_table), strict=True)
    }
    table = attribute_table(graph.edges, graph.edge_places, LINKS, reading)
    table.separator = graph.separator
    _drop_loose_ids(table)
    _adopt_labels(graph, table, reading)
    declared = declared_direction(table)
    sources, targets = (_end_names(graph, side, names, reading) for side in (0, 1))
    raw = RawNetwork(
        file_format=graph.file_format,
        links=table_links(table, sources, targets),
        nodes=nodes,
        directed=graph.directed or bool(declared),
        geographic=geographic,
        opposites="separate" if exported else "unknown",
        origins=table_origins(table, "attribute"),
        unit_stated=states_unit(table, "length"),
        exported=exported,
    )
    if not exported:
        check_stated_lengths(raw, reading)
    return raw, names


def _is_export(graph: Graph, reading: Reading) -> bool:
    number = graph.attributes.get(FORMAT_KEY)
    if number is not None and str(number) != str(FORMAT):
        raise reading.error(f"it has format {quoted(number)}; upgrade Metaheur to read it.")
    return number is not None


def with_axes(attributes: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """Spread a position that is one attribute over x and y."""
    for name in POSITIONS:
        value: Any = attributes.get(name)
        if isinstance(value, str):
            value = value.strip("()[]!").split(",")
        elif isinstance(value, Mapping):
            return {k: v for k, v in value.items() if k in _AXES} | dict(attributes)
        elif hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, Sequence) and len(value) in (2, 3) and all(map(is_number, value)):
            return {"x": value[0], "y": value[1], **attributes}
    return attributes


def _names(graph: Graph, table: Table, reading: Reading) -> dict[str, str]:
    names: dict[str, str] = {}
    labelled = graph.labelled or "nodes.name" in reading.options.columns
    labels = table.names("name") if labelled else [""] * len(graph.keys)
    labels = [label or key for label, key in zip(labels, graph.keys, strict=True)]
    uses = Counter(labels)
    taken = set(uses)
    for key, label, place in zip(graph.keys, labels, graph.node_places, strict=True):
        if not key or key in names:
            cause = f"a second node has the id {quoted(key)}" if key else "a node has no id"
            raise reading.error(f"{cause}. Give each node its own.", place)
        name = label
        if uses[label] > 1:
            name = f"{label} ({key})"
            while name in taken:
                name += "_"
            taken.add(name)
        names[key] = name
    repeated = [quoted(label) for label, count in uses.items() if count > 1]
    if repeated:
        example = next(names[k] for k, v in zip(graph.keys, labels, strict=True) if uses[v] > 1)
        reading.note(
            f"Nodes that share a label stay apart, with their id added, as {quoted(example)}. "
            f"This concerns {counted(len(repeated), 'label')}: {some(repeated)}."
        )
    return names


def _end_names(graph: Graph, side: int, names: dict[str, str], reading: Reading) -> list[str]:
    for ends, place in zip(graph.ends, graph.edge_places, strict=True):
        if ends[side] not in names:
            end, key = ("source", "target")[side], ends[side]
            if not key:
                raise reading.error(f"a link has no {end}. Give it one, or delete it.", place)
            raise reading.error(
                f"the {end} {quoted(key)} is not among the nodes. {suggest(key[:100], names)}",
                place,
            )
    return [names[ends[side]] for ends in graph.ends]


def _demote_false_degrees(table: Table) -> None:
    """Some tools store a drawing's pixels under the names longitude and latitude."""
    columns = table.columns
    if "longitude" not in columns or "latitude" not in columns:
        return
    plane = Table(
        {"x": columns["longitude"], "y": columns["latitude"]}, table.places, table.reading
    )
    positions(plane)
    sizes = [max((abs(v) for v in numbers(plane, axis) if v), default=0) for axis in ("x", "y")]
    if sizes[0] > 360 or sizes[1] > 90:
        table.reading.warn(
            "Some longitudes or latitudes lie off the globe (are they swapped?), so they were "
            "taken as points of a drawing, and give no lengths."
        )
        del columns["longitude"], columns["latitude"]
        columns.update(plane.columns)


def _adopt_labels(graph: Graph, table: Table, reading: Reading) -> None:
    """In a drawing, a link's figure is often only its label."""
    labels = [clean_name(edge.get("label")) for edge in graph.edges]
    if {"length", "cost", "weight"} & {*table.columns} or reading.options.columns:
        return
    if not labels or not all(label and is_quantity(label) for label in labels):
        return
    if all(unit_key(label.lstrip("0123456789., ")) in KILOMETRES for label in labels):
        reading.note("The links' labels were read as their lengths.")
        table.columns["length"] = Column("label", "", labels)
    else:
        reading.warn(
            "The links' labels are numbers, and were not used. Say what they are with `columns`, "
            'as --columns "length=label".'
        )


def _drop_loose_ids(table: Table) -> None:
    """Tools number only some edges, or start again for each pair of nodes."""
    ids = [id for id in table.names("id") if id]
    generated = all(id.lstrip("e").isdigit() for id in ids)
    if ids and generated and len(set(ids)) < len(table.places):
        del table.columns["id"]
        table.reading.note("The file's edge ids are incomplete or repeat, so links are L1, L2, ...")
