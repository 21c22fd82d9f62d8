"""The lines that a file draws for its links, and what they say of the nodes' positions."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from problems.files.records.projection import CRS_OPTION, on_globe
from problems.files.records.raw_network import RawNetwork
from problems.geography import Point, great_circle, path_length
from problems.inputs.context import Reading
from problems.network import name_links

Distance = Callable[[Point, Point], float]
Line = tuple[str, str, Sequence[Point]]
"""The names of its two ends, and its points."""

ASTRAY = 0.25
"""The share of its length by which a line may miss its nodes without a warning. Not measured."""
LEEWAY_KM = 0.1
"""A miss that never counts, since a site may be that large. Not measured."""


def settle_routes(raw: RawNetwork, reading: Reading) -> None:
    """Place nodes at the ends of their lines, and turn each line to run from source to target."""
    lines = [(link.source, link.target, link.route) for link in raw.links if link.route]
    if not lines:
        return
    placed = {name: node.position for name, node in raw.nodes.items() if node.position}
    in_degrees = all(on_globe(route) for _, _, route in lines)
    if not placed:
        raw.geographic = in_degrees
    elif raw.geographic and not in_degrees:
        reading.warn(f"The lines are not in degrees, and were not used. Give their {CRS_OPTION}.")
        raw.links = [replace(link, route=None) for link in raw.links]
        return
    apart = great_circle if raw.geographic else math.dist
    for name, point in place_ends(lines, placed, apart).items():
        raw.nodes[name] = replace(raw.nodes[name], position=point)
        placed[name] = point
    astray = []
    for number, link in enumerate(raw.links):
        if not (route := link.route):
            continue
        start, stop = placed[link.source], placed[link.target]
        forwards = apart(start, route[0]) + apart(stop, route[-1])
        backwards = apart(start, route[-1]) + apart(stop, route[0])
        if backwards < forwards:
            route = route[::-1]
        miss = min(forwards, backwards) - LEEWAY_KM
        if raw.geographic and miss > 0 and miss > ASTRAY * path_length(route):
            astray.append(link)
        # A straight line says nothing that the nodes' positions do not.
        raw.links[number] = replace(link, route=route if len(route) > 2 else None)
    if astray and not raw.exported:
        reading.warn(
            f"The line ends far from the nodes that it names, for {name_links(astray)}. Check the "
            'names, or join the lines where they end with `columns` (--columns "source=").'
        )


def place_ends(
    lines: Sequence[Line], placed: Mapping[str, Point], apart: Distance
) -> dict[str, Point]:
    """A position for each named end that has none. A line may be drawn from target to source."""
    meeting: dict[str, list[tuple[Point, Point, str]]] = {}
    for source, target, path in lines:
        for name, other, tips in ((source, target, (0, -1)), (target, source, (-1, 0))):
            if name and name not in placed:
                meeting.setdefault(name, []).append((path[tips[0]], path[tips[1]], other))
    found: dict[str, Point] = {}
    # The nodes on several lines come first: they stand where their lines meet.
    for name in sorted(meeting, key=lambda name: -len({other for _, _, other in meeting[name]})):
        (own, far, neighbour), *rest = meeting[name]
        others = [line[:2] for line in rest if line[2] != neighbour]
        if others:
            misses = [sum(min(apart(tip, t) for t in ts) for ts in others) for tip in (own, far)]
            found[name] = far if misses[1] < misses[0] / 2 else own
        else:
            there = placed.get(neighbour) or found.get(neighbour)
            found[name] = far if there and apart(there, own) < apart(there, far) else own
    return found
