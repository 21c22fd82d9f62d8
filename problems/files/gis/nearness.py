"""Which points lie near other points, and near lines, anywhere on the globe.

Shapely's tree finds the candidates in degrees, with room to spare. Each is then measured in metres.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from problems.geography import EARTH_RADIUS_KM, Point
from problems.inputs.limits import check_limit

Floats = NDArray[np.float64]

METRES_A_DEGREE = EARTH_RADIUS_KM * 1000 * np.pi / 180
ROUNDING = 0.001
"""Metres within which two positions are the same, whatever the tolerance."""
_BATCH = 500
"""Segments asked of the tree at once. It bounds the memory before the limit is checked."""


class Passing(NamedTuple):
    """A point that a line passes."""

    metres: float
    """How far it lies from the line."""
    line: int
    at: float
    """Where: 2.5 is halfway between the line's third and fourth positions."""
    point: int


def near_points(
    points: Sequence[Point], others: Sequence[Point], metres: float, origin: str
) -> list[tuple[float, int, int]]:
    """Each point and other point within `metres`, as (distance, number, number), nearest first."""
    passings = near_lines([(point, point) for point in points], others, metres, origin)
    return [(passing.metres, passing.line, passing.point) for passing in passings]


def near_lines(
    lines: Sequence[Sequence[Point]], points: Sequence[Point], metres: float, origin: str
) -> list[Passing]:
    """Each point within `metres` of each segment of the lines, nearest first."""
    sizes = np.array([len(line) for line in lines], dtype=np.int64)
    if not points or not (sizes > 1).any():
        return []
    corners = np.array([corner for line in lines for corner in line], dtype=np.float64)
    owners = np.repeat(np.arange(len(lines)), sizes)
    firsts = np.flatnonzero(owners[:-1] == owners[1:])
    starts, stops = corners[firsts], corners[firsts + 1]
    # A segment takes the short way round, so it may run on past the date line.
    stops[:, 0] -= 360 * np.round((stops[:, 0] - starts[:, 0]) / 360)
    spots = np.array(points, dtype=np.float64)
    spots = np.vstack([spots + np.array([turn, 0]) for turn in (0, -360, 360)])
    offsets = firsts - (np.cumsum(sizes) - sizes)[owners[firsts]]
    found: list[Passing] = []
    for segment, spot in _candidates(starts, stops, spots, metres):
        gaps, shares = _gaps(starts[segment], stops[segment], spots[spot])
        near = gaps <= metres + ROUNDING
        segment, spot = segment[near], spot[near] % len(points)
        columns = gaps[near], owners[firsts[segment]], offsets[segment] + shares[near], spot
        found += map(Passing, *(column.tolist() for column in columns))
        check_limit("near pairs of lines and points", len(found), origin)
    return sorted(found)


def _candidates(
    starts: Floats, stops: Floats, spots: Floats, metres: float
) -> Iterator[NDArray[np.int64]]:
    import shapely

    tree = shapely.STRtree(shapely.points(spots))
    span = np.hypot(*(stops - starts).T)
    latitude = np.maximum(abs(starts[:, 1]), abs(stops[:, 1])) + metres / METRES_A_DEGREE
    squeeze = np.maximum(np.cos(np.radians(np.minimum(latitude, 90))), 1e-6)
    # A great circle bows away from the straight line in degrees by less than the second term.
    reach = ((metres + ROUNDING) / METRES_A_DEGREE + np.radians(span) * span / 4) / squeeze
    for first in range(0, len(starts), _BATCH):
        batch = slice(first, first + _BATCH)
        segments = shapely.linestrings(np.stack([starts[batch], stops[batch]], axis=1))
        segments[span[batch] == 0] = shapely.points(starts[batch][span[batch] == 0])
        pairs = tree.query(segments, "dwithin", np.minimum(reach[batch], 180))
        yield pairs + np.array([[first], [0]])


def _gaps(starts: Floats, stops: Floats, spots: Floats) -> tuple[Floats, Floats]:
    """The metres from each spot to its segment, and the share of the segment before the spot.

    A long segment is a different curve on a globe, on a web map and on a plain grid of degrees.
    The author saw one of them, so the nearest counts.
    """
    gaps, shares = np.full(len(spots), np.inf), np.zeros(len(spots))
    for one, other in zip(_views(starts, spots), _views(stops, spots), strict=True):
        step = other - one
        share = np.clip(-(one * step).sum(0) / np.maximum((step * step).sum(0), 1e-300), 0, 1)
        gap = np.hypot(*(one + share * step)) * EARTH_RADIUS_KM * 1000
        nearer = gap < gaps
        gaps[nearer], shares[nearer] = gap[nearer], share[nearer]
    return gaps, shares


def _views(points: Floats, centres: Floats) -> Iterator[Floats]:
    """The points in three projections, each true to scale at its centre, in radians."""
    (lon, lat), (lon0, lat0) = np.radians(points).T, np.radians(centres).T
    east, squeeze = lon - lon0, np.cos(lat0)
    yield np.array([east * squeeze, lat - lat0])
    yield np.array([east, np.arcsinh(np.tan(lat)) - np.arcsinh(np.tan(lat0))]) * np.where(
        abs(lat0) < 1.5, squeeze, np.nan
    )
    # The gnomonic projection, in which great circles are straight, shows half the globe.
    depth = np.sin(lat0) * np.sin(lat) + squeeze * np.cos(lat) * np.cos(east)
    north = squeeze * np.sin(lat) - np.sin(lat0) * np.cos(lat) * np.cos(east)
    yield np.array([np.cos(lat) * np.sin(east), north]) / np.where(depth > 0.01, depth, np.nan)
