"""Links that are listed once in each direction, which may be one cable or two."""

from collections import defaultdict, deque
from dataclasses import replace
from typing import Any

from problems.files.records.raw_network import FIGURES, RawNetwork
from problems.inputs.context import Reading
from problems.inputs.messages import counted
from problems.network import Link, name_links

_COMPARED = (*FIGURES, "failure")
_KEEP = "`both_directions` (--both-directions keep)"
_MERGE = "`both_directions` (--both-directions merge)"


def settle_directions(raw: RawNetwork, reading: Reading) -> None:
    """Merge opposite links that are halves of one, and say whether the rest are directed."""
    options = reading.options
    if options.directed:
        raw.directed = True
        reading.note("Each link runs one way, as `directed` says.")
        return
    pairs = _opposites(raw)
    if _should_merge(raw, pairs, reading):
        _merge(raw, pairs, reading)
        raw.directed = False
        return
    if options.directed is False:
        raw.directed = False
    elif raw.directed:
        reading.note("Each link runs one way, as the file says.")
    if pairs and not options.both_directions:
        _mention_kept(raw, pairs, reading)


def _should_merge(raw: RawNetwork, pairs: list[tuple[int, int]], reading: Reading) -> bool:
    options, links = reading.options, raw.links
    if options.both_directions:
        return options.both_directions == "merge"
    if raw.opposites == "halves" or (raw.directed and options.directed is False):
        return True
    if raw.opposites == "separate" or 2 * len(pairs) < len(links):
        return False
    if raw.opposites == "likely halves":
        return True
    alike = all(_figures(links[first]) == _figures(links[second]) for first, second in pairs)
    # A single pair in a table is as likely two cables between two sites.
    return alike and (raw.directed or len(pairs) > 1)


def _figures(link: Link) -> tuple[Any, ...]:
    return (*(getattr(link, name) for name in _COMPARED), link.existing, link.risk_groups)


def _opposites(raw: RawNetwork) -> list[tuple[int, int]]:
    """Pair links with opposite ones: those that the file names, then equal ones, then any."""
    links = raw.links
    # Alternatives are different cables, whichever way round each is written.
    plain = {number: link for number, link in enumerate(links) if link.one_of is None}
    ends = {(link.source, link.target) for link in plain.values()}
    left = [number for number, link in plain.items() if (link.target, link.source) in ends]
    pairs = []
    for mark in (
        lambda link: frozenset((link.id, raw.partners.get(link.id))),
        _figures,
        lambda link: None,
    ):
        waiting: defaultdict[tuple[Any, ...], deque[int]] = defaultdict(deque)
        for number in left:
            link = links[number]
            if partners := waiting.get((link.target, link.source, mark(link))):
                pairs.append((partners.popleft(), number))
            else:
                waiting[link.source, link.target, mark(link)].append(number)
        left = sorted(number for queue in waiting.values() for number in queue)
    return pairs


def _merge(raw: RawNetwork, pairs: list[tuple[int, int]], reading: Reading) -> None:
    links, unequal = raw.links, []
    for first, second in pairs:
        one, other = links[first], links[second]
        if _figures(one) != _figures(other):
            unequal.append(one)
            links[first] = _larger(one, other)
    paired = {number for pair in pairs for number in pair}
    single = [link for number, link in enumerate(links) if number not in paired]
    seconds = {second for _, second in pairs}
    raw.links = [link for number, link in enumerate(links) if number not in seconds]
    expected = raw.opposites == "halves" or reading.options.both_directions
    if pairs:
        (reading.note if expected else reading.warn)(
            f"Merged {counted(2 * len(pairs), 'one-way link')} into "
            f"{counted(len(pairs), 'two-way link')}, since they are listed once in each "
            f"direction. {_KEEP} keeps them as separate links."
        )
    if unequal:
        reading.warn(
            f"The two directions differ in {name_links(unequal)}; the larger figures count."
        )
    if single and raw.opposites == "halves":
        reading.warn(f"Read as two-way, though listed in one direction: {name_links(single)}.")


def _larger(one: Link, other: Link) -> Link:
    figures: dict[str, Any] = {}
    for name in _COMPARED:
        given = [value for value in (getattr(one, name), getattr(other, name)) if value is not None]
        figures[name] = max(given, default=None)
    groups = tuple(dict.fromkeys(one.risk_groups + other.risk_groups))
    return replace(one, **figures, existing=one.existing and other.existing, risk_groups=groups)


def _mention_kept(raw: RawNetwork, pairs: list[tuple[int, int]], reading: Reading) -> None:
    if raw.opposites == "separate":
        return
    mostly = 4 * len(pairs) > len(raw.links) + 1 or 2 * len(pairs) == len(raw.links)
    doubtful = mostly or raw.directed or raw.opposites == "likely halves"
    (reading.warn if doubtful else reading.note)(
        f"Kept as separate links that fail independently: {counted(len(pairs), 'pair')} in "
        f"opposite directions, such as {' and '.join(raw.links[n].id for n in pairs[0])}. "
        f"If each pair is one cable, give {_MERGE}."
    )
