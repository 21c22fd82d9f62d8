"""Link tables and edge lists, as text, as a workbook or as a data frame."""

from typing import Any

from problems.files.formats.edge_list import read_edge_list
from problems.files.formats.site_table import joins_sites, read_sites
from problems.files.records.raw_network import (
    RawNetwork,
    end_names,
    flags,
    positions,
    table_links,
    table_origins,
)
from problems.files.records.sites import add_node_table
from problems.files.records.tables import table_demands
from problems.files.tables.delimited import split_text
from problems.files.tables.grid import Grid, Row, find_header, no_header, read_table
from problems.files.tables.vocabulary import DEMANDS, LINKS, NODES
from problems.files.tables.workbook import choose_sheet, is_titled, read_sheets, side_table
from problems.inputs.context import Reading
from problems.inputs.limits import check_limit
from problems.network import Node


def read_text_table(text: str, reading: Reading) -> RawNetwork:
    """CSV, TSV or an edge list."""
    grid, header = split_text(text, LINKS, reading)
    if header is None and (sites := read_sites(grid, "table of sites", reading)):
        return sites
    return _raw_network(grid, header, "edge list" if header is None else "link table", reading)


def read_workbook(data: bytes, reading: Reading) -> RawNetwork:
    """The sheet of links, with the sheets of nodes and demands if there are any."""
    sheets = read_sheets(data, reading)
    if sites := _only_sites(sheets, reading):
        return sites
    grid = choose_sheet(sheets, LINKS, reading)
    raw = _raw_network(grid, find_header(grid, LINKS, reading), "Excel workbook", reading)
    if nodes := side_table(sheets, NODES, reading, besides=grid):
        add_node_table(raw, nodes)
    if demands := side_table(sheets, DEMANDS, reading, besides=grid):
        raw.demands = table_demands(demands)
    return raw


def read_frame(frame: Any, reading: Reading) -> RawNetwork:
    """A pandas data frame, whose missing values are blanks."""
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    grid = Grid(reading.origin, [Row(*row) for row in enumerate([list(frame.columns), *values])])
    header = find_header(grid, LINKS, reading)
    if header is not None:
        return _raw_network(grid, header, "data frame", reading)
    if sites := read_sites(grid, "data frame", reading):
        return sites
    raise no_header(grid, LINKS, reading)


def _only_sites(sheets: dict[str, Grid], reading: Reading) -> RawNetwork | None:
    """The sheet of sites, if the user names it or no other sheet could be their links."""
    wanted = (reading.options.sheet or "").casefold()
    sheets = {t: grid for t, grid in sheets.items() if wanted in ("", t.casefold())}
    rest = {
        t: grid for t, grid in sheets.items() if len(sheets) == 1 or not is_titled(t, "demands")
    }
    if any(find_header(grid, LINKS, reading) is not None for grid in rest.values()):
        return None
    trial = Reading(reading.origin, reading.options)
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
    return raw
