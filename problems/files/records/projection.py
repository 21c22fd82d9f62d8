"""Coordinates on a map grid, such as UTM or Web Mercator, as longitudes and latitudes."""

import math
import re
from collections.abc import Sequence

from metaheur.errors import quoted
from problems.geography import Point
from problems.inputs.context import Reading

CRS_OPTION = "`crs` (--crs EPSG:32633)"
_WGS84 = re.compile(r"(?i)(.*[:/])?(crs:?84|4326|4979|wgs ?84)")
_DECIMALS = 9
"""Of a degree: a tenth of a millimetre. Rounding keeps the names made from positions short."""


def on_globe(points: Sequence[Point]) -> bool:
    """Whether all the points could be longitudes and latitudes."""
    return all(abs(x) <= 360 and abs(y) <= 90 for x, y in points)


def to_degrees(
    points: Sequence[Point], reading: Reading, declared: str | None = None
) -> Sequence[Point]:
    """The points in WGS 84, from the system that the file declares, or else the key `crs`.

    With neither, they are returned as they are.
    """
    told = reading.options.crs
    # Programs write WGS 84 by default, even above coordinates that cannot be degrees.
    if declared and told and _WGS84.fullmatch(declared) and not on_globe(points):
        declared = None
    name = declared or told
    if not name or not points or _WGS84.fullmatch(name.strip()):
        return points
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        system = CRS.from_user_input(name)
        if not (system.is_projected or system.is_geographic):
            raise ProjError("not a system of the earth's surface")
        move = Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform
    except (ProjError, ValueError):
        raise reading.error(
            f"the coordinate system {quoted(name)} is not known, or is not tied to the globe. "
            "Write it like EPSG:32633, or export the layer again in WGS 84 (EPSG:4326)."
        ) from None
    if system.is_projected and on_globe(points):
        reading.warn(
            f"The coordinates were taken as degrees: they are too small for {quoted(system.name)}."
        )
        return points
    moved = list(zip(*move([x for x, _ in points], [y for _, y in points]), strict=True))
    for point, (longitude, latitude) in zip(points, moved, strict=True):
        if not math.isfinite(longitude) or not abs(latitude) <= 90:
            raise reading.error(
                f"the point {point[0]:g}, {point[1]:g} lies outside {quoted(system.name)}. Check "
                "the coordinate system."
            )
    unused = " The file names it, so `crs` was not used." if declared and told else ""
    note = f"Converted the coordinates from {quoted(system.name)} to degrees.{unused}"
    if reading.prefix + note not in reading.notes:
        reading.note(note)
    return [(round(x, _DECIMALS), round(y, _DECIMALS)) for x, y in moved]
