"""The stages of `auto` for a run whose state is a `TreeSearch`."""

import math
from collections import deque
from dataclasses import dataclass
from typing import cast

import numpy as np

from evaluators.arrays import Flags
from metaheur.engines.sa import SA
from metaheur.protocol import Engine
from metaheur.run import Run
from metaheur.walker import Walker
from problems.topology.steiner.branching import Branches
from problems.topology.steiner.graph import SteinerGraph, links_of, new_steiner_graph
from problems.topology.steiner.state import TreeSearch

_STEP_EVALUATIONS = 30
"""What one bound counts as: about as many moves as take the same time."""
_POLISH_EVERY = 20
"""The best tree from so many bounds gets a local search, which takes about as long as they did."""
_PARENTS = 5
"""The latest trees that are merged with the best. The union of many more is too hard to solve."""
_MERGING_STEPS = 100
"""The most bounds for one union. Most that are solved at all take a few dozen."""
_MERGING_SWEEPS = 12
"""The anneal that makes each parent, in multiples of the moves. Not tuned."""


@dataclass(frozen=True, kw_only=True)
class Branching(Engine):
    """Branch and bound, with a local search from its best trees. It resumes at each stage."""

    name = "branching"
    proves = True

    def search(self, run: Run) -> None:
        walker = Walker.of(run)
        walker.warm_up()
        if Branches not in run.memo:
            run.memo[Branches] = Branches(cast(TreeSearch, run.state).graph)
        branches, steps = run.memo[Branches], 0
        least, promising = math.inf, None
        while branches.is_open(run.best_objective) and run.going():
            cost, built = branches.step(run.best_objective, run.rng)
            run.count(int(min(_STEP_EVALUATIONS, run.evaluations_left)))
            steps += 1
            if built is not None and cost < least:
                least, promising = cost, built
                run.offer(built, cost)
            if promising is not None and steps % _POLISH_EVERY == 0:
                walker.improve(walker.load(promising), run.tuning.moves)
                least, promising = math.inf, None
        run.prove(branches.bound(run.best_objective))


@dataclass(frozen=True, kw_only=True)
class Merging(Engine):
    """Anneal briefly from the best tree, and seek the best tree in the union of the latest ones.

    A large tree has many places that improve apart from each other. One anneal seldom gets them
    all right, but each is right in some anneal.
    """

    name = "merging"

    def search(self, run: Run) -> None:
        walker, tuning = Walker.of(run), run.tuning
        graph, length = cast(TreeSearch, run.state).graph, _MERGING_SWEEPS * tuning.moves
        parents = deque(run.finalists()[1:], maxlen=_PARENTS)
        while run.going():
            start = walker.warm_up()
            heat = walker.temperature() * run.rng.uniform(0.3, 0.9)
            cooling = (tuning.cold * walker.temperature() / heat) ** (1 / length)
            walker.walk(walker.new_record(start), length, heat, cooling)
            found = walker.load(walker.state.solution.copy())
            parents.append(walker.improve(found, tuning.moves).solution)
            child = _best_in_union(run, graph, np.array([run.best, *parents])[:, graph.link])
            if child is not None:
                walker.improve(walker.load(child), tuning.moves)


def _best_in_union(run: Run, graph: SteinerGraph, trees: Flags) -> Flags | None:
    """A tree cheaper than the run's best, of the edges that all `trees` hold and some others."""
    common, union = trees.min(axis=0), np.flatnonzero(trees.max(axis=0)).astype(np.int32)
    branches = Branches(new_steiner_graph(graph.ends, graph.cost, graph.terminal, common, union))
    least, best = run.best_objective - float(graph.cost @ common), None
    for _ in range(_MERGING_STEPS):
        if not (branches.is_open(least) and run.going()):
            break
        cost, edges = branches.step(least, run.rng)
        run.count(int(min(_STEP_EVALUATIONS // 3, run.evaluations_left)))  # the graph is smaller
        if cost < least:
            least, best = cost, edges
    return None if best is None else links_of(graph, np.flatnonzero(best).astype(np.int32))


TREE_STAGES = ((Branching(), 0.1), (SA(), 0.55), (Merging(), 0.75), (Branching(), 0.9), (SA(), 1.0))
"""Most problems of a few hundred nodes are proved in the first stage."""
