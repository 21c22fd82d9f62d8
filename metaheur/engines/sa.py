"""Simulated annealing."""

import math
from dataclasses import dataclass

import numpy as np

from metaheur import loops
from metaheur.errors import check_number
from metaheur.protocol import Engine
from metaheur.run import Run
from metaheur.walker import Found, Walker

_STEPS = 200
_FULL_HEAT_SWEEPS = 20


@dataclass(frozen=True, kw_only=True)
class SA(Engine):
    """Annealing that finds its own temperatures and cools over the budget given.

    `hot` is the share of uphill moves accepted at first, and `cold` the last temperature as a
    share of the first. None takes the problem's hint.
    """

    name = "sa"

    hot: float | None = None
    cold: float | None = None

    def __post_init__(self) -> None:
        if self.hot is not None:
            check_number("sa.hot", self.hot, 1e-9, 0.99)
        if self.cold is not None:
            check_number("sa.cold", self.cold, 1e-12, 1)

    def search(self, run: Run) -> None:
        walker = Walker.of(run)
        found = walker.warm_up()
        while run.going():
            # Past a certain length, several anneals find more than one slow one.
            rounds = walker.expected_evaluations() / (run.tuning.moves * run.tuning.sweeps)
            with run.stage(1 / max(1, round(rounds))):
                found = self._anneal(walker, found)
            if run.going():
                found = walker.load(found.solution)

    def _anneal(self, walker: Walker, found: Found) -> Found:
        run = walker.run
        first = walker.temperature(self.hot)
        cold = self.cold or run.tuning.cold
        if self.hot is None:
            # A walk too short to recover from the heat does better to start cooler.
            sweeps = walker.expected_evaluations() / run.tuning.moves
            share = min(1.0, max(cold, (sweeps / _FULL_HEAT_SWEEPS) ** 2))
            first, cold = first * share, cold / share
        record = walker.new_record(found._replace(objective=math.inf))
        step = max(8, int(walker.expected_evaluations() / _STEPS))
        with run.stage(0.98):
            while run.going():
                dial = np.array([first * cold**run.progress, 1.0, math.inf, 0.0])
                walker.drive(loops.walk, record, step, dial)
        found = walker.finish(record)
        if run.going():
            record = walker.new_record(walker.load(found.solution))
            walker.drive(loops.walk, record, math.inf, np.array([0.0, 1.0, math.inf, 0.0]))
            found = walker.finish(record)
        return found
