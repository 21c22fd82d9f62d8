"""From the points and lines of a map to the nodes and links of a network."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from metaheur.errors import quoted
from problems.files.gis.drawing import Drawing, Feature
from problems.files.gis.naming import Site, end_keys, name_sites, resolve_ends
from problems.files.gis.nearness import near_lines, near_points
from problems.files.gis.snapping import Piece, Snapper
from problems.files.records.graphs import FORMAT_KEY, Graph, read_graph
from problems.files.records.raw_network import RawNetwork
from problems.files.records.routes import place_ends
from problems.files.records.shapes import join_parts
from problems.files.tables.table import Table, attribute_table
from problems.files.tables.vocabulary import LINKS, NODES
from problems.geography import Point, great_circle, path_length
from problems.inputs.context import Reading
from problems.inputs.messages import counted, some
from problems.inputs.names import clean_name
from problems.network import Link, Node

SNAP_METRES = 50.0
"""The default tolerance: more than a GPS or a hand on a town's map misses by. Not measured."""
SNAP_SHARE = 0.02
"""The default tolerance is at most this share of the median line, for maps of a campus."""
NEAR_MISS = 40
"""A loose end within this many tolerances of a node was probably meant for it. Not measured."""
_OPTION = "`snap_metres` (--snap-metres N)"


def connect(drawing: Drawing, listed: Sequence[Node], reading: Reading) -> RawNetwork:
    """A line joins the nodes that its properties name, or else those at which it ends.

    `listed` are the sites of a separate file, which count where a line reaches them.
    """
    points, lines, keys = _sort(drawing, reading)
    sites = name_sites(points, reading)
    ends = resolve_ends(lines, keys, sites, reading)
    own = {site.name: site.position for site in sites if site.position}
    places = own or {node.name: node.position for node in listed if node.position}
    metres = reading.options.snap_metres
    if metres is None:
        lengths = [sum(map(path_length, line.shape.lines)) for line in lines if line.shape.lines]
        metres = min(SNAP_METRES, float(f"{SNAP_SHARE * 1000 * median(lengths or [0]):.1g}"))
    pieces = _pieces(lines, ends, places, metres, reading)
    drawn = [(piece.source, piece.target, piece.path) for piece in pieces if piece.path]
    unlisted = place_ends(drawn, places, great_circle)
    if own and FORMAT_KEY not in drawing.attributes:
        _match_by_place(pieces, unlisted, own, metres, reading)
    snapper = Snapper(places | unlisted, metres, reading.origin)
    loose = [p for p in pieces if p.path and not (p.source and p.target)]
    if loose:
        _face_source(loose, snapper.nodes)
        snapper.snap(loose)
        pieces = snapper.rejoin(snapper.split(pieces, places))
        _tell_joins(snapper, pieces, bool(places), reading)
    if pieces and FORMAT_KEY not in drawing.attributes:
        _tell_unreached(sites, pieces, metres, reading)
    return _raw_network(drawing, sites, lines, pieces, snapper.nodes, reading)


def site_table(drawing: Drawing, reading: Reading) -> Table:
    """The points of a map as a node table."""
    sites = name_sites([f for f in drawing.features if f.shape.points], reading)
    if not sites:
        raise reading.error("there are no points in it, so it cannot give the nodes.")
    records = [{"id": s.feature.id} | _placed(s.feature, s.position) for s in sites]
    for record, site in zip(records, sites, strict=True):
        record["name"] = site.name
    return attribute_table(records, [site.feature.place for site in sites], NODES, reading)


def _sort(
    drawing: Drawing, reading: Reading
) -> tuple[list[Feature], list[Feature], list[str | None]]:
    """The features that are sites, those that are links, and the keys of a link's ends."""
    features = [f for f in drawing.features if f.shape.points or f.shape.lines or not f.shape.areas]
    if areas := len(drawing.features) - len(features):
        reading.warn(f"Skipped {counted(areas, 'feature')} that are neither points nor lines.")
    keys = end_keys([f for f in features if f.shape.lines or not f.shape.points], reading)
    named = {clean_name(f.properties.get(key)) for f in features for key in keys if key}
    points, lines, empty = [], [], []
    for feature in features:
        properties, shape = feature.properties, feature.shape
        known = {clean_name(v) for v in (feature.id, *map(properties.get, ("name", "id")))} - {""}
        if shape.lines or (
            not shape.points and all(clean_name(properties.get(k or "")) for k in keys)
        ):
            lines.append(feature)
        elif shape.points or known & named or FORMAT_KEY in drawing.attributes:
            points.append(feature)
        else:
            empty.append(feature.place.partition(f"{reading.origin}, ")[2])
    if empty:
        reading.warn(f"Skipped for want of a geometry: {some(empty)}.")
    return points, lines, keys


