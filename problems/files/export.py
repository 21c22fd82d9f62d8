"""Designs as CSV, GraphML, GeoJSON or a networkx graph, all of which read back as networks."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from metaheur.errors import InputError
from metaheur.storage import write_text
from problems.files.formats.networkx_graphs import write_networkx
from problems.files.records.graphs import FORMAT, FORMAT_KEY
from problems.files.records.raw_network import FIGURES
from problems.files.text.writing import csv_text
from problems.inputs.context import FilePath
from problems.inputs.names import clean_name
from problems.network import Link, Network, Node

if TYPE_CHECKING:
    import networkx

    from problems.base import Stroke

Record = dict[str, Any]
_TYPES = {bool: "boolean", int: "int", float: "double", str: "string"}


def export_design(network: Network, strokes: Iterable["Stroke"], path: FilePath) -> None:
    """Write a design's links with their figures, roles and routes.

    Parameters
    ----------
    network
        The problem's network.
    strokes
        The design, as `problem.strokes(design)` lists it.
    path
        The file to write. Its suffix picks the format: .csv, .graphml or .geojson.

    Raises
    ------
    InputError
        If the suffix is none of these, or the file cannot be written.
    """
    writers = {".csv": _csv, ".graphml": _graphml, ".geojson": _geojson}
    suffix = Path(path).suffix.lower()
    if suffix not in writers:
        raise InputError(f"{path}: a design is exported as {', '.join(writers)}; use one of them.")
    write_text(path, writers[suffix](network, _link_records(network, strokes)))


def design_graph(network: Network, strokes: Iterable["Stroke"]) -> "networkx.MultiGraph":
    """A design as a networkx graph.

    Parameters
    ----------
    network
        The problem's network.
    strokes
        The design, as `problem.strokes(design)` lists it.

    Returns
    -------
    networkx.MultiGraph
        All the nodes, and the design's links keyed by link id. It is directed if the network is.
        If the network was read from a networkx graph, this one has the same node objects, and
        keeps the attributes of that graph, its nodes and its edges. Where one of those has the
        name of one of ours and another value, ours is named like ``metaheur_length``.
    """
    nodes = {
        node.name: _node_record(network, node) | ({"pos": node.position} if node.position else {})
        for node in network.nodes
    }
    return write_networkx(network, nodes, _link_records(network, strokes))


def _link_records(network: Network, strokes: Iterable["Stroke"]) -> list[Record]:
    """One record a link, though it may be drawn in several roles and in both directions."""
    links = {link.id: link for link in network.links}
    records: dict[str, Record] = {}
    roles: dict[str, dict[str, None]] = {}
    for stroke in strokes:
        link = links.get(stroke.link) or Link(
            id=stroke.link, source=stroke.source, target=stroke.target
        )
        record = records.setdefault(link.id, _link_record(link))
        roles.setdefault(link.id, {})[stroke.role] = None
        record["role"] = "; ".join(roles[link.id])
        if stroke.directed or stroke.weight != 1:
            way = "_back" if stroke.directed and stroke.source != record["source"] else ""
            name = f"amount{way}" if len(roles[link.id]) == 1 else f"amount{way}_{stroke.role}"
            record[name] = float(stroke.weight)
    return list(records.values())


def _link_record(link: Link) -> Record:
    record: Record = {"id": link.id, "source": link.source, "target": link.target, "role": ""}
    for name in (*FIGURES, "failure"):
        if getattr(link, name) is not None:
            record[name] = float(getattr(link, name))
    if link.existing:
        record["existing"] = True
    if link.one_of:
        record["one_of"] = link.one_of
    if link.risk_groups:
        # The closing semicolon keeps a lone name that holds a comma in one piece.
        groups = ";".join(link.risk_groups)
        record["risk_groups"] = f"{groups};" if "," in groups else groups
    if link.route:
        points = ", ".join(f"{float(x)!r} {float(y)!r}" for x, y in link.route)
        record["geometry"] = f"LINESTRING ({points})"
    return record


def _node_record(network: Network, node: Node) -> Record:
    axes = ("longitude", "latitude") if network.geographic else ("x", "y")
    record = {axis: float(value) for axis, value in zip(axes, node.position or (), strict=False)}
    return record if node.failure is None else record | {"failure": float(node.failure)}


def _csv(network: Network, links: list[Record]) -> str:
    nodes = {node.name: _node_record(network, node) for node in network.nodes}
    for record in links:
        record["directed"] = network.directed
        for end in ("source", "target"):
            figures = nodes[record[end]].items()
            record |= {f"{end}_{axis}": value for axis, value in figures if axis != "failure"}
    columns = list(dict.fromkeys(["id", "source", "target", *(k for r in links for k in r)]))
    return csv_text(columns, ([record.get(column) for column in columns] for record in links))


def _graphml(network: Network, links: list[Record]) -> str:
    root = Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    graph = Element("graph", edgedefault="directed" if network.directed else "undirected")
    keys: dict[tuple[str, str], str] = {}

    def add_data(parent: Element, record: Record) -> None:
        for name, value in record.items():
            if (parent.tag, name) not in keys:
                key = keys[parent.tag, name] = f"d{len(keys)}"
                declared = {"for": parent.tag, "attr.name": name, "attr.type": _TYPES[type(value)]}
                SubElement(root, "key", {"id": key} | declared)
            text = clean_name(value) if isinstance(value, str) else json.dumps(value)
            SubElement(parent, "data", key=keys[parent.tag, name]).text = text

    add_data(graph, {FORMAT_KEY: FORMAT})
    for node in network.nodes:
        add_data(SubElement(graph, "node", id=clean_name(node.name)), _node_record(network, node))
    for record in links:
        own = {name: clean_name(record.pop(name)) for name in ("id", "source", "target")}
        add_data(SubElement(graph, "edge", own), record)
    root.append(graph)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _geojson(network: Network, links: list[Record]) -> str:
    """GeoJSON has only degrees, so a node without them has no geometry, nor have its links."""
    points = {node.name: node.position if network.geographic else None for node in network.nodes}
    features = []
    for node in network.nodes:
        figures = _node_record(network, node).items()
        properties = {k: v for k, v in figures if k not in ("longitude", "latitude")}
        features.append(_feature("Point", points[node.name], {"name": node.name} | properties))
    routes = {link.id: link.route for link in network.links if network.geographic}
    for record in links:
        ends = [points[record["source"]], points[record["target"]]]
        line = routes.get(record["id"]) or (ends if all(ends) else None)
        if network.geographic:
            record.pop("geometry", None)
        features.append(_feature("LineString", line, record))
    head = {"type": "FeatureCollection", FORMAT_KEY: FORMAT, "directed": network.directed}
    return json.dumps(head | {"features": features}, ensure_ascii=False, indent=1) + "\n"


def _feature(kind: str, coordinates: Any, properties: Record) -> Record:
    geometry = {"type": kind, "coordinates": coordinates} if coordinates else None
    return {"type": "Feature", "geometry": geometry, "properties": properties}
