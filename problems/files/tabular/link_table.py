"""Link tables and edge lists, as text, as a workbook or as a data frame."""

from typing import Any

from problems.files.gis.drawing import Drawing, Feature, in_degrees
from problems.files.records.raw_network import (
    RawNetwork,
    declared_direction,
    end_names,
    flags,
    positions,
    table_links,
    table_origins,
)
from problems.files.records.shapes import column_shapes
from problems.files.records.sites import add_node_table
from problems.files.records.tables import table_demands
from problems.files.tables.columns import ENDS, chosen_columns
from problems.files.tables.contents import is_wkt
from problems.files.tables.delimited import split_text
from problems.files.tables.grid import (
    HEADER_ROWS,
    Grid,
    Row,
    find_header,
    header_cells,
    no_header,
    read_table,
)
from problems.files.tables.numbers import states_unit
from problems.files.tables.table import Column, Table
from problems.files.tables.vocabulary import DEMANDS, LINKS, NODES
from problems.files.tables.workbook import choose_sheet, is_titled, read_sheets, side_table
from problems.files.tabular.dashed_list import read_dashed_list
from problems.files.tabular.edge_list import read_edge_list
from problems.files.tabular.gnpy_sheets import join_spans, one_direction
from problems.files.tabular.matrix import read_matrix
from problems.files.tabular.matrix_layout import is_matrix
from problems.files.tabular.site_table import joins_sites, read_sites
from problems.inputs.context import Reading
from problems.inputs.limits import check_limit
from problems.network import Node

_GNPY = "GNPy workbook"


def read_text_table(text: str, reading: Reading) -> RawNetwork | Drawing:
    """CSV, TSV or an edge list."""
    if dashed := read_dashed_list(text, reading):
        return dashed
    grid, header = split_text(text, LINKS, reading, is_matrix)
    if other := _other_table(grid, header, reading):
        return other
    if header is None and (sites := read_sites(grid, "table of sites", reading)):
        return sites
    return _raw_network(grid, header, "edge list" if header is None else "link table", reading)


def read_workbook(data: bytes, reading: Reading) -> RawNetwork | Drawing:
    """The sheet of links, with the sheets of nodes and demands if there are any."""
    sheets = read_sheets(data, reading)
    matrices = _matrices(sheets, reading)
    if not matrices and (sites := _only_sites(sheets, reading)):
        return sites
    grid = choose_sheet(sheets, LINKS, reading, matrices)
    header = find_header(grid, LINKS, reading)
    raw = _other_table(grid, header, reading)
    if isinstance(raw, Drawing):
        return raw
    raw = raw or _raw_network(grid, header, "Excel workbook", reading)
    if nodes := side_table(sheets, NODES, reading, besides=grid):
        add_node_table(raw, nodes)
    if demands := side_table(sheets, DEMANDS, reading, besides=grid):
        raw.demands = table_demands(demands)
    for title, sheet in sheets.items():
        if raw.file_format == _GNPY and title.casefold() == "nodes" and sheet.rows:
            join_spans(raw, sheet, reading)
    return raw


def read_frame(frame: Any, reading: Reading) -> RawNetwork | Drawing:
    """A pandas data frame, whose missing values are blanks."""
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [list(frame.columns), *values]
    if len(values) > 1 and set(frame.index) == set(frame.columns):
        rows = [
            [name, *row] for name, row in zip([frame.index.name, *frame.index], rows, strict=True)
        ]
    grid = Grid(reading.origin, [Row(*row) for row in enumerate(rows)])
    header = find_header(grid, LINKS, reading)
    if other := _other_table(grid, header, reading):
        return other
    if header is not None:
        return _raw_network(grid, header, "data frame", reading)
    if sites := read_sites(grid, "data frame", reading):
        return sites
    raise no_header(grid, LINKS, reading)


def _other_table(grid: Grid, header: int | None, reading: Reading) -> RawNetwork | Drawing | None:
    """The rows as a matrix or as a map, if they are one."""
    ends_named = any(chosen_columns(LINKS, reading).get(end) for end in ENDS)
    if not ends_named and (matrix := read_matrix(grid, reading)):
        return matrix
    return _as_drawing(grid, reading) if header is None else None


