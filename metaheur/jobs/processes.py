"""Starting a job's process, and passing messages to and from it.

Threads would not do: the genetic algorithm and a user's Python hold the interpreter's lock, and
the states of one problem may share arrays. A fork starts in milliseconds with the problem set up
and the code loaded. It is safe only on Linux and with no other threads, so elsewhere, as in a
notebook, a new interpreter gets a pickled copy. `multiprocessing` is avoided because the daemonic
workers of joblib and Dask may not use it, and because it would run the user's script again.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO, Any, NoReturn

Inbox = queue.SimpleQueue[tuple[int, Any]]
"""Messages, each after the job whose pipe it came through. None says that the pipe has closed."""

_BOOT = """
import os, pickle, signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
pipes = open(os.dup(0), "rb"), open(os.dup(1), "wb")
os.dup2(2, 1)  # what the user's code prints must not get among the messages
job, parcel = pickle.load(pipes[0])
from metaheur.jobs.following import follow_afresh
follow_afresh(job, parcel, *pipes)
"""


class Link:
    """The two pipes between the first job and another."""

    def __init__(self, reading: IO[bytes], writing: IO[bytes]) -> None:
        self._reading, self._writing = reading, writing
        self._listener: threading.Thread | None = None

    def send(self, message: Any) -> None:
        """Send a message. That the other end has gone is for the listener to report."""
        with suppress(OSError):
            self._writing.write(pickle.dumps(message))
            self._writing.flush()

    def listen(self, deliver: Callable[[Any], None]) -> None:
        """Deliver each message as it comes, and then None. So the sender is never held up."""

        def read() -> None:
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                while True:
                    deliver(pickle.load(self._reading))
            deliver(None)

        self._listener = threading.Thread(target=read, daemon=True)
        self._listener.start()

    def close(self) -> None:
        """Close the pipes, once the other end has gone."""
        with suppress(OSError):
            self._writing.close()
        if self._listener:
            self._listener.join(1.0)
        # A process that the user's code started may hold the pipe open, and the listener with it.
        if not (self._listener and self._listener.is_alive()):
            self._reading.close()


class Process(Link):
    """A job's process, as the first job sees it."""

    def __init__(self, reading: IO[bytes], writing: IO[bytes], kill: Callable[[], None]) -> None:
        super().__init__(reading, writing)
        self._kill = kill

    def end(self) -> None:
        """End the process at once, if it has not ended yet."""
        with suppress(OSError):
            self._kill()
        self.close()


def can_fork() -> bool:
    """Whether a copy of this process is sure to work."""
    return sys.platform == "linux" and threading.active_count() == 1


def fork(work: Callable[[Link], None], earlier: Sequence[Process]) -> Process:
    """Do `work` in a copy of this process. Start no listener until the last copy is made."""
    flush_output()
    (from_parent, to_child), (from_child, to_parent) = os.pipe(), os.pipe()
    # Ctrl-C reaches the whole group, and must not unwind the caller's stack in the copy as well.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        pid = os.fork()
        if not pid:
            try:
                signal.signal(signal.SIGINT, signal.SIG_IGN)
                os.close(to_child)
                os.close(from_child)
                for process in earlier:  # or it would not notice the end of its parent
                    process.close()
                work(Link(os.fdopen(from_parent, "rb"), os.fdopen(to_parent, "wb")))
            finally:
                leave()
    except OSError:
        os.close(to_child)
        os.close(from_child)
        raise
    finally:
        os.close(from_parent)
        os.close(to_parent)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def kill() -> None:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)

    return Process(os.fdopen(from_child, "rb"), os.fdopen(to_child, "wb"), kill)


def spawn(job: int, parcel: bytes) -> Process:
    """Start a new interpreter that unpacks `parcel` and does the job in it."""
    path = os.pathsep.join(entry or os.getcwd() for entry in sys.path)
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", _BOOT],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": path},
        start_new_session=True,  # Ctrl-C is for the parent to handle
    )

    def kill() -> None:
        child.kill()
        child.wait()

    assert child.stdout and child.stdin
    process = Process(child.stdout, child.stdin, kill)
    process.send((job, parcel))
    return process


def leave() -> NoReturn:
    """End this job's process without the exit handlers, which belong to its parent."""
    os._exit(0)


def flush_output() -> None:
    """Empty the buffers, which a copy of the process would print again and `leave` would lose."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
