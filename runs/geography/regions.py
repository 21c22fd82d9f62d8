"""The outline of a hazard on a flat map."""

import numpy as np

from problems.hazards.model import Hazard
from runs.geography.projection import Points, Projection, miller

_CORNERS = 48
"""Of the polygon that stands for a disc. It is then within 0.2% of the radius."""
_SIDE = 1.0
"""Degrees. A polygon's sides are straight in degrees, so longer ones are cut up to bend."""


def flat_rings(hazard: Hazard, projection: Projection) -> list[Points]:
    """Its closed rings. Holes run the other way round, so that either rule of filling works."""
    import shapely

    from problems.hazards.terrain import area_of, to_degrees

    if hazard.centre:
        angles = np.linspace(0, 2 * np.pi, _CORNERS + 1)
        circle = hazard.radius_km * np.column_stack([np.cos(angles), np.sin(angles)])
        rings = [to_degrees(np.array(hazard.centre), circle)]
    else:
        areas = (shapely.segmentize(area_of(polygon), _SIDE) for polygon in hazard.polygons)
        parts = (part for area in areas for part in shapely.get_parts(shapely.get_parts(area)))
        turned = (shapely.geometry.polygon.orient(p) for p in parts if p.geom_type == "Polygon")
        rings = [np.array(ring.coords) for part in turned for ring in shapely.get_rings(part)]
    return [_whole(ring, projection) for ring in rings]


def _whole(ring: Points, projection: Projection) -> Points:
    """On a map of the world, a ring that crosses the edge hangs over it rather than tearing."""
    if not projection.world:
        return projection.points(ring)
    east = np.unwrap(ring[:, 0] - projection.longitude, period=360)
    return miller(np.column_stack([east - 360 * np.round(east.mean() / 360), ring[:, 1]]))
