"""Raising the relaxation's bound by branching on links, lowest bound first."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Flags, Floats
from metaheur.run import Run
from metaheur.walker import Walker
from problems.topology.bounds.certificate import Verdict
from problems.topology.bounds.forms import Form
from problems.topology.bounds.relaxation import Relaxation

_CENTRES = 20
"""Moves of the ascent's centre between two checks of a node's bound."""
_ROUNDS = 4
"""The most checks of one node."""
_SLOW = 0.1
"""The share of a node's gap that a round must close to earn another."""
_PATIENCE = 12
"""Searches for rows that an idle row outlasts. Other nodes of the tree may want it."""
_WHOLE = 0.02
"""A value this near to 0 or 1 is not worth branching on while others are."""


class _Node(NamedTuple):
    level: float
    """No design under this node is below it."""
    age: int
    lower: Flags
    upper: Flags
    value: Floats
    """The parent's fractional design."""
    link: int
    """The link that the parent branched on, or -1."""


class Tree:
    """The sets of designs that may still hold one better than the best."""

    def __init__(self, run: Run, form: Form, relaxation: Relaxation, level: float) -> None:
        """`level` is the relaxation's bound for all designs."""
        self._run, self._form, self._relaxation = run, form, relaxation
        self.best: Flags | None = None
        self.objective = math.inf
        """The exact objective of `best`."""
        self._unsettled = math.inf
        """The lowest level of a single design that was too hard to score."""
        self._scores: dict[bytes, float | None] = {}
        self._ages, at = itertools.count(0, -1), relaxation.at
        limits = at.lower.astype(np.uint8), at.upper.astype(np.uint8)
        self._open = [_Node(level, next(self._ages), *limits, at.value.copy(), -1)]
        self._rise, self._tries = np.zeros((2, 2, len(at.value)))
        """Per way and link: what branching has added to the level per unit moved, and how often."""

    @property
    def is_closed(self) -> bool:
        """Whether nothing is left to branch on."""
        return not self._open or self._open[0].level > self._form.highest_level(self.objective)

    @property
    def bound(self) -> float:
        """An objective that no design is below."""
        level = min(self._unsettled, self._open[0].level if self._open else math.inf)
        if level > self._form.highest_level(self.objective):
            return self.objective
        return min(self.objective, self._form.bound(level))

    def consider(self, built: Flags) -> float | None:
        """Score a design, and keep it if it is the best. None means that it is too hard."""
        key = built.tobytes()
        if key not in self._scores:
            score = self._form.score(built) if self._form.is_allowed(built) else math.inf
            self._scores[key] = score
            if score is not None and score < self.objective:
                self.best, self.objective = built.copy(), score
                self._offer(built, score)
        return self._scores[key]

    def expand(self) -> None:
        """Take the lowest node, and rule it out or split it in two."""
        node, at = heapq.heappop(self._open), self._relaxation.at
        at.lower[:], at.upper[:], at.value[:] = node.lower, node.upper, node.value
        level = self._settle(node) if self._drop_unaffordable() else math.inf
        if level > self._form.highest_level(self.objective) or not self._drop_unaffordable():
            return
        value = at.value.clip(at.lower, at.upper)
        doubt = np.minimum(value, 1 - value)
        is_scored = (
            doubt.max() < _WHOLE and self.consider(value.round().astype(np.uint8)) is not None
        )
        is_open = at.lower < at.upper
        if not is_open.any():
            self._unsettled = self._unsettled if is_scored else min(self._unsettled, level)
            return
        merit = self._promise(value) * (doubt >= _WHOLE)
        if not merit.any():  # once the built links are fixed, the budget fixes the others
            merit = is_open * (1 + value * (1 + self._form.problem.costs))
        link = int(merit.argmax())
        for way in (0, 1):
            lower, upper = at.lower.astype(np.uint8), at.upper.astype(np.uint8)
            lower[link] = upper[link] = way
            heapq.heappush(self._open, _Node(level, next(self._ages), lower, upper, value, link))

    def _offer(self, built: Flags, score: float) -> None:
        """An exact score must not compete with the search's estimates, which may all be higher."""
        run = self._run
        if not run.tuning.estimated:
            run.offer(built, score)
        elif run.best is None or not np.array_equal(built, run.best):
            Walker.of(run).load(built)

    def _settle(self, node: _Node) -> float:
        """Solve a node's relaxation roughly, fixing the links whose other way is ruled out."""
        form, relaxation, at = self._form, self._relaxation, self._relaxation.at
        highest, level, last = form.highest_level(self.objective), node.level, -math.inf
        for turn in range(_ROUNDS):
            if turn == 1:
                relaxation.add_rows(1, _PATIENCE, self._run.going)
            relaxation.improve(form.budget, _CENTRES, self._run.going)
            verdict = form.judge(relaxation.inequality(), at.lower, at.upper)
            level = max(level, verdict.least)
            if level > highest or not self._run.going():
                break
            self._fix(verdict, highest)
            if verdict.least - last < _SLOW * (highest - verdict.least):
                break
            last = verdict.least
        if node.link >= 0:
            way = node.lower[node.link]
            if (moved := abs(way - node.value[node.link])) >= _WHOLE:
                self._rise[way, node.link] += (min(level, highest) - node.level) / moved
                self._tries[way, node.link] += 1
        return level

    def _fix(self, verdict: Verdict, highest: float) -> None:
        at = self._relaxation.at
        is_settled = (at.lower < at.upper) & (verdict.least + np.abs(verdict.penalty) > highest)
        at.lower[is_settled] = at.upper[is_settled] = verdict.penalty[is_settled] < 0

    def _drop_unaffordable(self) -> bool:
        """Rule out the links that no better design can pay for; False if there is none."""
        at, costs = self._relaxation.at, self._form.problem.costs
        left = self._form.most_cost(self.objective) - math.fsum(costs[at.lower > 0])
        at.upper[(costs > left) & (at.lower == 0)] = 0
        return left >= 0

    def _promise(self, value: Floats) -> Floats:
        """The product of the rises that both ways have given, with the mean for untried links."""
        mean = self._rise.sum() / self._tries.sum() if self._rise.sum() > 0 else 1.0
        down, up = (self._rise / mean + 1) / (self._tries + 1)
        return down * value * up * (1 - value)
