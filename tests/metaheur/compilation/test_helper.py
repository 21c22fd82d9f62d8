"""The helper does its tasks, says how they ended, and never outlives the process that made it."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from metaheur.compilation.helper import share_out


def test_every_task_is_done_once_and_faults_are_told(tmp_path):
    tasks = {name: partial(os.mkdir, tmp_path / name) for name in "abc"}
    tasks |= {"noisy": partial(print, "text", flush=True), "bad": partial(int, "x")}
    faults = dict(share_out(tasks, 2))
    assert "ValueError" in faults.pop("bad")
    assert faults == dict.fromkeys(["a", "b", "c", "noisy"])
    assert sorted(os.listdir(tmp_path)) == ["a", "b", "c"]


def test_a_helper_that_dies_is_reported_and_not_waited_for():
    faults = dict(share_out({"fatal": partial(os._exit, 1), "next": int}, 1))
    assert len(faults) == 2
    assert all("ended early" in fault for fault in faults.values())


PARENT = """
import sys, time
from functools import partial
from metaheur.compilation.helper import Helper

helper = Helper()
helper.give(partial(exec, f"import time; f = open({sys.argv[1]!r}, 'w'); time.sleep(600)"))
time.sleep(600)
"""


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="watches the helper through a named pipe")
def test_a_busy_helper_ends_when_its_parent_is_killed(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    parent = subprocess.Popen([sys.executable, "-c", PARENT, pipe], cwd=Path(__file__).parents[3])
    with pipe.open() as held_by_helper:
        parent.kill()
        parent.wait()
        assert held_by_helper.read() == ""  # which comes only once the helper has gone
