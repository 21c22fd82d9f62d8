"""Ridding a design of short cycles, where links are all alike and most pairs of nodes have one.

Once the degrees are even, such designs differ only in their larger cuts, and the likeliest of those
are the links that leave a short cycle. So the most reliable ones have a large girth, which is the
length of the shortest cycle. Counting the cycles through a link is hundreds of times quicker than
scoring a design. This search anneals on that count, by exchanging the ends of two links, and only
the design that an anneal ends with is scored.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Flags, Floats, Indices
from metaheur.compilation.jit import compiled, inner
from metaheur.loops import Record
from metaheur.operations import below
from metaheur.protocol import Engine
from metaheur.run import PROOF_SLACK, Run
from metaheur.walker import Walker
from problems.topology.model.instance import TopologyInstance

Move = tuple[int, int, int, int]
"""Nodes a, b, c and d, whose links a-b and c-d give way to a-c and b-d."""

_RATIO = 2.0
"""How many cycles weigh as much as one that is a link shorter. From 1.5 to 3 did alike."""
_HOT, _COLD = 1.5, 0.3
"""The first and last temperatures, in cycles of the greatest length. Order sets in near 1."""
_SWEEPS = 50
"""The longest anneal, in multiples of the squared number of links, which is about the moves."""
_FRUITLESS = 8
"""Anneals in a row without a gain, after which the time is better spent on other moves."""
_EXACT_WORK = 3e6
"""Steps for the exact value of an anneal's design: about as long as the anneal took."""
_MOST_PATHS = 20_000
"""The most paths to follow from one link. Past that, scoring a design is no slower."""


@compiled
class CycleSearch(NamedTuple):
    """A design whose degrees stay as they are, and the weight of its short cycles."""

    solution: Flags
    link_at: Indices
    """The link between each two nodes, or -1."""
    degree: Indices
    neighbours: Indices
    weight: Floats
    """Of a cycle, by its length. Longer ones count for nothing."""
    total: Floats
    """One entry: the weight gained since the start."""
    path: Indices
    tried: Indices
    on_path: Flags

    def objective(self) -> float:
        return self.total[0]

    def propose(self, rng: Generator) -> Move:
        a, c = below(rng, len(self.degree)), below(rng, len(self.degree))
        b = self.neighbours[a, below(rng, self.degree[a])]
        return a, b, c, self.neighbours[c, below(rng, self.degree[c])]

    def price(self, move: Move, limit: float) -> float:
        a, b, c, d = move
        for e in (self.link_at[a, c], self.link_at[b, d]):
            if e < 0 or self.solution[e]:
                return math.inf
        change = _exchange(self, a, b, c, d, True)
        _exchange(self, a, c, b, d, False)
        return change

    def apply(self, move: Move) -> None:
        self.total[0] += _exchange(self, move[0], move[1], move[2], move[3], True)

    def attributes(self, move: Move) -> tuple[int, int]:
        return move[0], move[2]


def new_cycle_search(ends: Indices, nodes: int, built: Flags, longest: int) -> CycleSearch:
    """A state that evens out the degrees of `built`, and counts cycles of up to `longest` links."""
    link_at = np.full((nodes, nodes), -1, np.int32)
    link_at[ends[:, 0], ends[:, 1]] = link_at[ends[:, 1], ends[:, 0]] = np.arange(len(ends))
    is_joined = (link_at >= 0) & (built[link_at] > 0)
    while True:
        degree = is_joined.sum(axis=1, dtype=np.int32)
        rich, poor = degree.argmax(), degree.argmin()
        shared = np.flatnonzero(is_joined[rich] & ~is_joined[poor] & (link_at[poor] >= 0))
        if degree[rich] - degree[poor] < 2 or not len(shared):
            break
        is_joined[[rich, poor], shared[0]] = is_joined[shared[0], [rich, poor]] = False, True
    solution = np.zeros_like(built)
    solution[link_at[is_joined]] = 1
    neighbours = np.argsort(~is_joined, axis=1, kind="stable")[:, : degree.max()]
    return CycleSearch(
        solution=solution,
        link_at=link_at,
        degree=degree,
        neighbours=np.ascontiguousarray(neighbours),
        weight=_RATIO ** np.arange(longest, -1.0, -1),
        total=np.zeros(1),
        path=np.zeros(longest, np.int64),
        tried=np.zeros(longest, np.int64),
        on_path=np.zeros(nodes, np.uint8),
    )


