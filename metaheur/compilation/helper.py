"""A second interpreter that calls functions for the sake of what they leave in the disk cache.

It is started afresh, so threads in this process do no harm and the user's script is not run again.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from typing import IO

Task = Callable[[], object]

_BOOT = """
import gc, os, signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
gc.set_threshold(100_000)
from metaheur.compilation.helper import serve
serve(open(os.dup(0), "rb"), open(os.dup(1), "wb"))
"""


class Helper:
    """The process. It ends when it is closed, or when this one ends in any way."""

    def __init__(self) -> None:
        path = os.pathsep.join(entry or os.getcwd() for entry in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": path},
            start_new_session=True,  # Ctrl-C is for this process to handle
        )
        assert self._process.stdin and self._process.stdout
        self._tasks, self._answers = self._process.stdin, self._process.stdout

    def give(self, task: Task) -> None:
        """Add a function that pickle can name to its work, without waiting."""
        with suppress(OSError, ValueError):  # it has ended, which `wait` reports
            self._tasks.write(pickle.dumps(pickle.dumps(task)))
            self._tasks.flush()

    def wait(self) -> str | None:
        """Wait for the end of the oldest task, and say what went wrong with it, if anything."""
        try:
            return pickle.load(self._answers)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            return "The compiling process ended early, perhaps for lack of memory."

    def close(self) -> None:
        """End it at once. Numba writes each cache file in one step, so none is left half done."""
        self._process.kill()
        self._process.wait()
        for pipe in (self._tasks, self._answers):
            with suppress(OSError):
                pipe.close()


def share_out(tasks: Mapping[str, Task], jobs: int) -> Iterator[tuple[str, str | None]]:
    """Do the tasks in so many helpers, and yield each one's name as it ends, with its fault."""
    helpers: list[Helper] = []
    idle: queue.SimpleQueue[Helper] = queue.SimpleQueue()

    def do(name: str) -> tuple[str, str | None]:
        helper = idle.get()
        helper.give(tasks[name])
        fault = helper.wait()
        idle.put(helper)
        return name, fault

    with ThreadPoolExecutor(jobs) as threads:
        try:
            for _ in range(min(jobs, len(tasks))):
                helpers.append(Helper())
                idle.put(helpers[-1])
            for ended in as_completed([threads.submit(do, name) for name in tasks]):
                yield ended.result()
        finally:
            for helper in helpers:  # which ends the threads' waiting too
                helper.close()


def serve(tasks: IO[bytes], answers: IO[bytes]) -> None:
    """Be the helper."""
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def read() -> None:
        try:
            while True:
                waiting.put(pickle.load(tasks))
        finally:  # the pipe closes when the parent ends
            os._exit(0)

    threading.Thread(target=read, daemon=True).start()
    os.dup2(2, 1)  # nothing that is printed may get among the answers
    from metaheur.compilation.cache_lock import compiling_in_turn

    warnings.simplefilter("ignore")
    while True:
        task, fault = waiting.get(), None
        try:
            with compiling_in_turn():
                pickle.loads(task)()
        except Exception:
            fault = traceback.format_exc()
        answers.write(pickle.dumps(fault))
        answers.flush()
