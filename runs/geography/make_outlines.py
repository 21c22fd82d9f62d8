"""Make outlines.json from two TopoJSON files, as README.md beside it describes."""

import json
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import shapely

UNITS_A_DEGREE = 100
"""Positions are whole hundredths of a degree, about a kilometre: finer than the source is true."""
_TOLERANCE = 0.012
"""In degrees, how far a simplified line may stray: about the rounding of a position."""
_LEAST_LAKE = 0.15
"""In square degrees. Smaller lakes are specks on the map of a backbone."""


def outlines(countries: dict[str, Any], lakes: dict[str, Any]) -> dict[str, list[list[int]]]:
    """Coasts and shores as closed rings, and borders as lines."""
    arcs, lake_arcs = _arcs(countries), _arcs(lakes)
    uses = Counter(
        arc if arc >= 0 else ~arc
        for polygon in _polygons(countries, "countries")
        for ring in polygon
        for arc in ring
    )
    land = _polygons(countries, "land")
    shores = [_ring(lake_arcs, polygon[0]) for polygon in _polygons(lakes, "lakes")]
    layers = {
        "land": [_ring(arcs, polygon[0]) for polygon in land],
        "lakes": [_ring(arcs, hole) for polygon in land for hole in polygon[1:]]
        + [ring for ring in shores if len(ring) > 3 and shapely.Polygon(ring).area > _LEAST_LAKE],
        "borders": [arcs[arc] for arc, count in uses.items() if count > 1],
    }
    return {
        name: [packed for line in lines if len(packed := _packed(line)) >= least]
        for (name, lines), least in zip(layers.items(), (8, 8, 4), strict=True)
    }


def _arcs(topology: dict[str, Any]) -> list[Any]:
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    return [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]


def _polygons(topology: dict[str, Any], layer: str) -> list[Any]:
    return [
        polygon
        for shape in topology["objects"][layer]["geometries"]
        if "arcs" in shape
        for polygon in (shape["arcs"] if shape["type"] == "MultiPolygon" else [shape["arcs"]])
    ]


def _ring(arcs: list[Any], numbers: list[int]) -> Any:
    return np.concatenate([arcs[n] if n >= 0 else arcs[~n][::-1] for n in numbers])


def _packed(line: Any) -> list[int]:
    """The first position and then each step, with no jump at the date line."""
    line = np.column_stack([np.unwrap(line[:, 0], period=360), line[:, 1]])
    simple = shapely.get_coordinates(shapely.LineString(line).simplify(_TOLERANCE))
    steps = np.diff(np.round(simple * UNITS_A_DEGREE).astype(int), axis=0, prepend=0)
    return [*steps[0].tolist(), *steps[1:][steps[1:].any(axis=1)].ravel().tolist()]


if __name__ == "__main__":
    made = outlines(*(json.loads(Path(name).read_bytes()) for name in sys.argv[1:]))
    Path(__file__).with_name("outlines.json").write_text(json.dumps(made, separators=(",", ":")))
