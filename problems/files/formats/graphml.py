"""GraphML, as the Topology Zoo, networkx, Gephi and yEd write it."""

from typing import Any, Literal

from problems.files.records.graphs import Graph, read_graph
from problems.files.records.raw_network import RawNetwork
from problems.files.tables.columns import chosen_columns
from problems.files.tables.contents import is_qualifier
from problems.files.tables.vocabulary import LINKS, NODES
from problems.files.text.markup import Element
from problems.inputs.context import Reading
from problems.inputs.names import folded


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
    graph = Graph("GraphML", False, _data(top, names))
    ends = {edge.attributes.get(end) for edge in edges for end in ("source", "target")}
    node_defaults, edge_defaults = (_defaults(keys, scope, reading) for scope in ("node", "edge"))
    for node in top.descendants("node"):
        key = node.attributes.get("id")
        is_group = any(child.tag == "graph" for child in node.children)
        if key in ends or not is_group:
            attributes = node_defaults | _data(node, names)
            _add_drawing(node, attributes)
            graph.add_node(key, attributes, f"{reading.origin}, line {node.line}")
    ways = [_way(edge, top) for edge in edges]
    for edge, way in zip(edges, ways, strict=True):
        own = edge.attributes
        attributes = ({"id": own["id"]} if "id" in own else {}) | edge_defaults | _data(edge, names)
        if label := _drawn_label(edge):
            attributes.setdefault("label", label)
        source, target = own.get("source"), own.get("target")
        if way == "back":
            source, target = target, source
        graph.add_edge(source, target, attributes, f"{reading.origin}, line {edge.line}")
    kinds = {way != "both" for way in ways}
    if len(kinds) > 1 and reading.options.directed is None:
        reading.warn("Some edges are directed and some are not; all were read as two-way.")
    graph.directed = kinds == {True}
    return read_graph(graph, reading)[0]


def _way(edge: Element, top: Element) -> Literal["forward", "back", "both"]:
    """yEd calls every graph directed, so there the arrows that were drawn count."""
    if arrows := next(edge.descendants("Arrows"), None):
        back, forward = (
            arrows.attributes.get(end, "none") != "none" for end in ("source", "target")
        )
        return "both" if back == forward else "back" if back else "forward"
    default = "true" if top.attributes.get("edgedefault") == "directed" else "false"
    return "forward" if edge.attributes.get("directed", default) in ("true", "1") else "both"


def _data(element: Element, names: dict[str | None, str | None]) -> dict[str, Any]:
    return {
        name: child.text
        for child in element.children
        if child.tag == "data"
        and not child.children
        and (name := names.get(child.attributes.get("key"), child.attributes.get("key")))
    }


def _defaults(keys: list[Element], scope: str, reading: Reading) -> dict[str, Any]:
    """The defaults of the attributes that are read, by their own names or under `columns`."""
    schema = NODES if scope == "node" else LINKS
    mapped = {folded(header) for header in chosen_columns(schema, reading).values()}
    return {
        name: default
        for key in keys
        if key.attributes.get("for", "all") in (scope, "all")
        and (name := key.attributes.get("attr.name", key.attributes.get("id", "")))
        and (schema.recognise(name) or folded(name) in mapped or is_qualifier(name))
        and (default := key.text_of("default"))
    }


def _drawn_label(element: Element) -> str:
    """The first text among the graphics of yEd, or of yEd Live."""
    for data in element.children:
        for tag in ("NodeLabel", "EdgeLabel", "Label") if data.tag == "data" else ():
            for label in data.descendants(tag):
                if (
                    text := label.text
                    or label.attributes.get("Text")
                    or label.text_of("Label.Text")
                ):
                    return text
    return ""


def _add_drawing(node: Element, attributes: dict[str, Any]) -> None:
    """yEd keeps a node's label and position inside its graphics."""
    if label := _drawn_label(node):
        attributes.setdefault("label", label)
    for data in node.children:
        for shape in data.descendants("Geometry") if data.tag == "data" else ():
            for axis in ("x", "y"):
                attributes.setdefault(axis, shape.attributes.get(axis))
