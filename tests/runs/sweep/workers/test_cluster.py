"""Sweeps on a real Dask scheduler and workers, all on loopback."""

import json
import os
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from sweep_toys import Echo, Scripted, gated_study, objectives, python, starts, wait_until

from metaheur import InputError
from runs.sweep.definition.study import Study
from runs.sweep.running import run_sweep
from runs.sweep.workers import cluster

pytest.importorskip("distributed")

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def dask(tmp_path):
    """Starts a scheduler and two workers; gives its address and the three processes."""
    with ExitStack() as stack:

        def run(name, *words, **variables):
            (tmp_path / name).mkdir()
            process = python("-m", "dask", *words, *LOOPBACK, cwd=tmp_path / name, **variables)
            return stack.enter_context(process)

        def start(**variables):
            file = tmp_path / "scheduler.json"
            words = ("scheduler", "--port", 0, "--scheduler-file", file)
            processes = [run("scheduler", *words, **variables)]
            wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
            address = json.loads(file.read_text())["address"]
            for name in ("a", "b"):
                alone = ("--nthreads", 1, "--no-nanny", "--local-directory", ".")
                processes.append(run(name, "worker", address, *alone))
            log = tmp_path / "scheduler" / "stderr"
            wait_until(lambda: log.read_text().count("Starting worker compute stream") == 2)
            return address, processes

        yield start


def test_a_cluster_that_loses_a_worker_gives_the_objectives_of_one_process(tmp_path, dask):
    address, (_, *workers) = dask()
    study, gate = gated_study(tmp_path), tmp_path / "gate"
    gate.touch()
    pool = ThreadPoolExecutor(1)
    sweep = pool.submit(run_sweep, study, tmp_path / "dask", scheduler=address)
    wait_until(
        lambda: sweep.done() or len({pid for seed, pid in starts(tmp_path) if seed > 2}) == 2
    )
    workers[0].kill()
    gate.unlink()
    done = sweep.result(240)
    assert {pid for _, pid in starts(tmp_path)} == {worker.pid for worker in workers}
    assert len(starts(tmp_path)) > done.ran == 12
    assert objectives(done) == objectives(run_sweep(study, tmp_path / "here", jobs=1))


def test_a_deadly_run_is_recorded_and_a_dead_scheduler_is_reported(tmp_path, dask):
    address, (scheduler, *_) = dask(DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES="0")
    deadly = Study(problems=[Echo()], engines=[Scripted(values=("die",))], evaluations=9)
    assert "worker died" in run_sweep(deadly, tmp_path / "a", scheduler=address).rows[0]["error"]

    (tmp_path / "gate").touch()
    study, out = gated_study(tmp_path), tmp_path / "out"
    sweep = ThreadPoolExecutor(1).submit(run_sweep, study, out, scheduler=address)
    wait_until(lambda: sweep.done() or any(seed > 2 for seed, _ in starts(tmp_path)))
    assert os.getpid() not in {pid for _, pid in starts(tmp_path)}, "one worker is still a cluster"
    scheduler.send_signal(signal.SIGKILL)
    with pytest.raises(InputError, match="dropped the sweep"):
        sweep.result(240)


def test_an_address_without_a_scheduler_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            run_sweep(gated_study(tmp_path), tmp_path / "out", scheduler=address)


@pytest.mark.parametrize("lack", ["module", "method"])
def test_a_joblib_without_its_private_backend_is_refused(tmp_path, monkeypatch, lack):
    stand_in = SimpleNamespace(DaskDistributedBackend=object)
    monkeypatch.setitem(sys.modules, "joblib._dask", None if lack == "module" else stand_in)
    monkeypatch.setattr(cluster, "_connect", lambda address: pytest.fail("it went on to connect"))
    study = Study(problems=[Echo()], engines=["sa"], evaluations=1)
    with pytest.raises(InputError, match=r"joblib .* Use --jobs"):
        run_sweep(study, tmp_path / "out", scheduler="unused")
