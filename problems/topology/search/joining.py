"""The cheapest design that joins the terminals at all, for budgets that may not buy one.

With some nodes as terminals this is the Steiner tree problem, and a hop limit makes it no easier.
It is solved as a problem of its own. The search over trees serves unless there is a hop limit or
alternatives differ in their ends. Those cases are annealed, and solved as a flow for each terminal
(Wong, 1984) or for each pair of terminals with one layer of arcs per hop (Gouveia, 1998).
"""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, combinations
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.random import Generator

from evaluators.arrays import Flags, Indices
from metaheur.compilation.jit import compiled
from metaheur.engines.auto import Auto
from metaheur.engines.milp import MILP
from metaheur.engines.sa import SA
from metaheur.errors import InfeasibleError, TooLargeError
from metaheur.mip.linear import Columns, Formulation, Model, Values
from metaheur.protocol import Assessment, Design, Engine, Problem, Solution, Tuning
from metaheur.run import Run
from problems.topology.estimators.function_pointer import new_function_pointer
from problems.topology.search.building import joins
from problems.topology.search.penalty import Penalty, first_prices
from problems.topology.search.state import new_link_search
from problems.topology.search.working_design import Candidates
from problems.topology.steiner.branching import first_trees, least_cost_range
from problems.topology.steiner.engines import TREE_STAGES
from problems.topology.steiner.graph import SteinerGraph, new_steiner_graph
from problems.topology.steiner.state import new_tree_search, tree_tuning

_MOST_FLOWS = 150_000
"""Flow variables. Past about this many, the first linear program outlasts a usual run."""
_MOST_SOURCES = 40
"""About how many terminals rank the centres by their distance. The order need only be rough."""
_FIRST_SWEEPS = 200
"""The first anneal, in multiples of the moves: enough for small networks, and soon over."""


@compiled
class _NeverFails(NamedTuple):
    """An estimator for which every joined design is perfect."""

    value: float

    def measure(self, built: Flags, committed: Flags, limit: float) -> float:
        return self.value


class Joining(Problem):
    """Minimise the cost of joining the terminals. `known` is the best try so far."""

    def __init__(self, net: Candidates, distances: Indices, known: Flags) -> None:
        self.net, self.distances, self.known = net, distances, known
        self.graph = steiner_graph(net) if is_steiner_problem(net) else None

    def cost(self, built: Flags) -> float:
        """What a design costs; infinite unless it joins the terminals."""
        return math.fsum(self.net.cost[built > 0]) if joins(self.net, built) else math.inf

    def new_search(self, rng: Generator) -> Any:
        if self.graph:
            return new_tree_search(self.graph)
        penalty = Penalty(
            budget=math.inf,
            max_unreliability=0.5,
            scale=float(self.net.cost @ self.known or self.net.cost.sum() or 1.0),
            link_share=1 / max(1, int(self.known.sum())),
            screen=0.0,
            prices=first_prices(1.0),
        )
        estimator = new_function_pointer(_NeverFails(0.0))
        return new_link_search(self.net, estimator, penalty, self.distances, self.known)

    def assess(self, solution: Solution, rng: Generator, seconds: float | None) -> Assessment:
        return Assessment(objective=self.cost(solution), design={"built": solution.tolist()})

    def encode(self, design: Design) -> Solution:
        return np.array(design["built"], np.uint8)

    def starts(self) -> Iterable[Solution]:
        return chain([self.known], first_trees(self.graph)) if self.graph else [self.known]

    def tuning(self) -> Tuning:
        if self.graph:
            return tree_tuning(self.graph, self.known)
        return Tuning(moves=max(50, 8 * int(self.known.sum())), sweeps=_FIRST_SWEEPS, hot=0.2)

    def plan(self) -> Sequence[tuple[Engine, float]]:
        return TREE_STAGES if self.graph else ()


