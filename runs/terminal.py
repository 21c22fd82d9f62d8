"""Printing for a person. Nothing printed here is read as markup or as a control code."""

from __future__ import annotations

import re
import sys
import textwrap
from collections.abc import Sequence
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

if TYPE_CHECKING:
    from problems.base import Summary, Table

# Control codes, marks that reorder a line, and code points that no encoding or XML file holds.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_DESIGN_ROWS, _OTHER_ROWS = 100, 15
"""The rows that a terminal shows of the design and of each other table: a few screens in all."""


def plain(text: str) -> str:
    """One line of `text`, with each control code spelled out as an escape."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def cell_text(value: object) -> str:
    """A table cell as it is shown: text as it stands, numbers to six digits or as whole ones."""
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, Real):
        return plain(str(value))
    if isinstance(value, Integral) or 1e5 <= abs(float(value)) < 1e15:
        return f"{value:,.0f}"
    return f"{value:,.6g}"


def console(*, stderr: bool = False) -> Console:
    """A Rich console that interprets nothing in the text given to it."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(text: str) -> None:
    """Print a result on standard output."""
    sys.stdout.write(f"{_lines(text)}\n")
    sys.stdout.flush()


def note(text: str, *, kind: str = "") -> None:
    """Print progress, or a message of a `kind` such as "Error", on standard error."""
    head = Text(f"{kind}: " if kind else "", style="bold red" if kind == "Error" else "bold yellow")
    console(stderr=True).print(Text.assemble(head, _lines(text)), soft_wrap=True)


def print_json(data: Any) -> None:
    """Print strict JSON on standard output."""
    from metaheur.result import to_json

    sys.stdout.write(to_json(data) + "\n")
    sys.stdout.flush()


def show_facts(facts: Sequence[tuple[str, str]]) -> None:
    """Print labels and their values in two columns."""
    out = console()
    indent = 2 + max((cell_len(plain(label)) for label, _ in facts), default=0)
    room = max(20, out.width - indent) if out.is_terminal else sys.maxsize
    for label, value in facts:
        lines = textwrap.wrap(plain(value), room, break_on_hyphens=False)
        head = Text(_padded(plain(label), indent), style="bold")
        out.print(Text.assemble(head, f"\n{' ' * indent}".join(lines)), soft_wrap=True)


def show_table(table: Table, *, max_rows: int | None = None) -> None:
    """Print a table, or its first `max_rows` rows and the number of the others."""
    console().print(Text(f"\n{plain(table.title)}", style="bold"), soft_wrap=True)
    rows = table.rows[:max_rows]
    # Laid out here, because Rich takes seconds over a few thousand rows.
    columns = []
    for index, heading in enumerate(table.columns):
        cells = [plain(heading), *(cell_text(row[index]) for row in rows)]
        width = max(map(cell_len, cells))
        is_text = any(isinstance(row[index], str) and row[index] for row in rows)
        cells.insert(1, "-" * width)
        columns.append([_padded(cell, width, to_right=not is_text) for cell in cells])
    lines = ("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))
    say("\n".join(lines) if rows else "(none)")
    if len(rows) < len(table.rows):
        say(f"... and {len(table.rows) - len(rows):,} more")


def show_summary(summary: Summary) -> None:
    """Print the tables, then the facts and notes, which so stay on the screen.

    A terminal gets only the head of a long table.
    """
    is_terminal, is_cut = console().is_terminal, False
    for number, table in enumerate(summary.tables):
        most = (_OTHER_ROWS if number else _DESIGN_ROWS) if is_terminal else len(table.rows)
        show_table(table, max_rows=most)
        is_cut |= len(table.rows) > most
    say("\nFor every row, add --out DIR or send the output to a file.\n" if is_cut else "")
    show_facts(summary.facts)
    for text in summary.notes:
        say(f"Note: {plain(text)}")


def _lines(text: str) -> str:
    return "\n".join(map(plain, text.split("\n")))


def _padded(text: str, width: int, *, to_right: bool = False) -> str:
    spaces = " " * (width - cell_len(text))
    return spaces + text if to_right else text + spaces
