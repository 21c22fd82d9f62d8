"""Several jobs: their budget, their exchanges, their proofs, and how they end."""

import math
import os
import signal
import sys
import threading
import time
from dataclasses import dataclass

import numpy as np
import pytest
from toy_knapsack import Knapsack

from metaheur import SA, Engine, InputError, SimpleProblem, Tuning, Walker, solve
from metaheur.jobs import cores, processes

ENGINES = ["ga", "grasp", "tabu", "sa", "auto"]
HERE = os.getpid()
NEVER = 600
"""A time limit that no test reaches."""


@pytest.fixture(autouse=True)
def forking(monkeypatch):
    """Fork although earlier tests have left idle threads, since a new interpreter starts slowly."""
    monkeypatch.setattr(processes, "can_fork", lambda: sys.platform == "linux")


def dawdle(progress):
    if progress.seconds < 0.15:
        time.sleep(0.04)


def with_other_speeds(problem, engine, monkeypatch, **options):
    """The same run twice: as it comes, and with short slices and a slow first job."""
    usual = solve(problem, engine, **options)
    with monkeypatch.context() as patch:
        patch.setattr("metaheur.walking.driver._SLICE_SECONDS", 3e-4)
        return usual, solve(problem, engine, callback=dawdle, time_limit=NEVER, **options)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_same_seed_evaluations_and_jobs_give_the_same_design(engine, monkeypatch):
    options = {"evaluations": 100_001, "jobs": 3, "seed": 2}
    usual, slow = with_other_speeds(Knapsack(120), engine, monkeypatch, **options)
    assert slow.design == usual.design
    assert slow.details == usual.details
    assert (usual.evaluations, usual.jobs, usual.stopped) == (100_001, 3, "evaluations")


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_job_that_meets_the_target_in_fewest_evaluations_wins(seed, monkeypatch):
    problem = Knapsack(120)
    target = 1.03 * solve(problem, "sa", evaluations=100_000).objective
    options = {"evaluations": 600_000, "jobs": 3, "seed": seed, "target": target}
    usual, slow = with_other_speeds(problem, "tabu", monkeypatch, **options)
    assert slow.design == usual.design
    assert usual.stopped == slow.stopped == "target"
    assert usual.objective == usual.trace[-1][2] <= target


def test_a_new_interpreter_does_what_a_fork_does(monkeypatch):
    problem = Knapsack(120)
    start = solve(problem, "sa", evaluations=500)
    options = {"evaluations": 40_000, "jobs": 2, "start": start}
    forked = solve(problem, "ga", **options)
    monkeypatch.setattr(processes, "can_fork", lambda: False)
    spawned = solve(problem, "ga", **options)
    assert (spawned.design, spawned.details) == (forked.design, forked.details)
    problem.lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be copied to another job"):
        solve(problem, "ga", **options)


@pytest.mark.parametrize("evaluations", [1, 2, 3, 7])
def test_a_tiny_budget_is_kept(evaluations):
    assert solve(Knapsack(), evaluations=evaluations, jobs=3).evaluations == evaluations


class Needle(SimpleProblem):
    """Only another job can start at 1, and only the first job can step from there to 0."""

    def construct(self, rng, noise):
        self.solution = np.array([5 if os.getpid() == HERE else 1])

    def objective(self):
        return float(self.solution[0])

    def propose(self, rng):
        return 0

    def price(self, move, limit):
        return -1.0 if self.solution[0] == 1 and os.getpid() == HERE else math.inf

    def apply(self, move):
        self.solution[0] = 0

    def attributes(self, move):
        return -1, -1

    def recombine(self, first, second, rng):
        self.solution = first.copy()

    def tuning(self):
        return Tuning(moves=4, sweeps=10, depth=4)


only_forked = pytest.mark.skipif(sys.platform != "linux", reason="it tells jobs by inherited data")


@only_forked
@pytest.mark.parametrize("engine", ENGINES)
def test_a_job_goes_on_from_the_best_design_of_another(engine):
    assert solve(Needle(), engine, evaluations=2000).objective == 5
    assert solve(Needle(), engine, evaluations=2000, jobs=2).objective == 0