@dataclass(frozen=True, kw_only=True)
class JoiningEngine(Engine):
    """Search the trees, or else anneal before and after a model of flows or of a shallow tree."""

    name = "joining"

    def search(self, run: Run) -> None:
        if cast(Joining, run.problem).graph:
            Auto().search(run)
            return
        with run.stage(0.25, evaluations=_FIRST_SWEEPS * run.tuning.moves):
            SA().search(run)
        if run.going():
            try:
                with run.stage(0.7):
                    _FlowMILP(warm_start=0).search(run)
            except TooLargeError:
                with run.stage(0.8), suppress(TooLargeError):
                    _try_shallow_trees(run)
            except InfeasibleError:
                raise InfeasibleError(
                    "No choice of one link from each group of alternatives joins the terminals. "
                    "Add candidate links, or check the column `one_of`."
                ) from None
        if run.going():
            SA().search(run)


def _try_shallow_trees(run: Run) -> None:
    """One centre at a time, which is far quicker than leaving the choice to the solver."""
    import networkx as nx

    problem = cast(Joining, run.problem)
    net, graph = problem.net, _weighted_graph(problem.net)
    if not net.max_hops:
        return
    in_reach = np.flatnonzero(problem.distances.max(axis=0) <= (net.max_hops + 1) // 2).tolist()
    away = dict.fromkeys(in_reach, 0.0)
    for terminal in net.terminals[:: 1 + len(net.terminals) // _MOST_SOURCES].tolist():
        costs = nx.single_source_dijkstra_path_length(graph, terminal)
        away = {node: total + costs[node] for node, total in away.items()}
    for centre in sorted(away, key=away.__getitem__):
        if not run.going():
            return
        with run.stage(0.4), suppress(InfeasibleError):
            _TreeMILP(warm_start=0, centre=centre).search(run)


@dataclass(frozen=True, kw_only=True)
class _FlowMILP(MILP):
    def formulate(self, run: Run) -> Formulation:
        return _Flows(cast(Joining, run.problem))


@dataclass(frozen=True, kw_only=True)
class _TreeMILP(MILP):
    centre: int

    def formulate(self, run: Run) -> Formulation:
        return _ShallowTree(cast(Joining, run.problem), self.centre)


class _Links(Formulation):
    """One variable for each link, and an arc in each of its directions."""

    def __init__(self, problem: Joining) -> None:
        self._problem, self.model, net = problem, Model(), problem.net
        self._links = links = np.unique(net.incident)
        self._tail, self._head = np.concatenate([net.ends[links], net.ends[links, ::-1]]).T
        is_fixed = (net.existing[links] > 0) & (net.default[links] < 0)
        self._built = self.model.variables(len(links), cost=net.cost[links], lower=is_fixed)
        self._exclude_rivals(net)

    def decode(self, values: Values) -> Solution:
        built = np.zeros(len(self._problem.net.cost), np.uint8)
        built[self._links] = values[self._built]
        return built

    def score(self, solution: Solution) -> float:
        return self._problem.cost(solution)

    def _exclude_rivals(self, net: Candidates) -> None:
        column = dict(zip(self._links.tolist(), self._built.tolist(), strict=True))
        for first in net.grouped.tolist():
            ring = [first]
            while (e := int(net.rival[ring[-1]])) != first:
                ring.append(e)
            offered = [column[e] for e in ring if e in column]
            if offered and first == min(ring):
                self.model.row(offered, lower=float(net.default[first] >= 0), upper=1)


class _ShallowTree(_Links):
    """A tree within half the hop limit of a centre or, for an odd limit, of a link at it.

    Other designs may be cheaper, so it proves nothing. But it stays small with many terminals.
    """

    scope = "trees"

    def __init__(self, problem: Joining, centre: int) -> None:
        super().__init__(problem)
        model, net, tail, head = self.model, problem.net, self._tail, self._head
        nodes, depth = len(net.terminal), net.max_hops // 2
        if not 0 < depth * len(tail) <= _MOST_FLOWS:
            raise TooLargeError("There is no model of a shallow tree.")
        at_depth = model.variables((depth + 1, nodes))
        model.row(at_depth[0, centre], lower=1)
        arcs = model.variables((depth, len(tail)))
        uses = arcs.reshape(2 * depth, -1).T
        if net.max_hops % 2:
            central = model.variables(len(self._links))
            model.row(central, lower=1, upper=1)
            self._arrive(at_depth[0], np.r_[central, central], head)
            uses = np.c_[uses, central]
        else:
            model.row(at_depth[0], lower=1, upper=1)
        model.rows(np.c_[uses, self._built], np.r_[np.ones(uses.shape[1]), -1], upper=0)
        model.rows(at_depth.T, lower=net.terminal, upper=1)
        for level in range(depth):
            model.rows(np.c_[arcs[level], at_depth[level, tail]], [1, -1], upper=0)
            self._arrive(at_depth[level + 1], arcs[level], head)

    def _arrive(self, placed: Columns, arcs: Columns, head: Any) -> None:
        """A node is at a depth exactly when one of that depth's arcs leads to it."""
        places = np.r_[head, : len(placed)], np.r_[arcs, placed]
        signs = np.r_[np.ones(len(arcs)), -np.ones(len(placed))]
        self.model.sparse_rows(len(placed), *places, signs, lower=0, upper=0)


class _Flows(_Links):
    def __init__(self, problem: Joining) -> None:
        super().__init__(problem)
        net, terminals = problem.net, problem.net.terminals.tolist()
        flows = math.comb(len(terminals), 2) * net.max_hops or len(terminals)
        if flows * len(self._tail) > _MOST_FLOWS:
            raise TooLargeError("The flow model is too large.")
        if net.max_hops:
            for pair in combinations(range(len(terminals)), 2):
                self._add_short_path(*pair)
        else:
            self._add_tree(terminals)

    def _add_tree(self, terminals: list[int]) -> None:
        """Each link points away from the first terminal, which sends a unit to each other one."""
        model, nodes = self.model, len(self._problem.net.terminal)
        arcs = model.variables(len(self._tail), integer=False)
        model.rows(np.c_[arcs.reshape(2, -1).T, self._built], [1, 1, -1], upper=0)
        for target in terminals[1:]:
            flow = model.variables(len(arcs), integer=False)
            model.rows(np.c_[flow, arcs], [1, -1], upper=0)
            self._conserve(flow, self._tail, self._head, nodes, terminals[0], target)

    def _add_short_path(self, first: int, second: int) -> None:
        """A unit of flow through one copy of the nodes per hop. The target's copies are one."""
        model, net, distances = self.model, self._problem.net, self._problem.distances
        nodes, source, target = len(net.terminal), net.terminals[first], net.terminals[second]
        hops = np.arange(net.max_hops)[:, None]
        is_on_time = (distances[first, self._tail] <= hops) & (self._tail != target)
        hop, arc = np.nonzero(is_on_time & (hops + distances[second, self._head] < net.max_hops))
        flow, count = model.variables(len(arc), integer=False), len(self._links)
        places = np.r_[arc % count, :count], np.r_[flow, self._built]
        model.sparse_rows(count, *places, np.r_[np.ones(len(arc)), -np.ones(count)], upper=0)
        head = np.where(self._head[arc] == target, target, self._head[arc] + (hop + 1) * nodes)
        copies = nodes * (net.max_hops + 1)
        self._conserve(flow, self._tail[arc] + hop * nodes, head, copies, source, target)

    def _conserve(
        self, flow: Columns, tail: Any, head: Any, nodes: int, source: int, target: int
    ) -> None:
        supply = np.zeros(nodes)
        supply[[source, target]] = 1, -1
        places, signs = (np.r_[tail, head], np.r_[flow, flow]), np.repeat([1.0, -1.0], len(flow))
        self.model.sparse_rows(nodes, *places, signs, lower=supply, upper=supply)


def is_steiner_problem(net: Candidates) -> bool:
    """Whether the cheapest tree of links is sure to be a design."""
    pairs = np.sort(net.ends, axis=1)
    return not net.max_hops and np.array_equal(pairs, pairs[net.rival])


def steiner_graph(net: Candidates) -> SteinerGraph:
    """The candidates without any hop limit, and with alternatives that exclude nothing."""
    return new_steiner_graph(
        net.ends, net.cost, net.terminal, net.existing, np.unique(net.incident)
    )


def least_joining_cost(net: Candidates) -> float:
    """A quick lower bound on the cost of any design that joins the terminals."""
    return least_cost_range(steiner_graph(net))[0]


def _weighted_graph(net: Candidates) -> Any:
    import networkx as nx

    graph = nx.MultiGraph()
    graph.add_weighted_edges_from(
        (*net.ends[e].tolist(), float(net.cost[e])) for e in np.unique(net.incident)
    )
    return graph
