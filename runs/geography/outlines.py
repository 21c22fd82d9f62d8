"""The land, lakes and borders round a network, flattened for its map."""

import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from runs.geography.make_outlines import UNITS_A_DEGREE
from runs.geography.projection import Points, Projection, miller

CREDIT = "Coasts and borders: Natural Earth"

_LEAST_SPAN = 0.2
"""Degrees of arc. The outlines are true to a few kilometres, so on a map of under about 20 km they
could put a site in the sea."""
_REACH = 2.0
"""How far the outlines go from the middle, in spans of the network: room to zoom out and pan."""
_HORIZON = 105.0
"""The radius of an azimuthal map, in its units, beyond which shapes are too bent to show."""


class Outlines(NamedTuple):
    """Closed rings of the sea, the land and the lakes, and the lines of the borders."""

    sea: list[Points]
    land: list[Points]
    lakes: list[Points]
    borders: list[Points]


def outlines_around(projection: Projection, points: Points, *, detail: int) -> Outlines | None:
    """The outlines round some flattened points, true to one part in `detail` of their span.

    None if the points are too close together for the outlines to be true.
    """
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    span = float((high - low).max())
    if span < _LEAST_SPAN:
        return None
    if projection.world:
        frame = shapely.box(*miller(np.array([(-180.0, -85.0), (180.0, 90.0)])).ravel())
    else:
        frame = shapely.box(*(low + high) / 2 - _REACH * span, *(low + high) / 2 + _REACH * span)
        frame &= shapely.Point(0, 0).buffer(_HORIZON, quad_segs=48)
    tolerance = span / detail
    layers = {}
    for name, lines in _stored().items():
        shapes = np.array(list(_flattened(projection, lines, frame, closed=name != "borders")))
        shapes = shapely.make_valid(shapely.simplify(shapes, tolerance, preserve_topology=False))
        parts = shapely.get_parts(shapely.get_parts(shapely.intersection(shapes, frame)))
        layers[name] = _lines(parts, 0 if name == "borders" else 4 * tolerance**2)
    return Outlines(sea=_lines([frame], 1e-300), **layers)


@cache
def _stored() -> dict[str, list[Points]]:
    layers = json.loads(Path(__file__).with_suffix(".json").read_bytes())
    return {
        name: [np.reshape(steps, (-1, 2)).cumsum(axis=0) / UNITS_A_DEGREE for steps in lines]
        for name, lines in layers.items()
    }


def _flattened(
    projection: Projection, lines: list[Points], frame: Any, *, closed: bool
) -> Iterator[Any]:
    """The shapes that may reach into the frame, and an empty one so that there is always one."""
    yield shapely.Polygon()
    low, high = np.reshape(frame.bounds, (2, 2))
    for line in lines:
        if not projection.world:
            copies = [projection.points(line)]
        else:
            if closed and line[0, 0] != line[-1, 0]:  # Antarctica goes round the pole
                line = np.vstack([line, (line[-1, 0], -90), (line[0, 0], -90)])
            copies = [miller(line - (projection.longitude + turn, 0)) for turn in (-360, 0, 360)]
        for points in copies:
            if (points.max(axis=0) < low).any() or (points.min(axis=0) > high).any():
                continue
            if not closed:
                yield shapely.LineString(points)
            elif not projection.world and _holds_antipode(projection, line):
                # Such a coast is turned inside out: the land lies all round it.
                yield frame - shapely.make_valid(shapely.Polygon(points))
            else:
                yield shapely.Polygon(points)


def _holds_antipode(projection: Projection, ring: Points) -> bool:
    north = -projection.latitude
    if ring[0, 0] != ring[-1, 0]:
        ring = np.vstack([ring, (ring[-1, 0], -91), (ring[0, 0], -91)])
    if not ring[:, 1].min() < north < ring[:, 1].max():
        return False
    easts = projection.longitude + np.array([-180, 180])
    return bool(shapely.contains_xy(shapely.Polygon(ring), easts, north).any())


def _lines(parts: Any, least_area: float) -> list[Points]:
    """The rings of the polygons above an area, with holes wound the other way; or else lines."""
    if not least_area:
        return [np.array(part.coords) for part in parts if part.length and not part.area]
    polygons = [orient(part) for part in parts if part.area >= least_area]
    return [np.array(ring.coords) for p in polygons for ring in (p.exterior, *p.interiors)]
