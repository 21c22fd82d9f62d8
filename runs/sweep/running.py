"""`run_sweep`: make the runs of a study that its folder does not hold yet."""

import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from joblib import cpu_count

from metaheur.errors import InputError, check_count
from problems.inputs.messages import counted
from runs.sweep.definition.study import StudyLike, as_study
from runs.sweep.folder import Folder
from runs.sweep.plan import Plan, Work
from runs.sweep.progress import Meter
from runs.sweep.rows import Row, outcome_row, table_rows, table_text
from runs.sweep.workers.local import Outcomes, run_locally
from runs.sweep.workers.worker import Task

_TABLE_SECONDS = 60
"""How often results.csv is rewritten, which takes time in a large sweep. Chosen by judgement."""


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """A finished sweep.

    Attributes
    ----------
    folder
        Where the runs are stored.
    ran
        How many runs were made now.
    reused
        How many runs the folder already held.
    rows
        The rows of results.csv, fit for `pandas.DataFrame`.
    """

    folder: Path
    ran: int
    reused: int
    rows: list[Row] = field(repr=False)


def run_sweep(
    study: StudyLike,
    out: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: bool = False,
) -> Sweep:
    """Run a study into a folder, keeping whatever runs of it are there already.

    Parameters
    ----------
    study
        A `Study`, a study file, or the name of a shipped study.
    out
        The folder for the runs. It is made if need be.
    jobs
        How many processes to use in all; by default one per core. With 1, runs are made in this
        one. A run that has several jobs of its own counts as so many.
    scheduler
        The address of a Dask scheduler to run on, in place of `jobs`.
    retry_failed
        Whether to make again the runs that failed before.
    progress
        Whether to show the time left on standard error.

    Returns
    -------
    Sweep
        The counts and one row per run. A run that raises an error has the status "failed".

    Raises
    ------
    InputError
        If the study is faulty, a run needs more jobs than there are, the folder is in use or
        cannot be written, or the scheduler does not answer.
    """
    if jobs is not None and scheduler is not None:
        raise InputError("A cluster's workers set the number of jobs; give jobs or a scheduler.")
    jobs = count_jobs(jobs)
    plan, folder, meter = Plan(as_study(study)), Folder(out), Meter(shown=progress)
    # Bad input must not leave an empty folder behind.
    early = None if folder.path.exists() else plan.prepare(plan.distinct.values())
    check_room(early.tasks if early else [], jobs, scheduler)
    with folder.locked(), _stopping_at_once():
        outcomes = stored_outcomes(plan, folder, retry_failed)
        reused = len(outcomes)
        work = early if early and not outcomes else _prepare(plan, folder, outcomes)
        check_room(work.tasks, jobs, scheduler)
        for record in work.inputs.values():
            folder.store("inputs", record)
        folder.write_manifest(plan.manifest())
        _tell_of_stored(plan, folder, reused, meter)
        if work.tasks:
            coming = _start(work, jobs, scheduler, meter)
            with meter.counting(len(work.tasks), reused), closing(coming):
                _collect(coming, plan, folder, outcomes, meter)
        folder.write("results.csv", table_text(plan, outcomes))
    rows = table_rows(plan, outcomes)
    return Sweep(folder=folder.path, ran=len(work.tasks), reused=reused, rows=rows)


def count_jobs(jobs: int | None) -> int:
    """The processes to use: by default, the cores that this process may have."""
    return cpu_count() if jobs is None or jobs == -1 else check_count("jobs", jobs, 1, 4096)


def check_room(tasks: Sequence[Task], jobs: int, scheduler: str | None = None) -> None:
    """Refuse runs whose jobs would share cores. Giving them fewer would change their results."""
    most = max((task.jobs for task in tasks), default=1)
    if most > 1 and scheduler is not None:
        raise InputError(
            f"The study gives a run {most} jobs, but a cluster's worker has one core for it. "
            "Remove jobs from the study, or sweep without a scheduler."
        )
    if most > jobs:
        raise InputError(
            f"The study gives a run {most} jobs, but the sweep has only {jobs} in all. Lower jobs "
            f"in the study, or sweep with --jobs {most} or more on a machine with so many cores."
        )


def stored_outcomes(plan: Plan, folder: Folder, retry_failed: bool) -> dict[str, Row]:
    """The outcome of each run of the plan that need not be made again."""
    outcomes = {}
    for digest in folder.stored("runs") & plan.distinct.keys():
        record = folder.load("runs", digest)
        if record is not None and not (retry_failed and record["status"] == "failed"):
            outcomes[digest] = outcome_row(record)
    return outcomes


def _prepare(plan: Plan, folder: Folder, outcomes: dict[str, Row]) -> Work:
    digests = {setting.instance.digest for setting in plan.settings}
    undescribed = {digest for digest in digests if folder.load("inputs", digest) is None}
    work = plan.prepare(
        cell
        for cell in plan.distinct.values()
        if cell.digest not in outcomes or cell.setting.instance.digest in undescribed
    )
    work.tasks = [task for task in work.tasks if task.digest not in outcomes]
    return work


def _tell_of_stored(plan: Plan, folder: Folder, reused: int, meter: Meter) -> None:
    if reused:
        meter.tell(f"Already stored: {reused:,} of {counted(len(plan.distinct), 'run')}.")
    if others := len(folder.stored("runs") - plan.distinct.keys()):
        meter.tell(
            f"Kept, but left out of the results: {counted(others, 'stored run')} of other inputs, "
            "engines or seeds."
        )


def _start(work: Work, jobs: int, scheduler: str | None, meter: Meter) -> Outcomes:
    if scheduler is not None:
        from runs.sweep.workers.cluster import run_on_cluster

        return run_on_cluster(work.tasks, scheduler, meter.tell)
    if jobs > cpu_count():
        meter.tell(f"{jobs} jobs share {counted(cpu_count(), 'core')}, so run times will mislead.")
    return run_locally(work.tasks, jobs)


def _collect(
    coming: Outcomes, plan: Plan, folder: Folder, outcomes: dict[str, Row], meter: Meter
) -> None:
    """Store each run as it ends. The table is derived, so it may lag without loss."""
    folder.write("results.csv", table_text(plan, outcomes))
    written = time.monotonic()
    try:
        for digest, fields in coming:
            cell = plan.distinct[digest]
            record = cell.heading() | fields
            folder.store("runs", record)
            outcomes[digest] = outcome_row(record)
            name = f"{cell.setting.label}, {cell.contender.label}, seed {cell.seed}"
            meter.advance(f"{name}: {record['error']}" if record["status"] == "failed" else None)
            if time.monotonic() - written > _TABLE_SECONDS:
                with suppress(InputError):  # a spreadsheet may hold it open
                    folder.write("results.csv", table_text(plan, outcomes))
                written = time.monotonic()
    except BaseException:
        with suppress(InputError):
            folder.write("results.csv", table_text(plan, outcomes))
        raise


@contextmanager
def _stopping_at_once() -> Iterator[None]:
    """Keep Ctrl-C from `solve`, which would return half a run as if it were whole."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    signal.signal(signal.SIGINT, lambda number, frame: signal.default_int_handler(number, frame))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
