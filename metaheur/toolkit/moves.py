"""The neighbourhoods of integer arrays and of permutations, and the choice among them.

Nothing is known of a user's function, so each kind of move is drawn in proportion to how often it
has lately led to a gain, and never less than a floor. This is probability matching (Thierens,
"An adaptive pursuit strategy for allocating operator probabilities", GECCO 2005, describes it).
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from metaheur.compilation.jit import inner
from metaheur.operations import below

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]

Move = tuple[int, int, int, int, int]
"""A kind, then `i, a, j, b`.

An integer move writes `a` at `i` and, unless `j` is -1, `b` at `j`. A permutation move acts on the
places from `i` to `j`: it swaps the ends, reverses them all, or rotates them `a` places left.
"""

KINDS = 4
RESET, STEP, PAIR, EXCHANGE = range(KINDS)
"""One entry takes any value, or a nearby one; one rises as another falls; two trade values."""
SWAP, INSERT, REVERSE, SHIFT = range(KINDS)
"""Two items trade places; one moves; a stretch is reversed (2-opt); a few move (Or-opt)."""

_FLOOR = 0.04
"""The least weight of a kind of move, as a share of the best kind's, so that it can recover."""
_MEMORY = 0.998
"""What an evaluation leaves of the earlier counts: they reach about 500 evaluations back."""
_PARTNER_DRAWS = 8
"""Tries to find a second entry that can move the other way. Not tuned."""


class Space(NamedTuple):
    """The arrays that a problem allows, and the record of each kind of move."""

    lower: Integers
    upper: Integers
    free: Integers
    """The places whose bounds differ."""
    is_permutation: bool
    is_binary: bool
    gains: Floats
    tries: Floats
    weights: Floats


def new_space(lower: Integers, upper: Integers, *, is_permutation: bool) -> Space:
    """A space in which every kind of move that applies is as likely as any other."""
    free, is_binary = np.flatnonzero(lower < upper), bool((upper - lower <= 1).all())
    gains = np.ones(KINDS)
    if is_binary and not is_permutation:  # a step is then a reset, and an exchange a pair
        gains[[STEP, EXCHANGE]] = 0.0
    free = free if len(free) else np.zeros(1, np.int64)
    return Space(lower, upper, free, is_permutation, is_binary, gains, 5 * gains, gains.copy())


@inner
def credit(space: Space, kind: int, gained: bool) -> None:
    """Count one paid evaluation of a kind of move."""
    best = 0.0
    for other in range(KINDS):
        if space.weights[other] > 0:
            # The small constants give a kind that is seldom tried the benefit of the doubt.
            space.gains[other] = _MEMORY * space.gains[other] + 5e-4 + (other == kind and gained)
            space.tries[other] = _MEMORY * space.tries[other] + 1e-2 + (other == kind)
            space.weights[other] = (space.gains[other] / space.tries[other]) ** 2
            best = max(best, space.weights[other])
    for other in range(KINDS):
        if space.weights[other] > 0:
            space.weights[other] = max(space.weights[other] / best, _FLOOR)


@inner
def draw_kind(space: Space, rng: Generator) -> int:
    """A kind of move, in proportion to its weight."""
    weights = space.weights
    mark = rng.random() * (weights[0] + weights[1] + weights[2] + weights[3])
    for kind in range(KINDS - 1, 0, -1):
        mark -= weights[kind]
        if mark < 0:
            return kind
    return 0


@inner
def draw_move(space: Space, x: Integers, rng: Generator) -> Move:
    """A random move from `x`."""
    kind = draw_kind(space, rng)
    if space.is_permutation:
        return _draw_reordering(kind, len(x), rng)
    lower, upper, free = space.lower, space.upper, space.free
    i = free[below(rng, len(free))]
    span = upper[i] - lower[i]
    if kind == RESET:
        return kind, i, lower[i] + (x[i] - lower[i] + 1 + below(rng, span)) % (span + 1), -1, 0
    # Each order of magnitude is as likely as any other, so wide ranges get fine steps too.
    step = 1 if span < 8 else int((span / 2) ** rng.random())
    if x[i] == upper[i] or (x[i] > lower[i] and rng.random() < 0.5):
        step = -step
    value = min(max(x[i] + step, lower[i]), upper[i])
    for _ in range(0 if kind == STEP else _PARTNER_DRAWS):
        j = free[below(rng, len(free))]
        a, b = (x[j], x[i]) if kind == EXCHANGE else (value, x[j] + x[i] - value)
        if j != i and a != x[i] and lower[i] <= a <= upper[i] and lower[j] <= b <= upper[j]:
            return kind, i, a, j, b
    return kind, i, value, -1, 0


@inner
def _draw_reordering(kind: int, size: int, rng: Generator) -> Move:
    i = below(rng, size)
    j = (i + 1 + below(rng, size - 1)) % size
    i, j = min(i, j), max(i, j)
    turn = min(2 + below(rng, 2), j - i) if kind == SHIFT else min(1, j - i)
    return kind, i, turn if rng.random() < 0.5 else j - i + 1 - turn, j, 0


@inner
def make_move(space: Space, x: Integers, move: Move) -> None:
    """Change `x` by a move that was drawn from it."""
    kind, i, a, j, b = move
    if not space.is_permutation:
        x[i] = a
        if j >= 0:
            x[j] = b
    elif kind == SWAP:
        x[i], x[j] = x[j], x[i]
    else:
        if kind != REVERSE:
            reverse(x, i, i + a - 1)
            reverse(x, i + a, j)
        reverse(x, i, j)


@inner
def reverse(x: Integers, first: int, last: int) -> None:
    """Reverse the entries from `first` to `last`, both included."""
    while first < last:
        x[first], x[last] = x[last], x[first]
        first, last = first + 1, last - 1


@inner
def draw_array(space: Space, x: Integers, rng: Generator, density: float) -> None:
    """Fill `x` at random. An entry with two values takes the higher with the chance `density`."""
    for i in range(len(x)):
        if space.is_permutation:
            x[i] = i
            j = below(rng, i + 1)
            x[i], x[j] = x[j], x[i]
        elif space.is_binary:
            x[i] = space.upper[i] if rng.random() < density else space.lower[i]
        else:
            x[i] = space.lower[i] + below(rng, space.upper[i] - space.lower[i] + 1)


@inner
def approach(space: Space, x: Integers, guide: Integers, rng: Generator) -> bool:
    """Make one random place of `x` agree with `guide`; False if all do."""
    apart = 0
    for i in range(len(x)):
        apart += x[i] != guide[i]
    if not apart:
        return False
    skip, place = below(rng, apart), -1
    while skip >= 0:
        place += 1
        skip -= x[place] != guide[place]
    for i in range(len(x) if space.is_permutation else 0):
        if x[i] == guide[place]:
            x[i] = x[place]
            break
    x[place] = guide[place]
    return True
