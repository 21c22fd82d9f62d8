"""GeoJSON, and the JSON of ArcGIS that resembles it."""

from collections.abc import Mapping
from typing import Any

from problems.files.gis.drawing import Drawing, Feature, in_degrees
from problems.files.records.shapes import Shape
from problems.inputs.context import Reading


def read_geojson(
    data: Mapping[str, Any], reading: Reading, file_format: str = "GeoJSON"
) -> Drawing:
    """A collection of features."""
    features = []
    for number, item in enumerate(data["features"]):
        features.append(read_feature(item, f"{reading.origin}, features[{number}]", reading))
    features += _embedded_nodes(features, reading)
    return Drawing(file_format, in_degrees(features, declared_system(data), reading), data)


def read_feature(item: Any, place: str, reading: Reading) -> Feature:
    """One feature, in the coordinates of its file."""
    shape = Shape()
    try:
        properties = dict(item.get("properties") or item.get("attributes") or {})
        geometry = item.get("geometry") or {}
        if "paths" in geometry:
            geometry = {"type": "MultiLineString", "coordinates": geometry["paths"]}
        elif "x" in geometry:
            geometry = {"type": "Point", "coordinates": (geometry["x"], geometry["y"])}
        shape.add(geometry)
    except (AttributeError, TypeError, ValueError, LookupError):
        raise reading.error(
            "this is not a GeoJSON feature with two numbers for each position. Export the layer "
            "again.",
            place,
        ) from None
    return Feature({str(key): v for key, v in properties.items()}, shape, place, item.get("id"))


def declared_system(data: Mapping[str, Any]) -> str | None:
    """The coordinate system that the member `crs`, or ArcGIS's `spatialReference`, names."""
    member = data.get("crs") or data.get("spatialReference")
    if not isinstance(member, dict):
        return member if isinstance(member, str) else None
    inner = member["properties"] if isinstance(member.get("properties"), dict) else member
    if code := inner.get("code") or inner.get("latestWkid") or inner.get("wkid"):
        return f"{'ESRI' if len(str(code)) > 5 else 'EPSG'}:{code}"
    name = next(filter(None, map(inner.get, ("name", "urn", "wkt", "uri", "href"))), None)
    return None if name is None else str(name)


def _embedded_nodes(features: list[Feature], reading: Reading) -> list[Feature]:
    """The Open Fibre Data Standard's GeoJSON writes a span's two nodes whole, inside the span."""
    listed = {str(f.properties.get("id", f.id)) for f in features if f.shape.points}
    nodes = []
    for feature in features:
        for end in ("start", "end"):
            node = feature.properties.get(end)
            if isinstance(node, dict):
                feature.properties[end] = key = node.get("id", node.get("name"))
                if str(key) not in listed:
                    listed.add(str(key))
                    own = {"id": key, "name": node.get("name")}
                    item = {"properties": own, "geometry": node.get("location")}
                    nodes.append(read_feature(item, feature.place, reading))
    return nodes
