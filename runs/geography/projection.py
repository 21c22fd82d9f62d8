"""Longitudes and latitudes as points of a flat map, in about degrees of arc."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from problems.geography import unit_vectors

Points = NDArray[np.float64]

_WIDEST_REGION = 55.0
"""Degrees of arc from the middle. Beyond it an azimuthal map stretches shapes by over a quarter."""
_STEP = 1.5
"""Degrees of arc between the points of a drawn great circle, at which it looks smooth."""


@dataclass(frozen=True)
class Projection:
    """Lambert's azimuthal equal-area map about a middle, or Miller's cylindrical map of the world.

    The first has no seam, so it suits a region on the date line or round a pole.
    """

    longitude: float
    latitude: float
    world: bool

    def points(self, degrees: Points) -> Points:
        """Flatten rows of longitude and latitude."""
        east = (degrees[:, 0] - self.longitude + 180) % 360 - 180
        if self.world:
            return miller(np.column_stack([east, degrees[:, 1]]))
        ahead, x, up = unit_vectors(np.column_stack([east, degrees[:, 1]])).T
        sine, cosine = np.sin(np.radians(self.latitude)), np.cos(np.radians(self.latitude))
        scale = np.sqrt(2 / np.maximum(1 + sine * up + cosine * ahead, 1e-12))
        return np.degrees(scale[:, None] * np.column_stack([x, cosine * up - sine * ahead]))

    def line(self, degrees: Points) -> Points:
        """Flatten a line along great circles. A row of NaN marks where it leaves the map's edge."""
        points = self.points(_along_great_circles(degrees))
        for at in np.flatnonzero(self.world & (np.abs(np.diff(points[:, 0])) > 180))[::-1]:
            (x, y), (next_x, next_y) = points[at : at + 2]
            edge = np.copysign(180, x)
            height = y + (next_y - y) * (edge - x) / (next_x + 2 * edge - x or 1.0)
            crossing = [(edge, height), (np.nan, np.nan), (-edge, height)]
            points = np.insert(points, at + 1, crossing, axis=0)
        return points


def projection_for(sites: Points, links: Points) -> Projection:
    """The map for these sites. `links` holds the longitudes of each link's two ends."""
    vectors = unit_vectors(sites)
    middle = vectors.mean(axis=0)
    if (vectors @ middle).min() > np.linalg.norm(middle) * np.cos(np.radians(_WIDEST_REGION)):
        longitude, latitude = _degrees(middle[None])[0].tolist()
        return Projection(longitude, latitude, world=False)
    return Projection((_seam(sites[:, 0], links) + 360) % 360 - 180, 0.0, world=True)


def miller(degrees: Points) -> Points:
    """Miller's projection, with longitudes as they stand."""
    north = 1.25 * np.arcsinh(np.tan(0.8 * np.radians(degrees[:, 1])))
    return np.column_stack([degrees[:, 0], np.degrees(north)])


def _seam(longitudes: Points, links: Points) -> float:
    """Where to cut the globe: in the wide gap between sites that the fewest links cross."""
    ordered = np.sort(longitudes % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    wide = np.argsort(-gaps, kind="stable")[: min(20, np.sum(gaps >= gaps.max() / 4))]
    middles = ordered[wide] + gaps[wide] / 2
    crossings = [np.sum(np.abs(np.diff((links - seam) % 360)) > 180) for seam in middles]
    return float(middles[np.argmin(crossings)])


def _along_great_circles(degrees: Points) -> Points:
    vectors = unit_vectors(degrees)
    arcs = np.arccos(np.clip((vectors[:-1] * vectors[1:]).sum(axis=1), -1, 1))
    if np.degrees(arcs.max()) <= _STEP:
        return degrees
    parts = []
    for start, end, arc in zip(vectors[:-1], vectors[1:], arcs, strict=True):
        shares = np.linspace(0, 1, int(np.degrees(arc) / _STEP) + 1, endpoint=False)[:, None]
        arc = max(arc, 1e-9)
        parts.append(np.sin((1 - shares) * arc) * start + np.sin(shares * arc) * end)
    return np.vstack([_degrees(np.vstack(parts)), degrees[-1]])


def _degrees(vectors: Points) -> Points:
    x, y, z = vectors.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
