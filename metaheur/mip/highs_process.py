"""HiGHS in a process of its own: the only way to stop it on time, or to keep it quiet.

A plain subprocess, unlike `multiprocessing`, can be started from threads and from the daemonic
workers of joblib and Dask. Starting one costs an import of SciPy, so idle ones are kept.
"""

import atexit
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from metaheur.mip.highs_worker import OUT_OF_MEMORY

_WORKER = Path(__file__).with_name("highs_worker.py")
_TICK_SECONDS = 0.02
"""How often a waiting run looks at its clock: the length of a heuristic's slice."""
_EXIT_SECONDS = 2.0
"""How long a process that has closed its pipe may take to end. Not measured."""
_DIED = object()
_idle: list["SolverProcess"] = []


class SolverFailure(Exception):
    """HiGHS ended without an answer. The engine catches this, and tells the user."""

    def __init__(self, cause: Literal["memory", "killed", "crash"], message: str) -> None:
        super().__init__(message)
        self.cause = cause


class SolverProcess:
    """One solver process, used by one thread at a time."""

    def __init__(self) -> None:
        self._owner = os.getpid()
        self._ready = False
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._process = subprocess.Popen(
            [sys.executable, "-P", str(_WORKER)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ
            | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the parent to handle
        )

    @classmethod
    def borrow(cls) -> "SolverProcess":
        """An idle process, or else a new one that is still starting."""
        with suppress(IndexError):
            while True:
                process = _idle.pop()
                if process.alive:
                    return process
        return cls()

    @property
    def alive(self) -> bool:
        """Whether it runs, and belongs to this process rather than one it was forked from."""
        return self._owner == os.getpid() and self._process.poll() is None

    def release(self) -> None:
        """Keep the process for the next run."""
        if self.alive:
            _idle.append(self)

    def kill(self) -> None:
        """End the process at once."""
        if self._owner != os.getpid():
            return
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                pipe.close()  # type: ignore[union-attr]

    def start(self, waiting: Callable[[], bool]) -> bool:
        """Wait until SciPy is imported, for as long as `waiting()`."""
        self._ready = self._ready or self.ask(None, waiting) is not None
        return self._ready

    def ask(self, request: Any, waiting: Callable[[], bool]) -> Any:
        """The reply to a request. Once `waiting()` is false, kill the process and return None."""
        reply, kills = None, _memory_kills()
        try:
            threading.Thread(target=self._exchange, args=(request,), daemon=True).start()
            while reply is None and waiting():
                with suppress(queue.Empty):
                    reply = self._replies.get(timeout=_TICK_SECONDS)
            if reply is _DIED:
                raise self._post_mortem(kills)
        finally:
            if reply is None or reply is _DIED:
                self.kill()
        if isinstance(reply, Exception):
            raise SolverFailure("crash", f"HiGHS crashed with {reply!r}.")
        return reply

    def _post_mortem(self, kills_before: int) -> SolverFailure:
        """Why the process ended, read before `kill` overwrites its exit status."""
        try:
            status = self._process.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            return SolverFailure("crash", "HiGHS sent an answer that cannot be read.")
        if status == OUT_OF_MEMORY:
            return SolverFailure("memory", "HiGHS ran out of memory.")
        if status >= 0:
            doing = "crashed" if self._ready else "could not start; check SciPy's installation"
            return SolverFailure("crash", f"HiGHS {doing} (exit status {status}).")
        name = next((s.name for s in signal.Signals if s == -status), f"signal {-status}")
        if name == "SIGKILL" and _memory_kills() > kills_before:
            return SolverFailure("memory", "The system killed HiGHS for lack of memory.")
        if name in ("SIGKILL", "SIGTERM", "SIGHUP", "SIGINT", "SIGXCPU"):
            return SolverFailure(
                "killed",
                f"HiGHS was killed from outside ({name}), by a person or by a limit on the job's "
                "memory or time.",
            )
        return SolverFailure("crash", f"HiGHS crashed ({name}).")

    def _exchange(self, request: Any) -> None:
        to_solver, from_solver = self._process.stdin, self._process.stdout
        assert to_solver is not None and from_solver is not None
        try:
            if request is not None:
                pickle.dump(request, to_solver)
                to_solver.flush()
            self._replies.put(pickle.load(from_solver))
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self._replies.put(_DIED)


def _memory_kills() -> int:
    """How many processes Linux has killed for lack of memory; 0 where it does not say."""
    with suppress(OSError, ValueError):
        words = Path("/proc/vmstat").read_text().split()
        return int(words[words.index("oom_kill") + 1])
    return 0


@atexit.register
def _end_idle() -> None:
    while _idle:
        _idle.pop().kill()
