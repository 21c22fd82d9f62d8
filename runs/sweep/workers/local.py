"""Running tasks on this machine's cores."""

import os
import signal
import threading
import time
import uuid
import warnings
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing

from joblib import Parallel, delayed, parallel_config

from runs.sweep.workers.worker import Outcome, Task, execute, lost

Outcomes = Generator[Outcome, None, None]


def run_locally(tasks: Sequence[Task], jobs: int) -> Outcomes:
    """Yield each outcome as it comes, with no more than `jobs` processes busy at a time."""
    for width in sorted({task.jobs for task in tasks}):
        yield from _run_alike([task for task in tasks if task.jobs == width], jobs // width)


def _run_alike(tasks: Sequence[Task], jobs: int) -> Outcomes:
    """Make `jobs` runs at a time. One is made in this process, where a debugger can see it."""
    if jobs == 1:
        yield from map(execute, tasks)
        return
    waiting = iter(tasks)
    while suspects := (yield from _until_crash(waiting, jobs)):
        # A crash ends every run under way, so each is tried alone to find the one at fault.
        for task in suspects:
            if (yield from _until_crash([task], jobs)):
                yield lost(task)


def drain(parallel: Parallel, tasks: Iterable[Task]) -> Outcomes:
    """Yield the outcomes, and cancel the rest quietly if the caller stops early."""
    outcomes = parallel(delayed(execute)(task) for task in tasks)
    try:
        for outcome in outcomes:  # noqa: UP028 (`yield from` would close it unsilenced)
            yield outcome
    finally:
        with warnings.catch_warnings(action="ignore"):
            outcomes.close()


def _until_crash(tasks: Iterable[Task], jobs: int) -> Generator[Outcome, None, list[Task]]:
    """Yield outcomes until all are done or a worker dies; return the tasks then under way."""
    under_way: dict[str, Task] = {}

    def hand_out() -> Iterator[Task]:
        for task in tasks:
            under_way[task.digest] = task
            yield task

    # The token keeps joblib from reusing workers that hold an older version of a user's module.
    start = {"initializer": _start_worker, "initargs": (os.getpid(), uuid.uuid4())}
    with parallel_config("loky", inner_max_num_threads=1, **start):
        parallel = Parallel(jobs, return_as="generator_unordered", batch_size=1)
    try:
        with closing(drain(parallel, hand_out())) as outcomes:
            for outcome in outcomes:
                del under_way[outcome.digest]
                yield outcome
    except BrokenProcessPool:
        pass
    return list(under_way.values())


def _start_worker(parent: int, token: uuid.UUID) -> None:
    # Ctrl-C reaches the workers too, where it would cut a run short and pass it off as whole.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=_die_with, args=(parent,), daemon=True).start()


def _die_with(parent: int) -> None:
    """After `kill -9`, an orphan would take a core from the resumed sweep."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
