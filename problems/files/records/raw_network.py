"""What a format's reader hands over, and the readers of the two tables that all formats share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, time
from typing import Literal

from metaheur.errors import quoted
from problems.elements import Demand, Link, Node, Originals
from problems.files.records.projection import on_globe, to_degrees
from problems.files.records.shapes import column_shapes, join_parts
from problems.files.tables.contents import one_way_rows
from problems.files.tables.notation import is_blank
from problems.files.tables.numbers import numbers
from problems.files.tables.table import Table
from problems.geography import Point
from problems.inputs.names import clean_name

FIGURES = ("length", "cost", "capacity", "cc_km", "mttr_hours", "spare_cost", "backup_failure")
_YES = {"1", "1.0", "true", "yes", "y", "x", "t", "existing", "built", "ja", "wahr", "oui", "✓"}
_NO = {"0", "0.0", "false", "no", "n", "f", "new", "planned", "candidate", "nein", "falsch", "non"}


@dataclass(kw_only=True)
class RawNetwork:
    """A network as its file states it, before self-loops, directions and lengths are settled."""

    file_format: str
    links: list[Link]
    nodes: dict[str, Node] = field(default_factory=dict)
    demands: Sequence[Demand] = ()
    directed: bool = False
    geographic: bool = False
    opposites: Literal["unknown", "likely halves", "halves", "separate"] = "unknown"
    """What the format says of two links that join the same nodes in opposite directions."""
    partners: dict[str, str] = field(default_factory=dict)
    """The id of a link's opposite half, where the file gives it."""
    typed: bool = False
    """Whether a person typed each name once for every link, with room for slips."""
    origins: dict[str, str] = field(default_factory=dict)
    """Where the length, the cost and the failure probability were found."""
    unit_stated: bool = True
    """False if the lengths are bare numbers, which the map may show to be metres."""
    drawn: bool = False
    """Whether the file draws every link, so that a straight one is meant to be straight."""
    sketched: bool = False
    """Whether the positions are good for a picture only, and say nothing of the lengths."""
    exported: bool = False
    """Whether it is an exported design, whose figures were checked when they were first read."""
    terminals: tuple[str, ...] | None = None
    unlinked: tuple[Node, ...] = ()
    """The placed sites that only a table of nodes lists."""
    originals: Originals | None = None


def table_links(table: Table, sources: list[str], targets: list[str]) -> list[Link]:
    """One link a row."""
    _adopt_weight(table)
    figures = {name: numbers(table, name) for name in FIGURES if name in table.columns}
    if "failure" in table.columns or "reliability" in table.columns:
        figures["failure"] = failures(table)
    for name, values in figures.items():
        if values and all(value is None for value in values):
            table.reading.warn(
                f"The {name} column is empty. If it holds formulas, open the file in a "
                "spreadsheet and save it, so that their values are stored."
            )
    ids, existing, groups = row_ids(table, "L"), flags(table, "existing"), _risk_groups(table)
    choices, routes = _alternatives(table), _routes(table)
    return [
        Link(
            id=ids[row],
            source=sources[row],
            target=targets[row],
            existing=existing[row],
            risk_groups=groups[row],
            one_of=choices[row],
            route=routes[row],
            place=place,
            **{name: values[row] for name, values in figures.items()},
        )
        for row, place in enumerate(table.places)
    ]


def table_origins(table: Table, noun: str) -> dict[str, str]:
    """Which column or attribute gave each figure."""
    headers = {name: f"the {noun} {column.header!r}" for name, column in table.columns.items()}
    if "reliability" in headers:
        headers.setdefault("failure", f"one minus {headers['reliability']}")
    return headers


def end_names(table: Table, field: str) -> list[str]:
    """A column of names, none of which a spreadsheet has spoilt."""
    for row, cell in enumerate(table.columns[field].cells):
        if isinstance(cell, date | time):
            raise table.error(field, row, "the spreadsheet made a date of it. Type it as text.")
        if isinstance(cell, str) and cell.strip() in ("#N/A", "#REF!", "#NAME?", "#VALUE!"):
            raise table.error(field, row, "a formula failed. Mend it, or type the name.")
    return table.names(field)


def row_ids(table: Table, letter: str) -> list[str]:
    """Each row's id: its own, or else the letter and its number."""
    ids = table.names("id")
    if "id" not in table.columns:
        names = table.names("name")
        if all(names) and len(set(names)) == len(names):
            ids = names
    first: dict[str, int] = {}
    for row, id in enumerate(ids):
        if id and first.setdefault(id, row) != row:
            earlier = table.places[first[id]].rpartition(", ")[2]
            raise table.error("id", row, f"{earlier} has the same. Give each its own id.")
    for row, id in enumerate(ids):
        if not id:
            ids[row] = f"{letter}{row + 1}"
            while ids[row] in first:
                ids[row] += "_"
    return ids


