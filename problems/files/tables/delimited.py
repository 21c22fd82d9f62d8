"""Text tables: splitting the rows at whichever separator makes a header appear."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import islice

from problems.files.tables.grid import HEADER_ROWS, Grid, Row, find_header
from problems.files.tables.vocabulary import Schema
from problems.files.text.writing import unguard
from problems.inputs.context import Reading
from problems.inputs.limits import check_limit

# On a tie the first wins: commas and spaces also turn up inside numbers and names.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_COMMENT = re.compile(r"\s*(#(?!N/A|REF!|NAME\?|VALUE!)|//)")
_SPACED_LINK = re.compile(r"[^\s,]+\s+[^\s,]+\s+(\d+,\d+(\s|$)|\{)")
_HINT = re.compile(r'\s*"?sep=([^"\w])"?[,;\t ]*$', re.IGNORECASE)
_SINGLE_QUOTED = re.compile(r"(?<=,)'(LINESTRING[^'\"\n]*+)'")
"""As PyPSA-Eur quotes a line's geometry."""
_RULE = re.compile(r"[|:+ ]*-{3}[-|:+ ]*")


def split_text(
    text: str, schema: Schema, reading: Reading, preferred: Callable[[Grid], bool] | None = None
) -> tuple[Grid, int | None]:
    """The rows of a text table, and the position of its header if it has one.

    A separator wins outright if it gives first rows that are `preferred`.
    """
    check_limit("rows", text.count("\n"), reading.origin)
    if "'LINESTRING" in text:
        text = _SINGLE_QUOTED.sub(r'"\1"', text)
    lines = text.replace("\x00", "").split("\n")
    separators = list(SEPARATORS)
    if hint := _HINT.match(lines[0]):
        separators, lines[0] = [hint[1]], ""
    samples = [_sample(lines, separator, reading) for separator in separators]
    best = next(filter(preferred, samples), None) if preferred else None
    separator = (best or _likeliest(samples, schema, reading)).separator
    check_limit("values", text.count(separator) if separator != " " else 0, reading.origin)
    grid = Grid(reading.origin, list(_rows(lines, separator, reading, checked=True)), separator)
    if separator != ",":
        reading.note(f"Cells are separated by {SEPARATORS.get(separator, repr(separator))}.")
    return grid, find_header(grid, schema, reading)


def _likeliest(samples: list[Grid], schema: Schema, reading: Reading) -> Grid:
    # Spaces come last, since they also split a header such as "From, To, Length".
    marked = [grid for grid in samples if grid.separator != " "]
    for grid in sorted(marked, key=_regularity, reverse=True):
        if find_header(grid, schema, reading) is not None:
            return grid
    best, last = max(samples, key=_regularity), samples[-1]
    if best.separator == ",":
        rows = [",".join(row.cells) for row in best.rows if not row.comment]
        if all(_SPACED_LINK.match(row) or "," not in row for row in rows):
            return last
    if _regularity(best) <= 0.9 and find_header(last, schema, reading) is not None:
        return last
    return best


def _sample(lines: list[str], separator: str, reading: Reading) -> Grid:
    head = [line[:20_000] for line in islice(filter(str.strip, lines), HEADER_ROWS)]
    rows = list(_rows(head, separator, reading, checked=False))
    return Grid(reading.origin, rows, separator, complete=len(head) < HEADER_ROWS)


def _regularity(grid: Grid) -> float:
    """The share of the rows that have the usual number of cells, if that is two or more."""
    widths = [len(row.cells) for row in grid.rows if not row.comment]
    return max(map(widths.count, {*widths} - {1}), default=0) / max(len(widths), 1)


def _rows(lines: list[str], separator: str, reading: Reading, *, checked: bool) -> Iterator[Row]:
    at = 0
    while at < len(lines):
        line, start = lines[at], at
        at += 1
        if not line.strip(f" \t\xa0{separator}") or _RULE.fullmatch(line[:1000]):
            continue
        comment = _COMMENT.match(line) is not None
        if separator == " ":
            line = line.strip().replace("\t", " ")
        if comment or '"' not in line:
            cells = line.split(None if separator == " " else separator)
        else:
            try:
                cells, at = _quoted_row(line, lines, at, separator)
            except csv.Error:
                if not checked:
                    continue
                raise reading.error(
                    'a quote (") opens here and is not closed. Close it, or double a quote that '
                    "is part of a name.",
                    f"{reading.origin}, row {start + 1}",
                ) from None
            if not any(map(str.strip, cells)):
                continue
        if checked:
            check_limit("columns", len(cells), reading.origin)
        yield Row(start + 1, list(map(unguard, cells)) if "'" in line else cells, comment)


def _quoted_row(line: str, lines: list[str], at: int, separator: str) -> tuple[list[str], int]:
    """Split a row that may run on into `lines[at:]`, and say where the next one starts."""

    def parse(strict: bool) -> tuple[list[str], int]:
        # The blank line past the end shows up a quote that the last line leaves open.
        rest = (lines[n] + "\n" if n < len(lines) else "\n" for n in range(at, len(lines) + 1))
        source = (text for part in ([line + "\n"], rest) for text in part)
        reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=strict)
        return next(reader), reader.line_num

    # Padding after a closing quote is harmless; a quote that swallows lines must close properly.
    cells, used = parse(strict=False)
    if used > 1:
        cells, used = parse(strict=True)
    return cells, at + used - 1
