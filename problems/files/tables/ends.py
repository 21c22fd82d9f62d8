"""The two columns that hold a link's ends. They are always found as a pair."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

from metaheur.errors import quoted
from problems.files.tables.vocabulary import END_PAIRS, LINKS, spellings
from problems.inputs.context import Reading

Cells = Callable[[int], Sequence[str]]
"""The text of a column, by its position."""

_WORDS = (
    "from to, source target, source destination, source dest, source sink, src dst, src dest, "
    "origin destination, start end, near far, local remote, upstream downstream, sending "
    "receiving, first second, von nach, fr to"
)
_WORD_MARKS = [tuple(pair.split()) for pair in _WORDS.split(",")]
_MARKS = [*_WORD_MARKS, *map(tuple, ("ab", "az", "01", "12", "ij", "ft"))]
_PADDING = "(?:side|end|termination|name|id|code|number|num|nr|no|idx|index|ref|clli)*"
_NOUN = re.compile(
    f"{_PADDING}(?:bus|busbar|device|node|site|city|town|location|place|point|endpoint|vertex|"
    "router|switch|host|station|substation|pop|exchange|office|building|facility|hub|junction|"
    f"roadm|tower|cabinet|manhole|pole|stop|airport|datacenter|datacentre|dc|ne|knoten){_PADDING}"
)
_SIDE = re.compile("side|end(?:name|id)?")
"""NetBox's Side A is a device. Its Termination A and side_a_name are ports, and no nodes."""
_NO_PLACE = re.compile(
    "date|time|day|year|month|hour|port|if|interface|lon|lat|km|mile|chain|type|volt|^(x|y|z|ip|m)$"
)
_RANKS = {pair: rank for rank, pair in reversed(list(enumerate(END_PAIRS)))}
_WEAK = {"uid", "vid", "uname", "vname"}
"""These far more often name a row or a VLAN than the ends u and v."""
# The kinds of pair, from the surest to the least sure.
_USUAL, _NAMED, _SIDES, _MIXED, _UNKNOWN_NOUN, _U_AND_V = range(6)


class Pair(NamedTuple):
    """The positions of two headers that could be the source and the target."""

    kind: int
    rank: int
    source: int
    target: int


def end_pairs(headers: Sequence[str]) -> list[Pair]:
    """Every such pair, the likeliest first."""
    sources, targets = _known_ends(headers, "source"), _known_ends(headers, "target")
    pairs = []
    for (one, first), (other, second) in islice(product(sources, targets), 400):
        weak = not _WEAK.isdisjoint((first, second))
        if (first, second) in _RANKS:
            pairs.append(Pair(_U_AND_V if weak else _USUAL, _RANKS[first, second], one, other))
        elif not weak:
            pairs.append(Pair(_MIXED, (first != "source") + (second != "target"), one, other))
    for one, other, mark, rest in _twins(headers):
        if _NOUN.fullmatch(rest):
            pairs.append(Pair(_NAMED, "device" not in rest, one, other))
        elif _SIDE.fullmatch(rest):
            pairs.append(Pair(_SIDES, 0, one, other))
        elif (
            (not rest or mark in _WORD_MARKS[:7])
            and len(mark[0]) > 1
            and not _NO_PLACE.search(rest)
        ):
            pairs.append(Pair(_UNKNOWN_NOUN, 0, one, other))
    best: dict[tuple[int, int], Pair] = {}
    for pair in sorted(pairs):
        best.setdefault((pair.source, pair.target), pair)
    return list(best.values())


def partner(headers: Sequence[str], position: int, end: str) -> int | None:
    """The header that goes with one that the user named, to be the other `end`."""
    pairs = [pair[2:] for pair in end_pairs(headers) if pair.kind < _MIXED]
    for pair in (*pairs, *((one, other) for one, other, _, _ in _twins(headers))):
        if position in pair:
            return sum(pair) - position
    lone = [(key != end, n) for n, key in _known_ends(headers, end) if key not in _WEAK]
    return next((n for _, n in sorted(lone) if n != position), None)


def choose_pair(headers: Sequence[str], cells: Cells, reading: Reading) -> Pair | None:
    """The likeliest pair, unless what stands under the headers speaks for another."""
    pairs = end_pairs(headers)[:20]
    if not pairs or (len(pairs) == 1 and pairs[0].kind < _MIXED):
        return next(iter(pairs), None)
    first = pairs[0]

    def names(pair: Pair) -> set[str]:
        return {*cells(pair.source), *cells(pair.target)} - {""}

    def joins(one: int, other: int) -> bool:
        """Whether some node is in both columns, as in any network that is no star."""
        rows = _links(cells(one), cells(other))
        return not {a for a, _ in rows}.isdisjoint(b for _, b in rows)

    def spelled(pair: Pair) -> str:
        return f"{quoted(headers[pair.source])} and {quoted(headers[pair.target])}"

    advice = '`columns` (--columns "source=HEADER" --columns "target=HEADER") chooses others.'
    rivals = [pair for pair in pairs[1:] if joins(pair.source, pair.target)]
    if joins(first.source, first.target):
        for rival in rivals:
            if rival.kind <= _NAMED and len(names(rival)) != len(names(first)):
                reading.warn(f"The ends are {spelled(first)}, not {spelled(rival)}. {advice}")
                break
        return first
    usable = bool(_links(cells(first.source), cells(first.target)))
    doubtful = first.kind > _NAMED or headers[first.source].casefold() in ("source", "start")
    if rivals and (doubtful or not usable):
        reading.warn(
            f"The ends are {spelled(rivals[0])}, since {spelled(first)} do not join up into a "
            f"network. {advice}"
        )
        return rivals[0]
    if first.kind >= _MIXED and len(cells(first.source)) > 2:
        ends = (first.source, first.target)
        for end, other in product(ends, range(min(len(headers), 200))):
            if other not in ends and not LINKS.recognise(headers[other]) and joins(end, other):
                raise reading.error(
                    f"the ends could be {spelled(first)}, but it is {quoted(headers[other])} that "
                    f"has the same names as {quoted(headers[end])}. Name both with `columns` "
                    '(--columns "source=HEADER" --columns "target=HEADER").'
                )
        reading.warn(f"The ends are {spelled(first)}, though no node is in both. {advice}")
    return first


def _links(sources: Sequence[str], targets: Sequence[str]) -> list[tuple[str, str]]:
    """The rows with two different names, if at least half are such."""
    rows = [(a, b) for a, b in zip(sources, targets, strict=True) if a and b and a != b]
    return rows if 2 * len(rows) >= len(sources) else []


def _known_ends(headers: Sequence[str], end: str) -> list[tuple[int, str]]:
    known = (LINKS.recognise(header) if header else None for header in headers)
    return [
        (position, found[1]) for position, found in enumerate(known) if found and found[0] == end
    ]


def _twins(headers: Sequence[str]) -> Iterator[tuple[int, int, tuple[str, ...], str]]:
    """Headers that differ only in a mark such as from and to, with the mark and what is left."""
    keys: dict[str, int] = {}
    for position, header in enumerate(headers[:500]):
        keys.setdefault(spellings(header)[0][0], position)
    for key, position in keys.items():
        for mark in _MARKS:
            at = key.find(mark[0])
            while at >= 0:
                before, after = key[:at], key[at + len(mark[0]) :]
                if (twin := keys.get(before + mark[1] + after)) is not None:
                    yield position, twin, mark, before + after
                at = key.find(mark[0], at + 1)
