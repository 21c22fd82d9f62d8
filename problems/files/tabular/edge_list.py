"""Plain edge lists: two names a row and no header."""

import re
from collections import Counter

from metaheur.errors import quoted
from problems.files.tables.columns import chosen_columns
from problems.files.tables.grid import Grid, Row, no_header, read_table
from problems.files.tables.notation import is_number
from problems.files.tables.table import Table, attribute_table
from problems.files.tables.vocabulary import LINKS
from problems.inputs.context import Reading
from problems.inputs.names import clean_name

_ATTRIBUTE = re.compile(r"'([^']*)': (?:'([^']*)'|(?:np\.\w+\()?([^,})]*))")


def read_edge_list(grid: Grid, reading: Reading) -> Table:
    """Read rows as source, target and a weight, unless the user numbers the columns."""
    rows = [_before_comment(row) for row in grid.rows if not row.comment]
    chosen = {field: text for field, text in chosen_columns(LINKS, reading).items() if text}
    if not rows:
        raise no_header(grid, LINKS, reading)
    if grid.separator == " " and all(_has_attributes(row) for row in rows):
        return _with_attributes(rows, grid, reading)
    if not all(number.isdigit() for number in chosen.values()):
        raise no_header(grid, LINKS, reading)
    if grid.separator == " " and not chosen:
        rows = _without_counts(rows, reading)
    width = max(len(row.cells) for row in rows[:1000])
    if "source" not in chosen or "target" not in chosen:
        _check_shape(rows, grid, reading)
    headers = [str(number) for number in range(1, width + 1)]
    for position, field in enumerate(("source", "target", "weight")[:width]):
        free = field not in chosen and headers[position] not in chosen.values()
        if free and (field != "weight" or width == 3):
            headers[position] = field
    if "source" not in {*headers, *chosen} or "target" not in {*headers, *chosen}:
        raise no_header(grid, LINKS, reading)
    # A first row of words in a CSV file is usually a header, even one that is not understood.
    usual = grid.separator in (" ", "\t") or chosen or is_number(rows[0].cells[0])
    (reading.note if usual else reading.warn)("There is no header, so every row is a link.")
    if width > 3 and not chosen:
        reading.warn(
            "Only the first two columns were used. Add a header, or number the others with "
            '`columns` (--columns "length=3").'
        )
    return read_table(Grid(grid.place, [Row(0, headers), *rows], grid.separator), 0, LINKS, reading)


def _before_comment(row: Row) -> Row:
    for position, cell in enumerate(row.cells[2:], 2):
        if isinstance(cell, str) and cell.lstrip().startswith("#"):
            return row._replace(cells=row.cells[:position])
    return row


def _has_attributes(row: Row) -> bool:
    return len(row.cells) > 2 and row.cells[2].startswith("{") and row.cells[-1].endswith("}")


def _with_attributes(rows: list[Row], grid: Grid, reading: Reading) -> Table:
    """networkx writes `A B {'length': 3}`. The braces are picked apart, never evaluated."""
    records = [
        {name: text or bare for name, text, bare in _ATTRIBUTE.findall(" ".join(row.cells[2:]))}
        for row in rows
    ]
    places = [f"{grid.place}, row {row.number}" for row in rows]
    table = attribute_table(records, places, LINKS, reading)
    ends = Grid(
        grid.place, [Row(0, ["source", "target"]), *(r._replace(cells=r.cells[:2]) for r in rows)]
    )
    table.columns |= read_table(ends, 0, LINKS, Reading(reading.origin)).columns
    return table


def _without_counts(rows: list[Row], reading: Reading) -> list[Row]:
    """Some lists open with the numbers of nodes and links."""
    for lines in (1, 2):
        head, rest = [cell for row in rows[:lines] for cell in row.cells], rows[lines:]
        if len(head) != 2 or not rest or head[1] != str(len(rest)):
            continue
        names = {cell for row in rest for cell in row.cells[:2]}
        if head[0] == str(len(names)):
            if lines == 1 and len(rest[0].cells) == 2 and set(head) <= names:
                reading.warn("The first row was read as a link. Delete it if it holds counts.")
                return rows
            reading.warn(f"Read {' and '.join(head)} at the top as counts of nodes and links.")
            return rest
    return rows


def _are_sites(rows: list[Row]) -> bool:
    """Each row has a name of its own, and then a number that is unlikely to name a node."""
    names = {clean_name(row.cells[0]) for row in rows}
    seconds = [clean_name(row.cells[1]) for row in rows if len(row.cells) == 3]
    numbered = names == {str(number + 1) for number in range(len(rows))}
    return (
        len(names) == len(seconds) == len(rows) > 2
        and names.isdisjoint(seconds)
        and all(map(is_number, seconds))
        and (not all(map(str.isdigit, seconds)) or (numbered and len({*seconds}) > 3))
    )


def _check_shape(rows: list[Row], grid: Grid, reading: Reading) -> None:
    """Refuse rows that are more likely a table whose header is not understood, or no table."""
    first, rest = rows[0], rows[1:]
    words = [clean_name(cell) for cell in first.cells]
    titled = any(len(word) > 2 and LINKS.recognise(word) for word in words[2:])
    uses = Counter(clean_name(cell) for row in rest for cell in row.cells[:2])
    # Names that no other row uses are suspect, if the other rows share theirs.
    lonely = not any(word in uses for word in words[:2]) and max(uses.values(), default=0) > 1
    known = any(len(word) > 2 and LINKS.recognise(word) and word not in uses for word in words)
    numbered = bool(rest) and all(map(is_number, uses)) and not any(map(is_number, words[:2]))
    figures = all(is_number(word) for word in words[2:] if word)
    if len(words) < 2 or titled or known or numbered or not figures:
        raise no_header(grid, LINKS, reading)
    if all(re.search(r"\s(--|->)\s", clean_name(row.cells[0])) for row in rows):
        raise reading.error("each link has both its ends in one cell. Give each end a column.")
    if len(words) == 3 and _are_sites(rows):
        raise reading.error(
            "these rows look like sites with two coordinates each. Put a header in, such as "
            '"name,longitude,latitude" or "name,x,y"; or "source,target,length" if they are links.'
        )
    if lonely and not all(map(is_number, words[:2])) and not any(words[2:]):
        raise reading.error(
            f"{quoted(words[0])} and {quoted(words[1])} could be a header or the first link. Put "
            'a header "source,target" in, or say which with `columns`: --columns source=1 '
            "--columns target=2 for a link, or the headers' names in place of the numbers.",
            f"{grid.place}, row {first.number}",
        )
    for row in rest:
        if len(row.cells) < 2 or not all(is_number(c) for c in row.cells[2:] if clean_name(c)):
            raise reading.error(
                "with no header, a row is two names and then numbers, but this one reads "
                f"{quoted(grid.separator.join(map(clean_name, row.cells)))}. Add a header with "
                "the columns source and target, and put quotes around names with spaces.",
                f"{grid.place}, row {row.number}",
            )
