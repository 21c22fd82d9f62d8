"""Making sure, before a search, that it will accept a design if there is one to be had."""

import math
from typing import Any, cast

import numpy as np

from evaluators.arrays import Estimate, Flags
from metaheur.errors import InfeasibleError, NotFoundError
from metaheur.protocol import Engine, Problem
from metaheur.result import Result
from metaheur.run import Run
from metaheur.solving import solve
from metaheur.walker import Walker
from problems.base import BUDGET_SLACK
from problems.topology.estimators.function_pointer import read_once
from problems.topology.search.building import joins
from problems.topology.search.final_scoring import check_target, meets
from problems.topology.search.search_setup import SearchSetup
from problems.topology.search.state import LinkSearch

_HEADROOM_USED = 0.8
"""The share of the gap between a checked design and the target, on a logarithmic scale, that the
search may use up. The rest allows for its estimate erring otherwise on other designs. Not tuned."""
_CHECKING_SHARE = 0.2
"""The share of a run for a first check of one design. Only a close call then takes longer."""
_JOINING_SHARE = 0.9
"""The most of a run that goes into finding a first design. So tight a budget leaves few others."""


def fit_target(setup: SearchSetup, run: Run, start: Flags | None) -> None:
    """Let the search accept the fullest design and the start, if they truly meet the target.

    The search holds its estimate to a little under the target. That margin only steers: where it
    would shut out a design that is known to do, it is narrowed to take that design in.
    """
    problem, state = setup.problem, _link_search(run)
    if state is None or problem.max_unreliability is None:
        return
    level, widest = state.penalty.max_unreliability, max(1.0, 1 / setup.margin)
    fullest = setup.everything if setup.fullest_is_best else _meet_target(setup, run, start)
    state.fallback[:] = fullest if joins(setup.net, fullest) else state.fallback
    for built in (fullest, start):
        if built is None or not joins(setup.net, built):
            continue
        seen = read_once(state.estimator, built, built, math.inf)
        if built is not start and seen * widest**_HEADROOM_USED <= level:
            continue
        score = _checked(setup, run, built)
        if not meets(score, problem.max_unreliability):
            continue
        if math.isnan(seen):  # too tangled for the estimator, though not for the final score
            run.offer(built, setup.cost(built))
            continue
        worst = score.interval[1] if score.interval else score.value
        headroom = min(problem.max_unreliability / worst, widest) if worst else widest
        level = max(level, seen * max(headroom, 1 + 1e-12) ** _HEADROOM_USED)
    state = state._replace(penalty=state.penalty._replace(max_unreliability=level))
    run.state = (
        state if isinstance(run.state, LinkSearch) else cast(Any, run.state)._replace(whole=state)
    )


def _link_search(run: Run) -> LinkSearch | None:
    """The run's state, or the one that it wraps as `whole`."""
    state = getattr(run.state, "whole", run.state)
    return state if isinstance(state, LinkSearch) else None


def _checked(setup: SearchSetup, run: Run, built: Flags) -> Estimate:
    is_timed = run.seconds_left < math.inf and run.evaluations_left == math.inf
    seconds = max(_CHECKING_SHARE * run.seconds_left, 0.01) if is_timed else None
    return check_target(setup, built, seconds, is_last_hope=True).estimate


def _meet_target(setup: SearchSetup, run: Run, start: Flags | None) -> Flags:
    """A design that meets the target, where building more can do harm; else the best found."""
    problem, most = setup.problem, setup.problem.max_unreliability
    assert most is not None
    for built in (setup.everything, start):
        if built is not None and meets(_checked(setup, run, built), most):
            return built
    found = _solve_within(run, problem.with_budget("100%"), "auto", most * setup.margin, 0.5)
    if found.bound is not None and found.bound > most * BUDGET_SLACK:
        raise InfeasibleError(
            f"min_reliability is out of reach: no design has an unreliability under "
            f"{found.bound:.6g}. Lower it, or add candidate links."
        )
    return problem.encode(found.design)


def _solve_within(
    run: Run, problem: Problem, engine: Engine | str, target: float, share: float
) -> Result:
    """Solve another problem on a share of what is left of the run, and under its callback."""

    def is_stopped(progress: object) -> bool:
        run.report()
        return run.stopped is not None

    seconds, evaluations = share * run.seconds_left, share * run.evaluations_left
    found = solve(
        problem,
        engine,
        seed=run.seed,
        time_limit=max(seconds, 0.01) if seconds < math.inf else None,
        evaluations=math.ceil(evaluations) if evaluations < math.inf else None,
        target=target,
        callback=is_stopped,
    )
    run.count(found.evaluations)
    return found


def fit_budget(setup: SearchSetup, run: Run, start: Flags | None) -> None:
    """Find a design within the budget, if the rules of thumb have found none."""
    if setup.cost(setup.cheapest) <= setup.budget:
        return
    if start is None or setup.cost(start) > setup.budget or not joins(setup.net, start):
        start = _join_within_budget(setup, run)
    if (state := _link_search(run)) is not None:
        state.fallback[:] = start
    Walker.of(run).load(start)


def _join_within_budget(setup: SearchSetup, run: Run) -> Flags:
    from problems.topology.search.joining import Joining, JoiningEngine

    joining = Joining(setup.net, setup.distances, setup.cheapest)
    found = _solve_within(run, joining, JoiningEngine(), setup.budget, _JOINING_SHARE)
    if found.objective <= setup.budget:
        return np.array(joining.encode(found.design))
    if run.stopped == "interrupt":
        raise KeyboardInterrupt
    if found.bound is not None and found.bound > setup.budget:
        raise setup.too_small(found.objective, found.bound)
    raise NotFoundError(
        f"No design within the budget of {setup.problem.budget:.10g} was found, though one may "
        f"exist. The cheapest found that {setup.duty} costs {setup.priced(found.objective)}. "
        "Raise the budget to that, or allow more time or evaluations."
    )
