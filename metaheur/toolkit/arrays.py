"""Ready-made problems for a bare objective function of bits, integers or a permutation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metaheur.errors import InputError, check_count, quoted
from metaheur.toolkit.base import ArrayProblem, whole_numbers
from metaheur.toolkit.functions import Function
from metaheur.toolkit.moves import Integers, Space, new_space

_OPTIONS = """maximize : bool, default False
        Whether higher is better. Results are in the objective's own sign. For `pareto_front`,
        it may be one flag for each objective.
    violation : callable, optional
        Takes the same array. It returns 0 if that is feasible, and more the further it is from
        that. The search may cross infeasible arrays, but never answers with one.
    batch : bool, default False
        Whether both functions take a table with one array in each row, and return one number
        for each row.
    repeats : int, default 1
        For a noisy objective, the calls to average in each evaluation. Above 1, the winner is
        scored afresh and comes with a 95% interval.

    Raises
    ------
    InputError
        If an argument is not as above. Solving raises it if a function fails or returns NaN.

    Notes
    -----
    The objective returns a number, or infinity of the bad sign for an array that is not allowed.
    Each array is scored once and then remembered. Functions under `numba.njit` are called
    without passing through Python.
    """


def _documented(kind: Any) -> Any:
    kind.__doc__ = kind.__doc__ and kind.__doc__.replace("OPTIONS\n    ", _OPTIONS)
    return kind


@_documented
class BitProblem(ArrayProblem):
    """Optimise a function of an array of zeros and ones.

    The best array is `result.solution`, and the design is ``{"bits": [...]}``.

    Parameters
    ----------
    objective : callable
        Takes a NumPy integer array of `size` zeros and ones.
    size : int
        The number of bits.
    OPTIONS
    """

    name = key = "bits"

    def __init__(
        self,
        objective: Function,
        size: int,
        maximize: bool | Sequence[bool] = False,
        violation: Function | None = None,
        *,
        batch: bool = False,
        repeats: int = 1,
    ) -> None:
        super().__init__(objective, maximize, violation, batch, repeats)
        self.size = check_count("size", size, 1)

    def space(self) -> Space:
        """All arrays of zeros and ones."""
        zeros = np.zeros(self.size, np.int64)
        return new_space(zeros, zeros + 1, is_permutation=False)

    def describe_array(self) -> str:
        """What an array holds, for messages."""
        return f"{self.size} zeros and ones"


@_documented
class IntegerProblem(ArrayProblem):
    """Optimise a function of an array of whole numbers, each within its own bounds.

    The best array is `result.solution`, and the design is ``{"integers": [...]}``.

    Parameters
    ----------
    objective : callable
        Takes a NumPy integer array within the bounds.
    lower, upper : array_like of int
        The least and the greatest value of each entry, both included. One of the two may be a
        single number for all entries.
    OPTIONS
    """

    name = key = "integers"

    def __init__(
        self,
        objective: Function,
        lower: ArrayLike,
        upper: ArrayLike,
        maximize: bool | Sequence[bool] = False,
        violation: Function | None = None,
        *,
        batch: bool = False,
        repeats: int = 1,
    ) -> None:
        super().__init__(objective, maximize, violation, batch, repeats)
        self.lower, self.upper = _bounds(lower, upper)
        self.size = len(self.lower)

    def space(self) -> Space:
        """All arrays within the bounds."""
        return new_space(self.lower, self.upper, is_permutation=False)

    def describe_array(self) -> str:
        """What an array holds, for messages."""
        return f"{self.size} whole numbers within the bounds"


@_documented
class PermutationProblem(ArrayProblem):
    """Optimise a function of an order of items, such as a tour, a schedule or an assignment.

    The best array is `result.solution`, and the design is ``{"permutation": [...]}``.

    Parameters
    ----------
    objective : callable
        Takes a NumPy integer array that holds each number from 0 to ``size - 1`` once.
    size : int
        The number of items.
    OPTIONS
    """

    name = key = "permutation"

    def __init__(
        self,
        objective: Function,
        size: int,
        maximize: bool | Sequence[bool] = False,
        violation: Function | None = None,
        *,
        batch: bool = False,
        repeats: int = 1,
    ) -> None:
        super().__init__(objective, maximize, violation, batch, repeats)
        self.size = check_count("size", size, 1)

    def space(self) -> Space:
        """All orders of the items."""
        zeros = np.zeros(self.size, np.int64)
        return new_space(zeros, zeros + self.size - 1, is_permutation=True)

    def describe_array(self) -> str:
        """What an array holds, for messages."""
        return f"the numbers from 0 to {self.size - 1}, each once"


def _bounds(lower: Any, upper: Any) -> tuple[Integers, Integers]:
    arrays = []
    for name, value in (("lower", lower), ("upper", upper)):
        array = whole_numbers(value)
        if array is None or array.ndim > 1 or not array.size:
            raise InputError(
                f"{name} is {quoted(value)}; give a list of whole numbers between -2**52 and 2**52."
            )
        arrays.append(array)
    lengths = sorted({len(array) for array in arrays if array.ndim})
    if not lengths:
        raise InputError(
            f"lower and upper do not say how many entries there are; give a list such as [{upper}] "
            "* 10 for one of them."
        )
    if len(lengths) > 1:
        raise InputError(
            f"lower has {len(arrays[0])} entries and upper has {len(arrays[1])}; give as many."
        )
    low, high = (np.full(lengths[0], array) for array in arrays)
    for i in np.flatnonzero(low > high)[:1]:
        raise InputError(f"lower[{i}] is {low[i]}, above upper[{i}], {high[i]}; swap them.")
    return low, high