def _pieces(
    lines: list[Feature],
    ends: list[tuple[str, str]],
    places: dict[str, Point],
    metres: float,
    reading: Reading,
) -> list[Piece]:
    """One piece for a line that names its ends, and otherwise one for each of its parts."""
    joined = {n: join_parts(x.shape.lines) for n, x in enumerate(lines) if any(ends[n])}
    gaps = {n: [g for g in joined[n][1] if 1000 * great_circle(*g) > metres] for n in joined}
    tips = [tip for open_gaps in gaps.values() for gap in open_gaps for tip in gap]
    near = near_points(tips, list(places.values()), metres, reading.origin)
    at_sites = {tips[number] for _, number, _ in near}
    pieces, bridged = [], []
    for number, line in enumerate(lines):
        apart = gaps.get(number) and all({*gap} <= at_sites for gap in gaps[number])
        if number in joined and not apart:
            pieces.append(Piece(number, joined[number][0], *ends[number], whole=True))
            bridged += [" to ".join(ends[number])] if gaps[number] else []
            continue
        # Its stretches could not be alternatives to a whole other route.
        whole = any(clean_name(v) for k, v in line.properties.items() if _is_one_of(k))
        paths = [join_parts(line.shape.lines)[0]] if whole else line.shape.lines
        pieces += [Piece(number, path * (1 + (len(path) < 2)), whole=whole) for path in paths]
    if bridged:
        reading.warn(f"Read as one link each, across the gaps in their lines: {some(bridged)}.")
    return pieces


def _is_one_of(key: str) -> bool:
    return (LINKS.recognise(key) or [""])[0] == "one_of"


def _match_by_place(
    pieces: list[Piece],
    unlisted: dict[str, Point],
    sites: dict[str, Point],
    metres: float,
    reading: Reading,
) -> None:
    """An end whose name no point has is the point that it lies on, if no line names that one."""
    named = {name for piece in pieces for name in (piece.source, piece.target)}
    free, strangers = [name for name in sites if name not in named], list(unlisted)
    near = near_points([*unlisted.values()], [sites[n] for n in free], metres, reading.origin)
    same = {strangers[one]: free[other] for _, one, other in reversed(near)}
    for piece in pieces:
        piece.source, piece.target = (same.get(n, n) for n in (piece.source, piece.target))
    for name in same:
        del unlisted[name]
    if same:
        listed = some([f"{quoted(name)} as {quoted(site)}" for name, site in same.items()])
        reading.warn(f"No point has these names, so the point at the line's end counts: {listed}.")
    if unlisted:
        listed = some([quoted(name) for name in unlisted])
        reading.warn(f"Added as nodes, since lines name them and no point does: {listed}.")


def _face_source(pieces: list[Piece], nodes: dict[str, Point]) -> None:
    """Turn each line that names only one end, so that its other end is the loose one."""
    for piece in pieces:
        if at := nodes.get(piece.source or piece.target):
            starts_there = great_circle(at, piece.path[0]) <= great_circle(at, piece.path[-1])
            if starts_there != bool(piece.source):
                piece.path.reverse()


def _tell_joins(snapper: Snapper, pieces: list[Piece], has_sites: bool, reading: Reading) -> None:
    tolerance = f"The tolerance is {snapper.metres:g} m; {_OPTION} changes it."
    if moves := snapper.moves:
        (reading.warn if max(moves) > 1 else reading.note)(
            f"Moved {counted(len(moves), 'line end')} by up to {max(moves):.3g} m, to a site or "
            f"another line. {tolerance}"
        )
    if snapper.cuts:
        names = some([quoted(name) for name in dict(snapper.cuts)])
        reading.warn(
            f"Split the lines that pass through {names}. A line that names its ends in the "
            f"properties source and target stays whole. {tolerance}"
        )
    if has_sites and snapper.junctions:
        reading.warn(
            f"Added {counted(len(snapper.junctions), 'node')} where lines end away from every "
            f"site: {some([quoted(name) for name in snapper.junctions], 3)}. Like the sites, they "
            f"must stay joined unless `terminals` leaves them out. {tolerance}"
        )
    degrees = Counter(name for piece in pieces for name in (piece.source, piece.target))
    adjacent = {pair for p in pieces for pair in ((p.source, p.target), (p.target, p.source))}
    loose, names_ = [n for n in snapper.junctions if degrees[n] == 1], list(snapper.nodes)
    reach = NEAR_MISS * (snapper.metres or 1)
    tips = [snapper.nodes[name] for name in loose[:1000]]
    for gap, one, other in near_points(tips, [*snapper.nodes.values()], reach, reading.origin):
        if loose[one] != names_[other] and (loose[one], names_[other]) not in adjacent:
            reading.warn(
                f"A line ends at {quoted(loose[one])}, {gap:.3g} m short of "
                f"{quoted(names_[other])}, and is not joined to it. --snap-metres "
                f"{math.ceil(gap)} would join them."
            )
            break


