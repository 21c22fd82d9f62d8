"""Finding the table among the rows of a sheet: its header, its units, and what is not data."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from metaheur.errors import InputError, quoted
from problems.files.tables.columns import (
    Match,
    candidates,
    chosen_columns,
    match_columns,
    option_for,
)
from problems.files.tables.notation import QUANTITIES, is_number
from problems.files.tables.table import Table, as_text, matched_columns
from problems.files.tables.vocabulary import NODES, Schema, unit_key
from problems.inputs.context import Reading
from problems.inputs.messages import some
from problems.inputs.names import clean_name

HEADER_ROWS = 200
"""How far down a header is looked for."""

_NESTED = ("spans/0/", "nodes/0/")
"""How the Open Fibre Data Standard's tables head the columns of a span or of a node."""
_TOTAL = re.compile(r"(grand |sub-?)?totals?\b|sum(me)?\b|gesamt|average\b|mean\b", re.IGNORECASE)


class Row(NamedTuple):
    """A row that is not empty, with its number as an editor or a spreadsheet shows it."""

    number: int
    cells: Sequence[Any]
    comment: bool = False
    merged: Mapping[int, tuple[int, Any]] | None = None
    """For each cell that is merged with those above it, the top one's row number and value."""


@dataclass
class Grid:
    """The rows of a text file or of one sheet."""

    place: str
    rows: list[Row]
    separator: str = ""
    """Empty for a sheet."""
    complete: bool = True
    """False for the first rows only, on which a separator is tried."""


def find_header(grid: Grid, schema: Schema, reading: Reading) -> int | None:
    """The position of the first row that names the fields which the table must have."""
    chosen = chosen_columns(schema, reading)
    doubtful = None
    for position, row in enumerate(islice(grid.rows, HEADER_ROWS)):
        headers = header_cells(row, grid)
        found = candidates(headers, schema, chosen)
        if schema is NODES:
            fits = bool({"name", "id", "city"} & {*found}) and len(found) > 1
        else:
            fits = all(field in found for field in schema.required)
        if not fits or (not chosen and _names_nodes(grid, headers, found)):
            continue
        # A title such as "From, 2026, To, 2030" counts only if nothing better follows.
        if not row.comment and not any(header[:1].isdigit() for header in headers):
            return position
        if doubtful is None and (not row.comment or len(headers) == _width_below(grid, position)):
            doubtful = position
    return doubtful


def _names_nodes(grid: Grid, headers: list[str], found: dict[str, list[Match]]) -> bool:
    """In a list with no header, "u v" or "Site A, Site B" is a link: other rows use those names."""
    if any(header.startswith("{") for header in headers):
        return True  # The attributes that networkx writes after each link.
    if {*found} != {"source", "target"} or found["target"][0].key in ("target", "to"):
        return False
    labels = [headers[found[end][0].position] for end in ("source", "target")]
    if labels != headers[:2] or not all(map(is_number, filter(None, headers[2:]))):
        return False
    rows = ([clean_name(cell) for cell in row.cells[:2]] for row in grid.rows[:HEADER_ROWS])
    return any(names != labels and {*names} & {*labels} for names in rows)


def read_table(grid: Grid, header_at: int, schema: Schema, reading: Reading) -> Table:
    """The table under a header."""
    header = grid.rows[header_at]
    headers = header_cells(header, grid)
    if header_at:
        reading.note(f"The header is row {header.number}; what stands above it was skipped.")
    below = [_unmerged(row, header.number) for row in grid.rows[header_at + 1 :]]
    cells = as_text(lambda at: [_cell(row, at) for row in below if not row.comment])
    matches = match_columns(headers, cells, schema, reading)
    rows = _without_comments(below, len(headers), reading)
    rows = _settle_merged(rows, headers, matches, reading)
    if rows and _holds_units(rows[0], matches):
        reading.note(f"Row {rows[0].number} holds units.")
        for field, match in matches.items():
            unit = unit_key(clean_name(_cell(rows[0], match.position)))
            matches[field] = match._replace(unit=unit or match.unit)
        rows = rows[1:]
    _check_widths(rows, headers, grid, reading)
    rows = _data_rows(rows, headers, matches, grid, reading)
    columns = matched_columns(headers, matches, lambda at: [_cell(row, at) for row in rows])
    places = [f"{grid.place}, row {row.number}" for row in rows]
    return Table(columns, places, reading, grid.separator)


def no_header(grid: Grid, schema: Schema, reading: Reading) -> InputError:
    """Say which column is missing from the row that looks most like a header."""
    chosen = chosen_columns(schema, reading)
    rows = [header_cells(row, grid) for row in islice(grid.rows, HEADER_ROWS)] or [[]]
    best = max(rows, key=lambda row: (len(candidates(row, schema, chosen)), sum(map(bool, row))))
    found = candidates(best, schema, chosen)
    missing = [field for field in schema.required if field not in found] or ["coordinates"]
    wanted = [f"{field} ({chosen[field]!r})" if field in chosen else field for field in missing]
    field = missing[0] if missing[0] in schema.headers else "latitude"
    return reading.error(
        f"found no table of {schema.kind}, because no column is named {' or '.join(wanted)}. The "
        f"likeliest header reads: {some([quoted(cell) for cell in best if cell]) or 'nothing'}. "
        f"Rename the columns, or map each with {option_for(schema, field, 'HEADER')}.",
        grid.place,
    )


