"""Matching headers to fields, by the vocabulary and by the user's `columns`."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from metaheur.errors import InputError, quoted, suggest
from problems.files.tables.contents import direction_column, geometry_column, unit_columns
from problems.files.tables.ends import Cells, choose_pair, end_pairs, partner
from problems.files.tables.vocabulary import (
    BARE_END_PAIRS,
    EITHER_CHANCE,
    FIELD_UNITS,
    LINKS,
    SCHEMAS,
    Schema,
    spellings,
    unit_key,
)
from problems.inputs.context import Reading
from problems.inputs.messages import some
from problems.inputs.names import clean_name, folded

ENDS = ("source", "target")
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
    units_at: int | None = None
    """The position of the column that gives each row's unit."""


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
            found.setdefault(known[0], []).append(Match(position, known[1], known[2]))
    if "source" in schema.headers:
        _pair_ends(found, _free(headers, found), chosen)
    return found


def _free(headers: Sequence[str], found: Mapping[str, list[Match]]) -> list[str]:
    """The headers, with a blank for each that names a field other than an end."""
    taken = {m.position for field, matches in found.items() if field not in ENDS for m in matches}
    return ["" if position in taken else header for position, header in enumerate(headers)]


def _pair_ends(
    found: dict[str, list[Match]], headers: list[str], chosen: Mapping[str, str]
) -> None:
    """Put two ends that go together in `found`, or leave at most one there."""

    def at(position: int) -> list[Match]:
        twice = [n for n, header in enumerate(headers) if header == headers[position]]
        return [Match(n, spellings(headers[n])[0][0], "") for n in twice]

    named = [end for end in ENDS if end in chosen]
    if len(named) == 1 and named[0] in found:
        (other,) = {*ENDS} - {*named}
        found.pop(other, None)
        if (position := partner(headers, found[named[0]][0].position, other)) is not None:
            found[other] = at(position)
    elif named:
        return
    elif pairs := end_pairs(headers):
        found["source"], found["target"] = at(pairs[0].source), at(pairs[0].target)
    elif "source" in found and "target" in found:
        del found["source" if found["source"][0].key.startswith("u") else "target"]
    elif found and not {*ENDS} & {*found}:
        keys = [header.casefold() for header in headers]
        for first, second in BARE_END_PAIRS:
            if first in keys and second in keys:
                found["source"], found["target"] = at(keys.index(first)), at(keys.index(second))


def match_columns(
    headers: Sequence[str],
    cells: Cells,
    schema: Schema,
    reading: Reading,
    *,
    quiet: bool = False,
    ends: bool = True,
) -> dict[str, Match]:
    """One header for each field that is present. `quiet` leaves unused headers unlisted."""
    chosen = chosen_columns(schema, reading)
    found = candidates(headers, schema, chosen)
    for field, wanted in chosen.items():
        if wanted and field not in found:
            hint = suggest(wanted, filter(None, headers))
            raise reading.error(f"there is no column {wanted!r} for the {field}. {hint}")
    if not ends:
        found = {field: matches for field, matches in found.items() if field not in ENDS}
    elif schema is LINKS and not {*ENDS} & {*chosen}:
        pair = choose_pair(_free(headers, found), cells, reading)
        if pair and [pair.source, pair.target] != [found[end][0].position for end in ENDS]:
            found["source"] = [Match(pair.source, "source", "")]
            found["target"] = [Match(pair.target, "target", "")]
    matches = {field: _best(field, found[field], headers, schema, reading) for field in found}
    _match_contents(matches, headers, cells, schema, reading)
    used = {at for match in matches.values() for at in (match.position, match.units_at)}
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


def _match_contents(
    matches: dict[str, Match],
    headers: Sequence[str],
    cells: Cells,
    schema: Schema,
    reading: Reading,
) -> None:
    positions = {field: match.position for field, match in matches.items()}
    for field, position in unit_columns(headers, positions, schema, cells).items():
        units = FIELD_UNITS[field]
        scales = {units.get(unit_key(cell)) for cell in {*cells(position)} if cell}
        # A column that only repeats the usual unit says nothing; nor does one unit of capacity.
        usual = scales == {units.get(matches[field].unit, 1)} and not reading.options.length_unit
        if not usual and (field != "capacity" or len(scales) > 1):
            matches[field] = matches[field]._replace(units_at=position)
    used = {*positions.values()}
    free = ["" if position in used else header for position, header in enumerate(headers)]
    settled = {*matches, *chosen_columns(schema, reading)}
    if schema is LINKS and "directed" not in settled:
        _add(matches, "direction", direction_column(free, cells))
    if "geometry" in schema.headers and "geometry" not in settled:
        _add(matches, "geometry", geometry_column(free, cells))


def _add(matches: dict[str, Match], field: str, position: int | None) -> None:
    if position is not None:
        matches[field] = Match(position, field, "")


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
