"""A problem and its search state in one plain class."""

import copy
from typing import Any

import numpy as np
from numpy.random import Generator

from metaheur.errors import InputError
from metaheur.protocol import Assessment, Design, Problem, Solution


class SimpleProblem(Problem):
    """A problem and its search state in one plain class.

    Keep the current solution in `self.solution`, a flat NumPy array of fixed length, and write
    ``construct(rng, noise)``, ``objective()``, ``propose(rng)``, ``price(move, limit)``,
    ``apply(move)``, ``attributes(move)`` and ``recombine(first, second, rng)``.
    `metaheur.protocol.Search` says what each does, and `check_problem` tests them. The best array
    is `result.solution`.
    """

    solution: Solution

    def new_search(self, rng: Generator) -> Any:
        """A deep copy of the problem, so that solving leaves the original alone.

        Parameters
        ----------
        rng
            The source of any random numbers.
        """
        return copy.deepcopy(self)

    def assess(self, solution: Solution, rng: Generator, seconds: float | None) -> Assessment:
        """Load the solution into a fresh state, and read its objective.

        Parameters
        ----------
        solution
            A solution of the problem, as a flat array.
        rng
            The source of any random numbers.
        seconds
            About how long it may take, or None for a fixed amount of work.
        """
        from metaheur import operations

        state = self.new_search(rng)
        operations.construct(state, rng, 0.0)
        operations.load(state, solution)
        return Assessment(
            objective=float(state.objective()), design={"solution": solution.tolist()}
        )

    def encode(self, design: Design) -> Solution:
        """The array under "solution"; an `InputError` if there is none.

        Parameters
        ----------
        design
            A solution in the user's terms, as in a result's `design`.
        """
        if not isinstance(design.get("solution"), list):
            raise InputError("The design has no 'solution' list; give a result of this problem.")
        return np.array(design["solution"])
