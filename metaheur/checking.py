"""`check_problem`: find the mistakes that would make the engines search badly and say nothing."""

import json
import math
import pickle
from collections.abc import Iterator
from typing import Any

import cloudpickle
import numpy as np

from metaheur import loops
from metaheur.compilation.jit import is_compiled
from metaheur.errors import (
    ProtocolError,
    check_count,
)
from metaheur.protocol import Assessment, Problem, Solution, Tuning
from metaheur.result import to_json
from metaheur.walking.trial import ADAPT, APPLY, PRICE, RESHAPES, Trial, blaming

_ROUNDING = 1e-7
"""Values within this share of each other are taken for equal."""
_NOISES = (0.0, 0.3, 1.0)
"""A greedy, a noisy and a random construction, which reach different kinds of solution."""


def check_problem(problem: Problem, *, seed: int = 1, moves: int = 300) -> None:
    """Try a plain or compiled problem on random solutions and moves.

    Parameters
    ----------
    problem : Problem
        An instance, small enough that a few thousand evaluations are quick.
    seed : int, default 1
        Draws the solutions and moves.
    moves : int, default 300
        How many moves to price and compare with what applying them does.

    Raises
    ------
    ProtocolError
        At the first fault. It names the method, the cause and the fix.
    """
    if not isinstance(problem, Problem):
        raise ProtocolError(f"{problem!r} is not an instance of Problem or SimpleProblem.")
    check_count("moves", moves, 1)
    trial, twin = Trial(problem, seed), Trial(problem, seed)
    _check_repeatable(trial, twin)
    seen = []
    for noise in _NOISES:
        trial.reshape(loops.CONSTRUCT, noise=noise)
        _check_reload(trial, twin, "construct")
        seen.append(trial.solution())
        for _ in range(math.ceil(moves / len(_NOISES))):
            _check_move(trial, twin)
        seen.append(trial.solution())
        _check_adapt(trial, twin)
    if not trial.applied:
        raise ProtocolError("price was infinite for every move; propose some that can be made.")
    for first, second in zip(seen, seen[1:] + seen[:1], strict=True):
        _check_jumps(trial, twin, first, second)
    _check_starts(trial)
    with blaming("tuning"):
        hints = problem.tuning()
    if not isinstance(hints, Tuning):
        raise ProtocolError(f"tuning returned {hints!r}; return a Tuning.")
    _check_assessment(trial)
    with blaming("Pickling the problem, as a sweep does for its workers,"):
        pickle.loads(cloudpickle.dumps(problem))


def _close(first: float, second: float, scale: float = 0.0) -> bool:
    return math.isclose(first, second, rel_tol=_ROUNDING, abs_tol=_ROUNDING * abs(scale))


def _check_repeatable(trial: Trial, twin: Trial) -> None:
    trial.reshape(loops.CONSTRUCT, noise=1.0)
    solution = trial.solution()
    if not is_compiled(trial.state) and not _close(trial.objective, trial.state.objective()):
        raise ProtocolError(
            "objective gave two values for one solution. Steer by a fixed sample, and return "
            "Tuning(estimated=True) from tuning."
        )
    twin.reshape(loops.CONSTRUCT, noise=1.0)
    if np.shares_memory(trial.state.solution, twin.state.solution):
        raise ProtocolError("new_search gave two states one solution array; give each its own.")
    if not np.array_equal(solution, twin.solution()):
        raise ProtocolError("construct gave two solutions for one seed; draw only from its rng.")


def _check_reload(trial: Trial, twin: Trial, after: str) -> None:
    if after == "apply" and getattr(trial.state, "drifts", False):
        return
    twin.reshape(loops.LOAD, trial.solution())
    # A total that is kept up to date carries the rounding of its larger values.
    if not _close(trial.objective, twin.objective, 1e-5 * trial.largest):
        raise ProtocolError(
            f"After {after}, objective is {trial.objective}, but loading the same solution gives "
            f"{twin.objective}. Update all that is derived from the solution in {after}, and "
            "define load(solution) to work it out afresh."
        )


