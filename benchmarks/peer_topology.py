"""Reliability and diameter for the peers: a flag for each link, scored on common scenarios."""

import math
import random

import numpy as np

from benchmarks.monte_carlo import breadth_first, union_find
from benchmarks.peer_search import Genome
from metaheur.protocol import Design
from problems.topology.base import TopologyProblem

SCENARIOS = 8000
"""Fewer are overfitted, and more leave too few evaluations."""
LONGEST_EAR = 4


class Links:
    """Independent failures under a budget, with every node a terminal unless hops are limited.

    The peers are spared the links that lie on no short enough path, as Metaheur is.
    """

    def __init__(self, problem: TopologyProblem) -> None:
        useful = np.flatnonzero(problem.useful)
        self.ids = [problem.network.links[link].id for link in useful]
        self.ends = problem.graph.ends[useful].astype(np.uint32)
        self.costs, self.budget = problem.costs[useful], problem.budget
        self.is_terminal, self.max_hops = problem.graph.terminal > 0, problem.graph.max_hops
        self.terminals = np.flatnonzero(self.is_terminal).astype(np.uint32)
        self.nodes = len(self.is_terminal)
        self.at = [np.flatnonzero((self.ends == node).any(axis=1)) for node in range(self.nodes)]
        draws = np.random.default_rng(1).random((len(useful), SCENARIOS))
        self.down = draws < problem.failures.link[useful, None]
        self.all_up = np.zeros((len(useful), 1), np.bool_)

    def start(self) -> Genome:
        """Everything, less the dearest links."""
        built = np.ones(len(self.ids), np.bool_)
        self._trim(built, self.costs * np.random.uniform(1, 1.5, len(built)))
        return built

    def move(self, built: Genome) -> None:
        """Add a link or a detour, sometimes two, and drop others to pay: often ones beside it."""
        before = built.copy()
        for _ in range(random.choice((1, 1, 2))):
            self._add_ear(built)
        added = built & ~before
        touched = self._degrees(added) > 0
        beside = touched[self.ends].any(axis=1) * random.random()
        self._trim(built, np.where(added, 0, np.random.random(len(built)) + beside))

    def repair(self, built: Genome) -> None:
        noisy_costs = self.costs * np.random.uniform(1, 3, len(built))
        for link in np.argsort(noisy_costs + self.budget * self._degrees(built)[self.ends].min(1)):
            if self._joins(built):
                break
            built[link] = True
        self._trim(built, noisy_costs)

    def energy(self, built: Genome) -> float:
        return math.log((self._outages(built, self.down) + 0.5) / SCENARIOS)

    def design(self, built: Genome) -> Design:
        return {"links": [self.ids[link] for link in np.flatnonzero(built)]}

    def _outages(self, built: Genome, down: Genome) -> int:
        ends, scenarios = self.ends[built], down[built].T
        if not self.max_hops:
            return union_find(ends, self.nodes, scenarios)
        order = np.argsort(ends.ravel()).astype(np.uint32)
        first = np.searchsorted(ends.ravel()[order], np.arange(self.nodes + 1)).astype(np.uint32)
        others = ends.ravel()[order ^ 1]
        return breadth_first(first, others, order // 2, self.terminals, self.max_hops, scenarios)

    def _joins(self, built: Genome) -> bool:
        return not self._outages(built, self.all_up)

    def _degrees(self, built: Genome) -> Genome:
        return np.bincount(self.ends[built].ravel(), minlength=self.nodes)

    def _add_ear(self, built: Genome) -> None:
        """Walk over unbuilt links from a node of the design until the walk meets it again."""
        inside = self._degrees(built) > 0
        for _ in range(20):
            node, ear = random.choice(np.flatnonzero(inside)), []
            while len(ear) < LONGEST_EAR:
                onward = [link for link in self.at[node] if not built[link] and link not in ear]
                if not onward:
                    break
                ear.append(min(random.choices(onward, k=2), key=self.costs.__getitem__))
                node = int(self.ends[ear[-1]].sum()) - node
                if inside[node]:
                    built[ear] = True
                    return

    def _prune(self, built: Genome) -> None:
        """Drop the links that lead nowhere."""
        while (loose := (self._degrees(built) == 1) & ~self.is_terminal).any():
            built &= ~loose[self.ends].any(axis=1)

    def _trim(self, built: Genome, urgency: Genome) -> None:
        """Drop links until the budget holds, and last those that leave a terminal with just one."""
        self._prune(built)
        links = np.flatnonzero(built)
        for sparing in (True, False):
            for link in links[np.argsort(-urgency[links])]:
                if self.costs @ built <= self.budget:
                    return
                ends = self.ends[link]
                weak = (self._degrees(built)[ends] <= 2) & self.is_terminal[ends]
                if built[link] and not (sparing and weak.any()):
                    built[link] = False
                    built[link] = not self._joins(built)
                    self._prune(built)
        if self.costs @ built > self.budget:  # a bare tree or path, and still too dear
            built[:] = self.start()
