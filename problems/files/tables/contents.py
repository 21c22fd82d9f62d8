"""Columns that are known by what they hold: units, directions and geometry."""

import re
from collections.abc import Mapping, Sequence

from problems.files.tables.ends import Cells
from problems.files.tables.vocabulary import FIELD_UNITS, Schema, spellings, unit_key

_UNIT = re.compile(r"(?:units?|uom)(?:measure)?(.*)|(.*?)(?:units?|uom|einheit|unite|unidad)")
_WKT = re.compile(r"(?i)(?:SRID=\d+;)?\s*(?:(?:MULTI)?(?:LINESTRING|POINT))\s*Z?M?\s*\(")
_TRUE, _FALSE = ("1", "true", "t", "yes", "y"), ("0", "false", "f", "no", "n")
_ONE_WAY = ("directed", "oneway", "unidirectional", "forward")
_TWO_WAY = ("undirected", "twoway", "bidirectional", "both", "mutual", "bidir")
_WAYS = dict.fromkeys(_ONE_WAY, True) | dict.fromkeys(_TWO_WAY, False)
_YES_IS_ONE_WAY = dict.fromkeys(_TRUE, True) | dict.fromkeys(_FALSE, False)
_YES_IS_TWO_WAY = {word: not one_way for word, one_way in _YES_IS_ONE_WAY.items()}
_DIRECTIONS = (
    dict.fromkeys(("type", "edgetype", "linktype", "direction", "directionality", "dir"), _WAYS)
    | dict.fromkeys(("isdirected", "oneway", "unidirectional"), _YES_IS_ONE_WAY)
    | dict.fromkeys(("bidirectional", "undirected", "twoway"), _YES_IS_TWO_WAY)
)


def is_qualifier(header: str) -> bool:
    """Whether a header could be that of a column of units or of directions."""
    key = spellings(header)[0][0]
    return key in _DIRECTIONS or _UNIT.fullmatch(key) is not None


def unit_columns(
    headers: Sequence[str], fields: Mapping[str, int], schema: Schema, cells: Cells
) -> dict[str, int]:
    """The position of the column that gives each row's unit, by field.

    It is named after its field, as `length_unit`. A bare `Unit` goes with the nearest field,
    best on its left, that has such units. Right after the length, any header will do.
    """
    measured = {field: at for field, at in fields.items() if field in FIELD_UNITS}
    found: dict[str, int] = {}
    for position, header in enumerate(headers):
        keys = [key for key, _ in spellings(header)]
        parts = next(filter(None, map(_UNIT.fullmatch, reversed(keys))), None)
        if not parts or position in fields.values():
            continue
        written = {unit_key(cell) for cell in cells(position)} - {""}
        fitting = [field for field in measured if written & FIELD_UNITS[field].keys()]
        if stem := parts[1] or parts[2]:
            # "Unit length" may as well be a figure, so only a header that ends in "unit" is sure.
            owners = [
                field
                for field in (measured if parts[2] and written else fitting)
                if field == schema.fields.get(stem)
                or any(stem == key for key, _ in spellings(headers[measured[field]]))
            ]
        else:
            owners = sorted(
                fitting, key=lambda f: (fields[f] > position, abs(fields[f] - position))
            )
        if owners:
            found.setdefault(owners[0], position)
    beside = fields.get("length", len(headers)) + 1
    if "length" not in found and beside < len(headers) and beside not in fields.values():
        # In capitals, M and IN are more often a kind of fibre or a country.
        words = {cell if cell in ("M", "IN") else unit_key(cell) for cell in cells(beside)} - {""}
        if words and words <= FIELD_UNITS["length"].keys():
            found["length"] = beside
    return found


def one_way_rows(header: str, cells: Sequence[str]) -> list[bool] | None:
    """Whether each link runs one way, if this is a column of directions such as Gephi's Type."""
    words = _DIRECTIONS.get(spellings(header)[0][0])
    if words is None:
        return None
    keys = [unit_key(cell) for cell in cells]
    if any(key and key not in words for key in keys):
        return None
    return [words.get(key, False) for key in keys]


def direction_column(headers: Sequence[str], cells: Cells) -> int | None:
    """The position of a column which says that some link runs one way."""
    for position, header in enumerate(headers):
        if is_qualifier(header) and any(one_way_rows(header, cells(position)) or ()):
            return position
    return None


def is_wkt(cell: object) -> bool:
    """Whether a cell holds a point or a line as well-known text, as GIS programs export them."""
    return isinstance(cell, str) and _WKT.match(cell.strip("' ")) is not None


def geometry_column(headers: Sequence[str], cells: Cells) -> int | None:
    """The position of a column of well-known text."""
    for position, header in enumerate(headers):
        key = spellings(header)[0][0]
        if re.search("wkt|geom|shape|route|location", key) and any(map(is_wkt, cells(position))):
            return position
    return None
