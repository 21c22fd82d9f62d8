"""The `report` command."""

from pathlib import Path
from typing import Annotated

import typer

from metaheur.errors import InputError
from runs.terminal import note, plain, say, show_table

_SHOWN = ("published", "published-gaps", "dependence", "engines")


def report(
    folder: Annotated[Path, typer.Argument(help="The folder of a sweep, finished or not.")],
    target_gap: Annotated[
        str, typer.Option(help="A run succeeds within this gap of the best, as 1% or 0.01.")
    ] = "0",
    formats: Annotated[
        list[str] | None, typer.Option("--format", help="Save figures as png or pdf, beside SVG.")
    ] = None,
) -> None:
    """Compare the engines of a sweep in tables, plots and one HTML page."""
    from runs.report.study.writing import write_report

    wanted = [name.strip().lower() for names in formats or () for name in names.split(",")]
    written = write_report(folder, target_gap=_share(target_gap), formats=wanted)
    for warning in written.warnings:
        note(plain(warning), kind="Warning")
    for name in _SHOWN:
        if name in written.tables:
            show_table(written.tables[name], max_rows=40)
    say("")
    for verdict in written.verdicts:
        say(plain(verdict))
    say(f"\nThe report is {written.path}, with its tables and figures beside it.")


def _share(text: str) -> float:
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise InputError(f"--target-gap is {text!r}; give a share such as 1% or 0.01.") from None
