"""Columns that were matched to fields, whether they came from a table or a graph's attributes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from metaheur.errors import InputError, quoted
from problems.files.tables.columns import ENDS, Match, match_columns
from problems.files.tables.ends import Cells
from problems.files.tables.vocabulary import LINKS, Schema
from problems.inputs.context import Reading
from problems.inputs.names import clean_name


@dataclass
class Column:
    """The cells of one field: text, or values whose type the file declares."""

    header: str
    unit: str
    cells: Sequence[Any]
    units: Sequence[Any] | None = None
    """Each row's own unit, from a column beside this one."""


@dataclass
class Table:
    """Columns by field, and the place of each row."""

    columns: dict[str, Column]
    places: Sequence[str]
    reading: Reading
    separator: str | None = None
    """That of a text table, a hint at its decimal mark. Empty for a sheet, None for a graph."""

    def names(self, field: str) -> list[str]:
        """A column as text; empty where there is none."""
        if field not in self.columns:
            return [""] * len(self.places)
        return [clean_name(cell) for cell in self.columns[field].cells]

    def error(self, field: str, row: int, complaint: str) -> InputError:
        """An error about one cell."""
        column = self.columns[field]
        cell = column.cells[row]
        shown = quoted(cell.strip() if isinstance(cell, str) else cell)
        header = "".join(filter(str.isalpha, column.header.casefold()))
        if field in ("capacity", "cost", "length", "existing") and field not in header:
            complaint += f' If this is not the {field}, leave it out with --columns "{field}=".'
        return self.reading.error(f"{column.header} is {shown}; {complaint}", self.places[row])


def as_text(values: Callable[[int], Sequence[Any]]) -> Cells:
    """The cells of each column as names, worked out when first asked for."""
    return cache(lambda position: [clean_name(value) for value in values(position)])


def matched_columns(
    headers: Sequence[str], matches: Mapping[str, Match], values: Callable[[int], Sequence[Any]]
) -> dict[str, Column]:
    """The column of each field. `values` gives the cells at a position."""
    return {
        field: Column(
            headers[match.position],
            match.unit,
            values(match.position),
            None if match.units_at is None else values(match.units_at),
        )
        for field, match in matches.items()
    }


def attribute_table(
    records: Sequence[Mapping[Any, Any]], places: Sequence[str], schema: Schema, reading: Reading
) -> Table:
    """The attributes of a graph's nodes or edges, as a table."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    # The graph itself says what a link joins.
    keys = [key for key in keys if _field(str(key), schema) not in ENDS]
    mapping = reading.options.columns.items()
    others = {name: header for name, header in mapping if name.rpartition(".")[2] not in ENDS}
    without_ends = replace(reading, options=replace(reading.options, columns=others))
    headers = [clean_name(key) for key in keys]

    def values(position: int) -> list[Any]:
        return [record.get(keys[position]) for record in records]

    matches = match_columns(
        headers, as_text(values), schema, without_ends, quiet=schema is not LINKS, ends=False
    )
    return Table(matched_columns(headers, matches, values), places, reading)


def _field(header: str, schema: Schema) -> str | None:
    known = schema.recognise(header)
    return known[0] if known else None
