"""Columns that were matched to fields, whether they came from a table or a graph's attributes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, NamedTuple

from metaheur.errors import InputError, quoted, suggest
from problems.files.tables.vocabulary import (
    BARE_END_PAIRS,
    EITHER_CHANCE,
    END_PAIRS,
    LINKS,
    SCHEMAS,
    Schema,
    spellings,
)
from problems.inputs.context import Reading
from problems.inputs.messages import some
from problems.inputs.names import clean_name, folded

_WATCHED = {
    "length": ("length", "distance"),
    "cost": ("cost", "price"),
    "failure": ("failure", "reliability", "availability", "mtbf", "mttf"),
    "capacity": ("capacity", "load"),
    "mttr_hours": ("mttr",),
    "route": ("route",),
}


class Match(NamedTuple):
    """A header that names a field."""

    position: int
    key: str
    unit: str


@dataclass
class Column:
    """The cells of one field: text, or values whose type the file declares."""

    header: str
    unit: str
    cells: Sequence[Any]


@dataclass
class Table:
    """Columns by field, and the place of each row."""

    columns: dict[str, Column]
    places: Sequence[str]
    reading: Reading
    separator: str | None = None
    """That of a text table, which hints at its decimal mark."""

    def names(self, field: str) -> list[str]:
        """A column as text; empty where there is none."""
        if field not in self.columns:
            return [""] * len(self.places)
        return [clean_name(cell) for cell in self.columns[field].cells]

    def error(self, field: str, row: int, complaint: str) -> InputError:
        """An error about one cell."""
        column = self.columns[field]
        cell = column.cells[row]
        shown = quoted(cell.strip() if isinstance(cell, str) else cell)
        header = "".join(filter(str.isalpha, column.header.casefold()))
        if field in ("capacity", "cost", "length", "existing") and field not in header:
            complaint += f' If this is not the {field}, leave it out with --columns "{field}=".'
        return self.reading.error(f"{column.header} is {shown}; {complaint}", self.places[row])


def chosen_columns(schema: Schema, reading: Reading) -> dict[str, str]:
    """The user's mapping for one kind of table. "nodes.failure" says which, where two could."""
    chosen = {}
    for name, header in reading.options.columns.items():
        kind, _, field = name.rpartition(".")
        kind = kind or next((k for k, other in SCHEMAS.items() if field in other.headers), "links")
        if kind not in SCHEMAS:
            raise InputError(f"columns names the table {kind!r}. {suggest(kind, SCHEMAS)}")
        if field not in SCHEMAS[kind].headers:
            known = SCHEMAS[kind].headers
            raise InputError(f"columns names the unknown field {field!r}. {suggest(field, known)}")
        if kind == schema.kind:
            chosen[field] = header
    return chosen


def candidates(
    headers: Sequence[str], schema: Schema, chosen: Mapping[str, str]
) -> dict[str, list[Match]]:
    """Every header that could be each field. The user's mapping rules out the others."""
    found: dict[str, list[Match]] = {}
    for field, wanted in chosen.items():
        position = _position(wanted, headers)
        if position is not None:
            units = [unit for _, unit in spellings(headers[position]) if unit]
            found[field] = [Match(position, field, units[0] if units else "")]
    taken = {matches[0].position for matches in found.values()}
    settled = {*chosen, *(("failure", "reliability") if _has_chance(chosen) else ())}
    for position, header in enumerate(headers):
        known = schema.recognise(header) if header and position not in taken else None
        if known and known[0] not in settled:
            found.setdefault(known[0], []).append(Match(position, *known[1:]))
    if found and "source" in schema.headers and not {"source", "target"} & {*found, *chosen}:
        keys = [header.casefold() for header in headers]
        for first, second in BARE_END_PAIRS:
            if first in keys and second in keys:
                found["source"] = [Match(keys.index(first), first, "")]
                found["target"] = [Match(keys.index(second), second, "")]
    return found


