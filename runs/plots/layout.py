"""Where a map puts each node."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from problems.network import Network
from runs.geography.projection import Points, Projection, projection_for

_PIVOTS = 50
"""The nodes from which distances place the rest: a usual number for pivot scaling, not tuned."""
_MOST_NODES_TO_REFINE = 1200
"""Refining holds several matrices of all pairs, and above this takes seconds."""


class Layout(NamedTuple):
    """A point for each node, to one scale on both axes."""

    points: Points
    placed: bool
    """Whether the points come from the network's own positions."""
    projection: Projection | None
    """How the globe was flattened, if they are longitudes and latitudes."""


def lay_out(network: Network, *, apart: float = 0.015) -> Layout:
    """Place the nodes, and keep those on one spot `apart` by that share of the map.

    Nodes stand at their own positions where most have one. Otherwise they stand as far apart as
    the network's shortest paths say, which recovers a geography from the link lengths.
    """
    known = np.array([node.position is not None for node in network.nodes])
    points = np.array([node.position or (0.0, 0.0) for node in network.nodes], dtype=float)
    if 2 * known.sum() <= len(known) or not np.ptp(points[known], axis=0).any():
        return Layout(_parted(_computed(network), 0.015), False, None)
    projection = None
    if network.geographic:
        spanned = network.ends[known[network.ends].all(axis=1)]
        projection = projection_for(points[known], points[spanned, 0])
        points[known] = projection.points(points[known])
    return Layout(_parted(_among_neighbours(points, known, network.ends), apart), True, projection)


def node_points(network: Network) -> Points:
    """The points of `lay_out`."""
    return lay_out(network).points


def _among_neighbours(points: Points, known: NDArray[np.bool_], ends: NDArray[np.int32]) -> Points:
    """Put each node that has no position at the mean of its neighbours."""
    points[~known] = points[known].mean(axis=0)
    tails, heads = np.concatenate([ends, ends[:, ::-1]]).T
    degree = np.bincount(tails, minlength=len(points))
    free = ~known & (degree > 0)
    for _ in range(50 if free.any() else 0):
        for axis in range(2):
            total = np.bincount(tails, points[heads, axis], len(points))
            points[free, axis] = total[free] / degree[free]
    return points


def _parted(points: Points, apart: float) -> Points:
    """Spread nodes that share a spot round a small circle."""
    step = apart * (np.ptp(points, axis=0).max() or 1.0) * min(1.0, 10 / np.sqrt(len(points)))
    spots: dict[tuple[int, ...], list[int]] = {}
    for index, spot in enumerate(np.round(2 * points / step).astype(int).tolist()):
        spots.setdefault(tuple(spot), []).append(index)
    for crowd in spots.values():
        if len(crowd) > 1:
            angles = np.linspace(0, 2 * np.pi, len(crowd), endpoint=False)
            points[crowd] += step * np.column_stack([np.cos(angles), np.sin(angles)])
    return points


def _computed(network: Network) -> Points:
    from scipy.sparse.csgraph import dijkstra

    count, graph = len(network.nodes), _length_matrix(network)
    refine = count <= _MOST_NODES_TO_REFINE
    pivots = np.unique(np.linspace(0, count - 1, _PIVOTS).astype(int))
    distances = dijkstra(graph, directed=False, indices=None if refine else pivots)
    # Separate components lie a little further apart than anything within one.
    distances[np.isinf(distances)] = 1.1 * distances[np.isfinite(distances)].max()
    points = _scaled(distances[pivots] if refine else distances)
    if refine:
        points = _relaxed(points, distances)
    points -= points.mean(axis=0)
    return points @ np.linalg.svd(points, full_matrices=False)[2].T  # the long side lies flat


def _length_matrix(network: Network) -> object:
    from scipy.sparse import csr_matrix

    lengths = np.array([link.length or 0.0 for link in network.links])
    typical = np.median(lengths[lengths > 0]) if lengths.any() else 1.0
    # Neither a very short link nor a very long one may squeeze nodes together.
    lengths = np.clip(np.where(lengths > 0, lengths / typical, 1.0), 0.45, 6.0)
    pairs, first = np.unique(np.sort(network.ends), axis=0, return_index=True)
    return csr_matrix((lengths[first], pairs.T), shape=(len(network.nodes),) * 2)


def _scaled(from_pivots: Points) -> Points:
    """Classical multidimensional scaling from the distances to a few nodes."""
    squares = from_pivots.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    vectors, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    points = vectors[:, :2] * np.sqrt(sizes[:2])
    points *= from_pivots.max() / (np.ptp(points, axis=0).max() or 1.0)
    # Twins, such as two leaves of one node, would otherwise never part.
    return points + np.random.default_rng(0).normal(0, 0.02, points.shape)


def _relaxed(points: Points, distances: Points) -> Points:
    """Stress majorisation, which weighs near pairs most."""
    with np.errstate(divide="ignore"):
        inverse = np.where(distances > 0, 1 / distances, 0.0)
    weights = inverse**2
    total = weights.sum(axis=1)[:, None]
    for _ in range(int(np.clip(3e7 / distances.size, 30, 300))):
        norms = (points**2).sum(axis=1)
        apart = np.sqrt(np.maximum(norms[:, None] + norms - 2 * points @ points.T, 1e-12))
        push = inverse / apart
        wanted = (weights @ points + push.sum(axis=1)[:, None] * points - push @ points) / total
        points = 0.1 * points + 0.9 * wanted  # a full step can swing back and forth for ever
    return points
