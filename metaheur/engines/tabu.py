"""Tabu search."""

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
_CYCLE = 4
# The entries of the dial.
_CANDIDATES, _TENURE, _PATIENCE, _STEP, _LAST_GAIN, _LOWEST, _REACH = range(7)


@dataclass(frozen=True, kw_only=True)
class Tabu(Engine):
    """Make the best of `candidates` random moves, and forbid undoing it for about `tenure` steps.

    A tabu move is allowed if it leads below all that the walk has seen. After `patience` steps
    without such a gain, the search restarts from a mutation of a good solution: the longer
    nothing improves, the stronger the mutation. None takes the problem's hint, and varies it.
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
        walker, tuning = Walker.of(run), run.tuning
        found = base = walker.warm_up()
        reach = tuning.reach * walker.temperature()
        failures = 0
        while run.going():
            # No one width or length suits every landscape, so vary them once the first fails.
            wider, shorter = 2 ** (min(failures, 3) * np.sqrt(run.rng.random(2)))
            candidates = self.candidates or int(tuning.candidates * wider)
            patience = self.patience or max(10, tuning.moves * tuning.depth / shorter / candidates)
            tenure = self.tenure or tuning.tenure
            record = walker.new_record(found)
            dial = np.array([candidates, tenure, patience, 0, 0, walker.energy, reach])
            walker.drive(_steps, record, math.inf, dial, np.zeros(_SLOTS), whole=candidates)
            found = walker.finish(record)
            failures = 0 if found.objective < base.objective else failures + 1
            if found.objective <= base.objective or failures % _CYCLE == 0:
                base = found
            if not run.going():
                return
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
