"""The range of coefficients within which HiGHS is believed, and how a model is brought into it.

A model is tightened and scaled first. Whatever is still outside the range is then left out in the
direction that can only lower the optimum. So each bound, and each claim of infeasibility, comes
from a relaxation that lies within the range. If what was left out matters, the bound stays short
of the best design and there is no proof. docs/how-it-works/exact.md gives the evidence.
"""

import math
from typing import NamedTuple

import numpy as np

from metaheur.errors import InputError
from metaheur.mip.linear import Model, Program, Values
from metaheur.mip.scaling import (
    column_units,
    finite_size,
    power_of_two,
    scale_columns,
    scale_rows,
)
from metaheur.mip.tightening import largest_by, least_cost, tighten, without_entries

ROW_SPREAD = 1e5
"""The largest ratio between two entries of a row. Measured by benchmarks/safe_range.py."""
GRID = 2**14
"""A row is coarse if its entries are whole multiples of about this fraction of the largest. It is
then met, or missed by over ten times the solver's default tolerance of 1e-6."""
LARGEST_VALUE = 1e7
"""The largest scaled variable or right-hand side: its last digit is then far below 1e-7."""
MOST_STEPS = 1e5
"""The most whole steps in an objective for which a bound is rounded up to the next step."""
_OBJECTIVE = 1e5
"""The best known objective, scaled. The solver's tolerance is then 1e-11 of it."""
_LARGEST_COST = 1e8
"""No scaled cost is larger, so that its last digit stays below the solver's tolerance."""
_TOLERANCE = 1e-6
"""HiGHS takes scaled objectives this close for equal, and costs a tenth as large for zero."""


class Scaled(NamedTuple):
    """A model as the solver gets it, with the way back to the model's own units."""

    program: Program
    unit: Values
    """What 1 stands for in each column."""
    scale: float
    offset: float
    """The model's objective is at least `offset` plus the program's divided by `scale`."""
    step: float
    """The model's step if it can be relied on, and else 0."""
    least: float
    """A bound that needs no solver."""
    left_out: str | None
    """What lay outside the range, for the user."""
    coarse: bool
    """Whether every row is coarse, so that the solver's presolve is safe."""
    blur: float
    """How far the solver's default tolerances can move the objective, in the model's units."""

    def bound(self, reported: float) -> float:
        """The solver's bound in the model's units, less what its tolerances may have added."""
        allowance = _TOLERANCE
        if not self.step and abs(reported + self.scale * self.offset) < 0.1 * _OBJECTIVE:
            # Far below the expected objective, the tolerances of all the columns add up to matter.
            allowance *= 100 + len(self.unit)
        return self.offset + (reported - allowance) / self.scale


def prepare(model: Model, cutoff: float, *, whole: bool = False) -> Scaled:
    """Scale a model, and relax it into the safe range unless it is wanted `whole`."""
    program = tighten(_checked(model.program()), cutoff - model.offset)
    least = model.offset + least_cost(program)
    unit = column_units(program)
    program, offset = _without_costs(
        scale_columns(program, unit), program.lower == program.upper, model.offset
    )
    largest = float(np.abs(program.cost).max())
    size = abs(cutoff) if 0 < abs(cutoff) < math.inf else largest or 1.0
    step = model.step if max(largest, size) <= MOST_STEPS * model.step else 0.0
    scale = float(power_of_two(min(_OBJECTIVE / size, _LARGEST_COST / (largest or size))))
    scale = 1 / step if step else scale
    left_out = None
    if not whole:
        faint = np.abs(scale * program.cost) < _TOLERANCE
        program, offset = _without_costs(program, faint, offset)
        program, left_out = _relax(program)
    program = scale_rows(program)._replace(cost=scale * program.cost)
    fine = _fine_rows(program)
    blur = _blur(program, fine) / scale
    return Scaled(program, unit, scale, offset, step, least, left_out, not fine.any(), blur)


def _checked(program: Program) -> Program:
    limits = np.r_[program.lower, program.row_lower, -program.upper, -program.row_upper]
    if not (np.isfinite(np.r_[program.cost, program.entry]).all() and (limits < math.inf).all()):
        raise InputError(
            "The integer program has a cost, an entry or a limit that is infinite or not a "
            "number. Give finite ones; only a lower limit may be -inf, and an upper one inf."
        )
    return program


def _without_costs(program: Program, unwanted: np.ndarray, offset: float) -> tuple[Program, float]:
    """Put the least that these columns can cost into the offset, where that is finite."""
    unwanted = unwanted & np.isfinite(np.where(program.cost > 0, program.lower, program.upper))
    offset += least_cost(program._replace(cost=np.where(unwanted, program.cost, 0.0)))
    return program._replace(cost=np.where(unwanted, 0.0, program.cost)), offset


def _relax(program: Program) -> tuple[Program, str | None]:
    """Leave out the entries that are too small for their rows, and limits that are too large."""
    size, count = np.abs(program.entry), len(program.row_lower)
    largest = largest_by(program.row, size, count)
    ratio = largest[program.row] / size
    left_out = None
    if (ratio > ROW_SPREAD).any():
        program = without_entries(program, ratio > ROW_SPREAD)
        left_out = (
            f"The coefficients of one constraint differ by a factor of {ratio.max():.2g}, and "
            f"the solver is trusted up to {ROW_SPREAD:.0g}."
        )
    limit = LARGEST_VALUE * np.where(largest > 0, largest, math.inf)
    limits = {}
    for name, most, none in (
        ("lower", LARGEST_VALUE, -math.inf),
        ("upper", LARGEST_VALUE, math.inf),
        ("row_lower", limit, -math.inf),
        ("row_upper", limit, math.inf),
    ):
        values = getattr(program, name)
        beyond = finite_size(values) > most
        limits[name] = np.where(beyond, none, values)
        if beyond.any():
            left_out = left_out or (
                f"A limit is more than {LARGEST_VALUE:.0g} times the coefficients that it "
                "applies to, and the solver is not trusted beyond that."
            )
    return program._replace(**limits), left_out


def _fine_rows(program: Program) -> np.ndarray:
    """The rows that a solution may miss by about the solver's tolerance.

    Such near misses are what mislead HiGHS: one part of it takes the row for met, another for
    broken, and between them good designs are lost.
    """
    row, column, count = program.row, program.column, len(program.row_lower)
    largest = largest_by(row, np.abs(program.entry), count)
    factor = power_of_two(GRID / np.where(largest > 0, largest, GRID))
    entry, continuous = program.entry * factor[row], ~program.integer
    odd_bounds = (GRID * finite_size(program.lower)) % 1 + (GRID * finite_size(program.upper)) % 1
    fine = largest_by(row, entry % 1 + (continuous * odd_bounds)[column], count) > 0
    step = np.zeros(count, np.int64)
    np.gcd.at(step, row, entry.astype(np.int64))
    mixed = largest_by(row, continuous[column], count) > 0
    for side in (program.row_upper * factor, -program.row_lower * factor):
        used = np.isfinite(side) & (step > 0)
        least_miss = step[used] - side[used] % step[used]
        fine[used] |= (least_miss < 0.25) | (mixed[used] & (side[used] % 1 > 0))
    return fine


def _blur(program: Program, fine: np.ndarray) -> float:
    """A continuous variable in a fine row is known only to the tolerance, and so is its cost."""
    continuous = ~program.integer
    if not (fine[program.row] & continuous[program.column]).any():
        return 0.0
    return _TOLERANCE * float(np.abs(program.cost[continuous]).max())
