"""How much of its allowance an estimator has used."""

import math
import time

from numba import config
from numba.core import event

from evaluators.connectivity.sampling.reach import WORK, Reach

DEFAULT_WORK = 1e6 if config.DISABLE_JIT else 4e8
"""Rows handled: about a second, or some seconds when nothing is compiled."""


class Effort:
    """Counts rows, so that a seed fixes the answer, or else seconds, leaving out compilation."""

    def __init__(self, reach: Reach, seconds: float | None) -> None:
        self._sizes, self._seconds = reach.sizes, seconds
        self._start, self._compiling = time.perf_counter(), event.TimingListener()

    def __enter__(self) -> "Effort":
        event.register("numba:compiler_lock", self._compiling)
        return self

    def __exit__(self, *_: object) -> None:
        event.unregister("numba:compiler_lock", self._compiling)

    def add(self, rows: float) -> None:
        """Count work besides spreading reachability, which counts itself."""
        self._sizes[WORK] += int(rows)

    def part(self, reach: Reach, share: float) -> "Effort":
        """An allowance for a side job on another `reach`."""
        return Effort(reach, self._seconds and share * self._seconds)

    def used(self) -> float:
        """The share of the allowance that is gone."""
        if self._seconds is None:
            return float(self._sizes[WORK]) / DEFAULT_WORK
        return self.elapsed() / self._seconds if self._seconds > 0 else math.inf

    def elapsed(self) -> float:
        """Seconds so far."""
        compiling = self._compiling.duration if self._compiling.done else 0.0
        return time.perf_counter() - self._start - compiling

    def affords(self, rows: float, *, stretch: float) -> bool:
        """Whether a job of so many rows is worth starting."""
        return rows < DEFAULT_WORK * (stretch if self._seconds is None else max(self._seconds, 0.1))

    def within(self, share: float, *, stretch: float = 1, after: float = 0) -> bool:
        """Whether less than `share` is gone, `after` a further share.

        Without a clock, a vital step may `stretch` that.
        """
        return self.used() + after < share * (stretch if self._seconds is None else 1)
