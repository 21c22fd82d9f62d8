"""Saving what a command found: `--out` and `--export`."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metaheur.errors import InputError
from metaheur.storage import write_text
from runs.commands.shared.progress import Watcher
from runs.terminal import note

if TYPE_CHECKING:
    from metaheur.protocol import Assessment
    from problems.base import NetworkProblem, Summary, Table

_PICTURES = (".png", ".svg", ".pdf")
_EXPORTS = (".csv", ".graphml", ".geojson", ".html")


def prepare_folder(folder: Path) -> None:
    """Make a folder and try writing to it, so that no long run ends with nowhere to go."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            pass
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"{folder}: cannot save there ({cause}); choose another folder.") from None


def prepare_files(paths: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse now the files that could not be written later, or that would replace an input."""
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder, where a file must go; save elsewhere.")
        if _is_among(path, inputs):
            raise InputError(f"{path} is an input, and would be written over; save elsewhere.")
        prepare_folder(path.parent)


def point_to_plan(path: Path) -> None:
    """Say which of the saved files is the one to look at."""
    note(f"Open the plan in a browser: {path.absolute()}")


def check_picture(path: Path) -> None:
    """Refuse a name that gives no format, without the wait for Matplotlib."""
    if path.suffix.lower() not in _PICTURES:
        raise InputError(f"{path}: end a picture's name in one of {', '.join(_PICTURES)}.")


def save_table(table: Table, path: Path) -> None:
    """Write a table as CSV in which a spreadsheet finds no formula."""
    from problems.files.text.writing import csv_text

    write_text(path, csv_text(table.columns, table.rows))


def save_json(path: Path, record: Any) -> None:
    """Write strict JSON."""
    from metaheur.result import to_json

    write_text(path, to_json(record, indent=1) + "\n")


@dataclass(frozen=True)
class Outputs:
    """The files that a command is asked to write about one design."""

    problem: NetworkProblem
    folder: Path | None
    exports: Sequence[Path]
    inputs: Sequence[Path]

    def prepare(self) -> None:
        """Refuse now whatever could not be written later."""
        for path in self.exports:
            if path.suffix.lower() not in _PICTURES + _EXPORTS:
                raise InputError(
                    f"--export {path}: end the name in one of {', '.join(_EXPORTS + _PICTURES)}."
                )
        prepare_files(
            [*self._in_folder("result.json", "design.csv"), *self._drawings()], self.inputs
        )

    @property
    def result_file(self) -> Path | None:
        """Where the JSON goes, if anywhere."""
        return self.folder and self.folder / "result.json"

    def save_result(self, data: dict[str, Any]) -> None:
        """Write the JSON, from which all the rest can be made again."""
        if self.result_file:
            save_json(self.result_file, data)

    def save_design(self, found: Assessment, summary: Summary) -> None:
        """Write the tables, the maps, the plan and the exports."""
        saved = self._in_folder("result.json")
        for number, table in enumerate(summary.tables):
            for path in self._in_folder(f"{_slug(table.title) if number else 'design'}.csv"):
                if path not in saved and not _is_among(path, self.inputs):
                    save_table(table, path)
                    saved.append(path)
        for path in self._drawings():
            self._draw(found, path)
            saved.append(path)
        if saved:
            note(f"Saved {', '.join(map(str, saved))}")
        for path in self._in_folder("plan.html"):
            point_to_plan(path)

    def _in_folder(self, *names: str) -> list[Path]:
        return [] if self.folder is None else [self.folder / name for name in names]

    def _drawings(self) -> list[Path]:
        names = ["map.png", "design.graphml"] + ["design.geojson"] * self.problem.network.geographic
        return [*self._in_folder(*names, "plan.html"), *self.exports]

    def _draw(self, found: Assessment, path: Path) -> None:
        design = found.design
        if path.suffix.lower() == ".html":
            from runs.report.plan.writing import write_plan

            with Watcher():  # listing the ways to fail may compile
                write_plan(self.problem, found, path)
        elif path.suffix.lower() in _PICTURES:
            from runs.plots.maps import plot_design
            from runs.plots.style import save_plot

            save_plot(plot_design(self.problem, design), path)
        else:
            from problems.files.export import export_design

            export_design(self.problem.network, self.problem.strokes(design), path)


def _is_among(path: Path, files: Sequence[Path]) -> bool:
    return path.exists() and any(path.samefile(file) for file in files if file.exists())


def _slug(title: str) -> str:
    return "-".join(re.findall("[a-z0-9]+", title.lower())[:12]) or "table"
