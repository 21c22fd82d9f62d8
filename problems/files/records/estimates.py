"""Lengths for the links of nodes that have no coordinates, from the nodes around them.

Each such node is put at the mean of its neighbours, as in Tutte's drawing of a graph: one sparse
linear system over unit vectors. A junction then lands between the sites that it joins. A node that
hangs on a single site would land on it, so its links get the median length of that site's others.
"""

from dataclasses import replace
from statistics import median

import numpy as np
from numpy.typing import NDArray

from metaheur.errors import quoted
from problems.files.records.raw_network import RawNetwork
from problems.geography import EARTH_RADIUS_KM, unit_vectors
from problems.inputs.context import Reading
from problems.inputs.messages import counted, some
from problems.network import LENGTH_OPTIONS, name_links

SAME_SPOT_KM = 0.001
"""Below this an estimate is only the rounding of two nodes that landed on one spot."""


def estimate_lengths(raw: RawNetwork, reading: Reading) -> tuple[str, ...]:
    """Fill in the lengths that are still missing, where possible. Return those links' ids."""
    missing = [number for number, link in enumerate(raw.links) if link.length is None]
    if not raw.geographic or not missing:
        return ()
    index = {name: number for number, name in enumerate(raw.nodes)}
    ends = np.array([(index[link.source], index[link.target]) for link in raw.links])
    spots, pieces = _spots(raw, ends)
    chords = np.linalg.norm(spots[ends[:, 0]] - spots[ends[:, 1]], axis=1)
    between = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1))
    known = [link.length for link in raw.links if link.length]
    known = known or [float(km) for km in between if km > SAME_SPOT_KM]
    if not known:
        return ()
    typical = _typical(raw, ends, pieces)
    overall = median(known)
    done = [number for number in missing if not np.isnan(between[number])]
    for number in done:
        km = float(between[number])
        if km <= SAME_SPOT_KM:
            km = typical.get(int(pieces[ends[number]].max()), overall)
        raw.links[number] = replace(raw.links[number], length=round(km, 3))
    links = [raw.links[number] for number in done]
    if links:
        names = dict.fromkeys(end for link in links for end in (link.source, link.target))
        unplaced = [quoted(name) for name in names if not raw.nodes[name].position]
        reading.warn(
            f"Estimated the length of {name_links(links)}. The estimates come from the neighbours "
            f"of the {counted(len(unplaced), 'node')} without coordinates: {some(unplaced)}. For "
            f"better ones, give {LENGTH_OPTIONS}."
        )
    return tuple(link.id for link in links)


def _spots(
    raw: RawNetwork, ends: NDArray[np.int64]
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Each node as a unit vector, and the number of its connected group of unplaced nodes.

    The vector is NaN if no placed node can be reached, and the group of a placed node is -1.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components, laplacian
    from scipy.sparse.linalg import cg

    count = len(raw.nodes)
    placed = np.array([node.position is not None for node in raw.nodes.values()])
    spots = unit_vectors([node.position or (np.nan, np.nan) for node in raw.nodes.values()])
    # Parallel links count once, so that they do not pull a node towards one neighbour.
    pairs = np.unique(np.vstack([ends, ends[:, ::-1]]), axis=0).astype(np.int32)
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count)).tocsr()
    component = connected_components(graph)[1]
    free = np.flatnonzero(~placed & np.isin(component, component[placed]))
    pieces = np.full(count, -1)
    if len(free):
        pieces[free] = connected_components(graph[free][:, free])[1]
        system = laplacian(graph).tocsr()[free][:, free]
        pull = graph[free][:, np.flatnonzero(placed)] @ spots[placed]
        # Conjugate gradients need no memory beyond the graph's, however the nodes are joined.
        means = np.column_stack([cg(system, b, rtol=1e-13, maxiter=5000)[0] for b in pull.T])
        sizes = np.linalg.norm(means, axis=1, keepdims=True)
        spots[free] = means / np.where(sizes > 1e-9, sizes, np.nan)
    return spots, pieces


def _typical(
    raw: RawNetwork, ends: NDArray[np.int64], pieces: NDArray[np.int64]
) -> dict[int, float]:
    """For each group of unplaced nodes, the median known length at a site that it touches."""
    lengths: dict[int, list[float]] = {}
    for link, pair in zip(raw.links, ends.tolist(), strict=True):
        for node in pair if link.length else ():
            lengths.setdefault(node, []).append(link.length or 0)
    at_site = {node: median(kms) for node, kms in lengths.items() if pieces[node] < 0}
    typical: dict[int, float] = {}
    for one, other in np.vstack([ends, ends[:, ::-1]]).tolist():
        if pieces[one] >= 0 and other in at_site:
            typical.setdefault(int(pieces[one]), at_site[other])
    return typical
