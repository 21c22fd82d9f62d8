"""The line that a map draws for each link."""

import math
from collections.abc import Sequence

import numpy as np

from problems.base import Stroke
from problems.network import Link, Network
from runs.geography.projection import Points
from runs.plots.layout import Layout

_MOST_NODES_TO_DODGE = 150
"""On a map with more, links are too short for a bow to show."""
_LANE = 0.02
"""The gap between parallel links as a share of the map, chosen by eye."""


def drawn_lines(
    network: Network, strokes: Sequence[Stroke], layout: Layout
) -> tuple[list[Points], list[Points]]:
    """A line for each link and each stroke: its drawn route, a great circle or a straight line.

    Those that would lie on each other bow apart. A link's first undirected stroke covers it, and
    directed strokes keep to the right.
    """
    index = {node.name: number for number, node in enumerate(network.nodes)}
    links = {link.id: link for link in network.links}
    lanes: dict[object, list[object]] = {}
    places = []

    def claim(drawn: Link | Stroke, link: Link | None, lane: object, *, directed: bool) -> None:
        a, b = index[drawn.source], index[drawn.target]
        route = link.route if link and layout.placed else None
        between = lanes.setdefault((min(a, b), max(a, b), route), [])
        if lane not in between:
            between.insert(0 if directed and a < b else len(between), lane)
        if route and link and link.source != drawn.source:
            route = route[::-1]
        places.append((a, b, route, between, lane))

    for link in network.links:
        claim(link, link, link.id, directed=False)
    bare = set(links)
    for number, stroke in enumerate(strokes):
        covers = stroke.link in bare and not stroke.directed
        bare -= {stroke.link} if covers else set()
        own = stroke.link if covers else number
        claim(stroke, links.get(stroke.link), own, directed=stroke.directed)
    gap = _LANE * np.ptp(layout.points, axis=0).max()
    is_world = layout.projection is not None and layout.projection.world
    may_dodge = len(index) <= _MOST_NODES_TO_DODGE and not is_world
    lines = []
    for a, b, route, between, lane in places:
        line = _course(network, layout, a, b, route)
        side = (between.index(lane) - (len(between) - 1) / 2) * min(1.0, 6 / len(between))
        if len(between) == 1 and not route and may_dodge:
            side = _dodge(layout.points, min(a, b), max(a, b), 0.3 * gap)
        lines.append(_bowed(line, side if a < b else -side, gap))
    return lines[: len(network.links)], lines[len(network.links) :]


def pieces(line: Points) -> list[Points]:
    """The parts of a line that leaves one edge of a map of the world for the other."""
    parts = np.split(line, np.flatnonzero(np.isnan(line[:, 0])))
    return [parts[0], *(part[1:] for part in parts[1:])]


def _course(
    network: Network, layout: Layout, a: int, b: int, route: Sequence[tuple[float, float]] | None
) -> Points:
    ends = layout.points[[a, b]]
    start, end = network.nodes[a].position, network.nodes[b].position
    if not layout.placed or start is None or end is None:
        return ends
    line = np.array([start, *(route or ()), end], dtype=float)
    line = layout.projection.line(line) if layout.projection else line
    line[[0, -1]] = ends  # which may have been moved off a shared spot
    return line


def _dodge(points: Points, a: int, b: int, near: float) -> float:
    """The lane for a link that, drawn straight, would seem to stop at a third node."""
    along, offsets = points[b] - points[a], points - points[a]
    length = max(float(np.hypot(*along)), 1e-300)
    ahead, left = offsets @ along / length, offsets @ (-along[1], along[0]) / length
    passed = left[(ahead > near) & (ahead < length - near) & (np.abs(left) < near)]
    return 0.0 if not len(passed) else -1.0 if passed.sum() > 0 else 1.0


def _bowed(line: Points, side: float, gap: float) -> Points:
    """The line with its middle moved `side` lanes to the left."""
    along = line[-1] - line[0]
    if np.isnan(line).any():
        along = (line[1] - line[0]) * len(line)
    elif len(line) < (count := 21 if side else 3):
        # Between the points that are there, so that a route keeps its corners.
        legs = len(line) - 1
        steps = np.linspace(0, legs, math.ceil((count - 1) / legs) * legs + 1)
        line = np.column_stack([np.interp(steps, range(len(line)), axis) for axis in line.T])
    if not side:
        return line
    walked = np.append(0, np.nan_to_num(np.hypot(*np.diff(line, axis=0).T)).cumsum())
    t = (walked / (walked[-1] or 1.0))[:, None]
    lane = min(0.14, gap / max(float(np.hypot(*along)), 1e-300))
    return line + 4 * t * (1 - t) * side * lane * np.array([-along[1], along[0]])
