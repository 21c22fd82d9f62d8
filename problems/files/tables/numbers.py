"""Numbers as people and spreadsheets write them, with their units and ranges."""

import math
import re
import unicodedata
from decimal import Context, Decimal
from numbers import Real
from typing import Any, NamedTuple

from problems.files.tables.table import Table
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


class Quantity(NamedTuple):
    """The units and the range of a field."""

    units: Units
    low: float
    high: float
    advice: str
    converts: bool = True
    """False if any unit will do, as long as the whole column has the same."""


_LARGE = 1e100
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
_PLAIN = re.compile(r"-?(?:[0-9]+|(?:0|[0-9]{4,})\.[0-9]+|[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,}))")
_PARTS = re.compile(r"([^\d.,+-]*)([+-]?)([\d.,' ]*\d[.,]?)(e[+-]?\d{1,3})? ?(\D*)")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d\d)*(?:[{group}' ]\d{{3}})+)({end})?")
    for mark, group, end in (("point", ",", r"\.\d*"), ("comma", ".", r",\d*"))
}
_SIGNS = str.maketrans({"\u2212": "-", "\u2019": "'"})
_EXACT = Context(prec=40, traps=[])


class _Written(NamedTuple):
    sign: str
    digits: str
    exponent: str
    unit: str
    marks: tuple[str, ...]
    """The decimal marks under which the digits are a number."""


def numbers(table: Table, field: str) -> list[float | None]:
    """A column in the field's own unit, None where it is blank. Reliability comes as failure."""
    if field not in table.columns:
        return [None] * len(table.places)
    return _ColumnReader(table, field).read()


def is_number(cell: object) -> bool:
    """Whether a cell holds a number and nothing else."""
    if not isinstance(cell, str):
        return isinstance(cell, Real)
    written = _split(cell)
    return written is not None and written.unit in ("", "%")


def is_blank(cell: object) -> bool:
    """Whether a cell says that there is no value."""
    return cell is None or (isinstance(cell, str) and clean_name(cell).casefold() in _BLANK)


def _split(cell: str) -> _Written | None:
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
    return _Written(sign, digits, exponent, unit_key(before + after), marks)


class _ColumnReader:
    def __init__(self, table: Table, field: str) -> None:
        self.table, self.field, self.column = table, field, table.columns[field]
        self.quantity = QUANTITIES[field.removeprefix("source_").removeprefix("target_")]
        self.scale = self._header_scale()
        self.mark: str | None = table.reading.options.decimal
        self.currencies: set[str] = set()

    def read(self) -> list[float | None]:
        is_uptime = self.field in ("reliability", "availability")
        direct = self.scale == 1 and not is_uptime
        exact = [
            float(cell)
            if direct and (type(cell) is float or (type(cell) is str and _PLAIN.fullmatch(cell)))
            else self._exact(row, cell)
            for row, cell in enumerate(self.column.cells)
        ]
        if is_uptime:
            return self._complements(exact)
        self._check_range(exact)
        return [None if value is None else float(value) + 0.0 for value in exact]

    def _header_scale(self) -> float:
        unit, quantity = self.column.unit, self.quantity
        if not unit or not quantity.converts:
            return 1
        if unit not in quantity.units:
            self.table.reading.warn(
                f"The unit of {self.column.header!r} is not known, so its numbers were taken as "
                f"they stand: {quantity.advice}"
            )
        elif quantity.units[unit] != 1:
            self.table.reading.note(
                f"Multiplied {self.column.header!r} by {quantity.units[unit]:g}."
            )
        return quantity.units.get(unit, 1)

    def _exact(self, row: int, cell: Any) -> Decimal | None:
        """Decimal arithmetic makes 99.9% the same number as 0.999, to the last bit."""
        if is_blank(cell):
            return None
        scale = 1 if isinstance(cell, Share) else self.scale
        if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
            value = Decimal(cell) if isinstance(cell, int) else Decimal(repr(float(cell)))
        else:
            written = _split(cell) if isinstance(cell, str) else None
            if written is None or (written.unit and written.unit not in self.quantity.units):
                raise self.table.error(self.field, row, self.quantity.advice)
            value = self._value(row, written)
            if written.unit:
                scale = self._cell_scale(row, written.unit)
        return _EXACT.multiply(value, Decimal(repr(scale)))

    def _cell_scale(self, row: int, unit: str) -> float:
        units = self.quantity.units
        if units is MONEY:
            self.currencies.add({"€": "eur", "$": "usd", "£": "gbp"}.get(unit, unit[:3]))
            if len(self.currencies) > 1:
                raise self.table.error(self.field, row, "give all rows in one currency.")
        return units[unit] / (1 if self.quantity.converts else units.get(self.column.unit, 1))

    def _value(self, row: int, written: _Written) -> Decimal:
        mark = written.marks[0]
        if len(written.marks) == 2 and _EITHER.fullmatch(written.digits):
            mark = self._settle(row, written.digits)
        kept = "." if mark == "point" else ","
        digits = re.sub(rf"[^\d{kept}]", "", written.digits).replace(",", ".")
        return Decimal(written.sign + digits + written.exponent)

    def _settle(self, row: int, digits: str) -> str:
        """Decide whether 1.234 or 1,234 is above a thousand."""
        as_decimal = "point" if "." in digits else "comma"
        if self.quantity.high < 1000:
            return as_decimal
        if self.mark:
            return self.mark
        table = self.table
        own = _marks_shown(table, [self.field])
        seen = set(own) or _marks_shown(table, list(table.columns))
        if len(seen) == 1:
            self.mark = seen.pop()
        elif not seen and table.separator in (",", " ", None) and as_decimal == "point":
            self.mark = "point"
        elif not seen and (
            table.separator == "," or (table.separator, as_decimal) == ("\t", "point")
        ):
            self.mark = "point"
            table.reading.warn(
                f"Read {digits} in {self.column.header!r} as {float(digits.replace(',', '')):g}. "
                "If the decimal mark is a comma, say so (`decimal`, --decimal comma)."
            )
            return self.mark
        else:
            raise table.error(
                self.field,
                row,
                f"that could be {digits.replace(',', '.')} or {re.sub('[.,]', '', digits)}. Name "
                "the decimal mark with `decimal` (--decimal point or --decimal comma).",
            )
        if self.mark != as_decimal:
            (table.reading.note if own else table.reading.warn)(
                f"{digits} in {self.column.header!r} has a thousands separator, since the "
                f"table's decimal mark is a {self.mark} (`decimal`)."
            )
        return self.mark

    def _check_range(self, values: list[Any]) -> None:
        low, high = self.quantity.low, self.quantity.high
        for row, value in enumerate(values):
            if value is not None and (math.isnan(value) or not low <= float(value) <= high):
                raise self.table.error(self.field, row, self.quantity.advice)

    def _complements(self, values: list[Any]) -> list[float | None]:
        given = [float(value) for value in values if value is not None]
        header = self.column.header
        if given and self.scale == 1 and all(50 <= value <= 100 for value in given):
            self.table.reading.warn(f"{header!r} runs from 50 to 100, so it was read as percent.")
            values = [None if value is None else _EXACT.divide(value, 100) for value in values]
        elif given and self.scale == 0.01 and 0.005 <= max(given) <= 0.01:
            raise self.table.reading.error(
                f"{header!r} says percent, but no value is above 1. If they are fractions, take "
                "the % out of the header; if not, give the failure probability in its place."
            )
        self._check_range(values)
        return [None if value is None else float(_EXACT.subtract(1, value)) for value in values]


def _marks_shown(table: Table, fields: list[str]) -> set[str]:
    """The decimal marks of the cells that can be read in only one way."""
    marks = set()
    for field in fields:
        quantity = QUANTITIES.get(field.removeprefix("source_").removeprefix("target_"))
        if quantity is None:
            continue
        for cell in {cell for cell in table.columns[field].cells if isinstance(cell, str)}:
            written = _split(cell) if "." in cell or "," in cell else None
            if written and len(written.marks) == 1:
                marks.add(written.marks[0])
            elif written and quantity.high < 1000:
                marks.add("point" if "." in written.digits else "comma")
    return marks
