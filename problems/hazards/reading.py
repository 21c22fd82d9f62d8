"""Hazards from the tables of a problem file, or from a GeoJSON map."""

import math
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from metaheur.errors import InputError, check_number, check_table, quoted
from problems.files.text.decoding import decode, read_bytes
from problems.files.text.markup import parse_json
from problems.geography import EARTH_RADIUS_KM, Point
from problems.hazards.model import Hazard, Ring, crosses_date_line
from problems.inputs.context import FilePath, Options, Reading
from problems.inputs.names import clean_name
from problems.network import HOURS_A_YEAR

_CHANCES = ("probability", "rate", "return_period_years")
_REPAIR_HOURS = {"repair_hours": 1, "repair_days": 24}
_KEYS = ("name", "longitude", "latitude", "radius_km", *_CHANCES, *_REPAIR_HOURS)
_SPELLINGS = {key.replace("_", ""): key for key in (*_KEYS, "radius_m")} | {
    "returnperiod": "return_period_years",
    "prob": "probability",
    "mttrhours": "repair_hours",
}
"""The properties of a map's features, without regard to case, spaces or punctuation."""


def read_hazards(given: Any, repair_hours: float | None) -> list[Hazard]:
    """The hazards that the key `hazards` lists or names, not yet placed on a network.

    `repair_hours` serves those that have a return period and no repair time of their own.
    """
    if repair_hours is not None:
        repair_hours = check_number("hazard_repair_hours", repair_hours, 0)
    if isinstance(given, str | os.PathLike):
        return list(_from_map(given, repair_hours))
    if not isinstance(given, Sequence):
        raise InputError(
            f"hazards is {quoted(given)}; give a GeoJSON file, or tables each under [[hazards]]."
        )
    hazards = []
    for number, entry in enumerate(given, 1):
        if isinstance(entry, Hazard):
            hazards.append(entry)
            continue
        place = f"hazards, entry {number}"
        entry = check_table(place, entry, _KEYS)
        centre = _point(entry.get("longitude"), entry.get("latitude"), place)
        hazards.append(_hazard(entry, number, place, repair_hours, centre=centre))
    return hazards


def _hazard(
    entry: Mapping[str, Any], number: int, place: str, repair_hours: float | None, **shape: Any
) -> Hazard:
    if "centre" in shape:
        if "radius_km" not in entry:
            raise InputError(f"{place}: give the disc's radius in km, as `radius_km`.")
        farthest = math.pi * EARTH_RADIUS_KM
        shape["radius_km"] = check_number(f"{place}: radius_km", entry["radius_km"], 0, farthest)
    name = clean_name(entry.get("name")) or f"hazard {number}"
    return Hazard(name=name, probability=_probability(entry, place, repair_hours), **shape)


def _probability(entry: Mapping[str, Any], place: str, repair_hours: float | None) -> float:
    stated = [key for key in _CHANCES if key in entry]
    if len(stated) != 1:
        fault = f"has {' and '.join(stated)}" if stated else "has neither"
        raise InputError(
            f"{place}: give either `probability`, or `return_period_years` with `repair_days`; "
            f"it {fault}."
        )
    repairs = [key for key in _REPAIR_HOURS if key in entry]
    if len(repairs) > (stated == ["return_period_years"]):
        raise InputError(f"{place}: `{repairs[-1]}` would not be used beside the rest; remove it.")
    if "probability" in entry:
        return check_number(f"{place}: probability", entry["probability"], 0, 1)
    if "rate" in entry:
        return -math.expm1(-check_number(f"{place}: rate", entry["rate"], 0))
    years = check_number(f"{place}: return_period_years", entry["return_period_years"], 1e-9)
    for key in repairs:
        repair_hours = _REPAIR_HOURS[key] * check_number(f"{place}: {key}", entry[key], 0)
    if repair_hours is None:
        raise InputError(
            f"{place}: a return period needs the time that repairs take. Give it `repair_days`, "
            "or give `hazard_repair_hours` (--hazard-repair-hours N) for all hazards."
        )
    # The chance that at least one strike lies within the last repair time.
    return -math.expm1(-repair_hours / (years * HOURS_A_YEAR))


def _point(longitude: Any, latitude: Any, place: str) -> Point:
    if longitude is None or latitude is None:
        raise InputError(f"{place}: give the centre's `longitude` and `latitude` in degrees.")
    longitude = check_number(f"{place}: longitude", longitude, -360, 360)
    if 90 < abs(check_number(f"{place}: latitude", latitude)) <= 360 and abs(longitude) <= 90:
        raise InputError(f"{place}: the latitude is {latitude:g}; swap it with the longitude.")
    return longitude, check_number(f"{place}: latitude", latitude, -90, 90)


