"""Graphviz DOT: statements, subgraphs, chains of edges and default attributes."""

import html
import re
from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

from metaheur.errors import InputError, quoted
from problems.files.records.graphs import Graph, read_graph
from problems.files.records.raw_network import RawNetwork
from problems.inputs.context import Reading
from problems.inputs.limits import check_limit
from problems.inputs.messages import counted

SKIPPED = r"(?:\s++|//[^\n]*+|\#[^\n]*+|/\*(?:[^*]++|\*(?!/))*+\*/)*+"
"""White space and comments."""
_TOKEN = re.compile(
    SKIPPED
    + r"""(?: (?P<mark>--|->|[{}\[\];,=:+])
            | "(?P<text>(?:[^"\\]++|\\.)*+)"
            | (?P<word>-?(?:\d++\.?\d*+|\.\d++)[eE][+-]?\d++(?!\w)|-?(?:[\w.]|[^\x00-\x7f\s])++)
            | (?P<html><)
            | (?P<end>\Z) )""",
    re.VERBOSE | re.DOTALL,
)
_GENERATED = re.compile(r"(?i)(n|v|node)?_?\d+")
_DRAWING = {"style", "color", "penwidth", "arrowhead", "arrowtail", "dir", "pos", "lp", "key"}
Attributes = dict[str, str]


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


class _Edge(NamedTuple):
    source: str
    target: str
    attributes: Attributes
    line: int


def read_dot(text: str, reading: Reading) -> RawNetwork:
    """The file's one graph. Nodes with ids such as n1 are named by their labels."""
    parser = _Parser(text, reading)
    parser.read()
    graph = Graph("Graphviz DOT", labelled=all(map(_GENERATED.fullmatch, parser.nodes)))
    for key, (attributes, line) in parser.nodes.items():
        if "label" in attributes:
            attributes["label"] = re.sub(r"\\[nlr]", " ", attributes["label"].replace("\\N", key))
        graph.add_node(key, attributes, f"{reading.origin}, line {line}")
    shown = [edge for edge in parser.edges if "invis" not in edge.attributes.get("style", "")]
    if hidden := len(parser.edges) - len(shown):
        reading.warn(f"Left out {counted(hidden, 'invisible edge')}, which only shape the drawing.")
    for source, target, attributes, line in shown:
        way = attributes.get("dir", "forward" if parser.directed else "none")
        if way == "forward" and attributes.get("arrowhead") == "none":
            way = "none"
        figures = {name: value for name, value in attributes.items() if name not in _DRAWING}
        ends = (target, source) if way == "back" else (source, target)
        figures["directed"] = "yes" if way in ("forward", "back") else "no"
        graph.add_edge(*ends, figures, f"{reading.origin}, line {line}")
    raw = read_graph(graph, reading)[0]
    if raw.origins.get("length") == "the attribute 'len'":
        reading.warn(
            "'len' was read as the length in km. If it only spaces the drawing, leave it out "
            'with `columns` (--columns "length=").'
        )
    return raw


def _tokens(text: str, reading: Reading) -> Iterator[_Token]:
    at, line = 0, 1
    while found := _TOKEN.match(text, at):
        kind = found.lastgroup or "end"
        line += text.count("\n", at, found.start(kind))
        value, at = found[kind], found.end()
        if kind == "html":
            depth = 1
            for bracket in re.compile("[<>]").finditer(text, at):
                depth += 1 if bracket[0] == "<" else -1
                if not depth:
                    inner, at = text[at : bracket.start()], bracket.end()
                    value = " ".join(html.unescape(re.sub("<[^<>]*>", " ", inner)).split())
                    break
            else:
                break
        elif kind == "text":
            value = value.replace("\\\n", "").replace('\\"', '"')
        yield _Token("text" if kind == "html" else kind, value, line)
        line += text.count("\n", found.start(kind), at)
    rest = text[at:].lstrip()
    line = text.count("\n", 0, len(text) - len(rest)) + 1
    raise reading.error(
        f"this is not DOT, at {quoted(rest[:30])}. Put quotes around a name with odd letters, "
        "and close every quote, comment and bracket.",
        f"{reading.origin}, line {line}",
    )