def match_columns(
    headers: Sequence[str], schema: Schema, reading: Reading, *, quiet: bool = False
) -> dict[str, Match]:
    """One header for each field that is present. `quiet` leaves unused headers unlisted."""
    chosen = chosen_columns(schema, reading)
    found = candidates(headers, schema, chosen)
    for field, wanted in chosen.items():
        if wanted and field not in found:
            hint = suggest(wanted, filter(None, headers))
            raise reading.error(f"there is no column {wanted!r} for the {field}. {hint}")
    _pair_ends(found)
    matches = {field: _best(field, found[field], headers, schema, reading) for field in found}
    used = {match.position for match in matches.values()}
    unused = [header for number, header in enumerate(headers) if header and number not in used]
    _check_unused(unused, {*matches, *chosen}, schema, reading)
    renamed = [
        f"{quoted(headers[match.position])} as {field}"
        for field, match in matches.items()
        if headers[match.position].casefold() != field
    ]
    if renamed and not (quiet and schema is not LINKS):
        reading.note(f"Read {some(renamed, 20)}.")
    if unused and not quiet:
        reading.note(f"Not used: {some([quoted(header) for header in unused])}.")
    return matches


def attribute_table(
    records: Sequence[Mapping[Any, Any]], places: Sequence[str], schema: Schema, reading: Reading
) -> Table:
    """The attributes of a graph's nodes or edges, as a table."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    # The graph itself says what a link joins.
    keys = [key for key in keys if _field(str(key), schema) not in ("source", "target")]
    headers = [clean_name(key) for key in keys]
    matches = match_columns(headers, schema, reading, quiet=schema is not LINKS)
    columns = {
        field: Column(headers[position], unit, [record.get(keys[position]) for record in records])
        for field, (position, _, unit) in matches.items()
    }
    return Table(columns, places, reading)


def _field(header: str, schema: Schema) -> str | None:
    known = schema.recognise(header)
    return known[0] if known else None


def _has_chance(fields: Mapping[str, str] | set[str]) -> bool:
    return "failure" in fields or "reliability" in fields


def _position(wanted: str, headers: Sequence[str]) -> int | None:
    if not wanted:
        return None
    for spell in (clean_name, folded):
        spelled = [spell(header) for header in headers]
        if spell(wanted) in spelled:
            return spelled.index(spell(wanted))
    return None


def _pair_ends(found: dict[str, list[Match]]) -> None:
    """Beside From and To, a column Source tells where the data came from."""
    sources = {match.key for match in found.get("source", ())}
    targets = {match.key for match in found.get("target", ())}
    if len(sources) > 1 or len(targets) > 1:
        for first, second in END_PAIRS:
            if first in sources and second in targets:
                found["source"] = [match for match in found["source"] if match.key == first]
                found["target"] = [match for match in found["target"] if match.key == second]
                return


def _best(
    field: str, matches: list[Match], headers: Sequence[str], schema: Schema, reading: Reading
) -> Match:
    order = schema.headers[field]
    if len(matches) > 1 and (field in ("name", "city") or (field, schema.kind) == ("id", "nodes")):
        return min(matches, key=lambda match: order.index(match.key))
    for plainer in (
        lambda match: match.key == order[0],
        lambda match: field == "length" and match.unit == "km",
    ):
        matches = list(filter(plainer, matches)) or matches
    if len(matches) > 1:
        names = [headers[match.position] for match in matches]
        raise reading.error(
            f"the columns {some([quoted(name) for name in names])} could each be the {field}. "
            f"Rename one, or choose with {option_for(schema, field, names[0])}."
        )
    return matches[0]


def option_for(schema: Schema, field: str, header: str) -> str:
    """How to map one column by hand."""
    table = "" if schema is LINKS else f"{schema.kind}."
    return f'`columns` (--columns "{table}{field}={header[:60]}")'


def _check_unused(unused: list[str], fields: set[str], schema: Schema, reading: Reading) -> None:
    """Do not pass over a column that was probably meant for a field that is absent."""
    absent = [field for field in _WATCHED if field in schema.headers and field not in fields]
    if _has_chance(fields) and "failure" in absent:
        absent.remove("failure")
    for header in unused[:200]:
        keys = [key for key, _ in spellings(header)]
        if "failure" in absent and EITHER_CHANCE.intersection(keys):
            raise reading.error(
                f"the column {header!r} could be the probability of failure or of working, or a "
                "rate. Rename it `failure` or `reliability`, or say which with "
                f"{option_for(schema, 'failure', header)}; with nothing after = it is left out."
            )
        for field in absent:
            words = _WATCHED[field]
            if any(word in keys[0] for word in words) or get_close_matches(keys[0], words, 1, 0.8):
                meant = "reliability" if _reads_as_working(keys[0]) else field
                reading.warn(
                    f"The column {quoted(header)} was not used. If it holds the {meant}, "
                    f"say so with {option_for(schema, meant, header)}."
                )


def _reads_as_working(key: str) -> bool:
    return ("avail" in key or "reli" in key) and "unav" not in key and "unrel" not in key
