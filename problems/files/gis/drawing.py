"""What every reader of a map hands over: points and lines, each with its properties."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from metaheur.errors import quoted, suggest
from problems.files.records.projection import CRS_OPTION, on_globe, to_degrees
from problems.files.records.shapes import Shape
from problems.inputs.context import Reading
from problems.inputs.limits import check_limit
from problems.inputs.messages import some


@dataclass
class Feature:
    """One row of a layer, or one placemark."""

    properties: dict[str, Any]
    shape: Shape
    place: str
    id: Any = None
    """The id that the format gives it, apart from its properties."""


@dataclass
class Drawing:
    """The features of a file, in degrees."""

    file_format: str
    features: list[Feature]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    separator: str | None = None
    """As a table's, if the properties are the cells of one."""


def in_degrees(features: list[Feature], declared: str | None, reading: Reading) -> list[Feature]:
    """Convert the features in place from their coordinate system, and return them."""
    shapes = [feature.shape for feature in features]
    check_limit("nodes", sum(len(shape.points) for shape in shapes), reading.origin)
    check_limit("links", sum(len(shape.lines) for shape in shapes), reading.origin)
    runs = [run for shape in shapes for run in (shape.points, *shape.lines)]
    check_limit("values", 2 * sum(map(len, runs)), reading.origin)
    moved = iter(to_degrees([point for run in runs for point in run], reading, declared))
    for run in runs:
        run[:] = [next(moved) for _ in run]
    for feature in features:
        if not all(map(on_globe, (feature.shape.points, *feature.shape.lines))):
            raise reading.error(
                "these coordinates are not longitudes and latitudes, in that order. Name their "
                f"map grid with {CRS_OPTION}, or export the layer again in WGS 84 (EPSG:4326).",
                feature.place,
            )
    return features


def chosen_layers(
    layers: Mapping[str, list[Feature]], noun: str, reading: Reading
) -> list[Feature]:
    """The features of all layers, or the lines of the one that `sheet` names and all points."""
    with_lines = [name for name, layer in layers.items() if any(f.shape.lines for f in layer)]
    wanted = reading.options.sheet
    if wanted is None:
        if len(with_lines) > 1:
            reading.warn(
                f"The lines of every {noun} are links: {some([quoted(n) for n in with_lines])}. "
                "`sheet` (--sheet NAME) takes only one."
            )
        return [feature for layer in layers.values() for feature in layer]
    chosen = [name for name in layers if name.casefold() == wanted.casefold()]
    if not chosen:
        raise reading.error(f"there is no {noun} {wanted!r}. {suggest(wanted, layers)}")
    needs_sites = chosen[0] in with_lines
    return [
        feature
        for name, layer in layers.items()
        for feature in layer
        if name in chosen or (needs_sites and feature.shape.points and not feature.shape.lines)
    ]
