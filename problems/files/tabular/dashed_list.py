"""Lists of links written as `a -- b`, `a -> b` or `a - b`, each with an optional weight."""

import re
from collections.abc import Iterator
from itertools import pairwise

from problems.files.records.raw_network import RawNetwork, table_links, table_origins
from problems.files.tables.columns import chosen_columns
from problems.files.tables.ends import end_pairs
from problems.files.tables.notation import is_quantity
from problems.files.tables.numbers import states_unit
from problems.files.tables.table import Column, Table
from problems.files.tables.vocabulary import KILOMETRES, LINKS, unit_key
from problems.inputs.context import Reading
from problems.inputs.limits import check_limit
from problems.inputs.names import clean_name
from problems.network import Node

_COMMENT = re.compile(r"(^|\s)(#|//|%).*")
_STRONG = re.compile(r'"[^"]*+"|(<-++>|<=++>|-++>|=++>|<-++|--++|[\u2014\u2192\u2190\u2194])')
_WEAK = re.compile(r'"[^"]*+"|(?<=\s)([-\u2013])(?=\s)')
_TIGHT = re.compile(r'"[^"]*+"|(?<=\w)([-\u2013])(?=\w)')
_MARKED = re.compile(r"(.+?) ?[:=,;\t(] ?([\d.][^():]*)\)?")
_SPACED = re.compile(r"(.+?) ([\d.][\d.,]*(?:e[+-]?\d+)?(?: ?(?:km|m|mi))?)")
_LONGEST_LINE = 2000
"""Characters. A longer line is no link that a person wrote, and is not searched."""
Line = tuple[int, list[str]]
"""A line's number, and its names with the dashes between them."""


def read_dashed_list(text: str, reading: Reading) -> RawNetwork | None:
    """The links, or None unless every line but for a title joins names by dashes or arrows."""
    lines = next(
        filter(None, (_lines(text, dash, reading) for dash in (_STRONG, _WEAK, _TIGHT))), []
    )
    if not lines:
        return None
    for number, parts in lines:
        if re.search(r"\s[a-z_]+=\S", parts[-1]) and '"' not in parts[-1]:
            place = f"{reading.origin}, line {number}"
            raise reading.error("put a link's figures in brackets, as a -- b [length=5].", place)
    weights = _take_weights(lines)
    if any(re.search(r"[,;\t|\[]", x) and x[0] != '"' for _, parts in lines for x in parts[::2]):
        return None  # A table, in which some name has a dash.
    ends, one_way, places, figures = [], [], [], []
    for (number, parts), weight in zip(lines, weights, strict=True):
        names = [clean_name(part.strip('"')) for part in parts[::2]]
        place = f"{reading.origin}, line {number}"
        if not all(names):
            raise reading.error("a link needs a name on each side of its dashes.", place)
        for pair, dash in zip(pairwise(names), parts[1::2], strict=True):
            forth, back = dash[-1] in ">\u2192", dash[0] in "<\u2190"
            ends.append(pair[::-1] if back and not forth else pair)
            one_way.append(forth != back)
            places.append(place)
            figures.append(weight)
    check_limit("links", len(ends), reading.origin)
    if len(set(one_way)) > 1 and reading.options.directed is None:
        reading.warn("Some links have an arrow and some have none; all were read as two-way.")
    table = Table(_weight_column(figures, reading), places, reading, " ")
    return RawNetwork(
        file_format="edge list",
        links=table_links(table, [a for a, _ in ends], [b for _, b in ends]),
        nodes={name: Node(name=name) for pair in ends for name in pair},
        directed=all(one_way),
        typed=True,
        origins=table_origins(table, "column"),
        unit_stated=states_unit(table, "length"),
    )


def _statements(text: str, dash: re.Pattern[str]) -> Iterator[tuple[int, str]]:
    """Each line without its comment, split at semicolons if there is a link on each side."""
    for number, whole in enumerate(text.split("\n"), 1):
        line = _COMMENT.sub("", whole).strip().rstrip(";,")
        parts = line.split(";")
        several = dash is _STRONG and '"' not in line and len(line) < _LONGEST_LINE
        for part in parts if several and all(map(dash.search, parts)) else [line]:
            yield number, part.strip()


def _lines(text: str, dash: re.Pattern[str], reading: Reading) -> list[Line]:
    lines: list[Line] = []
    titles: list[str] = []
    for number, line in _statements(text, dash):
        if not line.strip("-=_* "):
            continue
        cuts = [m.span() for m in dash.finditer(line[:_LONGEST_LINE]) if m[1]]
        if cuts and len(line) < _LONGEST_LINE and (dash is not _TIGHT or len(cuts) == 1):
            marks = [0, *(at for cut in cuts for at in cut), len(line)]
            lines.append((number, [line[a:b].strip() for a, b in pairwise(marks)]))
        elif lines or len(titles) > 2 or dash is not _STRONG:
            return []
        else:
            titles.append(line)
    if dash is _TIGHT and any(re.search(r"[\s,;|]", "".join(parts)) for _, parts in lines):
        return []
    if any(end_pairs(re.split(r"[\s,;|]+", title)) for title in titles) or len(lines) <= len(
        titles
    ):
        return []
    if lines and [name.casefold().split()[:1] for name in lines[0][1][:3:2]] in (
        [["from"], ["to"]],
        [["source"], ["target"]],
    ):
        return lines[1:] if len(lines[0][1][2].split()) == 1 else []
    if titles:
        reading.note("The lines above the first link were skipped.")
    return lines


def _take_weights(lines: list[Line]) -> list[str | None]:
    """Take the number off the end of each line, unless it is part of a name such as Site 2."""
    lasts = [parts[-1] for _, parts in lines]
    found = [None if last.endswith('"') else _MARKED.fullmatch(last) for last in lasts]
    if not any(found):
        found = [_SPACED.fullmatch(" ".join(last.split())) for last in lasts]
        firsts = {name for _, parts in lines for name in parts[:-1:2]}
        stems = {match[1] for match in found if match}
        numbered = any(_SPACED.fullmatch(name) for name in firsts) and stems.isdisjoint(firsts)
        if numbered or not firsts.isdisjoint(
            last for last, m in zip(lasts, found, strict=True) if m
        ):
            found = [None] * len(lines)
        elif not all(found):
            found = [match if match and match[1] in firsts else None for match in found]
    weights: list[str | None] = []
    for (_, parts), match in zip(lines, found, strict=True):
        weights.append(match[2] if match and is_quantity(match[2]) else None)
        if match and weights[-1]:
            parts[-1] = match[1].strip()
    return weights


def _weight_column(figures: list[str | None], reading: Reading) -> dict[str, Column]:
    first = next(filter(None, figures), None)
    if first is None:
        return {}
    chosen = [
        f for f, header in chosen_columns(LINKS, reading).items() if header in ("3", "weight")
    ]
    is_length = unit_key(first.lstrip("0123456789., ")) in KILOMETRES
    return {
        chosen[0] if chosen else "length" if is_length else "weight": Column("weight", "", figures)
    }
