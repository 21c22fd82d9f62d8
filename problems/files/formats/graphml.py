"""GraphML, as the Topology Zoo, networkx, Gephi and yEd write it."""

from typing import Any

from problems.files.records.graphs import Graph, read_graph
from problems.files.records.raw_network import RawNetwork
from problems.files.tables.vocabulary import LINKS, NODES
from problems.files.text.markup import Element
from problems.inputs.context import Reading


def read_graphml(root: Element, reading: Reading) -> RawNetwork:
    """The file's one graph, with the nodes of nested groups brought to the top."""
    graphs = [child for child in root.children if child.tag == "graph"]
    if len(graphs) != 1:
        raise reading.error(f"a GraphML file must hold one graph, and this has {len(graphs)}.")
    top = graphs[0]
    if hyperedge := next(top.descendants("hyperedge"), None):
        place = f"{reading.origin}, line {hyperedge.line}"
        raise reading.error("a hyperedge is not a link. Replace it by a node and edges.", place)
    keys = [key for key in root.children if key.tag == "key"]
    declared = [key.attributes for key in keys]
    names = {key.get("id"): key.get("attr.name", key.get("id")) for key in declared}
    edges = list(top.descendants("edge"))
    graph = Graph("GraphML", _is_directed(top, edges, reading), _data(top, names))
    ends = {edge.attributes.get(end) for edge in edges for end in ("source", "target")}
    node_defaults, edge_defaults = _defaults(keys, "node"), _defaults(keys, "edge")
    for node in top.descendants("node"):
        key = node.attributes.get("id")
        is_group = any(child.tag == "graph" for child in node.children)
        if key in ends or not is_group:
            attributes = node_defaults | _data(node, names)
            _add_drawing(node, attributes)
            graph.add_node(key, attributes, f"{reading.origin}, line {node.line}")
    for edge in edges:
        own = edge.attributes
        attributes = ({"id": own["id"]} if "id" in own else {}) | edge_defaults | _data(edge, names)
        place = f"{reading.origin}, line {edge.line}"
        graph.add_edge(own.get("source"), own.get("target"), attributes, place)
    return read_graph(graph, reading)[0]


def _is_directed(top: Element, edges: list[Element], reading: Reading) -> bool:
    default = "true" if top.attributes.get("edgedefault") == "directed" else "false"
    kinds = {edge.attributes.get("directed", default) in ("true", "1") for edge in edges}
    if len(kinds) > 1 and reading.options.directed is None:
        reading.warn("Some edges are directed and some are not; all were read as two-way.")
    return kinds == {True}


def _data(element: Element, names: dict[str | None, str | None]) -> dict[str, Any]:
    return {
        name: child.text
        for child in element.children
        if child.tag == "data"
        and not child.children
        and (name := names.get(child.attributes.get("key"), child.attributes.get("key")))
    }


def _defaults(keys: list[Element], scope: str) -> dict[str, Any]:
    schema = NODES if scope == "node" else LINKS
    return {
        name: default
        for key in keys
        if key.attributes.get("for", "all") in (scope, "all")
        and schema.recognise(name := key.attributes.get("attr.name", ""))
        and (default := key.text_of("default"))
    }


def _add_drawing(node: Element, attributes: dict[str, Any]) -> None:
    """yEd keeps a node's label and position inside its graphics."""
    for data in node.children:
        if data.tag == "data" and data.children:
            if label := data.text_of("NodeLabel"):
                attributes.setdefault("label", label)
            for shape in data.descendants("Geometry"):
                for axis in ("x", "y"):
                    attributes.setdefault(axis, shape.attributes.get(axis))
