"""Distance, cost and adjacency matrices, whole or triangular, with or without names."""

import re
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from metaheur.errors import quoted
from problems.files.records.raw_network import RawNetwork, table_links
from problems.files.tables.columns import chosen_columns
from problems.files.tables.grid import Grid
from problems.files.tables.notation import QUANTITIES
from problems.files.tables.numbers import numbers, states_unit
from problems.files.tables.table import Column, Table
from problems.files.tables.vocabulary import KILOMETRES, LINKS
from problems.files.tabular.matrix_layout import (
    TICK,
    Layout,
    find_layout,
    is_empty,
    is_total,
    texts,
)
from problems.inputs.context import Reading
from problems.inputs.limits import check_limit
from problems.inputs.names import clean_name
from problems.network import Node

MATRIX = "matrix"
"""The header by which `columns` says what a matrix holds, as "length=matrix"."""
_MEANINGS = {
    "length": r"dist|length|\bkm\b|kilomet|mile|entfernung",
    "cost": r"cost|price|capex|kosten|\beur\b|\busd\b|[$\u20ac\u00a3]",
    "failure": r"fail|unavail|unreli",
    "reliability": r"(?<!un)(avail|reliab)",
    "capacity": r"capacit|bandwidth",
}


def read_matrix(grid: Grid, reading: Reading) -> RawNetwork | None:
    """One link for each filled pair of nodes, or None if the grid is no matrix."""
    layout = find_layout(grid)
    if layout is None:
        return None
    names, cells = _cells(grid, layout, reading)
    field, table = _figures(grid, layout, cells, reading)
    # The complement of a reliability of 0, which marks no link, is 1.
    none = 1 if field == "reliability" else 0
    values = numbers(replace(table, reading=reading.trial()), field)
    given = {ends: v for ends, v in zip(cells, values, strict=True) if v is not None and v != none}
    if len(given) < len(cells) and field != "weight":
        reading.note("A 0 in the matrix is no link.")
    ticks = set(given.values()) <= {1} and not chosen_columns(LINKS, reading)
    kept, directed = _links(given, cells, ticks, reading)
    rows = [row for row, ends in enumerate(cells) if ends in kept]
    column = table.columns[field]
    column.cells, table.places = [column.cells[n] for n in rows], [table.places[n] for n in rows]
    if ticks:
        table.columns.clear()
        reading.note("The matrix holds only ones, so each is a link, with no length or cost.")
    else:
        _check_stand_in(list(given.values()), reading)
        _settle_weight(table, max(given.values()), reading)
    sources, targets = ([ends[side] for ends in cells if ends in kept] for side in (0, 1))
    return RawNetwork(
        file_format="matrix",
        links=table_links(table, sources, targets),
        nodes={name: Node(name=name) for name in names},
        directed=directed,
        origins=dict.fromkeys(("length", "cost", "failure"), "the matrix"),
        unit_stated=states_unit(table, "length"),
    )


def _cells(
    grid: Grid, layout: Layout, reading: Reading
) -> tuple[list[str], dict[tuple[str, str], tuple[Any, str]]]:
    """The nodes, and each filled cell off the diagonal with its place."""
    rows = [row for row in grid.rows[layout.first :] if not row.comment]
    start, top = layout.start, layout.top
    left = [clean_name("".join(texts(row)[start - 1 : start])) for row in rows]
    if not layout.labelled:
        left = top or [str(number + 1) for number in range(len(rows))]
        if not top:
            reading.warn(f"Read as a matrix. It has no names, so the nodes are 1 to {len(rows)}.")
    top = top or left
    if (rest := len(rows) - len(top)) > 0:
        extra = next((n for n in range(len(top), len(rows)) if left[n] in top), None)
        if extra is not None and left[extra] in left[:extra]:
            raise reading.error(
                f"a second row for {quoted(left[extra])}. Keep one matrix in a file or sheet.",
                f"{grid.place}, row {rows[extra].number}",
            )
        reading.warn(f"Skipped what stands under the matrix, from row {rows[-rest].number}.")
        rows, left = rows[: len(top)], left[: len(top)]
    _check_names(top, left, grid, reading)
    check_limit("nodes", len(top), reading.origin)
    widths = [len(row.cells) - start for row in rows]
    # Spaces cannot show empty cells, so rows that shrink are those of an upper triangle.
    from_right = grid.separator == " " and widths[0] > widths[-1]
    has_totals = layout.first > 0 and any(map(is_total, texts(grid.rows[layout.first - 1])))
    cells = {}
    for name, row, width in zip(left, rows, widths, strict=True):
        place = f"{grid.place}, row {row.number}"
        if len(texts(row)) - start > len(top) + has_totals:
            raise reading.error(
                f"{width} figures under {len(top)} names. Put quotes around a number that holds "
                f"the separator {grid.separator!r}, or delete the extra cell.",
                place,
            )
        for over, cell in zip(top[-width:] if from_right else top, row.cells[start:], strict=False):
            if over != name and not is_empty(text := clean_name(cell)):
                cells[name, over] = (
                    cell if not TICK.fullmatch(text) else text,
                    f"{place}, under {quoted(over)}",
                )
    return list(dict.fromkeys([left[0], *top, *left] if left[0] not in top else top + left)), cells