def header_cells(row: Row, grid: Grid) -> list[str]:
    """A row as headers: without the mark of a comment, and each unit beside its word."""
    headers = [clean_name(cell) for cell in row.cells]
    if row.comment:
        headers[0] = headers[0].lstrip("#/ ")
        if not headers[0] and grid.separator == " ":
            del headers[0]
    if any(header.startswith(_NESTED) for header in headers):
        headers = [header[8:] if header.startswith(_NESTED) else "" for header in headers]
    if grid.separator == " ":  # The unit in "Length (km)" is no column of its own.
        for position in range(len(headers) - 1, 0, -1):
            if headers[position].startswith(("(", "[")):
                headers[position - 1] += f" {headers.pop(position)}"
    return headers


def _width_below(grid: Grid, position: int) -> int:
    below = grid.rows[position + 1 : position + HEADER_ROWS]
    return next((len(row.cells) for row in below if not row.comment), len(grid.rows[-1].cells))


def _cell(row: Row, position: int) -> Any:
    return row.cells[position] if position < len(row.cells) else None


def _unmerged(row: Row, header: int) -> Row:
    """The row with the value of each merged cell that starts under the header."""
    if not row.merged:
        return row
    merged = {at: top for at, top in row.merged.items() if top[0] > header}
    width = max(len(row.cells), max(merged, default=0) + 1)
    cells = [merged[at][1] if at in merged else _cell(row, at) for at in range(width)]
    return row._replace(cells=cells, merged=merged)


def _settle_merged(
    rows: list[Row], headers: list[str], matches: dict[str, Match], reading: Reading
) -> list[Row]:
    """A merged cell counts for each of its rows, unless a row adds nothing of its own."""
    used = {match.position for match in matches.values()}
    rows = [
        row
        for row in rows
        if not row.merged or any(clean_name(_cell(row, at)) for at in used - {*row.merged})
    ]
    shared = {at for row in rows for at in row.merged or ()}
    for field, match in matches.items():
        if match.position in shared:
            (reading.warn if field in ("length", "cost", "rate") else reading.note)(
                f"A merged cell under {quoted(headers[match.position])} counts in full for each "
                "of its rows."
            )
    return rows


def _without_comments(rows: list[Row], width: int, reading: Reading) -> list[Row]:
    data = [row for row in rows if not row.comment]
    lookalikes = [row for row in rows if row.comment and _is_full(row, width)]
    if not data:
        return lookalikes  # Every row starts with #, so that is how the rows are named.
    if lookalikes:
        reading.warn(
            f"Skipped as comments: row {some([str(row.number) for row in lookalikes])}. "
            "If a name starts with #, put it in quotes."
        )
    return data


def _is_full(row: Row, width: int) -> bool:
    return len(row.cells) >= width and sum(bool(clean_name(cell)) for cell in row.cells) > 1


def _holds_units(row: Row, matches: dict[str, Match]) -> bool:
    cells = {field: _cell(row, match.position) for field, match in matches.items()}
    named = [cell for field, cell in cells.items() if field not in QUANTITIES]
    measured = [cell for field, cell in cells.items() if field in QUANTITIES]
    return (
        not any(unit_key(clean_name(cell)) for cell in named)
        and any(clean_name(cell) for cell in measured)
        and not any(map(is_number, measured))
    )


def _check_widths(rows: list[Row], headers: list[str], grid: Grid, reading: Reading) -> None:
    """A separator inside a value shifts every cell after it."""
    if not grid.separator:
        return
    named = max(position for position, header in enumerate(headers) if header) + 1
    for row in rows:
        if grid.separator == " " and len(row.cells) < len(headers):
            raise reading.error(
                f"{len(row.cells)} cells under a header of {len(headers)}, and spaces cannot show "
                "which is empty. Write - for a missing value, or separate the cells by commas.",
                f"{grid.place}, row {row.number}",
            )
        if len(row.cells) > len(headers):
            extra = next(filter(None, map(clean_name, row.cells[named:])), "")
            if extra and not extra.startswith("#"):
                raise reading.error(
                    f"{len(row.cells)} cells under a header of {len(headers)}. Put quotes around "
                    f"a name or a number that holds the separator {grid.separator!r} (a decimal "
                    "comma, say), or give the extra column a header.",
                    f"{grid.place}, row {row.number}",
                )


def _data_rows(
    rows: list[Row], headers: list[str], matches: dict[str, Match], grid: Grid, reading: Reading
) -> list[Row]:
    """Leave out totals, remarks and repeats of the header. Any other row must be complete."""
    fields: list[str] = [
        field for field in ("source", "target", "link_a", "link_b") if field in matches
    ]
    fields = fields or [next(field for field in ("name", "id", "city") if field in matches)]
    keys = [matches[field].position for field in fields]
    labels = [headers[key] for key in keys]
    kept, skipped, remarks = [], [], []
    for row in rows:
        names = [clean_name(_cell(row, key)) for key in keys]
        if all(names) and names != labels:
            kept.append(row)
            continue
        texts = list(filter(None, map(clean_name, row.cells)))
        if texts == list(filter(None, headers)) or any(map(_TOTAL.match, texts)):
            skipped.append(str(row.number))
        elif all(names):
            kept.append(row)
        elif _is_remark(row, texts, any(names), matches):
            remarks.append(f"{row.number} ({quoted(texts[0] if texts else '')})")
        else:
            raise reading.error(
                f"{labels[names.index('')]} is empty. Fill it in, or delete the row.",
                f"{grid.place}, row {row.number}",
            )
    if skipped:
        reading.note(f"Skipped as a total or a repeated header: row {some(skipped)}.")
    if remarks:
        reading.warn(f"Skipped as a remark: row {some(remarks)}.")
    return kept


def _is_remark(row: Row, texts: list[str], has_name: bool, matches: dict[str, Match]) -> bool:
    if has_name:
        return len(texts) == 1 and (":" in texts[0] or len(texts[0].split()) > 2)
    figures = (match.position for field, match in matches.items() if field in QUANTITIES)
    return not any(is_number(_cell(row, position)) for position in figures)
