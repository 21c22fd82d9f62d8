"""The disk cache, seen from fresh processes that run small packages written for the test."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
COPIES = (
    "checked_cache.py",
    "linking.py",
    "lowering.py",
    "passing.py",
    "shortcuts.py",
    "uncompiled.py",
)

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

def callback(x):
    return 2 * x
"""
MAIN = """
import json

import numba
from numba.core import event

import first, second
from evaluators.top import top
from loop import callback, loop
from metaheur.compilation.jit import specialise, specialise_in_c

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
    signature = numba.float64(numba.float64)
    assert specialise_in_c(callback, first.State(0.5), signature).ctypes(4.0) == 8.0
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
        for name in ("jit.py", *COPIES):
            shutil.copy(ROOT / "evaluators" / name, folder / "evaluators")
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


def flipped(data):
    middle = len(data) // 3
    return data[:middle] + bytes([data[middle] ^ 0x10]) + data[middle + 1 :]


DAMAGES = [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: data[::-1], flipped]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_file_is_compiled_again_and_mended(project, suffix):
    project.run()
    files = sorted(project.folder.rglob(f"*.{suffix}"))
    assert len(files) == 6  # two loops, two kernels, an evaluator and a C callback
    for turn in (0, 2):
        for number, file in enumerate(files):
            file.write_bytes(DAMAGES[(number + turn) % 4](file.read_bytes()))
        damaged = [file.read_bytes() for file in files]
        assert project.run() == {"values": expected(1, 2), "compiled": True}
        assert all(file.read_bytes() != old for file, old in zip(files, damaged, strict=True))
    assert project.run() == {"values": expected(1, 2), "compiled": False}


def test_a_whole_file_of_other_code_is_not_run(project):
    project.run()
    first, second = (next(project.folder.rglob(f"{n}.direct*.nbc")) for n in ("first", "second"))
    first.write_bytes(second.read_bytes())
    assert project.run() == {"values": expected(1, 2), "compiled": True}


@pytest.mark.parametrize("name", COPIES)
def test_both_packages_have_the_same_copy(name):
    ours, theirs = ROOT / "metaheur" / "compilation" / name, ROOT / "evaluators" / name
    assert (
        ours.read_bytes().replace(b"metaheur.compilation.", b"evaluators.") == theirs.read_bytes()
    )


# Numba itself still needs its private parts, so they are hidden only from the packages under test.
WITHOUT_PRIVATE_PARTS = """
import builtins, runpy

import numba
from numba.core import caching

real_import = builtins.__import__

def hiding(name, names=None, *rest):
    asker = (names or {}).get("__name__", "")
    if name.startswith("numba.core.") and asker.startswith(("metaheur.compilation", "evaluators")):
        raise ImportError(name)
    return real_import(name, names, *rest)

builtins.__import__ = hiding
del caching.IndexDataCacheFile._load_data

from metaheur.compilation import linking
from metaheur.compilation.cache_lock import compiling_in_turn

assert linking.ENTRY is None and "_nrt" not in linking.options(None, _nrt=False)
with compiling_in_turn():
    runpy.run_path("plain.py")
"""


def test_a_numba_without_the_private_parts_still_compiles(project):
    (project.folder / "main.py").rename(project.folder / "plain.py")
    (project.folder / "main.py").write_text(WITHOUT_PRIVATE_PARTS)
    assert project.run() == {"values": expected(1, 2), "compiled": True}
