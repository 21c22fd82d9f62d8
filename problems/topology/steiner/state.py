"""The search state for the cheapest tree, which needs no estimate of reliability.

New trees come from the shortest-path heuristic on perturbed costs, and children from the same on
costs that favour their parents' edges, as Pajor, Uchoa and Werneck (2018) do.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Flags, Floats
from metaheur.compilation.jit import compiled, inner
from metaheur.operations import below, copy_into
from metaheur.protocol import Tuning
from problems.topology.steiner.graph import SteinerGraph
from problems.topology.steiner.moves import KEYS, ORDER, Tree, adopt, draft_move, new_tree
from problems.topology.steiner.trees import (
    EDGES,
    Draft,
    add_edge,
    add_node,
    forget,
    grow,
    new_draft,
    span,
)

Move = tuple[int, int, int]
"""A seed, the key node whose paths go, and the node that comes in. Either node may be -1."""

_INSERTING = 0.1
"""The share of moves that only bring in a node. Not tuned."""
_SWAPPING = 0.45
"""The share that both take out paths and bring in a node. Not tuned."""
_HEAT = 0.33
"""The first temperature, in a tree's mean edge costs. Near 0.1 a walk no longer changes how many
edges it has, and past 0.4 it forgets all that it knew."""
_DISCOUNT = 0.2
"""The factor on an edge's cost for each parent that holds it, so that few others are used."""


