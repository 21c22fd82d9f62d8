"""Lengths from coordinates, and telling degrees from the pixels of a drawing."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from metaheur.errors import quoted
from problems.files.records.raw_network import RawNetwork
from problems.geography import Point, great_circle, path_length
from problems.inputs.context import Reading
from problems.inputs.messages import counted, some
from problems.network import UNIT_OPTION, Link, Node


def could_be_degrees(nodes: Iterable[Node]) -> bool:
    """Whether there are positions, all of which lie on the globe."""
    points = [node.position for node in nodes if node.position]
    return bool(points) and all(abs(x) <= 180 and abs(y) <= 90 for x, y in points)


def assume_degrees(raw: RawNetwork, reading: Reading) -> None:
    """For formats whose x and y are degrees in most files, and pixels in some."""
    raw.geographic = could_be_degrees(raw.nodes.values())
    points = [node.position for node in raw.nodes.values() if node.position]
    whole = all(x.is_integer() and y.is_integer() for x, y in points)
    if raw.geographic and whole and len({*points}) > 1 and reading.options.geographic is None:
        reading.warn(
            "The coordinates were read as degrees, though all are whole numbers. If they belong "
            "to a drawing, set `geographic` to false (--no-geographic)."
        )


def check_stated_lengths(raw: RawNetwork, reading: Reading) -> None:
    """Lengths that are great circles between x and y show those to be degrees, or to be misused."""
    if raw.geographic:
        return
    spans = [(link.length, _ends(raw, link)) for link in raw.links[:1000]]
    errors = [abs(great_circle(*ends) - km) / (km + 200) for km, ends in spans if km and ends]
    if not errors or sum(error < 0.01 for error in errors) < 0.8 * len(errors):
        return
    if could_be_degrees(raw.nodes.values()) and reading.options.geographic is not False:
        assume_degrees(raw, reading)
    elif len(errors) > 2:
        raw.links = [replace(link, length=None) for link in raw.links]
        (reading.note if reading.options.km_per_unit else reading.warn)(
            "The stated distances were not used: they treat the pixels of a drawing as degrees, "
            f"so they are not km. {UNIT_OPTION} gives the drawing a scale."
        )


def drop_false_positions(raw: RawNetwork, reading: Reading) -> None:
    """Tools write one spot, usually 0, 0, for the nodes whose coordinates they do not have."""
    spots = Counter(node.position for node in raw.nodes.values() if node.position)
    if len(spots) == 1 and spots.total() > 1 and not any(link.route for link in raw.links):
        (spot,) = spots
        reading.warn(f"Every node stands at {spot[0]:g}, {spot[1]:g}, so there are no coordinates.")
        if not any(link.length for link in raw.links):
            raw.links = [replace(link, length=None) for link in raw.links]
    elif raw.geographic and spots[0, 0] > 1:
        spot = (0, 0)
        names = some([quoted(name) for name, node in raw.nodes.items() if node.position == spot])
        reading.warn(f"These nodes all stand at 0, 0, which was read as no coordinates: {names}.")
    else:
        return
    raw.nodes = {
        name: replace(node, position=None) if node.position == spot else node
        for name, node in raw.nodes.items()
    }


def settle_coordinates(raw: RawNetwork, reading: Reading) -> None:
    """Apply the user's word on what the coordinates are."""
    wanted = reading.options.geographic
    placed = any(node.position for node in raw.nodes.values())
    if wanted and placed and not raw.geographic and not could_be_degrees(raw.nodes.values()):
        raise reading.error(
            "`geographic` is set, but the coordinates go beyond 180 and 90 degrees. For a "
            f"drawing or a map grid, give {UNIT_OPTION} in its place."
        )
    if reading.options.crs and not placed:
        reading.warn("`crs` was not used, because there are no coordinates.")
    raw.geographic = placed and (raw.geographic if wanted is None else wanted)
    unplaced = [quoted(node.name) for node in raw.nodes.values() if not node.position]
    if placed and unplaced:
        reading.note(f"No coordinates for {counted(len(unplaced), 'node')}: {some(unplaced)}.")
    if placed and not raw.geographic:
        reading.note(
            "The coordinates were taken as points of a drawing, not as degrees (`geographic`)."
        )
    elif reading.options.km_per_unit:
        reading.warn("`km_per_unit` was not used, because there are no coordinates of a drawing.")


def measure(raw: RawNetwork, reading: Reading) -> list[tuple[int, str]]:
    """Fill in the lengths that routes and coordinates give. Return how many each gave, and how."""
    scale = reading.options.km_per_unit
    if not raw.geographic and not scale:
        return []
    drawn = straight = 0
    for number, link in enumerate(raw.links):
        if link.length is None and (path := link.route or _ends(raw, link)):
            if raw.geographic:
                length = path_length(path)
            else:
                length = (scale or 0) * sum(math.dist(*step) for step in pairwise(path))
            raw.links[number] = replace(link, length=length)
            drawn, straight = drawn + bool(link.route), straight + (not link.route)
    if raw.geographic:
        how = "great circles between the nodes' coordinates"
    else:
        how = f"straight lines in the drawing, at {scale:g} km a unit"
    return [(drawn, "the drawn lines"), (straight, how)]


def _ends(raw: RawNetwork, link: Link) -> tuple[Point, Point] | None:
    one, other = raw.nodes[link.source].position, raw.nodes[link.target].position
    return (one, other) if one and other else None
