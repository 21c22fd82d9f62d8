"""Recognising a file's format by its content, and handing it to that format's reader."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from metaheur.errors import quoted
from problems.files.formats.dot import SKIPPED, read_dot
from problems.files.formats.gml import read_gml
from problems.files.formats.gnpy import read_gnpy
from problems.files.formats.graphml import read_graphml
from problems.files.formats.hub import read_topohub
from problems.files.formats.net2plan import read_net2plan
from problems.files.formats.node_link import read_node_link
from problems.files.formats.sndlib import read_sndlib_native, read_sndlib_xml
from problems.files.formats.steinlib import read_dimacs, read_steinlib
from problems.files.formats.tsplib import read_tsplib
from problems.files.gis.connecting import site_table
from problems.files.gis.drawing import Drawing
from problems.files.gis.geojson import read_geojson
from problems.files.gis.kml import read_kml, read_kmz
from problems.files.gis.layers import GEOPACKAGE, SHAPEFILE, read_layers, read_zipped_layers
from problems.files.gis.ofds import is_ofds, read_ofds
from problems.files.keys import TOPOHUB
from problems.files.records.raw_network import RawNetwork
from problems.files.records.tables import open_table, table_demands, text_table
from problems.files.tables.grid import Grid, Row
from problems.files.tables.table import Table, attribute_table
from problems.files.tables.vocabulary import DEMANDS, NODES
from problems.files.tables.workbook import is_workbook
from problems.files.tabular.link_table import read_text_table, read_workbook
from problems.files.tabular.matrix import read_matrix
from problems.files.text.archive import open_archive, parts_named
from problems.files.text.decoding import decode, read_bytes
from problems.files.text.markup import Element, parse_json, parse_xml
from problems.inputs.context import FilePath, Reading
from problems.network import Demand

_SIGNS = {
    "web page": r"(?is)\A\s*+(<\?xml[^>]*+>\s*+)?(<!--.*?-->\s*+)?<(!doctype html|html|head)\b",
    "xml": r"\A\s*+<([?!]|(\w+:)?(graphml|network|gexf|kml)\b)",
    "json": r"""\A\s*+(\{\s*+["'}]|\[\s*+[\[{\]])""",
    "sndlib": r"(?m)\A\s*+\?SNDlib|^NODES *+\( *+$",
    # DOT comes before GML, since it may have a line `graph [` too.
    "dot": rf'(?i)\A{SKIPPED}(strict\s++)?(di)?graph(\s++[^\s{{"]++|\s*+"[^"]*+")?{SKIPPED}\{{',
    "gml": r"(?mi)^[ \t]*+graph\s*+\[",
    "steinlib": r"(?mi)\A\s*+33D32945|^[ \t]*+SECTION[ \t]++Graph[ \t]*+$",
    "dimacs": r"\A(\s*+c\b[^\n]*+)*+\s*+p[ \t]++[a-z]{2,8}[ \t]++\d++[ \t]++\d++[ \t]*+\n",
    "tsplib": r"(?mi)^[ \t]*+((NODE_COORD|EDGE_WEIGHT|EDGE_DATA|TOUR)_SECTION[ \t:]*+$)",
    "dot statements": r"(?m)^[ \t]*+[^\n,;\t]{1,200}?(--|->)[^\n\[,;]{1,200}+\[[ \t]*+\w++[ \t]*+=",
    "problem file": r"""(?m)^(problem|network|problems) *+= *+["'\[]""",
}
_SUFFIXES = {
    suffix: kind
    for kind, suffixes in (
        ("gml", ".gml"),
        ("json", ".json .geojson"),
        ("xml", ".xml .graphml .n2p .kml"),
        ("steinlib", ".stp"),
        ("tsplib", ".tsp"),
    )
    for suffix in suffixes.split()
}
_FORMATS = (
    "a table (CSV, TSV, xlsx), GML, GraphML, DOT, node-link JSON, GeoJSON, KML, SNDlib, Net2Plan "
    "or GNPy"
)
Opened = RawNetwork | Drawing
"""A network, or a map whose lines are still to be joined into one."""


def open_network(path: FilePath, reading: Reading) -> Opened:
    """Read a file or a TopoHub name."""
    name = os.fspath(path)
    if name.lower().startswith(TOPOHUB):
        return read_topohub(name[len(TOPOHUB) :], reading)
    data = read_bytes(path)
    if drawing := _read_binary_map(data, path, reading):
        return drawing
    if is_workbook(data):
        return read_workbook(data, reading)
    text = decode(data, reading)
    return _read_text(text, _kind(text, path), reading)


def open_nodes(path: FilePath, reading: Reading) -> Table:
    """Read a node table, or the points of a map as one."""
    data = read_bytes(path)
    if drawing := _read_binary_map(data, path, reading):
        return site_table(drawing, reading)
    if is_workbook(data):
        return open_table(data, NODES, reading)
    text = decode(data, reading)
    kind = _kind(text, path)
    if kind == "table":
        return text_table(text, NODES, reading)
    opened = _read_text(text, kind, reading)
    if isinstance(opened, Drawing):
        return site_table(opened, reading)
    axes = ("longitude", "latitude") if opened.geographic else ("x", "y")
    records = [
        {"name": node.name, "failure": node.failure}
        | dict(zip(axes, node.position or (), strict=False))
        for node in opened.nodes.values()
    ]
    return attribute_table(records, [reading.origin] * len(records), NODES, reading)


def open_demands(path: FilePath, reading: Reading) -> Sequence[Demand]:
    """Read a demand table, or the demands that a network file holds."""
    if os.fspath(path).lower().startswith(TOPOHUB):
        return _demands(open_network(path, reading))
    data = read_bytes(path)
    if is_workbook(data):
        return table_demands(open_table(data, DEMANDS, reading))
    text = decode(data, reading)
    kind = _kind(text, path)
    if kind == "table":
        return table_demands(text_table(text, DEMANDS, reading))
    return _demands(_read_text(text, kind, reading))


def _demands(opened: Opened) -> Sequence[Demand]:
    return opened.demands if isinstance(opened, RawNetwork) else ()


def _read_binary_map(data: bytes, path: FilePath, reading: Reading) -> Drawing | None:
    if data.startswith((SHAPEFILE, GEOPACKAGE)):
        return read_layers(data, path, reading)
    if is_workbook(data):
        archive = open_archive(data, reading)
        if parts_named(archive, ".shp", ".gpkg"):
            return read_zipped_layers(archive, reading)
        if parts_named(archive, ".kml"):
            return read_kmz(archive, reading)
    return None


def _kind(text: str, path: FilePath) -> str:
    head = text[:20_000]
    for kind, sign in _SIGNS.items():
        if re.search(sign, head):
            return kind
    # The suffix decides only which reader explains what is wrong; a table is a table anywhere.
    if re.search(r"(?i)\A[^\n{<]*\b(source|from|src)\b[^\n]*\b(target|to|dst)\b", head[:500]):
        return "table"
    return _SUFFIXES.get(Path(path).suffix.lower(), "table")


def _read_text(text: str, kind: str, reading: Reading) -> Opened:
    if kind == "web page":
        suffix = Path(reading.origin).suffix.lstrip(".").upper() or "network"
        raise reading.error(
            f"this is a web page (HTML), not a {suffix} file. The download probably failed, or "
            "saved the page around the file; fetch the raw file."
        )
    if kind == "problem file":
        raise reading.error("this is a problem or study file. Give the network that it names.")
    if kind == "dot statements":
        return read_dot(f"{'di' * ('->' in text)}graph {{ {text}\n}}", reading)
    readers: dict[str, Callable[[str, Reading], Opened]] = {
        "xml": _read_xml,
        "json": _read_json,
        "sndlib": read_sndlib_native,
        "gml": read_gml,
        "dot": read_dot,
        "steinlib": read_steinlib,
        "dimacs": read_dimacs,
        "tsplib": read_tsplib,
    }
    return readers.get(kind, read_text_table)(text, reading)


def _read_xml(text: str, reading: Reading) -> Opened:
    root = parse_xml(text, reading)
    if root.tag == "graphml":
        return read_graphml(root, reading)
    if root.tag in ("kml", "Document", "Folder"):
        return read_kml(
            [Element("", {}, 0, children=[root]) if root.tag != "kml" else root], reading
        )
    if root.tag != "network":
        raise reading.error(
            f"XML that starts with {quoted(root.tag)} is not read. Give {_FORMATS}."
        )
    if any(child.tag in ("networkStructure", "demands") for child in root.children):
        return read_sndlib_xml(root, reading)
    return read_net2plan(root, reading)


def _read_json(text: str, reading: Reading) -> Opened:
    data = parse_json(text, reading)
    if not isinstance(data, dict | list):
        raise reading.error(f"this JSON holds no links. Give {_FORMATS}.")
    if isinstance(data, dict):
        # GNPy's YANG form wraps the same topology in one key.
        inner = data.get("gnpy-network-topology:topology", data)
        lists = ("elements", "connections")
        if isinstance(inner, dict) and all(isinstance(inner.get(key), list) for key in lists):
            return read_gnpy(inner, reading)
        if isinstance(data.get("features"), list):
            return read_geojson(data, reading)
        if data.get("type") == "Feature":
            return read_geojson(data | {"features": [data]}, reading)
        if is_ofds(data):
            return read_ofds(data, reading)
    if isinstance(data, list) and all(isinstance(row, list) for row in data):
        grid = Grid(reading.origin, [Row(*row) for row in enumerate(data, 1)])
        plain = replace(reading, options=replace(reading.options, decimal="point"))
        return read_matrix(grid, plain) or read_node_link(data, reading)
    return read_node_link(data, reading)
