"""GeoJSON: points are nodes and lines are links."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from problems.files.records.graphs import FORMAT_KEY, Graph, read_graph
from problems.files.records.raw_network import RawNetwork
from problems.files.tables.table import candidates, chosen_columns
from problems.files.tables.vocabulary import LINKS
from problems.geography import Point, great_circle
from problems.inputs.context import Reading
from problems.inputs.messages import counted
from problems.inputs.names import clean_name

Feature = tuple[dict[str, Any], list[Point], str]


def read_geojson(data: dict[str, Any], reading: Reading) -> RawNetwork:
    """A line joins the nodes that its properties name, or else the points where it ends."""
    graph = Graph("GeoJSON", data.get("directed") is True, data, labelled=False)
    points, lines = _features(data["features"], reading)
    at: dict[Point, str] = {}
    for number, (properties, path, place) in enumerate(points, 1):
        given = (properties.get(key) for key in ("name", "Name", "NAME", "label", "id"))
        name = next(filter(None, map(clean_name, given)), f"N{number}")
        graph.add_node(name, properties | _degrees(path), place)
        at.update(dict.fromkeys(path, name))
    known = set(graph.keys)
    chosen = chosen_columns(LINKS, reading)
    for properties, path, place in lines:
        headers = list(properties)
        found = candidates(headers, LINKS, chosen)
        ends = []
        for end, tip in (("source", path[:1]), ("target", path[-1:])):
            name = clean_name(properties[headers[found[end][0].position]]) if end in found else ""
            if tip and not name:
                name = at.setdefault(tip[0], f"{tip[0][1]}, {tip[0][0]}")
            if name and name not in known:
                known.add(name)
                graph.add_node(name, _degrees(tip), place)
            ends.append(name)
        if len(path) > 2 and "length" not in found and FORMAT_KEY not in data:
            along = sum(great_circle(*step) for step in pairwise(path))
            properties = properties | {"length": along}
        graph.add_edge(ends[0], ends[1], properties, place)
    raw = read_graph(graph, reading)[0]
    for number, (link, (_, path, _)) in enumerate(zip(raw.links, lines, strict=True)):
        start = raw.nodes[link.source].position
        if len(path) > 2:
            if start and great_circle(start, path[-1]) < great_circle(start, path[0]):
                path = path[::-1]
            raw.links[number] = replace(link, route=tuple(path))
    return raw


def _degrees(path: list[Point]) -> dict[str, float]:
    return {"longitude": path[0][0], "latitude": path[0][1]} if path else {}


def _features(features: list[Any], reading: Reading) -> tuple[list[Feature], list[Feature]]:
    points: list[Feature] = []
    lines: list[Feature] = []
    for number, feature in enumerate(features):
        place = f"{reading.origin}, features[{number}]"
        try:
            properties = dict(feature.get("properties") or {})
            geometry: Any = feature.get("geometry") or {}
            kind, path = geometry.get("type"), geometry.get("coordinates")
            if kind == "MultiLineString":
                kind, path = "LineString", [point for part in path for point in part]
            if kind is None:
                (lines if "source" in properties else points).append((properties, [], place))
            elif kind == "Point":
                points.append((properties, [_point(path)], place))
            elif kind == "LineString":
                lines.append((properties, [_point(point) for point in path], place))
        except (AttributeError, TypeError, ValueError, LookupError, OverflowError):
            raise reading.error(
                "this is not a GeoJSON feature with longitudes and latitudes. Export the layer "
                "again in WGS 84 (EPSG:4326).",
                place,
            ) from None
    if others := len(features) - len(points) - len(lines):
        reading.warn(f"Skipped {counted(others, 'feature')} that are neither points nor lines.")
    return points, lines


def _point(position: Any) -> Point:
    longitude, latitude = float(position[0]), float(position[1])
    if not (abs(longitude) <= 360 and abs(latitude) <= 90):
        raise ValueError("off the globe")
    return longitude, latitude
