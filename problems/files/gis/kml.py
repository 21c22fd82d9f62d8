"""KML and KMZ, as Google Earth, My Maps and QGIS write them."""

import re
import zipfile
from typing import Any

from metaheur.errors import quoted
from problems.files.gis.drawing import Drawing, Feature, chosen_layers, in_degrees
from problems.files.records.shapes import Shape, as_point
from problems.files.text.archive import parts_named, read_part
from problems.files.text.decoding import decode
from problems.files.text.markup import Element, parse_xml
from problems.geography import Point
from problems.inputs.context import Reading
from problems.inputs.messages import counted

_STYLING = {"tessellate", "extrude", "visibility", "altitudeMode", "drawOrder", "begin", "end"}
"""Fields that GDAL adds to every layer that has been through KML."""


def read_kml(roots: list[Element], reading: Reading, file_format: str = "KML") -> Drawing:
    """The placemarks of every folder. Links to other files are never followed."""
    folders: dict[str, list[Feature]] = {}
    for root in roots:
        _gather(root, "", folders, reading)
    if links := sum(1 for root in roots for _ in root.descendants("NetworkLink")):
        advice = "Save the folder that holds the places themselves."
        if not folders:
            raise reading.error(f"it only links to another file, which is not fetched. {advice}")
        reading.warn(f"Did not follow {counted(links, 'link')} to other files. {advice}")
    features = chosen_layers(folders, "folder", reading)
    return Drawing(file_format, in_degrees(features, "EPSG:4326", reading))


def read_kmz(archive: zipfile.ZipFile, reading: Reading) -> Drawing:
    """The archive's main document, or its other documents if that only links to them."""
    names = parts_named(archive, ".kml")
    names.sort(key=lambda name: (name.lower() != "doc.kml", "/" in name))

    def parse(name: str) -> Element:
        return parse_xml(decode(read_part(archive, name, reading), reading), reading)

    roots = [parse(names[0])]
    if len(names) > 1 and next(roots[0].descendants("Placemark"), None) is None:
        roots = [parse(name) for name in names[1:]]
    return read_kml(roots, reading, "KMZ")


def _gather(
    element: Element, folder: str, folders: dict[str, list[Feature]], reading: Reading
) -> None:
    for child in element.children:
        if child.tag == "Placemark":
            folders.setdefault(folder, []).append(_placemark(child, reading))
        elif child.tag in ("Document", "Folder"):
            _gather(child, _own_text(child, "name") or folder, folders, reading)


def _own_text(element: Element, tag: str) -> str:
    return next((child.text for child in element.children if child.tag == tag), "")


def _placemark(mark: Element, reading: Reading) -> Feature:
    properties: dict[str, Any] = {}
    for data in mark.descendants("SimpleData"):
        properties[data.attributes.get("name", "")] = data.text
    for data in mark.descendants("Data"):
        properties[data.attributes.get("name", "")] = _own_text(data, "value")
    styling = _STYLING if "tessellate" in properties else ()
    properties = {key: value for key, value in properties.items() if key not in styling}
    if name := _own_text(mark, "name"):
        properties = {k: v for k, v in properties.items() if k.lower() != "name"} | {"name": name}
    shape = Shape(areas=sum(1 for _ in mark.descendants("Polygon")))
    for point in mark.descendants("Point"):
        shape.points += _points(_own_text(point, "coordinates"), point, reading)[:1]
    for line in mark.descendants("LineString"):
        shape.lines.append(_points(_own_text(line, "coordinates"), line, reading))
    for track in mark.descendants("Track"):
        fixes = (",".join(fix.text.split()) for fix in track.descendants("coord"))
        shape.lines.append(_points(" ".join(fixes), track, reading))
    shape.lines = [line for line in shape.lines if line]
    return Feature(
        properties, shape, f"{reading.origin}, line {mark.line}", mark.attributes.get("id")
    )


def _points(text: str, element: Element, reading: Reading) -> list[Point]:
    points = []
    for word in re.sub(" ?, ?", ",", " ".join(text.split())).split():
        try:
            numbers = word.strip(",").split(",")
            if len(numbers) not in (2, 3):
                raise ValueError("not a position")
            points.append(as_point(numbers))
        except ValueError:
            raise reading.error(
                f"{quoted(word)} is not a position. Write longitude,latitude with decimal points, "
                "and a space between positions.",
                f"{reading.origin}, line {element.line}",
            ) from None
    return points