@inner
def _exchange(state: CycleSearch, a: int, b: int, c: int, d: int, weighs: bool) -> float:
    """Make a move, and return the change of weight if it `weighs`."""
    change = 0.0
    for u, v, sign in ((a, b, -1), (c, d, -1), (a, c, 1), (b, d, 1)):
        state.solution[state.link_at[u, v]] = sign > 0
        for here, there in ((u, v), (v, u)):
            around, last = state.neighbours[here], state.degree[here] - 1
            if sign > 0:
                around[last + 1] = there
            else:
                for i in range(last):
                    if around[i] == there:
                        around[i] = around[last]
            state.degree[here] += sign
        if weighs:
            change += sign * _cycles_through(state, u, v)
    return change


@inner
def _cycles_through(state: CycleSearch, first: int, last: int) -> float:
    """The weight of the cycles that a link between these nodes closes, by depth-first search."""
    path, tried, total, depth = state.path, state.tried, 0.0, 0
    path[0], tried[0], state.on_path[first] = first, 0, 1
    while depth >= 0:
        v = path[depth]
        if tried[depth] == state.degree[v]:
            state.on_path[v] = 0
            depth -= 1
            continue
        u = state.neighbours[v, tried[depth]]
        tried[depth] += 1
        if u == last:
            total += state.weight[depth + 2] if depth else 0.0
        elif not state.on_path[u] and depth + 3 < len(state.weight):
            depth += 1
            path[depth], tried[depth], state.on_path[u] = u, 0, 1
    return total


def has_like_links(problem: TopologyInstance) -> bool:
    """Whether a budget buys three links a node or more, all alike, among most pairs of nodes."""
    graph, failures, costs = problem.graph, problem.failures, problem.costs
    nodes, pairs = len(graph.terminal), np.sort(graph.ends, axis=1)
    return bool(
        graph.terminal.all()
        and not (graph.max_hops or problem.alternatives.groups)
        and not (len(failures.shocks.chance) or len(failures.causes.source))
        and np.ptp(costs) == np.ptp(failures.link) == 0
        and 1.5 * nodes * costs[0] <= problem.budget < costs.sum()
        and nodes * (nodes - 1) / 4 <= len(costs) == len(np.unique(pairs, axis=0))
    )


@dataclass(frozen=True, kw_only=True)
class Girth(Engine):
    """Anneal the best design on its short cycles, again and again, and offer each result."""

    name = "girth"

    def search(self, run: Run) -> None:
        import networkx as nx

        graph = cast(TopologyInstance, run.problem).graph
        Walker.of(run).warm_up()
        nodes, length, fruitless = len(graph.terminal), 1000, 0
        while run.going() and run.best is not None and fruitless < _FRUITLESS:
            best, links = run.best, int(run.best.sum())
            # Where the girth cannot grow, the cycles that are a link longer break ties.
            longest = nx.girth(nx.Graph(graph.ends[best > 0].tolist())) + (fruitless % 3 == 2)
            if 2 * links < 3 * nodes or (2 * links / nodes - 1) ** (longest - 1) > _MOST_PATHS:
                return
            length = int(min(3 * length, _SWEEPS * links**2, run.evaluations_left))
            walker = Walker(run, new_cycle_search(graph.ends, nodes, best, longest))
            record = Record(best.copy(), np.full(1, math.inf), np.zeros(1, np.int64), -math.inf)
            walker.walk(record, length, _HOT, (_COLD / _HOT) ** (1 / length))
            before = run.best_objective
            _offer(run, record.solution)
            fruitless = 0 if run.best_objective < before * (1 - PROOF_SLACK) else fruitless + 1


def _offer(run: Run, built: Flags) -> None:
    """The larger the girth, the more exact work, and the search's estimator may give up on it."""
    problem = cast(TopologyInstance, run.problem)
    if Walker.of(run).load(built).objective < math.inf and not run.tuning.estimated:
        value = problem.exact_unreliability(problem.failures, built, built, _EXACT_WORK)
        if value is not None:
            run.offer(built, value)
