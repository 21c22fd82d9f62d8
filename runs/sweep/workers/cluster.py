"""Running tasks on a Dask cluster, through joblib's backend for it."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any

import joblib

from metaheur.errors import InputError
from runs.sweep.workers.local import Outcomes, drain
from runs.sweep.workers.worker import Task, lost, versions

_CONNECT_SECONDS = 15
"""How long a scheduler may take to answer. Chosen by judgement, not measured."""
_IN_FLIGHT = 2000
"""Enough queued tasks for a cluster that grows, and few enough for its scheduler."""
_OVERRIDDEN = ("effective_n_jobs", "submit", "retrieve_result_callback")


class _Disconnected(Exception):
    """The scheduler dropped a task."""


def _backend_class() -> Any:
    """joblib's backend for Dask, made to report lost tasks. It is private, so it is checked."""
    try:
        from joblib._dask import DaskDistributedBackend
        from joblib.parallel import BatchedCalls

        fits = all(hasattr(DaskDistributedBackend, name) for name in _OVERRIDDEN)
        fits &= hasattr(BatchedCalls([], (None, None)), "items")
    except (ImportError, TypeError):
        fits = False
    if not fits:
        raise InputError(
            f"joblib {joblib.__version__} has changed its backend for Dask. Use --jobs in place of "
            '--scheduler, or pip install "joblib>=1.5,<1.7".'
        )

    class Backend(DaskDistributedBackend):
        def effective_n_jobs(self, n_jobs: int) -> int:
            # Told of one worker, joblib would make the runs in this process instead.
            return 2

        def submit(self, func: Any, callback: Any = None) -> Future[Any]:
            from distributed import KilledWorker

            def tell_of_error(done: Future[Any]) -> None:
                # joblib never hears of a task that Dask gave up on, and would wait for ever.
                error = done.exception()
                if isinstance(error, KilledWorker):
                    callback([lost(arguments[0]) for _, arguments, _ in func.items])
                elif error is not None:
                    callback(error)

            future = super().submit(func, callback)
            future.add_done_callback(tell_of_error)
            return future

        def retrieve_result_callback(self, out: Any) -> Any:
            if isinstance(out, BaseException):
                raise _Disconnected(out)
            return super().retrieve_result_callback(out)

    return Backend


def run_on_cluster(tasks: Sequence[Task], address: str, tell: Callable[[str], None]) -> Outcomes:
    """Yield each outcome as it comes. Dask gives a dead worker's tasks to the others."""
    backend = _backend_class()
    with _connect(address) as client:
        try:
            _check_workers(client, tell)
            parallel = joblib.Parallel(
                n_jobs=-1,
                backend=backend(client=client),
                return_as="generator_unordered",
                batch_size=1,
                pre_dispatch=_IN_FLIGHT,
            )
            yield from drain(parallel, tasks)
        except (_Disconnected, OSError) as error:
            raise InputError(
                f"The Dask scheduler at {address} dropped the sweep ({error}). Start it again and "
                "give the same command: the stored runs are safe."
            ) from None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask; install it with pip install "dask[distributed]".'
        ) from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("The scheduler's address is empty; give one such as tcp://host:8786.")
    try:
        return Client(address, set_as_default=False, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}); give the address that "
            "`dask scheduler` prints, such as tcp://host:8786."
        ) from None


def _check_workers(client: Any, tell: Callable[[str], None]) -> None:
    if not client.nthreads():
        tell("The cluster has no worker yet; waiting for one.")
        client.wait_for_workers(1)
    if max(client.nthreads().values(), default=1) > 1:
        tell("A worker makes one run at a time; start them with --nthreads 1 --nworkers CORES.")

    def installed() -> str | None:  # local, so that it travels to a worker that lacks the package
        from importlib.metadata import version

        return version("metaheur")

    ours = versions().get("metaheur")
    for worker, theirs in client.run(installed, on_error="return").items():
        if theirs != ours and not isinstance(theirs, OSError):
            has = f"Metaheur {theirs}" if isinstance(theirs, str) else "no Metaheur"
            raise InputError(f"Worker {worker} has {has}; install version {ours} there.")
