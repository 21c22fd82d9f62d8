"""Tables of demands, nodes and correlations, from text files or workbooks."""

import os
from collections.abc import Collection
from typing import NamedTuple

from metaheur.errors import quoted
from problems.files.records.raw_network import end_names, failures, positions, row_ids
from problems.files.tables.delimited import split_text
from problems.files.tables.grid import find_header, no_header, read_table
from problems.files.tables.notation import is_blank
from problems.files.tables.numbers import numbers
from problems.files.tables.table import Table
from problems.files.tables.vocabulary import CORRELATIONS, Schema
from problems.files.tables.workbook import choose_sheet, is_workbook, read_sheets
from problems.files.text.decoding import decode, read_bytes
from problems.inputs.context import FilePath, Options, Reading
from problems.inputs.limits import check_limit
from problems.inputs.messages import counted
from problems.inputs.names import clean_name
from problems.network import Demand, Network, Node

_ARROWS = (">", "->", "-->", "=>", "\u2192", ";", ",", "|", " - ", "-", " ")


class Correlation(NamedTuple):
    """How strongly the failures of two links go together."""

    link_a: str
    link_b: str
    correlation: float
    place: str


def read_correlations(path: FilePath, network: Network | None = None) -> tuple[Correlation, ...]:
    """Read pairs of link ids with a correlation, by the options that `network` was read with."""
    reading = Reading(os.fspath(path), inherited_options(network))
    table = open_table(read_bytes(path), CORRELATIONS, reading)
    values = _required(table, "correlation")
    if not values:
        raise reading.error("there are no correlations under its header.")
    rows = zip(table.names("link_a"), table.names("link_b"), values, table.places, strict=True)
    reading.emit_warnings()
    return tuple(Correlation(*row) for row in rows)


def open_table(data: bytes, schema: Schema, reading: Reading) -> Table:
    """The table of one kind in a text file or a workbook."""
    if not is_workbook(data):
        return text_table(decode(data, reading), schema, reading)
    grid = choose_sheet(read_sheets(data, reading), schema, reading)
    header = find_header(grid, schema, reading)
    if header is None:
        raise no_header(grid, schema, reading)
    return read_table(grid, header, schema, reading)


def text_table(text: str, schema: Schema, reading: Reading) -> Table:
    """The table of one kind in decoded text."""
    grid, header = split_text(text, schema, reading)
    if header is None:
        raise no_header(grid, schema, reading)
    return read_table(grid, header, schema, reading)


def table_demands(table: Table) -> list[Demand]:
    """One demand a row, but for those from a node to itself."""
    check_limit("demands", len(table.places), table.reading.origin)
    sources, targets = end_names(table, "source"), end_names(table, "target")
    ids, rates, weights = row_ids(table, "D"), _required(table, "rate"), numbers(table, "weight")
    routes, downtimes = table.names("route"), numbers(table, "availability")
    demands = [
        Demand(
            id=ids[row],
            source=sources[row],
            target=targets[row],
            rate=rates[row],
            weight=1.0 if (weight := weights[row]) is None else weight,
            route=_route(table, row, routes[row], (sources[row], targets[row])),
            place=place,
            availability=None if (down := downtimes[row]) is None else 1 - down,
        )
        for row, place in enumerate(table.places)
        if sources[row] != targets[row]
    ]
    if dropped := len(table.places) - len(demands):
        table.reading.warn(f"Dropped {counted(dropped, 'demand')} from a node to itself.")
    return demands


def table_nodes(table: Table, known: Collection[str]) -> tuple[list[Node], bool]:
    """One node a row, named by the column that best fits `known`; and if they are in degrees."""
    check_limit("nodes", len(table.places), table.reading.origin)
    fields = [field for field in ("name", "id", "city") if field in table.columns]
    field = max(fields, key=lambda field: sum(name in known for name in table.names(field)))
    points, geographic = positions(table)
    nodes: dict[str, Node] = {}
    for row, (name, failure) in enumerate(
        zip(end_names(table, field), failures(table), strict=True)
    ):
        node = Node(name=name, position=points[row], failure=failure)
        if name and nodes.setdefault(name, node) != node:
            raise table.error(field, row, "an earlier row gives it other figures. Keep one.")
    return list(nodes.values()), geographic


def inherited_options(network: Network | None) -> Options:
    """The options by which a table is read that comes with `network`."""
    if network is None:
        return Options()
    own = network.options
    return Options(columns=own.columns, decimal=own.decimal, encoding=own.encoding)


def _required(table: Table, field: str) -> list[float]:
    values = numbers(table, field)
    if None in values:
        header, place = table.columns[field].header, table.places[values.index(None)]
        raise table.reading.error(f"{header} has no value. Fill it in, or delete the row.", place)
    return [value for value in values if value is not None]


def _route(table: Table, row: int, text: str, ends: tuple[str, str]) -> tuple[str, ...] | None:
    if is_blank(text):
        return None
    # An end's own name may hold a separator, so the ends come off before the rest is split.
    for first, last in (ends, ends[::-1]):
        inner = text.removeprefix(first).removesuffix(last)
        if len(inner) != len(text) - len(first) - len(last):
            continue
        for separator in _ARROWS:
            stops = [clean_name(stop) for stop in inner.split(separator)]
            if len(stops) > 1 and not stops[0] and not stops[-1] and all(stops[1:-1]):
                route = (first, *stops[1:-1], last)
                return route if first == ends[0] else route[::-1]
    raise table.error(
        "route", row, f"write it from {quoted(ends[0])} to {quoted(ends[1])}, as A>B>C."
    )
