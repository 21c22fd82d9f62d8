"""The parts of report.html. It holds no script and asks for no other file."""

import base64
import html
from collections.abc import Iterable
from pathlib import Path

from problems.base import Table
from runs.terminal import cell_text, plain

_MOST_ROWS = 2000
"""Of a table on the page, so that it opens at once. The CSV file beside it has every row."""
_OPEN_ROWS = 40
"""A table with more rows than fit a screen starts folded."""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def document(title: str, opening: Iterable[str], sections: dict[str, list[str]]) -> str:
    """The whole page, without the sections that are empty."""
    filled = list(enumerate((name, parts) for name, parts in sections.items() if any(parts)))
    lines = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{_text(title)}</title>",
        f"<style>{Path(__file__).with_suffix('.css').read_text(encoding='utf-8')}</style>",
        f"</head><body><main><h1>{_text(title)}</h1>",
        *opening,
        "<nav>",
        *(f'<a href="#part-{i}">{_text(name)}</a>' for i, (name, _) in filled),
        "</nav>",
    ]
    for i, (name, parts) in filled:
        lines += [f'<h2 id="part-{i}">{_text(name)}</h2>', *parts]
    return "\n".join([*lines, "</main></body></html>\n"])


def paragraph(text: str, kind: str = "") -> str:
    """A paragraph; of the kind "warning" or "aside" if it is not ordinary."""
    return f'<p class="{kind}">{_text(text)}</p>' if kind else f"<p>{_text(text)}</p>"


def bullets(texts: Iterable[str]) -> str:
    """A list, or nothing."""
    items = "".join(f"<li>{_text(text)}</li>" for text in texts)
    return f"<ul>{items}</ul>" if items else ""


def table(shown: Table, file: str) -> str:
    """A table that names its file, folded away if it is long."""
    rows = shown.rows[:_MOST_ROWS]
    kinds = [
        ' class="text"' if any(isinstance(row[i], str) for row in rows) else ""
        for i in range(len(shown.columns))
    ]

    def line(cells: Iterable[object], tag: str) -> str:
        pairs = zip(kinds, cells, strict=True)
        return f"<tr>{''.join(f'<{tag}{k}>{_text(cell_text(c))}</{tag}>' for k, c in pairs)}</tr>"

    cut = f"; the first {_MOST_ROWS:,} rows" if len(shown.rows) > _MOST_ROWS else ""
    body = "\n".join(line(row, "td") for row in rows)
    return (
        f"<details{' open' if len(rows) <= _OPEN_ROWS else ''}>"
        f"<summary>{_text(shown.title)} <small>{_text(file)}{cut}</small></summary>"
        f'<div class="scroll"><table><thead>{line(shown.columns, "th")}</thead>'
        f"<tbody>{body}</tbody></table></div></details>"
    )


def figure(svg: bytes, caption: str, *, wide: bool = False) -> str:
    """A picture. As an image, an SVG can neither run code nor clash with another's names."""
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    kind = ' class="wide"' if wide else ""
    return (
        f'<figure{kind}><img alt="{_text(caption)}" src="{source}">'
        f"<figcaption>{_text(caption)}</figcaption></figure>"
    )


def gallery(figures: Iterable[str]) -> str:
    """Pictures side by side, or nothing."""
    joined = "\n".join(figures)
    return f'<div class="figures">{joined}</div>' if joined else ""


def _text(text: str) -> str:
    return html.escape(plain(text))
