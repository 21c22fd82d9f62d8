"""What a map's sites are called, and which of them its lines name as their ends."""

from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from itertools import permutations
from typing import Any

from metaheur.errors import quoted, suggest
from problems.files.gis.drawing import Feature
from problems.files.records.routes import ASTRAY, LEEWAY_KM, place_ends
from problems.files.records.shapes import join_parts
from problems.files.tables.columns import ENDS, candidates, chosen_columns
from problems.files.tables.vocabulary import LINKS, NODES
from problems.geography import Point, great_circle, path_length
from problems.inputs.context import Reading
from problems.inputs.messages import counted, some
from problems.inputs.names import clean_name, folded

_NAME_KEYS = ("name", "Name", "NAME", "label", "id")
_FEATURE_ID = "feature id"
_SAMPLE = 200
"""Lines that are tried against the map, to see which property they name. It bounds the work."""


@dataclass
class Site:
    """A point of the map, or a feature without a geometry that lines may name."""

    name: str
    position: Point | None
    feature: Feature
    label: str
    """What the file calls it, which others may share. Empty if it has no name."""


def end_keys(lines: list[Feature], reading: Reading) -> list[str | None]:
    """The properties that name a line's source and target. One alone is no end."""
    keys = list(dict.fromkeys(key for line in lines for key in line.properties))
    chosen = {end: header for end, header in chosen_columns(LINKS, reading).items() if end in ENDS}
    found = candidates([clean_name(key) for key in keys], LINKS, chosen)
    if "" in chosen.values():
        return [None, None]
    for end, header in chosen.items():
        if end not in found and keys:
            hint = suggest(header, keys)
            raise reading.error(f"there is no property {header!r} for the {end}. {hint}")
    if not chosen and not all(end in found for end in ENDS):
        return [None, None]
    return [keys[found[end][0].position] if end in found else None for end in ENDS]


def name_sites(features: list[Feature], reading: Reading) -> list[Site]:
    """One site for each point, each with a name of its own."""
    nowhere: list[Point | None] = [None]
    spots = [(feature, at) for feature in features for at in feature.shape.points or nowhere]
    labels = [_label(feature.properties) for feature, _ in spots]
    sites: dict[tuple[str, Point | None], Site] = {}
    for number, ((feature, at), label) in enumerate(zip(spots, labels, strict=True), 1):
        name = label or f"N{number}"
        sites.setdefault((name, at), Site(name, at, feature, label))
    if twice := len(spots) - len(sites):
        reading.note(f"Left out {counted(twice, 'point')} with the name and place of another.")
    uses, seen = Counter(name for name, _ in sites), Counter[str]()
    taken = set(uses)
    for (name, _), site in sites.items():
        while uses[name] > 1 and site.name in taken:
            seen[name] += 1
            site.name = f"{name} ({seen[name]})"
        taken.add(site.name)
    if repeated := [quoted(name) for name, count in uses.items() if count > 1]:
        reading.warn(f"Points that share a name stay apart, with a number added: {some(repeated)}.")
    return list(sites.values())


def resolve_ends(
    lines: list[Feature], keys: list[str | None], sites: list[Site], reading: Reading
) -> list[tuple[str, str]]:
    """The names of each line's two nodes, "" where it gives none.

    Lines may name a point by its name, its feature id or any other property. The one counts that
    fits the most ends, and then the one that fits the map best. A name that no point has is kept.
    """
    written = [[clean_name(line.properties.get(key or "")) for key in keys] for line in lines]
    wanted = {text for ends in written for text in ends if text}
    indexes = {key: _index(sites, key) for key in (_properties(sites) if wanted else ())}
    covered = {key: len(wanted & index.keys()) for key, index in indexes.items()}
    most = max(covered.values(), default=0)
    if not most and not _could_be_ends(lines, written, reading):
        reading.warn(
            f"The properties {quoted(keys[0])} and {quoted(keys[1])} do not fit the map as names "
            "of nodes, so the lines are joined where they end. To use them all the same, name "
            f'them with `columns` (--columns "source={str(keys[0])[:60]}").'
        )
        return [("", "")] * len(lines)
    by_name = _index(sites, "")
    index = by_name
    if most:
        sample = [(x, ends) for x, ends in zip(lines, written, strict=True) if x.shape.lines]
        best = [key for key in covered if covered[key] == most]
        key = min(best, key=lambda key: _misfit(sample[:_SAMPLE], indexes[key]))
        index = by_name | indexes[key]
        if key:
            reading.note(f"The lines name their ends by the points' {quoted(key)}.")
            _adopt_names(indexes[key], sites)
    spellings = {folded(text): text for text in index if reading.options.similar_names != "keep"}
    slips = {
        t: spellings[folded(t)] for t in sorted(wanted - index.keys()) if folded(t) in spellings
    }
    if slips:
        listed = some([f"{quoted(text)} as {quoted(name)}" for text, name in slips.items()])
        reading.warn(f"Read {listed}. `similar_names` (--similar-names keep) keeps them apart.")

    def node(text: str, line: Feature) -> str:
        found = index.get(slips.get(text, text))
        return min(found, key=lambda site: _miss(line, site)).name if found else text

    return [(node(a, line), node(b, line)) for line, (a, b) in zip(lines, written, strict=True)]


