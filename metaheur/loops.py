"""The loops that the engines share. Each runs compiled or, on a plain state, in Python.

A loop takes `(state, rng, record, count, ...)`, makes at most `count` evaluations and returns
how many it made. All that it remembers is in its arguments, so slicing it changes nothing.

`walk` is the algorithm of Metropolis and others (1953), which Kirkpatrick, Gelatt and Vecchi (1983)
turned into simulated annealing: a move that raises the energy by d is made with the chance
exp(-d / temperature).
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from metaheur import operations as ops
from metaheur.compilation.jit import inner
from metaheur.protocol import Solution

ADAPT_EVERY = 256
"""Moves between calls of a state's `adapt`, so that its cost hardly counts. Not tuned."""
NEGLIGIBLE = 1e-11
"""A change of energy below this share of it is rounding."""

# The entries of a walk's dial.
TEMPERATURE, COOLING, PATIENCE, STALL = range(4)
# What `reshape` does.
LOAD, CONSTRUCT, RECOMBINE, MUTATE, STEP = range(5)


class Record(NamedTuple):
    """The best feasible solution that a walk has met."""

    solution: Solution
    objective: NDArray[np.float64]
    """One entry; infinite until there is a solution."""
    ticks: NDArray[np.int64]
    goal: float


@inner
def keep(state: Any, record: Record) -> None:
    """Record the current solution if it is the best."""
    objective = ops.objective(state)
    if objective < record.objective[0]:
        record.objective[0] = objective
        ops.copy_into(record.solution, state.solution)


@inner
def is_time_to_adapt(record: Record, evaluations: int) -> bool:
    """Count evaluations towards the state's next `adapt`."""
    record.ticks[0] += evaluations
    if record.ticks[0] < ADAPT_EVERY:
        return False
    record.ticks[0] = 0
    return True


def walk(state: Any, rng: Generator, record: Record, count: int, dial: NDArray[np.float64]) -> int:
    """Metropolis moves, until `PATIENCE` in a row have gained nothing.

    At temperature zero this is a descent that crosses plateaus.
    """
    for made in range(count):
        if dial[STALL] >= dial[PATIENCE] or record.objective[0] <= record.goal:
            return made
        if ops.is_out_of_evaluations(state):
            return made
        if is_time_to_adapt(record, 1):
            ops.adapt(state)
        move = ops.propose(state, rng)
        # Drawing the threshold first lets the state stop pricing a hopeless move early.
        limit = -dial[TEMPERATURE] * math.log(1.0 - rng.random())
        dial[TEMPERATURE] *= dial[COOLING]
        dial[STALL] += 1
        change = ops.price(state, move, limit)
        if change <= limit:
            ops.apply(state, move)
            keep(state, record)
            if change < -NEGLIGIBLE * abs(ops.energy(state)):
                dial[STALL] = 0
    return count


def probe(
    state: Any, rng: Generator, record: Record, count: int, changes: NDArray[np.float64]
) -> int:
    """Price random moves without making them; `ticks` is the next place in `changes`."""
    noise = NEGLIGIBLE * abs(ops.energy(state))
    for _ in range(count):
        change = ops.price(state, ops.propose(state, rng), math.inf)
        changes[record.ticks[0]] = change if abs(change) > noise else 0.0
        record.ticks[0] += 1
    return count


def reshape(
    state: Any, rng: Generator, how: int, first: Solution, second: Solution, noise: float
) -> tuple[bool, float, float]:
    """Replace the current solution; return whether it changed, its objective and its energy.

    One entry point serves all five operations because each one compiles the evaluator anew.
    """
    changed = True
    if how == LOAD:
        ops.load(state, first)
    elif how == STEP:
        changed = ops.step_toward(state, first, rng)
    else:
        if how == CONSTRUCT:
            ops.construct(state, rng, noise)
        elif how == RECOMBINE:
            ops.recombine(state, first, second, rng)
        else:
            ops.mutate(state, rng)
        ops.repair(state, rng)
    return changed, ops.objective(state), ops.energy(state)