@compiled
class TreeSearch(NamedTuple):
    """A tree that joins the terminals, and the design that it stands for."""

    solution: Flags
    graph: SteinerGraph
    tree: Tree
    draft: Draft
    cost: Floats
    """One entry: that of the current tree."""
    marks: Flags
    """Per edge, a bit for each design that has been marked."""
    weight: Floats
    """Per arc, the perturbed cost."""

    def construct(self, rng: Generator, noise: float) -> None:
        self.marks[:] = 0
        _regrow(self, rng, noise)

    def load(self, solution: Flags) -> None:
        """Take on the cheapest tree in a design."""
        self.marks[:] = 0
        _mark(self, solution, 1)
        _span_marked(self, (1, -1, -1))

    def objective(self) -> float:
        return self.cost[0]

    def propose(self, rng: Generator) -> Move:
        graph, tree = self.graph, self.tree
        seed, kind = below(rng, 1 << 53), rng.random()
        if kind < _INSERTING:
            key, origin, steps = -1, tree.order[below(rng, tree.sizes[ORDER])], 1
        else:
            origin, steps = tree.keys[below(rng, tree.sizes[KEYS])], 1 + below(rng, 4)
            key = origin
        brings_in = kind < _INSERTING + _SWAPPING
        return seed, key, _node_near(graph, tree, origin, steps, rng) if brings_in else -1

    def price(self, move: Move, limit: float) -> float:
        cost = draft_move(self.graph, self.tree, self.draft, move[0], move[1], move[2])
        if cost == self.cost[0] and _is_unchanged(self.tree, self.draft):
            return math.inf
        return cost - self.cost[0]

    def apply(self, move: Move) -> None:
        _keep(self, draft_move(self.graph, self.tree, self.draft, move[0], move[1], move[2]))

    def attributes(self, move: Move) -> tuple[int, int]:
        return move[1], move[2]

    def recombine(self, first: Flags, second: Flags, rng: Generator) -> None:
        self.marks[:] = 0
        _mark(self, first, 1)
        _mark(self, second, 2)
        _regrow(self, rng, 0.3)

    def mutate(self, rng: Generator) -> None:
        """Grow the tree again, favouring its edges except along a random walk."""
        graph, tree = self.graph, self.tree
        copy_into(self.marks, tree.held)
        v = tree.order[below(rng, tree.sizes[ORDER])]
        for _ in range(4 + below(rng, 4 + tree.sizes[ORDER] // 4)):
            arcs = graph.start[v + 1] - graph.start[v]
            for arc in range(graph.start[v], graph.start[v + 1]):
                self.marks[graph.edge[arc]] = 0
            v = graph.neighbour[graph.start[v] + below(rng, arcs)] if arcs else v
        _regrow(self, rng, 0.5)

    def step_toward(self, guide: Flags, rng: Generator) -> bool:
        """Bring in a path of the guide, for which an edge that the guide lacks must go."""
        graph, tree, marks = self.graph, self.tree, self.marks
        copy_into(marks, tree.held)
        _mark(self, guide, 2)
        first, seen = -1, 0
        for arc in range(len(graph.edge)):
            if marks[graph.edge[arc]] == 2 and tree.degree[graph.neighbour[graph.twin[arc]]]:
                seen += 1
                if rng.random() * seen < 1:
                    first = arc
        while first >= 0:
            marks[graph.edge[first]], v, first = 4, graph.neighbour[first], -1
            for arc in range(graph.start[v], graph.start[v + 1]):
                if marks[graph.edge[arc]] == 2 and not tree.degree[v]:
                    first = arc
        _span_marked(self, (3, 4, 1))
        return seen > 0


def new_tree_search(graph: SteinerGraph) -> TreeSearch:
    """A state that holds no tree yet."""
    return TreeSearch(
        solution=graph.existing.copy(),
        graph=graph,
        tree=new_tree(graph),
        draft=new_draft(graph),
        cost=np.full(1, math.inf),
        marks=np.zeros(len(graph.cost), np.uint8),
        weight=np.zeros(len(graph.edge)),
    )


def tree_tuning(graph: SteinerGraph, known: Flags) -> Tuning:
    """Hints for the engines, from a `known` design that joins the terminals."""
    costs = graph.cost[graph.edge_of[(known > 0) & (graph.edge_of >= 0)]]
    moves = max(50, 4 * int(graph.terminal.sum()))
    return Tuning(
        moves=moves,
        temperature=_HEAT * float(costs.mean()) if costs.any() else None,
        cold=0.15,
        warmth=1.0,
        sweeps=200,
        candidates=min(50, moves // 4),
        reach=6,
    )


@inner
def _node_near(graph: SteinerGraph, tree: Tree, origin: int, steps: int, rng: Generator) -> int:
    """The first node outside the tree after so many random steps, or -1 if a few more meet none."""
    v = origin
    for step in range(steps + 3):
        arcs = graph.start[v + 1] - graph.start[v]
        if not arcs:
            break
        # Cheap edges come first, and in a dense graph only those lead anywhere useful.
        share = rng.random() * (rng.random() if rng.random() < 0.5 else 1.0)
        v = int(graph.neighbour[graph.start[v] + int(share * arcs)])
        if step + 1 >= steps and not tree.degree[v]:
            return v
    return -1


@inner
def _is_unchanged(tree: Tree, draft: Draft) -> bool:
    same = 0
    for e in draft.edges[: draft.sizes[EDGES]]:
        same += int(tree.held[e])
    return same == draft.sizes[EDGES] == tree.sizes[ORDER] - 1


@inner
def _mark(state: TreeSearch, built: Flags, bit: int) -> None:
    for link in range(len(built)):
        if built[link] and state.graph.edge_of[link] >= 0:
            state.marks[state.graph.edge_of[link]] |= bit


@inner
def _span_marked(state: TreeSearch, marks: tuple[int, int, int]) -> None:
    """Make a tree from the edges that have these marks, preferring them in this order."""
    graph, draft = state.graph, state.draft
    forget(draft)
    for v in range(len(graph.terminal)):
        add_node(draft, v, 0)
    for mark in marks:
        for e in range(len(graph.cost)):
            if state.marks[e] == mark:
                add_edge(draft, e)
    _keep(state, span(graph, draft))


@inner
def _regrow(state: TreeSearch, rng: Generator, noise: float) -> None:
    """Grow a tree from a random terminal, on costs that are perturbed node by node."""
    graph, root, seen = state.graph, 0, 0
    for v in range(len(graph.terminal)):
        seen += int(graph.terminal[v])
        if graph.terminal[v] and rng.random() * seen < 1:
            root = v
        factor = 1 + (2 * noise + 1e-9) * rng.random()
        for arc in range(graph.start[v], graph.start[v + 1]):
            e = graph.edge[arc]
            parents = (state.marks[e] & 1) + (state.marks[e] >> 1)
            state.weight[arc] = factor * graph.cost[e] * _DISCOUNT**parents
    grow(graph, state.draft, state.weight, graph.terminal, root)
    _keep(state, span(graph, state.draft))


@inner
def _keep(state: TreeSearch, cost: float) -> None:
    graph = state.graph
    adopt(graph, state.tree, state.draft)
    state.cost[0] = cost
    copy_into(state.solution, graph.existing)
    for e in range(len(graph.cost)):
        state.solution[graph.link[e]] = state.tree.held[e]
