"""TSPLIB: a list of sites, or the complete graph whose weights it spells out."""

import math
import re
from collections.abc import Iterator

from metaheur.errors import quoted
from problems.files.records.graphs import Graph, read_graph
from problems.files.records.raw_network import RawNetwork
from problems.files.tables.columns import chosen_columns
from problems.files.tables.vocabulary import LINKS
from problems.inputs.context import Reading
from problems.inputs.limits import check_limit

Lines = list[tuple[list[str], str]]
"""The words of each line, and its place."""

_KEYWORD = re.compile(r"([A-Za-z][A-Za-z_]*+)\s*+:?(.*)")


def read_tsplib(text: str, reading: Reading) -> RawNetwork:
    """Sites of the type GEO or GEOM are in degrees; all others are points in a plane."""
    check_limit("rows", text.count("\n"), reading.origin)
    head, sections = _parse(text, reading)
    sites = sections.get("NODE_COORD_SECTION") or sections.get("DISPLAY_DATA_SECTION") or []
    size = head.get("DIMENSION", str(len(sites)))
    if not re.fullmatch(r"[0-9]{1,18}", size) or (sites and int(size) != len(sites)):
        raise reading.error(
            f"its DIMENSION is {quoted(size)}, and it lists {len(sites):,} sites. The file may be "
            "cut short; otherwise mend the DIMENSION."
        )
    check_limit("nodes", int(size), reading.origin)
    graph, kind = Graph("TSPLIB", labelled=False), head.get("EDGE_WEIGHT_TYPE", "")
    for words, place in sites:
        graph.add_node(_name(words[0]), _position(words, kind, place, reading), place)
    for number in range(0 if sites else int(size)):
        graph.add_node(number + 1, {}, reading.origin)
    if "EDGE_WEIGHT_SECTION" in sections:
        _add_weights(graph, sections["EDGE_WEIGHT_SECTION"], head, reading)
    elif "EDGE_DATA_SECTION" in sections:
        for words, place in sections["EDGE_DATA_SECTION"]:
            for other in words[1 : words.index("-1") if "-1" in words else None]:
                graph.add_edge(_name(words[0]), _name(other), {}, place)
    elif not sites:
        raise reading.error("it has no NODE_COORD_SECTION. Give the instance, not a tour of it.")
    if kind == "GEO":
        reading.note("The coordinates are latitude and longitude, in degrees and minutes.")
    elif kind.startswith(("MAN", "MAX", "ATT", "XRAY")) or kind.endswith("3D"):
        reading.warn(f"Distances are straight lines between x and y, not TSPLIB's {quoted(kind)}.")
    return read_graph(graph, reading)[0]


def _parse(text: str, reading: Reading) -> tuple[dict[str, str], dict[str, Lines]]:
    head: dict[str, str] = {}
    sections: dict[str, Lines] = {}
    lines: Lines = []
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.strip()
        found = _KEYWORD.fullmatch(line)
        key = found[1].upper() if found else ""
        if key == "EOF":
            break
        if key.endswith("_SECTION"):
            lines = sections.setdefault(key, [])
        elif found and (":" in line or not sections):
            head[key] = found[2].strip().upper()
        elif line and not line.startswith("#"):
            lines.append((line.split(), f"{reading.origin}, line {number}"))
    return head, sections


def _name(word: str) -> str:
    """Some files pad a site's number, as 0001."""
    return word.lstrip("0") or "0" if word.isdigit() else word


def _position(words: list[str], kind: str, place: str, reading: Reading) -> dict[str, float]:
    try:
        first, second = (float(word.replace(",", ".")) for word in words[1:3])
        if not math.isfinite(first + second):
            raise ValueError("not finite")
    except ValueError:
        raise reading.error("write a site as its number and two coordinates.", place) from None
    if kind == "GEO":  # 38.24 is 38 degrees and 24 minutes.
        first, second = (int(value) + (value - int(value)) * 100 / 60 for value in (first, second))
    if kind in ("GEO", "GEOM"):
        return {"latitude": round(first, 9), "longitude": round(second, 9)}
    return {"x": first, "y": second}


def _add_weights(graph: Graph, lines: Lines, head: dict[str, str], reading: Reading) -> None:
    size, form = len(graph.keys), head.get("EDGE_WEIGHT_FORMAT", "FULL_MATRIX")
    check_limit("links", size * (size - 1) // 2, reading.origin)
    if not re.fullmatch("FULL_MATRIX|(UPPER|LOWER)(_DIAG)?_(ROW|COL)", form):
        raise reading.error(f"the EDGE_WEIGHT_FORMAT {quoted(form)} is not one of TSPLIB's.")
    weights = [(word, place) for words, place in lines for word in words]
    pairs = list(_pairs(size, form))
    if len(weights) != len(pairs):
        raise reading.error(
            f"{size:,} nodes need {len(pairs):,} weights as {form}, and it has {len(weights):,}. "
            "The file may be cut short."
        )
    cells = dict(zip(pairs, weights, strict=True))
    graph.directed = any(cells.get((b, a), cell)[0] != cell[0] for (a, b), cell in cells.items())
    name = "weight" if "weight" in chosen_columns(LINKS, reading).values() else "cost"
    for (one, other), (word, place) in cells.items():
        if one < other or (one > other and (graph.directed or (other, one) not in cells)):
            graph.add_edge(graph.keys[one], graph.keys[other], {name: word}, place)
    if name == "cost":
        reading.note('The weights are the costs. --columns "length=weight" makes them km.')


def _pairs(size: int, form: str) -> Iterator[tuple[int, int]]:
    """The cells in the order of the file. A triangle by columns mirrors the other by rows."""
    diagonal = "DIAG" in form
    upper = form.startswith("UPPER") == form.endswith("ROW")
    for row in range(size):
        columns = range(row + 1 - diagonal, size) if upper else range(row + diagonal)
        yield from ((row, column) for column in (range(size) if form == "FULL_MATRIX" else columns))
