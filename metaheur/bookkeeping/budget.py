"""A run's limits on time and evaluations, its stages, and a clock that can stand still."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class _Span:
    """Where a stage begins and ends, on the clock and in evaluations."""

    first_second: float
    last_second: float
    first_evaluation: int
    last_evaluation: float


class Budget:
    """What a run may spend, and what it has spent."""

    def __init__(self, seconds: float, evaluations: float) -> None:
        self.evaluations = 0
        self._whole = self._span = _Span(0.0, seconds, 0, evaluations)
        self._origin = time.perf_counter()
        self._paused_at = 0.0
        self._pauses = 0

    @property
    def seconds(self) -> float:
        """Time used."""
        return (self._paused_at if self._pauses else time.perf_counter()) - self._origin

    @property
    def seconds_left(self) -> float:
        """Time left in this stage; infinite without a time limit."""
        return max(0.0, self._span.last_second - self.seconds)

    @property
    def evaluations_left(self) -> float:
        """Evaluations left in this stage; infinite without such a budget."""
        return max(0, self._span.last_evaluation - self.evaluations)

    @property
    def evaluations_in_all(self) -> float:
        """The whole run's budget of evaluations; infinite without one."""
        return self._whole.last_evaluation

    @property
    def progress(self) -> float:
        """The share of this stage that is used, from 0 to 1."""
        return self._share_used(self._span)

    @property
    def overall(self) -> float:
        """The share of the whole run that is used."""
        return self._share_used(self._whole)

    def count(self, evaluations: int) -> None:
        """Charge evaluations to the budget.

        Parameters
        ----------
        evaluations
            How many solutions or moves were tried.
        """
        self.evaluations += int(evaluations)

    def reserve(self, seconds: float) -> None:
        """Keep the end of the time limit for scoring the answer.

        Parameters
        ----------
        seconds
            How much to keep, in seconds.
        """
        self._whole = self._span = replace(self._span, last_second=self._span.last_second - seconds)

    @contextmanager
    def stage(self, share: float = 1.0, *, evaluations: float = math.inf) -> Iterator[None]:
        """Narrow the limits for the length of a ``with`` block.

        Parameters
        ----------
        share : float, default 1
            The share of the time and of the evaluations left that the block may use.
        evaluations : float, default infinite
            The most evaluations that it may use.
        """
        outer, now = self._span, self.seconds
        allowed = min(evaluations, share * self.evaluations_left)
        self._span = _Span(
            now,
            now + share * self.seconds_left,
            self.evaluations,
            self.evaluations + (math.ceil(allowed) if allowed < math.inf else allowed),
        )
        try:
            yield
        finally:
            self._span = outer

    @property
    def paused(self) -> bool:
        """Whether the clock stands still."""
        return self._pauses > 0

    def pause(self) -> None:
        """Stop the clock for compilation or an import. Pauses nest."""
        if not self._pauses:
            self._paused_at = time.perf_counter()
        self._pauses += 1

    def resume(self) -> None:
        """Undo one `pause`."""
        self._pauses -= 1
        if not self._pauses:
            self._origin += time.perf_counter() - self._paused_at

    @contextmanager
    def untimed(self) -> Iterator[None]:
        """Stop the clock for start-up work."""
        self.pause()
        try:
            yield
        finally:
            self.resume()

    def _allow(self, evaluations: float) -> None:
        """Change the limit on evaluations, outside any stage, as when jobs share it out."""
        self._whole = self._span = replace(self._whole, last_evaluation=evaluations)

    def _catch_up(self, seconds: float) -> None:
        """Put the clock forward to `seconds`, which another job has used meanwhile."""
        self._origin -= max(0.0, seconds - self.seconds)

    def _share_used(self, span: _Span) -> float:
        by_time = (self.seconds - span.first_second) / max(
            span.last_second - span.first_second, 1e-9
        )
        if span.last_evaluation == math.inf:
            return min(1.0, by_time)
        by_count = (self.evaluations - span.first_evaluation) / max(
            span.last_evaluation - span.first_evaluation, 1
        )
        # The clock takes over only when well ahead, so a generous time limit changes nothing.
        return min(1.0, max(by_count, (by_time - 0.2) / 0.8))
