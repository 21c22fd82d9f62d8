"""Node-link JSON, as networkx, D3, Cytoscape and TopoHub write it."""

from typing import Any

from metaheur.errors import quoted
from problems.files.records.graphs import POSITIONS, Graph, read_graph, with_axes
from problems.files.records.raw_network import RawNetwork
from problems.files.records.tables import table_demands
from problems.files.tables.columns import candidates, chosen_columns
from problems.files.tables.table import Column, Table
from problems.files.tables.vocabulary import LINKS, NODES
from problems.inputs.context import Reading
from problems.inputs.limits import check_limit
from problems.inputs.messages import some
from problems.inputs.names import clean_name


def read_node_link(data: Any, reading: Reading, file_format: str = "node-link JSON") -> RawNetwork:
    """The nodes, and the links under `links` or `edges`. A bare list is a list of links."""
    data = {"nodes" if _are_sites(data) else "links": data} if isinstance(data, list) else data
    lists = [key for key, value in data.items() if value and isinstance(value, list)]
    if len(lists) == 1 and not _link_keys(data) and _are_sites(data[lists[0]]):
        data = data | {"nodes": data[lists[0]], "links": []}
    top = data.get("graph") if isinstance(data.get("graph"), dict) else {}
    holder = next((d for d in (data, data.get("elements"), top) if _link_keys(d)), None)
    if holder is None:
        raise reading.error(
            "found no list of links. Node-link JSON has it under `links` or `edges`; this file "
            f"has {some([quoted(key) for key in data]) or 'no keys'}."
        )
    keys = _link_keys(holder)
    if len(keys) > 1 and all(holder[key] for key in keys) and holder["links"] != holder["edges"]:
        raise reading.error("it has both `links` and `edges`, and they differ. Keep one.")
    key = max(keys, key=lambda key: len(holder[key]))
    check_limit("links", len(holder[key]), reading.origin)
    directed = data.get("directed", holder.get("directed")) in (True, "true")
    graph = Graph(file_format, directed, top)
    _add_edges(graph, holder[key], key, reading)
    _add_nodes(graph, holder.get("nodes"), reading)
    raw, names = read_graph(graph, reading)
    if isinstance(top.get("demands"), dict):
        _add_demands(raw, top["demands"], names, reading)
    return raw


def _are_sites(items: list[Any]) -> bool:
    """Whether the first object has a position, and nothing that a link or a list of links has."""
    if not items or not isinstance(items[0], dict):
        return False
    first = with_axes(_flat(items[0]))
    fields = {*candidates(list(first), NODES, {})}
    placed = {"longitude", "latitude"} <= fields or {"x", "y"} <= fields
    nested = any(isinstance(v, list) for k, v in first.items() if k not in POSITIONS)
    return (
        placed and not nested and not {"target", "length"} & {*candidates(list(first), LINKS, {})}
    )


def _link_keys(data: Any) -> list[str]:
    if not isinstance(data, dict):
        return []
    return [key for key in ("links", "edges") if isinstance(data.get(key), list)]


def _flat(item: dict[str, Any]) -> dict[str, Any]:
    """Cytoscape and graphology keep the attributes one level down."""
    for key in ("data", "attributes", "properties", "metadata"):
        if isinstance(item.get(key), dict):
            return item[key] | {name: value for name, value in item.items() if name != key}
    return item


def _add_edges(graph: Graph, edges: list[Any], key: str, reading: Reading) -> None:
    chosen = {f: h for f, h in chosen_columns(LINKS, reading).items() if f in LINKS.required}
    ends = ["source", "target"]
    for number, edge in enumerate(edges):
        place = f"{reading.origin}, {key}[{number}]"
        if isinstance(edge, list) and len(edge) in (2, 3):
            rest = edge[2] if len(edge) == 3 else {}
            attributes = rest if isinstance(rest, dict) else {"weight": rest}
            graph.add_edge(edge[0], edge[1], attributes, place)
            continue
        if not isinstance(edge, dict):
            raise reading.error("a link must be an object with a source and a target.", place)
        edge = _flat(edge)
        if number == 0:
            headers = list(edge)
            found = candidates(headers, LINKS, chosen)
            is_pair = chosen or all(end in found for end in ends)
            if is_pair and (chosen or not all(end in edge for end in ends)):
                ends = [headers[found[end][0].position] if end in found else end for end in ends]
        source, target = (edge.get(end) for end in ends)
        source, target = (e.get("id") if isinstance(e, dict) else e for e in (source, target))
        graph.add_edge(source, target, edge, place)


def _add_nodes(graph: Graph, nodes: Any, reading: Reading) -> None:
    used = dict.fromkeys(end for ends in graph.ends for end in ends if end)
    if isinstance(nodes, dict):
        nodes = [(v if isinstance(v, dict) else {"pos": v}) | {"id": k} for k, v in nodes.items()]
    if not isinstance(nodes, list) or not nodes:
        nodes = list(used)
    check_limit("nodes", len(nodes), reading.origin)
    records = [_flat(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    keys = [clean_name(node.get("id", node.get("key", node.get("name")))) for node in records]
    positional = [str(number) for number in range(len(keys))]
    if not used and not any(keys):
        keys = [str(number + 1) for number in range(len(keys))]
    if used and used.keys() <= set(positional) and not any(key.isdigit() for key in keys):
        reading.note("Links name their ends by position in the list of nodes.")
        records = [{"name": key} | node for key, node in zip(keys, records, strict=True)]
        keys = positional
    graph.labelled = all(key.isdigit() for key in keys)
    for number, (key, node) in enumerate(zip(keys, records, strict=True)):
        graph.add_node(key, node, f"{reading.origin}, nodes[{number}]")


def _add_demands(
    raw: RawNetwork, matrix: dict[Any, Any], names: dict[str, str], reading: Reading
) -> None:
    """TopoHub's matrix: {source: {target: rate}}."""
    rows = [
        (names.get(str(source)), names.get(str(target)), rate)
        for source, rates in matrix.items()
        if isinstance(rates, dict)
        for target, rate in rates.items()
    ]
    if not rows:
        return
    if not all(source and target for source, target, _ in rows):
        raise reading.error("`demands` names a node that is not among the nodes.")
    fields = ("source", "target", "rate")
    columns = {f: Column(f, "", [row[n] for row in rows]) for n, f in enumerate(fields)}
    raw.demands = table_demands(Table(columns, [f"{reading.origin}, demands"] * len(rows), reading))
    reading.note("The demands have no unit, and were taken as Gbit/s.")
