"""Plain problems and engines that make sweeps cheap, slow or faulty at will."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from metaheur import GA, Assessment, Engine, SimpleProblem
from runs.sweep.definition.study import Study


class Partition(SimpleProblem):
    """Split numbers into two heaps, with the heavier as light as can be."""

    name = "partition"

    def __init__(self, size=20, instance=1):
        self.numbers = np.random.default_rng(instance).random(size)
        self.solution = np.zeros(size, np.int64)

    def construct(self, rng, noise):
        self.solution = rng.integers(0, 2, len(self.numbers))

    def heavier(self, solution):
        return float(max(self.numbers @ solution, self.numbers @ (1 - solution)))

    def objective(self):
        return self.heavier(self.solution)

    def propose(self, rng):
        return int(rng.integers(len(self.numbers)))

    def price(self, move, limit):
        flipped = self.solution.copy()
        flipped[move] ^= 1
        return self.heavier(flipped) - self.objective()

    def apply(self, move):
        self.solution[move] ^= 1

    def attributes(self, move):
        return move, -1

    def recombine(self, first, second, rng):
        self.solution = np.where(rng.random(len(first)) < 0.5, first, second)


class Echo(SimpleProblem):
    """Its objective is whatever number an engine offers, plus `noise` when it is assessed."""

    def __init__(self, tag=0, noise=0.0):
        self.tag, self.noise = tag, noise

    def assess(self, solution, rng, seconds):
        value = float(solution[0] + self.noise * rng.normal())
        interval = (value - 2 * self.noise, value + 2 * self.noise) if self.noise else None
        return Assessment(
            objective=value, design={"solution": solution.tolist()}, interval=interval
        )


@dataclass(frozen=True, kw_only=True)
class Scripted(Engine):
    """On `Echo`, find `values[seed - 1]` after ten evaluations, or meet the fate it names."""

    name = "scripted"
    values: tuple = (1.0,) * 12

    def search(self, run):
        value = self.values[run.seed - 1]
        if value == "raise":
            raise ZeroDivisionError("as scripted")
        if value == "die":
            os._exit(9)
        if value == "interrupt":
            signal.raise_signal(signal.SIGINT)
            value = 1.0
        if value != "nothing":
            for objective in (value + 100.0, float(value)):
                run.count(5)
                run.offer(np.array([objective]), objective)


@dataclass(frozen=True, kw_only=True)
class Gated(GA):
    """The GA, which logs each start and holds the seeds above 2 while the file `gate` exists."""

    desk: str = ""

    def search(self, run):
        with Path(self.desk, "log").open("a") as log:
            log.write(f"{run.seed} {os.getpid()}\n")
        while run.seed > 2 and Path(self.desk, "gate").exists():
            time.sleep(0.02)
        super().search(run)


def gated_study(desk):
    """Twelve runs, of which four pass the gate."""
    engines = {"gated": Gated(desk=str(desk))}
    grid = {"instance": [1, 2]}
    return Study(problems=[Partition], engines=engines, seeds=6, evaluations=300, grid=grid)


def starts(desk):
    """The seed and process of each run that `Gated` has begun."""
    log = Path(desk, "log")
    return (
        [tuple(map(int, line.split())) for line in log.read_text().splitlines()]
        if log.exists()
        else []
    )


def objectives(sweep):
    return {row["run"]: row["objective"] for row in sweep.rows}


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


@contextmanager
def python(*words, cwd, **variables):
    """A process that can import these toys, in a group of its own that ends with the block."""
    path = os.pathsep.join([str(Path(__file__).parent), str(Path(__file__).parents[2])])
    with Path(cwd, "stderr").open("a") as errors:
        process = subprocess.Popen(
            [sys.executable, *map(str, words)],
            cwd=cwd,
            env=os.environ | {"PYTHONPATH": path} | variables,
            stderr=errors,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
