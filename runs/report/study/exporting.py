"""Saving a report's tables and figures beside it."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from matplotlib.axes import Axes

from metaheur.storage import write_text
from problems.base import Table
from problems.files.text.writing import csv_text
from runs.plots.style import save_plot
from runs.report import page
from runs.report.latex import latex_text

_OURS = re.compile(r"(tables|figures)/[a-z0-9-]+\.(csv|tex|png|svg|pdf)")
_WIDE_INCHES = 8
"""A wider figure would be unreadable beside another."""


class Exports:
    """Saves each table and figure under a safe name, and returns its HTML."""

    def __init__(self, folder: Path, formats: Sequence[str]) -> None:
        self._folder, self._formats = folder, {"svg", *formats}
        self._written: list[str] = []
        self._stems: set[str] = set()

    def table(self, name: str, table: Table) -> str:
        """Save a table as CSV and LaTeX, unless it is empty."""
        if not table.rows:
            return ""
        stem = self._stem("tables", name)
        write_text(self._path(f"{stem}.csv"), csv_text(table.columns, table.rows))
        write_text(self._path(f"{stem}.tex"), latex_text(table))
        return page.table(table, f"{stem}.csv and .tex")

    def figure(self, name: str, ax: Axes, caption: str) -> str:
        """Save a figure in each format."""
        stem = self._stem("figures", name)
        for suffix in sorted(self._formats):
            save_plot(ax, self._path(f"{stem}.{suffix}"))
        wide = ax.figure.bbox.width / ax.figure.dpi > _WIDE_INCHES
        svg = (self._folder / f"{stem}.svg").read_bytes()
        return page.figure(svg, f"{caption} ({stem}.svg)", wide=wide)

    def finish(self) -> None:
        """Remove what only an earlier report wrote, which would show results that are gone."""
        index = self._folder / ".report.json"
        with suppress(OSError, ValueError, KeyError, TypeError):
            for name in set(json.loads(index.read_bytes())["files"]) - set(self._written):
                if _OURS.fullmatch(name):
                    (self._folder / name).unlink(missing_ok=True)
        write_text(index, json.dumps({"format": 1, "files": self._written}))

    def _stem(self, shelf: str, name: str) -> str:
        stem = base = f"{shelf}/{re.sub(r'[^a-z0-9]+', '-', name.lower())[:80].strip('-')}"
        number = 1
        while stem in self._stems:
            number += 1
            stem = f"{base}-{number}"
        self._stems.add(stem)
        return stem

    def _path(self, name: str) -> Path:
        self._written.append(name)
        (self._folder / name).parent.mkdir(exist_ok=True)
        return self._folder / name
