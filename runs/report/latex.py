"""Tables as LaTeX, in which users' text stays text."""

import re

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


def latex_text(table: Table) -> str:
    """A `tabular` for `\\input`. It needs the booktabs package and T1 fonts."""
    sides = "".join(
        "l" if any(isinstance(row[i], str) for row in table.rows) else "r"
        for i in range(len(table.columns))
    )
    lines = [
        f"% {plain(table.title).replace('^', '')}",  # TeX reads ^^M as the comment's end
        rf"\begin{{tabular}}{{{sides}}}",
        r"\toprule",
        " & ".join(map(_cell, table.columns)) + r" \\",
        r"\midrule",
        *(" & ".join(map(_cell, row)) + r" \\" for row in table.rows),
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
