"""One linear inequality below the charge of one node set.

The charge depends on which links are built across the set's boundary, and never rises when one is
added. The best inequality at a fractional point is the dual solution of a small linear program over
the fractional links, which the revised simplex method solves with its columns priced by
enumeration. The links at 0 and at 1 then get their slopes by sequential lifting (Padberg, "On the
facial structure of set packing polyhedra", 1973). All of that only chooses the slopes. The constant
comes from one last enumeration over the whole boundary, which makes the inequality true whatever
the slopes are.
"""

from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats, Indices
from evaluators.jit import inner

MOST_FRACTIONAL = 12
"""Links in the small linear program. A vertex seldom has more across one thin boundary."""
_MOST_PIVOTS = 60
"""Five for each row. Stopping early only gives a weaker inequality."""
_TINY = 1e-10
"""A pivot, or a gain in units of the ceiling, that is taken for rounding."""
_ROUNDING = 1e-10
"""The share by which a constant is lowered. It is a sum of products of positive numbers, each step
of which errs by 1e-16."""


class Boundary(NamedTuple):
    """The links that leave a node set: fractional ones, those at 0, those at 1, then sure ones."""

    link: Indices
    value: Floats
    alone: Floats
    """The charge if this is the only link built."""
    factor: Floats
    """The charge for a few links is `scale` times the product of their factors."""
    slope: Floats
    scale: Floats
    """It has one entry."""
    most: int
    """With more links built than this, 2 or 3, there is no charge."""
    ceiling: float
    """The highest charge. With no link built it is doubled."""
    chosen: Indices
    """The links that `_least` chose, ending in -1."""
    inverse: Floats
    """Per row of the basis: its inverse, then its level, its cost and the entering column."""


def new_boundary(links: int, most: int, ceiling: float) -> Boundary:
    """Room for a boundary of so many links."""
    value, alone, factor, slope = np.zeros((4, links))
    inverse = np.zeros((MOST_FRACTIONAL + 1, MOST_FRACTIONAL + 4))
    link, chosen = np.zeros(links, np.int32), np.zeros(5, np.int32)
    return Boundary(link, value, alone, factor, slope, np.ones(1), most, ceiling, chosen, inverse)


@inner
def _least(cut: Boundary, free: int, extra: int, forced: int, size: int) -> float:
    """The least charge plus slopes, over all choices among the first `free` links.

    The links from `forced` on are built, and so is `extra` unless it is negative. Their slopes are
    not counted.
    """
    slope, factor, chosen = cut.slope, cut.factor, cut.chosen
    count, product, best = 0, cut.scale[0], 2 * cut.ceiling
    for i in range(forced - (extra >= 0), size):
        built = i if i >= forced else extra
        count += 1
        product *= factor[built]
        best = cut.alone[built] if count == 1 else min(product, cut.ceiling)
    chosen[0] = -1
    room = cut.most - count
    if room < 0:
        return 0.0
    if free > room:  # enough links to escape the charge: those of the smallest slopes
        total, last, at = 0.0, -1.0, -1
        for place in range(room + 1):
            smallest, where = np.inf, -1
            for i in range(free):
                if slope[i] < smallest and (slope[i] > last or (slope[i] == last and i > at)):
                    smallest, where = slope[i], i
            total, last, at = total + smallest, smallest, where
            chosen[place] = where
        chosen[room + 1 if total < best else 0] = -1
        best = min(best, total)
    for i in range(free if room > 0 else 0):
        value = slope[i] + (product * factor[i] if count else cut.alone[i])
        if value < best:
            best, chosen[0], chosen[1] = value, i, -1
        for j in range(i if room > 1 and slope[i] < best else 0):
            both, charge = slope[i] + slope[j], product * factor[i] * factor[j]
            if both + charge < best:
                best, chosen[0], chosen[1], chosen[2] = both + charge, i, j, -1
            for k in range(j if room > 2 and both < best else 0):
                value = both + slope[k] + charge * factor[k]
                if value < best:
                    best, chosen[0], chosen[1], chosen[2], chosen[3] = value, i, j, k, -1
    return best


@inner
def steepest(cut: Boundary, free: int, forced: int, size: int) -> float:
    """Give the fractional links the slopes of the envelope at `value`; return its constant.

    The program mixes choices of links at the least charge, using no link for more than its value.
    """
    table, slope = cut.inverse, cut.slope
    level, cost, column = free + 1, free + 2, free + 3
    for row in range(free + 1):
        for i in range(free + 3):
            table[row, i] = 1.0 if i == row else 0.0
        table[row, level] = cut.value[row] if row < free else 1.0
    constant = table[free, cost] = _least(cut, 0, -1, forced, size)
    for _ in range(_MOST_PIVOTS):
        slack, constant = -1, 0.0
        for row in range(free + 1):
            constant += table[row, cost] * table[row, free]
        for i in range(free):
            dual = 0.0
            for row in range(free + 1):
                dual += table[row, cost] * table[row, i]
            slope[i] = max(-dual, 0.0)
            if dual > _TINY * cut.ceiling:
                slack = i
        charge = 0.0
        if slack < 0:
            charge = _least(cut, free, -1, forced, size)
            if charge >= constant - _TINY * cut.ceiling:
                break
        for row in range(free + 1):
            table[row, column] = table[row, free if slack < 0 else slack]
        for i in cut.chosen:
            if i < 0 or slack >= 0:
                break
            charge -= slope[i]
            for row in range(free + 1):
                table[row, column] += table[row, i]
        leaving, step = -1, np.inf
        for row in range(free + 1):
            if table[row, column] > _TINY and table[row, level] < step * table[row, column]:
                leaving, step = row, table[row, level] / table[row, column]
        if leaving < 0:
            break
        for i in range(level + 1):
            table[leaving, i] /= table[leaving, column]
            for row in range(free + 1):
                if row != leaving:
                    table[row, i] -= table[row, column] * table[leaving, i]
        table[leaving, cost] = charge
    return constant


@inner
def lift(cut: Boundary, constant: float, zeros: int, ones: int, sure: int, size: int) -> float:
    """Give the other links their slopes, from the places where each kind begins.

    Every choice of links that holds the sure ones then has a charge plus slopes of at least the
    constant returned.
    """
    for i in range(zeros, ones):
        cut.slope[i] = max(0.0, constant - _least(cut, i, i, ones, size))
    for i in range(ones, sure):
        cut.slope[i] = max(0.0, _least(cut, i, -1, i + 1, size) - constant)
        constant += cut.slope[i]
    return _least(cut, sure, -1, sure, size) * (1 - _ROUNDING)
