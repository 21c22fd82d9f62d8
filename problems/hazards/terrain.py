"""Where a network's links and sites lie on the globe, and which of them a region touches."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import Geod
from shapely.affinity import translate

from problems.geography import EARTH_RADIUS_KM, Point, unit_vectors
from problems.hazards.model import Ring, crosses_date_line
from problems.network import Network

SPHERE = Geod(a=EARTH_RADIUS_KM, f=0)
"""The sphere that lengths are measured on, in km."""
_STEP_KM = 20.0
"""Routes are cut into steps this short. One then bends by about a metre in a map projection."""
_ORIGIN = shapely.Point(0, 0)

Points = NDArray[np.float64]
Numbers = NDArray[np.int64]


class Terrain:
    """Things are numbered with the links first, and then the sites.

    A link runs along its drawn route, or else the great circle. If only one of its ends has a
    place, it is known only there.
    """

    def __init__(self, network: Network) -> None:
        places = {node.name: node.position for node in network.nodes}
        courses = [
            [*filter(None, (places[link.source], *(link.route or ()), places[link.target]))]
            for link in network.links
        ]
        courses += [[node.position] if node.position else [] for node in network.nodes]
        self.lines = [_in_steps(course) for course in courses]
        """Each thing's longitudes and latitudes, unbroken at the date line; empty if unknown."""
        steps = [np.stack([line[:-1], line[1:]], axis=1) for line in self.lines]
        self._steps = np.concatenate(steps)
        self._owner = np.repeat(np.arange(len(steps)), [len(own) for own in steps])

    def within(self, centres: Points, radii: Points) -> Iterator[Numbers]:
        """For each disc, the things that come within its radius in km."""
        for centre, vector, radius in zip(centres, unit_vectors(centres), radii, strict=True):
            # A dot product settles every step but those that begin near the rim.
            nearness = self._starts @ vector
            angles = np.clip((radius + np.array([-1, 1.01 * _STEP_KM])) / EARTH_RADIUS_KM, 0, np.pi)
            inner, outer = np.cos(angles) + np.array([1e-12, -1e-12])
            is_hit = np.zeros(len(self.lines), np.bool_)
            is_hit[self._owner[nearness > inner]] = True
            rim = np.flatnonzero(nearness >= outer)
            if len(rim := rim[~is_hit[self._owner[rim]]]):
                steps = shapely.linestrings(_seen_from(centre, self._steps[rim]))
                is_hit[self._owner[rim[shapely.distance(steps, _ORIGIN) <= radius]]] = True
            yield np.flatnonzero(is_hit)

    def inside(self, polygons: Sequence[Sequence[Ring]]) -> Numbers:
        """The things that touch any of the polygons, whose sides are straight in degrees."""
        found = []
        for area in map(area_of, polygons):
            for turn in (-720, -360, 0, 360, 720):
                shifted = translate(area, turn)
                found.append(self._shapes.query(shifted, predicate="intersects"))
        return np.unique(np.concatenate(found))

    @cached_property
    def _starts(self) -> Points:
        return unit_vectors(self._steps[:, 0])

    @cached_property
    def _shapes(self) -> shapely.STRtree:
        return shapely.STRtree([_shape_of(line) for line in self.lines])


def _seen_from(centre: Points, points: Points) -> Points:
    """Points in km east and north of `centre`, in the projection that keeps distances from it."""
    ends = points.reshape(-1, 2).T
    bearing, _, km = SPHERE.inv(*np.broadcast_to(np.c_[centre], ends.shape), *ends)
    angle = np.radians(bearing)
    return np.c_[km * np.sin(angle), km * np.cos(angle)].reshape(points.shape)


def to_degrees(centre: Points, flat: Points) -> Points:
    """The inverse of `_seen_from`, for rows of points."""
    bearing, km = np.degrees(np.arctan2(*flat.T)), np.hypot(*flat.T)
    lon, lat = np.broadcast_to(np.c_[centre], flat.T.shape)
    return np.transpose(SPHERE.fwd(lon, lat, bearing, km)[:2])


def area_of(polygon: Sequence[Ring]) -> shapely.Geometry:
    """An outer ring and its holes as a valid shape in degrees, unbroken at the date line."""
    shell = _unbroken(np.array(polygon[0]))
    holes = [_beside(_unbroken(np.array(hole)), shell) for hole in polygon[1:]]
    return shapely.make_valid(shapely.Polygon(shell, holes))


def _shape_of(line: Points) -> shapely.Geometry | None:
    """A line as Shapely needs it: one of no length is a point."""
    if not len(line):
        return None
    return shapely.LineString(line) if np.ptp(line, axis=0).any() else shapely.Point(line[0])


def _in_steps(course: list[Point]) -> Points:
    points = course[:1]
    for start, end in pairwise(course):
        if between := int(SPHERE.inv(*start, *end)[2] / _STEP_KM):
            points += SPHERE.npts(*start, *end, between)
        points.append(end)
    line = np.array(points * (2 if len(points) == 1 else 1), np.float64).reshape(-1, 2)
    line[:, 0] = np.unwrap(line[:, 0], period=360)
    return line


def _unbroken(ring: Points) -> Points:
    """A ring that jumps at the date line, made whole. A band round the globe is left as drawn."""
    jumps = np.diff(ring[:, 0], prepend=ring[0, 0])
    turns = np.where([crosses_date_line(jump) for jump in jumps], np.sign(jumps), 0).cumsum()
    return ring if turns[-1] else ring - np.c_[360 * turns, np.zeros(len(ring))]


def _beside(hole: Points, shell: Points) -> Points:
    turns = np.round((shell[:, 0].mean() - hole[:, 0].mean()) / 360)
    return hole + np.array([360 * turns, 0])
