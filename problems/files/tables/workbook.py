"""Excel workbooks, through openpyxl, once the archive is known to be of a sane size."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, time, timedelta
from functools import lru_cache, partial
from typing import Any

from metaheur.errors import InputError, suggest
from problems.files.tables.grid import Grid, Row, find_header, no_header, read_table
from problems.files.tables.notation import Measure, Share
from problems.files.tables.table import Table
from problems.files.tables.vocabulary import FIELD_UNITS, Schema, unit_key
from problems.files.text.archive import open_archive
from problems.files.text.markup import check_prolog
from problems.inputs.context import Reading
from problems.inputs.limits import check_limit
from problems.inputs.messages import some

_MERGED = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})[\"']")
_FORMAT_PIECE = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]|General|([A-DF-Za-df-z/])')
_TITLES = {
    "links": r"link|edge|span|fib(re|er)",
    "nodes": r"node|site|location|cities",
    "demands": r"demand|traffic|lightpath",
    "correlations": r"correl",
}


def is_workbook(data: bytes) -> bool:
    """Whether the content is a zip archive, as every .xlsx is."""
    return data.startswith(b"PK\x03\x04")


def read_sheets(data: bytes, reading: Reading) -> dict[str, Grid]:
    """The visible sheets, and the one that the user names, by title."""
    import openpyxl

    try:
        archive = _open(data, reading)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which do not matter.
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            wanted = (reading.options.sheet or "").casefold()
            seen: Counter[str] = Counter()
            sheets = {}
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible" or sheet.title.casefold() == wanted:
                    place = f"{reading.origin}, sheet {sheet.title!r}"
                    rows = list(_rows(sheet, seen, reading))
                    # In its streaming mode, openpyxl does not tell which cells are merged.
                    _mark_merged(rows, archive.read(sheet._worksheet_path), seen, reading)
                    sheets[sheet.title] = Grid(place, rows)
                else:
                    reading.note(f"The hidden sheet {sheet.title!r} was not read.")
    except InputError:
        raise
    except Exception as fault:  # openpyxl lets through whatever a damaged part causes.
        raise reading.error(
            f"the workbook is damaged ({type(fault).__name__}). Open it in a spreadsheet, and "
            "save it again as .xlsx or CSV."
        ) from None
    if not sheets:
        raise reading.error("the workbook has no visible sheet. Name one with `sheet` (--sheet).")
    return sheets


def choose_sheet(
    sheets: dict[str, Grid], schema: Schema, reading: Reading, known: Sequence[str] = ()
) -> Grid:
    """The sheet that the user names, else the only one with such a table or such a title.

    `known` are the titles of the sheets that hold such a table, if no header shows it.
    """
    wanted = reading.options.sheet
    if wanted is not None:
        titles = [title for title in sheets if title.casefold() == wanted.casefold()]
        if not titles:
            raise reading.error(f"there is no sheet {wanted!r}. {suggest(wanted, sheets)}")
    else:
        titles = [t for t, grid in sheets.items() if find_header(grid, schema, reading) is not None]
        titles = list(known) or titles
        others = [kind for kind in _TITLES if kind != schema.kind]
        titles = [t for t in titles if not any(is_titled(t, kind) for kind in others)] or titles
        titles = [title for title in titles if is_titled(title, schema.kind)] or titles
    if len(titles) > 1:
        fix = "Choose with `sheet` (--sheet NAME)" if schema.kind == "links" else "Keep one"
        raise reading.error(
            f"the sheets {some([repr(title) for title in titles])} could each hold the "
            f"{schema.kind}. {fix}, or title only one {schema.kind.title()!r}."
        )
    title = titles[0] if titles else max(sheets, key=lambda title: len(sheets[title].rows))
    if len(sheets) > 1:
        reading.note(f"The {schema.kind} are from the sheet {title!r}.")
    return sheets[title]


def side_table(
    sheets: dict[str, Grid], schema: Schema, reading: Reading, *, besides: Grid
) -> Table | None:
    """The table on a sheet titled for it, such as Nodes or Demands, if there is just one."""
    grids = [g for t, g in sheets.items() if g is not besides and is_titled(t, schema.kind)]
    headed = [(grid, find_header(grid, schema, reading)) for grid in grids]
    found = [(grid, header) for grid, header in headed if header is not None]
    if len(found) == 1:
        grid, header = found[0]
        reading.note(f"The {schema.kind} are from {grid.place}.")
        return read_table(grid, header, schema, reading.beside(grid.place))
    if found:
        reading.warn(f"Several sheets hold {schema.kind}, so none of them was read.")
    elif grids and grids[0].rows:
        reading.note(f"Not read: {no_header(grids[0], schema, reading)}")
    return None


def is_titled(title: str, kind: str) -> bool:
    """Whether a sheet's title says that it holds this kind of table."""
    return re.search(_TITLES[kind], title, re.IGNORECASE) is not None