def failures(table: Table) -> list[float | None]:
    """Failure probabilities from either column. Where a row has both, they must agree."""
    direct, implied = numbers(table, "failure"), numbers(table, "reliability")
    for row, (one, other) in enumerate(zip(direct, implied, strict=True)):
        # The tolerance allows for an availability that was rounded for display.
        if one is not None and other is not None and abs(one - other) > 5e-4 + 0.05 * one:
            header = table.columns["reliability"].header
            raise table.error("failure", row, f"{header} implies {other:g}. Keep one of the two.")
    return [other if one is None else one for one, other in zip(direct, implied, strict=True)]


def flags(table: Table, field: str) -> list[bool]:
    """A column of yes and no. Blank is no."""
    answers = []
    for row, text in enumerate(map(str.casefold, table.names(field))):
        if text and text not in _YES and text not in _NO and text != "nan" and not is_blank(text):
            raise table.error(field, row, "give yes or no.")
        answers.append(text in _YES)
    return answers


def declared_direction(table: Table) -> bool | None:
    """Whether the rows say that the links run one way. None if they do not say."""
    if "directed" in table.columns:
        one_way = flags(table, "directed")
    elif "direction" in table.columns:
        one_way = one_way_rows(table.columns["direction"].header, table.names("direction")) or []
    else:
        return None
    if len(set(one_way)) > 1 and table.reading.options.directed is None:
        table.reading.warn(
            f"Some edges are directed and some are not; all were read as two-way. The first "
            f"directed one is at {table.places[one_way.index(True)].rpartition(', ')[2]}."
        )
    return bool(one_way) and all(one_way)


def positions(table: Table, prefix: str = "") -> tuple[list[Point | None], bool]:
    """Each row's position, and whether the positions are degrees."""
    for axes in (("longitude", "latitude"), ("geometry",), ("x", "y")):
        fields = [prefix + axis for axis in axes]
        if not all(name in table.columns for name in fields):
            continue
        points = _points(table, fields)
        given = [point for point in points if point]
        if given and axes[0] != "longitude" and table.reading.options.crs:
            moved = iter(given := list(to_degrees(given, table.reading)))
            return [point and next(moved) for point in points], on_globe(given)
        if given:
            return points, axes[0] == "longitude" or (axes[0] == "geometry" and on_globe(given))
    return [None] * len(table.places), False


def _points(table: Table, fields: list[str]) -> list[Point | None]:
    if fields == ["geometry"]:
        return [next(iter(shape.points), None) for shape in column_shapes(table)]
    for name in fields:
        column = table.columns[name]
        column.cells = [None if _is_nan(cell) else cell for cell in column.cells]
    pairs = zip(numbers(table, fields[0]), numbers(table, fields[1]), strict=True)
    return [None if x is None or y is None else (x, y) for x, y in pairs]


def _routes(table: Table) -> list[tuple[Point, ...] | None]:
    if "geometry" not in table.columns:
        return [None] * len(table.places)
    paths = [join_parts(shape.lines)[0] for shape in column_shapes(table)]
    moved = iter(to_degrees([point for path in paths for point in path], table.reading))
    return [tuple(next(moved) for _ in path) or None for path in paths]


def _is_nan(cell: object) -> bool:
    return math.isnan(cell) if isinstance(cell, float) else str(cell).casefold() == "nan"


def _alternatives(table: Table) -> list[str | None]:
    if "one_of" not in table.columns:
        return [None] * len(table.places)
    cells = table.columns["one_of"].cells
    return [None if _is_nan(cell) or is_blank(cell) else clean_name(cell) for cell in cells]


def _risk_groups(table: Table) -> list[tuple[str, ...]]:
    if "risk_groups" not in table.columns:
        return [()] * len(table.places)
    groups = []
    for cell in table.columns["risk_groups"].cells:
        if not isinstance(cell, list | tuple | set | frozenset):
            text = "" if _is_nan(cell) or is_blank(cell) else clean_name(cell)
            cell = text.replace("|", ";").split(";" if ";" in text or "|" in text else ",")
        names = sorted(map(str, cell)) if isinstance(cell, set | frozenset) else cell
        groups.append(tuple(dict.fromkeys(filter(None, map(clean_name, names)))))
    return groups


def _adopt_weight(table: Table) -> None:
    """A bare weight is what graph libraries minimise, so it is a cost if nothing else is."""
    if "weight" not in table.columns:
        return
    reading, header = table.reading, quoted(table.columns["weight"].header)
    if {"cost", "length"} & {*table.columns, *reading.options.columns}:
        reading.note(f"Not used: {header}.")
        return
    advice = 'Say what it is with `columns`, as --columns "length=weight", or 3 for a third column.'
    if all(weight is None or weight < 1 for weight in numbers(table, "weight")):
        reading.warn(f"{header} could be a cost or a probability, and was not used. {advice}")
    else:
        reading.warn(f"{header} was read as the cost. {advice}")
        table.columns["cost"] = table.columns["weight"]
