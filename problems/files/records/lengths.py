"""Stated lengths held against the map, which shows when they are in the wrong unit."""

import math
from dataclasses import replace
from itertools import pairwise
from statistics import median

from problems.files.records.geometry import could_be_degrees
from problems.files.records.raw_network import RawNetwork
from problems.files.tables.vocabulary import KILOMETRES
from problems.geography import great_circle, path_length
from problems.inputs.context import Reading
from problems.network import name_links

_OPTION = "`length_unit` (--length-unit km, m, mi or ft)"

AGREEING = 0.8
"""The share of the links that must fit a unit. Not measured: it leaves room for a few slips."""
FITS = {
    ("metres", True): (0.8, 2.0),
    ("metres", False): (0.8, 3.0),
    ("feet", True): (0.9, 1.3),
}
"""The range of stated over mapped length that fits a unit, along a drawn line or a great circle.

Cable is longer than its line by its slack, and longer than the great circle by its detours. Against
a great circle, feet cannot be told from metres with a long detour. The ranges are not measured.
"""
TOO_SHORT = 0.7
"""No cable is this much shorter than its line, but miles taken for km are (0.62)."""
TOO_LONG = {True: 1.5, False: 10.0}
"""How many times the drawn line, or the great circle, is too long to believe. Not measured."""
LEEWAY_KM = {True: 0.05, False: 5.0}
"""A difference that never counts: a node's coordinates are often those of its town."""
CREDIBLE = (0.05, 100.0)
"""A figure outside this range, over its drawn line, is in degrees or some other unit."""


def recognise_metres_between_degrees(raw: RawNetwork, reading: Reading) -> None:
    """Lengths that are the metres between x and y, as OSMnx writes, show those to be degrees."""
    open_question = reading.options.geographic is None and not reading.options.km_per_unit
    if open_question and not raw.geographic and could_be_degrees(raw.nodes.values()):
        spans = _spans(raw)
        if len(spans) > 2 and not raw.unit_stated and _unit(raw, spans) == "metres":
            raw.geographic = True
            reading.note("The x and y were read as degrees, since the lengths fit that.")


def check_lengths(raw: RawNetwork, reading: Reading) -> None:
    """Convert lengths that are plainly metres or feet, and warn of others that defy the map."""
    if not raw.geographic or raw.exported or (raw.sketched and not reading.options.geographic):
        return
    spans = _spans(raw)
    if not spans:
        return
    origin = raw.origins.get("length", "the file")
    if not reading.options.length_unit and _are_stretched(raw, spans):
        reading.warn(
            f"The lengths in {origin} were not used: they were measured on a Web Mercator map, "
            f"which stretches them. {_OPTION} uses them all the same."
        )
        raw.links = [replace(link, length=None) for link in raw.links]
        return
    if not raw.unit_stated:
        if unit := _unit(raw, spans):
            reading.warn(
                f"The lengths in {origin} have no unit. They were read as {unit}, since that "
                f"fits the coordinates; {_OPTION} overrules this."
            )
            per_km = 1 / KILOMETRES[unit]
            raw.links = [replace(x, length=x.length and x.length / per_km) for x in raw.links]
            raw.origins["length"] = f"{origin}, as {unit}"
        elif _are_no_lengths(raw, spans):
            reading.warn(
                f"The lengths in {origin} were not used: they are far from those of the drawn "
                f"lines in km, metres and feet alike. {_OPTION} uses them all the same."
            )
            raw.links = [replace(link, length=None) for link in raw.links]
            return
    odd = [(n, km) for n, km, drawn in spans if _defies(raw.links[n].length or 0, km, drawn)]
    if odd:
        first, km = raw.links[odd[0][0]], odd[0][1]
        reading.warn(
            f"The length disagrees with the coordinates for "
            f"{name_links([raw.links[n] for n, _ in odd])}: {first.id} is {first.length:,.5g} km "
            f"by {origin}, and {km:,.5g} km on the map. The stated lengths count. If they are not "
            f'km, give {_OPTION}; --columns "length=" takes them from the map.'
        )


def _spans(raw: RawNetwork) -> list[tuple[int, float, bool]]:
    """Each link with a stated length: its number, its km on the map, and whether it is drawn."""
    spans = []
    for number, link in enumerate(raw.links):
        one, other = raw.nodes[link.source].position, raw.nodes[link.target].position
        if link.length and one and other:
            km = path_length(link.route) if link.route else great_circle(one, other)
            if km > 0:
                spans.append((number, km, bool(link.route)))
    return spans


def _unit(raw: RawNetwork, spans: list[tuple[int, float, bool]]) -> str | None:
    for unit in ("metres", "feet"):
        fitting = 0
        for number, km, drawn in spans:
            low, high = FITS.get((unit, drawn or raw.drawn), (0, 0))
            fitting += low <= (raw.links[number].length or 0) * KILOMETRES[unit] / km < high
        if fitting >= AGREEING * len(spans):
            return unit
    return None


def _are_stretched(raw: RawNetwork, spans: list[tuple[int, float, bool]]) -> bool:
    """Whether every length, in km or metres, is its line's on a Mercator map, and well too long."""
    for number, km, _ in spans:
        link = raw.links[number]
        ends = (raw.nodes[name].position or (0, 0) for name in (link.source, link.target))
        flat = sum(
            great_circle(one, other) / math.cos(math.radians(one[1] + other[1]) / 2)
            for one, other in pairwise(link.route or ends)
        )
        fits = any(math.isclose(link.length or 0, n * flat, rel_tol=0.005) for n in (1, 1000))
        if not fits or flat < 1.1 * km:
            return False
    return raw.drawn and len(spans) > 2


def _are_no_lengths(raw: RawNetwork, spans: list[tuple[int, float, bool]]) -> bool:
    ratio = median((raw.links[number].length or 0) / km for number, km, _ in spans)
    is_drawn = raw.drawn or all(drawn for _, _, drawn in spans)
    return is_drawn and len(spans) > 2 and not CREDIBLE[0] < ratio < CREDIBLE[1]


def _defies(stated: float, km: float, drawn: bool) -> bool:
    return abs(stated - km) > LEEWAY_KM[drawn] and not TOO_SHORT <= stated / km <= TOO_LONG[drawn]
