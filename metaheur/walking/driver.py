"""Running a compiled loop in slices, so that the clock, the callback and Ctrl-C are heard."""

import math
from collections.abc import Callable
from typing import Any

from metaheur import loops
from metaheur.compilation.jit import is_marked, specialise
from metaheur.protocol import UNLIMITED, Meter
from metaheur.run import Run

_SLICE_SECONDS = 0.02
"""Short enough for the clock and Ctrl-C, and long enough that calling the loop costs nothing."""


class Driver:
    """A search state whose loops are timed, and charged to a run."""

    def __init__(self, run: Run, state: Any) -> None:
        self.run, self.state = run, state
        self._slices: dict[Callable[..., int], int] = {}
        self._loops: dict[Callable[..., int], Callable[..., int]] = {}
        self._walked = self._walk_seconds = 0.0
        meter = getattr(state, "meter", None)
        self._meter = meter if isinstance(meter, Meter) else None
        self._calls = 1
        self._set_meter()

    def drive(
        self,
        loop: Callable[..., int],
        record: loops.Record,
        count: float,
        *arguments: Any,
        whole: int = 1,
        metered: bool = False,
    ) -> None:
        """Run a loop in slices of about 20 ms, until it or the run stops.

        Parameters
        ----------
        loop : callable
            A function like `metaheur.loops.walk`. It is compiled if the state is. On the toolkit's
            problems it runs as plain Python, unless it is marked with `metaheur.inner`.
        record : Record
            From `new_record`. The loop keeps its best solution there.
        count : float
            The most evaluations to make; may be infinite.
        *arguments
            Passed on to the loop.
        whole : int, default 1
            Slices are multiples of this, for a loop whose steps must not be cut.
        metered : bool, default False
            Whether the loop heeds `is_out_of_evaluations`. A state with a `Meter` then pays
            only for the moves that it counts.
        """
        run = self.run
        if loop not in self._loops:
            is_plain = self._meter and not is_marked(loop) and not _is_ours(loop)
            self._loops[loop] = loop if is_plain else specialise(loop, self.state)
        end = run.evaluations + min(count, run.evaluations_left)
        metered = metered and self._meter is not None
        while run.evaluations + 1 <= end and run.going():
            size = max(1, self._slices.get(loop, 4) // whole) * whole
            asked = size if metered else int(min(size, end - run.evaluations))
            began, before = run.seconds, record.objective[0]
            self._set_meter(end if metered else None)
            made = self._loops[loop](self.state, run.rng, record, asked, *arguments)
            took = run.seconds - began
            self._walked += self._charge(0 if metered else made)
            self._walk_seconds += took
            if self.state is run.state and record.objective[0] < before:
                run.offer(record.solution, record.objective[0], passing=True)
            is_paused = metered and self._pace_calls(took)
            if made < asked and not is_paused:
                break
            if not is_paused and (asked == size or took > _SLICE_SECONDS):
                fitting = asked * _SLICE_SECONDS / max(took, 1e-6)
                self._slices[loop] = max(1, int(min(3 * size, fitting)))

    def expected_evaluations(self) -> float:
        """About how many evaluations the rest of this stage will buy."""
        if self.run.evaluations_left < math.inf:
            return self.run.evaluations_left
        return self.run.seconds_left * (self._walked + 1) / (self._walk_seconds + 1e-6)

    def _set_meter(self, stop: float | None = None) -> None:
        if self._meter:
            self._meter.budget[0] = min(self.run.evaluations_in_all, UNLIMITED)
            self._meter.stop[0] = UNLIMITED if stop is None else min(stop, UNLIMITED)
            self._meter.pause[0] = UNLIMITED if stop is None else self._meter.calls[0] + self._calls
            self._meter.spent[0] = max(self._meter.spent[0], self.run.evaluations)

    def _pace_calls(self, took: float) -> bool:
        """Fit a slice's calls of the user's function to their speed; True if they ended this one.

        The number of moves cannot do that, since the share of them that is free keeps changing.
        """
        if not self._meter or self._meter.calls[0] < self._meter.pause[0]:
            return False
        self._calls = max(1, int(self._calls * min(3, _SLICE_SECONDS / max(took, 1e-6))))
        return True

    def _charge(self, made: int) -> int:
        """Charge the run for `made` evaluations, or for more if the state's meter shows more."""
        if self._meter:
            spent = min(self._meter.spent[0], self._meter.budget[0])
            made = max(made, int(spent) - self.run.evaluations)
        self.run.count(made)
        return made


def _is_ours(loop: Callable[..., int]) -> bool:
    return (getattr(loop, "__module__", None) or "").startswith("metaheur.")
