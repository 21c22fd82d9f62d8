"""A problem and its search state in one plain class."""

import copy
from typing import Any

import numpy as np
from numpy.random import Generator

from metaheur.errors import InputError
from metaheur.protocol import Assessment, Design, Problem, Solution


class SimpleProblem(Problem):
    """A problem and its search state in one plain class: add the methods of `Search`."""

    solution: Solution

    def new_search(self, rng: Generator) -> Any:
        return copy.deepcopy(self)

    def assess(self, solution: Solution, rng: Generator, seconds: float | None) -> Assessment:
        from metaheur import operations

        state = self.new_search(rng)
        operations.construct(state, rng, 0.0)
        operations.load(state, solution)
        return Assessment(
            objective=float(state.objective()), design={"solution": solution.tolist()}
        )

    def encode(self, design: Design) -> Solution:
        if not isinstance(design.get("solution"), list):
            raise InputError("The design has no 'solution' list; give a result of this problem.")
        return np.array(design["solution"])
