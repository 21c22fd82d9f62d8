"""Making sure, before a search, that it will accept a design if there is one to be had."""

import math

import numpy as np

from evaluators.arrays import Flags
from metaheur.errors import InfeasibleError
from metaheur.run import Run
from metaheur.solving import solve
from metaheur.walker import Walker
from problems.topology.estimators.function_pointer import read_once
from problems.topology.search.building import joins
from problems.topology.search.final_scoring import meets
from problems.topology.search.search_setup import SearchSetup
from problems.topology.search.state import LinkSearch

_HEADROOM_USED = 0.8
"""The share of the gap between a checked design and the target, on a logarithmic scale, that the
search may use up. The rest allows for its estimate erring otherwise on other designs. Not tuned."""
_JOINING_SHARE = 0.9
"""The most of a run that goes into finding a first design. So tight a budget leaves few others."""


def fit_target(setup: SearchSetup, run: Run, start: Flags | None) -> None:
    """Let the search accept the fullest design and the start, if they truly meet the target.

    The search holds its estimate to a little under the target. That margin only steers: where it
    would shut out a design that is known to do, it is narrowed to take that design in.
    """
    problem, state = setup.problem, run.state
    if not isinstance(state, LinkSearch) or problem.max_unreliability is None:
        return
    level, widest = state.penalty.max_unreliability, max(1.0, 1 / setup.margin)
    for built in (setup.everything, start):
        if built is None or not joins(setup.net, built):
            continue
        seen = read_once(state.estimator, built, built, math.inf)
        if seen * widest**_HEADROOM_USED <= level:
            continue
        score = problem.unreliability(built, seed=run.seed)
        if not meets(score, problem.max_unreliability):
            continue
        if math.isnan(seen):  # too tangled for the estimator, though not for the final score
            run.offer(built, setup.cost(built))
            continue
        worst = score.interval[1] if score.interval else score.value
        headroom = min(problem.max_unreliability / worst, widest) if worst else widest
        level = max(level, seen * max(headroom, 1 + 1e-12) ** _HEADROOM_USED)
    run.state = state._replace(penalty=state.penalty._replace(max_unreliability=level))


def fit_budget(setup: SearchSetup, run: Run, start: Flags | None) -> None:
    """Find a design within the budget, if the rules of thumb have found none."""
    if setup.cost(setup.cheapest) <= setup.budget:
        return
    if start is None or setup.cost(start) > setup.budget or not joins(setup.net, start):
        start = _join_within_budget(setup, run)
    if isinstance(run.state, LinkSearch):
        run.state.fallback[:] = start
    Walker.of(run).load(start)


def _join_within_budget(setup: SearchSetup, run: Run) -> Flags:
    from problems.topology.search.joining import Joining, JoiningEngine

    def is_stopped(progress: object) -> bool:
        run.report()
        return run.stopped is not None

    seconds, evaluations = (_JOINING_SHARE * n for n in (run.seconds_left, run.evaluations_left))
    joining = Joining(setup.net, setup.distances, setup.cheapest)
    found = solve(
        joining,
        JoiningEngine(),
        seed=run.seed,
        time_limit=max(seconds, 0.01) if seconds < math.inf else None,
        evaluations=math.ceil(evaluations) if evaluations < math.inf else None,
        target=setup.budget,
        callback=is_stopped,
    )
    run.count(found.evaluations)
    if found.objective <= setup.budget:
        return np.array(joining.encode(found.design))
    if run.stopped == "interrupt":
        raise KeyboardInterrupt
    if found.bound is not None and found.bound > setup.budget:
        raise setup.too_small(found.objective, found.bound)
    raise InfeasibleError(
        f"No design within the budget of {setup.problem.budget:.10g} was found, though one may "
        f"exist. The cheapest found that {setup.duty} costs {setup.priced(found.objective)}. "
        "Raise the budget to that, or allow more time or evaluations."
    )
