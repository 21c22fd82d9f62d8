"""What breaks into a search: the compiler, which stops the clock, and Ctrl-C, which ends it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from metaheur.run import Run


class Abandoned(KeyboardInterrupt):
    """Ctrl-C during a compilation, which is too slow to wait for."""


class _Listener(event.Listener):
    def __init__(self, run: Run) -> None:
        self.run = run
        self.thread = threading.current_thread()

    def on_start(self, happening: Any) -> None:
        if threading.current_thread() is not self.thread:
            return
        if happening.kind == "numba:compile":
            self.run.report(compiling=True)
        else:
            self.run.pause()

    def on_end(self, happening: Any) -> None:
        if threading.current_thread() is self.thread and happening.kind != "numba:compile":
            self.run.resume()


@contextmanager
def compilation_untimed(run: Run) -> Iterator[None]:
    # Numba holds its lock both to compile and to load from the cache.
    listener = _Listener(run)
    with (
        event.install_listener("numba:compiler_lock", listener),
        event.install_listener("numba:compile", listener),
    ):
        yield


@contextmanager
def interruptible(run: Run) -> Iterator[None]:
    """Turn the first Ctrl-C into a stop, unless the caller handles that signal itself."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return

    def stop(number: int, frame: Any) -> None:
        if run.stopped == "interrupt":
            raise KeyboardInterrupt
        run.stopped = "interrupt"
        if run.paused:
            raise Abandoned

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
