"""A column as numbers in its field's own unit, with the decimal mark settled and the range held."""

import math
import re
from decimal import Context, Decimal
from numbers import Real
from typing import Any

from metaheur.errors import quoted
from problems.files.tables.durations import duration_hours
from problems.files.tables.notation import (
    QUANTITIES,
    Measure,
    Share,
    Written,
    is_blank,
    is_number,
    split_number,
)
from problems.files.tables.table import Table
from problems.files.tables.vocabulary import (
    FIELD_UNITS,
    MONEY,
    unit_key,
)
from problems.inputs.names import clean_name

_PLAIN = re.compile(r"-?(?:[0-9]+|(?:0|[0-9]{4,})\.[0-9]+|[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,}))")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_EXACT = Context(prec=40, traps=[])


def numbers(table: Table, field: str) -> list[float | None]:
    """A column in the field's own unit, None where it is blank. Reliability comes as failure."""
    if field not in table.columns:
        return [None] * len(table.places)
    return _ColumnReader(table, field).read()


def states_unit(table: Table, field: str) -> bool:
    """Whether the file or the user says what unit a column is in."""
    column = table.columns.get(field)
    if column is None or column.unit or column.units or table.reading.options.length_unit:
        return column is not None
    first = next((cell for cell in column.cells if not is_blank(cell)), None)
    return isinstance(first, Measure) or (isinstance(first, str) and not is_number(first))


class _ColumnReader:
    def __init__(self, table: Table, field: str) -> None:
        self.table, self.field, self.column = table, field, table.columns[field]
        self.quantity = QUANTITIES[field.removeprefix("source_").removeprefix("target_")]
        self.told = table.reading.options.length_unit if field == "length" else None
        self.scale = self._header_scale()
        self.mark: str | None = None
        self.converted: set[str] = set()
        self.currencies: set[str] = set()

    def read(self) -> list[float | None]:
        is_uptime = self.field in ("reliability", "availability")
        direct = self.scale == 1 and not is_uptime and self.column.units is None
        exact = [
            float(cell)
            if direct and (type(cell) is float or (type(cell) is str and _PLAIN.fullmatch(cell)))
            else self._exact(row, cell)
            for row, cell in enumerate(self.column.cells)
        ]
        self._mention_units()
        if is_uptime:
            return self._complements(exact)
        self._check_range(exact)
        return [None if value is None else float(value) + 0.0 for value in exact]

    def _header_scale(self) -> float:
        unit, quantity = self.told or self.column.unit, self.quantity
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
        unit = ""
        if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
            value = Decimal(cell) if isinstance(cell, int) else Decimal(repr(float(cell)))
        else:
            written = split_number(cell) if isinstance(cell, str) else None
            if written is None or (written.unit and written.unit not in self.quantity.units):
                return self._duration(row, cell)
            value, unit = self._value(row, written), written.unit
        if not unit and self.column.units is not None:
            unit = self._row_unit(row)
        if not unit and self._shows_unit(cell) and not self.told:
            value = _EXACT.multiply(value, Decimal(repr(cell.shown)))
            unit = self._agreed(row, cell.unit, "its number format")
        if unit:
            scale = self._cell_scale(row, unit)
        return _EXACT.multiply(value, Decimal(repr(scale)))

    def _duration(self, row: int, cell: Any) -> Decimal:
        hours = duration_hours(cell) if self.field == "mttr_hours" else None
        if hours is None:
            raise self.table.error(self.field, row, self.quantity.advice)
        if self.scale < 1 and isinstance(cell, str) and cell.count(":") == 1:
            raise self.table.error(
                self.field, row, "that could be hours or minutes. Write h:mm:ss."
            )
        return Decimal(repr(hours))

    def _shows_unit(self, cell: Any) -> bool:
        units = FIELD_UNITS.get(self.field, ()) if self.quantity.converts else ()
        return isinstance(cell, Measure) and cell.unit in units

    def _row_unit(self, row: int) -> str:
        cell = (self.column.units or ())[row]
        unit = "" if is_blank(cell) else unit_key(clean_name(cell))
        if unit in self.quantity.units:
            return self._agreed(row, unit, "the column of units")
        if self.quantity.converts and (unit or not (self.column.unit or self.told)):
            cause = f"its unit {quoted(cell)} is not known" if unit else "its unit is left empty"
            usual = {"length": "km, m, mi or ft", "rate": "Gbit/s or Mbit/s"}
            advice = f"Write {usual.get(self.field, 'h, min or d')} beside it."
            raise self.table.error(self.field, row, f"{cause}. {advice}")
        return ""

    def _agreed(self, row: int, unit: str, source: str) -> str:
        units, own = self.quantity.units, self.column.unit
        if units.get(own, units[unit]) != units[unit] and not self.told:
            option = ", or give `length_unit` (--length-unit)" if self.field == "length" else ""
            raise self.table.error(
                self.field, row, f"the header says {own}, and {source} {unit}. Mend one{option}."
            )
        if units[unit] != 1 and not own:
            self.converted.add(source)
        return unit

    def _mention_units(self) -> None:
        header, reading = quoted(self.column.header), self.table.reading
        for source in sorted(self.converted):
            reading.note(f"Converted {header} by the unit in {source}.")
        if "its number format" in self.converted and self.column.units is None:
            cells = self.column.cells
            bare = [n for n, c in enumerate(cells) if is_number(c) and not self._shows_unit(c)]
            if bare:
                raise self.table.error(
                    self.field, bare[0], "other rows show a unit, and this none. Format them alike."
                )

    def _cell_scale(self, row: int, unit: str) -> float:
        units = self.quantity.units
        if units is MONEY:
            self.currencies.add({"€": "eur", "$": "usd", "£": "gbp"}.get(unit, unit[:3]))
            if len(self.currencies) > 1:
                raise self.table.error(self.field, row, "give all rows in one currency.")
        return units[unit] / (1 if self.quantity.converts else units.get(self.column.unit, 1))

    def _value(self, row: int, written: Written) -> Decimal:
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
        table = self.table
        # `decimal` is for tables. In JSON or XML a point is a decimal point, in quotes or not.
        told = table.reading.options.decimal
        if told and (table.separator is not None or as_decimal == "comma"):
            return told
        if told or self.mark:
            return as_decimal if told else str(self.mark)
        own = _marks_shown(table, [self.field])
        is_graph = table.separator is None and as_decimal == "point"
        seen = own if own or is_graph else _marks_shown(table, list(table.columns))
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
            written = split_number(cell) if "." in cell or "," in cell else None
            if written and len(written.marks) == 1:
                marks.add(written.marks[0])
            elif written and quantity.high < 1000:
                marks.add("point" if "." in written.digits else "comma")
    return marks
