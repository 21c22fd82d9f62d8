"""A first run hands work to a helper and then finds it done; other runs start no process."""

import json
import os
import subprocess
import sys
from pathlib import Path

MODEL = """
from functools import partial
from typing import NamedTuple

import numpy as np

from metaheur import Assessment, Problem, below, compiled, kernel

@kernel
def first():
    return 1

@kernel
def second():
    return 2

def compile_second():
    second()

@compiled
class Bits(NamedTuple):
    solution: np.ndarray

    def construct(self, rng, noise):
        self.solution[0] = 9

    def recombine(self, first, second, rng):
        pass

    def mutate(self, rng):
        pass

    def objective(self):
        return float(self.solution[0])

    def propose(self, rng):
        return below(rng, 10)

    def price(self, move, limit):
        return float(move - self.solution[0])

    def apply(self, move):
        self.solution[0] = move

class Least(Problem):
    def new_search(self, rng):
        first(), second()
        return Bits(np.zeros(1, np.int32))

    def assess(self, solution, rng, seconds):
        return Assessment(objective=float(solution[0]), design={})

    def encode(self, design):
        raise NotImplementedError

    def _compile_ahead(self, run):
        return [compile_second]
"""
# It has no main guard, which a script need not have.
SCRIPT = """
import json, sys

from numba.core import event

from metaheur import solve
from metaheur.jobs import compiling_ahead as ahead
from model import Least

helpers = []

class Awaited(ahead.Helper):
    def __init__(self):
        super().__init__()
        helpers.append(self._process)

    def give(self, task):
        super().give(task)
        assert self.wait() is None

ahead.Helper, ahead.default_jobs = Awaited, lambda: int(sys.argv[1])
ahead._SAFE_TO_IMPORT.add("model")
with event.install_recorder("numba:compile") as recorder:
    assert solve(Least(), "sa", evaluations=2000).objective == 0
made = [happening.data["dispatcher"] for _, happening in recorder.buffer]
names = sorted({one.py_func.__name__ for one in made if one.stats.cache_path})
print(json.dumps([names, [process.poll() is not None for process in helpers]]))
"""


def run(folder, cores):
    """What the script compiled for itself, and whether each of its helpers has ended."""
    (folder / "model.py").write_text(MODEL)
    (folder / "script.py").write_text(SCRIPT)
    env = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "METAHEUR_"))}
    env |= {"PYTHONPATH": str(Path(__file__).parents[3]), "NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, folder / "script.py", str(cores)]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert done.stderr == ""
    return json.loads(done.stdout)


def test_only_a_first_run_with_a_spare_core_has_a_helper(tmp_path):
    assert run(tmp_path, cores=2) == [["first", "reshape"], [True]]
    assert run(tmp_path, cores=2) == [[], []]
    for file in tmp_path.rglob("model.*.nb?"):
        file.unlink()
    assert run(tmp_path, cores=1) == [["first", "second"], []]
