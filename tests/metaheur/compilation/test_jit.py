"""The disk cache, seen from fresh processes that run small packages written for the test."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]

STEP = """
from {package}.jit import inner

@inner
def step():
    return {value}
"""
MIDDLE = """
from evaluators.jit import inner
from evaluators.step import step

@inner
def middle():
    return step()
"""
TOP = """
from evaluators.jit import kernel
from evaluators.middle import middle

@kernel
def top():
    return middle()
"""
STATE = """
from typing import NamedTuple

from {home} import {callee}
from metaheur.compilation.jit import compiled, kernel

@compiled
class State(NamedTuple):
    offset: float

    def objective(self):
        return self.offset + {callee}()

@kernel
def direct():
    return {callee}()
"""
LOOP = """
from metaheur import operations

def loop(state):
    return operations.objective(state)
"""
MAIN = """
import json

from numba.core import event

import first, second
from evaluators.top import top
from loop import loop
from metaheur.compilation.jit import specialise

def through_loop(state):
    return specialise(loop, state)(state)

with event.install_recorder("numba:compile") as recorder:
    values = {
        "first loop": through_loop(first.State(0.5)),
        "first kernel": first.direct(),
        "second loop": through_loop(second.State(0.5)),
        "second kernel": second.direct(),
        "evaluator": top(),
    }
print(json.dumps({"values": values, "compiled": bool(recorder.buffer)}))
"""


def expected(own, evaluator):
    return {
        "first loop": own + 0.5,
        "first kernel": own,
        "second loop": evaluator + 0.5,
        "second kernel": evaluator,
        "evaluator": evaluator,
    }


class Project:
    """Two state classes of one name: one calls its own kernel, one an evaluator two files away."""

    def __init__(self, folder):
        self.folder = folder
        self.env = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
        # Python's own cache would miss an edit of the same size within one second.
        self.env |= {"PYTHONDONTWRITEBYTECODE": "1", "PYTHONPATH": str(ROOT)}
        (folder / "evaluators").mkdir(parents=True)
        shutil.copy(ROOT / "evaluators" / "jit.py", folder / "evaluators")
        files = {
            "evaluators/__init__.py": "",
            "evaluators/middle.py": MIDDLE,
            "evaluators/top.py": TOP,
            "first.py": STATE.format(home="own", callee="step"),
            "second.py": STATE.format(home="evaluators.middle", callee="middle"),
            "loop.py": LOOP,
            "main.py": MAIN,
        }
        for name, source in files.items():
            (folder / name).write_text(source)
        self.set_own(1)
        self.set_evaluator(2)

    def set_own(self, value):
        (self.folder / "own.py").write_text(
            STEP.format(package="metaheur.compilation", value=value)
        )

    def set_evaluator(self, value):
        path = self.folder / "evaluators" / "step.py"
        path.write_text(STEP.format(package="evaluators", value=value))

    def block_own_cache(self):
        # A file in the folder's place stops even the superuser, whom permissions do not.
        for folder in (self.folder, self.folder / "evaluators"):
            (folder / "__pycache__").write_text("")

    def start(self):
        return subprocess.Popen(
            [sys.executable, "main.py"],
            cwd=self.folder,
            env=self.env,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, process=None):
        out, err = (process or self.start()).communicate()
        assert err == ""
        return json.loads(out)


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "project")


def test_a_second_process_compiles_nothing_and_classes_of_one_name_stay_apart(project):
    assert project.run() == {"values": expected(1, 2), "compiled": True}
    assert project.run() == {"values": expected(1, 2), "compiled": False}


def test_a_changed_callee_in_another_file_is_compiled_again(project):
    project.run()
    project.set_own(3)
    assert project.run()["values"] == expected(3, 2)
    project.set_evaluator(4)
    assert project.run()["values"] == expected(3, 4)


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache as Linux does")
def test_a_read_only_install_caches_in_the_users_folder(project, tmp_path):
    project.block_own_cache()
    project.env["XDG_CACHE_HOME"] = str(tmp_path / "cache")
    assert project.run()["compiled"]
    assert project.run() == {"values": expected(1, 2), "compiled": False}


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache as Linux does")
def test_it_works_with_nowhere_to_cache(project, tmp_path):
    project.block_own_cache()
    (tmp_path / "cache").write_text("")
    project.env["XDG_CACHE_HOME"] = str(tmp_path / "cache")
    assert project.run()["values"] == expected(1, 2)
    assert not list(tmp_path.rglob("*.nbi"))


def test_two_first_runs_at_once_leave_a_sound_cache(project):
    for process in [project.start(), project.start()]:
        assert project.run(process)["values"] == expected(1, 2)
    assert project.run() == {"values": expected(1, 2), "compiled": False}
