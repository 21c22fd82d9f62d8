"""The ways in which HiGHS misleads, played back by stand-ins where they are hard to provoke."""

import math

import numpy as np
import pytest
from toy_programs import Covering, CoveringModel, hard_covering

from metaheur import Run
from metaheur.mip.highs import Solver, open_solver
from metaheur.mip.highs_process import SolverFailure
from metaheur.mip.linear import Model

INFEASIBLE = {"status": 2, "message": "The problem is infeasible.", "x": None}


class Meddler:
    """A solver process whose requests pass through a function."""

    alive = True

    def __init__(self, process, meddle):
        self.process, self.meddle = process, meddle

    def start(self, waiting):
        return self.process.start(waiting)

    def ask(self, request, waiting):
        program, options = request
        return self.meddle(options, lambda changed: self.process.ask((program, changed), waiting))


@pytest.fixture
def solver():
    with open_solver(Run(Covering(), np.random.default_rng(0), seconds=300)) as opened:
        yield opened


def meddled(solver, meddle, seconds=300):
    run = Run(Covering(), np.random.default_rng(0), seconds=seconds)
    return Solver(run, Meddler(solver.process, meddle))


@pytest.mark.parametrize("cutoff", [math.inf, 1e6])
def test_infeasibility_found_by_presolve_is_checked_without_it(solver, cutoff):
    lying = meddled(
        solver, lambda options, ask: INFEASIBLE if options["presolve"] else ask(options)
    )
    outcome = lying.solve(CoveringModel(Covering()).model, cutoff=cutoff)
    assert outcome.bound == pytest.approx(Covering().optimum())


def test_nothing_below_the_cutoff_bounds_the_model_by_the_cutoff(solver):
    cutoff = 0.5 * Covering().optimum()
    outcome = solver.solve(CoveringModel(Covering()).model, cutoff=cutoff)
    assert outcome.finished
    assert outcome.bound == pytest.approx(cutoff, rel=1e-9)


@pytest.mark.parametrize(
    "reply",
    [
        {"status": 1, "message": "Time limit reached.", "x": None, "mip_dual_bound": None},
        {"status": 4, "message": "Solution limit reached", "x": None, "mip_dual_bound": None},
    ],
)
def test_a_reply_without_a_solution_proves_nothing(solver, reply):
    outcome = meddled(solver, lambda options, ask: reply).solve(CoveringModel(Covering()).model)
    assert outcome.values is None
    assert outcome.bound == 0


def test_integers_come_back_rounded(solver):
    def blur(options, ask):
        reply = ask(options)
        return reply | {"x": reply["x"] - 3e-7}

    assert set(meddled(solver, blur).solve(CoveringModel(Covering()).model).values) == {0, 1}


def test_a_solver_that_ignores_its_time_limit_is_killed(solver):
    deaf = meddled(solver, lambda options, ask: ask(options | {"time_limit": 1e9}), seconds=0.3)
    deaf.run.going = lambda: True  # however slow the machine, the solve begins
    assert not deaf.solve(CoveringModel(hard_covering()).model).finished
    assert not solver.process.alive


def test_a_solver_that_prints_is_not_heard(solver, capfd):
    solver.process.kill()
    with open_solver(solver.run) as fresh:
        loud = meddled(fresh, lambda options, ask: ask(options | {"disp": True}))
        assert loud.solve(CoveringModel(Covering()).model).finished
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("status", "message", "cause"),
    [
        (2, "(HiGHS Status 2: Model error)", "crash"),
        (4, "(HiGHS Status 4: Solve error)", "crash"),
        (4, "(HiGHS Status 18: Memory limit reached)", "memory"),
    ],
)
def test_a_solver_that_gives_up_is_reported(solver, status, message, cause):
    failing = meddled(solver, lambda options, ask: {"status": status, "message": message})
    with pytest.raises(SolverFailure) as caught:
        failing.solve(CoveringModel(Covering()).model)
    assert caught.value.cause == cause


def test_a_crash_in_presolve_is_survived_and_remembered(solver):
    def crash(options, ask):
        return ask(options | {"time_limit": "raises"} if options["presolve"] else options)

    shaky = meddled(solver, crash)
    assert shaky.solve(CoveringModel(Covering()).model).bound == pytest.approx(Covering().optimum())
    assert shaky.failure.cause == "crash"


def test_a_bound_is_rounded_up_to_a_whole_step(solver):
    model = Model()
    model.offset, model.step = 0.25, 2.0
    model.row(model.variables(3, cost=2.0), lower=1.1)
    assert solver.solve(model, relaxed=True).bound == 4.25


def test_a_model_without_variables_is_its_offset(solver):
    model = Model()
    model.offset = 3.0
    assert solver.solve(model).bound == 3.0
    model.row([], lower=1)
    assert solver.solve(model).bound == math.inf
