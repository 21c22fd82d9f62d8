"""Distances on the globe."""

import math
from collections.abc import Sequence
from typing import Any

EARTH_RADIUS_KM = 6371.0088
"""The mean radius. Distances on this sphere are within 0.6% of those on the ellipsoid."""
Point = tuple[float, float]


def great_circle(one: Point, other: Point) -> float:
    """The distance in km between two (longitude, latitude) points."""
    lon1, lat1, lon2, lat2 = map(math.radians, (*one, *other))
    across = math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    half = math.sin((lat2 - lat1) / 2) ** 2 + across
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(max(half, 0), 1)))


def path_length(points: Sequence[Point]) -> float:
    """The length in km of the great circles that join these points in turn."""
    return sum(map(great_circle, points, points[1:]))


def unit_vectors(degrees: Any) -> Any:
    """Rows of longitude and latitude, as an array of points on the unit sphere."""
    import numpy as np  # here, because listing the keys for `--help` imports this module

    lon, lat = np.radians(degrees).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
