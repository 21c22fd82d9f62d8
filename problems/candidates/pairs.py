"""Which pairs of points are neighbours, on a plane or on the globe.

On the globe a point is a unit vector, so neither the date line nor a pole is a special place.
Each function returns pairs of row numbers, in any order and perhaps more than once.
"""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, Delaunay, KDTree, QhullError

Points = NDArray[np.float64]
Pairs = NDArray[np.int64]

_REGIONAL = 0.5
"""The cosine of the widest angle from their centre, 60 degrees, at which points are projected."""
_SHAKE = "QJ"
"""Qhull's option to move the points very slightly, the same way each time."""


def count_within(points: Points, reach: float) -> int:
    """How many pairs lie within `reach` of each other, without listing them."""
    tree = KDTree(points)
    return (int(tree.count_neighbors(tree, reach)) - len(points)) // 2


def within(points: Points, reach: float) -> Pairs:
    """Every pair within `reach` of each other."""
    return KDTree(points).query_pairs(reach, output_type="ndarray")


def nearest(points: Points, count: int) -> Pairs:
    """Each point with the `count` others that are nearest to it."""
    own = np.arange(len(points))[:, None]
    found = KDTree(points).query(points, range(1, min(count + 1, len(points)) + 1))[1]
    # Among points at one spot, a point need not come first in its own list.
    others = np.take_along_axis(found, np.argsort(found == own, axis=1, kind="stable"), 1)[:, :-1]
    return np.c_[np.broadcast_to(own, others.shape).ravel(), others.ravel()]


def delaunay(points: Points) -> Pairs:
    """The edges of the Delaunay triangulation. Points at one spot share their neighbours."""
    spots, first, spot_of = np.unique(points, axis=0, return_index=True, return_inverse=True)
    edges = _edges(spots)
    pairs = [first[edges]]
    for twin in np.flatnonzero(first[spot_of] != np.arange(len(points))):
        around = np.unique(np.r_[spot_of[twin], edges[(edges == spot_of[twin]).any(axis=1)].flat])
        pairs.append(np.c_[np.full(len(around), twin), first[around]])
    return np.concatenate(pairs)


def _edges(spots: Points) -> Pairs:
    if len(spots) <= 3:
        return np.transpose(np.triu_indices(len(spots), 1))
    if spots.shape[1] == 2:
        return _flat_edges(spots)
    # On a sphere the triangles are the faces of the convex hull, less any on the far side.
    hull = _unshaken(ConvexHull, spots)
    centre = spots.mean(axis=0)
    centre /= np.linalg.norm(centre) or 1.0
    if hull is None and (spots @ centre).min() > _REGIONAL:
        # Close points are too flat for a hull. A stereographic projection keeps their circles.
        across = np.linalg.svd(centre[None, :])[2][1:]
        return _flat_edges(spots @ across.T / (1 + spots @ centre)[:, None])
    hull = hull or ConvexHull(spots, qhull_options=_SHAKE)
    return _sides(hull.simplices[hull.equations[:, 3] < 1e-9])


def _flat_edges(spots: Points) -> Pairs:
    flat = (spots - spots.mean(axis=0)) / np.ptp(spots, axis=0).max()
    return _sides((_unshaken(Delaunay, flat) or Delaunay(flat, qhull_options=_SHAKE)).simplices)


def _unshaken(method: Any, spots: Points) -> Any:
    """Qhull's triangles, or None if points in line or very close are missing from them."""
    with suppress(QhullError):
        found = method(spots)
        if len(np.unique(found.simplices)) == len(spots):
            return found
    return None


def _sides(triangles: NDArray[np.int32]) -> Pairs:
    return triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2).astype(np.int64)