def _tell_unreached(
    sites: list[Site], pieces: list[Piece], metres: float, reading: Reading
) -> None:
    reached = {name for piece in pieces for name in (piece.source, piece.target)}
    if alone := [site for site in sites if site.name not in reached]:
        spots = [site.position for site in alone if site.position]
        passed = near_lines([p.path for p in pieces if p.whole], spots, metres, reading.origin)
        advice = (
            'Lines that name their ends are not split; --columns "source=" ignores those names.'
            if passed
            else f"Delete them, leave them out of `terminals`, or widen {_OPTION}."
        )
        names = some([quoted(site.name) for site in alone])
        reading.warn(f"No line ends at {counted(len(alone), 'site')}: {names}. {advice}")


def _placed(feature: Feature | None, at: Point | None) -> dict[str, object]:
    """A site's properties. Its geometry overrules those that hold coordinates."""
    properties = feature.properties if feature else {}
    if at is None:
        return dict(properties)
    axes = ("longitude", "latitude", "x", "y")
    kept = {k: v for k, v in properties.items() if (NODES.recognise(k) or [""])[0] not in axes}
    return kept | {"longitude": at[0], "latitude": at[1]}


def _raw_network(
    drawing: Drawing,
    sites: list[Site],
    lines: list[Feature],
    pieces: list[Piece],
    places: dict[str, Point],
    reading: Reading,
) -> RawNetwork:
    directed = drawing.attributes.get("directed") is True
    graph = Graph(drawing.file_format, directed, drawing.attributes, labelled=False)
    graph.separator = drawing.separator
    for site in sites:
        at = site.position or places.get(site.name)
        graph.add_node(site.name, _placed(site.feature, at), site.feature.place)
    known = set(graph.keys)
    parts: list[list[Piece]] = [[] for _ in lines]
    for piece in pieces:
        parts[piece.feature].append(piece)
        for name in (piece.source, piece.target):
            if name and name not in known:
                known.add(name)
                graph.add_node(name, _placed(None, places.get(name)), lines[piece.feature].place)
    for line, (first, *_) in zip(lines, parts, strict=True):
        graph.add_edge(first.source, first.target, line.properties, line.place)
    raw, names = read_graph(graph, reading)
    taken = {link.id for link in raw.links}
    if several := sum(len(own) > 1 for own in parts):
        reading.note(
            f"Made several links of {counted(several, 'line')}, with ids such as L1.1 and L1.2. "
            "A line's length, cost and failure probability are shared out by the drawn lengths."
        )
    raw.links = [
        x for y, own in zip(raw.links, parts, strict=True) for x in _links(y, own, names, taken)
    ]
    raw.drawn = True
    return raw


def _links(link: Link, pieces: list[Piece], names: dict[str, str], taken: set[str]) -> list[Link]:
    if len(pieces) == 1:
        return [replace(link, route=tuple(pieces[0].path) or link.route)]
    lengths = [path_length(piece.path) for piece in pieces]
    total, links = sum(lengths), []
    for number, (piece, km) in enumerate(zip(pieces, lengths, strict=True), 1):
        share, id = km / total if total else 1 / len(pieces), f"{link.id}.{number}"
        while id in taken:
            id += "_"
        taken.add(id)
        failure = link.failure
        if failure is not None and failure < 1:
            # All the stretches are then up exactly as often as the whole line.
            failure = -math.expm1(share * math.log1p(-failure))
        links.append(
            replace(
                link,
                id=id,
                source=names[piece.source],
                target=names[piece.target],
                length=link.length and link.length * share,
                cost=link.cost and link.cost * share,
                failure=failure,
                route=tuple(piece.path),
            )
        )
    return links
