"""Telling a waiting user what is going on, on standard error."""

from __future__ import annotations

import math
import os
import time
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from runs.terminal import console, note

if TYPE_CHECKING:
    from metaheur.run import Progress

COMPILING = "Compiling for this machine, which can take a minute. Later runs start at once."
_REDRAW_SECONDS = 0.1
"""Often enough to look alive, and seldom enough to take little time from the search."""


class Watcher:
    """A context that says when Numba compiles, and a callback that draws a run's progress."""

    def __init__(self) -> None:
        self._stack = ExitStack()
        self._bar: Any = None
        self._told = False
        self._process = os.getpid()
        self._drawn = -math.inf
        self._console = console(stderr=True)

    def __enter__(self) -> Watcher:
        from numba.core import event

        class Listener(event.Listener):
            on_start = staticmethod(self._tell)
            on_end = staticmethod(lambda happening: None)

        self._stack.enter_context(event.install_listener("numba:compile", Listener()))
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    def __call__(self, progress: Progress) -> None:
        if progress.compiling:  # perhaps in another job
            self._tell(progress)
        if not self._console.is_terminal or time.monotonic() - self._drawn < _REDRAW_SECONDS:
            return
        self._drawn = time.monotonic()
        if self._bar is None:
            self._bar = self._stack.enter_context(self._new_bar())
            self._bar.add_task("", total=1.0, status="")
        # The search's own estimate, so it is shown to few digits and never as the answer.
        best = f"best about {progress.objective:.4g}" if progress.objective < math.inf else ""
        self._bar.update(
            self._bar.task_ids[0],
            description="Compiling" if progress.compiling else "Searching",
            completed=progress.fraction,
            status=f"{progress.seconds:.1f} s  {progress.evaluations:,} evaluations  {best}",
            refresh=True,
        )

    def _new_bar(self) -> Any:
        from rich import progress

        # No refreshing thread: it would take the interpreter from the search.
        return progress.Progress(
            progress.TextColumn("{task.description}"),
            progress.BarColumn(bar_width=20),
            progress.TextColumn("{task.fields[status]}", markup=False),
            console=self._console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
        )

    def _tell(self, happening: object) -> None:
        if self._told or os.getpid() != self._process:  # a forked job inherits the listener
            return
        self._told = True
        if self._bar is None:
            note(COMPILING)
        else:
            self._console.print(COMPILING)
