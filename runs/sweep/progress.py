"""Telling a person how far a sweep has come."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from problems.inputs.messages import counted
from runs.terminal import console, note, plain

_LINE_SECONDS = 15
"""Between lines of progress in a log file, which should not fill up."""
_FAILURES_SHOWN = 5
"""Further failures mostly repeat these, and all are in the results."""


def duration(seconds: float) -> str:
    """A span of time, no more exactly than an estimate deserves."""
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 172_800 else f"{seconds / 86_400:,.0f} days"


class Meter:
    """A bar with the time left on a terminal, and a line now and then in a log."""

    def __init__(self, *, shown: bool) -> None:
        self._shown = shown
        self._bar: Progress | None = None
        self._wanted = self._stored = self._done = self._failed = 0
        self._first = self._told = 0.0

    def tell(self, text: str, kind: str = "") -> None:
        """Print a message on standard error."""
        if self._shown:
            note(plain(text), kind=kind)

    @contextmanager
    def counting(self, wanted: int, stored: int) -> Iterator[None]:
        """Show progress through `wanted` runs, on top of those `stored`."""
        self._wanted, self._stored, self._told = wanted, stored, time.monotonic()
        self.tell(f"Making {counted(wanted, 'run')}. An engine's first use may have to compile.")
        screen = console(stderr=True)
        if not (self._shown and screen.is_terminal):
            yield
            return
        columns = (BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}"))
        with Progress(*columns, console=screen, transient=True, redirect_stdout=False) as bar:
            bar.add_task("starting", total=stored + wanted, completed=stored)
            self._bar = bar
            yield

    def advance(self, failure: str | None) -> None:
        """Count a finished run."""
        now = time.monotonic()
        self._done += 1
        if self._done == 1:
            self._first = now
        if failure is not None:
            self._failed += 1
            if self._failed <= _FAILURES_SHOWN:
                self.tell(failure, "Failed")
        done = self._stored + self._done
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], completed=done, description=self._outlook(now))
        elif now - self._told >= _LINE_SECONDS and self._done < self._wanted:
            self._told = now
            self.tell(f"{done:,} of {self._stored + self._wanted:,} runs: {self._outlook(now)}")

    def _outlook(self, now: float) -> str:
        # The pace counts from the first result, which leaves out start-up and some compilation.
        if self._done < 3:
            return "estimating the time left"
        left = (now - self._first) / (self._done - 1) * (self._wanted - self._done)
        return f"about {duration(left)} left" + (f", {self._failed} failed" if self._failed else "")
