"""Mixed-integer linear models, and what the `milp` engine needs to know about one."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metaheur.errors import TooLargeError
from metaheur.protocol import Solution

Values = NDArray[np.float64]
Columns = NDArray[np.int64]

MAX_ENTRIES = 5_000_000
"""HiGHS takes about a gigabyte, and minutes to presolve, for a matrix with so many entries."""


class Program(NamedTuple):
    """A model as arrays: minimise `cost @ x` with `row_lower <= A @ x <= row_upper`."""

    cost: Values
    lower: Values
    upper: Values
    integer: NDArray[np.bool_]
    row: Columns
    column: Columns
    entry: Values
    """`A[row[i], column[i]]`; repeated places add up."""
    row_lower: Values
    row_upper: Values


class Model:
    """A minimisation, built a block of variables or rows at a time, in any units.

    Each variable, each row and the objective may have a unit of its own, since all are scaled
    before they are solved. Only the ratios within one row are limited: see
    docs/how-it-works/exact.md. Each method raises `TooLargeError` beyond `MAX_ENTRIES`.

    Parameters
    ----------
    instead
        The engine to recommend if the model grows too large.
    """

    def __init__(self, *, instead: str = "auto") -> None:
        self.instead = instead
        self.offset = 0.0
        """A constant added to the objective."""
        self.step = 0.0
        """If positive, every solution's objective is `offset` plus a multiple of this."""
        self.cost, self.lower, self.upper = np.zeros(0), np.zeros(0), np.zeros(0)
        self.integer = np.zeros(0, np.bool_)
        self.row_count = self.entry_count = 0
        none = np.zeros(0, np.int64)
        self._blocks: list[tuple[Any, ...]] = [(none, none, np.zeros(0), np.zeros(0), np.zeros(0))]

    def reserve(self, entries: float) -> None:
        """Raise `TooLargeError` unless about so many more matrix entries fit. Call it early.

        Parameters
        ----------
        entries
            The number of coefficients that are about to be added.
        """
        if self.entry_count + entries > MAX_ENTRIES:
            raise TooLargeError(
                f"The integer program would have about {self.entry_count + entries:,.0f} "
                f"coefficients, and milp holds {MAX_ENTRIES:,}. Use the engine {self.instead}."
            )

    def variables(
        self,
        shape: int | tuple[int, ...],
        *,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        integer: bool = True,
    ) -> Columns:
        """Add variables, binary by default, and return their columns in that shape.

        Parameters
        ----------
        shape
            How many, or the shape of a table of them.
        cost, lower, upper
            The cost per unit and the bounds, each broadcast to `shape`. Bounds may be infinite.
        integer
            False for continuous variables.
        """
        first, count = len(self.cost), shape if isinstance(shape, int) else math.prod(np.r_[shape])
        self.reserve(first + count)
        self.cost = np.append(self.cost, np.broadcast_to(cost, shape))
        self.lower = np.append(self.lower, np.broadcast_to(lower, shape))
        self.upper = np.append(self.upper, np.broadcast_to(upper, shape))
        self.integer = np.append(self.integer, np.full(count, integer))
        return np.arange(first, first + count).reshape(shape)

    def row(
        self,
        columns: ArrayLike,
        entries: ArrayLike = 1.0,
        *,
        lower: float = -math.inf,
        upper: float = math.inf,
    ) -> None:
        """Add `lower <= sum(entries * x[columns]) <= upper`.

        Parameters
        ----------
        columns
            The variables, as `variables` returned them.
        entries
            Their coefficients, or one for all.
        lower
            The least that the sum may be.
        upper
            The most that the sum may be.
        """
        self.rows(np.reshape(columns, (1, np.size(columns))), entries, lower=lower, upper=upper)

    def rows(
        self,
        columns: ArrayLike,
        entries: ArrayLike = 1.0,
        *,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> None:
        """Add one row for each line of the table `columns`; the rest is broadcast to it.

        Parameters
        ----------
        columns
            Columns from `variables`, of shape (rows, entries in each).
        entries
            The coefficient of each.
        lower, upper
            The limits on each row's sum.
        """
        table = np.asarray(columns, np.int64)
        count, width = table.shape
        row, flat = np.arange(count).repeat(width), np.broadcast_to(entries, table.shape).ravel()
        self.sparse_rows(count, row, table.ravel(), flat, lower=lower, upper=upper)

    def sparse_rows(
        self,
        count: int,
        row: ArrayLike,
        column: ArrayLike,
        entries: ArrayLike = 1.0,
        *,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> None:
        """Add `count` rows, numbered from 0, from the places of their entries. Repeats add up.

        Parameters
        ----------
        count
            The number of new rows.
        row, column, entries
            For each entry: its row among the new ones, its variable and its coefficient.
        lower, upper
            The limits on each row's sum.
        """
        places = np.array(column, np.int64)
        self.reserve(len(places))
        self._blocks.append(
            (
                np.asarray(row, np.int64) + self.row_count,
                places,
                np.full(len(places), entries, np.float64),
                np.full(count, lower, np.float64),
                np.full(count, upper, np.float64),
            )
        )
        self.row_count += count
        self.entry_count += len(places)

    def program(self) -> Program:
        """The model as it stands."""
        self._blocks = [tuple(map(np.concatenate, zip(*self._blocks, strict=True)))]
        return Program(self.cost, self.lower, self.upper, self.integer, *self._blocks[0])


class Formulation(ABC):
    """A problem as a `Model`, with the way back from the solver's values to a solution.

    A subclass sets `model` and defines `decode` and `score`. The model must hold every feasible
    solution at no more than its score, or its bound means nothing.
    """

    model: Model
    scope: str | None = None
    """None if the model's optimum is the problem's. Otherwise what it is the optimum over, to
    follow "optimal over", such as "a sample of 3,000 scenarios"."""
    sampled: bool = False
    """Whether `score` only estimates the objective. The answer is then the best by `score`."""
    lp_rounds: int = 0
    """How often `separate` may cut the linear relaxation before the first integer solve."""

    @abstractmethod
    def decode(self, values: Values) -> Solution | None:
        """The solution that the solver's values describe. Integer variables arrive rounded.

        Parameters
        ----------
        values
            The solver's value for each of the model's variables.
        """

    @abstractmethod
    def score(self, solution: Solution) -> float:
        """The objective of any solution, from the evaluator; infinite if it is infeasible.

        Parameters
        ----------
        solution
            A solution of the problem, as a flat array.
        """

    def improve(self, solution: Solution) -> Solution:
        """A solution near this one that may score lower, to tighten the solver's cutoff.

        Parameters
        ----------
        solution
            A solution of the problem, as a flat array.
        """
        return solution

    def separate(self, values: Values) -> None:
        """If `values` are wrong, cut them off: add rows to `model`, or put a new one there.

        Parameters
        ----------
        values
            The solver's value for each of the model's variables.
        """
        return None

    def learn(self, solution: Solution, best: float) -> None:
        """Strengthen the model from a known solution, given the `best` score so far.

        It may cut off whatever scores no lower than `best`.

        Parameters
        ----------
        solution
            A solution of the problem, as a flat array.
        best
            The lowest score of any solution so far.
        """
        return None
