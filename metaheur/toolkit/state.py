"""The search state of the toolkit's problems.

It steers by the objective plus a price times the violation. The price rises while the search is
infeasible and falls while it is feasible, so the search keeps crossing the edge of what is allowed,
where the best arrays mostly lie. A violation that only says yes or no shows no way back, so until
it has taken two positive values, an infeasible array is treated as a forbidden one.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from metaheur.compilation.jit import compiled, inner
from metaheur.operations import copy_into
from metaheur.protocol import Meter
from metaheur.toolkit.breeding import cross
from metaheur.toolkit.forecast import (
    Forecast,
    describe,
    expected_change,
    is_hopeless,
    learn,
    new_forecast,
)
from metaheur.toolkit.memo import Memo, line_up, look_up, score_rows
from metaheur.toolkit.moves import (
    Integers,
    Move,
    Space,
    approach,
    credit,
    draw_array,
    draw_move,
    make_move,
)

Proposal = tuple[Move, float]
"""A move, and a uniform draw that decides whether a poor forecast turns it down."""

_FREE_MOVES = 32
"""So many moves in a row that need no call count as one evaluation, or a run might never end."""
_JITTED_MOVES = 500_000
"""Fewer are free for a jitted function, so that a large budget allows about so many in all.

A free move takes as long as a call of such a function, so it saves little and would slow the count.
"""
_JUMP_MOVES = 16
"""A whole array that needs no call counts as so many of them, since it is slower to make."""
_PRICE_STEP = 1.1
"""The factor by which `adapt` changes the price of violation."""
_MOST_COUNTS = 1000
"""The most numbers of ones that are tried in turn when no allowed array is known."""

_NUMBERS = (
    "value",
    "violation",
    "price",  # of a unit of violation; 0 until one is seen
    "factor",  # the price over the typical ratio of the two changes below
    "value_change",
    "violation_change",
    "first_violation",
    "luck",  # of the proposal last priced
    "limit",  # the last finite one
    "wait",  # the typical number of proposals before one is applied
)
_COUNTS = ("idle", "proposed", "queued", "untried", "has_allowed", "is_graded")
_NOW = np.dtype((np.record, [(name, "f8") for name in _NUMBERS] + [(n, "i8") for n in _COUNTS]))


@compiled
class ArraySearch(NamedTuple):
    """An array of integers, scored by a user's functions through a memo."""

    solution: Integers
    trial: Integers
    work: Integers
    allowed: Integers
    """The last array that was not forbidden."""
    queue: Integers
    """Moves that were scored ahead of time in one batch. It has no rows without batches."""
    now: NDArray[Any]
    space: Space
    forecast: Forecast
    memo: Memo
    meter: Meter

    def construct(self, rng: Generator, noise: float) -> None:
        # Many functions allow only some numbers of ones: keep one that was allowed, or draw one.
        density, now = 0.5 if noise == 0 else rng.random(), self.now[0]
        if now.has_allowed and self.space.is_binary and rng.random() < 0.8:
            density = 0.0
            for i in range(len(self.allowed)):
                density += (self.allowed[i] - self.space.lower[i]) / len(self.allowed)
        draw_array(self.space, self.solution, rng, density)
        _settle(self)

    def load(self, solution: Integers) -> None:
        copy_into(self.solution, solution)
        _settle(self)

    def recombine(self, first: Integers, second: Integers, rng: Generator) -> None:
        cross(self.space, self.solution, first, second, self.work, rng)
        _settle(self)

    def mutate(self, rng: Generator) -> None:
        for _ in range(3):
            make_move(self.space, self.solution, draw_move(self.space, self.solution, rng))
        _settle(self)

    def repair(self, rng: Generator) -> None:
        """If the array is forbidden, take ever longer steps to one that is not."""
        now, space, x = self.now[0], self.space, self.solution
        for side in range(1 if now.has_allowed or space.is_permutation else 2):
            guide = self.allowed if now.has_allowed else space.upper if side else space.lower
            steps = 1 if now.has_allowed or not space.is_permutation else 0
            while (
                _is_forbidden(now, now.value, now.violation)
                and steps
                and approach(space, x, guide, rng)
            ):
                for _ in range(steps - 1):
                    approach(space, x, guide, rng)
                _settle(self)
                steps *= 2
        # Those steps leap over a function that allows just one number of ones.
        while now.untried > 0 and not now.has_allowed:
            copy_into(x, space.lower)
            for _ in range(now.untried):
                approach(space, x, space.upper, rng)
            now.untried -= 1
            _settle(self)

    def step_toward(self, guide: Integers, rng: Generator) -> bool:
        if not approach(self.space, self.solution, guide, rng):
            return False
        _settle(self)
        return True

    def objective(self) -> float:
        return math.inf if self.now[0].violation > 0 else self.now[0].value

    def energy(self) -> float:
        return _energy(self.now[0], self.now[0].value, self.now[0].violation)

    def is_out_of_evaluations(self) -> bool:
        meter = self.meter
        return meter.spent[0] >= meter.stop[0] or meter.calls[0] >= meter.pause[0]

    def adapt(self) -> None:
        now = self.now[0]
        if now.violation_change > 0:
            step = _PRICE_STEP if now.violation > 0 else 1 / _PRICE_STEP
            now.factor = min(max(now.factor * step, 0.01), 1e6)
            now.price = now.factor * (now.value_change or 1.0) / now.violation_change

    def propose(self, rng: Generator) -> Proposal:
        now, queue = self.now[0], self.queue
        now.proposed += 1
        if not len(queue):
            return draw_move(self.space, self.solution, rng), rng.random()
        if not now.queued:
            _score_ahead(self, rng)
        now.queued -= 1
        row = queue[now.queued]
        return (row[0], row[1], row[2], row[3], row[4]), 0.0

    def price(self, move: Proposal, limit: float) -> float:
        now, forecast, kind, luck = self.now[0], self.forecast, move[0][0], move[1]
        count = describe(forecast, self.space, self.solution, move[0])
        expected, band = expected_change(forecast, kind, count)
        if limit < math.inf:
            now.limit = limit
        # At best a move also ends the violation.
        miss = expected - now.price * now.violation - limit
        if luck != now.luck and now.value < math.inf and is_hopeless(forecast, band, miss, luck):
            _charge(self, 1, False)
            return math.inf
        now.luck = luck
        copy_into(self.trial, self.solution)
        make_move(self.space, self.trial, move[0])
        value, violation, is_new = look_up(self.memo, self.trial)
        is_new = is_new or len(self.queue) > 0  # a batch has paid for it
        _charge(self, 1, is_new and not len(self.queue))
        _note_violation(now, value, violation)
        is_barred = now.violation == 0 and _is_forbidden(now, value, violation)
        after = math.inf if is_barred else _energy(now, value, violation)
        change = after - _energy(now, now.value, now.violation) if after < math.inf else math.inf
        if abs(value - now.value) < math.inf:
            learn(forecast, band, count, value - now.value - expected, is_new)
            if is_new and 0 < abs(violation - now.violation) < math.inf:
                now.value_change += 0.02 * (abs(value - now.value) - now.value_change)
                step = abs(violation - now.violation)
                now.violation_change += 0.02 * (step - now.violation_change)
        if is_new:
            credit(self.space, kind, change < 0)
        return change

    def apply(self, move: Proposal) -> None:
        now = self.now[0]
        make_move(self.space, self.solution, move[0])
        self.forecast.clock[0] += 1
        now.wait += 0.2 * (now.proposed - now.wait)
        _stand(self)

    def attributes(self, move: Proposal) -> tuple[int, int]:
        kind, i, a, j, _ = move[0]
        if not self.space.is_permutation:
            return i, j
        if kind & 1:  # an insertion or a shift is named by the first item that it carries
            return self.solution[i if 2 * a <= j - i + 1 else j], -1
        return self.solution[i], self.solution[j]


