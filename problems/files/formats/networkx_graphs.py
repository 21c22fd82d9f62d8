"""Reading a networkx graph, and handing a design back as one with the caller's own attributes."""

import json
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from metaheur.errors import quoted
from problems.elements import Originals
from problems.files.records.graphs import FORMAT, FORMAT_KEY, Graph, read_graph
from problems.files.records.raw_network import RawNetwork
from problems.inputs.context import Reading
from problems.inputs.names import clean_name
from problems.network import Network

Attributes = Mapping[Any, Any]

_PREFIX = "metaheur_"
"""Goes before the name of an attribute of ours, where the caller has another value for it."""
_FOREIGN_KEY = "metaheur_foreign"
"""The graph attribute that names what only the caller uses, for nodes and for edges, as JSON."""
_OF_A_DESIGN = ("role", "order", "first")


def read_networkx(source: Any, reading: Reading) -> RawNetwork:
    """Any kind of networkx graph. Its nodes are named as they print."""
    graph = Graph("networkx graph", source.is_directed(), source.graph, labelled=False)
    nodes, edges = list(source.nodes(data=True)), list(source.edges(data=True))
    foreign = json.loads(source.graph.get(_FOREIGN_KEY, "[[], []]"))
    is_design = FORMAT_KEY in source.graph
    if is_design:  # networkx keeps neither the order of edges nor which end came first
        edges.sort(key=lambda edge: _ours(edge[2], foreign[1]).get("order", len(edges)))
    for key, data in nodes:
        own = _ours(data, foreign[0]) if is_design else data
        graph.add_node(key, own, f"{reading.origin}, node {quoted(key)}")
    for one, other, data in edges:
        own = _ours(data, foreign[1]) if is_design else data
        if is_design and own.get("first") == clean_name(other):
            one, other = other, one
        graph.add_edge(one, other, own, f"{reading.origin}, edge {one} to {other}")
    raw, names = read_graph(graph, reading)
    theirs = (lambda data: _theirs(data, foreign[1])) if is_design else dict
    raw.originals = Originals(
        {name: value for name, value in source.graph.items() if name != _FOREIGN_KEY},
        {names[clean_name(key)]: (key, dict(data)) for key, data in nodes},
        {link.id: theirs(edge[2]) for link, edge in zip(raw.links, edges, strict=True)},
    )
    return raw


def write_networkx(
    network: Network, nodes: Mapping[str, Attributes], links: list[dict[str, Any]]
) -> Any:
    """A multigraph of these records of nodes, by name, and of links."""
    import networkx

    originals = network.originals or Originals({}, {}, {})
    graph = networkx.MultiDiGraph() if network.directed else networkx.MultiGraph()
    graph.graph.update({**originals.graph, FORMAT_KEY: FORMAT})
    objects = {name: originals.nodes.get(name, (name, {})) for name in nodes}
    for name, (node, theirs) in objects.items():
        graph.add_node(node)
        graph.nodes[node].update(_joined(nodes[name], theirs))
    for order, record in enumerate(links):
        source, target = record.pop("source"), record.pop("target")
        record |= {"order": order, "first": source}
        edge = objects[source][0], objects[target][0], record["id"]
        graph.add_edge(*edge)
        graph.edges[edge].update(_joined(record, originals.links.get(record["id"], {})))
    foreign = [
        _names(theirs for _, theirs in objects.values()) - _names(nodes.values()),
        _names(originals.links.get(record["id"], {}) for record in links) - _names(links),
    ]
    if any(foreign):
        graph.graph[_FOREIGN_KEY] = json.dumps([sorted(names) for names in foreign])
    return graph


def _names(records: Iterable[Attributes]) -> set[str]:
    return {str(name) for record in records for name in record}


def _joined(ours: Attributes, theirs: Attributes) -> Attributes:
    def name_for(name: str, value: Any) -> str:
        other = theirs.get(name, value)
        is_same = isinstance(other, str | int | float | tuple) and other == value
        return name if is_same else _PREFIX + name

    return {name_for(name, value): value for name, value in ours.items()} | dict(theirs)


def _ours(data: Attributes, foreign: Collection[str]) -> Attributes:
    """The attributes of a design's node or edge, as they would be without the caller's."""
    own = {str(name): value for name, value in data.items() if str(name) not in foreign}
    renamed = [name for name in own if name.startswith(_PREFIX)]
    own.update({name.removeprefix(_PREFIX): own.pop(name) for name in renamed})
    return own


def _theirs(data: Attributes, foreign: Collection[str]) -> Attributes:
    """An edge's attributes without those that described an earlier design."""

    def is_stale(name: str) -> bool:
        is_callers = name in foreign or _PREFIX + name in data
        describes = name in _OF_A_DESIGN or name.startswith("amount")
        return name.startswith(_PREFIX) or (describes and not is_callers)

    return {name: value for name, value in data.items() if not is_stale(str(name))}
