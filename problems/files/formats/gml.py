"""GML, read as loosely as the Topology Zoo writes it."""

import html
import re
from typing import Any

from metaheur.errors import quoted
from problems.files.records.graphs import Graph, read_graph
from problems.files.records.raw_network import RawNetwork
from problems.inputs.context import Reading
from problems.inputs.limits import check_limit

# A string ends at a quote before white space or a bracket, so that one inside it can stay.
_ITEM = re.compile(
    r"""(?:\s++|\#[^\n]*+)*+
    (?: (?P<close>\])
      | (?P<key>[^\W\d][\w.:-]*+)\s*+
        (?: (?P<open>\[) | "(?P<text>(?:[^"]++|"(?![\s\]]|\Z))*+)" | (?P<bare>[^\s\[\]"]++) )
      | (?P<end>\Z) )""",
    re.VERBOSE,
)
_ENTITY = re.compile(r"&#?\w{1,32};")
_REAL = re.compile(r"[+-]?(\d+\.\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_NAMING = {"id", "label", "name", "source", "target"}


class _Block(dict[str, Any]):
    """Keys and values. A key that repeats holds a list."""

    __slots__ = ("line",)
    line: int

    def add(self, key: str, value: Any) -> None:
        if key not in self:
            self[key] = value
        elif isinstance(self[key], list):
            self[key].append(value)
        else:
            self[key] = [self[key], value]

    def blocks(self, key: str) -> list["_Block"]:
        values = self.get(key, [])
        return [v for v in (values if isinstance(values, list) else [values]) if type(v) is _Block]


def read_gml(text: str, reading: Reading) -> RawNetwork:
    """The file's one graph."""
    for key, what in (("node", "nodes"), ("edge", "links")):
        check_limit(what, text.count(f"{key} ["), reading.origin)
    graphs = _parse(text, reading).blocks("graph")
    if len(graphs) != 1:
        raise reading.error(f"a GML file holds one `graph [ ... ]`, and this has {len(graphs)}.")
    top = graphs[0]
    graph = Graph("GML", top.get("directed") == "1", top)
    for node in top.blocks("node"):
        place = f"{reading.origin}, line {node.line}"
        graph.add_node(_single(node, "id", place, reading) or node.get("label"), node, place)
    for edge in top.blocks("edge"):
        place = f"{reading.origin}, line {edge.line}"
        source, target = (_single(edge, end, place, reading) for end in ("source", "target"))
        graph.add_edge(source, target, edge, place)
    return read_graph(graph, reading)[0]


def _single(block: _Block, key: str, place: str, reading: Reading) -> Any:
    if isinstance(block.get(key), list | dict):
        raise reading.error(f"more than one {key}. Is a bracket missing?", place)
    return block.get(key)


def _parse(text: str, reading: Reading) -> _Block:
    stack = [_Block()]
    at = counted_to = values = 0
    line = 1
    while (item := _ITEM.match(text, at)) and item.lastgroup != "end":
        kind = item.lastgroup
        if kind == "close":
            if len(stack) == 1:
                break
            stack.pop()
        elif kind == "open":
            line += text.count("\n", counted_to, item.end())
            counted_to = item.end()
            block = _Block()
            block.line = line
            key = item["key"]
            stack[-1].add(key.lower() if key.lower() in ("graph", "node", "edge") else key, block)
            check_limit("levels of nesting", len(stack), reading.origin)
            check_limit("values", values, reading.origin)
            stack.append(block)
        else:
            stack[-1].add(item["key"], _value(item))
        at = item.end()
        values += 1
    rest = text[at:].lstrip()
    if item is None or item.lastgroup != "end":
        line = text.count("\n", 0, len(text) - len(rest)) + 1
        raise reading.error(
            f"this is not GML: expected a key and its value at {quoted(rest[:30])}. Look for a "
            "missing quote or bracket.",
            f"{reading.origin}, line {line}",
        )
    if len(stack) > 1:
        raise reading.error(
            "the GML block that opens here is never closed. The file may be cut short.",
            f"{reading.origin}, line {stack[-1].line}",
        )
    return stack[0]


def _value(item: re.Match[str]) -> Any:
    text, bare = item["text"], item["bare"]
    if text is not None:
        # Only whole entities: html.unescape alone would turn "R&reg" into a symbol.
        return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text) if "&" in text else text
    return float(bare) if item["key"] not in _NAMING and _REAL.fullmatch(bare) else bare