def _from_map(path: FilePath, repair_hours: float | None) -> Iterator[Hazard]:
    reading = Reading(os.fspath(path), Options())
    text = decode(read_bytes(path), reading)
    data = parse_json(text, reading) if text.lstrip().startswith("{") else {}
    features = [data] if data.get("type") == "Feature" else data.get("features")
    if not isinstance(features, list) or not features:
        raise reading.error(
            "there are no GeoJSON features in it. Export the hazards as a GeoJSON layer of "
            "polygons, or of points with a `radius_km`."
        )
    to_degrees = _projection(data.get("crs"), reading)
    for number, feature in enumerate(features):
        place = f"{reading.origin}, features[{number}]"
        try:
            entry = _properties(feature.get("properties") or {}, place)
            shape = _shape(feature["geometry"], to_degrees, place)
        except InputError:
            raise
        except (AttributeError, TypeError, ValueError, LookupError, OverflowError):
            raise InputError(
                f"{place}: this is not a GeoJSON feature with a whole geometry. Export the layer "
                "again, or delete the feature."
            ) from None
        sides = (side for rings in shape.get("polygons", ()) for side in pairwise(rings[0]))
        if any(crosses_date_line(end[0] - start[0]) for start, end in sides):
            reading.warn(
                f"features[{number}] was taken to cross the date line. If it goes the long way "
                "round the globe, add a point in the middle of its long sides."
            )
        yield _hazard(entry, number + 1, place, repair_hours, **shape)
    reading.emit_warnings()


def _properties(given: Mapping[str, Any], place: str) -> dict[str, Any]:
    """The known properties, with numbers that were saved as text read as numbers."""
    entry = {}
    for header, value in given.items():
        key = _SPELLINGS.get(re.sub(r"[\W_]", "", header).casefold())
        if key is None or value is None or value == "":
            continue
        if key in entry:
            raise InputError(f"{place}: two properties give its {key}; remove {quoted(header)}.")
        if key != "name" and isinstance(value, str):
            with suppress(ValueError):
                value = float(value.strip().removesuffix("%")) / (100 if "%" in value else 1)
        entry[key] = value
    if "radius_m" in entry and "radius_km" not in entry:
        entry["radius_km"] = check_number(f"{place}: radius_m", entry["radius_m"], 0) / 1000
    return entry


def _shape(geometry: Mapping[str, Any], to_degrees: Callable[..., Any], place: str) -> Any:
    def ring(positions: Any) -> Ring:
        points = np.array([position[:2] for position in positions], np.float64)
        points = np.transpose(to_degrees(*points.T))
        if not (np.abs(points) <= (360, 90)).all():
            raise InputError(
                f"{place}: its coordinates are not a longitude and then a latitude in degrees. "
                "Swap them, or export the layer again in WGS 84 (EPSG:4326)."
            )
        return tuple(map(tuple, points.tolist()))

    kind, coordinates = geometry["type"], geometry.get("coordinates")
    if kind == "Point" or (kind == "MultiPoint" and len(geometry["coordinates"]) == 1):
        return {"centre": ring([coordinates] if kind == "Point" else coordinates)[0]}
    if kind not in ("Polygon", "MultiPolygon"):
        raise InputError(
            f"{place}: a hazard is a polygon or a point with a radius, and this is a "
            f"{quoted(kind)}. Buffer it into a polygon, or delete it."
        )
    parts: Any = [coordinates] if kind == "Polygon" else coordinates
    polygons = tuple(tuple(map(ring, rings)) for rings in parts)
    if not polygons or any(not rings or min(map(len, rings)) < 3 for rings in polygons):
        raise ValueError("a ring needs three points")
    return {"polygons": polygons}


def _projection(crs: Any, reading: Reading) -> Callable[..., Any]:
    """From the coordinates of a layer that names its own system, as QGIS writes it, to degrees."""
    if crs is None:
        return lambda x, y: (x, y)
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    with suppress(ProjError, TypeError, LookupError):
        # Only an authority's code: other text could make PROJ open files.
        code = re.fullmatch(
            r"(?:urn:ogc:def:crs:)?(\w+):(?:[\d.]*:)?(\w+)", crs["properties"]["name"]
        )
        if code:
            return Transformer.from_crs(code.groups(), "EPSG:4326", always_xy=True).transform
    raise reading.error("its `crs` is unknown. Export the layer again in WGS 84 (EPSG:4326).")
