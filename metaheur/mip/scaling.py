"""Units of the solver's own for columns and rows, so that the user's units do not matter.

Every factor is a power of two, which changes no digit.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from metaheur.mip.linear import Program, Values
from metaheur.mip.tightening import largest_by

_PASSES = 30
"""How many rows away from an integer or a right-hand side a column may find its unit. Each pass
reads the whole matrix, and the shipped models need two at most."""
_FINEST_STEP = 10_000
"""A common step is looked for down to this fraction of the smallest value: four decimals."""


def column_units(program: Program) -> Values:
    """About how large each variable gets: 1 for an integer.

    A continuous variable is as large as the terms that it must balance in its rows, and no larger
    than its bounds. Bounds alone would not do, since they are often absent or far too wide.
    """
    row, column, size = program.row, program.column, np.abs(program.entry)
    widest = np.maximum(np.abs(program.lower), np.abs(program.upper))
    forced = np.maximum(program.lower, -program.upper).clip(min=0)
    sides = np.maximum(finite_size(program.row_lower), finite_size(program.row_upper))
    unit = (program.integer | (widest == 0)).astype(np.float64)
    for _ in range(_PASSES):
        if unit.all():
            break
        terms = np.maximum(sides, largest_by(row, size * unit[column], len(sides)))
        found = np.minimum(widest, largest_by(column, terms[row] / size, len(unit)))
        found = np.maximum(found, forced)
        if not found[unit == 0].any():
            found = np.maximum(finite_size(program.lower), finite_size(program.upper))
        if not found[unit == 0].any():
            break
        unit = np.where(unit > 0, unit, found)
    return power_of_two(np.where(unit > 0, unit, 1.0))


def scale_columns(program: Program, unit: Values) -> Program:
    """The program in variables that count so many units."""
    return program._replace(
        cost=program.cost * unit,
        lower=program.lower / unit,
        upper=program.upper / unit,
        entry=program.entry * unit[program.column],
    )


def scale_rows(program: Program) -> Program:
    """Centre each row's entries on 1: HiGHS drops those below 1e-9, and tolerates 1e-7."""
    size, count = np.abs(program.entry), len(program.row_lower)
    largest = largest_by(program.row, size, count)
    spread = largest_by(program.row, largest[program.row] / size, count).clip(1, 1e12)
    # A row without entries holds or fails by the signs of its sides, however small they are.
    missed = np.maximum(program.row_lower, -program.row_upper)
    largest = np.where(largest > 0, largest, np.where(missed > 0, missed, 1.0))
    factor = power_of_two(np.sqrt(spread) / largest)
    return program._replace(
        entry=program.entry * factor[program.row],
        row_lower=program.row_lower * factor,
        row_upper=program.row_upper * factor,
    )


def common_step(values: Iterable[float]) -> float:
    """The largest number of which all these are whole multiples, in any unit; 0 if none is found.

    The multiples may be off by the rounding of a decimal fraction, a relative 1e-15.
    """
    sizes = sorted({abs(float(value)) for value in values} - {0.0})
    if not sizes:
        return 0.0
    if all(size.is_integer() and size < 2**53 for size in sizes):
        return float(math.gcd(*map(int, sizes)))
    parts = 1
    for size in sizes:
        ratio = Fraction(size) / Fraction(sizes[0])
        near = ratio.limit_denominator(_FINEST_STEP)
        parts = math.lcm(parts, near.denominator)
        if parts > _FINEST_STEP or abs(near / ratio - 1) > 1e-15:
            return 0.0
    return sizes[0] / parts


def power_of_two(factor: Any) -> Any:
    """The nearest factor that scales without rounding."""
    return np.exp2(np.rint(np.log2(factor)))


def finite_size(values: Values) -> Values:
    """Absolute values, with 0 in place of infinity."""
    return np.where(np.isfinite(values), np.abs(values), 0.0)
