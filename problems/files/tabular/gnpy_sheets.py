"""GNPy's workbook, whose rows hold a cable's two directions side by side."""

from collections import defaultdict
from dataclasses import replace

from metaheur.errors import quoted
from problems.files.records.raw_network import RawNetwork
from problems.files.tables.grid import Grid, Row, find_header, header_cells
from problems.files.tables.numbers import numbers
from problems.files.tables.table import Column, Table
from problems.files.tables.vocabulary import LINKS, NODES, spellings
from problems.inputs.context import Reading
from problems.inputs.messages import counted, some
from problems.inputs.names import clean_name


def one_direction(grid: Grid, header_at: int, reading: Reading) -> Grid | None:
    """The table with one distance a row, or None if it is not GNPy's sheet of links."""
    headers = header_cells(grid.rows[header_at], grid)
    keys = [spellings(header)[0][0] for header in headers]
    both = [at for at, key in enumerate(keys) if key in ("distance", "distancekm")]
    if len(both) != 2 or not {"nodea", "nodez"} <= {*keys}:
        return None
    east, west = both
    rows = [row for row in grid.rows[header_at + 1 :] if not row.comment]
    cells = [[*row.cells, *[None] * (len(headers) - len(row.cells))] for row in rows]
    places = [f"{grid.place}, row {row.number}" for row in rows]

    def figures(at: int) -> list[float | None]:
        column = Column(headers[at], "", [row[at] for row in cells])
        return numbers(Table({"length": column}, places, reading.trial(), grid.separator), "length")

    differing = []
    for row, own, there, back in zip(rows, cells, figures(east), figures(west), strict=True):
        if back is not None and back > (there or 0):
            own[east] = own[west]
        if None not in (there, back) and there != back:
            differing.append(str(row.number))
    if differing:
        reading.warn(f"The two directions differ in row {some(differing)}; the longer counts.")
    reading.note("Each row is one two-way link, with GNPy's east and west distances.")
    # GNPy does not ask that cable ids be unique, nor that every cable have one.
    seen: set[str] = set()
    for at, key in enumerate(keys):
        ids = [clean_name(row[at]) for row in cells] if key == "cableid" else []
        loose = len({*ids}) < len(ids) or not all(ids)
        if key in seen or loose or (at >= west and not LINKS.recognise(headers[at])):
            headers[at] = ""
        seen.add(key)
    top = Row(grid.rows[header_at].number, headers)
    body = [row._replace(cells=own) for row, own in zip(rows, cells, strict=True)]
    return replace(grid, rows=[*grid.rows[:header_at], top, *body])


def join_spans(raw: RawNetwork, nodes: Grid, reading: Reading) -> None:
    """Make one link of the spans through each amplifier or splice, as GNPy's topology does."""
    header_at = find_header(nodes, NODES, reading)
    headers = [h.casefold() for h in header_cells(nodes.rows[header_at or 0], nodes)]
    if header_at is None or not {"city", "type"} <= {*headers}:
        return
    rows = (dict(zip(headers, map(clean_name, row.cells), strict=False)) for row in nodes.rows)
    passive = [row.get("city") for row in rows if row.get("type", "").upper() in ("ILA", "FUSED")]
    links = dict(enumerate(raw.links))
    meeting: defaultdict[str | None, list[int]] = defaultdict(list)
    for number, link in links.items():
        meeting[link.source].append(number)
        meeting[link.target].append(number)
    joined = []
    for name in dict.fromkeys(passive):
        if name is None or len({*meeting[name]}) != 2 or len(meeting[name]) != 2:
            continue
        first, second = sorted(meeting[name])
        one, other = links[first], links[second]
        far = other.target if other.source == name else other.source
        if far in (one.source, one.target) or one.length is None or other.length is None:
            continue
        if any(x.cost is not None or x.failure is not None for x in (one, other)):
            continue
        source, target = (far, one.target) if one.source == name else (one.source, far)
        groups = tuple(dict.fromkeys(one.risk_groups + other.risk_groups))
        length = round(one.length + other.length, 9)
        links[first] = replace(one, source=source, target=target, length=length, risk_groups=groups)
        meeting[far][meeting[far].index(second)] = first
        del links[second], raw.nodes[name]
        joined.append(quoted(name))
    raw.links = list(links.values())
    if joined:
        reading.warn(
            f"Joined the spans through {counted(len(joined), 'site')} of the type ILA or FUSED: "
            f"{some(joined)}. The type ROADM keeps a site as a node."
        )
