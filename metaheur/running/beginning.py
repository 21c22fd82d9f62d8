"""Making a run, and bringing it to the point at which an engine takes over."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from metaheur.errors import InputError
from metaheur.protocol import Design, Problem, Solution
from metaheur.run import Callback, Run
from metaheur.walker import Walker


class Order(NamedTuple):
    """What `solve` was asked for, from which another process can make the same run."""

    problem: Problem
    seed: int
    seconds: float
    evaluations: float
    target: float


def new_run(order: Order, callback: Callback | None = None) -> tuple[Run, Generator]:
    """A run, and the random numbers for its final score, which the search never sees."""
    search_rng, scoring_rng = np.random.default_rng(order.seed).spawn(2)
    run = Run(
        order.problem,
        search_rng,
        seed=order.seed,
        seconds=order.seconds,
        evaluations=order.evaluations,
        target=order.target,
        callback=callback,
    )
    return run, scoring_rng


def begin(run: Run, design: Design | None) -> Solution | None:
    """Set the problem up, and stand on the user's design if there is one. Return its solution."""
    run.problem._set_up(run, design)
    bound = run.problem.lower_bound()
    if bound is not None:
        run.prove(bound)
    solution = None if design is None else run.problem.encode(design)
    run.problem._prepare_run(run, solution)
    if solution is None:
        return None
    is_vouched_for = any(np.array_equal(solution, known) for known in run.finalists())
    if Walker.of(run).load(solution).objective == math.inf and not is_vouched_for:
        raise InputError(
            "The starting design breaks this problem's constraints, such as its budget. "
            "Start from one that meets them, or from none."
        )
    return solution
