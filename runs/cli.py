"""The `metaheur` command: its subcommands, and what becomes of their errors."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from metaheur.errors import InfeasibleError, InputError
from runs.commands.compile import compile_all
from runs.commands.curve import curve
from runs.commands.evaluate import evaluate
from runs.commands.info import info
from runs.commands.protection import COMMANDS as PROTECTION_COMMANDS
from runs.commands.report import report
from runs.commands.solve import solve
from runs.commands.sweep import sweep
from runs.commands.worst_place import worst_place
from runs.terminal import note, say

INFEASIBLE, BAD_INPUT, FAULT, INTERRUPTED = 1, 2, 3, 130

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode="rich",
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (solve, curve, evaluate, worst_place, info, sweep, report, *PROTECTION_COMMANDS):
    app.command()(command)
app.command("compile")(compile_all)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"metaheur {version('metaheur')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Design networks that survive failures."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default the process's own, and return its exit status."""
    if arguments is None:
        _collect_less()
    _print_any_letter()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            typer.main.get_command(app).main(arguments, prog_name="metaheur")
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        return _report(error)
    return 0


def _report(error: Exception) -> int:
    if isinstance(error, InfeasibleError):
        note(str(error), kind="No design")
        return INFEASIBLE
    if isinstance(error, InputError):
        note(str(error), kind="Error")
        return BAD_INPUT
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        note(f"{place}{error.strerror or error}.", kind="Error")
        return BAD_INPUT
    if os.environ.get("METAHEUR_TRACEBACK"):
        raise error
    if isinstance(error, MemoryError):
        note("Out of memory. Try fewer samples, or another engine or method.", kind="Error")
    else:
        note(
            f"{type(error).__name__}: {error}\nThis is a fault in Metaheur. To report it, run "
            "again with METAHEUR_TRACEBACK=1 in the environment.",
            kind="Error",
        )
    return FAULT


def _show_warning(message: Warning | str, *origin: Any, **more: Any) -> None:
    note(str(message), kind="Warning")


def _collect_less() -> None:
    """Numba loads a great many lasting objects; searching them for garbage slows start and exit."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _print_any_letter() -> None:
    """Escape the letters that the output's encoding lacks, as a Windows pipe's does, not fail."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
