"""Recognising a file's format by its content, and handing it to that format's reader."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from metaheur.errors import quoted
from problems.files.formats.gml import read_gml
from problems.files.formats.gnpy import read_gnpy
from problems.files.formats.graphml import read_graphml
from problems.files.formats.hub import read_topohub
from problems.files.formats.link_table import read_text_table, read_workbook
from problems.files.formats.net2plan import read_net2plan
from problems.files.formats.node_link import read_node_link
from problems.files.formats.sndlib import read_sndlib_native, read_sndlib_xml
from problems.files.gis.geojson import read_geojson
from problems.files.keys import TOPOHUB
from problems.files.records.raw_network import RawNetwork
from problems.files.records.tables import open_table, table_demands, text_table
from problems.files.tables.vocabulary import DEMANDS
from problems.files.tables.workbook import is_workbook
from problems.files.text.decoding import decode, read_bytes
from problems.files.text.markup import parse_json, parse_xml
from problems.inputs.context import FilePath, Reading
from problems.network import Demand

_SIGNS = {
    "web page": r"(?is)\A\s*+(<\?xml[^>]*+>\s*+)?(<!--.*?-->\s*+)?<(!doctype html|html|head)\b",
    "xml": r"\A\s*+<([?!]|(\w+:)?(graphml|network|gexf|kml)\b)",
    "json": r"""\A\s*+(\{\s*+["'}]|\[\s*+[\[{\]])""",
    "sndlib": r"(?m)\A\s*+\?SNDlib|^NODES *+\( *+$",
    "gml": r"(?mi)^[ \t]*+graph\s*+\[",
    "problem file": r"""(?m)^(problem|network|problems) *+= *+["'\[]""",
}
_SUFFIXES = {".gml": "gml", ".json": "json", ".geojson": "json"} | dict.fromkeys(
    (".xml", ".graphml", ".n2p"), "xml"
)
_FORMATS = "a link table (CSV, TSV, xlsx), GML, GraphML, SNDlib, Net2Plan, GNPy or node-link JSON"


def open_raw_network(path: FilePath, reading: Reading) -> RawNetwork:
    """Read a file or a TopoHub name."""
    name = os.fspath(path)
    if name.lower().startswith(TOPOHUB):
        return read_topohub(name[len(TOPOHUB) :], reading)
    data = read_bytes(path)
    if is_workbook(data):
        return read_workbook(data, reading)
    text = decode(data, reading)
    return _read_text(text, _kind(text, path), reading)


def open_demands(path: FilePath, reading: Reading) -> Sequence[Demand]:
    """Read a demand table, or the demands that a network file holds."""
    if os.fspath(path).lower().startswith(TOPOHUB):
        return open_raw_network(path, reading).demands
    data = read_bytes(path)
    if is_workbook(data):
        return table_demands(open_table(data, DEMANDS, reading))
    text = decode(data, reading)
    kind = _kind(text, path)
    if kind == "table":
        return table_demands(text_table(text, DEMANDS, reading))
    return _read_text(text, kind, reading).demands


def _kind(text: str, path: FilePath) -> str:
    head = text[:20_000]
    for kind, sign in _SIGNS.items():
        if re.search(sign, head):
            return kind
    # The suffix decides only which reader explains what is wrong; a table is a table anywhere.
    if re.search(r"(?i)\A[^\n{<]*\b(source|from|src)\b[^\n]*\b(target|to|dst)\b", head[:500]):
        return "table"
    return _SUFFIXES.get(Path(path).suffix.lower(), "table")


def _read_text(text: str, kind: str, reading: Reading) -> RawNetwork:
    if kind == "web page":
        suffix = Path(reading.origin).suffix.lstrip(".").upper() or "network"
        raise reading.error(
            f"this is a web page (HTML), not a {suffix} file. The download probably failed, or "
            "saved the page around the file; fetch the raw file."
        )
    if kind == "problem file":
        raise reading.error("this is a problem or study file. Give the network that it names.")
    readers = {"xml": _read_xml, "json": _read_json, "sndlib": read_sndlib_native, "gml": read_gml}
    return readers.get(kind, read_text_table)(text, reading)


def _read_xml(text: str, reading: Reading) -> RawNetwork:
    root = parse_xml(text, reading)
    if root.tag == "graphml":
        return read_graphml(root, reading)
    if root.tag != "network":
        raise reading.error(
            f"XML that starts with {quoted(root.tag)} is not read. Give {_FORMATS}."
        )
    if any(child.tag in ("networkStructure", "demands") for child in root.children):
        return read_sndlib_xml(root, reading)
    return read_net2plan(root, reading)


def _read_json(text: str, reading: Reading) -> RawNetwork:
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
    return read_node_link(data, reading)
