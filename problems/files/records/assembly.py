"""From a raw network to a network, by the same rules for every format."""

from collections import Counter
from dataclasses import replace
from typing import Any

from problems.files.records.directions import settle_directions
from problems.files.records.estimates import estimate_lengths
from problems.files.records.geometry import drop_false_positions, measure, settle_coordinates
from problems.files.records.lengths import check_lengths, recognise_metres_between_degrees
from problems.files.records.raw_network import RawNetwork
from problems.files.records.routes import settle_routes
from problems.inputs.context import Reading
from problems.inputs.limits import check_limit
from problems.inputs.messages import counted
from problems.network import Network, name_links


def assemble(raw: RawNetwork, reading: Reading) -> Network:
    """Drop self-loops, pair directions, and fill in lengths and the user's defaults."""
    check_limit("nodes", len(raw.nodes), reading.origin)
    check_limit("links", len(raw.links), reading.origin)
    check_limit("demands", len(raw.demands), reading.origin)
    _drop_loops(raw, reading)
    if not raw.exported:
        drop_false_positions(raw, reading)
    settle_routes(raw, reading)
    settle_directions(raw, reading)
    recognise_metres_between_degrees(raw, reading)
    settle_coordinates(raw, reading)
    check_lengths(raw, reading)
    sources = {name: _fill(raw, name, reading) for name in ("length", "cost", "failure")}
    estimated = estimate_lengths(raw, reading)
    sources["length"].append((len(estimated), "estimates by the placed neighbours"))
    origins = {name: _origin(counts, len(raw.links)) for name, counts in sources.items()}
    _fill(raw, "capacity", reading)
    _remark(raw, reading)
    placed = any(node.position for node in raw.nodes.values())
    return Network(
        name=reading.origin,
        nodes=tuple(raw.nodes.values()),
        links=tuple(raw.links),
        demands=tuple(raw.demands),
        directed=raw.directed,
        geographic=raw.geographic,
        notes=tuple(reading.notes),
        file_format=raw.file_format,
        length_origin=origins["length"],
        cost_origin=origins["cost"],
        failure_origin=origins["failure"],
        unscaled=placed and not raw.geographic and not reading.options.km_per_unit,
        options=reading.options,
        terminals=raw.terminals,
        estimated=estimated,
        unlinked=raw.unlinked,
        originals=raw.originals,
    )


def _drop_loops(raw: RawNetwork, reading: Reading) -> None:
    loops = [link for link in raw.links if link.source == link.target]
    if loops:
        raw.links = [link for link in raw.links if link.source != link.target]
        reading.warn(f"Dropped as self-loops, from a node to itself: {name_links(loops)}.")
    if not raw.links and (loops or len(raw.nodes) < 2):
        raise reading.error(
            f"there are no links in it{', but for self-loops' if loops else ''}. "
            "A network needs at least one link between two nodes, or a list of two or more sites."
        )
    if loops and raw.typed:
        # A table has no list of nodes, so one that only a loop named goes with the loop.
        used = {end for link in raw.links for end in (link.source, link.target)}
        raw.nodes = {name: node for name, node in raw.nodes.items() if name in used}


def _fill(raw: RawNetwork, name: str, reading: Reading) -> list[tuple[int, str]]:
    """Supply one figure where it is missing. Return how many of its values came from where."""
    given = sum(getattr(link, name) is not None for link in raw.links)
    sources = [(given, raw.origins.get(name, "the file"))]
    if name == "length":
        sources += measure(raw, reading)
    default = getattr(reading.options, f"default_{name}")
    if default is not None:
        change: dict[str, Any] = {name: float(default)}
        missing = [n for n, link in enumerate(raw.links) if getattr(link, name) is None]
        if missing:
            reading.note(
                f"default_{name} = {default:g} for {name_links([raw.links[n] for n in missing])}."
            )
        for number in missing:
            raw.links[number] = replace(raw.links[number], **change)
        sources.append((len(missing), f"default_{name} = {default:g}"))
    return sources


def _origin(sources: list[tuple[int, str]], links: int) -> str:
    return "; ".join(
        text if count == links else f"{text} for {counted(count, 'link')}"
        for count, text in sources
        if count
    )


def _remark(raw: RawNetwork, reading: Reading) -> None:
    order = tuple if raw.directed else frozenset
    # Alternatives between two nodes count as one link, since at most one of them is built.
    distinct = {(order((x.source, x.target)), x.one_of or n) for n, x in enumerate(raw.links)}
    if extra := len(distinct) - len({ends for ends, _ in distinct}):
        reading.note(f"Kept {counted(extra, 'parallel link')}; each fails on its own.")
    groups = Counter(link.one_of for link in raw.links if link.one_of)
    if sizes := [size for size in groups.values() if size > 1]:
        reading.note(
            f"{sum(sizes):,} links are alternatives, in {counted(len(sizes), 'group')} (`one_of`). "
            "At most one of each group is built."
        )
    flat = [link for link in raw.links if link.length == 0]
    if flat:
        matters = any(link.cost is None or link.failure is None for link in flat)
        (reading.warn if matters else reading.note)(
            f"A length of 0 for {name_links(flat)}. A cost or a failure probability that comes "
            "from such a length is 0 too."
        )
