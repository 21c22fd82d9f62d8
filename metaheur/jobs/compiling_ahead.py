"""Compiling on a second core what a first run is about to need.

Nothing is started until Numba misses its disk cache. A helper then compiles what the problem names,
and the loops that follow a state's `reshape`. The run itself goes on as ever: it finds that code in
the cache, or waits for it with its clock stopped, or compiles it if the helper has not begun to.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import event

from metaheur import loops
from metaheur.compilation.cache_lock import compiling_in_turn, is_in_turn
from metaheur.compilation.helper import Helper, Task
from metaheur.compilation.jit import classes_in, compile_loop
from metaheur.jobs.cores import default_jobs
from metaheur.run import Run

SWITCH = "METAHEUR_COMPILE_AHEAD"
"""Set to 0 in the environment, this keeps a run's compilation on one core."""
_SAFE_TO_IMPORT = {"builtins", "evaluators", "metaheur", "problems"}
"""The helper imports a state's classes, and a user's module might do anything when imported."""


@contextmanager
def compiling_ahead(run: Run) -> Iterator[None]:
    """Share out the compilation within the block. No process outlives it."""
    # A sweep's workers take turns already, and have a use for every core.
    if is_in_turn() or threading.current_thread() is not threading.main_thread():
        yield
        return
    listener = _Listener(run)
    try:
        with compiling_in_turn(), event.install_listener("numba:compile", listener):
            yield
    finally:
        if listener.helper:
            listener.helper.close()


class _Listener(event.Listener):
    def __init__(self, run: Run) -> None:
        self.run = run
        self.helper: Helper | None = None
        self._owner = os.getpid(), threading.get_ident()  # a forked job inherits the listener
        self._has_missed = False

    def on_start(self, happening: Any) -> None:
        dispatcher = happening.data["dispatcher"]
        if self._owner != (os.getpid(), threading.get_ident()) or not dispatcher.stats.cache_path:
            return
        tasks: list[Task] = []
        if dispatcher.py_func.__code__ is loops.reshape.__code__:
            tasks += self._loops(*happening.data["args"][:4])
        elif not self._has_missed and self.run.best is None:
            tasks += self.run.problem._compile_ahead(self.run)
        self._has_missed = True
        if tasks and not self.helper and os.environ.get(SWITCH) != "0" and default_jobs() > 1:
            with suppress(OSError):  # with no helper, the run compiles everything itself
                self.helper = Helper()
        if self.helper:
            for task in tasks:
                self.helper.give(task)

    def on_end(self, happening: Any) -> None:
        pass

    def _loops(self, state: Any, rng: Any, how: Any, solution: Any) -> list[Task]:
        """From the types of the arguments of `reshape`."""
        if any(c.__module__.partition(".")[0] not in _SAFE_TO_IMPORT for c in classes_in(state)):
            return []
        like = numba.typeof(loops.Record(np.zeros(0), np.zeros(0), np.zeros(0, np.int64), 0.0))
        record = types.NamedTuple((solution, *like.types[1:]), loops.Record)
        arguments = state, rng, record, types.int64, types.float64[::1]
        wanted = [loops.walk] if self.run.tuning.temperature else [loops.probe, loops.walk]
        return [partial(compile_loop, loop, arguments) for loop in wanted]
