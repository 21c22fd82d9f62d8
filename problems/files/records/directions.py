"""Links that are listed once in each direction: one cable, or two?"""

from collections import defaultdict, deque
from dataclasses import replace
from typing import Any

from problems.files.records.raw_network import FIGURES, Draft
from problems.inputs.context import Reading
from problems.inputs.messages import counted
from problems.network import Link, name_links

_COMPARED = (*FIGURES, "failure")
_KEEP = "`both_directions` (--both-directions keep)"
_MERGE = "`both_directions` (--both-directions merge)"


def settle_directions(draft: Draft, reading: Reading) -> None:
    """Merge opposite links that are halves of one, and say whether the rest are directed."""
    options = reading.options
    if options.directed:
        draft.directed = True
        reading.note("Each link runs one way, as `directed` says.")
        return
    pairs = _opposites(draft)
    if _should_merge(draft, pairs, reading):
        _merge(draft, pairs, reading)
        draft.directed = False
        return
    if options.directed is False:
        draft.directed = False
    elif draft.directed:
        reading.note("Each link runs one way, as the file says.")
    if pairs and not options.both_directions:
        _mention_kept(draft, pairs, reading)


def _should_merge(draft: Draft, pairs: list[tuple[int, int]], reading: Reading) -> bool:
    options, links = reading.options, draft.links
    if options.both_directions:
        return options.both_directions == "merge"
    if draft.opposites == "halves" or (draft.directed and options.directed is False):
        return True
    if draft.opposites == "separate" or 2 * len(pairs) < len(links):
        return False
    if draft.opposites == "likely halves":
        return True
    alike = all(_figures(links[first]) == _figures(links[second]) for first, second in pairs)
    # A single pair in a table is as likely two cables between two sites.
    return alike and (draft.directed or len(pairs) > 1)


def _figures(link: Link) -> tuple[Any, ...]:
    return (*(getattr(link, name) for name in _COMPARED), link.existing, link.risk_groups)


def _opposites(draft: Draft) -> list[tuple[int, int]]:
    """Pair links with opposite ones: those that the file names, then equal ones, then any."""
    links = draft.links
    ends = {(link.source, link.target) for link in links}
    left = [number for number, link in enumerate(links) if (link.target, link.source) in ends]
    pairs = []
    for mark in (
        lambda link: frozenset((link.id, draft.partners.get(link.id))),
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


def _merge(draft: Draft, pairs: list[tuple[int, int]], reading: Reading) -> None:
    links, unequal = draft.links, []
    for first, second in pairs:
        one, other = links[first], links[second]
        if _figures(one) != _figures(other):
            unequal.append(one)
            links[first] = _larger(one, other)
    paired = {number for pair in pairs for number in pair}
    single = [link for number, link in enumerate(links) if number not in paired]
    seconds = {second for _, second in pairs}
    draft.links = [link for number, link in enumerate(links) if number not in seconds]
    expected = draft.opposites == "halves" or reading.options.both_directions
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
    if single and draft.opposites == "halves":
        reading.warn(f"Read as two-way, though listed in one direction: {name_links(single)}.")


def _larger(one: Link, other: Link) -> Link:
    figures: dict[str, Any] = {}
    for name in _COMPARED:
        given = [value for value in (getattr(one, name), getattr(other, name)) if value is not None]
        figures[name] = max(given, default=None)
    groups = tuple(dict.fromkeys(one.risk_groups + other.risk_groups))
    return replace(one, **figures, existing=one.existing and other.existing, risk_groups=groups)


def _mention_kept(draft: Draft, pairs: list[tuple[int, int]], reading: Reading) -> None:
    if draft.opposites == "separate":
        return
    mostly = 4 * len(pairs) > len(draft.links) + 1 or 2 * len(pairs) == len(draft.links)
    doubtful = mostly or draft.directed or draft.opposites == "likely halves"
    (reading.warn if doubtful else reading.note)(
        f"Kept as separate links that fail independently: {counted(len(pairs), 'pair')} in "
        f"opposite directions, such as {' and '.join(draft.links[n].id for n in pairs[0])}. "
        f"If each pair is one cable, give {_MERGE}."
    )
