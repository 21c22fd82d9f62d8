"""Changes that narrow a program's range of coefficients and lose no solution below the cutoff.

They are the bound and coefficient tightening of any presolve (Savelsbergh, 1994). HiGHS has both,
but applies them with absolute tolerances, which is too late for a program in awkward units.
"""

import math

import numpy as np

from metaheur.mip.linear import Columns, Program, Values

_ROUNDING = 1e-13
"""The share of a sum's terms by which rounding may have moved it: some hundreds of last digits."""
_WORTHWHILE = 1e3
"""A range or a coefficient is replaced only by one so many times smaller, so that ordinary
programs reach the solver as they were written. Not measured."""


def tighten(program: Program, cutoff: float) -> Program:
    """An equivalent program with one entry for each place, and none in a fixed column."""
    program = _merge_repeats(program)
    program = program._replace(upper=_upper_bounds(program, cutoff))
    program = program._replace(upper=_upper_bounds(program, cutoff))
    program = without_entries(program, (program.lower == program.upper)[program.column])
    return _clip_entries(program)


def least_cost(program: Program) -> float:
    """The lowest objective that the variables' own ranges allow."""
    priced = program.cost != 0
    cheapest = np.where(program.cost > 0, program.lower, program.upper)
    return float(program.cost[priced] @ cheapest[priced])


def without_entries(program: Program, unwanted: np.ndarray) -> Program:
    """Take entries out, and widen their rows by all that they could have added."""
    if not unwanted.any():
        return program
    part = _select(program, unwanted)
    return _select(program, ~unwanted)._replace(
        row_lower=program.row_lower + _least_activity(part, -part.entry),
        row_upper=program.row_upper - _least_activity(part, part.entry),
    )


def largest_by(group: Columns, values: np.ndarray, count: int) -> Values:
    """The largest value in each group; 0 for an empty one."""
    largest = np.zeros(count)
    np.maximum.at(largest, group, values)
    return largest


def _select(program: Program, kept: np.ndarray) -> Program:
    return program._replace(
        row=program.row[kept], column=program.column[kept], entry=program.entry[kept]
    )


def _merge_repeats(program: Program) -> Program:
    width = len(program.cost)
    places, place = np.unique(program.row * width + program.column, return_inverse=True)
    entry = np.bincount(place, program.entry, len(places)).astype(np.float64)
    row, column = np.divmod(places, width)
    return _select(program._replace(row=row, column=column, entry=entry), entry != 0)


def _least_activity(program: Program, entry: Values) -> Values:
    """For each row, a number that its sum with these entries is never below."""
    terms = entry * np.where(
        entry > 0, program.lower[program.column], program.upper[program.column]
    )
    size = np.abs(terms)
    exact = (terms == np.rint(terms)) & (size < 2.0**40)
    terms -= _ROUNDING * size * ~exact
    return np.asarray(np.bincount(program.row, terms, len(program.row_lower)), np.float64)


def _upper_bounds(program: Program, cutoff: float) -> Values:
    """Hold each variable to twice what any one row, or the cutoff, leaves room for."""
    reach = np.full(len(program.cost), math.inf)
    for entry, side in ((program.entry, program.row_upper), (-program.entry, -program.row_lower)):
        room = side + _ROUNDING * np.abs(side) - _least_activity(program, entry)
        rising = entry > 0
        np.minimum.at(reach, program.column[rising], room[program.row[rising]] / entry[rising])
    least, priced = least_cost(program), program.cost > 0
    spare = cutoff - least + _ROUNDING * abs(least)
    reach[priced] = np.minimum(reach[priced], spare / program.cost[priced])
    reach = 2 * reach.clip(min=0)
    narrow = np.isfinite(program.lower) & np.where(
        program.integer,
        (reach < 1) & (program.lower == np.rint(program.lower)),
        _WORTHWHILE * reach < program.upper - program.lower,
    )
    upper = program.upper.copy()
    upper[narrow] = program.lower[narrow] + np.where(program.integer, 0, reach)[narrow]
    return np.minimum(upper, program.upper)


def _clip_entries(program: Program) -> Program:
    """A binary that switches a row off needs no larger a coefficient than it takes to do so."""
    binary = (program.integer & (program.lower == 0) & (program.upper == 1))[program.column]
    entry = program.entry.copy()
    for sign, side, other in (
        (1, program.row_upper, program.row_lower),
        (-1, -program.row_lower, program.row_upper),
    ):
        signed = sign * program.entry
        excess = np.full(len(side), math.inf)
        one_sided = np.isinf(other) & np.isfinite(side)
        most = -_least_activity(program, -signed)
        limit = side[one_sided]
        excess[one_sided] = most[one_sided] - limit + _ROUNDING * np.abs(limit)
        enough = 2 * excess[program.row]
        large = binary & (enough > 0) & (-signed > _WORTHWHILE * enough)
        entry[large] = -sign * enough[large]
    return program._replace(entry=entry)
