"""The stage of `auto` that proves a lower bound for all-terminal reliability."""

import math
from dataclasses import dataclass

import numpy as np

from metaheur.engines.sa import SA
from metaheur.protocol import Engine
from metaheur.run import Run
from problems.topology.bounds.branching import Tree
from problems.topology.bounds.forms import BudgetForm, Form, TargetForm
from problems.topology.bounds.relaxation import Relaxation
from problems.topology.model.instance import TopologyInstance

_FIRST_DESIGN_SHARE = 0.05
"""The share of the stage for an anneal, if no design is known to give the scale of the charges."""
_LEAST_UNIT = 1e-200
"""A smaller unreliability has no room for a bound below it."""
_CENTRES = 30
"""Moves of the ascent's centre between two searches for rows."""
_PASSES = 2
"""Growths from each node in one search for rows."""
_PATIENCE = 3
"""Searches for rows that an idle row outlasts."""
_WINDOW, _STALL = 6, 1e-3
"""The relaxation is solved once so many rounds have raised its level by less than this share."""
_LEAST_SCALE = 1e-4
"""The smallest share of the best design's charge that the relaxation is made to resolve."""
_HOPELESS = 0.1
"""No tree is begun from a bound under this share of the objective."""
_NODE_WORTH = 1e-10
"""The share of the objective that a node of the tree must gain, per link squared: a node takes time
in step with the links, and a large network's search has more use for that time."""
_LEAST_JUDGED = 1e-3
"""A tree is not judged while it owes less than this share, as ties can hold it up at first."""


@dataclass(frozen=True, kw_only=True)
class CutBound(Engine):
    """Bound the objective by a relaxation over small cuts, and branch while that pays."""

    name = "bound"
    needs_clock = True
    proves = True

    def search(self, run: Run) -> None:
        if run.best is None:
            with run.stage(_FIRST_DESIGN_SHARE):
                SA().search(run)
        problem, best = run.problem, run.best
        assert isinstance(problem, TopologyInstance)
        if best is None or not run.going():
            return
        target = problem.max_unreliability
        form: Form
        if target is None:
            form = BudgetForm(problem, run.best_objective)
        elif target < 0.999:  # beyond that, the charges rule out nothing
            form = TargetForm(problem, target, run.best_objective)
        else:
            return
        run.prove(form.bound(0.0))
        if form.unit < _LEAST_UNIT:
            return
        # A generator of its own leaves the search's draws as they would be without this stage.
        relaxation = Relaxation(form, best, np.random.default_rng(run.seed))
        level = _solve(run, form, relaxation)
        if run.going():
            _branch(run, Tree(run, form, relaxation, level))


def _solve(run: Run, form: Form, relaxation: Relaxation) -> float:
    """Alternate rows and weights until the level stalls, with pairs of links and then triples."""
    at, best, levels = relaxation.at, 0.0, []
    while run.going():
        relaxation.add_rows(_PASSES, _PATIENCE, run.going)
        relaxation.improve(form.budget, _CENTRES, run.going)
        level = form.judge(relaxation.inequality(), at.lower, at.upper).least
        best = max(best, level)
        run.prove(min(form.bound(best), run.best_objective))
        levels.append(level)
        if len(levels) < 2 * _WINDOW and level < math.inf:
            continue
        before = max(levels[:-_WINDOW], default=math.inf)
        if max(levels[-_WINDOW:]) > before + _STALL * abs(before):
            continue
        if relaxation.most == 2:
            relaxation.most = 3
        elif best < 0.1 * relaxation.scale > _LEAST_SCALE and isinstance(form, BudgetForm):
            relaxation.scale *= 0.1  # the best design is far off, and gave too coarse a scale
        else:
            break
        levels = levels[-_WINDOW:]
    return best


def _branch(run: Run, tree: Tree) -> None:
    """Grow the tree until it closes, the stage ends, or doubling it gains too little."""
    assert run.best is not None
    tree.consider(run.best)
    # Without exact scores no gap can be closed, and so large a network gains little from a tree.
    if tree.best is None or tree.bound < _HOPELESS * tree.objective:
        return
    nodes, check, before = 0, 4, tree.bound
    while not tree.is_closed and run.going():
        tree.consider(run.best)  # another job may have found it
        tree.expand()
        run.prove(tree.bound)
        nodes += 1
        if nodes == check:
            owed = _NODE_WORTH * nodes * len(tree.best) ** 2
            if owed > _LEAST_JUDGED and tree.bound - before < owed * tree.objective:
                break
            check, before = 2 * check, tree.bound
    run.prove(tree.bound)
    run.details["bound"] = {"nodes": nodes}
    if tree.bound >= tree.objective:
        run.insist(tree.best, tree.objective, proved=None)
