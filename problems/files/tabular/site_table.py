"""Tables that list only sites, and telling them from link tables whose ends were not recognised."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import combinations, islice, zip_longest

from problems.files.records.raw_network import RawNetwork
from problems.files.records.tables import table_nodes
from problems.files.tables.columns import candidates, chosen_columns
from problems.files.tables.grid import HEADER_ROWS, Grid, Row, header_cells, read_table
from problems.files.tables.notation import is_number
from problems.files.tables.vocabulary import LINKS, NODES
from problems.inputs.context import Reading
from problems.inputs.names import clean_name

_NAMING = ("name", "id", "city")
_MOST_COLUMNS = 60
"""How many columns are compared with each other. Not measured: it only bounds the work."""


def read_sites(grid: Grid, file_format: str, reading: Reading) -> RawNetwork | None:
    """A network without links, or None if the rows are not plainly sites with coordinates."""
    header_at = _find_header(grid, reading)
    if header_at is None or _could_be_links(grid, header_at, reading):
        return None
    table = read_table(_with_names(grid, header_at, reading), header_at, NODES, reading)
    nodes, geographic = table_nodes(table, ())
    return RawNetwork(
        file_format=file_format,
        links=[],
        nodes={node.name: node for node in nodes},
        geographic=geographic,
    )


def joins_sites(grid: Grid, names: Collection[str]) -> bool:
    """Whether two columns are mostly names of these sites, as the ends of links would be."""
    shares = (sum(cell in names for cell in cells) / len(cells) for cells in _columns(grid.rows))
    return sum(share >= 0.5 for share in shares) > 1


def _find_header(grid: Grid, reading: Reading) -> int | None:
    chosen = chosen_columns(NODES, reading)
    for position, row in enumerate(islice(grid.rows, HEADER_ROWS)):
        found = {*candidates(header_cells(row, grid), NODES, chosen)}
        if {"longitude", "latitude"} <= found or {"x", "y"} <= found:
            return position
    return None


def _columns(rows: Iterable[Row]) -> list[list[str]]:
    cells = (row.cells[:_MOST_COLUMNS] for row in islice(rows, 1000) if not row.comment)
    return [[clean_name(cell) for cell in column] for column in zip_longest(*cells)]


def _could_be_links(grid: Grid, header_at: int, reading: Reading) -> bool:
    headers = header_cells(grid.rows[header_at], grid)
    chosen = chosen_columns(LINKS, reading)
    if {"source", "target"} & {*chosen} or {"target", "length"} & {*candidates(headers, LINKS, {})}:
        return True
    found = candidates(headers, NODES, chosen_columns(NODES, reading))
    known = {match.position for matches in found.values() for match in matches}
    columns = _columns(grid.rows[header_at + 1 :])
    others = [cells for n, cells in enumerate(columns) if n not in known and all(cells)]
    # The two ends of links draw on the same names, and differ in every row.
    return any(
        len({*one} & {*other}) >= max(min(len({*one}), len({*other})) / 2, min(len(one) - 1, 2))
        and len({*one, *other}) > 2
        and all(a != b for a, b in zip(one, other, strict=True))
        for one, other in combinations(others, 2)
    )


def _with_names(grid: Grid, header_at: int, reading: Reading) -> Grid:
    """Without a header for the names, take the first column of distinct words, or number rows."""
    header, rows = grid.rows[header_at], grid.rows[header_at + 1 :]
    headers = header_cells(header, grid)
    chosen = chosen_columns(NODES, reading)
    if {*_NAMING} & {*candidates(headers, NODES, chosen), *filter(chosen.get, chosen)}:
        return grid
    for position, cells in enumerate(_columns(rows)[: len(headers)]):
        if all(cells) and len({*cells}) == len(cells) and not any(map(is_number, cells)):
            reading.note(f"The sites are named by the column {headers[position]!r}.")
            headers[position] = "name"
            break
    else:
        reading.note("The sites have no names, so they are N1, N2, ... by row.")
        headers.insert(0, "name")
        rows = [row._replace(cells=[f"N{n}", *row.cells]) for n, row in enumerate(rows, 1)]
    return replace(grid, rows=[*grid.rows[:header_at], Row(header.number, headers), *rows])