def _check_names(top: list[str], left: list[str], grid: Grid, reading: Reading) -> None:
    shifted = len(top) == len(left) and (top[1:] == left[:-1] or top[:-1] == left[1:])
    if not shifted and sorted(top) != sorted(left) and left not in (top[1:], top[:-1]):
        odd = sorted({*top} ^ {*left}) or [name for name in left if left.count(name) > 1][:1]
        raise reading.error(
            "a matrix has the same names along the top and down the left, once each, but "
            f"{quoted(odd[:4])} are not on both. Spell them alike.",
            grid.place,
        )


def _figures(
    grid: Grid, layout: Layout, cells: dict[tuple[str, str], tuple[Any, str]], reading: Reading
) -> tuple[str, Table]:
    """What the figures are, by `columns` or else by the words around them, and their column."""
    above = [texts(row) for row in grid.rows[: layout.first]][::-1]
    if layout.top and above:
        above[0] = [text for text in above[0] if text not in layout.top]
    sheet = grid.place.removeprefix(reading.origin).removeprefix(", sheet ")
    first = next((clean_name(cell) for cell, _ in cells.values()), "")
    hints = [*map(" ".join, above), sheet, first, PurePath(reading.origin).stem.replace("_", " ")]
    meant = [[f for f, sign in _MEANINGS.items() if re.search(sign, h.lower())] for h in hints]
    at = next((number for number, fields in enumerate(meant) if len(fields) == 1), None)
    field, hint = ("weight", "") if at is None else (meant[at][0], hints[at])
    chosen = [name for name, header in chosen_columns(LINKS, reading).items() if header]
    if chosen:
        if len(chosen) > 1 or chosen[0] not in QUANTITIES:
            raise reading.error(
                f'a matrix holds one figure. Name it as --columns "length={MATRIX}".'
            )
        field = chosen[0]
    elif hint:
        (reading.warn if at == len(hints) - 1 else reading.note)(
            f"The matrix was read as each link's {field}, going by {quoted(hint.strip(chr(39)))}. "
            f'`columns` (--columns "cost={MATRIX}", or length or failure) says otherwise.'
        )
    words = (
        w for h in hints[:-2] for w in re.findall(r"\bin (\w+)|[(\[](\w+|%)|(\w{2,})", h.lower())
    )
    units = KILOMETRES.keys() - {"in"} if field == "length" else {"%", "percent"} - {field}
    unit = next((word for word in map("".join, words) if word in units), "")
    ticked = all(
        isinstance(c, bool) or TICK.fullmatch(str(c)) or c in (0, "0") for c, _ in cells.values()
    )
    figures = [
        (1 if ticked else None) if TICK.fullmatch(str(cell)) else cell for cell, _ in cells.values()
    ]
    column = Column("the matrix", unit if field != "weight" else "", figures)
    return field, Table({field: column}, [p for _, p in cells.values()], reading, grid.separator)


def _links(
    given: dict[tuple[str, str], float],
    cells: dict[tuple[str, str], tuple[Any, str]],
    ticks: bool,
    reading: Reading,
) -> tuple[set[tuple[str, str]], bool]:
    """The cells that are links, and whether each runs one way."""
    options = reading.options
    if not given:
        raise reading.error("there are no links in it: the matrix holds only zeros and blanks.")
    if options.directed or options.both_directions == "keep":
        return set(given), bool(options.directed)
    mirrored = [ends for ends in given if ends[::-1] in given]
    # If no pair is filled twice, it is a triangle, in whatever order its names stand.
    odd = [(a, b) for a, b in given if given[a, b] != given.get((b, a))] if mirrored else []
    if not odd:
        kept: set[tuple[str, str]] = set()
        kept.update(ends for ends in given if ends[::-1] not in kept)
        return kept, False
    if options.directed is None and options.both_directions is None:
        (a, b), back = odd[0], cells.get(odd[0][::-1], ("",))[0]
        raise reading.error(
            f"the matrix is not symmetric: from {quoted(a)} to {quoted(b)} it has "
            f"{quoted(cells[a, b][0])}, and the other way {quoted(back)}. Mend it; or give "
            "`directed` (--directed) for one-way links, or `both_directions` (--both-directions "
            f"merge) for two-way links{'' if ticks else ' with the larger figure'}.",
            cells[a, b][1],
        )
    return set(given), True


def _check_stand_in(values: list[float], reading: Reading) -> None:
    most, *rest = sorted(set(values), reverse=True)
    if rest and most > 5 * rest[0] and re.fullmatch(r"9{3,}|10{3,}", f"{most:.0f}"):
        reading.warn(f"Each {most:.0f} was read as a link. If it stands for none, empty its cell.")


def _settle_weight(table: Table, most: float, reading: Reading) -> None:
    if "weight" in table.columns:
        column = table.columns.pop("weight")
        advice = (
            f'Say what they are with `columns`: --columns "length={MATRIX}", or cost or failure.'
        )
        if most < 1:
            reading.warn(
                f"The figures could be costs or probabilities, and were not used. {advice}"
            )
        else:
            reading.warn(f"The matrix's figures were read as costs. {advice}")
            table.columns["cost"] = column
