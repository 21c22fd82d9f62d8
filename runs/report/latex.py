"""Tables as LaTeX, in which users' text stays text."""

import re
from collections.abc import Iterable, Sequence
from textwrap import wrap
from typing import Any

from problems.base import Table
from runs.terminal import cell_text, plain

_SPELLED = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    # After a line break or a rule, these two would be read as its options.
    "[": "{[}",
    "*": "{*}",
} | {sign: f"\\{sign}" for sign in "&%$#_{}"}
_PAGE = 66
"""About how many characters fit across the text of a standard article, at 10 points."""
_PADDING = 2.4
"""The space between two columns, in characters."""
_LONGEST_TEXT = 22
"""A column of longer text is wrapped to this many characters."""
_NAMING = 36
"""The characters, with padding, that the columns which name a row may take in a wide table."""
_NARROWEST = 10
"""No column is wrapped to fewer characters."""
_MOST_LINES = 36
"""A taller table is cut into pieces, because a `tabular` cannot break across pages."""


def latex_text(table: Table) -> str:
    r"""One or more `tabular`s for `\input`. They need the booktabs package and T1 fonts.

    A table that would overflow the page wraps its headings and long text. If that is not enough
    it is cut into pieces, each of which repeats the columns that name the row.
    """
    count = len(table.columns)
    is_text = [any(isinstance(row[i], str) for row in table.rows) for i in range(count)]
    widths = [max((_width(row[i]) for row in table.rows), default=0) for i in range(count)]
    heads = [[name] for name in table.columns]
    sides = ["l" if text else "r" for text in is_text]
    keys = [i for i in range(min(3, count)) if i == 0 or all(is_text[: i + 1])]
    wrapped = {}
    if _total(max(w, len(name)) for w, name in zip(widths, table.columns, strict=True)) > _PAGE:
        wrapped = _narrowed(widths, is_text, keys)
        for i, name in enumerate(table.columns):
            if i in wrapped:
                widths[i], sides[i] = wrapped[i], f"p{{{wrapped[i] / 2:g}em}}"
            heads[i] = wrap(name, max(widths[i], 7), break_long_words=False) or [""]
    widths = [max(width, *map(len, head)) for width, head in zip(widths, heads, strict=True)]
    pieces = [
        _tabular(kept, sides, heads, rows)
        for kept in _column_groups(widths, keys)
        for rows in _pages(table.rows, {i: wrapped[i] for i in kept if i in wrapped})
    ]
    title = plain(table.title).replace("^", "")  # TeX reads ^^M as the comment's end
    return f"% {title}\n" + "\n\\medskip\n".join(pieces)


def _width(value: str | float | None) -> int:
    text = cell_text(value)
    return len(text) + (3 if "e" in text and not isinstance(value, str) else 0)


def _total(widths: Iterable[int]) -> float:
    return sum(width + _PADDING for width in widths)


def _narrowed(widths: list[int], is_text: list[bool], keys: list[int]) -> dict[int, int]:
    """The columns of text to wrap, each with its width. The `keys` must leave room for figures."""
    kept = {i: min(width, _LONGEST_TEXT) for i, width in enumerate(widths) if is_text[i]}
    naming = [i for i in keys if i in kept]
    while naming and _total(kept[i] for i in naming) > _NAMING:
        widest = max(naming, key=kept.__getitem__)
        if kept[widest] <= _NARROWEST:
            break
        kept[widest] -= 1
    return {i: width for i, width in kept.items() if width < widths[i]}


def _pages(rows: Sequence[Any], wrapped: dict[int, int]) -> list[list[Any]]:
    """The rows in runs that fit on a page, given the widths of the wrapped columns."""
    pages: list[list[Any]] = [[]]
    used = 0
    for row in rows:
        lines = max([1, *(len(wrap(cell_text(row[i]), width)) for i, width in wrapped.items())])
        if pages[-1] and used + lines > _MOST_LINES:
            pages.append([])
            used = 0
        pages[-1].append(row)
        used += lines
    return pages


def _column_groups(widths: list[int], keys: list[int]) -> list[list[int]]:
    """The columns of each piece, which all repeat the `keys` that name a row."""
    groups = [list(keys)]
    for i in range(len(keys), len(widths)):
        if groups[-1] != keys and _total(widths[j] for j in (*groups[-1], i)) > _PAGE:
            groups.append(list(keys))
        groups[-1].append(i)
    return groups


def _tabular(kept: list[int], sides: list[str], heads: list[list[str]], rows: Sequence[Any]) -> str:
    def line(cells: Iterable[str | float | None]) -> str:
        texts = (r"\raggedright " * is_wrapped[i] + _cell(cell) for i, cell in enumerate(cells))
        # In a ragged last column, the usual line break would not end the row.
        return " & ".join(texts) + (r" \tabularnewline" if any(is_wrapped[-1:]) else r" \\")

    is_wrapped = [sides[i].startswith("p") for i in kept]
    depth = max((len(heads[i]) for i in kept), default=0)
    stacks = [[""] * (depth - len(heads[i])) + heads[i] for i in kept]
    lines = [
        rf"\begin{{tabular}}{{{''.join(sides[i] for i in kept)}}}",
        r"\toprule",
        *map(line, zip(*stacks, strict=True)),
        r"\midrule",
        *(line(row[i] for i in kept) for row in rows),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _cell(value: str | float | None) -> str:
    text = cell_text(value)
    if value is None or isinstance(value, str):
        spelled = re.sub(r"-(?=-)", "-{}", "".join(_SPELLED.get(sign, sign) for sign in text))
        return f"{{}}{spelled}" if spelled.lstrip().startswith("(") else spelled
    digits, _, power = text.replace(",", "{,}").partition("e")
    return rf"${digits} \times 10^{{{int(power)}}}$" if power else f"${digits}$"
