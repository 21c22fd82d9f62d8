"""Depth-first branch and bound over a binary tree that the problem supplies."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from metaheur import loops
from metaheur.compilation.jit import operation, specialise
from metaheur.engines.sa import SA
from metaheur.errors import InfeasibleError, InputError, check_count
from metaheur.protocol import Engine, Solution
from metaheur.run import Run
from metaheur.walker import Found, Walker

BUSY, FOUND, SPLIT, CLOSED, UNDECIDED = range(5)
"""What `examine` finds: call again; a better `solution`; branch; nothing better; cannot tell."""

_DEPTH, _FLOOR = range(2)
_WARM_UP_SWEEPS = 100
"""The anneal before the tree, in multiples of the moves. A good first design prunes the most."""


@operation
def examine(tree: Any, cutoff: float) -> int:
    """Spend about one evaluation on the current node, looking for objectives below `cutoff`."""
    raise NotImplementedError


@operation
def bound(tree: Any) -> float:
    """A lower bound for the node that was just split."""
    raise NotImplementedError


@operation
def descend(tree: Any, child: int) -> None:
    """Go to child 0 or 1 of the node that was split."""
    raise NotImplementedError


@operation
def ascend(tree: Any) -> None:
    """Go back to the parent."""
    raise NotImplementedError


@operation
def score(tree: Any, solution: Solution) -> float:
    """Any solution's objective; infinite if it is infeasible, NaN if it is too hard to tell."""
    raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class BranchAndBound(Engine):
    """Prove the optimum of a small problem or, given `samples`, that of a fixed sample.

    At the limit it returns its best design, with a bound. It serves the reliability and diameter
    problems, and each node of its tree counts as about one evaluation.

    Parameters
    ----------
    samples
        The number of failure scenarios to optimise over. By default designs are scored exactly.

    Raises
    ------
    InputError
        If `samples` is not a whole number above 0.
    """

    name = "bnb"
    proves = True

    samples: int | None = None

    def __post_init__(self) -> None:
        if self.samples is not None:
            check_count("bnb.samples", self.samples, 1)

    def search(self, run: Run) -> None:
        if not hasattr(run.problem, "new_tree"):
            raise InputError(f"The {run.problem.name} problem has no tree for bnb; use auto.")
        if not Walker.of(run).is_warm:
            with run.stage(0.2, evaluations=_WARM_UP_SWEEPS * run.tuning.moves):
                SA().search(run)
        if not run.going():
            return
        tree = run.problem.new_tree(samples=self.samples, seed=run.seed)
        known = run.state.solution if run.best is None else run.best
        first = math.nan if tree is None else specialise(_score, tree)(tree, known)
        if math.isnan(first):
            run.details["bnb"] = {"gave_up": "The designs are too large to score exactly."}
            SA().search(run)
            return
        # The search may have steered by an estimate, so the tree keeps its own best.
        first = math.inf if run.best is None else first
        record = loops.Record(known.copy(), np.array([first]), np.zeros(1, np.int64), -math.inf)
        dial = np.array([0.0, math.inf])
        path = np.zeros(len(tree.solution) + 2, np.int8)
        bounds = np.full(len(path), -math.inf)
        Walker(run, tree).drive(_explore, record, math.inf, dial, path, bounds)
        depth, best = int(dial[_DEPTH]), Found(float(record.objective[0]), record.solution)
        pending = [bounds[d + 1] for d in range(depth) if path[d] == 0]
        floor = min(best.objective, dial[_FLOOR], *pending, *([bounds[depth]] * (depth >= 0)))
        self._publish(run, best, float(floor))

    def _publish(self, run: Run, best: Found, floor: float) -> None:
        finished = floor >= best.objective
        if self.samples is None:
            if floor == math.inf and run.best is None:
                raise InfeasibleError("No design meets the constraints. Loosen them.")
            run.prove(floor)
            if finished and best.objective < math.inf:
                run.insist(best.solution, best.objective, proved=None)
            else:
                run.offer(best.solution, best.objective)
        elif best.objective < math.inf:
            known = floor if math.isfinite(floor) else None
            run.details["bnb"] = {"samples": self.samples, "value": best.objective, "bound": known}
            # A sample's value is often too low, and must not pass for a proof or a target met.
            objective = Walker.of(run).load(best.solution).objective
            if finished and objective < math.inf:
                claim = f"optimal over a sample of {self.samples:,} scenarios"
                run.insist(best.solution, objective, proved=claim)


def _score(tree: Any, solution: Solution) -> float:
    return score(tree, solution)


def _explore(
    tree: Any,
    rng: Generator,
    record: loops.Record,
    count: int,
    dial: NDArray[np.float64],
    path: NDArray[np.int8],
    bounds: NDArray[np.float64],
) -> int:
    """`path` holds the child taken at each depth, and `bounds` a bound for the node there."""
    depth, made = int(dial[_DEPTH]), 0
    while made < count and depth >= 0:
        made += 1
        outcome = examine(tree, record.objective[0])
        if outcome == FOUND:
            loops.keep(tree, record)
        elif outcome == SPLIT:
            path[depth], bounds[depth + 1] = 0, max(bounds[depth], bound(tree))
            descend(tree, 0)
            depth += 1
        elif outcome != BUSY:
            if outcome == UNDECIDED:
                dial[_FLOOR] = min(dial[_FLOOR], bounds[depth])
            depth -= 1
            while depth >= 0:
                ascend(tree)
                if path[depth] == 0:
                    path[depth] = 1
                    descend(tree, 1)
                    depth += 1
                    break
                depth -= 1
    dial[_DEPTH] = depth
    return made