class _Parser:
    def __init__(self, text: str, reading: Reading) -> None:
        self.reading, self.tokens = reading, _tokens(text, reading)
        self.token = next(self.tokens)
        self.directed = self.strict = False
        self.nodes: dict[str, tuple[Attributes, int]] = {}
        self.edges: list[_Edge] = []
        self.joined: dict[object, Attributes] = {}
        self.values = 0

    def read(self) -> None:
        self.strict = self._take("strict")
        self.directed = self._take("digraph")
        if not self.directed:
            self._expect("graph")
        if self.token.kind != "mark":
            self._name()
        self._block({}, {}, 1)
        self._take(";")
        if self.token.kind != "end":
            raise self._unexpected("the end, since a file holds one graph")

    def _block(self, node: Attributes, edge: Attributes, depth: int) -> dict[str, None]:
        """The statements between braces, with their own defaults. Returns the nodes named."""
        check_limit("levels of nesting", depth, self.reading.origin)
        self._expect("{")
        node, edge, named = dict(node), dict(edge), dict[str, None]()
        self._count(len(node) + len(edge))
        while not self._take("}"):
            if self._take("node"):
                node |= self._attributes()
            elif self._take("edge"):
                edge |= self._attributes()
            elif self._take("graph"):
                self._attributes()
            elif not self._take(";") and not self._take(","):
                named |= self._statement(node, edge, depth)
        return named

    def _statement(self, node: Attributes, edge: Attributes, depth: int) -> dict[str, None]:
        line, is_block = self.token.line, self._is("{") or self._is("subgraph")
        groups = [self._group(node, edge, depth)]
        while self._take("--") or self._take("->"):
            groups.append(self._group(node, edge, depth))
        own = self._attributes()
        if len(groups) == 1 and not is_block:
            for name in groups[0]:
                self._count(len(own))
                self.nodes[name][0].update(own)
        for sources, targets in pairwise(groups):
            check_limit("links", len(self.edges) + len(sources) * len(targets), self.reading.origin)
            for source, target in product(sources, targets):
                self._add_edge(source, target, edge, own, line)
        return {name: None for group in groups for name in group}

    def _add_edge(
        self, source: str, target: str, edge: Attributes, own: Attributes, line: int
    ) -> None:
        self._count(1 + len(edge) + len(own))
        pair = (source, target) if self.directed else frozenset((source, target))
        if self.strict and pair in self.joined:
            self.joined[pair] |= own  # A strict graph has one edge for a pair of nodes.
        else:
            self.joined[pair] = edge | own
            self.edges.append(_Edge(source, target, self.joined[pair], line))

    def _group(self, node: Attributes, edge: Attributes, depth: int) -> dict[str, None]:
        """The nodes on one side of an edge: a subgraph's, or a list of names."""
        if self._take("subgraph") and not self._is("{"):
            self._name()
            return self._block(node, edge, depth + 1)
        if self._is("{"):
            return self._block(node, edge, depth + 1)
        names: dict[str, None] = {}
        while not names or (self._take(",") and self.token.kind in ("word", "text")):
            line, name = self.token.line, self._name()
            if self._take("="):  # An attribute of the graph.
                self._name()
                break
            while self._take(":"):  # A port of the node.
                self._name()
            if name not in self.nodes:
                self._count(1 + len(node))
                self.nodes[name] = dict(node), line
            names[name] = None
        return names

    def _attributes(self) -> Attributes:
        attributes = {}
        while self._take("["):
            while not self._take("]"):
                name = self._name()
                attributes[name] = self._name() if self._take("=") else "true"
                if not self._take(","):
                    self._take(";")
        return attributes

    def _name(self) -> str:
        parts: list[str] = []
        while not parts or self._take("+"):
            if self.token.kind not in ("word", "text"):
                raise self._unexpected("a name")
            parts.append(self.token.text)
            self.token = next(self.tokens)
        if self.token.kind == "word" and self.token.text.startswith("-"):
            raise self._unexpected("quotes around a name with a hyphen")
        return "".join(parts)

    def _is(self, text: str) -> bool:
        return self.token.kind != "text" and self.token.text.lower() == text

    def _take(self, text: str) -> bool:
        if found := self._is(text):
            self.token = next(self.tokens)
        return found

    def _expect(self, text: str) -> None:
        if not self._take(text):
            raise self._unexpected(f"`{text}`")

    def _count(self, values: int) -> None:
        """Defaults are copied to every node and edge, so a small file could make many."""
        self.values += values
        check_limit("values", self.values, self.reading.origin)

    def _unexpected(self, wanted: str) -> InputError:
        found = "the end of the file" if self.token.kind == "end" else quoted(self.token.text)
        return self.reading.error(
            f"expected {wanted}, but found {found}. Look for a missing quote, brace or bracket.",
            f"{self.reading.origin}, line {self.token.line}",
        )
