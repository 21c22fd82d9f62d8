"""Sweeps on real worker processes, which are killed and interrupted."""

import os
import signal
from dataclasses import dataclass
from pathlib import Path

import psutil
import pytest
from sweep_toys import Echo, Scripted, gated_study, objectives, python, starts, wait_until

from metaheur import InputError
from runs.sweep.definition.study import Study
from runs.sweep.running import run_sweep

SWEEP = """
from sweep_toys import gated_study
from runs.sweep.running import run_sweep
try:
    run_sweep(gated_study({!r}), "out", jobs=2)
except KeyboardInterrupt:
    raise SystemExit(130)
"""

KERNEL = """
import os, pathlib, time
from numba.core import event
from metaheur import kernel
from sweep_toys import Scripted, wait_until

@kernel
def double(x):
    return 2 * x

class Slow(event.Listener):
    def on_start(self, happening):
        pathlib.Path(f"compiled-{os.getpid()}").touch()
        time.sleep(0.5)

    def on_end(self, happening):
        pass

class Doubling(Scripted):
    def search(self, run):
        pathlib.Path(f"arrived-{os.getpid()}").touch()
        wait_until(lambda: len(list(pathlib.Path().glob("arrived-*"))) == 2)
        with event.install_listener("numba:compile", Slow()):
            assert double(2) == 4
        super().search(run)
"""


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("ending", ["kill", "ctrl-c"])
def test_a_broken_sweep_resumes_to_the_objectives_of_an_unbroken_one(tmp_path, ending):
    study, out = gated_study(tmp_path), tmp_path / "out"
    (tmp_path / "gate").touch()
    with python("-c", SWEEP.format(str(tmp_path)), cwd=tmp_path) as process:
        wait_until(lambda: len(starts(tmp_path)) == 6 and len(list(out.glob("runs/[!.]*"))) == 4)
        with pytest.raises(InputError, match="another sweep is running"):
            run_sweep(study, out, jobs=1)
        if ending == "kill":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGINT)
        assert process.wait(120) == (-9 if ending == "kill" else 130)
        wait_until(lambda: all(is_gone(pid) for _, pid in starts(tmp_path)))
    assert "Traceback" not in (tmp_path / "stderr").read_text()
    (tmp_path / "gate").unlink()
    resumed = run_sweep(study, out, jobs=2)
    assert (resumed.reused, resumed.ran) == (4, 8)
    assert sorted(seed for seed, _ in starts(tmp_path)[6:]) == [3, 3, 4, 4, 5, 5, 6, 6]
    assert objectives(resumed) == objectives(run_sweep(study, tmp_path / "whole", jobs=1))
    assert len(set(objectives(resumed).values())) > 6


def test_workers_take_classes_defined_on_the_spot_and_use_one_thread(tmp_path):
    @dataclass(frozen=True, kw_only=True)
    class Threads(Scripted):
        def search(self, run):
            threads = [os.environ[f"{name}_NUM_THREADS"] for name in ("OMP", "NUMBA", "OPENBLAS")]
            Scripted(values=(max(map(int, threads)),)).search(run)

    done = run_sweep(Study(problems=[Echo()], engines=[Threads()], evaluations=9), tmp_path, jobs=2)
    assert done.rows[0]["objective"] == 1


def test_a_run_that_kills_its_worker_is_recorded_and_the_rest_go_on(tmp_path):
    engine = Scripted(values=(1, "die", 3, 4, 5, 6, 7, 8))
    study = Study(problems=[Echo()], engines=[engine], seeds=8, evaluations=9)
    rows = run_sweep(study, tmp_path, jobs=2).rows
    assert [row["objective"] for row in rows] == [1, None, 3, 4, 5, 6, 7, 8]
    assert "worker died" in rows[1]["error"]


def test_two_workers_compile_a_kernel_once(tmp_path):
    Path(tmp_path, "doubling.py").write_text(KERNEL)
    script = (
        "import doubling, runs.sweep.running as r, sweep_toys as t\n"
        "engines = [doubling.Doubling()]\n"
        "study = t.Study(problems=[t.Echo()], engines=engines, seeds=2, evaluations=9)\n"
        "assert [row['objective'] for row in r.run_sweep(study, 'out', jobs=2).rows] == [1, 1]"
    )
    with python("-c", script, cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")) as process:
        assert process.wait(240) == 0, (tmp_path / "stderr").read_text()
    assert len(list(tmp_path.glob("compiled-*"))) == 1