def _check_move(trial: Trial, twin: Trial) -> None:
    solution, energy = trial.solution(), trial.energy
    move = trial.draw()
    if not np.array_equal(solution, trial.solution()):
        raise ProtocolError("propose or attributes changed the solution; only apply may.")
    change = trial.use(PRICE, move)
    if not np.array_equal(solution, trial.solution()):
        raise ProtocolError("price changed the solution; only apply may.")
    if math.isfinite(change) and math.isfinite(energy):
        _check_limits(trial, move, change)
    trial.use(PRICE, trial.draw())  # tabu search applies a move after it has priced others
    if not np.array_equal(solution, trial.solution()) or not _close(energy, trial.energy):
        raise ProtocolError("propose or price changed the solution or its energy; only apply may.")
    if change == math.inf or (change > 0 and trial.applied and trial.rng.random() < 0.5):
        return
    trial.use(APPLY, move)
    trial.applied += 1
    if energy < math.inf and not _close(change, trial.energy - energy, energy):
        raise ProtocolError(
            f"price gave {change} for the move {move!r}, but apply took the energy from {energy} "
            f"to {trial.energy}. Return the difference, new minus old, and do not assume in apply "
            "that its move was the last one priced."
        )
    _check_reload(trial, twin, "apply")


def _check_limits(trial: Trial, move: Any, change: float) -> None:
    margin = 0.1 * abs(change) + 10 * _ROUNDING * abs(trial.energy) + 1e-300
    above, below = change + margin, change - margin
    answer = trial.use(PRICE, move, above)
    if not _close(answer, change, trial.energy):
        raise ProtocolError(
            f"price gave {change} for the move {move!r} with no limit, then {answer} with the "
            f"limit {above}. Up to the limit, give the same exact price every time."
        )
    answer = trial.use(PRICE, move, below)
    if answer <= below:
        raise ProtocolError(
            f"price gave {answer} for the move {move!r} with the limit {below}, but its price is "
            f"{change}. For a move above the limit, return a value above it."
        )


def _check_adapt(trial: Trial, twin: Trial) -> None:
    solution, objective = trial.solution(), trial.objective
    trial.use(ADAPT, trial.draw())
    has_moved = not np.array_equal(solution, trial.solution())
    if not has_moved and _close(objective, trial.objective):
        return
    if has_moved or not getattr(trial.state, "drifts", False):
        raise ProtocolError("adapt changed the solution or its objective; change only the energy.")
    _check_reload(trial, twin, "adapt")


def _check_jumps(trial: Trial, twin: Trial, first: Solution, second: Solution) -> None:
    parents = first.copy(), second.copy()
    for how in (loops.RECOMBINE, loops.MUTATE, loops.LOAD, loops.MUTATE):
        trial.reshape(how, *parents)
        _check_reload(trial, twin, RESHAPES[how])
    for _ in range(min(len(first), 20)):
        if not trial.reshape(loops.STEP, parents[1]):
            break
        _check_reload(trial, twin, "step_toward")
    if not np.array_equal(parents, (first, second)):
        raise ProtocolError(
            "recombine, load or step_toward changed or kept an array that it was given; copy it."
        )


def _check_starts(trial: Trial) -> None:
    with blaming("starts"):
        given = trial.problem.starts()
        starts = list(given)
    for solution in starts:
        trial.reshape(loops.LOAD, solution)
        if trial.objective == math.inf and not isinstance(given, Iterator):
            raise ProtocolError("starts gave an infeasible solution; leave it out.")


def _check_assessment(trial: Trial) -> None:
    if trial.best is None:
        raise ProtocolError("No solution was feasible; let construct or repair(rng) reach one.")
    problem, found = trial.problem, _assess(trial.problem, trial.best)
    is_exact = found.interval is None and not trial.problem.tuning().estimated
    if is_exact and not _close(found.objective, trial.lowest):
        raise ProtocolError(
            f"assess gave {found.objective} where objective gave {trial.lowest}. Make them agree, "
            "or return Tuning(estimated=True) from tuning if the search steers by an estimate."
        )
    with blaming("Writing what assess returned as JSON"):
        design = json.loads(to_json(vars(found)))["design"]
    with blaming("encode"):
        decoded = problem.encode(design)
    again = _assess(problem, decoded).objective
    if not _close(again, found.objective):
        raise ProtocolError(
            f"encode turned a design of objective {found.objective} into one of {again}; "
            "make it the inverse of what assess writes."
        )
    with blaming("lower_bound"):
        bound = problem.lower_bound()
    highest = found.interval[1] if found.interval else found.objective
    if bound is not None and bound > highest and not _close(bound, highest):
        raise ProtocolError(
            f"lower_bound is {bound}, above a design of objective {highest}, so the engines would "
            "claim false optima. Return a valid bound or None."
        )


def _assess(problem: Problem, solution: Solution) -> Assessment:
    with blaming("assess"):
        found = problem.assess(solution.copy(), np.random.default_rng(0), None)
    if not isinstance(found, Assessment):
        raise ProtocolError(f"assess returned {found!r}; return an Assessment.")
    return found
