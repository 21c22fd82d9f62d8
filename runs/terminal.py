"""Printing for a person. Nothing printed here is read as markup or as a control code."""

from __future__ import annotations

import re
import sys
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

if TYPE_CHECKING:
    from problems.base import Summary, Table

# Control codes, marks that reorder a line, and code points that no encoding or XML file holds.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_WIDTH_IN_A_PIPE = 200


def plain(text: str) -> str:
    """One line of `text`, with each control code spelled out as an escape."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def cell_text(value: object) -> str:
    """A table cell as it is shown: text as it stands, numbers to six digits or as whole ones."""
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, Real):
        return plain(str(value))
    if isinstance(value, Integral) or 1e5 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value:,.6g}"


def console(*, stderr: bool = False) -> Console:
    """A Rich console that interprets nothing in the text given to it."""
    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = _WIDTH_IN_A_PIPE
    return made


def say(text: str) -> None:
    """Print a result on standard output."""
    console().print(_lines(text), soft_wrap=True)


def note(text: str, *, kind: str = "") -> None:
    """Print progress, or a message of a `kind` such as "Error", on standard error."""
    head = Text(f"{kind}: " if kind else "", style="bold red" if kind == "Error" else "bold yellow")
    console(stderr=True).print(Text.assemble(head, _lines(text)), soft_wrap=True)


def print_json(data: Any) -> None:
    """Print strict JSON on standard output."""
    from metaheur.result import to_json

    sys.stdout.write(to_json(data) + "\n")


def show_facts(facts: list[tuple[str, str]]) -> None:
    """Print labels and their values in two columns."""
    grid = Grid.grid(padding=(0, 2))
    grid.add_column(style="bold", overflow="fold")
    grid.add_column(overflow="fold")
    for label, value in facts:
        grid.add_row(Text(plain(label)), Text(plain(value)))
    _print(grid)


def show_table(table: Table, *, max_rows: int | None = None) -> None:
    """Print a table, or its first `max_rows` rows and the number of the others."""
    rows = table.rows[:max_rows]
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, column in enumerate(table.columns):
        is_text = any(isinstance(row[index], str) and row[index] for row in rows)
        grid.add_column(
            Text(plain(column)), justify="left" if is_text else "right", overflow="fold"
        )
    for row in rows:
        grid.add_row(*(Text(cell_text(value)) for value in row))
    console().print(Text(f"\n{plain(table.title)}", style="bold"))
    if rows:
        _print(grid)
    else:
        say("(none)")
    if len(rows) < len(table.rows):
        say(f"... and {len(table.rows) - len(rows):,} more")


def show_summary(summary: Summary, *, max_rows: int | None = None) -> None:
    """Print the tables, then the facts and notes, which so stay on the screen."""
    for table in summary.tables:
        show_table(table, max_rows=max_rows)
    say("")
    show_facts(list(summary.facts))
    for text in summary.notes:
        say(f"Note: {plain(text)}")


def _lines(text: str) -> Text:
    return Text("\n".join(map(plain, text.split("\n"))))


def _print(grid: Grid) -> None:
    """Print without the spaces that Rich pads each line with."""
    out = console()
    for segments in out.render_lines(grid, pad=False):
        line = Text.assemble(*((part.text, part.style or "") for part in segments))
        line.rstrip()
        out.print(line, soft_wrap=True)
