"""Points and lines, from GeoJSON's objects and from well-known text."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from problems.files.tables.notation import is_blank
from problems.files.tables.table import Table
from problems.geography import Point, great_circle

_MOST_SORTED = 300
"""The parts of a line beyond which they are joined in the file's order. It bounds the work."""


@dataclass
class Shape:
    """The points and lines of one geometry, and how many areas it has besides."""

    points: list[Point] = field(default_factory=list)
    lines: list[list[Point]] = field(default_factory=list)
    areas: int = 0

    def add(self, geometry: Mapping[str, Any]) -> None:
        """Take in a GeoJSON geometry. Raises `ValueError` if it is none."""
        try:
            kind, parts = geometry.get("type"), geometry.get("coordinates")
            if kind == "GeometryCollection":
                for member in geometry["geometries"]:
                    self.add(member)
            elif kind in ("Point", "MultiPoint") and parts:
                self.points += map(as_point, [parts] if kind == "Point" else parts)
            elif kind in ("LineString", "MultiLineString") and parts:
                lines = [parts] if kind == "LineString" else parts
                self.lines += [[as_point(point) for point in line] for line in lines if line]
            elif parts:
                self.areas += 1
        except (AttributeError, TypeError, LookupError, OverflowError) as fault:
            raise ValueError("not a geometry") from fault


def as_point(position: Any) -> Point:
    """The first two coordinates. Raises `ValueError` unless both are finite numbers."""
    if isinstance(position, str):
        raise ValueError("not a position")
    x, y = float(position[0]), float(position[1])
    if not abs(x) + abs(y) < 1e100:
        raise ValueError("not finite")
    return x, y


def column_shapes(table: Table) -> list[Shape]:
    """The geometry of each row, from well-known text or from Shapely's objects."""
    import shapely

    shapes = [Shape() for _ in table.places]
    for row, text in enumerate(table.names("geometry")):
        if is_blank(text) or text == "nan":
            continue
        try:
            if text.upper().count("COLLECTION") > 10:
                raise ValueError("nested too deeply")
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)  # About NaN, refused below.
                geometry = shapely.from_wkt(re.sub(r"(?i)^SRID=\d+;", "", text.strip("'")))
            shapes[row].add(geometry.__geo_interface__)
        except (shapely.errors.ShapelyError, NotImplementedError, ValueError):
            advice = "write it as POINT (x y) or LINESTRING (x y, x y)."
            raise table.error("geometry", row, advice) from None
    return shapes


def join_parts(parts: Sequence[list[Point]]) -> tuple[list[Point], list[tuple[Point, Point]]]:
    """One line through all the parts, whatever their order and direction, and its gaps."""
    if len(parts) < 2:
        return [point for part in parts for point in part], []
    chain, rest = [parts[0]], list(parts[1:])
    while rest:
        tips = (chain[-1][-1], chain[0][0])
        _, at_head, number, flipped = min(
            (_apart(tip, part[-flipped]), at_head, number, flipped)
            for number, part in enumerate(rest[: 1 if len(parts) > _MOST_SORTED else None])
            for at_head, tip in enumerate(tips)
            for flipped in (0, 1)
        )
        part = rest.pop(number)
        chain.insert(0 if at_head else len(chain), part[::-1] if flipped != at_head else part)
    line, gaps = list(chain[0]), []
    for part in chain[1:]:
        if part[0] != line[-1]:
            gaps.append((line[-1], part[0]))
        line += part[part[0] == line[-1] :]
    return line, gaps


def _apart(one: Point, other: Point) -> float:
    in_degrees = max(abs(one[1]), abs(other[1])) <= 90
    return great_circle(one, other) if in_degrees else math.dist(one, other)
