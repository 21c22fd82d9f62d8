"""Tabu search (Glover, 1986), over a random sample of the moves at each step.

The tenure is drawn afresh for every move, as in Taillard's robust tabu search (1991).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from metaheur import loops
from metaheur import operations as ops
from metaheur.errors import check_count
from metaheur.protocol import Engine
from metaheur.run import Run
from metaheur.walker import Walker

_SLOTS = 1 << 15
"""The attributes that the tabu list tells apart. Larger ones share slots."""
_CYCLE = 4
"""Every so many fruitless restarts, one begins from a new construction. Not tuned."""
_FEWEST_STEPS = 50
"""A budget too small for so many steps compares fewer moves in each. Not tuned."""
# The entries of the dial.
_CANDIDATES, _TENURE, _PATIENCE, _STEP, _LAST_GAIN, _LOWEST, _REACH = range(7)


@dataclass(frozen=True, kw_only=True)
class Tabu(Engine):
    """Make the best of `candidates` random moves, and forbid undoing it for about `tenure` steps.

    A tabu move is allowed if it leads below all that the walk has seen. After `patience` steps
    without such a gain, the search restarts from a mutation of a good solution: the longer
    nothing improves, the stronger the mutation. A result's `details` count the `iterations`,
    which are its steps, and the `restarts`.

    Parameters
    ----------
    candidates : int, optional
        The moves compared in one step. By default the problem's hint, varied between restarts.
    tenure : int, optional
        The mean number of steps for which a change is tabu. By default, the problem's hint.
    patience : int, optional
        The steps without a gain before a restart. By default it follows the problem's size.

    Raises
    ------
    InputError
        If a parameter is out of range.
    """

    name = "tabu"

    candidates: int | None = None
    tenure: int | None = None
    patience: int | None = None

    def __post_init__(self) -> None:
        for name in ("candidates", "tenure", "patience"):
            if getattr(self, name) is not None:
                check_count(f"tabu.{name}", getattr(self, name), 1)

    def search(self, run: Run) -> None:
        """Walk and restart until the budget is spent.

        Parameters
        ----------
        run
            The run: its problem, its limits, and the best solutions so far.
        """
        walker, tuning = Walker.of(run), run.tuning
        found = base = walker.warm_up()
        reach = tuning.reach * walker.temperature()
        failures = 0
        run.tally("iterations", 0)
        run.tally("restarts", 0)
        most = max(2, walker.expected_evaluations() / _FEWEST_STEPS)
        while run.going():
            # No one width or length suits every landscape, so vary them once the first fails.
            wider, shorter = 2 ** (min(failures, 3) * np.sqrt(run.rng.random(2)))
            candidates = self.candidates or int(min(tuning.candidates * wider, most))
            patience = self.patience or max(10, tuning.moves * tuning.depth / shorter / candidates)
            tenure = self.tenure or tuning.tenure
            record = walker.new_record(found)
            dial = np.array([candidates, tenure, patience, 0, 0, walker.energy, reach])
            free_at = np.zeros(_SLOTS)
            walker.drive(_steps, record, math.inf, dial, free_at, whole=candidates, metered=True)
            run.tally("iterations", dial[_STEP])
            found = walker.finish(record)
            failures = 0 if found.objective < base.objective else failures + 1
            if found.objective <= base.objective or failures % _CYCLE == 0:
                base = found
            if not run.going():
                return
            run.tally("restarts")
            if migrant := walker.immigrate():
                base, failures = migrant, 0
            if failures % _CYCLE == _CYCLE - 1:
                found = walker.construct(0.8 * run.rng.random())
                continue
            walker.load(base.solution)
            for _ in range(1 + failures % _CYCLE):
                found = walker.mutate()


def _steps(
    state: Any,
    rng: Generator,
    record: loops.Record,
    count: int,
    dial: NDArray[np.float64],
    free_at: NDArray[np.float64],
) -> int:
    made = 0
    while made < count:
        if dial[_STEP] - dial[_LAST_GAIN] >= dial[_PATIENCE] or record.objective[0] <= record.goal:
            break
        if ops.is_out_of_evaluations(state):
            break
        size = min(int(dial[_CANDIDATES]), count - made)
        made += size
        dial[_STEP] += 1
        if loops.is_time_to_adapt(record, size):
            ops.adapt(state)
        energy = ops.energy(state)
        aspiration = math.inf
        if energy < math.inf:
            aspiration = dial[_LOWEST] - energy - loops.NEGLIGIBLE * abs(energy)
        chosen = move = ops.propose(state, rng)
        # A sample may hold only ruinous moves, and then no step is better than the best of them.
        least, has_choice = dial[_REACH], False
        for i in range(size):
            if i:
                move = ops.propose(state, rng)
            limit = least
            for attribute in ops.attributes(state, move):
                if attribute >= 0 and free_at[attribute % _SLOTS] > dial[_STEP]:
                    limit = min(least, aspiration)
            change = ops.price(state, move, limit)
            if change < limit:
                chosen, least, has_choice = move, change, True
        if not has_choice:
            continue
        for attribute in ops.attributes(state, chosen):
            if attribute >= 0:
                free_at[attribute % _SLOTS] = dial[_STEP] + 1 + dial[_TENURE] * (0.5 + rng.random())
        ops.apply(state, chosen)
        before = record.objective[0]
        loops.keep(state, record)
        if least < aspiration or record.objective[0] < before:
            dial[_LOWEST], dial[_LAST_GAIN] = ops.energy(state), dial[_STEP]
    return made
