"""Recognising a matrix among rows of cells, and telling it from a short list of links."""

import re
from dataclasses import dataclass

from problems.files.tables.grid import Grid, Row
from problems.files.tables.notation import is_blank, is_number, is_quantity
from problems.inputs.names import clean_name

TICK = re.compile(r"(?i)x|y|yes|true|\u2713|\u2714")
"""A cell that marks a link without a figure."""
_NO_LINK = re.compile(r"(?i)\+?inf(inity)?|\u221e|nan|#n/a|\.|\\|\*|false|no")
_TITLE_ROWS = 12
"""How far down a matrix may start."""
_TRIED = 40
"""The rows, and the cells of each, that decide whether it is a matrix. It bounds the work."""
Rows = list[list[str]]


@dataclass
class Layout:
    """Where a matrix lies in a grid."""

    first: int
    """The position of its first row of figures."""
    start: int
    """The column of its first figures."""
    top: list[str] | None
    """The names along the top, if there are any."""
    labelled: bool
    """Whether each row starts with a name."""


def is_matrix(grid: Grid) -> bool:
    """Whether the first rows, which may be all that the grid holds, are those of a matrix."""
    return find_layout(grid) is not None


def find_layout(grid: Grid) -> Layout | None:
    """Where the matrix lies, or None if there is none. One with names goes before one without."""
    rows = [texts(row) for row in grid.rows[: _TITLE_ROWS + _TRIED]]
    data = [number for number, row in enumerate(grid.rows[: len(rows)]) if not row.comment]
    # What stands above a matrix is words, but for a row of node numbers.
    last = next((n for n in data if _has_figures(rows[n])), _TITLE_ROWS) + 1
    tries = []
    for first in (number for number in data[:_TITLE_ROWS] if number <= last):
        below = [rows[number] for number in data if number >= first][:_TRIED]
        indent = min(next((n for n, text in enumerate(row) if text), 0) for row in below[:3])
        tries.append((first, indent, [row[indent:] for row in below]))
    for first, indent, below in tries:
        # A word such as "From" may stand in a column of its own, left of the names.
        for skip in (0, 1) if first else ():
            header, body = rows[first - 1][indent + skip :], [row[skip:] for row in below]
            if skip and sum(bool(row and row[0]) for row in below) != 1:
                continue
            if top := _names_on_top(header, body, grid.separator):
                return Layout(first, indent + skip + 1, top, True)
    for first, indent, below in tries:
        count = sum(not row.comment for row in grid.rows[first:]) if grid.complete else None
        top = rows[first - 1][indent:] if first else []
        distinct = len({*top} - {""}) == len(top) == (count or len(top))
        if distinct and _is_square(below, len(top), mirrored=len(top) < 5):
            return Layout(first, indent, top, False)
        for named in (0, 1) if first < last else ():
            size = count or max(map(len, below)) - named
            distinct = not named or len({"".join(row[:1]) for row in below}) == len(below)
            if distinct and _is_square([row[named:] for row in below], size, mirrored=size < 4):
                return Layout(first, indent + named, None, bool(named))
    return None


def texts(row: Row) -> list[str]:
    """A row's cells as text, without the empty ones at its end."""
    cells = [clean_name(cell) for cell in row.cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_total(text: str) -> bool:
    """Whether this heads a row or a column of sums."""
    return text.casefold() in ("total", "totals", "sum", "grand total")


def is_empty(text: str) -> bool:
    """Whether a cell says in words that there is no link."""
    return is_blank(text) or _NO_LINK.fullmatch(text) is not None


def _is_zero(text: str) -> bool:
    return is_empty(text) or not text.strip("0.,eE+-") or text in "xX"


def _are_figures(cells: list[str]) -> bool:
    return all(
        is_quantity(text) or is_empty(text) or TICK.fullmatch(text) for text in cells[:_TRIED]
    )


def _has_figures(row: list[str]) -> bool:
    filled = [text for text in row if text]
    return len(filled) > 2 and _are_figures(filled[1:])


def _names_on_top(header: list[str], below: Rows, separator: str) -> list[str] | None:
    """The header's names, if the rows below start with the same ones and go on with figures."""
    left, widths = ["".join(row[:1]) for row in below], [len(row) for row in below]
    # R, and any text aligned by spaces, leaves the corner out.
    overhangs = max(widths) == len(header) + 1 or (
        separator == " " and left[: len(header)] == header[: len(left)] and widths[:3] == [2, 3, 4]
    )
    cornerless = overhangs and header[:1] == left[:1]
    corner, top = ("", header) if cornerless else ("".join(header[:1]), header[1:])
    top = top[:-1] if top and is_total(top[-1]) else top
    size = min(len(top), len(below))
    if size < (3 if corner else 2) or size < min(len(top) - 1, _TRIED):
        return None
    if len({*top} - {""}) < len(top) or len({*left[:size]} - {""}) < size:
        return None
    # A triangle without its diagonal has one name less on each side.
    strangers = len({*left[:size]} - {*top})
    # Where the names leave no doubt, a bad cell or a slip in a name gets a message later.
    sure = size > 2 and not strangers and not any(map(is_number, top))
    filled = sum(_are_figures(row[1:]) for row in below[:size])
    if strangers > (size > 2) + size // 5 or (not sure and filled < size - size // 4):
        return None
    if is_number(corner):
        # Without names, too, a symmetric matrix has its first row again in its first column.
        counted = [[str(start + n) for n in range(len(top))] for start in (0, 1)]
        diagonal = ("".join(row[n + 1 : n + 2]) for n, row in enumerate(below[:size]))
        if top not in counted or left[:size] != top[:size] or not all(map(_is_zero, diagonal)):
            return None
    return top


def _is_square(rows: Rows, size: int, *, mirrored: bool) -> bool:
    """Whether these start a square of figures, or its lower triangle, with an empty diagonal."""
    widths = [len(row) for row in rows]
    if size < 3 or (max(widths) not in (size, size - 1) and widths != [*range(1, len(rows) + 1)]):
        return False
    if size > 3 and {*widths} == {size - 1}:
        return False
    if not all(_are_figures(r) and _is_zero("".join(r[n : n + 1])) for n, r in enumerate(rows)):
        return False
    # Three rows of three numbers are more often a list of links, unless they mirror each other.
    return not mirrored or (
        widths == [size] * size
        and all(rows[n][m] == rows[m][n] for n in range(size) for m in range(n))
    )