@only_forked
def test_jobs_exchange_under_a_time_limit_too():
    result = solve(Needle(), "tabu", time_limit=6, target=0, jobs=2)
    assert (result.objective, result.stopped) == (0, "target")


@dataclass(frozen=True)
class Prover(Engine):
    """Proves the true optimum a bound, and finds nothing."""

    name = "prover"
    proves = True

    def search(self, run):
        run.tally("proofs")
        run.details["share"] = run.seconds_left / NEVER
        run.prove(run.problem.optimum())
        while run.going():
            time.sleep(0.01)


class Provable(Knapsack):
    def plan(self):
        return (Prover(), 0.2), (SA(), 1.0)


@pytest.mark.parametrize(("engine", "share"), [("auto", 0.6), (Prover(), 1.0)])
def test_one_job_proves_while_the_others_search_and_the_proof_stops_all(engine, share):
    problem = Provable()
    result = solve(problem, engine, time_limit=NEVER, jobs=3)
    assert (result.status, result.stopped) == ("optimal", "proof")
    assert result.objective == problem.optimum()
    assert result.details["proofs"] == 1
    assert result.details["share"] == pytest.approx(share, abs=0.02)


def test_the_proving_job_goes_back_to_searching():
    class Quick(Prover):
        def search(self, run):
            run.prove(1.0)

    class OnlyProved(Knapsack):
        def plan(self):
            return ((Quick(), 0.5),)

    result = solve(OnlyProved(), evaluations=5000, jobs=2)
    assert (result.evaluations, result.bound, result.details["anneals"]) == (5000, 1.0, 2)


@dataclass(frozen=True)
class Scripted(Engine):
    """The first job finds a poor design and waits, while the others do as they are told."""

    name = "scripted"
    others: object

    def search(self, run):
        if os.getpid() != HERE:
            self.others(run)
        else:
            Walker.of(run).construct(0.0)
        while run.going():
            time.sleep(0.005)


def children():
    with open(f"/proc/self/task/{threading.get_native_id()}/children") as listing:
        return set(listing.read().split())


@only_forked
def test_ctrl_c_returns_the_best_of_any_job_and_leaves_no_process():
    problem, before, sent = Knapsack(), children(), []
    optimum = problem.optimum()

    def anneal(run):
        with run.stage(evaluations=20_000):
            SA().search(run)

    def interrupt(progress):
        if progress.objective == optimum and not sent:
            sent.append(True)
            for process in [*map(int, children() - before), HERE]:
                os.kill(process, signal.SIGINT)

    result = solve(problem, Scripted(anneal), time_limit=NEVER, jobs=2, callback=interrupt)
    assert (result.stopped, result.objective) == ("interrupt", optimum)
    assert children() <= before


@only_forked
def test_an_error_in_another_job_is_raised():
    with pytest.raises(ZeroDivisionError):
        solve(Knapsack(), Scripted(lambda run: 1 / 0), time_limit=NEVER, jobs=2)


@only_forked
def test_the_run_outlives_a_job_that_dies():
    class Fragile(SA):
        def search(self, run):
            if os.getpid() != HERE and run._peers.job == 1:
                os.kill(os.getpid(), signal.SIGKILL)
            for _ in range(3):
                with run.stage(0.5):
                    super().search(run)
                run.exchange(between_stages=True)

    with pytest.warns(RuntimeWarning, match="1 of the 3 jobs died"):
        assert solve(Knapsack(), Fragile(), evaluations=9000, jobs=3).objective < math.inf


@pytest.mark.parametrize("jobs", [0, -1, 1.5, "2", True, 10_000])
def test_refuses_a_bad_number_of_jobs(jobs):
    with pytest.raises(InputError, match="jobs is"):
        solve(Knapsack(), evaluations=10, jobs=jobs)


@pytest.mark.parametrize(("available", "expected"), [(1, 1), (6, 6), (64, 8)])
def test_the_default_is_a_job_for_each_core_up_to_eight(available, expected, monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: available)
    assert cores.default_jobs() == expected