def _as_drawing(grid: Grid, reading: Reading) -> Drawing | None:
    """A layer that was exported as a table, with each geometry as well-known text."""
    rows = [row for row in grid.rows if not row.comment]
    drawn = (
        n for n, row in enumerate(rows[:HEADER_ROWS]) if any(is_wkt(str(c)) for c in row.cells)
    )
    if not (first := next(drawn, 0)):
        return None
    top = max(range(first), key=lambda n: (sum(map(bool, rows[n].cells)), -n))
    headers, rows = header_cells(rows[top], grid), rows[top + 1 :]
    records = [dict(zip(headers, row.cells, strict=False)) for row in rows]
    key = next((key for key, cell in records[first - top - 1].items() if is_wkt(str(cell))), "")
    places = [f"{grid.place}, row {row.number}" for row in rows]
    column = Column(key, "", [record.pop(key, None) for record in records])
    shapes = column_shapes(Table({"geometry": column}, places, reading))
    features = list(map(Feature, records, shapes, places))
    return Drawing("table of geometries", in_degrees(features, None, reading), {}, grid.separator)


def _matrices(sheets: dict[str, Grid], reading: Reading) -> list[str]:
    """The titles of the sheets that are matrices, unless another sheet is a link table."""
    rest = {t: grid for t, grid in sheets.items() if not is_titled(t, "demands")} or sheets
    titles = [title for title, grid in rest.items() if is_matrix(grid)]
    others = (grid for title, grid in rest.items() if title not in titles)
    if titles and any(find_header(grid, LINKS, reading) is not None for grid in others):
        return []
    return titles


def _only_sites(sheets: dict[str, Grid], reading: Reading) -> RawNetwork | None:
    """The sheet of sites, if the user names it or no other sheet could be their links."""
    wanted = (reading.options.sheet or "").casefold()
    sheets = {t: grid for t, grid in sheets.items() if wanted in ("", t.casefold())}
    rest = {
        t: grid for t, grid in sheets.items() if len(sheets) == 1 or not is_titled(t, "demands")
    }
    if any(find_header(grid, LINKS, reading) is not None for grid in rest.values()):
        return None
    trial = reading.trial()
    found = {t: raw for t, grid in rest.items() if (raw := read_sites(grid, "", trial))}
    if not found:
        return None
    names = {name for raw in found.values() for name in raw.nodes}
    if any(
        len(grid.rows) > 1 and (is_titled(title, "links") or joins_sites(grid, names))
        for title, grid in rest.items()
        if title not in found
    ):
        return None
    grid = choose_sheet({title: sheets[title] for title in found}, NODES, reading)
    return read_sites(grid, "Excel workbook", reading)


def _raw_network(grid: Grid, header: int | None, file_format: str, reading: Reading) -> RawNetwork:
    check_limit("links", sum(not row.comment for row in grid.rows[(header or 0) + 1 :]), grid.place)
    if header is not None and (single := one_direction(grid, header, reading)):
        grid, file_format = single, _GNPY
    table = (
        read_edge_list(grid, reading)
        if header is None
        else read_table(grid, header, LINKS, reading)
    )
    sources, targets = end_names(table, "source"), end_names(table, "target")
    raw = RawNetwork(
        file_format=file_format,
        links=table_links(table, sources, targets),
        origins=table_origins(table, "column"),
        typed=True,
        unit_stated=states_unit(table, "length"),
    )
    starts, raw.geographic = positions(table, "source_")
    stops, in_degrees = positions(table, "target_")
    raw.geographic |= in_degrees
    for row, ends in enumerate(zip(sources, targets, strict=True)):
        for name, point in zip(ends, (starts[row], stops[row]), strict=True):
            if name not in raw.nodes or (point and not raw.nodes[name].position):
                raw.nodes[name] = Node(name=name, position=point)
    if "directed" in table.columns:
        one_way = flags(table, "directed")
        if len(set(one_way)) > 1:
            row = one_way.index(not one_way[0])
            raise table.error("directed", row, "links are all directed, or none is.")
        # Only a program, such as our own export, writes this column.
        raw.directed, raw.opposites, raw.typed = any(one_way), "separate", False
        raw.exported = header is not None and "role" in grid.rows[header].cells
    else:
        raw.directed = bool(declared_direction(table))
    return raw
