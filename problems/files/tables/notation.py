"""Numbers as people and spreadsheets write them, and the units and range of each field."""

import re
import unicodedata
from numbers import Real
from typing import NamedTuple

from problems.files.tables.vocabulary import (
    DEGREES,
    GIGABITS,
    HOURS,
    KILOMETRES,
    MONEY,
    SHARES,
    Units,
    unit_key,
)
from problems.inputs.names import clean_name


class Share(float):
    """A cell that a spreadsheet shows as a percentage. Its value is a fraction already."""


class Measure(float):
    """A cell whose number format shows a unit."""

    unit: str
    shown: float
    """The share of the value that is shown: a format can turn metres into km."""


class Quantity(NamedTuple):
    """The units and the range of a field."""

    units: Units
    low: float
    high: float
    advice: str
    converts: bool = True
    """False if any unit will do, as long as the whole column has the same."""


_LARGE = 1e100
"""The largest amount accepted, so that sums and products of amounts stay finite."""
_CHANCE = Quantity(SHARES, 0, 1, "give a probability from 0 to 1, or a percentage such as 99.9%.")
_AMOUNT = Quantity(MONEY, 0, _LARGE, "give a number of 0 or more.", converts=False)
_PLANE = Quantity({}, -_LARGE, _LARGE, "give a number.", converts=False)
QUANTITIES = {
    "length": Quantity(KILOMETRES, 0, _LARGE, "give a length in km, 0 or more."),
    "cost": _AMOUNT,
    "weight": _AMOUNT,
    "spare_cost": _AMOUNT,
    "capacity": _AMOUNT._replace(units=GIGABITS),
    "rate": Quantity(GIGABITS, 0, _LARGE, "give a rate in Gbit/s, 0 or more."),
    "cc_km": Quantity(KILOMETRES, 1e-100, _LARGE, "give the km of cable per cut a year, above 0."),
    "mttr_hours": Quantity(HOURS, 0, _LARGE, "give the hours to repair a cut, 0 or more."),
    "failure": _CHANCE,
    "reliability": _CHANCE,
    "availability": _CHANCE,
    "backup_failure": _CHANCE,
    "correlation": Quantity(SHARES, -1, 1, "give a correlation from -1 to 1."),
    "longitude": Quantity(DEGREES, -360, 360, "give a longitude in degrees, from -180 to 180."),
    "latitude": Quantity(DEGREES, -90, 90, "give a latitude in degrees, from -90 to 90."),
    "x": _PLANE,
    "y": _PLANE,
}

_BLANK = {"", "-", "--", "\u2013", "\u2014", "?", "n/a", "na", "n.a.", "none", "null", "tbd"}
_PARTS = re.compile(r"([^\d.,+-]*)([+-]?)([\d.,' ]*\d[.,]?)(e[+-]?\d{1,3})? ?(\D*)")
_WRITTEN = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d\d)*(?:[{group}' ]\d{{3}})+)({end})?")
    for mark, group, end in (("point", ",", r"\.\d*"), ("comma", ".", r",\d*"))
}
_SIGNS = str.maketrans({"\u2212": "-", "\u2019": "'"})


class Written(NamedTuple):
    """The parts of a number in a cell."""

    sign: str
    digits: str
    exponent: str
    unit: str
    marks: tuple[str, ...]
    """The decimal marks under which the digits are a number."""


def is_number(cell: object) -> bool:
    """Whether a cell holds a number and nothing else."""
    if not isinstance(cell, str):
        return isinstance(cell, Real)
    written = split_number(cell)
    return written is not None and written.unit in ("", "%")


def is_quantity(text: str) -> bool:
    """Whether the text is a number, with or without a length's unit or a currency."""
    written = split_number(text)
    return written is not None and (written.unit in ("", "%", *KILOMETRES) or written.unit in MONEY)


def is_blank(cell: object) -> bool:
    """Whether a cell says that there is no value."""
    return cell is None or (isinstance(cell, str) and clean_name(cell).casefold() in _BLANK)


def split_number(cell: str) -> Written | None:
    """The parts of a number with its unit, or None if the text is none."""
    if len(cell) > 400:
        return None
    text = unicodedata.normalize("NFKC", clean_name(cell)).translate(_SIGNS).casefold()
    parts = _PARTS.fullmatch(text.removeprefix("'"))
    if not parts:
        return None
    before, sign, digits, exponent, after = (part or "" for part in parts.groups())
    digits = digits.strip()
    marks = tuple(mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(digits))
    if not marks or (before and unit_key(before) not in (*MONEY, "%")) or after.startswith("-"):
        return None
    if exponent and len(marks) == 2 and not digits.isdigit():
        marks = ("comma",) if "," in digits else ("point",)
    return Written(sign, digits, exponent, unit_key(before + after), marks)
