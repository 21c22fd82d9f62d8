"""Weights for the rows of the relaxation, by coordinate ascent on its dual.

The program minimises a sum over blocks of rows: a block costs its `cap` times its worst shortfall.
The proximal method of multipliers (Rockafellar, "Augmented Lagrangians and applications of the
proximal point algorithm in convex programming", 1976) adds a pull towards a centre, which makes
the dual smooth. A step then moves weight between two rows of one block, as in Platt's sequential
minimal optimisation (1998). A sweep is linear in the rows, and its weights always give a bound.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Indices
from evaluators.jit import inner, lean_kernel

_NEGLIGIBLE = 1e-5
"""A difference of shortfalls that is not worth a step, as a share of the stiffness."""


class Program(NamedTuple):
    """Rows that want `slope` times values to reach `least`, in blocks of neighbouring rows."""

    start: Indices
    link: Indices
    slope: Floats
    least: Floats
    block: Indices
    """The first row of each block, and then the number of rows."""
    cap: Floats
    """The most that the weights of each block may add up to."""


class Iterate(NamedTuple):
    """The links' side of the ascent."""

    lower: Floats
    upper: Floats
    value: Floats
    pull: Floats
    """Where the weights would move each value, but for its limits."""
    centre: Floats
    direction: Floats
    """Zeros, between steps."""
    touched: Indices
    """Room for the links of two rows."""


@lean_kernel
def ascend(
    rows: Program, weight: Floats, at: Iterate, stiffness: float, centres: int, sweeps: int
) -> None:
    """Move the centre to the values so many times, with `sweeps` over all blocks after each."""
    for link in range(len(at.value)):
        at.pull[link] = at.centre[link] = 0.0
    for row in range(len(weight)):
        for i in range(rows.start[row], rows.start[row + 1]):
            at.pull[rows.link[i]] += weight[row] * rows.slope[i] / stiffness
    for _ in range(centres):
        for link in range(len(at.value)):
            at.pull[link] += at.value[link] - at.centre[link]
            at.centre[link] = at.value[link]
            at.value[link] = min(max(at.pull[link], at.lower[link]), at.upper[link])
        for _ in range(sweeps):
            for block in range(len(rows.cap)):
                _improve(rows, weight, at, stiffness, block)


@inner
def _improve(rows: Program, weight: Floats, at: Iterate, stiffness: float, block: int) -> None:
    """Move weight to the block's worst row from its best. Row -1 holds what is not given out."""
    gainer, loser, highest, lowest, spare = -1, -1, 0.0, np.inf, rows.cap[block]
    for row in range(rows.block[block], rows.block[block + 1]):
        short = rows.least[row]
        for i in range(rows.start[row], rows.start[row + 1]):
            short -= rows.slope[i] * at.value[rows.link[i]]
        spare -= weight[row]
        if short > highest:
            gainer, highest = row, short
        if short < lowest and weight[row] > 0:
            loser, lowest = row, short
    if spare > 1e-12 and lowest > 0:
        loser, lowest = -1, 0.0
    if highest - lowest <= _NEGLIGIBLE * stiffness:
        return
    count = 0
    for row, sign in ((gainer, 1.0), (loser, -1.0)):
        for i in range(rows.start[row], rows.start[row + 1] if row >= 0 else 0):
            link = rows.link[i]
            at.touched[count] = link
            count += at.direction[link] == 0
            at.direction[link] += sign * rows.slope[i] / stiffness
    step = _step(at, count, (highest - lowest) / stiffness, spare if loser < 0 else weight[loser])
    if gainer >= 0:
        weight[gainer] += step
    if loser >= 0:
        weight[loser] -= step
    for i in range(count):
        link = at.touched[i]
        at.pull[link] += step * at.direction[link]
        at.value[link] = min(max(at.pull[link], at.lower[link]), at.upper[link])
        at.direction[link] = 0.0


@inner
def _step(at: Iterate, count: int, rise: float, most: float) -> float:
    """A step that does not pass the dual's peak, though values at their limits may come free."""
    curvature = 0.0
    for i in range(count):
        link = at.touched[i]
        if at.lower[link] < at.pull[link] < at.upper[link]:
            curvature += at.direction[link] * at.direction[link]
    newton = first = min(most, rise / curvature)
    for i in range(count):
        link = at.touched[i]
        speed = abs(at.direction[link])
        distance = at.lower[link] - at.pull[link]
        if at.direction[link] < 0:
            distance = at.pull[link] - at.upper[link]
        if 0 <= distance < newton * speed and at.lower[link] < at.upper[link]:
            curvature += speed * speed
            first = min(first, distance / speed)
    return max(first, min(newton, rise / curvature))
