"""Excel workbooks, through openpyxl, once the archive is known to be of a sane size."""

import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from datetime import date, time
from functools import partial
from typing import Any

from metaheur.errors import InputError, suggest
from problems.files.tables.grid import Grid, Row, find_header, no_header, read_table
from problems.files.tables.numbers import Share
from problems.files.tables.table import Table
from problems.files.tables.vocabulary import Schema
from problems.files.text.markup import check_prolog
from problems.inputs.context import Reading
from problems.inputs.limits import check_limit
from problems.inputs.messages import some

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
        _check_archive(data, reading)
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
                    sheets[sheet.title] = Grid(place, list(_rows(sheet, seen, reading)))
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


def choose_sheet(sheets: dict[str, Grid], schema: Schema, reading: Reading) -> Grid:
    """The sheet that the user names, else the only one with such a table or such a title."""
    wanted = reading.options.sheet
    if wanted is not None:
        titles = [title for title in sheets if title.casefold() == wanted.casefold()]
        if not titles:
            raise reading.error(f"there is no sheet {wanted!r}. {suggest(wanted, sheets)}")
    else:
        titles = [t for t, grid in sheets.items() if find_header(grid, schema, reading) is not None]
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


def _check_archive(data: bytes, reading: Reading) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        # zipfile stops at the size that a part declares, so a false size cannot get past this.
        check_limit("bytes once unzipped", sum(part.file_size for part in parts), reading.origin)
        check_limit("parts of an archive", len(parts), reading.origin)
        # zipfile unpacks the other methods without regard to that size, and no workbook uses them.
        usual = all(p.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for p in parts)
        if not usual or not any(re.fullmatch(r"xl/workbook\w*\.xml", p.filename) for p in parts):
            raise reading.error(
                "this archive is not an .xlsx workbook. Unpack a zip file; save an .ods, .xlsb "
                "or Numbers file as .xlsx or CSV."
            )
        for part in parts:
            with archive.open(part) as file:
                check_prolog(iter(partial(file.read, 1 << 16), b""), reading.origin)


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
    if isinstance(value, str | bool | date | time) or not cell.has_style:
        return value
    style = re.sub(r'"[^"]*"|\\.', "", cell.number_format)
    if "%" in style and isinstance(value, int | float):
        return Share(value)
    if isinstance(value, int) and re.fullmatch("00+", style):
        return f"{value:0{len(style)}}"  # Shown as 01, so that is its name.
    return value