def new_search(space: Space, memo: Memo) -> ArraySearch:
    """A state that has scored nothing. It scores in batches if the memo has several rows."""
    size, now = len(space.lower), np.zeros(1, _NOW)
    now["value"], now["factor"], now["luck"] = math.inf, 2.0, -1.0
    now["untried"] = min(size, _MOST_COUNTS) if space.is_binary and not space.is_permutation else 0
    solution, trial, work, allowed = np.zeros((4, size), np.int64)
    queue = np.zeros((len(memo.rows) if len(memo.rows) > 1 else 0, 5), np.int64)
    forecast = new_forecast(space)
    return ArraySearch(
        solution, trial, work, allowed, queue, now, space, forecast, memo, memo.meter
    )


@inner
def _energy(now: Any, value: float, violation: float) -> float:
    return value + now.price * violation if 0 < violation < math.inf else value + violation


@inner
def _is_forbidden(now: Any, value: float, violation: float) -> bool:
    return value + violation == math.inf or (violation > 0 and not now.is_graded)


@inner
def _note_violation(now: Any, value: float, violation: float) -> None:
    if 0 < violation < math.inf:
        now.first_violation = now.first_violation or violation
        now.is_graded |= violation != now.first_violation
    # Until changes have been measured, violation is dearer than any gain is likely to be.
    if now.price == 0 and 0 < violation < math.inf and value < math.inf:
        now.price = 10 * (abs(value) or 1.0) / violation


@inner
def _stand(state: ArraySearch) -> bool:
    """Take note of a new current array, and return whether that took a call."""
    now = state.now[0]
    now.value, now.violation, is_new = look_up(state.memo, state.solution)
    now.queued = now.proposed = 0
    _note_violation(now, now.value, now.violation)
    if not _is_forbidden(now, now.value, now.violation):
        now.has_allowed = 1
        copy_into(state.allowed, state.solution)
    return is_new


@inner
def _settle(state: ArraySearch) -> None:
    for i in range(len(state.solution)):
        state.forecast.clock[0] += state.solution[i] != state.allowed[i]
    _charge(state, _JUMP_MOVES, _stand(state))


@inner
def _charge(state: ArraySearch, moves: int, has_paid: bool) -> None:
    """Count an evaluation if too many moves in a row have needed no call."""
    now, meter = state.now[0], state.meter
    now.idle = 0 if has_paid else now.idle + moves
    is_hurried = state.memo.jitted[0] != 0 and now.idle * float(meter.budget[0]) >= _JITTED_MOVES
    if now.idle >= _FREE_MOVES or is_hurried:
        meter.spent[0] += 1
        now.idle = 0


@inner
def _score_ahead(state: ArraySearch, rng: Generator) -> None:
    """Score as many moves in one call as are likely to be priced before one is applied."""
    now, space, forecast, x = state.now[0], state.space, state.forecast, state.solution
    now.queued = min(max(8, int(now.wait), now.proposed), len(state.queue))
    count = 0
    for row in state.queue[: now.queued]:
        move = draw_move(space, x, rng)
        for _ in range(_FREE_MOVES):
            expected, band = expected_change(forecast, move[0], describe(forecast, space, x, move))
            miss = expected - now.price * now.violation - now.limit
            if not is_hopeless(forecast, band, miss, rng.random()):
                break
            move = draw_move(space, x, rng)
        row[0], row[1], row[2], row[3], row[4] = move
        copy_into(state.trial, x)
        make_move(space, state.trial, move)
        count = line_up(state.memo, state.trial, count)
    score_rows(state.memo, count)
    if count:
        now.idle = -now.queued