def _open(data: bytes, reading: Reading) -> zipfile.ZipFile:
    archive = open_archive(data, reading)
    if not any(re.fullmatch(r"xl/workbook\w*\.xml", name) for name in archive.namelist()):
        raise reading.error(
            "this archive is not an .xlsx workbook, a KMZ file or a zipped Shapefile. Unpack a zip "
            "file; save an .ods, .xlsb or Numbers file as .xlsx or CSV."
        )
    for part in archive.infolist():
        with archive.open(part) as file:
            check_prolog(iter(partial(file.read, 1 << 16), b""), reading.origin)
    return archive


def _rows(sheet: Any, seen: Counter[str], reading: Reading) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs declare a wrong size, which would cut the table.
    for number, cells in enumerate(sheet.iter_rows(), 1):
        check_limit("rows", number, reading.origin)
        values = [None if cell.value is None else _value(cell) for cell in cells]
        seen["values"] += len(values) + 1
        # Any number of cells can point to one long shared string.
        seen["bytes once unzipped"] += sum(len(v) for v in values if isinstance(v, str))
        for what, count in seen.items():
            check_limit(what, count, reading.origin)
        first = next((v for v in values if v is not None and str(v).strip()), None)
        if first is not None:
            alone = sum(value is not None for value in values) == 1
            yield Row(number, values, alone and values[0] == first and str(first).startswith("#"))


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, str | bool | date | time | timedelta) or not cell.has_style:
        return value
    style = re.sub(r'"[^"]*"|\\.', "", cell.number_format)
    if "%" in style and isinstance(value, int | float):
        return Share(value)
    if isinstance(value, int) and re.fullmatch("00+", style):
        return f"{value:0{len(style)}}"  # Shown as 01, so that is its name.
    unit, shown = _format_unit(cell.number_format)
    if unit and isinstance(value, int | float):
        value = Measure(value)
        value.unit, value.shown = unit, shown
    return value


@lru_cache(maxsize=256)
def _format_unit(style: str) -> tuple[str, float]:
    """The unit that a number format writes beside the number, and the share of it that is shown."""
    pieces = _FORMAT_PIECE.findall(style[:255].partition(";")[0])
    unit = unit_key("".join(text or escaped or bare for text, escaped, bare in pieces))
    if not any(unit in units for units in FIELD_UNITS.values()):
        return "", 1
    # Each comma after the last digit divides by a thousand.
    commas = re.search(r"[0#?](,+)(?![0#?,])", style[:255].partition(";")[0])
    return unit, 1 / 1000 ** min(len(commas[1]), 5) if commas else 1


def _mark_merged(rows: list[Row], part: bytes, seen: Counter[str], reading: Reading) -> None:
    """Tell each row which of its cells lie under the top of a merged cell."""
    from openpyxl.utils import column_index_from_string

    numbers = [row.number for row in rows]
    merged: dict[int, dict[int, tuple[int, Any]]] = {}
    for letters, first, last in _MERGED.findall(part):
        column = column_index_from_string(letters.decode()) - 1
        top, end = bisect_left(numbers, int(first)), bisect_right(numbers, int(last))
        if top < end and numbers[top] == int(first) and column < len(rows[top].cells):
            seen["values"] += (end - top) * (column + 1)
            check_limit("values", seen["values"], reading.origin)
            if rows[top].cells[column] is not None:
                for at in range(top + 1, end):
                    merged.setdefault(at, {})[column] = int(first), rows[top].cells[column]
    for at, cells in merged.items():
        rows[at] = rows[at]._replace(merged=cells)