def _could_be_ends(lines: list[Feature], written: list[list[str]], reading: Reading) -> bool:
    """Whether lines with the same name at an end meet there. Dates and house numbers do not."""
    drawn = [
        (a, b, join_parts(line.shape.lines)[0])
        for line, (a, b) in zip(lines, written, strict=True)
        if a and b and line.shape.lines
    ]
    if len(drawn) < 3 or {*ENDS} & {*chosen_columns(LINKS, reading)}:
        return True
    spots = place_ends(drawn, {}, great_circle)
    if len(spots) == 2 * len(drawn):  # No name comes twice, so no two lines may meet.
        return len({*spots.values()}) == len(spots)
    misses = (
        min(
            sum(map(great_circle, (spots[a], spots[b]), tips))
            for tips in permutations((path[0], path[-1]))
        )
        > ASTRAY * path_length(path) + LEEWAY_KM
        for a, b, path in drawn
    )
    return 2 * sum(misses) <= len(drawn)


def _label(properties: dict[str, Any]) -> str:
    keys = (*_NAME_KEYS, *_naming_keys(tuple(properties)))
    return next(filter(None, (clean_name(properties.get(key)) for key in keys)), "")


@lru_cache(maxsize=64)
def _naming_keys(keys: tuple[str, ...]) -> list[str]:
    found = candidates([clean_name(key) for key in keys], NODES, {})
    return [
        keys[match.position] for field in ("name", "city", "id") for match in found.get(field, ())
    ]


def _properties(sites: list[Site]) -> list[str]:
    """What a line could name a point by, the likeliest first. "" is its name."""
    keys = dict.fromkeys(key for site in sites for key in site.feature.properties)
    return list(dict.fromkeys(["", "id", _FEATURE_ID, *list(keys)[:200]]))


def _index(sites: list[Site], key: str) -> dict[str, list[Site]]:
    index: dict[str, list[Site]] = {}
    for site in sites:
        value = site.feature.id if key == _FEATURE_ID else site.feature.properties.get(key)
        if text := (clean_name(value) if key else site.label or site.name):
            index.setdefault(text, []).append(site)
    # A property that most points share, such as a number of floors, is no id.
    return index if not key or 2 * len(index) > sum(map(len, index.values())) else {}


def _adopt_names(index: dict[str, list[Site]], sites: list[Site]) -> None:
    """A point without a name is called what the lines call it."""
    taken = {site.name for site in sites}
    for text, (site, *others) in index.items():
        if not site.label and not others and text not in taken:
            site.name = text


def _miss(line: Feature, site: Site) -> float:
    """The km from a site to the nearest end of a line."""
    tips = [part[end] for part in line.shape.lines for end in (0, -1)]
    return min((great_circle(tip, site.position) for tip in tips if site.position), default=0)


def _misfit(sample: list[tuple[Feature, list[str]]], index: dict[str, list[Site]]) -> float:
    return sum(
        min(_miss(line, site) for site in index[text][:_SAMPLE])
        for line, ends in sample
        for text in ends
        if text in index
    )
