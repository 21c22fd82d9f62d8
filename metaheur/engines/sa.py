"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983), cooled geometrically.

The temperature follows the share of the budget that is used, so every budget ends cold.
"""

import math
from dataclasses import dataclass

from metaheur.errors import check_number
from metaheur.protocol import Engine
from metaheur.run import Run
from metaheur.walker import Found, Walker

_STEPS = 200
"""The temperatures of one anneal: enough for the cooling to be smooth."""
_FULL_HEAT_SWEEPS = 20
"""An anneal shorter than so many times `Tuning.moves` starts cooler. Not tuned."""


@dataclass(frozen=True, kw_only=True)
class SA(Engine):
    """Annealing that finds its own temperatures and cools over the budget given.

    A result's `details` count the `anneals`, and the `temperatures` that they went through.

    Parameters
    ----------
    hot : float, optional
        The share of uphill moves accepted at first. By default, the problem's hint.
    cold : float, optional
        The last temperature as a share of the first. By default, the problem's hint.

    Raises
    ------
    InputError
        If a parameter is out of range.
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
        """Anneal once, or several times if the budget is ample.

        Parameters
        ----------
        run
            The run: its problem, its limits, and the best solutions so far.
        """
        walker = Walker.of(run)
        found = walker.warm_up()
        run.tally("anneals", 0)
        run.tally("temperatures", 0)
        while run.going():
            # Past a certain length, several anneals find more than one slow one.
            rounds = walker.expected_evaluations() / (run.tuning.moves * run.tuning.sweeps)
            with run.stage(1 / max(1, round(rounds))):
                found = self._anneal(walker, found)
            if run.going():
                found = walker.immigrate() or walker.load(found.solution)

    def _anneal(self, walker: Walker, found: Found) -> Found:
        run = walker.run
        run.tally("anneals")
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
                walker.walk(record, step, first * cold**run.progress)
                run.tally("temperatures")
        found = walker.finish(record)
        if run.going():
            record = walker.new_record(walker.load(found.solution))
            walker.walk(record, math.inf)
            found = walker.finish(record)
        return found
